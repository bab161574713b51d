"""A plan's true bias, where the system is small enough to find it."""

from __future__ import annotations

import math

from estimators.plan import Plan
from qflo_compile.base.errors import expect
from qflo_compile.planning.methods.registry import method_of
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.transforms.shift import apply_shift
from qflo_compile.simulation.exact import exact_in_reach, exact_value


def true_error(problem: Problem, plan: Plan) -> float | None:
    """Return Σ weight·(exact mean of the node) − the exact value; None when the problem is too large to simulate.

    Rounding leaves up to about 10⁻¹² of the observable's norm in the result, times the plan's amplification. The means
    of Poisson draws are those with no cap on length, whose effect is bounded in ``bias_bound`` and not computed here.

    Args:
        problem: What is estimated.
        plan: A plan for it.

    Returns:
        The error that infinitely many shots would leave, or None. Of observables that share their shots, the largest.

    >>> from qflo_compile import make_plan, read_problem
    >>> problem = read_problem("heisenberg:4", time=1, observable="Z0", state="0101")
    >>> plan = make_plan(problem, epsilon=0.01)
    >>> abs(true_error(problem, plan)) < plan.bias_bound
    True
    """
    expect(problem, Problem)
    expect(plan, Plan)
    if problem.observables:
        errors = [true_error(each, plan) for each in problem.per_observable]
        return None if None in errors else max(filter(None, errors), key=abs, default=0.0)
    if not exact_in_reach(problem):
        return None
    drawn = apply_shift(problem, plan.shift)
    means = method_of(drawn, plan).node_means(drawn, plan.weighted_nodes)
    if means is None:
        return None
    constant = problem.observable.identity
    weighted = (node.weight * (mean - constant) for node, mean in zip(plan.weighted_nodes, means, strict=True))
    return math.fsum([*weighted, constant, -exact_value(problem)])
