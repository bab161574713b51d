"""Add a round to a bundle, sized from its results."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from estimators.rounds import Budget
from qflo_compile.base.errors import InputError, expect
from qflo_compile.jobs.bundle.folder import Bundle, open_bundle, open_folder
from qflo_compile.jobs.bundle.manifest import MANIFEST, read_manifest
from qflo_compile.jobs.bundle.runner import Progress
from qflo_compile.jobs.bundle.space import DEFAULT_MAX_SIZE
from qflo_compile.jobs.bundle.writing import write_round
from qflo_compile.jobs.results.combine import estimates_from, length_caveat, read_totals
from qflo_compile.jobs.results.outcomes import BitOrder
from qflo_compile.jobs.results.rounds import Extension, extended, next_step
from qflo_compile.jobs.results.totals import ShotTotals


def extend(
    bundle: Bundle | str | os.PathLike[str],
    *results: Any,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    max_price: float | None = None,
    allow_missing: bool = False,
    dry_run: bool = False,
    bit_order: BitOrder | None = None,
    pool_repeats: bool = False,
    max_size: int | str = DEFAULT_MAX_SIZE,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Extension:
    """Size the next round from the results so far and write its programs, or say why there is none.

    The rounds together never pass the circuits or the shots of the plan. A call that was stopped carries on when made
    again, and one made again after it finished writes nothing.

    Args:
        bundle: A bundle whose job was made with ``rounds=True``, or its folder.
        results: Of all rounds, as for ``combine``. By default the bundle's ``results.jsonl``.
        max_circuits: The most circuits of all rounds together. By default as when the job was compiled.
        max_shots: The most shots of all rounds together, likewise.
        max_price: The most US dollars for all rounds together, as estimated at the target's rates.
        allow_missing: Go on although more than a tenth of a round has no result.
        dry_run: Say what the next round would be, and write nothing.
        bit_order: As for ``combine``.
        pool_repeats: As for ``combine``.
        max_size: Refuse to make the bundle larger than this: bytes, or text such as ``"500MB"``.
        workers: Local processes; all cores by default.
        scheduler: A Dask scheduler's address or a ``dask.distributed.Client``, to compile there.
        progress: Called with the programs done and the programs in all.

    Returns:
        The status, the estimate so far, the next round's circuits, shots and price, and the bundle as it then is.

    Raises:
        InputError: As ``combine`` and ``write_bundle`` do, or if programs went missing by their length.

    >>> import tempfile
    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("heisenberg:2", time=0.2, observable="Z0", state="01")
    >>> job = qflo.make_job(problem, qflo.make_plan(problem, epsilon=0.05), seed=1, rounds=True)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bundle = qflo.write_bundle(job, folder, workers=1)
    ...     while (step := qflo.extend(bundle, qflo.simulate(bundle, seed=1, workers=1), workers=1)).circuits:
    ...         bundle = step.bundle
    >>> step.status, step.estimate.circuits < job.plan.circuits
    ('reached', True)
    """
    budget = Budget(max_circuits, max_shots)
    writing = {"max_size": max_size, "workers": workers, "scheduler": scheduler, "progress": progress}
    if not isinstance(bundle, str | os.PathLike):
        expect(bundle, Bundle)
    folder = bundle.path if isinstance(bundle, Bundle) else Path(bundle)
    stopped = not dry_run and finish_round(folder, **writing)
    current = open_bundle(folder)
    totals, notes = usable_totals(current, results, bit_order, pool_repeats)
    if stopped:
        return replace(extended(current.job, estimates_from(totals, notes=notes)), bundle=current)
    step = next_step(totals, budget, max_price=max_price, allow_missing=allow_missing, notes=notes)
    return replace(step, bundle=write_round(current, step.job, **writing) if step.circuits and not dry_run else current)


def finish_round(folder: Path, **writing: Any) -> bool:
    """Finish writing a later round, and say whether the folder was part of the way through one."""
    if not (folder / MANIFEST).exists():
        return False
    manifest = read_manifest(folder)
    if manifest["finished"] or len(manifest.get("rounds", ())) < 2:
        return False
    stopped = open_folder(folder, manifest)
    write_round(stopped, stopped.job, **writing)
    return True


def usable_totals(
    bundle: Bundle, results: Sequence[Any], bit_order: BitOrder | None, pool_repeats: bool
) -> tuple[ShotTotals, list[str]]:
    """Add up results, with the readers' notes, and refuse those from which no round can be sized."""
    if not bundle.job.rounds:
        raise InputError(
            f"{bundle.path} holds a whole plan, with nothing to extend; compile with --rounds, to another --out"
        )
    totals, notes = read_totals(bundle, results, bit_order=bit_order, pool_repeats=pool_repeats)
    if caveat := length_caveat(bundle, totals):
        raise InputError(f"the interval does not hold, so no round can be sized from it: {caveat}")
    return totals, notes
