"""A plan for each part of a curve, within budgets that hold for all of them together."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from estimators.plan import Plan
from estimators.request import BY_HAND, Request
from estimators.rounds import BUDGETED
from qflo_compile.base.display import Displayable
from qflo_compile.base.errors import InputError
from qflo_compile.base.progress import tracked
from qflo_compile.planning import plans as planning
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.parts import extends, in_part

_BALANCING_PASSES = 6
_BALANCED = 1.02

_Budgets = dict[str, int]
_Planner = Callable[..., Plan]


@dataclass(frozen=True, repr=False)
class CurvePlan(Displayable):
    """The plan of each part of a curve. ``epsilon`` and ``delta`` hold for each point, not for all at once."""

    problem: CurveProblem
    parts: tuple[Plan, ...]

    @property
    def epsilon(self) -> float:
        return max(plan.epsilon for plan in self.parts)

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


@extends(planning.make_plan, CurveProblem)
def make_plan(problem: CurveProblem, **options: Any) -> CurvePlan:
    """A curve gets a ``CurvePlan``, with a plan for each time. ``max_circuits`` and ``max_shots`` are its totals."""
    given = {name: value for name in BUDGETED if (value := options.pop(name, None)) is not None}
    budgets = {name: getattr(Request(**given), name) for name in given}

    def plan(part: int, **changes: Any) -> Plan:
        with in_part(problem, part):
            return planning.make_plan(problem.parts[part], **options | changes)

    # No part can take more than the whole, so these plans say what each wants, and refuse what none could have.
    plans = [plan(part, **budgets) for part in tracked("Parts planned", range(len(problem.parts)))]
    epsilon, shares = options.get("epsilon"), [budgets] * len(plans)
    is_settled = epsilon is not None or all(options.get(name) is not None for name in BY_HAND)
    if _overspent(plans, budgets):
        shares, plans = _best_within(budgets, plans, plan, epsilon)
    elif is_settled:
        return CurvePlan(problem, tuple(plans))
    # One precision serves the whole curve: a short time could reach a far finer one, at a price that nobody asked for.
    common = epsilon or max(each.epsilon for each in plans)
    for part, share in enumerate(shares):
        if plans[part].epsilon < common:
            with suppress(InputError):
                plans[part] = plan(part, epsilon=common, **share)
    return CurvePlan(problem, tuple(plans))


def _overspent(plans: Sequence[Plan], budgets: _Budgets) -> list[str]:
    spent = {name: sum(getattr(plan, BUDGETED[name]) for plan in plans) for name in budgets}
    return [f"{spent[name]:,} for {name}={budgets[name]:,}" for name in budgets if spent[name] > budgets[name]]


def _best_within(
    budgets: _Budgets, wanted: Sequence[Plan], plan: _Planner, epsilon: float | None
) -> tuple[list[_Budgets], list[Plan]]:
    """Return each part's share of the budgets and its best plan within that, unless some part misses ``epsilon``."""
    try:
        shares, plans = _balanced(budgets, wanted, plan)
    except InputError as error:
        raise InputError(
            f"the budget is for the whole curve, and is too small to divide among its {len(wanted):,} parts: "
            f"{error}. Raise it, or take fewer times"
        ) from error
    best = max(each.epsilon for each in plans)
    if epsilon is None or best <= epsilon:
        return shares, plans
    raise InputError(
        f"epsilon={epsilon:g} is out of reach within the budget, which is for the whole curve: its {len(wanted):,} "
        f"parts would take {' and '.join(_overspent(wanted, budgets))}. It allows about epsilon={best * 1.005:.3g}"
    )


def _balanced(budgets: _Budgets, wanted: Sequence[Plan], plan: _Planner) -> tuple[list[_Budgets], list[Plan]]:
    """Move budget towards the least precise parts, taking each part's need to fall as 1/ε²."""
    best: tuple[list[_Budgets], list[Plan]] | None = None
    plans = list(wanted)
    for _ in range(_BALANCING_PASSES):
        shares = divide_budgets(budgets, plans)
        try:
            plans = [
                plan(part, epsilon=None, **shares[part]) for part in tracked("Budgets divided", range(len(shares)))
            ]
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


def divide_budgets(budgets: _Budgets, plans: Sequence[Plan]) -> list[_Budgets]:
    """Return each part its share of ``max_circuits`` and ``max_shots``, whichever are given."""
    columns = {name: _shares(total, plans, BUDGETED[name]) for name, total in budgets.items()}
    return [{name: column[part] for name, column in columns.items()} for part in range(len(plans))]


def _shares(total: int, plans: Sequence[Plan], spending: str) -> list[int]:
    """Return each part the least that it can run on, and the rest by what it would need at a common precision."""
    worst, least, needs = max(plan.epsilon for plan in plans), [], []
    for plan in plans:
        spent, cells = getattr(plan, spending), sum(len(node.allocations) for node in plan.nodes)
        least.append(min(spent, 2 * cells))  # Two circuits show the spread of a node and setting.
        # Identical circuits are not repeated, so their number does not grow with the precision.
        is_fixed = spending == "circuits" and not plan.randomised and spent == cells
        needs.append(0.0 if is_fixed else spent * (plan.epsilon / worst) ** 2)
    if (rest := total - sum(least)) < 0:
        raise InputError(f"the curve needs at least {sum(least):,} {spending.removeprefix('total_')}, got {total:,}")
    weights = [math.ceil(need / (max(needs) or 1) * 2**40) for need in needs]
    shares = [floor + rest * weight // (sum(weights) or 1) for floor, weight in zip(least, weights, strict=True)]
    shares[weights.index(max(weights))] += total - sum(shares)
    return shares
