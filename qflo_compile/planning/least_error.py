"""Plans that reckon with hardware noise: with twins, or with the options that bring ε and the noise lowest together.

This is a thin layer over the planner. It tries a few of its options, one kind after another, and forecasts each.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from estimators.plan import Plan
from estimators.rounds import BUDGETED
from qflo_compile.base.errors import InputError
from qflo_compile.compiler.configure import make_compiler
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.planning.forecast import NoiseForecast, NoiseModel
from qflo_compile.problem.problem import Problem

PlanOptions = Mapping[str, Any]
Planner = Callable[..., Plan]
"""``make_plan``, with its problem and some of its options given."""

MOST_COST = 5
"""Shallower programs need more of them. Without a budget, a plan may cost this many times the one that it replaces."""

_METHODS = ("te-pai", "qflo", "trotter2")
# Past this many terms for each qubit, a product formula is slow to plan and far too deep.
_MOST_TROTTER_TERMS = 25
_TUNINGS: tuple[PlanOptions, ...] = (
    {"max_amplification": 4.5},
    {"max_amplification": 8},
    {"bias_share": 0.55},
    {"bias_share": 0.55, "max_amplification": 1},
)
_COARSER = ((2, 8), (4, 16))  # A factor for ε, and the amplification that it leaves room for.
_SHOTS_PER_CIRCUIT = 100  # In cost, as for the planner's default objective.
# Forecasts are sampled, so a change must gain this factor to count.
_WORTHWHILE = 1.05
_BUDGET_PASSES = 6


@dataclass(frozen=True)
class NoiseAdvice:
    """The options of ``make_plan`` that bring ε and the error from noise lowest together, of those tried.

    Attributes:
        options: In place of the plan's own. If they name no method, they are to be added to those.
        plan: What they give.
        forecast: Its error from noise.
    """

    options: PlanOptions
    plan: Plan
    forecast: NoiseForecast

    @property
    def flags(self) -> str:
        """The options as they are written on the command line."""
        written = (f"--{name.replace('_', '-')} {value}".removesuffix(" True") for name, value in self.options.items())
        return " ".join(written)


def noise_record(forecast: NoiseForecast, advice: NoiseAdvice | None) -> dict[str, Any]:
    """Return a forecast and its advice as JSON data."""
    if advice is None:
        return {**vars(forecast), "advice": None}
    size = {"circuits": advice.plan.circuits, "shots": advice.plan.total_shots}
    return {**vars(forecast), "advice": {"options": dict(advice.options), **size, **vars(advice.forecast)}}


def plan_for_noise(make_plan: Planner, problem: Problem, options: PlanOptions) -> Plan:
    """Do as ``make_plan`` where its options ask for twins, or for the objective ``error``. Given options are kept."""
    compiler: Compiler = options["compiler"] or make_compiler(problem)
    model, least_error = NoiseModel(problem, compiler), options["objective"] == "error"
    base = {**options, "twins": False, "objective": "depth" if least_error else options["objective"]}

    def planned(**changes: Any) -> Plan:
        planner = partial(make_plan, problem, **{**base, **changes})
        return _with_twins_in_budget(planner, model, base) if options["twins"] else planner()

    usual = planned()
    if not least_error:
        return usual
    most_cost = None if any(options[name] for name in BUDGETED) else MOST_COST * _cost(usual)
    search = _Search(model, planned, NoiseAdvice({}, usual, model.forecast(usual)), most_cost)
    if options["steps"] is None:
        search.among({"method": method} for method in _methods(problem) if options["method"] is None)
        search.among(each for each in _TUNINGS if all(options[name] is None for name in each))
    best = search.best
    chosen = f"With {best.flags}, this" if best.options else "This"
    note = f"{chosen} plan has the least ε and expected error from noise together, of those tried."
    return replace(best.plan, objective="error", notes=(*best.plan.notes, note))


def advise(make_plan: Planner, model: NoiseModel, plan: Plan, forecast: NoiseForecast) -> NoiseAdvice | None:
    """Look for a method, amplification, bias share, ε and twins that do better than a plan; None if none does."""
    problem = model.problem
    planner = partial(make_plan, problem, compiler=model.compiler, delta=plan.delta)
    search = _Search(model, planner, NoiseAdvice({}, plan, forecast), MOST_COST * _cost(plan), may_add_twins=True)
    epsilon = float(f"{plan.epsilon:.2g}")
    search.among({"method": method, "epsilon": epsilon} for method in _methods(problem))
    anew = {"method": search.best.plan.method, "epsilon": epsilon}
    search.among({**anew, **tuning} for tuning in _TUNINGS)
    coarser = ({**anew, "epsilon": factor * epsilon, "max_amplification": cap} for factor, cap in _COARSER)
    search.among([{**anew, "epsilon": epsilon / 2}, *coarser])
    return search.best if search.best.options else None


class _Search:
    """Keeps the best plan so far."""

    def __init__(
        self,
        model: NoiseModel,
        planner: Planner,
        start: NoiseAdvice,
        most_cost: int | None,
        *,
        may_add_twins: bool = False,
    ) -> None:
        self._model, self._planner, self._most_cost, self._may_add_twins = model, planner, most_cost, may_add_twins
        self.best = start
        self._consider({}, start.plan)

    def among(self, changes: Iterable[PlanOptions]) -> None:
        """Try each change on the best options so far."""
        kept = {name: value for name, value in self.best.options.items() if name != "twins"}
        for change in changes:
            with suppress(InputError):  # Not every method meets every request.
                self._consider({**kept, **change}, self._planner(**{**kept, **change}))

    def _consider(self, options: PlanOptions, plan: Plan) -> None:
        variants = [(options, plan)] if options else []
        if self._may_add_twins and not plan.twins:
            variants.append(({**options, "twins": True}, self._model.with_twins(plan)))
        for each_options, each in variants:
            if self._most_cost is None or _cost(each) <= self._most_cost:
                forecast = self._model.forecast(each)
                if _WORTHWHILE * forecast.total < self.best.forecast.total:
                    self.best = NoiseAdvice(each_options, each, forecast)


def _methods(problem: Problem) -> list[str]:
    is_sparse = len(problem.hamiltonian) <= _MOST_TROTTER_TERMS * min(problem.qubits, 40)
    return [name for name in _METHODS if is_sparse or "trotter" not in name]


def _cost(plan: Plan) -> int:
    return _SHOTS_PER_CIRCUIT * plan.circuits + plan.total_shots


def _with_twins_in_budget(planner: Planner, model: NoiseModel, options: PlanOptions) -> Plan:
    """Add twins. They count against a budget, so the other programs get what they leave of it."""
    plan = model.with_twins(planner())
    budgets = {name: int(options[name]) for name in BUDGETED if options[name] is not None}
    left = dict(budgets)
    for _ in range(_BUDGET_PASSES):
        over = {name: spent for name in budgets if (spent := getattr(plan, BUDGETED[name])) > budgets[name]}
        if not over:
            return plan
        for name, spent in over.items():
            left[name] = max(1, getattr(replace(plan, twins=()), BUDGETED[name]) * budgets[name] // spent)
        try:
            plan = model.with_twins(planner(**left))
        except InputError as error:
            raise InputError(f"twins take a part of the budget, and for what they leave: {error}") from error
    needs = " and ".join(f"{name} to {spent:,}" for name, spent in over.items())
    raise InputError(f"the budget leaves no room for twins; raise {needs}, or plan without them")
