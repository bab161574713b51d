"""A circuit of a target's own gates, and its counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.jit import kernel
from qflo_compile.compiler.targets.gates import CZ, OPERATIONS
from qflo_compile.compiler.targets.target import Target


@dataclass(frozen=True, eq=False)
class NativeCircuit:
    """What a program says, on wires 0..qubits−1. Wire i is the qubit ``placement.physical[i]``.

    Attributes:
        target: Whose gates these are, and so the unit of their angles.
        qubits: The number of wires.
        gates: An array of dtype ``targets.gates.NATIVE``, first gate first.
        measured: Classical bit k is a Z measurement of wire ``measured[k]`` at the end.
    """

    target: Target
    qubits: int
    gates: NDArray[np.void]
    measured: NDArray[np.int32]

    def counts(self, *, text_bytes: int) -> dict[str, int]:
        """Count the gates of a program of this size. Depths and gates leave measurements out."""
        tally = np.zeros(OPERATIONS, np.int64)
        depth, two_qubit_depth = _tally(self.gates, tally, np.zeros((self.qubits, 2), np.int64))
        by_operation = tally.tolist()
        counts = {
            "depth": depth,
            "two_qubit_depth": two_qubit_depth,
            "gates": len(self.gates),
            "two_qubit_gates": sum(by_operation[CZ:]),
            "measurements": len(self.measured),
            "bytes": text_bytes,
        }
        for gate in self.target.gates:
            counts["gate:" + gate.name] = by_operation[gate.operation]
        return counts


@kernel
def _tally(gates: NDArray[np.void], tally: NDArray[np.int64], depths: NDArray[np.int64]) -> tuple[int, int]:
    """Count each operation, and return the depth and the two-qubit depth."""
    deepest = deepest_two_qubit = 0
    for index in range(len(gates)):
        gate = gates[index]
        tally[gate.operation] += 1
        depth = max(depths[gate.a, 0], depths[gate.b, 0]) + 1
        two_qubit_depth = max(depths[gate.a, 1], depths[gate.b, 1]) + (gate.operation >= CZ)
        depths[gate.a, 0] = depths[gate.b, 0] = depth
        depths[gate.a, 1] = depths[gate.b, 1] = two_qubit_depth
        deepest, deepest_two_qubit = max(deepest, depth), max(deepest_two_qubit, two_qubit_depth)
    return deepest, deepest_two_qubit
