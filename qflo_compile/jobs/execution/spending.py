"""What a vendor bills for a job, and how much of a job a budget allows."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

from estimators.budget import NOTHING, Budget
from qflo_compile.base.errors import InputError
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.qasm.program import Program
from qflo_compile.compiler.targets.prices import Prices
from qflo_compile.jobs.bundle.folder import Bundle
from qflo_compile.jobs.bundle.simulating import RESULTS, SUBMISSIONS
from qflo_compile.jobs.execution.executor import Executor
from qflo_compile.jobs.results.batches import batches


@dataclass(frozen=True)
class Tariff:
    """How a vendor bills.

    Attributes:
        prices: None where no rates are known, so that only circuits and shots are counted.
        billed_shots: From a program's planned shots to those that the vendor runs.
        debiased: Whether IonQ's debiasing is on, which raises the minimum price of a program.
    """

    prices: Prices | None
    billed_shots: Callable[[int], int] = int
    debiased: bool = False

    @classmethod
    def of(cls, compiler: Compiler, executor: Executor) -> Tariff:
        """Return the tariff for a compiler's programs. IonQ debiases OpenQASM jobs unless it is told not to."""
        debiased = compiler.format != "json" if executor.debiases is None else executor.debiases
        return cls(compiler.target.prices, executor.billed_shots, debiased)

    @property
    def job_fee(self) -> Budget:
        return Budget.of(price=self.prices.job if self.prices else 0.0)

    def of_program(self, counts: Mapping[str, float], shots: int) -> Budget:
        """Return the cost of one program with these gate counts, without the fee for its job."""
        billed = self.billed_shots(shots)
        price = self.prices.of_program(counts, billed, debiased=self.debiased) if self.prices else 0.0
        return Budget.of(1, billed, price)

    def running_costs(self, programs: Sequence[Program], shots: int) -> list[Budget]:
        """Return the cost of a job that holds the first program, the first two, and so on."""
        costs = (self.of_program(program.counts, shots) for program in programs)
        return list(accumulate(costs, initial=self.job_fee))[1:]


def check_affordable(parts: Sequence[Bundle], tariff: Tariff, budget: Budget) -> None:
    """Refuse to begin with programs that exceed the budget, since a part of them gives no estimate."""
    has_begun = any((each.path / name).exists() for each in parts for name in (RESULTS, SUBMISSIONS))
    if has_begun or not budget.limits:
        return
    cost = sum((tariff.of_program(entry.counts, entry.shots) for each in parts for entry in each.entries()), NOTHING)
    if budget.max_price is not None and tariff.job_fee.price:
        cost += Budget.of(price=tariff.job_fee.price * sum(1 for each in parts for _ in batches(each)))
    if cost.price > budget.price:
        debiasing = tariff.debiased and tariff.prices and tariff.prices.debiased_minimum
        hint = (
            "; if IonQ's debiasing is switched off, give prices={'debiased_minimum': 0} and force=True"
            if debiasing
            else ""
        )
        raise InputError(
            f"the first programs to run would cost USD {cost.price:,.2f}, which exceeds max_price={budget.price:g}; "
            f"raise it, or use a larger epsilon or objective='price'{hint}"
        )
    if not cost <= budget:
        limits = " and ".join(f"{name}={budget.limits[name]}" for name in cost.exceeded(budget))
        raise InputError(
            f"the vendor would run {cost.circuits:,} circuits and {cost.shots:,} shots for the first programs, which "
            f"exceeds {limits}; raise the budget, or ask for fewer shots or twirling randomisations"
        )
