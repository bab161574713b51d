"""Observables and states, and that they land on the same qubits as the Hamiltonian."""

import cirq
import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
from qiskit.quantum_info import SparsePauliOp

from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.hamiltonian import read_hamiltonian
from qflo_compile.problem.readers.problem import read_problem
from tests.problem.readers.samples import EXAMPLES, EXPECTED, PAIRS, TEXTS, notes, sparse_terms
from tests.reference import dense_value


def problem(hamiltonian=PAIRS, observable="Z0", state=None, **options):
    return read_problem(hamiltonian, time=1.0, observable=observable, state=state, **options)


def test_the_reference_problem_from_its_arguments():
    reference = problem("heisenberg:4,fields=0.3,-0.7,0.5,-0.1", "Z0", "0101")
    assert dense_value(reference) == pytest.approx(0.3357807766109, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("Z0", {"Z0": 1}),
        ("-z1", {"Z1": -1}),
        ("Z0Z1", {"Z0 Z1": 1}),
        ("ZIX", {"Z0 X2": 1}),
        ("0.5 Z0 Z1 - X2", {"Z0 Z1": 0.5, "X2": -1}),
        ("Z0 + 0.5 Z1 + 2", {"Z0": 1, "Z1": 0.5, "": 2}),
        ("0.5 - 0.5*Z2", {"Z2": -0.5, "": 0.5}),
        ("Z0 -0.5", {"Z0": 1, "": -0.5}),
        ("(1 - Z0)(1 - Z1)/4", {"Z0": -0.25, "Z1": -0.25, "Z0 Z1": 0.25, "": 0.25}),
        ("ZZI\u2212IXX", {"Z0 Z1": 1, "X1 X2": -1}),
        ("[Z1]", {"Z1": 1}),
        ("Z(1) @ X(2)", {"Z1 X2": 1}),
        ("1.0 [1^ 1]", {"Z1": -0.5, "": 0.5}),
        ('{"Z2": 3}', {"Z2": 3}),
    ],
)
def test_inline_observables(text, terms):
    observable = problem(observable=text).observable
    assert (observable.qubits, sparse_terms(observable)) == (3, {"": 0} | terms)


def test_observables_take_the_forms_of_hamiltonians(tmp_path):
    for text in TEXTS.values():
        (path := tmp_path / "observable").write_text(text)
        assert problem(observable=str(path)).observable == EXPECTED
    path.write_text("Z0 Z2\n")
    assert problem(observable=path).observable.pairs() == [("ZIZ", 1.0)]


def test_a_fermionic_observable_is_mapped_on_all_the_hamiltonians_modes():
    # Under Bravyi-Kitaev, a hop between two modes also flips the higher qubits that store just one of them.
    hop = "1.0 [0^ 2] + 1.0 [2^ 0] + 1.0 [1^ 4] + 1.0 [4^ 1]"
    values = [
        dense_value(
            problem(EXAMPLES / "h4.fcidump", f"{hop} + 1.0 [0^ 4] + 1.0 [4^ 0]", "hartree-fock", mapping=mapping)
        )
        for mapping in ("jordan-wigner", "bravyi-kitaev")
    ]
    assert values[0] == pytest.approx(values[1]) and abs(values[0]) > 1e-3


def test_a_fermionic_observable_follows_the_mapping_of_a_hamiltonian_read_earlier():
    hamiltonian = read_hamiltonian("hubbard:1x2", mapping="bravyi-kitaev")
    assert problem(hamiltonian, "2 [1^ 1]").observable.pairs() == [("ZZII", -1.0)]
    with pytest.raises(InputError, match="use one mapping"):
        problem(hamiltonian, read_hamiltonian("2 [1^ 1]"))


def test_label_order_applies_to_a_dense_observable_but_never_to_the_state():
    read = problem("1.0 IIX", "IIZ", "100", label_order="qiskit")
    assert (read.hamiltonian.pairs(), read.observable.pairs()) == ([("XII", 1.0)], [("ZII", 1.0)])
    assert read.state.product == "100"
    assert "rightmost" in notes(read.observable)


def test_a_dense_observable_beside_a_qiskit_hamiltonian_needs_its_order_stated():
    hamiltonian = SparsePauliOp("IIX")
    with pytest.raises(InputError, match="either way round"):
        problem(hamiltonian, "IIZ")
    assert problem(hamiltonian, "IIZ", label_order="qiskit").observable.pairs() == [("ZII", 1.0)]
    assert problem(hamiltonian, "IIZ", label_order="cirq").observable.pairs() == [("IIZ", 1.0)]
    assert problem(hamiltonian, SparsePauliOp("IIZ")).observable.pairs() == [("ZII", 1.0)]
    assert problem(hamiltonian, "ZIZ").observable.pairs() == [("ZIZ", 1.0)]


def test_idle_qubits_are_added_by_a_zero_term_and_never_by_a_longer_state():
    with pytest.raises(InputError, match="add the term 0 Z1"):
        problem("1.0 Z0", "X1", "0+")
    read = problem("1.0 Z0 + 0 Z1", "X1", "0+")
    assert (read.hamiltonian.pairs(), read.observable.pairs()) == ([("ZI", 1.0)], [("IX", 1.0)])


@pytest.mark.parametrize(
    ("state", "product"),
    [(None, "000"), ("+-r", "+-r"), ("|1 0 L>", "10l"), ("\u221201", "-01"), (np.array([1, 1, 0]), "110")],
)
def test_product_states(state, product):
    assert problem(state=state).state.product == product


def test_a_lone_minus_is_a_state_and_not_standard_input():
    assert problem("1.0 Z0", state="-").state.product == "-"


def test_grid_qubits_keep_their_places_in_observable_and_circuit():
    a, b, c = cirq.GridQubit(0, 1), cirq.GridQubit(0, 10), cirq.GridQubit(1, 0)
    hamiltonian = 0.7 * cirq.X(c) * cirq.Y(b) + 0.4 * cirq.Z(a) * cirq.X(b) - 0.3 * cirq.Y(c)
    observable, circuit = cirq.Z(c) + 0.5 * cirq.X(b), cirq.Circuit(cirq.ry(0.4)(c), cirq.CX(c, b))
    start = circuit.final_state_vector(qubit_order=[a, b, c], dtype=np.complex128)
    final = scipy.linalg.expm(-1j * hamiltonian.matrix([a, b, c])) @ start
    expected = np.vdot(final, observable.matrix([a, b, c]) @ final).real
    for forms in (
        (hamiltonian, observable),
        (cirq.to_json(hamiltonian), str(observable)),
        (read_hamiltonian(hamiltonian), read_hamiltonian(observable)),
        (hamiltonian, "Z2 + 0.5 X1"),
    ):
        assert dense_value(problem(*forms, circuit)) == pytest.approx(expected)


def test_wire_labels_keep_their_places_in_the_observable():
    hamiltonian = qml.X("b") @ qml.X(5) + qml.Z("a")
    assert problem(hamiltonian, qml.Z("b")).observable.pairs() == [("IIZ", 1.0)]
    assert problem(hamiltonian, qml.Z(5)).observable.pairs() == [("ZII", 1.0)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"observable": "Z3"}, "acts on qubit 3"),
        ({"observable": "ZI"}, "observable does not fit"),
        ({"observable": "ZIII"}, "observable does not fit"),
        ({"observable": "Z0 X0"}, "twice"),
        ({"observable": "1j Z0"}, "not Hermitian"),
        ({"observable": "2 I"}, "nothing to measure"),
        ({"observable": ""}, "no terms"),
        ({"observable": "Q0"}, "no such file.*a sum such as"),
        ({"observable": qml.Z("a")}, "numbered from 0"),
        ({"hamiltonian": "1 X0", "observable": "Z1"}, "add the term 0 Z1"),
        ({"hamiltonian": qml.X("a") @ qml.X("b"), "observable": qml.Z("c")}, "qubit c, but .* are a, b"),
        ({"hamiltonian": qml.X("a") @ qml.X(5), "observable": qml.Z(0)}, "qubit 0, but"),
        ({"hamiltonian": "-", "observable": "-"}, "not both"),
        ({"state": "01"}, "state does not fit"),
        ({"state": "0101"}, "state does not fit"),
        ({"hamiltonian": "1 X0 X1", "state": "0"}, "state does not fit"),
        ({"hamiltonian": "ising:2", "state": "000"}, "state does not fit"),
        ({"hamiltonian": EXAMPLES / "h2.fcidump", "state": "11000"}, "state does not fit"),
        ({"state": "012"}, "one of 0 1"),
        ({"state": 101}, "one of 0 1"),
        ({"state": np.array([1.0, 0.0])}, "one of 0 1"),
        ({"state": "missing.qasm"}, "no such file"),
        ({"state": "hartree-fock"}, "number of electrons"),
        ({"state": cirq.Circuit(cirq.X(cirq.LineQubit(3)))}, "state does not fit"),
        ({"state": cirq.Circuit(cirq.X(cirq.GridQubit(0, 0)))}, "numbered from 0"),
    ],
)
def test_what_does_not_fit_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        problem(**arguments)


@pytest.mark.parametrize("time", ["1", None, 1j, float("nan"), float("inf")])
def test_time_must_be_a_finite_real_number(time):
    with pytest.raises(InputError, match="time"):
        read_problem("1 X0", time=time, observable="Z0")
