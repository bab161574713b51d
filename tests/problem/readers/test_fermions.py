"""FCIDUMP, HDF5 and fermionic operators, against OpenFermion's mappings and PySCF's energies."""

import gzip
import itertools
import re
import zipfile

import h5py
import numpy as np
import openfermion
import pennylane as qml
import pytest

from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.hamiltonian import read_hamiltonian
from qflo_compile.problem.readers.problem import read_problem
from qflo_compile.problem.transforms.cutoff import cutoff_error
from tests.problem.readers.samples import (
    EXAMPLES,
    EXPECTED,
    ONE_ORBITAL,
    ONE_ORBITAL_SUM,
    TEXTS,
    assert_same_terms,
    basis_energy,
    notes,
    openfermion_terms,
    read,
    refusal,
    sparse_terms,
)
from tests.reference import sum_matrix

MAPPINGS = {"jordan-wigner": openfermion.jordan_wigner, "bravyi-kitaev": openfermion.bravyi_kitaev}
# Printed by examples/make_molecules.py: qubits, terms, and PySCF's Hartree-Fock and full CI energies.
MOLECULES = {
    "h2": (4, 14, -1.1166843871, -1.1372701747),
    "h4": (8, 184, -2.0985459370, -2.1663874486),
    "lih": (12, 630, -7.8620238601, -7.8824019323),
}
ORBITALS = 3


def assert_maps_as_openfermion(operator, fermions, mapping="jordan-wigner"):
    assert_same_terms(sparse_terms(operator), openfermion_terms(MAPPINGS[mapping](fermions)))


def random_integrals(restricted):
    """h[spin] and (pq|rs)[spin, spin] for real orbitals."""
    rng = np.random.default_rng(5)
    symmetric = rng.normal(size=(5, 2, ORBITALS, ORBITALS))
    symmetric = (symmetric + symmetric.swapaxes(2, 3))[:, [0, 0] if restricted else [0, 1]]
    return symmetric[0], np.einsum("kapq,kbrs->abpqrs", symmetric[1:], symmetric[1:])


def fermion_operator(one, two):
    total = openfermion.FermionOperator((), 0.7)
    for a, p, q in np.ndindex(one.shape):
        total += openfermion.FermionOperator(f"{2 * p + a}^ {2 * q + a}", one[a, p, q])
    for a, b, p, q, r, s in np.ndindex(two.shape):
        label = f"{2 * p + a}^ {2 * r + b}^ {2 * s + b} {2 * q + a}"
        total += openfermion.FermionOperator(label, two[a, b, p, q, r, s] / 2)
    return total


def lines(tensor, numberings, *, keep=lambda *indices: True):
    """FCIDUMP lines for a tensor, with each electron's orbitals numbered by its own function."""
    return "".join(
        f"{tensor[indices]:.17E} "
        + " ".join([*(str(numberings[k // 2](index)) for k, index in enumerate(indices)), "0", "0"][:4])
        + "\n"
        for indices in np.ndindex(tensor.shape)
        if all(a >= b for a, b in zip(indices[::2], indices[1::2], strict=True)) and keep(*indices)
    )


def unrestricted_fcidump(header, alpha, beta, separator=""):
    one, two = random_integrals(restricted=False)
    blocks = [lines(two[0, 0], [alpha, alpha]), lines(two[1, 1], [beta, beta]), lines(two[0, 1], [alpha, beta])]
    blocks += [lines(one[0], [alpha]), lines(one[1], [beta])]
    return header + "".join(block + separator for block in blocks) + "0.7 0 0 0 0\n"


def from_one(orbital):
    return orbital + 1


UNRESTRICTED = {
    "molpro": unrestricted_fcidump(" &FCI NORB=3,NELEC=3,MS2=1,\n IUHF=1,\n /\n", from_one, from_one, "0.0 0 0 0 0\n"),
    "psi4": unrestricted_fcidump(
        "&FCI\nNORB=6,\nNELEC=3,\nMS2=1,\nUHF=.TRUE.,\nORBSYM=1,1,1,1,1,1,\nISYM=1,\nPNTGRP=C1,\n&END\n",
        lambda p: 2 * p + 1,
        lambda p: 2 * p + 2,
    ),
    "qiskit nature": unrestricted_fcidump("&FCI NORB=   3,NELEC=   3,MS2=   1,\n &END\n", from_one, lambda p: p + 4),
}


@pytest.mark.parametrize(
    "text",
    [
        ONE_ORBITAL,
        ONE_ORBITAL.replace("/", "UHF=.FALSE.,\n&END") + "-0.5 1 0 0 0\n",
        "&FCI\nNORB=1,\nNELEC=2,\nMS2=0,\nUHF=.FALSE.,\nORBSYM=1,\nISYM=1,\n&END\n" + ONE_ORBITAL.split("/\n")[1],
        "! made 1/2/2026\n $fci norb = 1 nelec = 2 ! a/b\n orbsym=1*1 iuhf=0 $end\n"
        ".5d0 1 1 1 1 ! (11|11)\n\n-.1E+01\t1 1 0 0\n0.1-100 1 0 0 0\n0.25, 0, 0, 0, 0",
        ONE_ORBITAL.replace(".", ",").replace("\n", "\r\n").replace("-", "\u2212").encode("utf-16"),
        "  &FCI NORB=  1,NELEC=  2,MS2=  0,\n  ORBSYM= 1,\n  ISYM=0\n &END\n"
        "    0.50000000000        1    1    1    1\n    -1.0000000000        1    1    0    0\n"
        "   -0.50000000000        1    0    0    0\n    0.25000000000        0    0    0    0\n",
        gzip.compress(ONE_ORBITAL.encode(), mtime=0),
    ],
)
def test_fcidump_header_comment_and_exponent_variants(tmp_path, text):
    operator = read(tmp_path, text)
    assert operator == ONE_ORBITAL_SUM
    assert operator.origin.hartree_fock == "11"


def test_orbital_energies_and_a_missing_constant_are_reported(tmp_path):
    assert "orbital energies" in notes(read(tmp_path, ONE_ORBITAL + "-0.5 1 0 0 0\n"))
    assert "cut short" in notes(read(tmp_path, ONE_ORBITAL.replace("0.25 0 0 0 0\n", "")))


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_restricted_fcidump_with_or_without_symmetric_copies(tmp_path, mapping):
    one, two = random_integrals(restricted=True)
    for keep in (lambda p, q, r, s: True, lambda p, q, r, s: (p, q) >= (r, s)):
        body = lines(two[0, 0], [from_one] * 2, keep=keep) + lines(one[0], [from_one]) + "0.7 0 0 0 0"
        operator = read(tmp_path, f"&FCI NORB=3 /\n{body}", mapping=mapping)
        assert_maps_as_openfermion(operator, fermion_operator(one, two), mapping)


@pytest.mark.parametrize("writer", UNRESTRICTED)
def test_unrestricted_fcidump(tmp_path, writer):
    operator = read(tmp_path, UNRESTRICTED[writer])
    assert_maps_as_openfermion(operator, fermion_operator(*random_integrals(restricted=False)))
    assert operator.origin.hartree_fock == "111000"


@pytest.mark.parametrize("writer", UNRESTRICTED)
def test_an_fcidump_cut_at_any_line_is_refused_or_reported(tmp_path, writer):
    rows = UNRESTRICTED[writer].splitlines(keepends=True)
    for length in range(1, len(rows)):
        try:
            said = notes(read(tmp_path, "".join(rows[:length])))
        except InputError:
            continue
        assert "cut short" in said, length


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NORB=1,", "", "line 1: NORB must be given"),
        ("NORB=1", "NORB=99999999", "line 1: NORB .* limit"),
        ("NORB=1", "NORB=one", "line 1: NORB must be one whole number"),
        ("/", "", "never ends"),
        ("/", "TREL=.TRUE. /", "TREL marks relativistic"),
        ("/", "UHF=.TRUE. /", "says the integrals are unrestricted"),
        ("1 1 1 1", "1 1 1", "line 3: expected a number and four orbitals"),
        ("1 1 1 1", "1 1 1 1 1", "line 3: expected"),
        ("1 1 1 1", "1 1 2 1", "line 3: .* exceeds NORB=1"),
        ("1 1 1 1", "1 1 1 99999999999", "line 3: expected"),
        ("1 1 1 1", "1 0 1 1", "line 3: .* no known kind"),
        ("0.5D+00", "(0.5,0.1)", "line 3: .* must be real"),
        ("0.5D+00", "NaN", "line 3: .* NaN"),
        ("0.25", "-2.0 1 1 0 0\n0.25", "line 5: .* differs from a symmetric copy"),
        ("0.25", "0.5 0 0 0 0\n0.25", "line 6: .* second constant"),
    ],
)
def test_wrong_fcidump(tmp_path, old, new, message):
    assert re.search(message, refusal(tmp_path, ONE_ORBITAL.replace(old, new)))


@pytest.mark.parametrize("mapping", MAPPINGS)
@pytest.mark.parametrize("name", MOLECULES)
def test_hartree_fock_state_of_the_examples_has_pyscf_energy(name, mapping):
    qubits, terms, hartree_fock, _ = MOLECULES[name]
    problem = read_problem(EXAMPLES / f"{name}.fcidump", time=1, observable="Z0", state="hartree-fock", mapping=mapping)
    assert (problem.qubits, len(problem.hamiltonian)) == (qubits, terms)
    assert basis_energy(problem.hamiltonian, problem.state.product) == pytest.approx(hartree_fock, abs=1e-9)


@pytest.mark.parametrize("name", ["h2", "h4"])
def test_ground_energy_of_the_examples_is_pyscf_full_ci(name):
    matrix = sum_matrix(read_hamiltonian(EXAMPLES / f"{name}.fcidump"))
    assert np.linalg.eigvalsh(matrix)[0] == pytest.approx(MOLECULES[name][3], abs=1e-9)


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_hartree_fock_state_when_orbitals_are_listed_by_symmetry(tmp_path, mapping):
    # H4's orbitals alternate between two symmetries, so Molpro and Psi4 would list them as 1, 3, 2, 4.
    body = (EXAMPLES / "h4.fcidump").read_text().split("&END")[1]
    body = re.sub(r"(?<= )[23](?=\s)", lambda index: "3" if index[0] == "2" else "2", body)
    operator = read(tmp_path, f"&FCI NORB=4,NELEC=4,MS2=0,ORBSYM=1,1,5,5 /{body}", mapping=mapping)
    assert basis_energy(operator, operator.origin.hartree_fock) == pytest.approx(MOLECULES["h4"][2], abs=1e-9)
    assert "modes 0 1 4 5" in notes(operator)


def test_cut_off_is_stated_and_counted_in_the_error_budget():
    path = EXAMPLES / "lih.fcidump"
    whole, problem = read_hamiltonian(path, cutoff=0), read_problem(path, time=2, observable="3 Z0", cutoff=1e-3)
    dropped = problem.hamiltonian.origin.dropped_weight
    assert dropped == pytest.approx(whole.one_norm - problem.hamiltonian.one_norm)
    assert cutoff_error(problem) == pytest.approx(2 * 3 * 2 * dropped) and dropped > 0
    assert "cut-off 1e-10" in notes(read_hamiltonian(path))


def test_default_cut_off_spares_an_operator_in_small_units():
    assert read_hamiltonian("2e-19 [0^ 0]").pairs() == [("Z", -1e-19)]


@pytest.mark.parametrize("mapping", MAPPINGS)
@pytest.mark.parametrize("modes", [1, 5, 8, 70])
def test_fermion_operators_and_their_prints(tmp_path, modes, mapping):
    rng = np.random.default_rng(modes)
    operator = openfermion.FermionOperator(f"{modes - 1}^ {modes - 1}")
    for length in itertools.islice(itertools.cycle(range(6)), 24):
        ladders = list(
            zip(rng.integers(modes, size=length).tolist(), rng.integers(2, size=length).tolist(), strict=True)
        )
        operator += openfermion.FermionOperator(ladders, complex(*rng.normal(size=2)))
    operator += openfermion.hermitian_conjugated(operator)
    for form in (operator, str(operator), f"FermionOperator:\n{operator}"):
        assert_maps_as_openfermion(read_hamiltonian(form, mapping=mapping), operator, mapping)


def test_other_fermionic_objects():
    for operator in (
        openfermion.random_interaction_operator(3, real=False, seed=1),
        openfermion.random_quadratic_hamiltonian(3, seed=1),
        openfermion.random_diagonal_coulomb_hamiltonian(3, seed=1),
        openfermion.MajoranaOperator((0, 5), 1j) + openfermion.MajoranaOperator((1, 2, 3, 4), 0.5),
    ):
        assert_maps_as_openfermion(read_hamiltonian(operator), openfermion.get_fermion_operator(operator))
    hopping = 0.5j * qml.FermiC(0) * qml.FermiA(2) - 0.5j * qml.FermiC(2) * qml.FermiA(0)
    for operator in (hopping, qml.FermiC(2) * qml.FermiA(2)):
        expected = qml.matrix(qml.jordan_wigner(operator), wire_order=range(3))
        np.testing.assert_allclose(sum_matrix(read_hamiltonian(operator)), expected, atol=1e-14)


@pytest.fixture
def molecule(tmp_path):
    data = openfermion.MolecularData([("Li", (0, 0, 0))], "none", 2, filename=str(tmp_path / "molecule"))
    one, two = random_integrals(restricted=True)
    data.nuclear_repulsion, data.one_body_integrals = 0.7, one[0]
    data.two_body_integrals = two[0, 0].transpose(0, 2, 3, 1)
    return data


def test_molecular_data(tmp_path, molecule):
    molecule.save()
    path, expected = tmp_path / "molecule.hdf5", openfermion.get_fermion_operator(molecule.get_molecular_hamiltonian())
    for operator in (
        read_hamiltonian(molecule),
        read_hamiltonian(path),
        read(tmp_path, gzip.compress(path.read_bytes())),
    ):
        assert_maps_as_openfermion(operator, expected)
        assert operator.origin.hartree_fock == "111000"
    assert "damaged" in refusal(tmp_path, path.read_bytes()[:3000])


@pytest.mark.parametrize(("integrals", "message"), [(None, "no integrals"), (np.tri(3), "real orbitals")])
def test_molecular_data_with_unusable_integrals(tmp_path, molecule, integrals, message):
    molecule.one_body_integrals = integrals
    molecule.save()
    with pytest.raises(InputError, match=message):
        read_hamiltonian(tmp_path / "molecule.hdf5")


@pytest.fixture
def hamlib(tmp_path):
    with h5py.File(path := tmp_path / "hamlib.hdf5", "w") as file:
        file["ham_JW3"] = TEXTS["openfermion"].split(":\n")[1]
        file["group/ham_molec"] = "2.0 [1^ 1]"
        file["wide"] = "1.0 [Z0]"
        file["wide"].attrs["nqubits"] = 4
        file["edges"] = [[0, 1]]
    return path


def test_hamlib_key_picks_an_instance_also_when_zipped(tmp_path, hamlib):
    with zipfile.ZipFile(archive := tmp_path / "hamlib.zip", "w", zipfile.ZIP_DEFLATED) as file:
        file.write(hamlib, "hamlib.hdf5")
    for path in (hamlib, archive):
        assert read_hamiltonian(path, key="ham_JW3") == EXPECTED
        assert read_hamiltonian(path, key="/group/ham_molec").pairs() == [("IZ", -1.0)]
        assert read_hamiltonian(path, key="wide").pairs() == [("ZIII", 1.0)]
    assert read_problem(hamlib, time=1, observable=hamlib, key="wide", observable_key="ham_JW3").observable.qubits == 4


@pytest.mark.parametrize(
    ("key", "message"),
    [(None, "--key:\n  group/ham_molec\n  ham_JW3\n  wide$"), ("jw", "like it:\n  ham_JW3$"), ("edges", "an array")],
)
def test_hamlib_lists_its_keys(hamlib, key, message):
    with pytest.raises(InputError, match=message):
        read_hamiltonian(hamlib, key=key)


def test_hdf5_reads_nothing_from_other_files(tmp_path, hamlib):
    (tmp_path / "other").write_text("1.0 [Z0]")
    with h5py.File(path := tmp_path / "links.hdf5", "w") as file:
        file["link"] = h5py.ExternalLink(str(hamlib), "wide")
        file.create_dataset("stored", (1,), "S8", external=[(str(tmp_path / "other"), 0, 8)])
    for key, message in (("link", "no key"), ("stored", "another file")):
        with pytest.raises(InputError, match=message):
            read_hamiltonian(path, key=key)
