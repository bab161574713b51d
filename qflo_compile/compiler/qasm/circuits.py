"""A program's native gates as a circuit of Qiskit, Cirq or Braket, built from arrays: their parsers are far slower.

A gate that a library lacks becomes its one gate that does the same up to global phase.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from qflo_compile.base.errors import import_extra
from qflo_compile.compiler.targets.gates import CZ, ECR, GPI, GPI2, PAULI_X, PHASED_XZ, PRX, RX, RY, RZ, SQRT_X, ZZ
from qflo_compile.compiler.targets.native import NativeCircuit

if TYPE_CHECKING:
    import cirq

Makers = Mapping[int, Callable[..., Any]]
"""For each operation, what makes a library's gate from its angles in radians."""

_Gate = tuple[int, tuple[int, ...], tuple[float, ...]]
_QUARTER = math.pi / 2
# A job's programs repeat a few gates many times, and making a library's object is most of the cost.
_KEPT_GATES = 4096


def _gates(native: NativeCircuit) -> Iterator[_Gate]:
    """Return each gate's operation, wires and angles in radians."""
    gates, used = native.gates, {gate.operation: len(gate.angles) for gate in native.target.gates}
    radians = gates["angles"] * (2 * math.pi / native.target.turn)
    columns = (gates["operation"], gates["a"], gates["b"], radians)
    for operation, a, b, angles in zip(*(column.tolist() for column in columns), strict=True):
        yield operation, (a, b) if operation >= CZ else (a,), tuple(angles[: used[operation]])


def _euler_angles(theta: float, zeta: float, phi: float) -> tuple[float, float, float]:
    """Return ``PHASED_XZ`` as the angles of OpenQASM's U."""
    return theta, zeta + phi - _QUARTER, _QUARTER - phi


def qiskit_circuit(native: NativeCircuit, physical: Sequence[int]) -> Any:
    """Build a ``QuantumCircuit`` with wire i on ``q[physical[i]]``, which measures into the register ``c``."""
    qiskit = import_extra("qiskit", extra="qiskit", purpose="a Qiskit circuit")
    size, physical = max(physical, default=0) + 1, tuple(physical)
    bits = [qiskit.ClassicalRegister(len(native.measured), "c")] if len(native.measured) else []
    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(size, "q"), *bits)
    instruction = _qiskit_instructions(size, physical)
    for gate in _gates(native):
        circuit._append(instruction(gate))  # Qiskit documents this as its fast way in, for checked instructions.
    for bit, wire in enumerate(native.measured.tolist()):
        circuit.measure(physical[wire], bit)
    return circuit


@lru_cache(maxsize=8)
def _qiskit_instructions(size: int, physical: tuple[int, ...]) -> Callable[[_Gate], Any]:
    from qiskit.circuit import CircuitInstruction, QuantumRegister, library

    register = QuantumRegister(size, "q")
    makers: Makers = {
        RX: library.RXGate,
        RY: library.RYGate,
        RZ: library.RZGate,
        SQRT_X: library.SXGate,
        PAULI_X: library.XGate,
        GPI: lambda phi: library.RGate(math.pi, phi),
        GPI2: lambda phi: library.RGate(_QUARTER, phi),
        PRX: library.RGate,
        PHASED_XZ: lambda *angles: library.UGate(*_euler_angles(*angles)),
        CZ: library.CZGate,
        ECR: library.ECRGate,
        ZZ: library.RZZGate,
    }

    @lru_cache(maxsize=_KEPT_GATES)
    def instruction(gate: _Gate) -> Any:
        operation, wires, angles = gate
        return CircuitInstruction(makers[operation](*angles), [register[physical[wire]] for wire in wires])

    return instruction


def cirq_circuit(native: NativeCircuit, qubits: Sequence[cirq.Qid], own_gates: Makers | None = None) -> cirq.Circuit:
    """Build a circuit with wire i on ``qubits[i]``. Its last moment measures bit k with the key ``c_k``.

    Args:
        native: The gates.
        qubits: One for each wire.
        own_gates: A vendor's own classes, in place of Cirq's.
    """
    import cirq

    makers = {**cirq_gates(), **(own_gates or {})}
    made: dict[_Gate, cirq.Operation] = {}
    moments: list[list[cirq.Operation]] = []
    depths = [0] * native.qubits
    for gate in _gates(native):
        operation, wires, angles = gate
        if gate not in made:
            made[gate] = makers[operation](*angles).on(*(qubits[wire] for wire in wires))
        depth = max(depths[wires[0]], depths[wires[-1]])
        depths[wires[0]] = depths[wires[-1]] = depth + 1
        if depth == len(moments):
            moments.append([])
        moments[depth].append(made[gate])
    if measured := native.measured.tolist():
        moments.append([cirq.measure(qubits[wire], key=f"c_{bit}") for bit, wire in enumerate(measured)])
    return cirq.Circuit.from_moments(*(cirq.Moment.from_ops(*operations) for operations in moments))


@lru_cache(maxsize=1)
def cirq_gates() -> Makers:
    """Return Cirq's gate for each operation."""
    import cirq

    def phased_x(theta: float, phi: float) -> cirq.Gate:
        return cirq.PhasedXPowGate(exponent=theta / math.pi, phase_exponent=phi / math.pi, global_shift=-0.5)

    def phased_xz(theta: float, zeta: float, phi: float) -> cirq.Gate:
        x, z, axis = theta / math.pi, zeta / math.pi, phi / math.pi
        return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)

    x, y = cirq.unitary(cirq.X), cirq.unitary(cirq.Y)
    ecr = cirq.MatrixGate((np.kron(x, np.eye(2)) - np.kron(y, x)) / math.sqrt(2), name="ECR")
    return {
        RX: cirq.rx,
        RY: cirq.ry,
        RZ: cirq.rz,
        SQRT_X: lambda: cirq.X**0.5,
        PAULI_X: lambda: cirq.X,
        GPI: lambda phi: cirq.PhasedXPowGate(phase_exponent=phi / math.pi),
        GPI2: lambda phi: phased_x(_QUARTER, phi),
        PRX: phased_x,
        PHASED_XZ: phased_xz,
        CZ: lambda: cirq.CZ,
        ECR: lambda: ecr,
        ZZ: lambda theta: cirq.ZZPowGate(exponent=theta / math.pi, global_shift=-0.5),
    }


def braket_circuit(native: NativeCircuit, physical: Sequence[int], *, verbatim: bool) -> Any:
    """Build a Braket ``Circuit`` with wire i on qubit ``physical[i]``, which measures in the order of the bits."""
    circuits = import_extra("braket.circuits", extra="braket", purpose="a Braket circuit")
    gate = circuits.Gate
    makers: Makers = {
        RX: gate.Rx,
        RY: gate.Ry,
        RZ: gate.Rz,
        SQRT_X: gate.V,
        PAULI_X: gate.X,
        GPI: gate.GPi,
        GPI2: gate.GPi2,
        PRX: gate.PRx,
        PHASED_XZ: lambda *angles: gate.U(*_euler_angles(*angles)),
        CZ: gate.CZ,
        ECR: gate.ECR,
        ZZ: gate.ZZ,
    }
    gates = list(_gates(native))
    made = {
        (operation, wires, angles): circuits.Instruction(makers[operation](*angles), [physical[each] for each in wires])
        for operation, wires, angles in set(gates)
    }
    instructions = [made[each] for each in gates]
    if verbatim and instructions:
        box = circuits.compiler_directives.StartVerbatimBox(), circuits.compiler_directives.EndVerbatimBox()
        instructions = [circuits.Instruction(box[0]), *instructions, circuits.Instruction(box[1])]
    circuit, measured = circuits.Circuit(), [physical[wire] for wire in native.measured.tolist()]
    for instruction in instructions:
        circuit.add_instruction(instruction)
    if idle := sorted(set(measured).difference(circuit.qubits)):  # Braket measures only qubits that have a gate.
        circuit.i(idle)
    return circuit.measure(measured) if measured else circuit
