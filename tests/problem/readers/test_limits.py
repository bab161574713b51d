"""Past a limit, input is refused in little memory."""

import gzip
import tracemalloc
import zipfile

import h5py
import pytest

from qflo_compile.base.errors import InputError
from qflo_compile.problem import limits
from qflo_compile.problem.readers import archives
from qflo_compile.problem.readers.hamiltonian import read_hamiltonian
from tests.problem.readers.samples import read


def assert_refused_in_little_memory(source, message="limit"):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_hamiltonian(source)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


HOSTILE = {
    "qubit index": "1 [Z99999999999]",
    "index of many digits": "1 Z" + "9" * 10_000,
    "wire": "1 * Z(" + "9" * 10_000 + ")",
    "dense label": "1 " + "X" * 100_001,
    "declared qubits": '{"num_qubits": 99999999999, "terms": {"Z0": 1}}',
    "printed qubits": "<SparseObservable with 1 term on 99999999999 qubits: (1+0j)(Z_0)>",
    "terms times qubits": "1 Z0\n" * 26_001 + "1 Z99999\n",
    "orbitals": "&FCI NORB=99999,NELEC=2 /\n1.0 1 1 0 0\n",
    "ladder product": "1 [" + " ".join(f"{mode}^ {mode}" for mode in range(20)) + "]",
    "json nesting": "[" * 100_000 + "]" * 100_000,
    "json dictionary nesting": '{"terms":' * 100 + "1" + "}" * 100,
    "bracket nesting": "(" * 100_000 + "1 X0" + ")" * 100_000,
    "product of sums": "".join(f"(X{qubit} + Z{qubit})" for qubit in range(60)),
    "projectors": '[["' + "0" * 60 + f'", {list(range(60))}, 1]]',
}


@pytest.mark.parametrize("case", HOSTILE)
def test_small_text_that_asks_for_much(tmp_path, case):
    (path := tmp_path / "input").write_text(HOSTILE[case])
    assert_refused_in_little_memory(path)


def test_large_file(tmp_path):
    with (path := tmp_path / "input").open("wb") as file:
        file.truncate(archives.MAX_BYTES + 1)
    assert_refused_in_little_memory(path, "512 MiB")


def test_size_counts_after_decompression(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_BYTES", 2**25)
    (gzipped := tmp_path / "input.gz").write_bytes(gzip.compress(bytes(2**20)) * 33)
    with zipfile.ZipFile(archive := tmp_path / "input.zip", "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("input", bytes(2**25 + 1))
    for path in (gzipped, archive):
        assert_refused_in_little_memory(path)


def test_hdf5_shapes_that_are_only_declared(tmp_path):
    with h5py.File(molecule := tmp_path / "molecule.hdf5", "w") as file:
        file["nuclear_repulsion"] = 0.0
        file.create_dataset("one_body_integrals", (500,) * 2, "f8")
        file.create_dataset("two_body_integrals", (500,) * 4, "f8", chunks=(5,) * 4)
    with h5py.File(collection := tmp_path / "collection.hdf5", "w") as file:
        file.create_dataset("ham", (), f"S{2**30}")
    for path in (molecule, collection):
        assert_refused_in_little_memory(path)


@pytest.mark.parametrize("content", ["1 X0\n" * 11, "XX,1\n" * 11, str([("X", 1)] * 11)])
def test_number_of_terms(tmp_path, monkeypatch, content):
    monkeypatch.setattr(limits, "MAX_TERMS", 10)
    with pytest.raises(InputError, match="11 terms are above the limit"):
        read(tmp_path, content)


def test_too_many_lines_are_refused_before_any_is_read(tmp_path):
    with pytest.raises(InputError, match="lines are above the limit"):
        read(tmp_path, "1 X\n" * (limits.MAX_TERMS + 1))


def test_the_last_qubit_within_the_limit():
    assert read_hamiltonian("1 [X64 Z99999]").strings.sparse_labels() == ["X64 Z99999"]


@pytest.mark.parametrize("line", ["{c} {dense}", "{c} {sparse}", "{c} [{sparse}] +", "{dense},{c}", "+ {c} * {called}"])
def test_terms_survive_batching_on_more_than_64_qubits(tmp_path, line):
    pairs = {
        "I" * (k % 70) + "XYZ"[k % 3] + "I" * (k // 70) + "Y" + "I" * (100 - k % 70 - k // 70): k + 1.0
        for k in range(2100)
    }
    rows = []
    for dense, c in pairs.items():
        factors = [(letter, qubit) for qubit, letter in enumerate(dense) if letter != "I" or qubit % 10 == 1]
        sparse, called = (
            joint.join(form.format(*f) for f in factors) for form, joint in (("{}{}", " "), ("{}({})", "@"))
        )
        rows.append(line.format(c=c, dense=dense, sparse=sparse, called=called))
    content = "\n".join(rows * 2).removesuffix("+")
    assert dict(read(tmp_path, content).pairs()) == {label: 2 * c for label, c in pairs.items()}
    with pytest.raises(InputError, match="line 4201"):
        read(
            tmp_path, content + "\n" + line.format(c=1, dense="Q" * 102, sparse="X0 X0", called="X(0)@X(0)").strip("+ ")
        )
