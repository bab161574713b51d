"""The counts themselves, kept for a job with twins: how they are weighed is known only when all are in."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from qflo_compile.jobs.slots import Slot


@dataclass(frozen=True, eq=False)
class Shots:
    """The results of one node and setting, with a row for each program and outcome.

    Attributes:
        outcomes: Each row's bits. A twin's are 0 where they agree with its known outcome.
        counts: How often each came up.
        programs: Each row's program, counted in the job's order over those that have a result.
        totals: Each program's shots.
    """

    outcomes: NDArray[np.uint8]
    counts: NDArray[np.float64]
    programs: NDArray[np.intp]
    totals: NDArray[np.float64]

    def means(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Average a value for each row over each program's shots."""
        return np.asarray(np.bincount(self.programs, self.counts * values) / self.totals)


@dataclass
class _Rows:
    bits: bytearray = field(default_factory=bytearray)
    counts: array[float] = field(default_factory=lambda: array("d"))
    numbers: array[int] = field(default_factory=lambda: array("q"))


class KeptCounts:
    """Counts by node and setting, in a few bytes for each program and outcome.

    Attributes:
        mismatches: For a node, a setting and its strings: how the twins differ from the programs. It is the same in
            every round, and takes a compilation to find.
    """

    def __init__(self) -> None:
        self.mismatches: dict[Hashable, NDArray[np.float64]] = {}
        self._rows: defaultdict[tuple[int, int], _Rows] = defaultdict(_Rows)

    def add(self, slot: Slot, counts: Mapping[str, float], known: str | None) -> None:
        """Keep one result. ``known`` is the outcome without noise, if the program is a twin."""
        rows, text = self._rows[slot.node, slot.setting], "".join(counts).encode()
        reference = known.encode() * len(counts) if known else b"0" * len(text)
        rows.bits += (np.frombuffer(text, np.uint8) ^ np.frombuffer(reference, np.uint8)).tobytes()
        rows.counts.extend(counts.values())
        rows.numbers.extend([slot.number] * len(counts))

    def shots(self, node: int, setting: int) -> Shots | None:
        """Return the results of one node and setting, or None if there are none."""
        if (rows := self._rows.get((node, setting))) is None:
            return None
        counts, programs = np.array(rows.counts), np.unique(rows.numbers, return_inverse=True)[1]
        outcomes = np.array(rows.bits, np.uint8).reshape(len(counts), -1)
        return Shots(outcomes, counts, programs, np.bincount(programs, counts).astype(float))
