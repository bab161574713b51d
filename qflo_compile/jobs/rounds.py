"""The budget and the price of a job's rounds."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from estimators.allocation import Rates
from estimators.budget import NO_BUDGET, Budget
from estimators.rounds import Round
from qflo_compile.base.errors import InputError
from qflo_compile.compiler.targets.feasibility import assess
from qflo_compile.jobs.job import Job
from qflo_compile.planning.objectives import objective_rates

_Plan = TypeVar("_Plan")


def plan_rounds(make_plan: Callable[..., _Plan], problem: Any, **options: Any) -> tuple[_Plan, Budget]:
    """Call ``make_plan`` for a job in rounds, and return the budget too.

    Rounds seldom need all of a plan. So where no plan promises ``epsilon`` within ``max_circuits`` and ``max_shots``,
    those limit the rounds alone.
    """
    budget = Budget(options.get("max_circuits"), options.get("max_shots"))
    if options.get("epsilon") is not None and budget != NO_BUDGET:
        with suppress(InputError):
            return make_plan(problem, **options), budget
        options |= {"max_circuits": None, "max_shots": None}
    return make_plan(problem, **options), budget


def node_rates(job: Job) -> list[Rates]:
    """Return what the plan's objective charges for a circuit and a shot of each node."""
    rates = objective_rates(job.plan.objective, job.drawn, job.compiler, job.method, job.method.error_model(job.drawn))
    return [rates(node.steps) for node in job.plan.nodes]


def round_price(job: Job, counts: Round) -> float | None:
    """Estimate the price of one round in US dollars, from a sample of programs; None if the target has no prices."""
    target, nodes = job.compiler.target, replace(job, rounds=(counts,)).nodes
    if target.prices is None:
        return None
    return assess(target, job.compiler.placement, job.plan, job.expected_resources, nodes=nodes).price


def rounds_price(job: Job) -> float:
    """Estimate the price of all of a job's rounds; 0 if the target has no prices."""
    return sum(round_price(job, each) or 0.0 for each in job.rounds)
