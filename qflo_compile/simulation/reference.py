"""A classical answer with an estimated error, for systems beyond an exact state vector.

Three methods are tried in turn, until one is within the tolerance: exact evolution, exact evolution of growing patches
around the observable, and Pauli propagation. Each is limited by a count of its work and never by a clock, so the
answer is the same on every run.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qflo_compile.base.errors import InputError, expect
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.simulation import exact, propagation
from qflo_compile.simulation.influence import Influence, Patches, influence_of
from qflo_compile.simulation.limits import STATE_QUBITS

_EXACT, _PATCHES, _PROPAGATION = "state vector", "growing patches", "Pauli propagation"
# Shares of an observable's one-norm: the default tolerance, and the error allowed in what counts as exact.
_TOLERANCE, _EXACT_SHARE = 1e-3, 1e-6
# For all points together, in the units of exact.MAX_WORK. Each is about a minute.
_PATCH_WORK, _PROPAGATION_WORK = 1e11, 6e10


@dataclass(frozen=True)
class Reference:
    """A classically computed answer. For a curve, both numbers are arrays with a row for each time.

    Attributes:
        value: The observable's expectation.
        error: An estimate of its distance from the true value, from how the method converged. It is not a bound.
        method: How the value was found.
    """

    value: Any
    error: Any
    method: str

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as JSON data."""
        return {
            "value": np.asarray(self.value).tolist(),
            "error": np.asarray(self.error).tolist(),
            "method": self.method,
        }

    def __str__(self) -> str:
        if np.ndim(self.value):
            return f"{np.size(self.value)} values, each to about ±{np.max(self.error):.1g} or better ({self.method})"
        return f"{self.value:.6g} ± {self.error:.1g} (estimated; {self.method})"


class _Point(NamedTuple):
    value: float
    error: float
    method: str


_UNKNOWN = _Point(math.nan, math.inf, "")


def reference_value(problem: Problem | CurveProblem, *, tolerance: float | None = None) -> Reference:
    """Compute the answer classically, at any width, to compare with a quantum computer's.

    It takes from a moment to about two minutes. Where the tolerance is out of reach, the best value is returned with
    its larger error. Problems that patches cannot settle need the ``reference`` extra.

    Args:
        problem: From ``read_problem``. It may be a curve, and its Hamiltonian may change with time.
        tolerance: Stop once the estimated error is this small. By default it is 0.001 of the observable's one-norm.

    Returns:
        The ``value``, its estimated ``error`` and the ``method`` that found it.

    >>> from qflo_compile import read_problem
    >>> found = reference_value(read_problem("ising:10x10,field=0.304438", time=0.2, observable="X55", state="plus"))
    >>> round(found.value, 3), found.error < 0.001
    (0.721, True)
    """
    expect(getattr(problem, "parts", [problem])[0], Problem)
    exact.check_tolerance(tolerance)
    if isinstance(problem, Problem):
        return Reference(*_points(problem, [problem.time], [problem.observable], tolerance, 1.0)[0][0])
    if problem.is_one_evolution:
        rows = _points(problem.parts[0], problem.times, problem.operators, tolerance, 1.0)
    else:
        share = 1 / len(problem.parts)
        found = [
            _points(part, [part.time], part.observables or [part.observable], tolerance, share)[0]
            for part in problem.parts
        ]
        rows = [[_sum(terms) for terms in row] for row in problem.points(found)]
    values, errors = (np.array([[point[field] for point in row] for row in rows]) for field in (0, 1))
    return Reference(values, errors, _methods([point for row in rows for point in row]))


def _sum(terms: Sequence[tuple[float, _Point]]) -> _Point:
    value = math.fsum(weight * point.value for weight, point in terms)
    error = math.fsum(abs(weight) * point.error for weight, point in terms)
    return _Point(value, error, _methods([point for _, point in terms]))


def _methods(points: Sequence[_Point]) -> str:
    return ", ".join(name for name in (_EXACT, _PATCHES, _PROPAGATION) if any(name in each.method for each in points))


def _points(
    problem: Problem, times: Sequence[float], operators: Sequence[PauliSum], tolerance: float | None, share: float
) -> list[list[_Point]]:
    """Return a row for each time and a column for each operator, with a share of the work that is allowed."""
    wanted = [_TOLERANCE * each.one_norm if tolerance is None else tolerance for each in operators]
    allowed = min(*wanted, *(_EXACT_SHARE * each.one_norm for each in operators))
    work = share * (_PATCH_WORK if problem.qubits <= STATE_QUBITS else exact.MAX_WORK / 10)
    if (values := exact.values_at(problem, times, operators, allowed, work)) is not None:
        return [[_Point(value, allowed, _EXACT) for value in row] for row in values.tolist()]

    influence, share = influence_of(problem), share / len(operators)
    columns = []
    for operator, error in zip(operators, wanted, strict=True):
        alone = replace(problem, observable=operator, observables=(), grouping=())
        column = [_UNKNOWN] * len(times)
        if influence is not None:
            found = exact.on_growing_patches(alone, influence, times, error, share * _PATCH_WORK)
            column = [_Point(value, estimate, _PATCHES) for value, estimate in found.T.tolist()]
        unsettled = [row for row, point in enumerate(column) if point.error > error]
        for row in unsettled:
            work = share * _PROPAGATION_WORK / len(unsettled)
            column[row] = _better(column[row], _by_propagation(replace(alone, time=times[row]), influence, error, work))
        if any(math.isinf(point.error) for point in column):
            raise InputError(
                f"no classical method here can evolve {problem.qubits:,} qubits and {len(problem.hamiltonian):,} terms "
                f"to λT = {problem.tau:.3g} in a few minutes; use a shorter time, or fewer terms, times or observables"
            )
        columns.append(column)
    return [list(row) for row in zip(*columns, strict=True)]


def _better(first: _Point, second: _Point) -> _Point:
    """Take the point of smaller error. If the two contradict each other, neither error can be trusted."""
    best, gap = min(first, second, key=lambda point: point.error), abs(first.value - second.value)
    return best._replace(error=gap) if gap > first.error + second.error else best


def _by_propagation(problem: Problem, influence: Influence | None, tolerance: float, most_work: float) -> _Point:
    outside = 0.0
    if influence is not None:
        patches = Patches(problem, problem.observable, influence.of_terms(problem.observable, [problem.time]))
        size = patches.smallest(tolerance / 100)
        problem, outside = patches.problem(size), float(patches.errors[size])
    if problem.qubits > propagation.MOST_QUBITS:
        return _UNKNOWN
    values, point = [], _UNKNOWN
    for value in propagation.propagated_values(problem, most_work):
        values.append(value)
        point = _Point(value, 2 * float(exact.last_changes(values)) + outside, _PROPAGATION)
        if point.error <= tolerance:
            break
    return point
