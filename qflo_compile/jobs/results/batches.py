"""A bundle's programs, in batches that each make one job for the vendor."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.targets.feasibility import broken_limits, programs_per_job
from qflo_compile.jobs.bundle.folder import AnyBundle, Bundle, expect_bundle
from qflo_compile.jobs.bundle.simulating import RESULTS
from qflo_compile.jobs.results.catalogue import Catalogue
from qflo_compile.jobs.results.outcomes import Batch
from qflo_compile.jobs.results.reading import check_hash, read_results
from qflo_compile.jobs.results.routing import by_part, curve_folder
from qflo_compile.jobs.results.saving import refuse_simulated
from qflo_compile.problem.parts import name_prefix


def batches(
    bundle: AnyBundle, *, done: str | os.PathLike[str] | None = None, check_limits: bool = True
) -> Iterator[Batch]:
    """Return the programs in batches that fit the vendor's job limits, reading them as they are needed.

    A batch holds programs of one node with equal shots. There are as many as the report counts jobs.

    Args:
        bundle: What to run.
        done: The file that ``save_results`` writes. Programs with a result there are left out, so that a run which
            was stopped carries on and pays for nothing twice. The file need not exist yet. For a curve it
            may be the curve's folder.
        check_limits: Refuse, before the first batch, if a single program exceeds the vendor's limits.

    Returns:
        The batches, each with its programs' ``names`` and ``texts``, and the ``shots`` of each. A curve's come
        part by part, with names such as ``part-003-n0-s0-t0``.

    >>> import tempfile
    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("heisenberg:2", time=0.1, observable="Z0")
    >>> plan = qflo.make_plan(problem, steps=[4], circuits=130, shots=10)
    >>> job = qflo.make_job(problem, plan, qflo.make_compiler(problem, target="braket-iqm"), seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [len(batch) for batch in qflo.batches(qflo.write_bundle(job, folder, workers=1))]
    [100, 30]
    """
    expect_bundle(bundle)
    # All parts are checked against the vendor's limits before the first batch is paid for.
    parts = [
        unfinished_batches(each, with_results(each, results), check_limits=check_limits)
        for each, results in zip(bundle.parts, _results_so_far(bundle, done), strict=True)
    ]
    return (
        replace(batch, names=tuple(name_prefix(bundle.problem, part) + name for name in batch.names))
        for part, found in enumerate(parts)
        for batch in found
    )


def _results_so_far(bundle: AnyBundle, done: str | os.PathLike[str] | None) -> list[list[Any]]:
    """Return the sources of each part's results."""
    if isinstance(bundle, Bundle):
        return [saved_in(bundle, done)]
    if folder := curve_folder(done):
        return [saved_in(each, folder / each.path.name / RESULTS) for each in bundle.parts]
    return by_part(bundle, [done], []) if done is not None and Path(done).exists() else [[] for _ in bundle.parts]


def saved_in(bundle: Bundle, done: str | os.PathLike[str] | None) -> list[Path]:
    """Return the file of a real run's results so far, if there is one."""
    if done is None:
        return []
    refuse_simulated(bundle, Path(done))
    return [Path(done)] if Path(done).exists() else []


def unfinished_batches(bundle: Bundle, finished: NDArray[np.bool_], *, check_limits: bool = True) -> Iterator[Batch]:
    """Return the batches of the programs that are not ``finished``, as :func:`batches` does."""
    compiler, plan = bundle.job.compiler, bundle.job.plan
    limits = compiler.target.limits
    maxima = [node.maximum for node in bundle.count_resources().nodes]
    if check_limits and (problems := broken_limits(limits, len(compiler.placement.physical), plan, maxima)):
        raise InputError(
            f"{compiler.target.name} would refuse these programs: {problems[0]}. "
            "If your own limits are higher, pass check_limits=False"
        )
    sizes = {
        (position, allocation.shots): programs_per_job(limits, maxima[position], allocation.shots)
        for position, node in enumerate(bundle.job.nodes)
        for allocation in node.allocations
    }
    return _fill(bundle, sizes, finished.copy())


def with_results(bundle: Bundle, results: Sequence[Any]) -> NDArray[np.bool_]:
    """Return for each of a bundle's programs whether it has a result among these."""
    finished = np.zeros(bundle.job.circuits, bool)
    catalogue = Catalogue(bundle)
    for measured in read_results(bundle, results, catalogue, [], bit_order=None):
        check_hash(measured, catalogue)
        finished[measured.slot.number] = True
    return finished


def _fill(bundle: Bundle, sizes: dict[tuple[int, int], int], finished: NDArray[np.bool_]) -> Iterator[Batch]:
    for node, programs in groupby(bundle.programs(), key=lambda program: program[0].node):
        waiting: dict[int, dict[str, str]] = {}  # For each number of shots, the texts by name.
        for entry, text in programs:
            if not finished[entry.number]:
                waiting.setdefault(entry.shots, {})[entry.name] = text
                if len(waiting[entry.shots]) == sizes[node, entry.shots]:
                    yield _batch(entry.shots, waiting.pop(entry.shots))
        yield from (_batch(shots, texts) for shots, texts in waiting.items())


def _batch(shots: int, texts: dict[str, str]) -> Batch:
    return Batch(tuple(texts), tuple(texts.values()), shots)
