"""How a plan's programs are numbered, named and grouped into blocks."""

from __future__ import annotations

import re
from bisect import bisect_right
from dataclasses import dataclass
from itertools import accumulate

from estimators.plan import Plan
from qflo_compile.errors import InputError

NAME = re.compile(r"n(0|[1-9][0-9]{0,8})-s(0|[1-9][0-9]{0,8})-t(0|[1-9][0-9]{0,39})")


@dataclass(frozen=True, slots=True)
class Slot:
    """One program's place in a plan: trajectory ``index`` of a node and setting, and ``number`` over the whole job."""

    number: int
    node: int
    setting: int
    index: int
    shots: int

    @property
    def name(self) -> str:
        return f"n{self.node}-s{self.setting}-t{self.index}"


class Slots:
    """A plan's programs in order of node, setting and index, without listing them.

    A *block* is a run of one node's programs: the unit of work, of resuming and of storage.
    """

    def __init__(self, plan: Plan, block_sizes: tuple[int, ...]) -> None:
        self._plan, self._block_sizes = plan, block_sizes
        self._settings = len(plan.nodes[0].allocations)
        self._starts = [0, *accumulate(each.circuits for node in plan.nodes for each in node.allocations)]
        blocks = (-(-node.circuits // size) for node, size in zip(plan.nodes, block_sizes, strict=True))
        self._block_starts = [0, *accumulate(blocks)]
        self.blocks = range(self._block_starts[-1])

    def numbered(self, number: int) -> Slot:
        """Give the slot of program ``number``, counted from 0."""
        if not 0 <= number < self._starts[-1]:
            raise InputError(f"the job has programs 0 to {self._starts[-1] - 1}, got {number}")
        group = bisect_right(self._starts, number) - 1
        node, setting = divmod(group, self._settings)
        shots = self._plan.nodes[node].allocations[setting].shots
        return Slot(number, node, setting, number - self._starts[group], shots)

    def named(self, name: str) -> Slot | None:
        """Give the slot with this name, or None if the plan has none."""
        if not (match := NAME.fullmatch(name)):
            return None
        node, setting, index = map(int, match.groups())
        if node >= len(self._plan.nodes) or setting >= self._settings:
            return None
        allocation = self._plan.nodes[node].allocations[setting]
        if index >= allocation.circuits:
            return None
        return Slot(self._starts[node * self._settings + setting] + index, node, setting, index, allocation.shots)

    def in_block(self, block: int) -> range:
        """Give the numbers of a block's programs."""
        node = bisect_right(self._block_starts, block) - 1
        first = self._starts[node * self._settings] + (block - self._block_starts[node]) * self._block_sizes[node]
        return range(first, min(first + self._block_sizes[node], self._starts[(node + 1) * self._settings]))

    def block_of(self, slot: Slot) -> int:
        """Give the block that holds a program."""
        within_node = slot.number - self._starts[slot.node * self._settings]
        return self._block_starts[slot.node] + within_node // self._block_sizes[slot.node]
