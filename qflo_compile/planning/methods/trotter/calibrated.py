"""The errors of product formulas as measured on one small problem, rather than bounded."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from estimators.error_model import Candidate, ErrorModel
from estimators.plan import Node
from estimators.schedules import Steps, chebyshev_nodes
from estimators.trotter_models import formula_weights
from qflo_compile.base.errors import InputError
from qflo_compile.planning.methods.calibrated import SCALES, scaled_steps
from qflo_compile.planning.methods.spread import safe_variance, sample_settings
from qflo_compile.planning.methods.trotter.grouping import Groups
from qflo_compile.planning.methods.trotter.means import MAX_WORK, formula_in_reach, formula_mean, trajectory_work
from qflo_compile.planning.methods.trotter.sources import FormulaSource, ShuffledSource
from qflo_compile.problem.problem import Problem
from qflo_compile.simulation.exact import MAX_QUBITS, exact_in_reach, exact_value

TRAJECTORIES = 32
"""How many trajectories of a random formula are simulated at each number of steps."""

_STANDARD_ERRORS = 3
_MAX_NODES = 6
# In units of the observable's norm: how well the exact value is known, and what each step adds by rounding.
_PRECISION, _ROUNDING = 1e-12, 2.0**-50


@dataclass(frozen=True)
class _Measurement:
    """A mean less the exact value, how far that may be off, and the variance of each setting between trajectories."""

    error: float
    uncertainty: float
    spread: NDArray[np.float64]


class CalibratedFormula(ErrorModel):
    """Searches the steps that can be simulated for the fewest whose true error is within a tolerance."""

    basis = "calibrated"

    def __init__(
        self,
        problem: Problem,
        measure: Callable[[int, float], _Measurement],
        in_reach: Callable[[int], bool],
        *,
        extrapolates: bool = False,
        notes: tuple[str, ...] = (),
    ) -> None:
        if not exact_in_reach(problem) or not in_reach(scaled_steps((1,), SCALES[-1])[0]):
            raise InputError(
                f"the calibrated schedule simulates the problem exactly, which would take too long for "
                f"{problem.qubits} qubits and {len(problem.hamiltonian):,} terms at λT = {problem.tau:.3g}; use "
                + ("a smaller problem, or the method trotter2" if extrapolates else "schedule certified")
            )
        exact = exact_value(problem)
        self._measure = cache(lambda steps: measure(steps, exact))
        self._in_reach, self._extrapolates, self._notes = in_reach, extrapolates, notes
        self._norm = problem.observable.one_norm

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
        return Candidate.of(steps, weights, bias, self._notes)

    def spread(self, node: Node) -> NDArray[np.float64]:
        """Return the measured spread between trajectories."""
        return self._measure(node.steps).spread

    def _can_guard(self, deepest: int) -> bool:
        return self._in_reach(scaled_steps((deepest,), SCALES[-1])[0])

    def _bias(self, steps: Steps) -> float:
        weights = np.array(formula_weights(steps, extrapolates=self._extrapolates))
        measured = [self._measure(count) for count in steps]
        rounding = self._norm * (_PRECISION + _ROUNDING * steps[0])
        uncertainty = np.abs(weights) @ [each.uncertainty + rounding for each in measured]
        return float(abs(weights @ [each.error for each in measured]) + uncertainty)


def calibrated_formula(problem: Problem, groups: Groups, order: int, *, extrapolates: bool) -> CalibratedFormula:
    """Calibrate a deterministic formula on its one trajectory."""
    source = FormulaSource(groups, time=problem.time, order=order)

    def measure(steps: int, exact: float) -> _Measurement:
        return _Measurement(formula_mean(problem, source, steps) - exact, 0.0, np.zeros(len(problem.settings)))

    return CalibratedFormula(
        problem, measure, lambda steps: formula_in_reach(problem, source, steps), extrapolates=extrapolates
    )


def calibrated_shuffle(problem: Problem, groups: Groups) -> CalibratedFormula:
    """Calibrate the random formula on a seeded sample of its trajectories."""
    source = ShuffledSource(groups, time=problem.time)

    def measure(steps: int, exact: float) -> _Measurement:
        values = sample_settings(problem, source, Node(steps), TRAJECTORIES)
        totals = problem.observable.identity + values.sum(axis=1)
        uncertainty = _STANDARD_ERRORS * totals.std(ddof=1) / math.sqrt(TRAJECTORIES)
        # Zero would say that the trajectories are all the same.
        return _Measurement(totals.mean() - exact, uncertainty, np.maximum(safe_variance(values), 1e-150))

    def in_reach(steps: int) -> bool:
        return (
            problem.qubits <= MAX_QUBITS
            and TRAJECTORIES * trajectory_work(problem, source.length(Node(steps))) <= MAX_WORK
        )

    note = f"The bias is that of {TRAJECTORIES} sampled trajectories, plus {_STANDARD_ERRORS} of their standard errors."
    return CalibratedFormula(problem, measure, in_reach, notes=(note,))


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
        # Rounding such small counts may pass the cap, and aiming lower spreads the nodes out.
        for exponent in (1, 0.7, 0.5):
            squares = chebyshev_nodes(deepest**2, count, max_amplification**exponent) or ()
            steps = tuple(dict.fromkeys(round(math.sqrt(square)) for square in squares))
            weights = formula_weights(steps, extrapolates=True) if len(steps) == count else (math.inf,)
            if math.fsum(map(abs, weights)) <= max_amplification:
                yield steps
                break
