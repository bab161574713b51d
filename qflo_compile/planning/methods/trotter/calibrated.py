"""The errors of product formulas as measured on one problem, or on patches of it, rather than bounded."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from estimators.error_model import Candidate, ErrorModel
from estimators.notes import Note, NoteKind
from estimators.plan import Node
from estimators.schedules import Steps, chebyshev_nodes
from estimators.trotter_models import formula_weights
from qflo_compile.base.errors import InputError
from qflo_compile.planning.methods.calibrated import SCALES, scaled_steps
from qflo_compile.planning.methods.source import Source
from qflo_compile.planning.methods.trotter.means import MAX_WORK, formula_in_reach, formula_mean, trajectory_work
from qflo_compile.planning.methods.trotter.patches import Patches, patches_of
from qflo_compile.planning.methods.trotter.timeline import Timeline
from qflo_compile.planning.methods.variance import safe_variance, sample_settings
from qflo_compile.problem.problem import Problem
from qflo_compile.simulation.exact import exact_in_reach, exact_value
from qflo_compile.simulation.limits import STATE_QUBITS

TRAJECTORIES = 32
"""How many trajectories of a random formula are simulated at each number of steps."""

_STANDARD_ERRORS = 3
_MAX_NODES = 6
# In units of the observable's norm: how well the exact value is known, and what each step adds by rounding.
_PRECISION, _ROUNDING = 1e-12, 2.0**-50
# A problem that cannot be simulated whole for this many steps is measured on patches, if it has any.
_WHOLE_STEPS, _FEWEST_QUBITS_FOR_PATCHES = 32, 16
# Two sizes of patch agree if their errors differ by less than this share.
_AGREEMENT = 0.15

_SAMPLED = NoteKind(
    "sampled-bias",
    "detail",
    f"The bias is that of {TRAJECTORIES} sampled trajectories, plus {_STANDARD_ERRORS} of their standard errors.",
)
_ON_PATCHES = NoteKind(
    "patches",
    "info",
    "The Trotter error was measured on patches of up to {qubits} qubits around {strings}, and the difference between "
    "the last two sizes ({difference:.2g}) is included in the bias.",
)


@dataclass(frozen=True)
class _Measurement:
    """A mean less the exact value, how far that may be off, and the variance of each setting between trajectories."""

    error: float
    uncertainty: float
    draw_variance: NDArray[np.float64]
    notes: tuple[Note, ...] = ()


class _Simulation:
    """Measures a formula on a problem that is simulated whole: a random one on a seeded sample of trajectories."""

    def __init__(self, problem: Problem, timeline: Timeline, source: Source, *, is_random: bool) -> None:
        # The exact value is that with no term ended early, since the light cone's bound covers that as well.
        self.problem, self._source = replace(problem, hamiltonian=timeline.hamiltonian), source
        self._is_random = is_random and not timeline.is_exact
        self.measure = cache(self._measure)

    def in_reach(self, steps: int) -> bool:
        """Return whether a measurement at so many steps takes no more than some seconds."""
        if self.problem.qubits > STATE_QUBITS or not self._has_exact_value:
            return False
        if self._is_random:
            return TRAJECTORIES * trajectory_work(self.problem, self._source.length(Node(steps))) <= MAX_WORK
        return formula_in_reach(self.problem, self._source, steps)

    @cached_property
    def _has_exact_value(self) -> bool:
        return exact_in_reach(self.problem)

    @cached_property
    def _exact(self) -> float:
        return exact_value(self.problem)

    def _measure(self, steps: int) -> _Measurement:
        problem = self.problem
        if not self._is_random:
            error = formula_mean(problem, self._source, steps) - self._exact
            return _Measurement(error, 0.0, np.zeros(len(problem.settings)))
        values = sample_settings(problem, self._source, Node(steps), TRAJECTORIES)
        totals = problem.observable.identity + values.sum(axis=1)
        uncertainty = _STANDARD_ERRORS * totals.std(ddof=1) / math.sqrt(TRAJECTORIES)
        # Zero would say that the trajectories are all the same.
        draw_variance = np.maximum(safe_variance(values), 1e-150)
        return _Measurement(totals.mean() - self._exact, uncertainty, draw_variance, (_SAMPLED(),))


class _PatchSimulation:
    """Measures a formula on growing patches around each string of the observable, until two sizes agree."""

    def __init__(
        self, problem: Problem, patches: Patches, simulate: Callable[[Problem, Timeline], _Simulation]
    ) -> None:
        self._patches, self._squared_norms = patches, np.square(problem.setting_norms)
        self._growing = [[simulate(each.problem, each.timeline) for each in row] for row in patches.growing]
        self.measure = cache(self._measure)

    def in_reach(self, steps: int) -> bool:
        """Return whether two sizes can be simulated around every string."""
        return all(row[1].in_reach(steps) for row in self._growing)

    def _measure(self, steps: int) -> _Measurement:
        found, differences, qubits = zip(*(self._converged(row, steps) for row in self._growing), strict=True)
        weights = self._patches.weights
        errors = weights * [each.error for each in found]
        difference = float(np.abs(weights) @ differences)
        uncertainty = difference + float(np.abs(weights) @ [each.uncertainty for each in found])
        strings = "the observable"
        if self._patches.is_sample:
            uncertainty += _STANDARD_ERRORS * float(errors.std(ddof=1)) * math.sqrt(len(errors))
            strings = f"a sample of {len(errors)} terms of the observable"
        draw_variance = self._squared_norms * max(each.draw_variance[0] for each in found)
        note = _ON_PATCHES(qubits=max(qubits), strings=strings, difference=difference)
        return _Measurement(float(errors.sum()), uncertainty, draw_variance, (note, *found[0].notes))

    @staticmethod
    def _converged(sizes: list[_Simulation], steps: int) -> tuple[_Measurement, float, int]:
        """Return the last size's measurement, its difference from that of the size before, and its qubits."""
        last, difference = sizes[0], math.inf
        for size in sizes[1:]:
            if difference <= _AGREEMENT * abs(last.measure(steps).error) or not size.in_reach(steps):
                break
            last, difference = size, abs(size.measure(steps).error - last.measure(steps).error)
        return last.measure(steps), difference, last.problem.qubits


class CalibratedFormula(ErrorModel):
    """Searches the steps that can be simulated for the fewest whose true error is within a tolerance."""

    basis = "calibrated"
    compares_steps = True

    def __init__(
        self,
        problem: Problem,
        timeline: Timeline,
        source_of: Callable[[Timeline], Source],
        *,
        is_random: bool = False,
        extrapolates: bool = False,
    ) -> None:
        def simulate(problem: Problem, timeline: Timeline) -> _Simulation:
            return _Simulation(problem, timeline, source_of(timeline), is_random=is_random)

        simulation: _Simulation | _PatchSimulation = simulate(problem, timeline)
        if (
            not simulation.in_reach(_WHOLE_STEPS)
            and problem.qubits > _FEWEST_QUBITS_FOR_PATCHES
            and (patches := patches_of(problem, timeline))
        ):
            simulation = _PatchSimulation(problem, patches, simulate)
        self._measure, self._in_reach = simulation.measure, simulation.in_reach
        self._extrapolates, self._norm = extrapolates, problem.observable.one_norm
        if not self._can_guard(1):
            raise InputError(
                f"the calibrated schedule simulates the problem, or patches of it around the observable, which would "
                f"take too long for {problem.qubits} qubits and {len(problem.hamiltonian):,} terms at "
                f"λT = {problem.tau:.3g}; use "
                + ("a smaller problem, or the method trotter2" if extrapolates else "schedule certified")
            )

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer the shallowest nodes that pass, and still pass when scaled up: an error may cross zero by chance."""

        def passing(deepest: int) -> list[Steps]:
            choices = _node_choices(deepest, max_amplification if self._extrapolates else 1.0)
            return [steps for steps in choices if self._bias(steps) <= tolerance]

        failed = 0
        while tolerance > _PRECISION * self._norm and self._can_guard(deepest := failed + max(1, failed // 4)):
            if passing(deepest):
                for trial in dict.fromkeys((_bisect(passing, failed, deepest), deepest)):
                    if offers := [offer for offer in map(self.assess, passing(trial)) if offer.bias <= tolerance]:
                        return offers[:1]
            failed = deepest
        return []

    def assess(self, steps: Steps) -> Candidate:
        """Measure the bias of any nodes: the worst over their scalings."""
        weights = formula_weights(steps, extrapolates=self._extrapolates)
        if not self._can_guard(steps[0]):
            raise InputError(
                f"{steps[0]:,} steps would take too long to simulate for calibration; use fewer, or schedule certified"
            )
        bias = max(self._bias(scaled_steps(steps, scale)) for scale in SCALES)
        return Candidate.of(steps, weights, bias, self._measure(steps[0]).notes)

    def draw_variance(self, node: Node) -> NDArray[np.float64]:
        """Return the measured variance between trajectories."""
        return self._measure(node.steps).draw_variance

    def _can_guard(self, deepest: int) -> bool:
        return self._in_reach(scaled_steps((deepest,), SCALES[-1])[0])

    def _bias(self, steps: Steps) -> float:
        weights = np.array(formula_weights(steps, extrapolates=self._extrapolates))
        measured = [self._measure(count) for count in steps]
        rounding = self._norm * (_PRECISION + _ROUNDING * steps[0])
        uncertainty = np.abs(weights) @ [each.uncertainty + rounding for each in measured]
        return float(abs(weights @ [each.error for each in measured]) + uncertainty)


def _bisect(passing: Callable[[int], list[Steps]], failed: int, passed: int) -> int:
    """Narrow down where the steps begin to pass, to 3%."""
    while passed - failed > max(1, passed // 32):
        middle = (failed + passed) // 2
        failed, passed = (failed, middle) if passing(middle) else (middle, passed)
    return passed


def _node_choices(deepest: int, max_amplification: float) -> Iterator[Steps]:
    """Return one node, then two and so on: Chebyshev points in 1/steps², as close as the cap on ‖b‖₁ allows."""
    yield (deepest,)
    for count in range(2, min(deepest, _MAX_NODES) + 1):
        # Rounding such small counts may exceed the cap, and aiming lower spreads the nodes out.
        for exponent in (1, 0.7, 0.5):
            squares = chebyshev_nodes(deepest**2, count, max_amplification**exponent) or ()
            steps = tuple(dict.fromkeys(round(math.sqrt(square)) for square in squares))
            weights = formula_weights(steps, extrapolates=True) if len(steps) == count else (math.inf,)
            if math.fsum(map(abs, weights)) <= max_amplification:
                yield steps
                break
