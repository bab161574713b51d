"""The loop of a run: run what is written, extend by a round, and stop at the precision or the budget."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from estimators.budget import Budget
from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.base.progress import progress_of
from qflo_compile.jobs.bundle.folder import AnyBundle
from qflo_compile.jobs.execution.runners import Runner, planned_cost
from qflo_compile.jobs.job import AnyJob, make_job
from qflo_compile.jobs.results.combine import combine
from qflo_compile.jobs.results.curve import Curve
from qflo_compile.jobs.results.estimate import Estimate
from qflo_compile.jobs.results.extending import extend
from qflo_compile.jobs.results.rounds import Extension
from qflo_compile.jobs.rounds import plan_rounds
from qflo_compile.planning.plans import make_plan

_SPENT = NoteKind(
    "budget-spent",
    "warning",
    "The budget ran out, so the interval may be wider than was asked for. To go on, raise it and use the same folder.",
)
_SPENT_WITHOUT_FOLDER = NoteKind(
    "budget-spent",
    "warning",
    "The budget ran out, so the interval may be wider than was asked for. A run can be continued with a larger budget "
    "only if it has a folder; give one as out.",
)
_SHORT = NoteKind(
    "short-of-epsilon",
    "warning",
    "The rounds used up the plan at ±{error:.2g}, short of ε. To reach it, run the whole plan with --no-rounds.",
)


def first_job(problem: Any, planning: dict[str, Any], seed: int, *, rounds: bool) -> AnyJob:
    """Return the job to begin with: a first round if there is a precision to stop at, and otherwise the whole plan."""
    if rounds and planning["epsilon"] is not None and planning.get("circuits") is None:
        return _job_of_first_round(problem, planning, seed)
    job: AnyJob = make_job(problem, make_plan(problem, **planning), planning["compiler"], seed=seed)
    return job


def _job_of_first_round(problem: Any, planning: dict[str, Any], seed: int) -> AnyJob:
    """Return the job of a first round. The budget shapes it only if it must, so that a larger one can use all of it."""
    compiler = planning["compiler"]
    unlimited: dict[str, Any] = {**planning, "max_circuits": None, "max_shots": None}
    job: AnyJob = make_job(problem, make_plan(problem, **unlimited), compiler, seed=seed, rounds=True)
    if Budget.spent_by(job) <= Budget(planning.get("max_circuits"), planning.get("max_shots")):
        return job
    plan, limits = plan_rounds(make_plan, problem, **planning)
    return make_job(problem, plan, compiler, seed=seed, rounds=limits)


def run_rounds(bundle: AnyBundle, runner: Runner, writing: dict[str, Any], *, is_kept: bool) -> Estimate | Curve:
    """Run a bundle and, if it is in rounds, as many further ones as its results call for.

    Args:
        bundle: With its first round written.
        runner: Gets the results, and holds the budget.
        writing: Options for ``extend``.
        is_kept: Whether the folder outlasts the run, so that the user can go on in it.
    """
    answer: Estimate | Curve | None = None
    note: str | None = None
    while (is_funded := runner.run(bundle)) and (rounds := max(len(part.rounds) for part in bundle.job.parts)):
        limits = _limits(runner.budget, runner.spent(bundle), planned_cost(bundle.job))
        if min(limits.values()) <= 0:
            is_funded = False
            break
        step: Any = extend(bundle, **limits, **writing, progress=progress_of(f"Compiling round {rounds + 1}"))
        if not step.circuits:
            # It has just read all the results, so they need not be combined again.
            answer, is_funded = step.estimate, step.status != "budget"
            note = _shortfall(getattr(step, "parts", [step]))
            break
        bundle = step.bundle
    try:
        answer = combine(bundle) if answer is None else answer
    except InputError as error:
        if is_funded:
            raise
        raise InputError(f"the budget ran out before there was an estimate; raise it and run again: {error}") from error
    if not is_funded:
        note = _SPENT() if is_kept else _SPENT_WITHOUT_FOLDER()
    if note is None:
        return answer
    if isinstance(answer, Curve):
        return replace(answer, reading_notes=(note, *answer.reading_notes))
    return replace(answer, notes=(note, *answer.notes))


def _shortfall(steps: Sequence[Extension]) -> str | None:
    """Warn if the rounds ended short of ε, unless the whole plan ran, whose own bound then gives ε."""
    errors = [
        error
        for step in steps
        if step.job.nodes != step.job.plan.nodes
        and (error := step.estimate.high - step.estimate.value) > step.job.plan.epsilon * (1 + 1e-9)
    ]
    return _SHORT(error=max(errors)) if errors else None


def _limits(budget: Budget, spent: Budget, planned: Budget) -> dict[str, Any]:
    """Return the totals for ``extend``: the budget, less whatever was spent beyond the programs' expected cost.

    A limit that is not set is infinite, which lifts any that the folder was first given.
    """
    limits = {name: limit - spent.limits[name] + planned.limits[name] for name, limit in budget.limits.items()}
    return {"max_circuits": math.inf, "max_shots": math.inf} | limits
