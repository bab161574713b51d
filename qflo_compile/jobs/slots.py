"""How a job's programs are numbered, named and grouped into blocks."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from estimators.rounds import Round
from qflo_compile.base.errors import InputError

NAME = re.compile(r"n(0|[1-9][0-9]{0,8})-s(0|[1-9][0-9]{0,8})-t(0|[1-9][0-9]{0,39})")
PART = re.compile(r"part-([0-9]{3,9})(?=[/\\]|-n[0-9])")
"""The part of a curve that a program is in, as the start of its name or as a folder on its path."""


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


@dataclass(frozen=True, slots=True)
class SlotRange:
    """The programs that one round gives to one node and setting. They have equal shots, and follow one another."""

    numbers: range
    node: int
    setting: int
    first_index: int
    shots: int

    @property
    def circuits(self) -> int:
        return self.numbers.stop - self.numbers.start  # A plan may have more than len() can give.

    def slot(self, number: int) -> Slot:
        return Slot(number, self.node, self.setting, self.first_index + number - self.numbers.start, self.shots)


@dataclass(frozen=True, slots=True)
class _Stretch:
    """The programs that one round gives to one node, and how they are cut into blocks."""

    numbers: range
    first_block: int
    block_size: int


class Slots:
    """A job's programs in order of round, node, setting and index, without listing them.

    The index of a node and setting carries on from round to round, so a further round changes no name, number or block.
    A *block* is some of one node's programs in one round: the unit of work, of resuming and of storage.

    Attributes:
        runs: In order, and none of them empty.
    """

    def __init__(self, rounds: Sequence[Round], block_sizes: tuple[int, ...]) -> None:
        self.runs: list[SlotRange] = []
        self._runs_of: dict[tuple[int, int], list[SlotRange]] = {}
        self._stretches: list[_Stretch] = []
        self._rounds: list[range] = []
        number = block = 0
        for each in rounds:
            round_start = number
            for node, (circuits, shots, size) in enumerate(zip(each.circuits, each.shots, block_sizes, strict=True)):
                start = number
                for setting, count in enumerate(circuits):
                    if count:
                        self._add(range(number, number + count), node, setting, shots[setting])
                        number += count
                if number > start:
                    self._stretches.append(_Stretch(range(start, number), block, size))
                    block += -((start - number) // size)
            self._rounds.append(range(round_start, number))
        self.count, self.blocks = number, range(block)
        self._starts = [run.numbers.start for run in self.runs]

    def _add(self, numbers: range, node: int, setting: int, shots: int) -> None:
        earlier = self._runs_of.setdefault((node, setting), [])
        earlier.append(SlotRange(numbers, node, setting, sum(run.circuits for run in earlier), shots))
        self.runs.append(earlier[-1])

    def runs_of(self, node: int, setting: int) -> Sequence[SlotRange]:
        """Return the runs of one node and setting, round by round."""
        return self._runs_of.get((node, setting), ())

    def numbered(self, number: int) -> Slot:
        """Return the slot of program ``number``, counted from 0."""
        if not 0 <= number < self.count:
            raise InputError(f"the job has programs 0 to {self.count - 1}, got {number}")
        return self.runs[bisect_right(self._starts, number) - 1].slot(number)

    def named(self, name: str) -> Slot | None:
        """Return the slot with this name, or None if the job has none."""
        if not (match := NAME.fullmatch(name)):
            return None
        node, setting, index = map(int, match.groups())
        for run in self.runs_of(node, setting):
            if index < run.first_index + run.circuits:
                return run.slot(run.numbers.start + index - run.first_index)
        return None

    def in_round(self, position: int) -> range:
        """Return the numbers of a round's programs; -1 is the last round."""
        return self._rounds[position]

    def in_block(self, block: int) -> range:
        """Return the numbers of a block's programs."""
        stretch = self._stretches[bisect_right(self._stretches, block, key=lambda each: each.first_block) - 1]
        first = stretch.numbers.start + (block - stretch.first_block) * stretch.block_size
        return range(first, min(first + stretch.block_size, stretch.numbers.stop))

    def block_of(self, slot: Slot) -> int:
        """Return the block that holds a program."""
        stretch = self._stretches[bisect_right(self._stretches, slot.number, key=lambda each: each.numbers.start) - 1]
        return stretch.first_block + (slot.number - stretch.numbers.start) // stretch.block_size
