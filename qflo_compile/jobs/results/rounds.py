"""After a round has run: stop, or size the next. This needs no folder."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

from estimators.budget import NO_BUDGET, Budget
from estimators.rounds import Round
from estimators.sizing import Sizing, allowed_error, next_round
from qflo_compile.base.display import Displayable
from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.curve import CurveBundle
from qflo_compile.jobs.bundle.folder import Bundle
from qflo_compile.jobs.curve import CurveJob
from qflo_compile.jobs.job import Job, round_bounds
from qflo_compile.jobs.results.combine import Estimate, estimates_from
from qflo_compile.jobs.results.curve import Curve
from qflo_compile.jobs.results.mitigation import to_improve
from qflo_compile.jobs.results.totals import ShotTotals
from qflo_compile.jobs.rounds import node_rates, round_price, rounds_price
from qflo_compile.problem.parts import part_record

RoundStatus = Literal["extended", "reached", "waiting", "budget", "plan"]

# A few programs may fail for good. With more than this part of a round missing, it has not finished running.
_MOST_MISSING = 0.1
# The curve's status is the first of these that any part has.
_STATUSES: tuple[RoundStatus, ...] = ("extended", "waiting", "budget", "plan", "reached")


@dataclass(frozen=True, repr=False)
class Extension(Displayable):
    """What comes after the rounds so far.

    Attributes:
        status: ``extended`` if there is a further round. If not, why: ε is ``reached``, a round is ``waiting``
            for results, or the user's ``budget`` or the ``plan`` made in advance is used up.
        job: With the further round, if there is one.
        estimates: From the results so far, for each observable that shares the shots.
        circuits: Of the further round; zero if there is none.
        shots: Of the further round, in all.
        price: Of the further round, in US dollars, estimated; None if the target has no prices.
        expected_error: Half the interval's width that is expected after the further round; None if it is not known.
        bundle: The folder, with the further round if that was written.
    """

    status: RoundStatus
    job: Job
    estimates: tuple[Estimate, ...]
    circuits: int = 0
    shots: int = 0
    price: float | None = None
    expected_error: float | None = None
    bundle: Bundle | None = None

    @property
    def estimate(self) -> Estimate:
        """The estimate so far; of several, the one with the widest interval."""
        return max(self.estimates, key=lambda each: each.sampling_error)

    def to_dict(self) -> dict[str, Any]:
        """Return the extension as JSON data."""
        job = self.job
        return {
            "status": self.status,
            "reached": self.status == "reached",
            "epsilon": job.plan.epsilon,
            **{name: getattr(self, name) for name in ("circuits", "shots", "price", "expected_error")},
            "rounds": len(job.rounds),
            "total_circuits": job.circuits,
            "total_shots": job.total_shots,
            "estimate": self.estimate.to_dict(),
        }

    def __repr__(self) -> str:
        further = f" by {self.circuits:,} programs and {self.shots:,} shots" if self.circuits else ""
        return f"<Extension: {self.status}{further}; so far {self.estimate!r}>"


@dataclass(frozen=True, repr=False)
class CurveExtension(Displayable):
    """What comes next for a whole curve, with the ``Extension`` of each of its ``parts``.

    Attributes:
        estimate: The curve so far.
        bundle: The folder, with the further rounds if they were written.
    """

    parts: tuple[Extension, ...]
    estimate: Curve
    bundle: CurveBundle

    @property
    def status(self) -> RoundStatus:
        """``extended`` if any part has a further round, and ``reached`` only if all have reached ε."""
        return min((each.status for each in self.parts), key=_STATUSES.index)

    @property
    def job(self) -> CurveJob:
        return CurveJob(self.bundle.problem, tuple(each.job for each in self.parts))

    @property
    def circuits(self) -> int:
        return sum(each.circuits for each in self.parts)

    @property
    def shots(self) -> int:
        return sum(each.shots for each in self.parts)

    @property
    def price(self) -> float | None:
        prices = [each.price for each in self.parts if each.price is not None]
        return sum(prices) if prices else None

    def to_dict(self) -> dict[str, Any]:
        """Return the totals, the curve so far and each part's next round as JSON data."""
        job, problem = self.job, self.bundle.problem
        parts = [
            part_record(problem, part) | {key: value for key, value in each.to_dict().items() if key != "estimate"}
            for part, each in enumerate(self.parts)
        ]
        return {
            **{"status": self.status, "reached": self.status == "reached", "epsilon": job.plan.epsilon},
            **{name: getattr(self, name) for name in ("circuits", "shots", "price")},
            **{"total_circuits": job.circuits, "total_shots": job.total_shots},
            **{"estimate": self.estimate.to_dict(), "parts": parts},
        }

    def __repr__(self) -> str:
        return f"<CurveExtension: {self.status}, with {self.circuits:,} further programs in {len(self.parts):,} parts>"


def next_step(totals: ShotTotals, budget: Budget | None = None, *, allow_missing: bool = False) -> Extension:
    """Decide what follows the results so far, within a budget for all rounds, which by default is the job's own."""
    job, estimates = totals.job, estimates_from(totals)
    aims = [to_improve(totals, position, each.sampling_error) for position, each in enumerate(estimates)]
    if max(error for error, _ in aims) <= allowed_error(job.plan):
        return Extension("reached", job, estimates)
    rounds = map(job.slots.in_round, range(len(job.rounds) or 1))
    missing = max((totals.shots[each.start : each.stop] == 0).mean() for each in rounds)
    if missing > _MOST_MISSING and not allow_missing:
        return Extension("waiting", job, estimates)
    if not job.rounds:
        return Extension("plan", job, estimates)
    measured = [means for _, means in aims]
    rates = node_rates(job)

    def size(budget: Budget) -> Sizing | None:
        money = _money_left(job, budget.max_price)

        def affordable(counts: Round) -> bool:
            return money is None or (round_price(job, counts) or 0.0) <= money

        return next_round(
            job.plan, job.rounds, measured, rates, round_bounds(job.plan, job.compiler, budget), affordable
        )

    if (sizing := size(job.budget if budget is None else budget)) is None:
        return Extension("budget" if size(NO_BUDGET) else "plan", job, estimates)
    longer = replace(job, rounds=(*job.rounds, sizing.round))
    return replace(extended(longer, estimates), expected_error=sizing.sampling_error + job.plan.bias_bound)


def extended(job: Job, estimates: tuple[Estimate, ...]) -> Extension:
    """Describe a job whose last round has yet to run."""
    last = job.rounds[-1]
    return Extension("extended", job, estimates, last.total_circuits, last.total_shots, round_price(job, last))


def _money_left(job: Job, max_price: float | None) -> float | None:
    if max_price is None:
        return None
    if job.compiler.target.prices is None:
        raise InputError(f"max_price needs rates, and {job.compiler.target.name} has none; limit max_circuits instead")
    return float(max_price) - rounds_price(job)
