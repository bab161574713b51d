"""Simulate a program's text as Cirq understands it, and compare it with its trajectory applied rotation by rotation.

Qubit or wire q is bit q of an amplitude's position.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qflo_compile.compiler.pipeline import Compiler, Experiment
from qflo_compile.compiler.qasm.to_cirq import program_to_cirq
from qflo_compile.problem.rotations import Rotations
from qflo_compile.simulation.gate_blocks import Gate, tolerance, two_qubit_blocks
from qflo_compile.simulation.pauli_action import rotated
from qflo_compile.verification.amplitudes import State, final_state
from qflo_compile.verification.checks import Mismatch
from qflo_compile.verification.forms import all_rotations
from qflo_compile.verification.products import Rotation, masks, turns_to_z

if TYPE_CHECKING:
    import cirq

_KETS = {"0": (1, 0), "1": (0, 1), "+": (1, 1), "-": (1, -1), "r": (1, 1j), "l": (1, -1j)}


def check_simulation(
    text: bytes, compiler: Compiler, trajectory: Rotations, experiment: Experiment, final_wires: Sequence[int] | None
) -> None:
    """Require the trajectory's joint distribution of the bits and, given each qubit's last wire, its whole state."""
    circuit = program_to_cirq(text, compiler.target, compiler.placement, compiler.format)
    gates, measured = _gates_and_bits(circuit, compiler.placement.physical)
    bits = masks(experiment.bits)
    keys = [f"c_{bit}" for bit in range(len(bits))]
    if set(measured) != set(keys):
        raise Mismatch(f"Cirq reads the measurements {sorted(measured)}, not {keys}")
    found = final_state(*two_qubit_blocks(gates, trajectory.qubits))
    rotations = [*all_rotations(trajectory, experiment), *turns_to_z(bits)]
    expected = _rotated(_product_state(experiment.state.product), rotations)

    allowed = tolerance(len(gates))
    difference = _distribution(found, [1 << measured[key] for key in keys])
    difference -= _distribution(expected, [x | z for x, z in bits])
    if not (distance := np.abs(difference).sum() / 2) <= allowed:
        raise Mismatch(f"the distribution of its bits is {distance:.2g} from its trajectory's, in total variation")
    if final_wires is not None:
        by_qubit = found.reshape([2] * len(final_wires), order="F").transpose(final_wires).reshape(-1, order="F")
        phase = np.exp(1j * np.angle(np.vdot(expected, by_qubit)))
        if not (distance := np.linalg.norm(by_qubit - phase * expected)) <= allowed:
            raise Mismatch(f"its final state is {distance:.2g} from its trajectory's")


def _gates_and_bits(circuit: cirq.Circuit, physical: Sequence[int]) -> tuple[list[Gate], dict[str, int]]:
    """Return each gate with the matrix that Cirq has for it, and the wire of each measurement key."""
    import cirq

    wire_of = {cirq.LineQubit(qubit): wire for wire, qubit in enumerate(physical)}
    gates, measured = [], {}
    for operation in circuit.all_operations():
        wires = [wire_of[qubit] for qubit in operation.qubits]
        if isinstance(operation.gate, cirq.MeasurementGate):
            measured[operation.gate.key] = wires[0]
        else:
            gates.append((wires[0], wires[-1], cirq.unitary(operation)))
    return gates, measured


def _product_state(product: str) -> State:
    state = np.ones(1, np.complex128)
    for symbol in product:
        state = np.concatenate([amplitude * state for amplitude in _KETS[symbol]])
    return np.asarray(state / np.linalg.norm(state))


def _rotated(state: State, rotations: Sequence[Rotation]) -> State:
    xs, zs = (np.array([rotation[part] for rotation in rotations], np.int64) for part in range(2))
    return rotated(state, xs, zs, np.array([rotation.angle for rotation in rotations], np.float64))


def _distribution(state: State, supports: Sequence[int]) -> NDArray[np.float64]:
    """Return the joint distribution of the parities of some sets of qubits."""
    positions = np.arange(len(state))
    outcomes = np.zeros_like(positions)
    for support in supports:
        outcomes = 2 * outcomes + _parities(positions, support)
    return np.bincount(outcomes, np.abs(state) ** 2, 2 ** len(supports)).astype(np.float64)


def _parities(positions: NDArray[np.int64], mask: int) -> NDArray[np.uint8]:
    return np.bitwise_count(positions & mask) & np.uint8(1)
