"""What goes to a vendor, and the stages of a result on its way back to a program's classical bits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

BIT_ORDERS = ("c0-left", "c0-right")


@dataclass(frozen=True, repr=False)
class Batch:
    """Programs to submit together, each for ``shots`` shots. ``names`` and ``texts`` are in the same order."""

    names: tuple[str, ...]
    texts: tuple[str, ...]
    shots: int

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"<Batch: {len(self):,} programs from {self.names[0]}, {self.shots:,} shots each>"


@dataclass(slots=True)
class Found:
    """A result as it was given.

    Attributes:
        where: Its file and line, or its place among the arguments, for messages.
        name: The program that it claims to be of. None if only the result's own copy of the text can tell.
        data: The vendor's object, or parsed JSON.
        sha256: The start of the hash of the text that ran, where that is known.
        text: The program's text, where it came along.
        bit_order: The order of plain bit strings in ``data``, where their source states it.
        task: For a result with no name, what tells it from another run of the same text.
    """

    where: str
    name: str | None
    data: Any
    sha256: str | None = None
    text: str | None = None
    bit_order: str | None = None
    task: str | None = None


@dataclass(slots=True)
class Outcomes:
    """How often each string of 0s and 1s came up.

    Attributes:
        counts: Counts, or probabilities if ``are_probabilities``.
        qubits: The physical qubit behind each character. None means that character k is classical bit k.
        shots: The shots behind the probabilities, where the result states them.
        source: The result's own copy of the program's text.
    """

    counts: Mapping[str, Any]
    qubits: tuple[int, ...] | None = None
    are_probabilities: bool = False
    shots: int | None = None
    source: str | None = None
