"""From a bundle's results to the estimate and its interval."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.extrapolation import Extrapolation, Sample, extrapolate
from qflo_compile.bundle.folder import Bundle
from qflo_compile.display import Displayable
from qflo_compile.errors import InputError, expect
from qflo_compile.jobs.job import Job
from qflo_compile.methods.registry import get_method
from qflo_compile.results.catalogue import Catalogue
from qflo_compile.results.reading import check_hash, read_results
from qflo_compile.results.tally import Tally

_NAMES_SHOWN = 5


@dataclass(frozen=True, repr=False)
class Estimate(Extrapolation, Displayable):
    """The answer, with the attributes of ``Extrapolation`` and an account of the results behind it.

    Attributes:
        missing: The names of the programs with no result.
        repeated: The names of the programs with more than one.
        notes: What the user should know about this estimate. They name the first missing and repeated programs.
    """

    missing: tuple[str, ...]
    repeated: tuple[str, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Give the estimate as JSON data."""
        data = {name: list(value) if isinstance(value, tuple) else value for name, value in vars(self).items()}
        return {**data, "nodes": [asdict(node) for node in self.nodes]}

    def __repr__(self) -> str:
        partial = f", {len(self.missing):,} programs missing" if self.missing else ""
        return (
            f"<Estimate: {self.value:.6g}, {100 * self.confidence:.10g}% interval [{self.low:.6g}, {self.high:.6g}], "
            f"standard error {self.standard_error:.2g}{partial}>"
        )


def combine(bundle: Bundle, *results: Any, bit_order: str | None = None, pool_repeats: bool = False) -> Estimate:
    """Extrapolate a bundle's results to the observable's value, with an interval. See docs/results.md.

    Args:
        bundle: What ran.
        results: Files and folders, ``{name: result}`` mappings, ``(batch, result)`` pairs, or lists of those. A result
            is Qiskit's, Braket's, IonQ's, pytket's or Cirq's, or plain counts. By default, the bundle's
            ``results.jsonl``.
        bit_order: Where c[0] stands in plain counts that do not say: ``"c0-left"`` or ``"c0-right"``.
        pool_repeats: Add up the shots of a program that ran more than once. Without it, a copy of a result counts
            once, and results that differ are refused.

    Raises:
        InputError: If a result is foreign or malformed, or a node has no result for one of its settings.

    >>> import tempfile
    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("heisenberg:2", time=0.1, observable="Z0", state="01")
    >>> job = qflo.make_job(problem, qflo.make_plan(problem, steps=[8], circuits=3, shots=10), seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bundle = qflo.write_bundle(job, folder, workers=1)
    ...     estimate = qflo.combine(bundle, {"n0-s0-t0": {"0": 10}, "n0-s0-t2": {"0": 9, "1": 1}})
    >>> estimate.value, estimate.missing
    (0.9, ('n0-s0-t1',))
    """
    expect(bundle, Bundle)
    job, catalogue = bundle.job, Catalogue(bundle)
    tally = Tally(job, pool_repeats=pool_repeats)
    notes: list[str] = []
    for measured in read_results(bundle, results or [bundle.path], catalogue, notes, bit_order=bit_order):
        check_hash(measured, catalogue)
        tally.add(measured)
    if not tally.shots.any():
        raise InputError("; ".join(["the results hold no shots", *notes[:3], "give files with the programs' counts"]))
    samples = _with_spreads(job, _samples(job, tally))
    extrapolation = extrapolate(job.plan, samples, identity=job.problem.observable.identity)
    missing, repeated = _names(job, tally.shots == 0), _names(job, tally.repeated)
    if missing:
        notes.append(
            f"{len(missing):,} of {job.circuits:,} programs have no result ({_listed(missing)}); the interval "
            "rests on the others, and holds if their absence has nothing to do with their outcomes or their length"
        )
    if repeated:
        treatment = "their shots were pooled" if pool_repeats else "each was counted once"
        notes.append(f"{len(repeated):,} programs have repeated results ({_listed(repeated)}); {treatment}")
    notes += _shot_notes(job, tally, samples)
    return Estimate(**vars(extrapolation), missing=missing, repeated=repeated, notes=tuple(notes))


def _samples(job: Job, tally: Tally) -> list[list[Sample]]:
    samples: list[list[Sample]] = []
    first = 0
    for position, node in enumerate(job.plan.nodes):
        samples.append([])
        for number, (setting, allocation) in enumerate(zip(job.settings, node.allocations, strict=True)):
            numbers = range(first, first + allocation.circuits)
            sample = tally.sample(numbers, setting.one_norm)
            if not len(sample.shots):
                part = f" for measurement setting {number}" if len(job.settings) > 1 else ""
                names = " to ".join(dict.fromkeys(job.slot(end).name for end in (numbers[0], numbers[-1])))
                raise InputError(
                    f"node {position} ({node.steps:,} steps) has no result{part}, and nothing can be extrapolated "
                    f"without it: missing are {names}; run some of those, and give their results too"
                )
            samples[-1].append(sample)
            first = numbers.stop
    return samples


def _with_spreads(job: Job, samples: list[list[Sample]]) -> list[list[Sample]]:
    """Give each lone circuit the method's bound on the variance between trajectories."""
    if not _lone_circuits(job, samples):
        return samples
    model = get_method(job.plan.method).error_models["certified"](job.problem)
    return [
        [replace(sample, spread=float(spread)) for sample, spread in zip(row, model.spread(node.steps), strict=True)]
        for node, row in zip(job.plan.nodes, samples, strict=True)
    ]


def _lone_circuits(job: Job, samples: list[list[Sample]]) -> int:
    return sum(len(sample.shots) == 1 for row in samples for sample in row) if job.plan.randomised else 0


def _shot_notes(job: Job, tally: Tally, samples: list[list[Sample]]) -> Iterator[str]:
    allocations = [allocation for node in job.plan.nodes for allocation in node.allocations]
    planned = np.repeat([float(each.shots) for each in allocations], [each.circuits for each in allocations])
    if len(numbers := np.flatnonzero((tally.shots != planned) & (tally.shots > 0) & ~tally.repeated)):
        yield (
            f"{len(numbers):,} programs have other shots than were planned, such as {job.slot(int(numbers[0])).name} "
            f"with {tally.shots[numbers[0]]:,.0f} for {planned[numbers[0]]:,.0f}; the interval allows for that"
        )
    if _lone_circuits(job, samples):
        yield "where a node and setting has a single circuit, a bound stands in for the spread between trajectories"


def _names(job: Job, chosen: NDArray[np.bool_]) -> tuple[str, ...]:
    return tuple(job.slot(int(number)).name for number in np.flatnonzero(chosen))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMES_SHOWN]) + (", …" if len(names) > _NAMES_SHOWN else "")
