"""What a vendor charges."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Prices:
    """A price list in US dollars. The ``*_shot`` rates are paid again for every shot.

    Attributes:
        source: Where the figures come from, and their date.
    """

    source: str
    job: float = 0.0
    program: float = 0.0
    shot: float = 0.0
    one_qubit_gate_shot: float = 0.0
    two_qubit_gate_shot: float = 0.0
    measurement_shot: float = 0.0
    program_minimum: float = 0.0

    def of_program(self, counts: Mapping[str, float], shots: int) -> float:
        """Price one program with these gate counts, the fee per job aside."""
        per_shot = (
            self.shot
            + self.one_qubit_gate_shot * (counts["gates"] - counts["two_qubit_gates"])
            + self.two_qubit_gate_shot * counts["two_qubit_gates"]
            + self.measurement_shot * counts["measurements"]
        )
        return max(self.program_minimum, self.program + shots * per_shot)
