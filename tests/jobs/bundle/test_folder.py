import json
import re
import shutil

import numpy as np
import pytest

import qflo_compile as qflo
from tests.jobs.bundle.jobs import contents, small_job
from tests.reference import ROOT, dense_value


@pytest.fixture
def folder(tmp_path):
    return qflo.write_bundle(small_job(), tmp_path / "out").path


def edit(path, pattern, replacement):
    text, found = re.subn(pattern, replacement, path.read_text(), count=1, flags=re.DOTALL)
    assert found
    path.write_text(text)


@pytest.mark.parametrize(
    ("file", "pattern", "replacement", "cause"),
    [
        ("manifest.json", r'"format_version": 2', '"format_version": 4', "newer than.*upgrade"),
        ("manifest.json", r'"format_version": 2', '"format_version": "1"', "format_version"),
        ("manifest.json", r'"plan".*', "", "not JSON"),
        ("manifest.json", r".*", "[]", "not a JSON object"),
        ("manifest.json", r".*", "{}", "not a qflo manifest"),
        ("manifest.json", r'"seed": 3', '"seed": 4', "job_sha256"),
        ("manifest.json", r'"seed": 3,', "", "seed"),
        ("manifest.json", r'"savings": \[', '"savings": [1,', "damaged"),
        ("problem.json", r"0\.3", "0.4", "problem.json is damaged"),
        ("index.csv", r"name,", "nome,", "line 1"),
        ("index.csv", r"n0-s0-t1,[^\n]*\n", "", "line 3.*n0-s0-t1 is missing"),
        ("index.csv", r"n1-s0-t4,.*", "", "n1-s0-t4 is missing"),
        ("index.csv", r"(n1-s0-t4,.*)", r"\1\1", "more rows"),
        ("index.csv", r",10,programs", ",11,programs", "altered"),
        ("index.csv", r"programs/000000/n0-s0-t1", "../../secret", "points outside"),
        ("index.csv", r"programs/000000/n0-s0-t1", "/etc/secret", "points outside"),
        ("index.csv", r",\d+\nn0-s0-t1", ",-1\nn0-s0-t1", "line 2.*malformed"),
    ],
)
def test_damage_is_named(folder, file, pattern, replacement, cause):
    edit(folder / file, pattern, replacement)
    with pytest.raises(qflo.InputError, match=cause):
        qflo.report(qflo.open_bundle(folder))


@pytest.mark.parametrize("inside", ["programs", "programs/000000", "programs/000000/n0-s0-t1.qasm"])
def test_a_link_out_of_the_bundle_is_not_followed(folder, tmp_path, inside):
    (folder / inside).rename(tmp_path / "elsewhere")
    (folder / inside).symlink_to(tmp_path / "elsewhere")
    with pytest.raises(qflo.InputError, match="outside the bundle"):
        list(qflo.open_bundle(folder).programs())


def test_force_does_not_touch_a_newer_format(folder):
    edit(folder / "manifest.json", r'"format_version": 2', '"format_version": 12')
    before = contents(folder)
    with pytest.raises(qflo.InputError, match="newer"):
        qflo.write_bundle(small_job(), folder, force=True)
    assert contents(folder) == before


@pytest.mark.parametrize("name", ["plain", "archive"])
def test_format_version_1_opens_whole(tmp_path, name):
    """These bundles were written by the first release. Never regenerate them: migrate the code instead."""
    source = ROOT / "tests/formats/format-1" / name
    expected = json.loads((source.parent / f"{name}.json").read_text())
    bundle = qflo.open_bundle(shutil.copytree(source, tmp_path / name))
    resources = qflo.report(bundle).to_dict()["resources"]
    assert {key: resources[key] for key in expected["resources"]} == expected["resources"]
    assert len(list(bundle.programs())) == resources["programs"]
    assert qflo.verify(bundle, every_program=True).passed
    estimate = qflo.combine(bundle)
    assert estimate.value == pytest.approx(expected["value"], abs=1e-12)
    assert estimate.low < dense_value(bundle.job.problem) < estimate.high
    assert qflo.combine(bundle, qflo.simulate(bundle, seed=9).path).value != estimate.value


@pytest.mark.parametrize("name", ["te-pai", "qswift", "curve"])
def test_format_version_2_opens_whole(tmp_path, name):
    """These hold Poisson draws, a shift, twins, an archive, rounds and a curve. Never regenerate them either."""
    source = ROOT / "tests/formats/format-2" / name
    expected = json.loads((source.parent / f"{name}.json").read_text())
    bundle = qflo.open_bundle(shutil.copytree(source, tmp_path / name))
    resources = qflo.report(bundle).to_dict()["resources"]
    assert {key: resources[key] for key in expected["resources"]} == expected["resources"]
    assert qflo.verify(bundle, workers=1).passed
    assert np.ravel(qflo.combine(bundle).value) == pytest.approx(expected["value"], abs=1e-12)


def test_a_stored_curve_of_several_rounds_opens_whole(tmp_path):
    """This was written, simulated and extended by the second release."""
    source = ROOT / "tests/formats/format-2/curve-rounds"
    expected = json.loads(source.with_suffix(".json").read_text())
    bundle = qflo.open_bundle(shutil.copytree(source, tmp_path / "out"))
    assert [len(job.rounds) for job in bundle.job.parts] == expected["rounds"] and max(expected["rounds"]) > 2
    assert qflo.verify(bundle, workers=1).passed
    curve = qflo.combine(bundle)
    for name in ("value", "low", "high"):
        assert getattr(curve, name).ravel() == pytest.approx(expected[name], abs=1e-12)
    assert qflo.extend(bundle, dry_run=True).status == expected["status"] == "budget"
    assert qflo.extend(bundle, max_circuits=np.inf, dry_run=True).status == "extended"


@pytest.mark.parametrize("name", ["driven-cone", "pter", "amplitude", "correlator"])
def test_format_version_3_opens_whole(tmp_path, name):
    """These hold time dependence, a light cone, an orbital rotation and weighted parts. Never regenerate them."""
    source = ROOT / "tests/formats/format-3" / name
    expected = json.loads(source.with_suffix(".json").read_text())
    bundle = qflo.open_bundle(shutil.copytree(source, tmp_path / name))
    assert [record.name for record in bundle.parts[0].job.plan.chain] == expected["transforms"]
    assert qflo.report(bundle).resources.total("two_qubit_gates") == expected["two_qubit_gates"]
    assert qflo.verify(bundle, sample=1, workers=1).passed
    assert np.ravel(qflo.combine(bundle).value) == pytest.approx(expected["value"], abs=1e-12)
