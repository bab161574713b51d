"""The exact curve, on a system small enough to simulate."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.parts import extends
from qflo_compile.simulation import exact

ExactCurve = tuple[list[float], NDArray[np.float64]]

# About two seconds, in the units of exact.MAX_WORK.
_CHEAP = 1e9
_SMOOTH_POINTS = 161


@extends(exact.exact_value, CurveProblem)
def exact_value(problem: CurveProblem) -> NDArray[np.float64]:
    """A curve gives an array, with a row for each time and a column for each observable."""
    return _values(problem, problem.times)


def cheap_curve(problem: CurveProblem, *, smooth: bool) -> ExactCurve | None:
    """Return times and the exact values there, if that takes a moment. With ``smooth``, between the times too."""
    own = list(problem.times)
    between = sorted({*own, *np.linspace(min(own), max(own), _SMOOTH_POINTS).tolist()})
    terms = sum(len(each) for each in problem.operators)
    for times in (between, own) if smooth else (own,):
        if exact.evolution_work(problem.parts[0], times, terms) <= _CHEAP:
            return times, _values(problem, times)
    return None


def _values(problem: CurveProblem, times: Sequence[float]) -> NDArray[np.float64]:
    order, operators = np.argsort(times), problem.operators
    values = np.empty((len(times), len(operators)))
    for row, vector in zip(order, exact.exact_states(problem.parts[0], times), strict=True):
        values[row] = [exact.expectation(each, vector) for each in operators]
    return values
