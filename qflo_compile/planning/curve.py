"""A plan for each part of a curve, within budgets that hold for all of them together."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from estimators.budget import NOTHING, Budget
from estimators.plan import Plan
from estimators.request import BY_HAND, Request
from qflo_compile.base.display import Displayable
from qflo_compile.base.errors import InputError
from qflo_compile.base.progress import tracked
from qflo_compile.problem.curve import CurveProblem

MAX_PARTS = 100_000
"""Each part is planned, compiled and stored by itself, so more than this would take days."""

_BALANCING_PASSES = 6
_BALANCED = 1.02
_USUAL_BIAS_SHARE = 0.25
_ROUNDED_DOWN = 1 - 1e-12

_Planner = Callable[..., Plan]
"""Plans the part of a given number, with some options of ``make_plan`` changed."""


@dataclass(frozen=True, repr=False)
class CurvePlan(Displayable):
    """The plan of each part of a curve. ``epsilon`` and ``delta`` hold for each point, not for all at once."""

    problem: CurveProblem
    parts: tuple[Plan, ...]

    @property
    def epsilon(self) -> float:
        if not self.problem.has_sums:
            return max(plan.epsilon for plan in self.parts)
        biases = [plan.bias_bound for plan in self.parts]
        return self.problem.point_error(biases, [plan.epsilon - plan.bias_bound for plan in self.parts])

    @property
    def delta(self) -> float:
        return self.parts[0].delta

    @property
    def max_steps(self) -> int:
        return max(plan.max_steps for plan in self.parts)

    @property
    def circuits(self) -> int:
        return sum(plan.circuits for plan in self.parts)

    @property
    def total_shots(self) -> int:
        return sum(plan.total_shots for plan in self.parts)

    @property
    def max_two_qubit_gates(self) -> int | None:
        return self.parts[0].max_two_qubit_gates

    def to_dict(self) -> dict[str, Any]:
        """Return the totals, and every part's nodes with their time, as JSON data."""
        totals = {key: getattr(self, key) for key in ("epsilon", "delta", "max_steps", "circuits", "total_shots")}
        nodes = [
            {"part": part, "time": problem.time, **node}
            for part, (problem, plan) in enumerate(zip(self.problem.parts, self.parts, strict=True))
            for node in plan.to_dict()["nodes"]
        ]
        bias = max(plan.bias_bound for plan in self.parts)
        return {"method": self.parts[0].method, **totals, "bias_bound": bias, "nodes": nodes}

    def __repr__(self) -> str:
        return f"<CurvePlan: {len(self.parts):,} parts, {self.circuits:,} circuits, ε={self.epsilon:.4g}>"


def plan_curve(problem: CurveProblem, request: Request, plan: _Planner) -> CurvePlan:
    """Plan every part to one precision. The request's budget is for all parts together."""
    if problem.has_sums and request.epsilon is not None:
        with suppress(InputError):
            found = _sharing_error(problem, request.epsilon, request.bias_share or _USUAL_BIAS_SHARE, plan)
            if found.epsilon <= request.epsilon and _spent(found.parts) <= request.budget:
                return found
    # No part can take more than the whole, so these plans say what each wants, and refuse what none could have.
    plans = [plan(part) for part in tracked("Parts planned", range(len(problem.parts)))]
    epsilon, budget = request.epsilon, request.budget
    shares = [budget] * len(plans)
    if not _spent(plans) <= budget:
        shares, plans = _best_within(budget, plans, plan, epsilon)
    elif epsilon is not None or all(getattr(request, name) is not None for name in BY_HAND):
        return CurvePlan(problem, tuple(plans))
    # One precision serves the whole curve: a short time could reach a far finer one, at a price that nobody asked for.
    common = epsilon or max(each.epsilon for each in plans)
    for part, share in enumerate(shares):
        if plans[part].epsilon < common:
            with suppress(InputError):
                plans[part] = plan(part, epsilon=common, **share.limits)
    return CurvePlan(problem, tuple(plans))


def _sharing_error(problem: CurveProblem, epsilon: float, bias_share: float, plan: _Planner) -> CurvePlan:
    """Plan parts that are added up with weights w, which sum to at most 1 for each point.

    Their biases add, so each must keep to the point's. Their sampling errors add in squares, so each may have the
    point's divided by √w. That takes the fewest circuits in all.
    """
    bias, plans = bias_share * epsilon, []
    for part, weight in enumerate(tracked("Parts planned", problem.weights)):
        own = (bias + (epsilon - bias) / math.sqrt(weight)) * _ROUNDED_DOWN
        plans.append(plan(part) if weight == 1 else plan(part, epsilon=own, bias_share=_ROUNDED_DOWN * bias / own))
    return CurvePlan(problem, tuple(plans))


def check_parts(count: int) -> None:
    """Refuse a curve that has too many parts to plan."""
    if count > MAX_PARTS:
        raise InputError(
            f"the curve has {count:,} parts, one for each time and group of observables, but at most {MAX_PARTS:,} "
            "can be planned; take fewer times or observables"
        )


def divide_budget(budget: Budget, plans: Sequence[Plan]) -> list[Budget]:
    """Give each part the least that it can run on, and the rest by what it would need at a common precision."""
    worst, floors, needs = max(plan.epsilon for plan in plans), [], []
    for plan in plans:
        strata, scale = sum(len(node.allocations) for node in plan.nodes), (plan.epsilon / worst) ** 2
        # Two circuits show the variance of a node and setting.
        floors.append(Budget.of(min(plan.circuits, 2 * strata), min(plan.total_shots, 2 * strata)))
        # Identical circuits are not repeated, so their number does not grow with the precision.
        is_fixed = not plan.randomised and plan.circuits == strata
        needs.append(Budget.of(0.0 if is_fixed else plan.circuits * scale, plan.total_shots * scale, plan.work * scale))
    least = sum(floors, NOTHING)
    for name in least.exceeded(budget):
        counted = f"{least.limits[name]:,} {name.removeprefix('max_')}"
        raise InputError(f"the curve needs at least {counted}, got {budget.limits[name]:,}")
    return budget.split(floors, needs)


def _spent(plans: Sequence[Plan]) -> Budget:
    return sum(map(Budget.spent_by, plans), NOTHING)


def _best_within(
    budget: Budget, wanted: Sequence[Plan], plan: _Planner, epsilon: float | None
) -> tuple[list[Budget], list[Plan]]:
    """Return each part's share of the budget and its best plan within that, unless some part misses ``epsilon``."""
    try:
        shares, plans = _balanced(budget, wanted, plan)
    except InputError as error:
        raise InputError(
            f"the budget is for the whole curve, and is too small to divide among its {len(wanted):,} parts: "
            f"{error}. Raise it, or take fewer times"
        ) from error
    best, spent = max(each.epsilon for each in plans), _spent(wanted)
    if epsilon is None or best <= epsilon:
        return shares, plans
    over = (f"{spent.limits[name]:,} for {name}={budget.limits[name]:,}" for name in spent.exceeded(budget))
    raise InputError(
        f"epsilon={epsilon:g} is out of reach within the budget, which is for the whole curve: its {len(wanted):,} "
        f"parts would take {' and '.join(over)}. It allows about epsilon={best * 1.005:.3g}"
    )


def _balanced(budget: Budget, wanted: Sequence[Plan], plan: _Planner) -> tuple[list[Budget], list[Plan]]:
    """Move budget towards the least precise parts, taking each part's need to fall as 1/ε²."""
    best: tuple[list[Budget], list[Plan]] | None = None
    plans = list(wanted)
    for _ in range(_BALANCING_PASSES):
        shares = divide_budget(budget, plans)
        try:
            parts = tracked("Budgets divided", range(len(shares)))
            plans = [plan(part, epsilon=None, **shares[part].limits) for part in parts]
        except InputError:
            if best is None:
                raise
            break
        worst = max(each.epsilon for each in plans)
        earlier = max(each.epsilon for each in best[1]) if best else math.inf
        if worst < earlier:
            best = shares, plans
        if worst * _BALANCED > earlier:
            break
    assert best is not None
    return best
