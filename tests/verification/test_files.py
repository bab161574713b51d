"""Every file is checked against the index and the target, sampled or not."""

import hashlib
import re
import shutil
import zipfile

import pytest

import qflo_compile as qflo
from qflo_compile.verification.checks import Mismatch
from qflo_compile.verification.grammar import check_grammar
from tests.verification.bundles import checks_of, edit_index, having, make_bundle, path_of


@pytest.fixture
def bundle(tmp_path):
    return make_bundle(tmp_path, steps=[12], circuits=4)


def test_a_missing_file_is_named_and_the_rest_are_still_checked(bundle):
    path_of(bundle, 0).unlink()
    path_of(bundle, 2).unlink()
    verification = qflo.verify(bundle, workers=1)
    index = verification.checks[0]
    assert not verification.passed
    assert index.detail.startswith("2 failed, 6 of 8 programs passed")
    assert "n0-s0-t0.qasm is missing" in index.detail
    assert "n0-s0-t2.qasm is missing" in index.detail


def test_with_no_programs_at_all_only_the_first_few_are_named(bundle):
    shutil.rmtree(bundle.path / "programs")
    checks = checks_of(bundle)
    assert having("failed", checks) == {"index"}
    assert having("skipped", checks) == {"gates", "grammar", "synthesis", "lowering", "simulation"}
    assert checks["index"].detail.endswith("and 5 more")


@pytest.mark.parametrize(
    "name", ["000000/n0-s0-t99.qasm", "000000/old/n0-s0-t0.qasm", "000007/n0-s0-t0.qasm", "copy.qasm", "000000.zip"]
)
def test_a_stray_program_is_named(bundle, name):
    stray = bundle.path / "programs" / name
    stray.parent.mkdir(exist_ok=True)
    shutil.copy(path_of(bundle), stray)
    (bundle.path / "programs/notes.txt").write_text("no program")
    detail = checks_of(bundle, sample=1)["index"].detail
    assert detail == f"1 failed, 8 of 8 programs passed. programs/{name} is not in the index"


@pytest.mark.parametrize("key", ["depth", "two_qubit_gates", "gate:rx", "bytes"])
def test_a_wrong_count_is_named_outside_the_sample(bundle, key):
    edit_index(bundle, 3, {key: 99999})
    checks = checks_of(bundle, sample=1)
    assert having("failed", checks) == {"index"}
    assert re.search(rf"n0-s0-t3.qasm: it has {key} = \d+, but the index says 99999", checks["index"].detail)


@pytest.mark.parametrize("key", ["rotations", "rotation_depth"])
def test_a_wrong_count_of_rotations_is_caught_in_the_sample(bundle, key):
    edit_index(bundle, 0, {key: 99999})
    assert having("failed", checks_of(bundle, sample=1)) == {"synthesis"}


@pytest.mark.parametrize(
    ("options", "pattern", "replacement", "cause"),
    [
        ({}, rb"\ncz", b"\ncx", "not one of the gates"),
        ({"target": "braket-rigetti"}, rb"rx\(.*?\)", b"rx(0.3)", "the angle of rx"),
        ({"coupling": "line", "layout": [0, 1, 2, 3]}, rb"\ncz .*", b"\ncz q[0], q[3];", "no gate between"),
        ({"target": "quantinuum"}, rb"rz\(-", b"rz(", "expected"),
        ({}, rb"(?s)\ncz.*", b"\ncz q", "line"),
        ({"target": "ionq", "format": "json"}, rb"(?s).*", b"\xff\x00", "line 1"),
    ],
)
def test_what_the_target_would_refuse_is_a_failed_check(tmp_path, options, pattern, replacement, cause):
    bundle = make_bundle(tmp_path, **options)
    text, changes = re.subn(pattern, replacement, path_of(bundle).read_bytes(), count=1)
    assert changes
    path_of(bundle).write_bytes(text)
    edit_index(bundle, 0, {"sha256": hashlib.sha256(text).hexdigest()})
    checks = checks_of(bundle)
    assert having("failed", checks) == {"gates"}
    assert f"{path_of(bundle).name}, line " in checks["gates"].detail
    assert cause in checks["gates"].detail
    assert "1 not checked" in checks["index"].detail


def test_a_damaged_index_is_bad_input(bundle):
    edit_index(bundle, 1, {"shots": 7})
    with pytest.raises(qflo.InputError, match="line 3: the index is damaged"):
        qflo.verify(bundle, workers=1)


def test_archives_are_read_and_their_members_checked(tmp_path):
    bundle = make_bundle(tmp_path, steps=[20, 10], circuits=2, archive=True)
    assert having("passed", checks_of(bundle, every_program=True)) >= {"index", "lowering", "simulation"}

    with zipfile.ZipFile(tmp_path / "programs/000000.zip", "a") as archive:
        archive.writestr("n0-s0-t9.qasm", "")
    assert "000000.zip/n0-s0-t9.qasm is not in the index" in checks_of(bundle, sample=1)["index"].detail

    (tmp_path / "programs/000001.zip").rename(tmp_path / "programs/000002.zip")
    (tmp_path / "programs/000001.zip").write_bytes(b"not an archive")
    index = checks_of(bundle, sample=1)["index"]
    assert index.detail.startswith("6 failed, 4 of 8 programs passed")
    assert "cannot be read" in index.detail


@pytest.mark.parametrize(
    ("text", "format"),
    [
        (b"OPENQASM 3.0;\nqubit[1] q;\nrx(0.1 q[0];\n", "qasm3"),
        (b"OPENQASM 2.0;\nqreg q[1]\nh q;", "qasm2"),
        (b"{", "json"),
    ],
)
def test_the_grammar_check_refuses_bad_syntax_quietly(capsys, text, format):
    with pytest.raises(Mismatch, match=r"refuses it|not JSON"):
        check_grammar(text, format, 0)
    assert capsys.readouterr().err == ""
