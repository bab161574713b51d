"""The circuit between synthesis and lowering: gates that belong to no vendor, in one array."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# The kinds of gate. P is the letter with code `p` on wire `a`, and Q the letter with code `q` on wire `b`.
ROTATION = 0  # exp(−i·angle·P)
QUARTER_TURNS = 1  # exp(−i·turns·(π/4)·P) for turns 1, 2 or 3: a one-qubit Clifford gate, held exactly
ENTANGLER = 2  # (1 + P + Q − PQ)/2, which is CZ for P = Q = Z and CNOT for P = Z, Q = X
PAIR_ROTATION = 3  # exp(−i·angle·PQ), only for targets with an arbitrary-angle entangler

GATE = np.dtype(
    [("kind", "u1"), ("p", "u1"), ("q", "u1"), ("turns", "u1"), ("a", "i4"), ("b", "i4"), ("angle", "f8")], align=True
)


@dataclass(frozen=True, eq=False)
class Circuit:
    """Gates on wires 0..qubits−1, first gate first, up to global phase. Logical qubit i starts on wire i.

    Attributes:
        qubits: The number of wires.
        gates: An array of dtype ``GATE``.
        measured: Classical bit k is a Z measurement of wire ``measured[k]`` at the end. A circuit that measures
            starts from |0…0⟩ and holds its own state preparation; one that does not is a whole unitary.
        final_wires: For a whole unitary, logical qubit i ends on wire ``final_wires[i]``.
    """

    qubits: int
    gates: NDArray[np.void]
    measured: NDArray[np.int32]
    final_wires: NDArray[np.int32]
