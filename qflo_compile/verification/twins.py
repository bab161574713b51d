"""Check a noise-estimation circuit at any width: it has its program's two-qubit gates, and a known outcome.

Such a circuit (a twin, after the flag) never entangles its qubits, so it is run with one small vector for each wire.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qflo_compile.compiler.targets.gates import CZ
from qflo_compile.compiler.targets.native import NativeCircuit
from qflo_compile.simulation.gate_blocks import tolerance
from qflo_compile.simulation.gate_matrices import native_gates
from qflo_compile.verification.checks import Mismatch


def check_outcome(twin: NativeCircuit, outcome: str, physical: Sequence[int]) -> None:
    """Require that a twin gives this outcome with certainty. ``physical`` names the wires in messages."""
    states, allowed = [np.array([1, 0j])] * twin.qubits, tolerance(len(twin.gates))
    for position, (a, b, matrix) in enumerate(native_gates(twin.gates, twin.target.turn), 1):
        if a == b:
            states[a] = matrix @ states[a]
            continue
        left, sizes, right = np.linalg.svd((matrix @ np.outer(states[a], states[b]).ravel()).reshape(2, 2))
        if not sizes[1] <= allowed:
            raise Mismatch(f"gate {position:,} entangles qubits {physical[a]} and {physical[b]}")
        states[a], states[b] = left[:, 0], right[0]
    if len(twin.measured) != len(outcome):
        raise Mismatch(f"it measures {len(twin.measured)} bits, not {len(outcome)}")
    for bit, wire in enumerate(twin.measured.tolist()):
        if not (wrong := abs(states[wire][1 - int(outcome[bit])])) <= allowed:
            raise Mismatch(f"bit {bit} should be {outcome[bit]}, and is not with probability {wrong**2:.2g}")


def check_likeness(twin: NativeCircuit, program: NativeCircuit) -> None:
    """Require the same measured qubits and, on each wire, the same two-qubit gates in order, up to an angle's sign."""
    if twin.measured.tolist() != program.measured.tolist():
        raise Mismatch("it measures other qubits than its program")
    found, wanted = _two_qubit_gates(twin), _two_qubit_gates(program)
    if found.shape != wanted.shape or not np.allclose(found, wanted, rtol=1e-12, atol=1e-14):
        raise Mismatch(f"its {len(found) // 2:,} two-qubit gates are not the {len(wanted) // 2:,} of its program")


def _two_qubit_gates(circuit: NativeCircuit) -> np.ndarray:
    """List (wire, other wire, size of the angle) wire by wire, as formats with moments reorder unrelated gates."""
    gates = circuit.gates[circuit.gates["operation"] >= CZ]
    a, b, sizes = gates["a"], gates["b"], np.abs(gates["angles"][:, 0])
    rows = np.column_stack([a, b, sizes, b, a, sizes]).reshape(-1, 3)
    return np.asarray(rows[np.argsort(rows[:, 0], kind="stable")])
