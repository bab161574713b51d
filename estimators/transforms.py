"""The record of a transform, which a plan carries as data so that it can be applied and checked again."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, repr=False)
class Record:
    """One step from the user's problem towards the problem that programs are drawn from.

    Attributes:
        name: Names the transform that reads this record, such as ``light_cone``.
        note: One line that says what was done.
        data: Everything else that is needed to apply and to check the transform, as JSON data.
        qubits: For each qubit that is left, its number before this step. None if all qubits are kept.

    >>> record = Record("light_cone", "3 of 9 qubits", {"bias": 0.001}, qubits=(3, 4, 5))
    >>> Record.from_dict(record.to_dict()) == record
    True
    """

    name: str
    note: str
    data: Mapping[str, Any] = field(default_factory=dict, hash=False)
    qubits: tuple[int, ...] | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the record as JSON data."""
        qubits = None if self.qubits is None else list(self.qubits)
        return {"name": self.name, "note": self.note, "data": dict(self.data), "qubits": qubits}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Record:
        """Rebuild a record from :meth:`to_dict`."""
        qubits = None if stored["qubits"] is None else tuple(stored["qubits"])
        return cls(stored["name"], stored["note"], dict(stored["data"]), qubits)

    def __repr__(self) -> str:
        return f"<Record of {self.name}: {self.note}>"


def kept_qubits(records: Iterable[Record]) -> tuple[int, ...] | None:
    """Return, for each qubit that a chain of records leaves, its number at the start. None if all are kept."""
    kept: tuple[int, ...] | None = None
    for record in records:
        if record.qubits is not None:
            kept = record.qubits if kept is None else tuple(kept[qubit] for qubit in record.qubits)
    return kept
