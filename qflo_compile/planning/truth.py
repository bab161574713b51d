"""A plan's true bias, where the system is small enough to find it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from estimators.plan import Plan
from qflo_compile.base.errors import InputError, expect
from qflo_compile.planning.methods.registry import method_of
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.transforms.chain import drawn_problem
from qflo_compile.simulation.exact import MAX_WORK, exact_values

if TYPE_CHECKING:
    from qflo_compile.planning.curve import CurvePlan

CONE_SHARE = 1e-3
"""On a system too large to simulate whole, the exact value is found to this share of the plan's bias bound."""


def true_error(problem: Problem | CurveProblem, plan: Plan | CurvePlan) -> float | None:
    """Return the error that a plan would leave after infinitely many shots, or None if it is too large to simulate.

    That is the weighted sum of the exact means of its sets of circuits, minus the exact value. Rounding leaves about
    10⁻¹² of the observable's norm in it, times the sampling overhead. The cap on the length of Poisson draws and the
    interpolation of a function of time are bounded in ``bias_bound``, and are not part of this error.

    Args:
        problem: What is estimated.
        plan: A plan for it.

    Returns:
        The signed error, or None. With several times or observables it is the one of the largest size.

    >>> from qflo_compile import make_plan, read_problem
    >>> problem = read_problem("heisenberg:4", time=1, observable="Z0", state="0101")
    >>> plan = make_plan(problem, epsilon=0.01)
    >>> abs(true_error(problem, plan)) < plan.bias_bound
    True
    """
    expect(getattr(problem, "parts", [problem])[0], Problem)
    expect(getattr(plan, "parts", [plan])[0], Plan)
    if len(problem.parts) != len(plan.parts):
        raise InputError(f"the problem has {len(problem.parts)} parts and the plan {len(plan.parts)}; plan it again")
    errors = []
    for part, own in zip(problem.parts, plan.parts, strict=True):
        if (found := _errors(part, own)) is None:
            return None
        errors.append(found)
    points = problem.assemble(errors).ravel() if isinstance(problem, CurveProblem) else np.array(errors[0])
    return float(points[np.abs(points).argmax()])


def _errors(problem: Problem, plan: Plan) -> list[float] | None:
    """Return the error of each observable. The exact value comes from the problem as given, not as transformed."""
    errors = []
    for given, drawn in zip(problem.per_observable, drawn_problem(problem, plan).per_observable, strict=True):
        if (means := method_of(drawn, plan).node_means(drawn, plan.weighted_nodes)) is None:
            return None
        if (exact := exact_values(given, CONE_SHARE * plan.bias_bound, MAX_WORK)) is None:
            return None
        constant = drawn.observable.identity
        weighted = (node.weight * (mean - constant) for node, mean in zip(plan.weighted_nodes, means, strict=True))
        errors.append(math.fsum([*weighted, constant, -exact.item()]))
    return errors
