"""Files from public repositories, against values computed by the libraries that wrote them, and ours of their kinds."""

import json

import cirq
import numpy as np
import pytest

from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.hamiltonian import read_hamiltonian
from tests.problem.readers.samples import EXPECTED, PAIRS, basis_energy, read, refusal, sparse_terms
from tests.reference import SHARED, needs_shared, sum_matrix

FOLDER = SHARED / "hamiltonians"
TRUTH = json.loads((FOLDER / "truth.json").read_text()) if FOLDER.is_dir() else {}


@needs_shared
@pytest.mark.parametrize("name", TRUTH)
def test_real_file(name):
    truth = TRUTH[name]
    if "expect" in truth:
        with pytest.raises(InputError, match=truth["expect"].removeprefix("refuse: ")):
            read_hamiltonian(FOLDER / name)
        return
    operator = read_hamiltonian(FOLDER / name, label_order="qiskit" if "rightmost" in truth["qubit_order"] else None)
    assert (operator.qubits, len(operator)) == (truth["qubits"], truth["terms"])
    assert (operator.one_norm, operator.identity) == pytest.approx((truth["lambda"], truth["identity"]), rel=1e-9)
    assert (operator.coefficients < 0).sum() == truth["negative_terms"]
    assert operator.strings.weights().max() == truth["max_weight"]
    assert np.abs(operator.coefficients).min() == pytest.approx(truth["min_abs_coefficient"])
    if probe := truth.get("order_probe"):
        assert sparse_terms(operator)[probe["term"]] == pytest.approx(probe["coefficient"], rel=1e-9)
    for mapping in ("jordan-wigner", "bravyi-kitaev") if "occupied" in truth else ():
        mapped = read_hamiltonian(FOLDER / name, mapping=mapping)
        assert basis_energy(mapped, mapped.origin.hartree_fock) == pytest.approx(
            truth["occupied_state_energy"], abs=1e-9
        )
    if "fci_energy" in truth and operator.qubits <= 8:
        sector = [k for k in range(256) if [f"{k:08b}"[spin::2].count("1") for spin in (0, 1)] == truth["electrons"]]
        energies = np.linalg.eigvalsh(sum_matrix(operator)[np.ix_(sector, sector)])
        assert energies[0] == pytest.approx(truth["fci_energy"], abs=1e-9)


def test_symmer_keeps_the_hartree_fock_state_and_other_operators_beside_the_hamiltonian(tmp_path):
    data = {"hf_array": [1, 1, 0], "n_qubits": 3, "auxiliary_operators": {"number_operator": {"ZII": [1.0, 0.0]}}}
    text = json.dumps({"hamiltonian": {label: [value, 0.0] for label, value in PAIRS}, "data": data})
    assert (operator := read(tmp_path, text)) == EXPECTED
    assert operator.origin.hartree_fock == "110"
    assert read(tmp_path, text, label_order="qiskit").origin.hartree_fock == "011"


def test_a_record_of_hamlib_may_count_an_identity_that_it_does_not_list(tmp_path):
    labels, values = zip(*PAIRS[1:], strict=True)
    record = {"num_qubits": 3, "num_terms": 4, "paulis": labels, "coeffs": values}
    assert read(tmp_path, json.dumps(record)).pairs() == EXPECTED.pairs()


def test_cirq_json_that_is_not_hermitian(tmp_path):
    a, b = cirq.LineQubit.range(2)
    assert "not Hermitian" in refusal(tmp_path, cirq.to_json(cirq.X(a) * cirq.X(b) + 1j * cirq.Y(a) * cirq.Y(b)))
