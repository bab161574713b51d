"""Integrals as arrays and QCSchema, the dialects of FCIDUMP, archives, and active orbitals chosen by number."""

import bz2
import io
import json
import lzma
import tarfile

import h5py
import numpy as np
import pytest

from qflo_compile import InputError, read_hamiltonian
from tests.problem.readers.samples import EXAMPLES, assert_same_terms, read, refusal, sparse_terms
from tests.problem.readers.test_fermions import assert_maps_as_openfermion, fermion_operator, random_integrals
from tests.reference import sum_matrix

HEADER = " &FCI NORB=2,NELEC=2,MS2=0,\n &END\n"
BODY = "0.6 1 1 1 1\n0.5 2 2 1 1\n0.7 2 2 2 2\n0.2 2 1 2 1\n-1.2 1 1 0 0\n-0.4 2 2 0 0\n0.75 0 0 0 0\n"
ONE = np.diag([-1.2, -0.4])
TWO = np.array([0.6, 0, 0, 0.5, 0, 0.2, 0.2, 0, 0, 0.2, 0.2, 0, 0.5, 0, 0, 0.7]).reshape(2, 2, 2, 2)
ARRAYS = {"h0": ONE, "eri": TWO, "ecore": 0.75}
SCHEMA = {
    "schema_name": "qcschema",
    "properties": {"calcinfo_nalpha": 1, "calcinfo_nbeta": 1, "nuclear_repulsion_energy": 0.75},
    "wavefunction": {
        "eri": "scf_eri",
        "scf_fock_mo_a": [-1.2, 0, 0, -0.4],
        "scf_eri_mo_aa": [0.6, 0, 0.2, 0.5, 0, 0.7],
    },
}


def assert_is_the_molecule(operator):
    assert_same_terms(sparse_terms(operator), sparse_terms(read_hamiltonian(HEADER + BODY)))


def tar_of(content, mode):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode=mode) as archive:
        for name in ("run/._FCIDUMP", "run/FCIDUMP"):
            (member := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return stream.getvalue()


def npz_of(arrays):
    np.savez_compressed(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


FILES = {
    "remark after the header": HEADER.replace("&END", "/ 2 orbitals, value first") + BODY,
    "integral after the header": HEADER.replace("&END\n", "/ ") + BODY,
    "wrapped indices": HEADER + BODY.replace(" 1\n", "\n 1\n").replace("0.75 ", "0.75\n"),
    "wrapped complex value": HEADER + BODY.replace("-1.2 1 1", "(-1.2,\n 0.0) 1\n 1") + "0.2 2 1 1 2\n",
    "NWChem": HEADER.replace("MS2", "IUHF=1,MS2") + BODY,
    "tar": tar_of((HEADER + BODY).encode(), "w"),
    "tar.gz": tar_of((HEADER + BODY).encode(), "w:gz"),
    "bzip2": bz2.compress((HEADER + BODY).encode()),
    "xz": lzma.compress((HEADER + BODY).encode()),
    "npz": npz_of(ARRAYS),
    "QCSchema": json.dumps(SCHEMA),
    "JSON arrays": json.dumps({key: np.asarray(value).tolist() for key, value in ARRAYS.items()}),
}


@pytest.mark.parametrize("kind", FILES)
def test_files_of_one_molecule(tmp_path, kind):
    assert_is_the_molecule(read(tmp_path, FILES[kind]))


@pytest.mark.parametrize("source", [ARRAYS, (ONE, TWO, 0.75), (0.75, ONE, TWO.reshape(4, 4)), SCHEMA])
def test_arrays_in_python(source):
    assert_is_the_molecule(read_hamiltonian(source))


def test_hdf5_files(tmp_path):
    with h5py.File(arrays := tmp_path / "arrays.h5", "w") as file:
        file.update(ARRAYS)
    with h5py.File(schema := tmp_path / "schema.h5", "w") as file:
        file.attrs["schema_name"] = "qcschema"
        file.create_group("properties").attrs.update(SCHEMA["properties"])
        file.create_group("wavefunction").update(SCHEMA["wavefunction"])
    for operator in (read_hamiltonian(arrays, active_space=(2, 2)), read_hamiltonian(schema)):
        assert_is_the_molecule(operator)
        assert operator.origin.hartree_fock == "1100"


def test_unrestricted_qcschema():
    one, two = random_integrals(restricted=False)
    blocks = {"fock_mo_a": one[0], "fock_mo_b": one[1], "eri_mo_aa": two[0, 0], "eri_mo_bb": two[1, 1]}
    blocks["eri_mo_ba"] = two[0, 1].transpose(2, 3, 0, 1)
    schema = {
        "schema_name": "qcschema",
        "properties": {"calcinfo_nalpha": 2, "calcinfo_nbeta": 1, "nuclear_repulsion_energy": 0.7},
        "wavefunction": {f"scf_{key}": block.ravel().tolist() for key, block in blocks.items()},
    }
    assert_maps_as_openfermion(read_hamiltonian(schema), fermion_operator(one, two))
    assert read_hamiltonian(schema).origin.hartree_fock == "111000"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"eri": TWO.transpose(0, 2, 1, 3)}, "physicists' order"),
        ({"eri": np.ones(7)}, "shape"),
        ({"h0": np.tril(np.ones((2, 2)))}, "Hermitian"),
        ({"ecore": np.nan}, "NaN"),
        ({"h1": ONE}, "keep one"),
    ],
)
def test_wrong_arrays(change, message):
    with pytest.raises(InputError, match=message):
        read_hamiltonian(ARRAYS | change)


def test_unknown_header_keys_are_named_in_a_warning(tmp_path):
    operator = read(tmp_path, HEADER.replace("MS2", "TITLE='a/b',FOCK=-0.5,\n 0.6,MS2") + BODY)
    assert_is_the_molecule(operator)
    (warning,) = operator.origin.caveats
    assert (warning.severity, warning.values["keys"]) == ("warning", "TITLE, FOCK")


def test_spinors(tmp_path):
    text = "&FCI NORB=2,NELEC=1,TREL=.TRUE. /\n(0.4,0) 1 1 2 2\n(0.1,0.3) 1 2 0 0\n(0.5,0) 0 0 0 0\n"
    assert "--spin-orbitals" in refusal(tmp_path, text)
    expected = read_hamiltonian("0.4 [0^ 0 1^ 1] + (0.1+0.3j) [0^ 1] + (0.1-0.3j) [1^ 0] + 0.5 []")
    assert_same_terms(sparse_terms(read(tmp_path, text, spin_orbitals=True)), sparse_terms(expected))


@pytest.mark.parametrize("text", ["(-0.5, 0)0^ 0\n(0.25, 0)1^ 1\n(2, 0)\n", "(2,0) + (-0.5,0)0^0 + (0.25,0) 1^ 1"])
def test_xacc_without_spaces(tmp_path, text):
    assert read(tmp_path, text) == read_hamiltonian("-0.5 [0^ 0] + 0.25 [1^ 1] + 2 []")


@pytest.mark.parametrize(
    "options", [{"active_space": "2,3", "active_orbitals": "2,3,6"}, {"active_orbitals": [6, 2, 3]}]
)
def test_active_orbitals_give_pyscfs_casci_energy(options):
    operator = read_hamiltonian(EXAMPLES / "lih.fcidump", **options)
    assert np.linalg.eigvalsh(sum_matrix(operator))[0] == pytest.approx(-7.881072, abs=2e-4)
    assert operator.origin.hartree_fock == ("110000" if "active_space" in options else "001100")


@pytest.mark.parametrize(
    ("orbitals", "message"),
    [("0,1,2", "from 1"), ("2,2,3", "twice"), ("2,3,7", "1 to 6"), ("2,3", "agree"), ("3-5", "hold 0 electrons")],
)
def test_wrong_active_orbitals(orbitals, message):
    with pytest.raises(InputError, match=message):
        read_hamiltonian(EXAMPLES / "lih.fcidump", active_space=(2, 3), active_orbitals=orbitals)
