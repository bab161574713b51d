"""Plans that reckon with hardware noise: with noise-estimation circuits, or with the least ε and noise together."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from estimators.budget import NO_BUDGET, Budget
from estimators.notes import NoteKind
from estimators.plan import Plan
from qflo_compile.base.errors import InputError
from qflo_compile.planning.auto import contenders, quick_contenders
from qflo_compile.planning.forecast import NoiseForecast, NoiseModel
from qflo_compile.planning.options import Options
from qflo_compile.planning.point import plan_method
from qflo_compile.planning.search import Changes, Search

MOST_COST = 5
"""Shallower programs need more of them. Without a budget, a plan may cost this many times the one that it replaces."""

_TUNINGS: tuple[Changes, ...] = (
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

_LEAST_ERROR = NoteKind(
    "least-error", "info", "{chosen} plan has the least ε and expected error from noise together, of those tried."
)


@dataclass(frozen=True)
class NoiseAdvice:
    """The options of ``make_plan`` that bring ε and the error from noise lowest together, of those tried.

    Attributes:
        options: In place of the plan's own. If they name no method, they are to be added to those.
        plan: What they give.
        forecast: Its error from noise.
    """

    options: Changes
    plan: Plan
    forecast: NoiseForecast

    @property
    def flags(self) -> str:
        """The options as they are written on the command line."""
        return _flags(self.options)


def noise_record(forecast: NoiseForecast, advice: NoiseAdvice | None) -> dict[str, Any]:
    """Return a forecast and its advice as JSON data."""
    if advice is None:
        return {**vars(forecast), "advice": None}
    size = {"circuits": advice.plan.circuits, "shots": advice.plan.total_shots}
    return {**vars(forecast), "advice": {"options": dict(advice.options), **size, **vars(advice.forecast)}}


def plan_least_error(model: NoiseModel, options: Options) -> Plan:
    """Choose whichever of the method, amplification and bias share the options leave open."""
    request, options = options.request, options.changed(objective="depth")
    is_open = options.method in (None, "auto")

    def planner(**changes: Any) -> Plan:
        changed = options.changed(**{"method": None if is_open else options.method, **changes})
        return plan_with_twins(model, changed) if options.twins else plan_method(model.problem, changed)

    usual = planner()
    search = _least_noise(model, planner, usual, is_capped=request.budget == NO_BUDGET)
    if request.steps is None:
        search.among({"method": method} for method in contenders(model.problem) if is_open)
        kept = search.best.changes
        search.among({**kept, **each} for each in _TUNINGS if all(getattr(request, name) is None for name in each))
    best = search.best
    note = _LEAST_ERROR(chosen=f"With {_flags(best.changes)}, this" if best.changes else "This")
    return replace(best.plan, objective="error", notes=(*best.plan.notes, note))


def advise(model: NoiseModel, plan: Plan, forecast: NoiseForecast) -> NoiseAdvice | None:
    """Look for a method, amplification, bias share, ε and twins that do better than a plan; None if none does."""
    options, epsilon = Options.like(plan, model.compiler), float(f"{plan.epsilon:.2g}")

    @cache
    def planner(twins: bool = False, **changes: Any) -> Plan:
        if twins:
            return model.with_twins(planner(**changes) if changes else plan)
        return plan_method(model.problem, options.changed(**changes))

    def with_and_without_twins(alternatives: Iterable[Changes]) -> Iterator[Changes]:
        return (each for changes in alternatives for each in (changes, {**changes, "twins": True}))

    search = _least_noise(model, planner, plan, forecast).among([] if plan.twins else [{"twins": True}])
    is_shallowest = plan.method == "pter" and plan.objective == "depth"
    names = [] if is_shallowest else quick_contenders(model.problem, plan)
    search.among(with_and_without_twins({"method": name, "epsilon": epsilon} for name in names))
    # Each further plan of pter would expand its remainder again, which takes too long for advice that nobody asked for.
    if (method := search.best.plan.method) != "pter":
        anew = {"method": method, "epsilon": epsilon}
        search.among(with_and_without_twins({**anew, **tuning} for tuning in _TUNINGS))
        kept = {name: value for name, value in search.best.changes.items() if name != "twins"} | anew
        coarser = ({**kept, "epsilon": factor * epsilon, "max_amplification": cap} for factor, cap in _COARSER)
        search.among(with_and_without_twins([{**kept, "epsilon": epsilon / 2}, *coarser]))
    best = search.best
    return NoiseAdvice(best.changes, best.plan, model.forecast(best.plan)) if best.changes else None


def plan_with_twins(model: NoiseModel, options: Options) -> Plan:
    """Add noise-estimation circuits. They count against a budget, so the other programs get what they leave of it."""
    plan, budget = model.with_twins(plan_method(model.problem, options)), options.request.budget
    for _ in range(_BUDGET_PASSES):
        spent, own = Budget.spent_by(plan), Budget.spent_by(replace(plan, twins=()))
        if not (over := spent.exceeded(budget)):
            return plan
        left = {name: max(1, own.limits[name] * budget.limits[name] // spent.limits[name]) for name in over}
        options = options.changed(**left)
        try:
            plan = model.with_twins(plan_method(model.problem, options))
        except InputError as error:
            raise InputError(f"twins take a part of the budget, and for what they leave: {error}") from error
    needs = " and ".join(f"{name} to {spent.limits[name]:,}" for name in over)
    raise InputError(f"the budget leaves no room for twins; raise {needs}, or plan without them")


def _least_noise(
    model: NoiseModel,
    planner: Callable[..., Plan],
    usual: Plan,
    forecast: NoiseForecast | None = None,
    *,
    is_capped: bool = True,
) -> Search:
    """Begin a search for the least ε and noise together, among plans that cost not much more than the usual one."""

    def cost(plan: Plan) -> int:
        return _SHOTS_PER_CIRCUIT * plan.circuits + plan.total_shots

    def score(plan: Plan) -> float:
        if plan is usual and forecast:
            return forecast.total
        return math.inf if is_capped and cost(plan) > MOST_COST * cost(usual) else model.forecast(plan).total

    search = Search(planner).ranked(score, _WORTHWHILE)
    search.add({}, usual)
    return search


def _flags(changes: Changes) -> str:
    return " ".join(f"--{name.replace('_', '-')} {value}".removesuffix(" True") for name, value in changes.items())
