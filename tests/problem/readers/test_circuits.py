"""Preparation circuits, against the unitaries that Cirq and Qiskit give them."""

import cirq
import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.library import efficient_su2, get_standard_gate_name_mapping
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Statevector, random_statevector, random_unitary

from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.problem import read_problem
from qflo_compile.problem.readers.states.gates import GATES
from tests.reference import distance_up_to_phase, rotations_matrix

A, B, C = QUBITS = cirq.LineQubit.range(3)
QASM3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q;\n'


def preparation(circuit, qubits=3):
    return read_problem(f"1 {'X' * qubits}", time=1, observable="Z0", state=circuit).state.preparation


def assert_prepares(circuit, unitary):
    qubits = len(unitary).bit_length() - 1
    assert distance_up_to_phase(rotations_matrix(preparation(circuit, qubits)), unitary) < 1e-10


def qiskit_unitary(circuit):
    return Operator(circuit).reverse_qargs().data


@pytest.mark.parametrize(
    "operation",
    [
        *(gate(B) ** power for gate in (cirq.X, cirq.Y, cirq.Z, cirq.H) for power in (1, 0.3)),
        *(gate(C, A) ** power for gate in (cirq.CX, cirq.CZ, cirq.YY, cirq.SWAP, cirq.ISWAP) for power in (1, -0.3)),
        *(gate(C, A, B) for gate in (cirq.CCX, cirq.CCZ**0.3, cirq.CSWAP, cirq.QuantumFourierTransformGate(3))),
        cirq.PhasedXZGate(x_exponent=1, z_exponent=0.2, axis_phase_exponent=0.7)(A),
        cirq.givens(0.3)(B, C),
        cirq.FSimGate(0.3, 0.9)(B, A).with_tags("tag"),
        cirq.rz(0.4)(A).controlled_by(C, control_values=[0]),
        cirq.ry(0.4)(A).controlled_by(C, B),
        cirq.X(A) * cirq.Y(C),
        cirq.PauliStringPhasor(-cirq.X(C) * cirq.Y(A), exponent_neg=0.3, exponent_pos=0.1),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(A), cirq.CX(A, B))).with_qubits(C, A).repeat(-2),
        cirq.global_phase_operation(1j),
        *(cirq.MatrixGate(cirq.testing.random_unitary(2**n, random_state=n))(*QUBITS[::-1][:n]) for n in (1, 2, 3)),
    ],
    ids=lambda operation: type(operation.gate).__name__,
)
def test_cirq_operations(operation):
    circuit = cirq.Circuit(operation)
    assert_prepares(circuit, circuit.unitary(QUBITS))


def test_an_idle_qubit_of_a_pauli_rotation_stays_idle():
    phasor = cirq.PauliStringPhasor(cirq.Z(B) * 1, qubits=[A, B], exponent_neg=0.6 / np.pi)
    assert preparation(cirq.Circuit(phasor)).pairs() == [("IZI", pytest.approx(0.3))]


def test_clifford_gates_have_exact_angles_and_one_two_qubit_rotation():
    quarter = np.pi / 4
    for circuit in (cirq.Circuit(cirq.CZ(A, B)), QASM3 + "cz q[0], q[1];"):
        assert sorted(preparation(circuit).pairs()) == [("IZI", quarter), ("ZII", quarter), ("ZZI", -quarter)]
    gates = [cirq.H(A), cirq.S(B), cirq.rx(3 * np.pi / 2)(C), cirq.CX(A, C), cirq.SWAP(A, B), cirq.ISWAP(B, C)]
    for circuit in (cirq.Circuit(gates), cirq.qasm(cirq.Circuit(gates))):
        assert set(preparation(circuit).angles) <= {k * quarter for k in range(-8, 9)}


def test_small_angles_are_kept():
    for circuit in (cirq.Circuit(cirq.rz(2e-15)(A)), QASM3 + "rz(2e-15) q[0];"):
        assert preparation(circuit).angles == pytest.approx([1e-15], abs=0)


@pytest.mark.parametrize("name", sorted(GATES.keys() - {"gphase", "u0"}))
def test_each_qasm_gate_is_qiskits(name):
    aliases = {"U": "u", "CX": "cx", "phase": "p", "cphase": "cp"}
    angles, qubits = [0.3, -1.1, 0.7, 0.2][: GATES[name].parameters], GATES[name].qubits
    call = f"({', '.join(map(str, angles))}) {', '.join(f'q[{k}]' for k in reversed(range(qubits)))};".removeprefix(
        "()"
    )
    header = f'OPENQASM 2.0; include "qelib1.inc"; qreg q[{qubits}]; '
    reference = qasm2.loads(
        header + aliases.get(name, name) + call, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS
    )
    assert_prepares(header + name + call, qiskit_unitary(reference))


@pytest.mark.parametrize("writer", [qasm2, qasm3])
def test_what_qiskit_writes(tmp_path, writer):
    circuit = random_circuit(4, 6, seed=3)
    circuit.barrier()
    for name in ("ecr", "iswap", "dcx", "rccx", "cs"):
        gate = get_standard_gate_name_mapping()[name]
        circuit.append(gate, range(gate.num_qubits))
    (path := tmp_path / "state.qasm").write_text(writer.dumps(circuit), encoding="utf-16")
    assert_prepares(str(path), qiskit_unitary(circuit))


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_what_cirq_writes(version):
    circuit = cirq.testing.random_circuit(QUBITS, 8, 0.9, random_state=2)
    assert_prepares(circuit.to_qasm(version=version, precision=15), circuit.unitary(QUBITS))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_qasm3_modifiers_definitions_and_registers():
    text = (
        'OPENQASM 3.0; include "stdgates.inc"; qubit a; qubit[2] b; bit[1] c;'
        "gate g(t) x, y { gphase(t); sx x; ry(-t / 2) y; swap x, y; }"
        "h b; cx a, b; ctrl @ g(0.3) b[1], a, b[0]; negctrl @ inv @ h a, b[0]; pow(-3) @ t b[1];"
        "ctrl(2) @ rz(τ / 7) a, b[0], b[1]; ctrl @ gphase(0.4) a;"
    )
    assert_prepares(text, qiskit_unitary(qasm3.loads(text)))


def test_qasm_expressions_physical_qubits_and_a_first_reset():
    assert preparation("OPENQASM 2.0; qreg q[3]; reset q; rx(2*3^2 + ln(1)) q[2];").pairs() == [("IIX", 9.0)]
    assert preparation("const float t = sqrt(4); ry(t) $1;").pairs() == [("IYI", 1.0)]


DOUBLING = "gate g0 a { x a; }" + "".join(f"gate g{k + 1} a {{ g{k} a; g{k} a; }}" for k in range(50))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bit[3] c; c = measure q; x q[1];", "only after its last gate"),
        ("bit c = measure q[0]; if (c) x q[1];", "only gates"),
        ("#pragma braket unitary([[0, 1], [1, 0]]) q[0]", "pragma"),
        ('include "mine.inc";', "mine.inc"),
        ("xx(0.1) q[0], q[1];", "not standard"),
        ("x q[0]; reset q[0];", "reset"),
        ("foo q[0];", "'foo' is not standard"),
        ("x q[3];", r"no q\[3\]"),
        ("x r[0];", "no qubits called"),
        ("x q[0:1];", "expected a number"),
        ("cx q[0], q[0];", "twice"),
        ("cx q[0];", "takes 0 angles and 2 qubits"),
        ("rx(theta) q[0];", "theta"),
        ("rx(1/0) q[0];", "no finite"),
        ("rx(9**9**9) q[0];", "no finite"),
        ("input float t;", "only gates"),
        ("for int k in [0:1] { x q[k]; }", "only gates"),
        ("pow(0.5) @ x q[0];", "whole numbers"),
        ("ctrl @ U(1, 2, 3) q[0], q[1];", "use cu"),
        ("x q[0] x q[1];", "not valid OpenQASM"),
        ("x q[0]; ?", "not valid OpenQASM"),
        ("qubit[99999999999] r;", "1 to 100,000"),
        ("pow(1e12) @ x q[0];", "limit"),
        ("gate g a { g a; } g q[0];", "limit"),
        (DOUBLING + "g50 q[0];", "limit"),
    ],
    ids=lambda value: value[:30],
)
def test_wrong_qasm_names_its_line(line, message):
    with pytest.raises(InputError, match=f"line 4: .*{message}"):
        preparation(QASM3 + line)


@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        (cirq.Circuit(cirq.measure(A), cirq.X(A)), "must be unitary"),
        (cirq.Circuit(cirq.depolarize(0.1)(A)), "must be unitary"),
        (cirq.Circuit(cirq.X(A), cirq.reset(A)), "must be unitary"),
        (cirq.Circuit(cirq.rx(sympy.Symbol("t"))(A)), "free parameters t"),
        (efficient_su2(3), "unbound parameters"),
        ("OPENQASM 2.0; qreg q[2];", "does not fit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_circuits_that_are_refused(circuit, message):
    with pytest.raises(InputError, match=message):
        preparation(circuit)


def test_a_qiskit_circuit_prepares_its_own_state():
    circuit = QuantumCircuit(3)
    circuit.initialize(random_statevector(4, seed=1), [2, 0])
    circuit.unitary(random_unitary(4, seed=2), [0, 1])
    circuit.ryy(0.3, 1, 2)
    circuit.swap(0, 2)
    expected = Statevector(circuit).reverse_qargs().data
    circuit.measure_all()
    assert abs(np.vdot(expected, rotations_matrix(preparation(circuit, 3))[:, 0])) == pytest.approx(1, abs=1e-12)
