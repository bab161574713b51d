"""The energy of an eigenstate, by robust phase estimation on amplitudes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal, overload

from estimators.notes import NoteKind
from estimators.phase_estimation import Stage, estimate_energy, schedule
from estimators.resources import Resources
from qflo_compile.base.display import Displayable
from qflo_compile.base.errors import InputError
from qflo_compile.jobs.curve import CurveJob
from qflo_compile.jobs.execution.running import run
from qflo_compile.jobs.results.curve import Curve
from qflo_compile.jobs.results.estimate import Estimate
from qflo_compile.jobs.results.mitigation import Mitigated
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.readers.correlators import at_other_times
from qflo_compile.problem.readers.problem import read_problem
from qflo_compile.problem.transforms.ancilla import amplitude_problem
from qflo_compile.reports.studies.counting import estimate
from qflo_compile.reports.studies.curve import CurveReport

_QUESTION = ("time", "times", "observable", "observables", "amplitude", "correlator")
# With more terms, the trial compilations that choose angles by cost would take minutes for each stage.
_MOST_TERMS_FOR_TRIALS = 100_000
_T_TOTALS = ("total_t_gates", "shot_t_gates")
# The options of a run that a dry run has no use for.
_RUNNING = ("out", "force", "max_price", "workers", "scheduler", "progress", "noise", "readout_error")
_BY_HAND = ("steps", "circuits", "shots")

_CONTRADICTED = NoteKind(
    "overlap-contradicted",
    "error",
    "The amplitude at T={time:.4g}, of modulus {modulus:.2f} ± {error:.2f}, contradicts an overlap of {overlap:g}, so "
    "the interval does not hold. The true overlap is lower, or hardware noise has damped the signal.",
)
_WIDER = NoteKind(
    "energy-imprecise",
    "warning",
    "The amplitudes are less precise than was planned, so the interval is wider than the ±{epsilon:g} asked for.",
)


@dataclass(frozen=True, repr=False)
class Energy(Displayable):
    """The energy of the eigenstate on which the initial state has at least the weight ``overlap``.

    Attributes:
        low: The interval from ``low`` to ``high`` holds with probability ``confidence`` if that weight is right.
        amplitudes: The amplitude at each time, from which the energy was found.
        holds: False if the amplitudes contradict the overlap, or if their own intervals do not hold.
        is_proved: Whether the interval rests on proved bounds alone, apart from the overlap and hardware noise.
        notes: What the user should know about the result.
    """

    value: float
    low: float
    high: float
    confidence: float
    overlap: float
    amplitudes: Curve
    holds: bool
    is_proved: bool
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the energy as JSON data."""
        data = {
            name: getattr(self, name)
            for name in ("value", "low", "high", "confidence", "overlap", "holds", "is_proved")
        }
        curve = self.amplitudes
        series = [{key: point[key] for key in ("time", "observable", "value", "low", "high")} for point in curve.series]
        return data | {"circuits": curve.circuits, "shots": curve.shots, "notes": list(self.notes), "series": series}

    def __repr__(self) -> str:
        void = "" if self.holds else " DOES NOT HOLD"
        return (
            f"<Energy: {self.value:.8g}, in [{self.low:.8g}, {self.high:.8g}]{void} if the overlap is {self.overlap:g}>"
        )


@dataclass(frozen=True, repr=False)
class EnergyReport(Displayable):
    """What it would cost to estimate an energy.

    Attributes:
        stages: Each time, with the error in modulus to which its amplitude is measured.
        amplitudes: The report of the job that measures them all.
    """

    epsilon: float
    confidence: float
    overlap: float
    stages: tuple[Stage, ...]
    amplitudes: CurveReport

    @property
    def resources(self) -> Resources:
        """The counts of all circuits."""
        return self.amplitudes.resources

    def to_dict(self) -> dict[str, Any]:
        """Return the report as JSON data. The plan's own ``epsilon`` is that of the last amplitude's two parts."""
        report, last = self.amplitudes, self.amplitudes.parts[-1]
        return {
            **{name: getattr(self, name) for name in ("epsilon", "confidence", "overlap")},
            "stages": [stage._asdict() for stage in self.stages],
            "plan": {**report.plan.to_dict(), "lambda": last.job.drawn.hamiltonian.one_norm},
            "resources": {**self.resources.to_dict(), "max_steps": report.plan.max_steps},
            "feasibility": report.feasibility.to_dict(),
            "fault_tolerant": {
                **last.fault_tolerant.to_dict(),
                **{name: sum(getattr(part.fault_tolerant, name) for part in report.parts) for name in _T_TOTALS},
                "logical_counts": report.logical_counts,
            },
            "target": report.job.compiler.target.name,
        }

    def __repr__(self) -> str:
        return (
            f"<EnergyReport: {self.resources.programs:,} programs at {len(self.stages)} times, for ±{self.epsilon:g}>"
        )


@overload
def energy(
    hamiltonian: object,
    executor: Any = None,
    *,
    overlap: float,
    epsilon: float,
    dry_run: Literal[False] = False,
    **options: Any,
) -> Energy: ...
@overload
def energy(
    hamiltonian: object, executor: Any = None, *, overlap: float, epsilon: float, dry_run: Literal[True], **options: Any
) -> EnergyReport: ...
def energy(
    hamiltonian: object,
    executor: Any = None,
    *,
    overlap: float,
    epsilon: float,
    state: object = None,
    delta: float = 0.05,
    dry_run: bool = False,
    **options: Any,
) -> Energy | EnergyReport:
    """Estimate the energy of the eigenstate that dominates the initial state. See docs/how-to/amplitudes.md.

    Args:
        hamiltonian: Anything that ``read_problem`` reads, or a ``Problem``, whose Hamiltonian and state are taken.
        executor: What runs the programs, as for ``run``. With none, they are simulated here.
        overlap: A lower bound on the weight |⟨ψ|E⟩|² of the eigenstate in the initial state. It must exceed 0.536, and
            the interval holds only if it is true.
        epsilon: Half the width of the interval, in the Hamiltonian's units.
        state: The initial state ψ, as for ``read_problem``.
        delta: The probability with which the interval may miss.
        dry_run: Return the resources that the estimate would take, and run nothing.
        options: Those of ``read_problem`` that say how to read, such as ``active_space``, and those of ``run``, such
            as ``method``, ``target`` and ``out``. Budgets are for all times together. The ``objective`` is ``gates``
            by default, since ``depth`` would take several times as many circuits.

    Returns:
        The energy with its interval. With ``dry_run``, the report of its resources.

    Raises:
        InputError: If the overlap is too small, the Hamiltonian changes with time, or ``run`` refuses the job.

    >>> import qflo_compile as qflo
    >>> found = qflo.energy("Z0 + 0.2 X0", state="1", overlap=0.95, epsilon=0.2, method="trotter2", seed=1)
    >>> found.low < -(1.04**0.5) < found.high
    True
    """
    if given := [name for name in (*_QUESTION, *_BY_HAND) if options.get(name) is not None]:
        raise InputError(f"energy chooses its own times, observables, steps and shots; leave out --{given[0]}")
    if options.pop("rounds", False):
        raise InputError("energy runs its whole plan, which is what the proof of its interval needs; leave out rounds")
    if isinstance(delta, bool) or not isinstance(delta, Real) or not 0 < delta < 1:
        raise InputError(f"delta must lie between 0 and 1, got {delta!r}")
    schedule(overlap, epsilon, reach=0.0)  # Refuses both before a large file is read.
    reading = {name: options.pop(name) for name in read_problem.__kwdefaults__ or () if name in options}
    amplitude = _amplitude(hamiltonian, state, reading)
    assert amplitude.quantity
    controlled = amplitude.parts[0].constant_hamiltonian
    reach = 2 * (controlled.one_norm + controlled.origin.dropped_weight)
    stages = schedule(overlap, epsilon, reach)
    problem = _staged(amplitude, stages)
    # The real and the imaginary part of every amplitude must all be right.
    # No light cone narrows an amplitude, so the search for one is skipped.
    defaults = {"objective": "gates", "light_cone": False}
    options = defaults | ({"angles": "equal"} if len(controlled) > _MOST_TERMS_FOR_TRIALS else {}) | options
    options |= {"epsilon": stages[-1].error / math.sqrt(2), "delta": delta / len(problem.parts)}
    if dry_run:
        if executor is not None:
            raise InputError("a dry run uses no executor; leave it out, and give its device as target and coupling")
        planning = {name: value for name, value in options.items() if name not in _RUNNING}
        return EnergyReport(epsilon, 1 - delta, overlap, stages, _report(problem, planning))
    curve = run(problem, executor, rounds=False, **options)
    measured = _as_measured(stages, curve)
    values = [complex(*(_corrected(each).value for each in row)) for row in curve.estimates]
    found = estimate_energy(measured, values, overlap=overlap, centre=amplitude.quantity.constant, reach=reach)
    notes = [_WIDER(epsilon=epsilon)] if found.error > epsilon else []
    if (place := found.contradicted) is not None:
        time, error = measured[place]
        notes.append(_CONTRADICTED(time=time, modulus=abs(values[place]), error=error, overlap=overlap))
    low, high, holds = found.value - found.error, found.value + found.error, curve.holds and place is None
    is_proved = tuple(measured) == stages and all(each.basis == "bounded" for part in curve.parts for each in part)
    return Energy(found.value, low, high, 1 - delta, overlap, curve, holds, is_proved, (*notes, *curve.notes))


def _amplitude(source: object, state: object, reading: dict[str, Any]) -> CurveProblem:
    """Return the problem of the amplitude at one time, which knows how to make those at others."""
    if isinstance(source, Problem | CurveProblem) and (state is not None or reading):
        raise InputError("a problem already has its state and has been read; give its Hamiltonian in its place")
    if isinstance(source, CurveProblem) and source.quantity:
        problem = source
    elif isinstance(source, Problem | CurveProblem):
        problem = amplitude_problem(source.parts[0].constant_hamiltonian, source.parts[0].state, [1.0])
    else:
        problem = read_problem(source, time=1.0, amplitude=True, state=state, **reading)
    if not problem.quantity or problem.quantity.kind != "amplitude" or problem.parts[0].is_driven:
        raise InputError("only a constant Hamiltonian has energies; give one that does not change with time")
    return problem


def _staged(amplitude: CurveProblem, stages: Sequence[Stage]) -> CurveProblem:
    """Return the amplitude at each stage's time, in such a way that one precision serves them all.

    An early stage needs less precision than the last. So its observables are scaled down, and weighted up again.
    """
    problem = at_other_times(amplitude, [stage.time for stage in stages], keeps_operators=True)
    weights = tuple(stage.error / stages[-1].error for stage in stages for _ in problem.groups)
    parts = (
        replace(part, observable=part.observable / weight) for part, weight in zip(problem.parts, weights, strict=True)
    )
    return replace(problem, parts=tuple(parts), weights=weights)


def _report(problem: CurveProblem, options: dict[str, Any]) -> CurveReport:
    """Estimate the real parts alone and count each twice, since an imaginary part differs only in its readout."""
    if any(options.get(name) is not None for name in ("max_circuits", "max_shots")):
        return estimate(problem, **options)  # A budget is divided among all of the parts.
    real = replace(
        problem,
        observables=problem.observables[:1],
        groups=problem.groups[:1],
        parts=problem.parts[::2],
        weights=problem.weights[::2],
    )
    reports = tuple(report for report in estimate(real, **options).parts for _ in problem.groups)
    return CurveReport(CurveJob(problem, tuple(report.job for report in reports)), reports)


def _as_measured(stages: Sequence[Stage], curve: Curve) -> list[Stage]:
    """Return each stage with the error that its plan proves, if all of that plan ran, and otherwise with its own."""
    measured = []
    for stage, row in zip(stages, curve.estimates, strict=True):
        is_as_planned = not any(each.missing or each.mitigated for each in row)
        error = math.hypot(*(_corrected(each).high - _corrected(each).value for each in row))
        measured.append(stage if is_as_planned else Stage(stage.time, error))
    return measured


def _corrected(estimate: Estimate) -> Estimate | Mitigated:
    return estimate.mitigated or estimate
