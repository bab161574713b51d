"""From a bundle's results to the estimate and its interval."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.extrapolation import Extrapolation, extrapolate
from estimators.losses import FALSE_ALARM, Cohort, length_bias
from estimators.means import CircuitMeans
from estimators.trend import Trend
from qflo_compile.base.display import Displayable
from qflo_compile.base.errors import InputError, expect
from qflo_compile.jobs.bundle.folder import Bundle
from qflo_compile.jobs.job import Job
from qflo_compile.jobs.results.catalogue import Catalogue
from qflo_compile.jobs.results.mitigation import Correction, Mitigated, correct
from qflo_compile.jobs.results.outcomes import BitOrder
from qflo_compile.jobs.results.reading import check_hash, read_results
from qflo_compile.jobs.results.totals import ShotTotals
from qflo_compile.simulation.sampling import SimulatedNoise

_NAMES_SHOWN = 5
# The index's measures of a program's length, each with its words for more and for less.
_LENGTHS = {
    "two_qubit_gates": ("more two-qubit gates", "fewer two-qubit gates"),
    "gates": ("more gates", "fewer gates"),
    "depth": ("more depth", "less depth"),
    "rotations": ("more rotations", "fewer rotations"),
    "bytes": ("longer text", "shorter text"),
}


@dataclass(frozen=True, repr=False)
class Estimate(Extrapolation, Displayable):
    """The answer, with the attributes of ``Extrapolation`` and an account of the results behind it.

    Attributes:
        missing: The names of the programs with no result.
        repeated: The names of the programs with more than one.
        notes: What the user should know about this estimate. They name the first missing and repeated programs.
        trend: How the method plots its nodes' means.
        caveat: Why the interval does not hold, if it does not.
        mitigated: The value with hardware noise divided out by twins. None without twins, or if a note refuses it.
        twin_circuits: The twins that have a result.
        twin_shots: Their shots, in all.
        simulated_noise: The noise that the results were simulated with, if they were.
    """

    missing: tuple[str, ...]
    repeated: tuple[str, ...]
    notes: tuple[str, ...]
    trend: Trend
    caveat: str | None = None
    mitigated: Mitigated | None = None
    twin_circuits: int = 0
    twin_shots: int = 0
    simulated_noise: SimulatedNoise | None = None

    @property
    def holds(self) -> bool:
        """False if the results show that the interval cannot be trusted; ``caveat`` says why."""
        return self.caveat is None

    @property
    def circuits(self) -> int:
        """The number of programs whose results were used."""
        return sum(node.circuits for node in self.nodes) + self.twin_circuits

    @property
    def shots(self) -> int:
        """Their shots, in all."""
        return sum(node.shots for node in self.nodes) + self.twin_shots

    def curve(self) -> tuple[list[float], list[float]]:
        """Return the x and y of the curve along which the nodes' means are extrapolated, if they are."""
        return list(self.trend.curve[0]), list(self.trend.curve[1])

    def to_dict(self) -> dict[str, Any]:
        """Return the estimate as JSON data."""
        data = {name: list(value) if isinstance(value, tuple) else value for name, value in vars(self).items()}
        del data["trend"]
        for name in ("mitigated", "simulated_noise"):
            data[name] = getattr(self, name) and asdict(getattr(self, name))
        derived = {"holds": self.holds, "circuits": self.circuits, "shots": self.shots}
        return {**data, **derived, "nodes": [asdict(node) for node in self.nodes]}

    def __repr__(self) -> str:
        partial = f", {len(self.missing):,} programs missing" if self.missing else ""
        partial += f", corrected by twins to {self.mitigated.value:.6g}" if self.mitigated else ""
        partial += ", simulated with noise" if self.simulated_noise else ""
        void = "" if self.holds else " DOES NOT HOLD"
        return (
            f"<Estimate: {self.value:.6g}, {100 * self.confidence:.10g}% interval [{self.low:.6g}, {self.high:.6g}]"
            f"{void}, standard error {self.standard_error:.2g}{partial}>"
        )


def combine(bundle: Bundle, *results: Any, bit_order: BitOrder | None = None, pool_repeats: bool = False) -> Estimate:
    """Extrapolate a bundle's results to the observable's value, with an interval. See docs/how-to/results.md.

    Args:
        bundle: What ran.
        results: Files and folders, ``{name: result}`` mappings, ``(batch, result)`` pairs, or lists of those. A result
            is Qiskit's, Braket's, IonQ's, pytket's or Cirq's, or plain counts. By default, the bundle's
            ``results.jsonl``.
        bit_order: Where c[0] stands in plain counts that do not say: ``"c0-left"`` or ``"c0-right"``.
        pool_repeats: Add up the shots of a program that ran more than once. Without it, a copy of a result counts
            once, and results that differ are refused.

    Returns:
        The estimate, whose interval from ``low`` to ``high`` covers both bias and sampling error.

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
    estimate, *others = combine_each(bundle, *results, bit_order=bit_order, pool_repeats=pool_repeats)
    if others:
        raise InputError(f"{bundle.path} is a part of a curve, with several observables; combine {bundle.path.parent}")
    return estimate


def combine_each(
    bundle: Bundle, *results: Any, bit_order: BitOrder | None = None, pool_repeats: bool = False
) -> tuple[Estimate, ...]:
    """Do as :func:`combine` for each of the observables that share a bundle's shots, reading the results once."""
    totals, notes = read_totals(bundle, results, bit_order=bit_order, pool_repeats=pool_repeats)
    return estimates_from(totals, notes=notes, caveat=length_caveat(bundle, totals))


def read_totals(
    bundle: Bundle, results: Sequence[Any], *, bit_order: BitOrder | None, pool_repeats: bool
) -> tuple[ShotTotals, list[str]]:
    """Add up results, by default the bundle's own, and give the readers' notes."""
    expect(bundle, Bundle)
    catalogue, totals = Catalogue(bundle), ShotTotals(bundle.job, pool_repeats=pool_repeats)
    notes: list[str] = []
    for measured in read_results(bundle, results or [bundle.path], catalogue, notes, bit_order=bit_order):
        check_hash(measured, catalogue)
        totals.add(measured.slot, measured.counts, measured.where)
        totals.simulated_noise = totals.simulated_noise or measured.simulated_noise
    if not totals.shots.any():
        raise InputError("; ".join(["the results hold no shots", *notes[:3], "give files with the programs' counts"]))
    return totals, notes


def estimates_from(totals: ShotTotals, *, notes: Sequence[str] = (), caveat: str | None = None) -> tuple[Estimate, ...]:
    """Return the estimate of each of a job's observables. This needs no folder."""
    missing, repeated = _names(totals.job, totals.shots == 0), _names(totals.job, totals.repeated)
    notes = [*notes, *_program_notes(totals, missing, repeated, caveat)]
    plan, estimates = totals.job.plan, []
    twins = [run.numbers for run in totals.job.slots.runs if plan.twin_of(run.node) is not None]
    twin_shots = np.concatenate([[], *(totals.shots[numbers.start : numbers.stop] for numbers in twins)])
    shared: dict[str, Any] = {"missing": missing, "repeated": repeated, "simulated_noise": totals.simulated_noise}
    shared |= {
        "caveat": caveat,
        "twin_circuits": int(np.count_nonzero(twin_shots)),
        "twin_shots": round(twin_shots.sum()),
    }
    for position, job in enumerate(totals.observables):
        measured = totals.circuit_means(position)
        constant = job.problem.observable.identity
        found = extrapolate(plan, measured, identity=constant)
        trend = totals.job.method.trend(plan.weighted_nodes, [node.mean for node in found.nodes], constant)
        correction = correct(totals, position, measured) if job.plan.twins else Correction(None)
        refusal = [f"the value is not corrected for noise: {correction.refusal}"] if correction.refusal else []
        all_notes = (*notes, *_lone_circuit_note(measured), *refusal, *job.problem.hamiltonian.origin.caveats)
        estimates.append(
            Estimate(**vars(found), **shared, notes=all_notes, trend=trend, mitigated=correction.mitigated)
        )
    return tuple(estimates)


def length_caveat(bundle: Bundle, totals: ShotTotals) -> str | None:
    """Say why the interval does not hold, if the index shows that programs went missing by their length."""
    job, missing = bundle.job, totals.shots == 0
    runs = [(run.node, slice(run.numbers.start, run.numbers.stop)) for run in job.slots.runs]
    runs = [(node, part) for node, part in runs if missing[part].any() and not missing[part].all()]
    if not runs:
        return None
    rows = ([entry.counts[key] for key in _LENGTHS] for entry in bundle.entries())
    lengths = np.fromiter(rows, np.dtype((np.int64, len(_LENGTHS))), job.circuits)
    cohorts = [Cohort(node, missing[part], dict(zip(_LENGTHS, lengths[part].T, strict=True))) for node, part in runs]
    if (bias := length_bias(cohorts)) is None:
        return None
    return (
        f"the missing programs have {_LENGTHS[bias.measure][not bias.longer]} than the rest, beyond chance "
        f"(p < {FALSE_ALARM:g}), which biases the value; run them too"
    )


def _program_notes(
    totals: ShotTotals, missing: Sequence[str], repeated: Sequence[str], caveat: str | None
) -> Iterator[str]:
    job, shots = totals.job, totals.shots
    if totals.simulated_noise:
        yield f"these results are simulated and noisy, with {totals.simulated_noise}; they come from no device"
    if caveat:
        yield f"the interval does not hold: {caveat}"
    if missing:
        condition = ", and holds if their absence has nothing to do with their outcomes or their length"
        yield (
            f"{len(missing):,} of {job.circuits:,} programs have no result ({_listed(missing)}); the interval "
            f"rests on the others{'' if caveat else condition}"
        )
    if repeated:
        treatment = "their shots were pooled" if totals.pool_repeats else "each was counted once"
        yield f"{len(repeated):,} programs have repeated results ({_listed(repeated)}); {treatment}"
    planned = np.repeat([float(run.shots) for run in job.slots.runs], [run.circuits for run in job.slots.runs])
    if len(numbers := np.flatnonzero((shots != planned) & (shots > 0) & ~totals.repeated)):
        yield (
            f"{len(numbers):,} programs have other shots than were planned, such as {job.slot(int(numbers[0])).name} "
            f"with {shots[numbers[0]]:,.0f} for {planned[numbers[0]]:,.0f}; the interval allows for that"
        )


def _lone_circuit_note(measured: Sequence[Sequence[CircuitMeans]]) -> Iterator[str]:
    if any(len(each.shots) == 1 and each.spread_bound > 0 for row in measured for each in row):
        yield "where a node and setting has a single circuit, a bound stands in for the spread between trajectories"


def _names(job: Job, chosen: NDArray[np.bool_]) -> tuple[str, ...]:
    return tuple(job.slot(int(number)).name for number in np.flatnonzero(chosen))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMES_SHOWN]) + (", …" if len(names) > _NAMES_SHOWN else "")
