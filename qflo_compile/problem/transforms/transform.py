"""What every transform offers: a search, a cheaper problem, and a bound on how far the answer moves."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from estimators.shift import Shift
from estimators.transforms import Record
from qflo_compile.problem.problem import Problem


class Transform(ABC):
    """A way to replace a problem by a cheaper one with nearly the same answer.

    The search runs once, when a plan is made. The plan stores its record, from which the cheaper problem is built
    again whenever a bundle is opened, and which ``verify`` checks with code of its own.

    Attributes:
        name: The name of its records, and of its bound among the errors of a plan.
    """

    name: str

    @abstractmethod
    def choose(self, problem: Problem, *, tolerance: float) -> Record | Shift | None:
        """Return a record whose error is at most ``tolerance``, or None if the problem would be no cheaper."""

    @abstractmethod
    def apply(self, problem: Problem, record: Any) -> Problem:
        """Return the cheaper problem that one of its records describes, with the same bits on any machine.

        The measurement settings keep their order, their terms and their classical bits, so one table decodes both.
        """

    @abstractmethod
    def error(self, problem: Problem, record: Any) -> float:
        """Return a proved bound on how far one of its records moves the answer to the problem."""
