"""A curve's programs on their way to a simulator or a vendor, and their results on the way back."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from qflo_compile.base.progress import Progress
from qflo_compile.jobs.bundle import simulating
from qflo_compile.jobs.bundle.curve import CurveBundle
from qflo_compile.jobs.bundle.simulating import RESULTS, Simulation
from qflo_compile.jobs.results import batches as batching
from qflo_compile.jobs.results import saving
from qflo_compile.jobs.results.outcomes import Batch, BitOrder
from qflo_compile.jobs.results.routing import by_part, curve_folder, routed
from qflo_compile.problem.parts import extends, part_name, part_seed, shares_of


@extends(simulating.simulate, CurveBundle)
def simulate(
    bundle: CurveBundle, *, seed: int | None = None, progress: Progress | None = None, **options: Any
) -> Simulation:
    """Each part of a curve gets its own ``results.jsonl``, and the path that is returned is the curve's folder."""
    for each in bundle.parts:
        simulating.refuse_outside_results(each.path)
    shares = shares_of(progress, [each.job.circuits for each in bundle.parts])
    first = simulating.simulate(bundle.parts[0], seed=seed, progress=shares[0], **options)
    for part in range(1, len(bundle.parts)):
        simulating.simulate(bundle.parts[part], seed=part_seed(first.seed, part), progress=shares[part], **options)
    return replace(first, path=bundle.path)


@extends(batching.batches, CurveBundle)
def batches(bundle: CurveBundle, *, done: str | os.PathLike[str] | None = None, **options: Any) -> Iterator[Batch]:
    """A curve's batches come part by part, with names such as ``part-003-n0-s0-t0``. ``done`` may be its folder."""
    finished: list[list[Any]] = [[] for _ in bundle.parts]
    if folder := curve_folder(done):
        finished = [batching.saved_in(each, folder / each.path.name / RESULTS) for each in bundle.parts]
    elif done is not None and Path(done).exists():
        finished = by_part(bundle, [done], [])
    # All parts are held against the vendor's limits before the first batch is paid for.
    parts = [batching.remaining_batches(*pair, **options) for pair in zip(bundle.parts, finished, strict=True)]
    return (
        replace(batch, names=tuple(f"{part_name(part)}-{name}" for name in batch.names))
        for part, found in enumerate(parts)
        for batch in found
    )


@extends(saving.save_results, CurveBundle)
def save_results(
    bundle: CurveBundle, *results: Any, path: str | os.PathLike[str] | None = None, bit_order: BitOrder | None = None
) -> Path:
    """With no ``path``, a curve's results go to the ``results.jsonl`` of each part, and its folder is returned."""
    folder = bundle.path if path is None else curve_folder(path)
    file = None if folder and folder.samefile(bundle.path) else Path(path or "")
    saving.refuse_own_source(results, file or bundle.path)
    notes: list[str] = []
    for part, pairs in groupby(routed(bundle, results, notes), key=lambda pair: pair[0]):
        own, prefix = bundle.parts[part], f"{part_name(part)}-" if file else ""
        found = (source for _, source in pairs)
        saving.append_results(own, [found], file or own.path / RESULTS, bit_order=bit_order, prefix=prefix)
    for note in notes:
        logging.getLogger(__name__).warning("%s", note)
    return file or bundle.path
