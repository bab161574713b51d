"""The verifier's state vector, and its quick uses of the two outside parsers, against the plain ways."""

import cirq
import numpy as np
import openqasm3
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm

import qflo_compile as qflo
from qflo_compile.compiler.qasm.to_cirq import program_to_cirq
from qflo_compile.simulation.gate_blocks import TwoQubitBlock
from qflo_compile.verification.amplitudes import final_state
from qflo_compile.verification.checks import Mismatch
from qflo_compile.verification.grammar import check_grammar


@pytest.mark.parametrize(("wires", "blocks"), [(1, 0), (2, 3), (5, 2), (7, 30)])
def test_the_final_state_is_cirqs(wires, blocks):
    rng, qubits = np.random.default_rng(wires), cirq.LineQubit.range(wires)
    pairs = [sorted(rng.choice(wires, 2, replace=False).tolist()) for _ in range(blocks)]
    given = [TwoQubitBlock(a, b, cirq.testing.random_unitary(4, random_state=k), k) for k, (a, b) in enumerate(pairs)]
    ends = [cirq.testing.random_unitary(2, random_state=wire) for wire in range(wires)]
    circuit = cirq.Circuit(cirq.MatrixGate(each.matrix).on(qubits[each.a], qubits[each.b]) for each in given)
    circuit.append(cirq.MatrixGate(end).on(qubit) for end, qubit in zip(ends, qubits, strict=True))
    expected = circuit.final_state_vector(qubit_order=qubits[::-1], dtype=np.complex128)
    assert np.abs(final_state(given, ends) - expected).max() < 1e-13


def test_cirqs_parser_keeps_nothing_from_one_program_to_the_next():
    def read(program, text):
        return program_to_cirq(text, program.target, program.placement)

    defining = qflo.compile_rotations([("XYZ", 0.2)], target="ibm-eagle")
    plain = qflo.compile_rotations([("ZX", 0.1)])
    for program in (defining, plain, defining, plain):
        assert np.allclose(read(program, program.text).unitary(), circuit_from_qasm(program.qasm).unitary())
    for statement in (b"ecr q[0], q[1];\n", b"rx(0.1) q[2];\n"):
        read(defining, defining.text)
        with pytest.raises(qflo.InputError, match=f"Cirq cannot read.*line:? {len(plain.text.splitlines()) + 1}"):
            read(plain, plain.text + statement)


def test_the_grammar_check_agrees_with_the_plain_parser_on_damaged_text():
    text, rng, verdicts = qflo.compile_rotations([("XY", 0.2)]).qasm, np.random.default_rng(0), set()
    for place in rng.choice(len(text), 25, replace=False).tolist():
        damaged = text[:place] + rng.choice(["", "?", ";", "("]) + text[place + 1 :]
        try:
            openqasm3.parse(damaged)
        except openqasm3.parser.QASM3ParsingError:
            verdicts.add("refused")
            with pytest.raises(Mismatch):
                check_grammar(damaged.encode(), "qasm3", 0)
        else:
            verdicts.add("accepted")
            check_grammar(damaged.encode(), "qasm3", 0)
    assert verdicts == {"accepted", "refused"}
