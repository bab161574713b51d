"""What a vendor charges."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

DEBIASING_SHOTS = 500
"""IonQ cannot debias a program with fewer shots."""


@dataclass(frozen=True)
class Prices:
    """A price list in US dollars. The ``*_shot`` rates are paid again for every shot.

    Attributes:
        source: Where the figures come from, and their date.
        one_qubit_layer_shot: For each layer of a program's depth that has no two-qubit gate, where time is billed.
        two_qubit_layer_shot: For each layer of its two-qubit depth.
        debiased_minimum: What ``program_minimum`` becomes if IonQ's debiasing is on.
    """

    source: str
    job: float = 0.0
    program: float = 0.0
    shot: float = 0.0
    one_qubit_gate_shot: float = 0.0
    two_qubit_gate_shot: float = 0.0
    measurement_shot: float = 0.0
    program_minimum: float = 0.0
    one_qubit_layer_shot: float = 0.0
    two_qubit_layer_shot: float = 0.0
    debiased_minimum: float = 0.0

    @property
    def charges_gates(self) -> bool:
        """Whether a longer program costs more."""
        return any(
            (self.one_qubit_gate_shot, self.two_qubit_gate_shot, self.one_qubit_layer_shot, self.two_qubit_layer_shot)
        )

    def of_gates(self, counts: Mapping[str, float]) -> float:
        """Return the price of the gates of one shot of a program with these counts."""
        return (
            self.one_qubit_gate_shot * (counts["gates"] - counts["two_qubit_gates"])
            + self.two_qubit_gate_shot * counts["two_qubit_gates"]
            + self.one_qubit_layer_shot * (counts["depth"] - counts["two_qubit_depth"])
            + self.two_qubit_layer_shot * counts["two_qubit_depth"]
        )

    def of_program(self, counts: Mapping[str, float], shots: int, *, debiased: bool = False) -> float:
        """Return the price of one program with these counts, without the fee for its job."""
        per_shot = self.shot + self.of_gates(counts) + self.measurement_shot * counts["measurements"]
        minimum = self.debiased_minimum if debiased and shots >= DEBIASING_SHOTS else 0.0
        return max(self.program_minimum, minimum, self.program + shots * per_shot)
