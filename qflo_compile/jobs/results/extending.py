"""Add a round to a bundle, sized from its results."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict, Unpack, overload

from estimators.budget import NOTHING, Budget
from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.curve import CurveBundle, stored_parts
from qflo_compile.jobs.bundle.folder import AnyBundle, Bundle, expect_bundle, open_bundle, open_folder
from qflo_compile.jobs.bundle.manifest import MANIFEST, read_manifest
from qflo_compile.jobs.bundle.runner import Progress
from qflo_compile.jobs.bundle.space import DEFAULT_MAX_SIZE, check_bundle_size
from qflo_compile.jobs.bundle.writing import write_round
from qflo_compile.jobs.job import Job
from qflo_compile.jobs.results.combine import estimates_from, length_caveat, read_totals
from qflo_compile.jobs.results.curve import Curve
from qflo_compile.jobs.results.outcomes import BitOrder
from qflo_compile.jobs.results.rounds import CurveExtension, Extension, extended, next_step
from qflo_compile.jobs.results.totals import ShotTotals
from qflo_compile.jobs.rounds import rounds_price
from qflo_compile.planning.methods.sqdrift import is_sampling
from qflo_compile.problem.parts import in_part, shares_of


class _Extending(TypedDict, total=False):
    max_circuits: float | None
    max_shots: float | None
    max_price: float | None
    allow_missing: bool
    dry_run: bool
    bit_order: BitOrder | None
    pool_repeats: bool
    max_size: int | str
    workers: int | None
    scheduler: Any
    progress: Progress | None


@overload
def extend(bundle: Bundle, *results: Any, **options: Unpack[_Extending]) -> Extension: ...
@overload
def extend(bundle: CurveBundle, *results: Any, **options: Unpack[_Extending]) -> CurveExtension: ...
@overload
def extend(
    bundle: str | os.PathLike[str], *results: Any, **options: Unpack[_Extending]
) -> Extension | CurveExtension: ...
def extend(
    bundle: AnyBundle | str | os.PathLike[str],
    *results: Any,
    max_circuits: float | None = None,
    max_shots: float | None = None,
    max_price: float | None = None,
    allow_missing: bool = False,
    dry_run: bool = False,
    bit_order: BitOrder | None = None,
    pool_repeats: bool = False,
    max_size: int | str = DEFAULT_MAX_SIZE,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Extension | CurveExtension:
    """Size the next round from the results so far and write its programs, or say why there is none.

    The rounds together never exceed the circuits or the shots of the plan. A call that was stopped carries on when made
    again, and one made again after it finished writes nothing. Of a curve, only the parts that need it grow, and
    the budgets are for all parts together.

    Args:
        bundle: A bundle whose job was made with ``rounds=True``, or its folder.
        results: Of all rounds, as for ``combine``. By default the bundle's ``results.jsonl``.
        max_circuits: The most circuits of all rounds together. By default as when the job was compiled;
            ``math.inf`` lifts that limit.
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
        A curve gets a ``CurveExtension``.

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
    given: dict[str, Any] = {"max_circuits": max_circuits, "max_shots": max_shots, "max_price": max_price}
    asked = Budget(**{name: limit for name, limit in given.items() if limit != math.inf})
    writing: dict[str, Any] = {"max_size": max_size, "workers": workers, "scheduler": scheduler}
    if not isinstance(bundle, str | os.PathLike):
        expect_bundle(bundle)
    folder = Path(bundle) if isinstance(bundle, str | os.PathLike) else bundle.path
    resumed = [not dry_run and _finish_round(place, progress=progress, **writing) for place in stored_parts(folder)]
    current: AnyBundle = open_bundle(folder)
    notes: list[str] = []
    totals = _usable_totals(current, results, notes, bit_order=bit_order, pool_repeats=pool_repeats)

    def step(part: int, budget: Budget) -> Extension:
        if resumed[part]:
            return extended(totals[part].job, estimates_from(totals[part]))
        return next_step(totals[part], budget, allow_missing=allow_missing)

    jobs, parts = current.job.parts, list(current.parts)
    stored = sum((job.budget for job in jobs), NOTHING).limits
    kept = Budget(**{name: limit for name, limit in stored.items() if given[name] is None})
    steps = _within(kept | asked, jobs, step)
    growing = [part for part, each in enumerate(steps) if each.job.rounds != jobs[part].rounds and not dry_run]
    if growing:
        check_bundle_size(*(each.job for each in steps), archive=parts[0].storage.archive, shards=1, max_size=max_size)
    for part, share in zip(growing, shares_of(progress, [steps[part].circuits for part in growing]), strict=True):
        parts[part] = write_round(parts[part], steps[part].job, progress=share, **writing)
    steps = [replace(each, bundle=written) for each, written in zip(steps, parts, strict=True)]
    if isinstance(current, Bundle):
        return steps[0]
    so_far = Curve(current.problem, tuple(each.estimates for each in steps), tuple(notes))
    return CurveExtension(tuple(steps), so_far, replace(current, parts=tuple(parts)))


def _finish_round(folder: Path, **writing: Any) -> bool:
    """Finish writing a later round, and return whether the folder held an unfinished one."""
    if not (folder / MANIFEST).exists():
        return False
    manifest = read_manifest(folder)
    if manifest["finished"] or len(manifest.get("rounds", ())) < 2:
        return False
    stopped = open_folder(folder, manifest)
    write_round(stopped, stopped.job, **writing)
    return True


def _usable_totals(bundle: AnyBundle, results: Sequence[Any], notes: list[str], **reading: Any) -> list[ShotTotals]:
    """Add up each part's results, and refuse those from which no round can be sized."""
    if is_sampling(bundle.parts[0].job.plan):
        raise InputError(f"{bundle.path} samples bit strings; for more, run qflo sample with another --seed and --out")
    if not bundle.parts[0].job.rounds:
        raise InputError(
            f"{bundle.path} holds a whole plan, with nothing to extend; compile with --rounds, to another --out"
        )
    found = list(read_totals(bundle, results, notes, **reading))
    for part, totals in enumerate(found):
        with in_part(bundle.problem, part):
            if caveat := length_caveat(bundle.parts[part], totals):
                raise InputError(f"the interval does not hold, so no round can be sized from it: {caveat}")
    return found


def _within(budget: Budget, jobs: Sequence[Job], step: Callable[[int, Budget], Extension]) -> list[Extension]:
    """Give each part the round that it wants or, if they do not all fit, its share of what is left."""
    wanted = [step(part, budget) for part in range(len(jobs))]
    grows = [each.job.rounds != job.rounds for each, job in zip(wanted, jobs, strict=True)]
    spent = [Budget.spent_by(job, 0.0 if budget.max_price is None else rounds_price(job)) for job in jobs]
    needs = [
        Budget.of(each.circuits, each.shots, each.price or 0.0) if is_growing else NOTHING
        for each, is_growing in zip(wanted, grows, strict=True)
    ]
    if sum([*spent, *needs], NOTHING) <= budget:
        return wanted
    return [step(part, share) if grows[part] else wanted[part] for part, share in enumerate(budget.split(spent, needs))]
