"""What jobs cost, and how much of one a budget allows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.qasm.program import Program
from qflo_compile.jobs.bundle.curve import CurveBundle
from qflo_compile.jobs.bundle.folder import Bundle
from qflo_compile.jobs.bundle.simulating import RESULTS
from qflo_compile.jobs.curve import CurveJob
from qflo_compile.jobs.job import Job
from qflo_compile.jobs.results.batches import batches
from qflo_compile.jobs.rounds import check_max_price, rounds_price


@dataclass(frozen=True)
class Spending:
    """Circuits, shots and US dollars. In a budget, infinity stands for no limit."""

    circuits: float = 0
    shots: float = 0
    price: float = 0.0

    @classmethod
    def at_most(cls, circuits: int | None, shots: int | None, price: float | None) -> Spending:
        """Return the budget with these limits."""
        check_max_price(price)
        return cls(*(math.inf if limit is None else limit for limit in (circuits, shots, price)))

    def __add__(self, other: Spending) -> Spending:
        return Spending(self.circuits + other.circuits, self.shots + other.shots, self.price + other.price)

    def within(self, budget: Spending) -> bool:
        """Return whether none of the three passes the budget."""
        return self.circuits <= budget.circuits and self.shots <= budget.shots and self.price <= budget.price


def _running_costs(programs: Sequence[Program], shots: int) -> list[Spending]:
    """Return the cost of one job that holds the first program, the first two, and so on, at their target's rates."""
    if (prices := programs[0].target.prices) is None:
        return [Spending(count, count * shots) for count in range(1, len(programs) + 1)]
    totals = accumulate(prices.of_program(program.counts, shots) for program in programs)
    return [Spending(count, count * shots, prices.job + total) for count, total in enumerate(totals, 1)]


def cost_of(programs: Sequence[Program], shots: int) -> Spending:
    """Return the cost of one job."""
    return _running_costs(programs, shots)[-1]


def affordable(programs: Sequence[Program], shots: int, spent: Spending, budget: Spending) -> int:
    """Count how many of these programs, from the first, make a job that keeps the spending within a budget."""
    return sum((spent + cost).within(budget) for cost in _running_costs(programs, shots))


def parts_of(whole: Any) -> Sequence[Any]:
    """Return the jobs or bundles of a curve, or else the one."""
    return whole.parts if isinstance(whole, CurveJob | CurveBundle) else (whole,)


def planned_spending(job: Job | CurveJob) -> Spending:
    """Return what a job's rounds take if no program fails, with the price estimated from a sample."""
    return Spending(job.circuits, job.total_shots, math.fsum(map(rounds_price, parts_of(job))))


def check_affordable(bundle: Bundle | CurveBundle, budget: Spending) -> None:
    """Refuse, before anything is paid, programs that cost more than the budget: a part of them gives no estimate."""
    bundles, prices = parts_of(bundle), bundle.job.compiler.target.prices
    if budget.price == math.inf or prices is None or any((each.path / RESULTS).exists() for each in bundles):
        return
    jobs = sum(1 for each in bundles for _ in batches(each))
    programs = (prices.of_program(entry.counts, entry.shots) for each in bundles for entry in each.entries())
    if (price := jobs * prices.job + math.fsum(programs)) > budget.price:
        raise InputError(
            f"the first programs to run would cost USD {price:,.2f}, past max_price={budget.price:g}; raise it, or "
            "take a larger epsilon or objective='price'"
        )
