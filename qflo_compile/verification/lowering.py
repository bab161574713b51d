"""From a synthesised circuit to the written text, checked block by block at any width.

Fusing, carrying phases and resynthesising blocks all leave the text, after each two-qubit block, equal to the
circuit times one one-qubit unitary on each wire: its *residual*. Follow the residuals from the start, and require
that each block leaves them a product and that at the end they cannot be seen.
"""

from __future__ import annotations

import cmath
from collections import deque
from collections.abc import Sequence

from qflo_compile.compiler.passes.circuit import Circuit
from qflo_compile.compiler.targets.native import NativeCircuit
from qflo_compile.simulation.gate_blocks import (
    IDENTITY,
    Matrix,
    TwoQubitBlock,
    factorise,
    tensor,
    tolerance,
    two_qubit_blocks,
)
from qflo_compile.simulation.gate_matrices import native_gates, synthesised_gates
from qflo_compile.verification.checks import Mismatch


def check_lowering(circuit: Circuit, written: NativeCircuit, physical: Sequence[int], *, full_unitary: bool) -> float:
    """Require that a program is the circuit, but for phases before measurement and last gates on unmeasured qubits.

    With ``full_unitary`` not even those may differ. ``physical`` names the wires in messages. Give the global
    phase by which a whole unitary is ahead of the circuit.
    """
    measured = circuit.measured.tolist()
    if written.measured.tolist() != measured:
        found, wanted = ([physical[wire] for wire in wires] for wires in (written.measured, measured))
        raise Mismatch(f"its bits measure qubits {found}, not {wanted}")
    blocks, ends = two_qubit_blocks(native_gates(written.gates, written.target.turn), circuit.qubits)
    expected_blocks, expected_ends = two_qubit_blocks(synthesised_gates(circuit.gates), circuit.qubits)
    allowed = tolerance(len(written.gates))
    residuals = _residuals(blocks, expected_blocks, physical, allowed)
    phase = 0.0
    for wire in range(circuit.qubits) if full_unitary else measured:
        residual = ends[wire] @ residuals[wire] @ expected_ends[wire].conj().T
        error = max(abs(residual[0, 1]), abs(residual[0, 0] - residual[1, 1]) / 2 if full_unitary else 0)
        if not error <= allowed:
            raise Mismatch(f"it differs from its trajectory by {error:.2g} on qubit {physical[wire]} at the end")
        phase += cmath.phase(residual[0, 0])
    return phase


def _residuals(
    blocks: list[TwoQubitBlock], expected: list[TwoQubitBlock], physical: Sequence[int], allowed: float
) -> list[Matrix]:
    waiting: list[deque[TwoQubitBlock]] = [deque() for _ in physical]
    for block in expected:
        waiting[block.a].append(block)
        waiting[block.b].append(block)
    residuals = [IDENTITY] * len(physical)
    for block in blocks:
        a, b = block.a, block.b
        match, other = (waiting[wire].popleft() if waiting[wire] else None for wire in (a, b))
        if match is None or match is not other:
            raise Mismatch(f"its trajectory has no counterpart to {_named(block, physical)}")
        residual = block.matrix.dot(tensor(residuals[a], residuals[b])).dot(match.matrix.conj().T)
        residuals[a], residuals[b], error = factorise(residual)
        if not error <= allowed:
            raise Mismatch(f"it differs from its trajectory by {error:.2g} at or before {_named(block, physical)}")
    if missing := next((queue[0] for queue in waiting if queue), None):
        raise Mismatch(f"it lacks a last two-qubit gate on qubits {physical[missing.a]} and {physical[missing.b]}")
    return residuals


def _named(block: TwoQubitBlock, physical: Sequence[int]) -> str:
    return f"the block on qubits {physical[block.a]} and {physical[block.b]} that starts at gate {block.start:,}"
