"""Circuits built from arrays, against dense matrices and against each library's own parser of the text."""

import cirq
import numpy as np
import pytest
from braket.circuits import Circuit
from qiskit import qasm3
from qiskit.quantum_info import Operator

from qflo_compile.compiler.qasm.program import build_program
from qflo_compile.compiler.qasm.to_cirq import program_to_cirq
from qflo_compile.compiler.targets.registry import TARGETS
from tests.compiler.targets.circuits import BENT, circuit_of, every_format, random_circuit, rotation
from tests.reference import circuit_matrix, distance_up_to_phase

LINE = [cirq.LineQubit(qubit) for qubit in BENT.physical]


def busy_program(target, format="qasm3", measured=()):
    drawn = random_circuit(np.random.default_rng(3), target, 14).gates.tolist()
    circuit = circuit_of(3, [*(rotation("Y", wire, 0.4 + wire) for wire in range(3)), *drawn], measured)
    program = build_program(circuit, target, BENT, format)
    assert program.two_qubit_count
    return circuit, program


@every_format
def test_every_library_gets_the_programs_unitary(target, format):
    circuit, program = busy_program(target, format)
    by_wire = np.argsort(np.argsort(BENT.physical)).tolist()  # Braket orders the qubits by their numbers.
    braket = program.to_braket().to_unitary().reshape((2,) * 6).transpose(by_wire + [3 + axis for axis in by_wire])
    qiskit = Operator(program.to_qiskit(compact=True)).reverse_qargs().data
    for matrix in (program.to_cirq().unitary(LINE), qiskit, braket.reshape(8, 8)):
        assert distance_up_to_phase(matrix, circuit_matrix(circuit)) < 1e-12


@pytest.mark.parametrize("name", ["generic", "ibm-heron", "ibm-heron-fractional", "ibm-eagle"])
def test_qiskit_loads_the_same_instructions_from_the_text(name):
    def listed(circuit):
        return [
            (each.name, each.params, [circuit.find_bit(bit).index for bit in (*each.qubits, *each.clbits)])
            for each in circuit.data
        ]

    _, program = busy_program(TARGETS[name], measured=(2, 0))
    ours, theirs = program.to_qiskit(), qasm3.loads(program.qasm)
    assert listed(ours) == listed(theirs)
    assert (ours.qregs, ours.cregs) == (theirs.qregs, theirs.cregs)


@pytest.mark.parametrize("name", ["braket-ionq", "braket-rigetti", "braket-iqm"])
def test_braket_loads_the_same_instructions_from_the_text(name):
    _, program = busy_program(TARGETS[name], measured=(2, 0))
    assert program.to_braket().to_ir("OPENQASM").source == Circuit.from_ir(program.qasm).to_ir("OPENQASM").source


@every_format
def test_cirq_measures_as_its_reading_of_the_text_does(target, format):
    _, program = busy_program(target, format, measured=(2, 0))
    ours, theirs = program.to_cirq(), program_to_cirq(program.text, target, BENT, format)
    assert set(ours[-1]) == set(filter(cirq.is_measurement, theirs.all_operations()))
    assert len(ours) == program.counts["depth"] + 1


def test_a_program_with_no_gates_still_measures():
    program = build_program(circuit_of(3, [], (1,)), TARGETS["generic"], BENT)
    assert dict(program.to_qiskit().count_ops()) == {"measure": 1}
    assert program.to_cirq().all_qubits() == set(LINE)
    assert "b[0] = measure q[1];" in program.to_braket().to_ir("OPENQASM").source


def test_changing_one_circuit_leaves_the_next_alone():
    _, program = busy_program(TARGETS["generic"])
    before, changed = program.to_qiskit(), program.to_qiskit()
    changed.data[0].operation.params[0] = 9.0
    assert program.to_qiskit() == qasm3.loads(program.qasm) == before
