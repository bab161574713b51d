"""Amounts of circuits, shots and money: what a user allows, and what a plan, a job or a round spends."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import InitVar, dataclass
from numbers import Real
from typing import Any, Protocol

from estimators.errors import InputError, checked_count

# Needs are rounded to this many binary places, so that counts of any size are divided in exact integers.
_NEED_BITS = 40


class _Spender(Protocol):
    @property
    def circuits(self) -> int: ...
    @property
    def total_shots(self) -> int: ...


@dataclass(frozen=True)
class Budget:
    """The most circuits, shots and US dollars in all. None stands for no limit.

    The constructor checks a user's limits. :meth:`of` and :meth:`spent_by` make amounts, which may be zero.

    >>> budget, spent = Budget(max_circuits=100), Budget.of(30, 3000)
    >>> spent + spent <= budget, (spent + spent + spent + spent).exceeded(budget)
    (True, ['max_circuits'])
    >>> [share.circuits for share in budget.split([spent, spent], [Budget.of(1), Budget.of(3)])]
    [40, 60]
    """

    max_circuits: int | None = None
    max_shots: int | None = None
    max_price: float | None = None
    check: InitVar[bool] = True

    def __post_init__(self, check: bool) -> None:
        if not check:
            return
        for name in ("max_circuits", "max_shots"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, checked_count(name, value))
        if (price := self.max_price) is not None and not (isinstance(price, Real) and float(price) > 0):
            raise InputError(f"max_price must be a positive number of US dollars, got {price!r}")

    @classmethod
    def of(cls, circuits: Any = 0, shots: Any = 0, price: Any = 0.0) -> Budget:
        """Return an amount that is spent or needed."""
        return cls(circuits, shots, price, check=False)

    @classmethod
    def spent_by(cls, spender: _Spender, price: float = 0.0) -> Budget:
        """Return the circuits and shots of a plan or a job, with its price if that is known."""
        return cls.of(spender.circuits, spender.total_shots, price)

    @property
    def circuits(self) -> float:
        """The circuits, or infinity if there is no limit. So are ``shots`` and ``price``."""
        return math.inf if self.max_circuits is None else self.max_circuits

    @property
    def shots(self) -> float:
        return math.inf if self.max_shots is None else self.max_shots

    @property
    def price(self) -> float:
        return math.inf if self.max_price is None else self.max_price

    @property
    def limits(self) -> dict[str, Any]:
        """The limits that are set, by the names of their keywords."""
        return {name: limit for name, limit in vars(self).items() if limit is not None}

    def __add__(self, other: Budget) -> Budget:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Budget.of(*(None if None in pair else sum(pair) for pair in pairs))

    def __le__(self, other: Budget) -> bool:
        return not self.exceeded(other)

    def __or__(self, other: Budget) -> Budget:
        """Return these limits, with those that ``other`` sets in their place."""
        return Budget(**self.limits | other.limits, check=False)

    def exceeded(self, budget: Budget) -> list[str]:
        """Name the limits of a budget that this amount exceeds."""
        return [name for name, limit in budget.limits.items() if self.limits.get(name, math.inf) > limit]

    def split(self, floors: Sequence[Budget], needs: Sequence[Budget]) -> list[Budget]:
        """Give each part its floor, and divide whatever is left of each limit in proportion to the needs."""
        shares: list[dict[str, Any]] = [{} for _ in floors]
        for name, limit in self.limits.items():
            least, wanted = ([getattr(each, name) for each in amounts] for amounts in (floors, needs))
            rest, largest = max(0, limit - sum(least)), max(wanted) or 1
            weights = [math.ceil(need / largest * 2**_NEED_BITS) for need in wanted]
            total = sum(weights) or 1
            extra = [rest * weight / total if name == "max_price" else rest * weight // total for weight in weights]
            extra[weights.index(max(weights))] += rest - sum(extra)
            for share, floor, more in zip(shares, least, extra, strict=True):
                share[name] = floor + more
        return [Budget(**share, check=False) for share in shares]

    def to_dict(self) -> dict[str, Any]:
        """Return the budget as JSON data, from which ``Budget(**data)`` makes it again."""
        return {"max_circuits": self.max_circuits, "max_shots": self.max_shots} | self.limits


NO_BUDGET = Budget()
NOTHING = Budget.of()
