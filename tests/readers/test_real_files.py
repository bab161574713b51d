"""Files from public repositories, against values computed by the libraries that wrote them."""

import json

import numpy as np
import pytest

from qflo_compile.errors import InputError
from qflo_compile.readers.hamiltonian import read_hamiltonian
from tests.readers.samples import basis_energy, sparse_terms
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
