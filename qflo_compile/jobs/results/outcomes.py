"""What goes to a vendor, and the stages of a result on its way back to a program's classical bits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

from qflo_compile.base.errors import InputError

BitOrder = Literal["c0-left", "c0-right"]
BIT_ORDERS = get_args(BitOrder)


def check_bit_order(order: object) -> None:
    """Refuse anything but a bit order or None."""
    if order not in (None, *BIT_ORDERS):
        raise InputError(f"bit_order must be {' or '.join(BIT_ORDERS)}, got {order!r:.60}")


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
        simulated_noise: The mark that a noisy simulation leaves on its results.
    """

    where: str
    name: str | None
    data: Any
    sha256: str | None = None
    text: str | None = None
    bit_order: str | None = None
    task: str | None = None
    simulated_noise: Any = None


@dataclass(slots=True)
class Expected:
    """What a reader knows of a result before it looks at it.

    Attributes:
        bits: The number of the program's classical bits, or 0 while the program is unknown.
        register: The size of its qubit register: one more than its highest physical qubit.
        bit_order: For plain bit strings only; a vendor's own form has its own order.
        ionq: Whether the outcomes may come from IonQ's service, which reports every qubit.
        shots: As stated beside the outcomes.
        by_qubit: Whether the outcomes stand under one of IonQ's own keys, so that they certainly go by qubit.
    """

    bits: int
    register: int
    bit_order: str | None
    ionq: bool = False
    shots: int | None = None
    by_qubit: bool = False


@dataclass(slots=True)
class Outcomes:
    """How often each string of 0s and 1s came up, and what the result shows of the program that ran.

    Attributes:
        counts: Counts, or probabilities if ``are_probabilities``. Only mitigated ones are ever negative.
        qubits: The physical qubit behind each character. None means that character k is classical bit k.
        shots: The shots behind the probabilities, where the result states them.
        source: The result's own copy of the program's text.
        name: The result's own name for the program, if it looks like one of ours.
        measured: The qubit behind each classical bit, by the result's own account.
        by_bit: The counts by classical bit, where the keys can be read in both ways and nothing tells which is meant.
            The result is refused if the two readings differ.
    """

    counts: Mapping[str, Any]
    qubits: tuple[int, ...] | None = None
    are_probabilities: bool = False
    shots: int | None = None
    source: str | None = None
    name: str | None = None
    measured: tuple[int, ...] | None = None
    by_bit: Mapping[str, Any] | None = None
