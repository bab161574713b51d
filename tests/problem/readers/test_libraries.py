"""Operators made by the libraries themselves, as objects and as they print or save them, against their matrices."""

import subprocess
import sys

import cirq
import numpy as np
import openfermion
import pennylane as qml
import pytest
import sympy
from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

from qflo_compile.base.errors import InputError
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.hamiltonian import read_hamiltonian
from tests.problem.readers.samples import (
    EXAMPLES,
    EXPECTED,
    PAIRS,
    assert_same_terms,
    notes,
    read,
    refusal,
    sparse_terms,
)
from tests.reference import random_pairs, sum_matrix

RANDOM_PAIRS = [*random_pairs(np.random.default_rng(1), 4, 30), ("IIII", 0.75)]
RANDOM = PauliSum.from_pairs(RANDOM_PAIRS)


def assert_close(operator, expected, tolerance=1e-14):
    assert operator.qubits == expected.qubits
    assert_same_terms(sparse_terms(operator), sparse_terms(expected), tolerance)


def in_qiskit(pairs):
    return SparsePauliOp.from_list([(label[::-1], value) for label, value in pairs])


def in_cirq(pairs, qubits):
    return cirq.PauliSum.from_pauli_strings([cirq.DensePauliString(p, coefficient=c).on(*qubits) for p, c in pairs])


def in_pennylane(pairs, wires):
    wire_map = {wire: position for position, wire in enumerate(wires)}
    return qml.Hamiltonian([c for _, c in pairs], [qml.pauli.string_to_pauli_word(p, wire_map) for p, _ in pairs])


def test_qiskit_labels_are_read_from_the_right_whatever_the_option(tmp_path):
    for label_order in (None, "cirq", "qiskit"):
        assert read_hamiltonian(SparsePauliOp("IZZ"), label_order=label_order).pairs() == [("ZZI", 1.0)]
        assert read(tmp_path, str(SparsePauliOp("IZZ")), label_order=label_order).pairs() == [("ZZI", 1.0)]
    assert read_hamiltonian(Pauli("-XY")).pairs() == [("YX", -1.0)]


def test_qiskit_objects_and_prints(tmp_path):
    operator = in_qiskit(RANDOM_PAIRS)
    np.testing.assert_allclose(sum_matrix(RANDOM), operator.to_operator().reverse_qargs().data, atol=1e-14)
    for form in (operator, SparseObservable(operator), operator.to_sparse_list()):
        assert_close(read_hamiltonian(form), RANDOM)
    for text in (str(SparseObservable(operator)), str(operator.to_sparse_list())):
        assert_close(read(tmp_path, text), RANDOM)
    assert_close(read(tmp_path, str(operator.to_list()), label_order="qiskit"), RANDOM)
    printed = read(tmp_path, f"op = {operator}")
    assert_close(printed, RANDOM, 1e-8)
    assert "rounds coefficients" in notes(printed)
    assert "qubit 0 rightmost" in notes(printed)


def test_qiskit_idle_qubits_are_kept(tmp_path):
    observable = SparseObservable.from_list([("IIZ", 1.0)])
    assert read_hamiltonian(observable).qubits == read(tmp_path, str(observable)).qubits == 3
    assert read(tmp_path, "SparsePauliOp.from_sparse_list([('Z', [0], 1)], num_qubits=3)").qubits == 3


def test_qiskit_projectors_are_multiplied_out(tmp_path):
    observable = SparseObservable.from_list([("+0r", 0.5), ("1-l", -2.0), ("X1I", 0.25)])
    expected = SparsePauliOp.from_sparse_observable(observable).to_operator().reverse_qargs().data
    for operator in (read_hamiltonian(observable), read(tmp_path, str(observable))):
        np.testing.assert_allclose(sum_matrix(operator), expected, atol=1e-14)
    with pytest.raises(InputError, match="projectors expand"):
        read_hamiltonian(SparseObservable.from_label("0" * 100))


def test_shortened_qiskit_prints_are_refused(tmp_path):
    assert "incomplete" in refusal(tmp_path, str(SparsePauliOp(["XZ"] * 1001, np.linspace(0, 1, 1001))))
    printed = str(SparseObservable(in_qiskit(PAIRS)))
    assert "incomplete" in refusal(tmp_path, printed[: printed.rindex(" + ")] + ">")
    assert "incomplete" in refusal(tmp_path, printed[: printed.rindex(" + ")] + " + ...>")


def test_openfermion_objects_prints_and_saves(tmp_path):
    operator = openfermion.QubitOperator()
    for label, value in RANDOM_PAIRS:
        operator += openfermion.QubitOperator([(q, letter) for q, letter in enumerate(label) if letter != "I"], value)
    np.testing.assert_allclose(sum_matrix(RANDOM), openfermion.get_sparse_operator(operator).toarray(), atol=1e-14)
    for form in (operator, operator.terms, operator.terms.items(), str(operator), str(operator.terms)):
        assert_close(read_hamiltonian(form), RANDOM)
    openfermion.save_operator(operator, "plain", str(tmp_path), plain_text=True)
    assert_close(read_hamiltonian(tmp_path / "plain.data"), RANDOM)
    openfermion.save_operator(operator, "binary", str(tmp_path))
    with pytest.raises(InputError, match="plain_text=True"):
        read_hamiltonian(tmp_path / "binary.data")
    assert read_hamiltonian(openfermion.IsingOperator("Z1", 2)).pairs() == [("IZ", 2.0)]


@pytest.mark.parametrize("wires", [range(4), ["a2", "a10", "b", "c"], [0, 2, "aux", "z z"]])
def test_pennylane_objects_and_prints(tmp_path, wires):
    operator = in_pennylane(RANDOM_PAIRS, wires)
    np.testing.assert_allclose(sum_matrix(RANDOM), qml.matrix(operator, wire_order=wires), atol=1e-14)
    for form in (operator, operator.pauli_rep, qml.dot(*operator.terms())):
        assert_close(read_hamiltonian(form), RANDOM)
        assert_close(read(tmp_path, str(form)), RANDOM)
        assert_close(read(tmp_path, repr(form)), RANDOM)


def test_a_product_of_long_pennylane_sums(tmp_path):
    assert read(tmp_path, "(\n  2 * X(0)\n) @ (\n  3 * Z(1)\n)\n").pairs() == [("XZ", 6.0)]


def test_pennylane_nested_arithmetic(tmp_path):
    operator = 2 * (qml.X(0) @ (qml.Z(1) - 0.5 * qml.Y(2)) + qml.I([0, 3])) - qml.s_prod(3, qml.Z(2)) @ qml.X(1)
    trainable = qml.Hamiltonian(qml.numpy.array([0.5, -0.2]), [qml.X(3), qml.I()])
    for each in (operator, trainable):
        for form in (each, str(each), repr(each)):
            np.testing.assert_allclose(sum_matrix(read_hamiltonian(form)), qml.matrix(each, range(4)), atol=1e-14)
    assert read_hamiltonian(qml.pauli.PauliWord({1: "Y"})).pairs() == [("IY", 1.0)]


def test_old_pennylane_print_with_wire_labels(tmp_path):
    assert read(tmp_path, "  (-1.5) [Ia]\n+ (0.5) [Xa Yb]\n+ (-0.25) [Zc]\n+ (2e-05) [Za Xc]") == EXPECTED


@pytest.mark.parametrize(
    "qubits",
    [
        cirq.LineQubit.range(4),
        [cirq.GridQubit(*place) for place in ((-1, 5), (0, 2), (0, 10), (1, 0))],
        [cirq.NamedQubit(name) for name in ("a2", "a10", "b", "c")],
        cirq.LineQubit.range(-2, 2),
        [cirq.GridQubit(0, 0), cirq.LineQubit(1), cirq.LineQubit(7), cirq.NamedQubit("a")],
    ],
)
def test_cirq_objects_prints_and_json(tmp_path, qubits):
    operator = in_cirq(RANDOM_PAIRS, qubits)
    np.testing.assert_allclose(sum_matrix(RANDOM), operator.matrix(), atol=1e-14)
    assert_close(read_hamiltonian(operator), RANDOM)
    for text in (cirq.to_json(operator), repr(operator), f"{operator:.17g}"):
        assert_close(read(tmp_path, text), RANDOM)
    printed = read(tmp_path, str(operator))
    assert_close(printed, RANDOM, 5e-4)
    assert "rounds coefficients to 3 decimals" in notes(printed)


def test_cirq_strings_and_other_qubit_types(tmp_path):
    a, b = cirq.LineQubit(0), cirq.LineQubit(2)
    for string, pair in ((-cirq.X(a) * cirq.Y(b), ("XIY", -1)), (0.5 * cirq.Z(b), ("IIZ", 0.5)), (cirq.X(a), ("X", 1))):
        assert read_hamiltonian(string).pairs() == [pair]
        for text in (str(string), repr(string), cirq.to_json(string)):
            assert read(tmp_path, text).pairs() == [pair]
    assert read_hamiltonian(cirq.DensePauliString("XYZI", coefficient=-2)).pairs() == [("XYZI", -2.0)]
    qids = [cirq.LineQid(position, dimension=2) for position in (2, 10, 11)]
    assert read_hamiltonian(in_cirq(PAIRS, qids)) == EXPECTED


def test_to_cirq_gives_the_same_operator_back():
    assert read_hamiltonian(RANDOM.to_cirq()) == RANDOM


def test_plain_containers():
    labels, values = zip(*PAIRS, strict=True)
    forms = [PAIRS, dict(PAIRS), zip(labels, values, strict=True), (np.array(values), np.array(labels))]
    forms += [{label: np.float64(value) for label, value in PAIRS}, [(dict(enumerate(p)), c) for p, c in PAIRS]]
    assert [read_hamiltonian(form) == EXPECTED for form in forms] == [True] * len(forms)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (SparsePauliOp(["X", "Z"], [1, 1j]), "term 2: the operator is not Hermitian"),
        (SparsePauliOp(["X"], [np.nan]), "NaN"),
        (Pauli("iX"), "not Hermitian"),
        (openfermion.QubitOperator("X0", sympy.Symbol("t")), "not a number"),
        (openfermion.QubitOperator(), "no terms"),
        (openfermion.QubitOperator("X99999999999"), "limit"),
        (openfermion.BosonOperator("0^ 0"), "cannot be read from a BosonOperator"),
        (qml.Hermitian(np.eye(2), 0), "pauli_decompose"),
        (cirq.X(cirq.LineQubit(10**12)), "limit"),
        (cirq.X(cirq.LineQubit(0)) + cirq.X(cirq.NamedQubit("0")), "print alike"),
        (np.eye(3), "2ⁿ by 2ⁿ"),
        (["XX", "ZZ"], "no coefficients"),
        ([("XX", None)], "no coefficient"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_objects_that_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_hamiltonian(source)


def test_reading_small_files_imports_no_heavy_library():
    script = (
        "import sys; from qflo_compile.problem.readers.problem import read_problem;"
        "[read_problem(h, time=1, observable={'Z0': 1}) for h in (sys.argv[1], '1 X0', 'hubbard:1x2')];"
        "print(*(name for name in sys.argv[2:] if name in sys.modules))"
    )
    heavy = ["numba", "cirq", "scipy", "h5py", "openqasm3", "qiskit", "openfermion", "pennylane", "networkx"]
    command = [sys.executable, "-c", script, str(EXAMPLES / "h2.fcidump"), *heavy]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.split() == []
