"""A round: the circuits and shots that are run before the results are looked at again."""

from __future__ import annotations

from dataclasses import dataclass

from estimators.budget import NO_BUDGET as NO_BUDGET
from estimators.budget import Budget as Budget
from estimators.errors import InputError
from estimators.plan import Plan

PerCell = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Round:
    """``circuits[node][setting]`` programs, which may be none, each run for ``shots[node][setting]`` shots.

    >>> Round(((3, 0), (1, 2)), ((10, 1), (5, 5))).total_shots
    45
    """

    circuits: PerCell
    shots: PerCell

    def __post_init__(self) -> None:
        widths = {len(row) for row in (*self.circuits, *self.shots)}
        if len(self.circuits) != len(self.shots) or len(widths) != 1:
            raise InputError("a round needs circuits and shots for each node and setting")
        if not all(type(c) is int and type(s) is int and c >= 0 and s >= 1 for c, s in self._pairs()):
            raise InputError("a round needs whole numbers: 0 or more circuits, of 1 or more shots")

    @classmethod
    def whole(cls, plan: Plan) -> Round:
        """Return all of a plan as one round."""
        return cls(
            tuple(tuple(each.circuits for each in node.allocations) for node in plan.nodes),
            tuple(tuple(each.shots for each in node.allocations) for node in plan.nodes),
        )

    @property
    def total_circuits(self) -> int:
        return sum(map(sum, self.circuits))

    @property
    def total_shots(self) -> int:
        return sum(circuits * shots for circuits, shots in self._pairs())

    def _pairs(self) -> list[tuple[int, int]]:
        return [pair for rows in zip(self.circuits, self.shots, strict=True) for pair in zip(*rows, strict=True)]
