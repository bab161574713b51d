"""What pytket, CUDA-Q, XACC, Qulacs, Qiskit Nature, NumPy and Braket write."""

import io
import json

import cirq
import numpy as np
import pytest
import scipy.sparse
from braket.circuits import Circuit
from pytket import Qubit
from pytket.pauli import Pauli, QubitPauliString
from pytket.utils import QubitPauliOperator
from qiskit.quantum_info import SparsePauliOp

from qflo_compile import InputError, PauliSum, read_hamiltonian, read_problem
from qflo_compile.cli import main
from qflo_compile.problem.readers.states.gates import BRAKET_GATES
from tests.problem.readers.samples import EXPECTED, ONE_ORBITAL, ONE_ORBITAL_SUM, TEXTS, notes, read, refusal
from tests.problem.readers.test_circuits import assert_prepares, preparation
from tests.reference import random_pairs, sum_matrix

SUM = PauliSum.from_pairs([("XYI", 0.5), ("IIZ", -0.25), ("III", 1.5)])
HOPPING = PauliSum.from_pairs([("XX", 0.25), ("YY", 0.25), ("IZ", 0.125), ("II", 1.875)])
NATURE = {"+_0 -_1": 0.5, "+_1 -_0": 0.5, "+_1 -_1": -0.25, "": 2.0}
NATURE_PRINT = (
    "Fermionic Operator\nnumber spin orbitals=2, number terms=4\n"
    "  0.5 * ( +_0 -_1 )\n+ (0.5+0j) * ( +_1 -_0 )\n+ -0.25 * ( +_1 -_1 )\n+ 2\n"
)


def qulacs_term(real, *factors):
    paulis = [{"name": "SinglePauliOperator", "index": index, "pauli_id": letter} for index, letter in factors]
    return {"name": "PauliOperator", "pauli_list": paulis or "", "coef": {"real": real, "imag": "0"}}


QULACS = [qulacs_term("0.5", "01", "12"), qulacs_term("-0.25", "23"), qulacs_term("1.5")]


@pytest.mark.parametrize(
    "text",
    [
        "[0.5+0j] XYI\n[-0.25+0j] IIZ\n[1.5+0j] III\n",
        "(0.5+0i) * X0Y1 + (-0.25+0i) * Z2 + (1.5+0i)",
        "(0.5,0) X0 Y1 + (-0.25,0) Z2 + (1.5,0)",
        "(1.5,0) + (0.5,-0) X0Y1I2 +\n(-0.25, 0) I0I1Z2",
        "(0.5,0) X 0 Y 1 +\n(-0.25,0) Z 2 +\n(1.5,0)\n",
        "(0.5,0) XYI\n(-0.25,0) IIZ\n(1.5,0) III\n",
        "0.5 X 0 Y 1 + -0.25 Z 2 + 1.5 ",
        json.dumps({"name": "GeneralQuantumOperator", "qubit_count": "3", "operator_list": QULACS}),
        "XYI\n(0.5+0j)\nIIZ\n(-0.25+0j)\nIII\n(1.5+0j)\n",
        "Three spins\n0.5\nX0 Y1\n\n-0.25\nZ2\n1.5\nI\n",
        "−0.25 Z2\n+ 0.5 X0 Y1\n+ 1.5\n",
        "1.5 + 0.5 X0 Y1\n- 0.25 Z2\n",
        "H = 0.5 X0 Y1\n  + 1.5\n  - 0.25 Z2\n",
        "|    | label   |   coefficient |\n|---:|:--------|--------------:|\n"
        "|  0 | XYI | 0.5 |\n|  1 | IIZ | -0.25 |\n|  2 | III | 1.5 |\n",
    ],
    ids=lambda text: text[:20],
)
def test_prints_of_a_pauli_sum(tmp_path, text):
    assert read(tmp_path, text) == SUM


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(NATURE),
        f"FermionicOp({NATURE}, num_spin_orbitals=2, )",
        NATURE_PRINT,
        '{"0^ 1": 0.5, "1^ 0": 0.5, "1^ 1": -0.25, "": 2}',
        "(0.5,0) 0^ 1 + (-0.5,0)  0 1^ + (-0.25,0) 1^ 1 + (2,0)",
        "(2,0) +\n(0.5,0) 0^ 1 +\n(0.5,0) 1^ 0 +\n(-0.25,0) 1^ 1\n",
    ],
    ids=lambda text: text[:20],
)
def test_prints_of_ladder_operators(tmp_path, text):
    assert read(tmp_path, text) == HOPPING


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (NATURE_PRINT.removesuffix("+ 2\n"), "announces 4 terms and holds 3"),
        ("Spin Operator\nspin=1/2, number spins=2, number terms=1\n  1 * ( X_0 Y_1 )", "spin operators are not read"),
        ("XYI\n0.5\nIIZ\n", "line 3: labels and coefficients take turns"),
        ("XYI\n0.5\nIIZ\nZZZ\n0.1\n0.2\n", "line 3"),
        ("- 0.5 X0\n+ 1.5\nY1\n", "line 2: the number '1.5' has no label"),
        ("(0.5,0.1) X0", "not Hermitian"),
        ("```\n1 X0\n```\n```\n1 Z0\n```\n", "several Markdown code blocks"),
        ("```\n1 X0\n", "never ends"),
    ],
    ids=lambda text: text[:20],
)
def test_wrong_prints(tmp_path, text, cause):
    assert cause in refusal(tmp_path, text)


def test_a_markdown_fence_changes_nothing(tmp_path):
    for text in TEXTS.values():
        assert read(tmp_path, f"Here it is:\n\n```python\n{text}\n```\n") == EXPECTED
    assert read(tmp_path, f"~~~\r\n{ONE_ORBITAL}~~~") == ONE_ORBITAL_SUM
    problem = read_problem("```\nising:2\n```", time=1, observable="`Z0`", state="```qasm\nqubit[2] q; x q;\n```")
    assert problem.state.preparation.strings.labels() == ["XI", "IX"]


def in_tket(*terms):
    return QubitPauliOperator({QubitPauliString(factors): value for factors, value in terms})


def test_pytket_keeps_its_qubit_numbers():
    operator = in_tket(({Qubit(0): Pauli.X, Qubit(2): Pauli.Y}, 0.5 + 1e-17j), ({Qubit(3): Pauli.Z}, -2e-7), ({}, 2))
    for form in (operator, str(operator), json.dumps(operator.to_list())):
        problem = read_problem(form, time=1, observable="Z2")
        assert problem.hamiltonian == PauliSum.from_pairs([("XIYI", 0.5), ("IIIZ", -2e-7), ("IIII", 2)])
        assert problem.observable.pairs() == [("IIZI", 1)]
    last = in_tket(({Qubit(1): Pauli.Z}, 1))
    registers = in_tket(({Qubit("a", 0): Pauli.X, Qubit(0): Pauli.X, Qubit(1): Pauli.Y}, 1))
    for hamiltonian, label in ((registers, "IIZ"), ("1 XYZ", "IZI")):
        assert read_problem(hamiltonian, time=1, observable=last).observable.pairs() == [(label, 1)]


def test_a_number_that_could_be_a_place_or_part_of_a_name_is_refused():
    named = "X('q0') @ X('q2') + Z('q3')"
    with pytest.raises(InputError, match=r"as in Z\('q3'\)"):
        read_problem(named, time=1, observable="Z2")
    assert read_problem(named, time=1, observable="Z('q2')").observable.pairs() == [("IZI", 1)]
    assert read_hamiltonian([[[[2.0, "X"]], 1]]).pairs() == [("IIX", 1)]


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def test_matrices(tmp_path):
    expected = PauliSum.from_pairs(random_pairs(np.random.default_rng(1), 3, 20))
    matrix = sum_matrix(expected)
    in_qiskit = SparsePauliOp.from_list(
        [(label[::-1], value) for label, value in [*expected.pairs(), ("III", expected.identity)]]
    )
    for operator in (
        read(tmp_path, npy(matrix)),
        read(tmp_path, npy(np.asfortranarray(matrix))),
        read(tmp_path, npy(in_qiskit.to_matrix()), label_order="qiskit"),
        read_hamiltonian(scipy.sparse.csr_array(matrix)),
        read_hamiltonian(in_qiskit.to_operator()),
    ):
        assert operator.strings == expected.strings
        np.testing.assert_allclose(sum_matrix(operator), matrix, atol=1e-14)
    assert "needs --label-order qiskit" in notes(read_hamiltonian(matrix))
    assert read(tmp_path, npy([["XZ", "0.5"], ["ZZ", "1"]])).one_norm == 1.5
    assert read(tmp_path, npy(np.array([("XZ", 0.5)], [("label", "U2"), ("coeff", float)]))).pairs() == [("XZ", 0.5)]
    for content, cause in (
        (npy(np.array([{}])), "pickled"),
        (npy(matrix)[:-8], "cut short"),
        (npy(matrix) * 2, "several arrays"),
        (npy(np.tri(2)), "not Hermitian"),
        (npy(np.ones(4)), "2ⁿ by 2ⁿ"),
    ):
        assert cause in refusal(tmp_path, content)


def test_every_braket_gate_as_braket_writes_it():
    circuit = Circuit().h(0).ry(1, 0.3).rx(2, 0.2)
    for name, gate in BRAKET_GATES.items():
        getattr(circuit, name)(*[2, 0, 1][: gate.qubits], *[0.4, 0.9][: gate.parameters])
    assert_prepares(circuit.to_ir("OPENQASM").source, circuit.to_unitary())


@pytest.mark.parametrize(
    "circuit",
    [
        'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg c[3]; x q[0]; measure q[0] -> c[0]; x q[1]; barrier q;',
        "OPENQASM 3.0; qubit[3] q; box { x q[0]; x q[1]; } bit[3] c = measure q;",
        cirq.Circuit(cirq.X.on_each(cirq.LineQubit.range(2)), cirq.measure(cirq.LineQubit.range(2))),
    ],
    ids=["2", "3", "cirq"],
)
def test_final_measurements_are_left_out_with_a_note(circuit):
    assert preparation(circuit).strings.labels() == ["XII", "IXI"]
    assert "measurements at the end" in notes(read_problem("1 XXX", time=1, observable="Z0", state=circuit).hamiltonian)


def test_a_flag_given_twice_warns(capsys):
    assert main("inspect hubbard:1x2 --mapping parity --json --json --mapping=bravyi-kitaev".split()) == 0
    assert capsys.readouterr().err == "Warning: --mapping was given 2 times; only the last, bravyi-kitaev, is used\n"
