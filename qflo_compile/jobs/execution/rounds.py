"""The loop of a run: run what is written, extend by a round, and stop at the precision or the budget."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, replace
from typing import Any, Protocol

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.curve import CurveBundle
from qflo_compile.jobs.bundle.folder import Bundle
from qflo_compile.jobs.bundle.simulating import simulate
from qflo_compile.jobs.curve import CurveJob
from qflo_compile.jobs.execution.spending import Spending, check_affordable, parts_of, planned_spending
from qflo_compile.jobs.job import Job, make_job
from qflo_compile.jobs.results.combine import Estimate, combine
from qflo_compile.jobs.results.curve import Curve
from qflo_compile.jobs.results.extending import extend
from qflo_compile.jobs.rounds import plan_rounds
from qflo_compile.planning.curve import make_plan

_log = logging.getLogger(__name__)

_SPENT = "the budget ran out, so the interval may be wider than was asked; to go on, raise it in the same folder"


class Runner(Protocol):
    """What gets results for written programs."""

    def run(self, whole: Bundle | CurveBundle) -> bool:
        """Run the programs that have no result, and say whether the budget was enough for all of them."""

    def spending(self, whole: Bundle | CurveBundle) -> Spending:
        """Return what the folder's runs have taken so far."""


@dataclass(frozen=True)
class SimulatedRunner:
    """Our own simulator, with the options of ``simulate``. It is charged as the vendor would be expected to charge."""

    options: dict[str, Any]

    def run(self, whole: Bundle | CurveBundle) -> bool:
        simulate(whole, **self.options)
        return True

    def spending(self, whole: Bundle | CurveBundle) -> Spending:
        return planned_spending(whole.job)


def job_of_first_round(problem: Any, planning: dict[str, Any], seed: int, budget: Spending) -> Job | CurveJob:
    """Make the job of a first round. The budget shapes it only if it must, so that a larger one is the same job."""
    compiler, unlimited = planning["compiler"], planning | {"max_circuits": None, "max_shots": None}
    job: Job | CurveJob = make_job(problem, make_plan(problem, **unlimited), compiler, seed=seed, rounds=True)
    if planned_spending(job).within(replace(budget, price=math.inf)):
        return job
    plan, limits = plan_rounds(make_plan, problem, **planning)
    return make_job(problem, plan, compiler, seed=seed, rounds=limits)


def run_rounds(
    bundle: Bundle | CurveBundle, runner: Runner, budget: Spending, writing: dict[str, Any]
) -> Estimate | Curve:
    """Run a bundle and, if it is in rounds, as many further ones as its results call for."""
    check_affordable(bundle, budget)
    while is_funded := runner.run(bundle):
        if not parts_of(bundle)[0].job.rounds:
            break
        step = extend(bundle, **_limits(budget, runner.spending(bundle), planned_spending(bundle.job)), **writing)
        if not step.circuits:
            is_funded = step.status != "budget"
            break
        _log.info("A further round has %s circuits and %s shots", step.circuits, step.shots)
        assert step.bundle is not None  # Only a round sized in memory has none.
        bundle = step.bundle
    try:
        answer: Estimate | Curve = combine(bundle)
    except InputError as error:
        if is_funded:
            raise
        raise InputError(f"the budget ran out before there was an estimate; raise it and run again: {error}") from error
    if is_funded:
        return answer
    if isinstance(answer, Curve):
        return replace(answer, reading_notes=(_SPENT, *answer.reading_notes))
    return replace(answer, notes=(_SPENT, *answer.notes))


def _limits(budget: Spending, spent: Spending, planned: Spending) -> dict[str, Any]:
    """Return the totals for ``extend``, less what was spent beyond each program's expected price."""
    totals = {name: limit - getattr(spent, name) + getattr(planned, name) for name, limit in vars(budget).items()}
    return {f"max_{name}": total for name, total in totals.items() if total < math.inf}
