"""The record of a shift of the Hamiltonian by conserved quantities, which a plan carries as data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

LabelledTerms = tuple[tuple[str, float], ...]
"""A Pauli sum as (label, coefficient) pairs. Labels look like ``X0 Z2``, and the identity's is empty."""


@dataclass(frozen=True)
class ShiftPart:
    """One product O·(S − s) that is taken from the Hamiltonian.

    Attributes:
        conserved: S, a sum of Z strings with whole coefficients, which commutes with the Hamiltonian.
        value: s, the value that S has in the initial state.
        factor: O, which commutes with S.
    """

    conserved: LabelledTerms
    value: int
    factor: LabelledTerms


@dataclass(frozen=True, repr=False)
class Shift:
    """H − Σ O·(S − s), which evolves the initial state as H does. With no parts, H is left as it was read.

    Attributes:
        note: What was done or, if nothing was, why.
        parts: The products O·(S − s).
        remainder: A bound on the norm of the part of H that does not conserve every S, and of what rounding left.
        leakage: A bound on the norm of the part of the initial state in which some S is not s.
    """

    name: ClassVar[str] = "shift"

    note: str = "none"
    parts: tuple[ShiftPart, ...] = ()
    remainder: float = 0.0
    leakage: float = 0.0

    def error(self, norm: float, time: float) -> float:
        """Bound how far the shift moves the mean of an observable of this norm; docs/theory/method.md has the proof."""
        return 4 * norm * (self.remainder * abs(time) + self.leakage)

    def to_dict(self) -> dict[str, Any]:
        """Return the shift as JSON data."""
        parts = [
            {"conserved": dict(part.conserved), "value": part.value, "factor": dict(part.factor)} for part in self.parts
        ]
        return {"note": self.note, "parts": parts, "remainder": self.remainder, "leakage": self.leakage}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Shift:
        """Rebuild a shift from :meth:`to_dict`."""
        parts = tuple(
            ShiftPart(tuple(sorted(part["conserved"].items())), part["value"], tuple(sorted(part["factor"].items())))
            for part in data["parts"]
        )
        return cls(data["note"], parts, data["remainder"], data["leakage"])

    def __repr__(self) -> str:
        return f"<Shift: {self.note}>"
