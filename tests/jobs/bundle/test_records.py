"""What format 3 adds: each kind of job comes back whole, and needs neither the user's function nor a search."""

import json
import math
from dataclasses import replace

import pytest

import qflo_compile as qflo
from estimators.notes import NoteKind
from qflo_compile.jobs.bundle import sums
from qflo_compile.problem.transforms.light_cone import LightCone
from tests.jobs.bundle.jobs import contents, small_job

DRIVEN = ["ising:40,field=0", ["ising:40,coupling=0", lambda t: math.cos(3 * t)]]


def version(folder):
    return json.loads((folder / "manifest.json").read_text())["format_version"]


def test_a_driven_curve_in_a_light_cone_is_verified_and_extended_from_its_folder(tmp_path, monkeypatch):
    problem = qflo.read_problem(DRIVEN, times=[0.3, -0.2], observables="Z20; Z21")
    job = qflo.make_job(problem, qflo.make_plan(problem, method="te-pai", epsilon=0.08), seed=1, rounds=True)
    qflo.write_bundle(job, tmp_path, archive=True, workers=1)
    monkeypatch.setattr(LightCone, "choose", None)
    bundle = qflo.open_bundle(tmp_path)
    assert bundle.job == job and version(tmp_path / "part-000") == 3 and bundle.job.parts[0].drawn.qubits < 10
    (setting,) = json.loads((tmp_path / "part-000/manifest.json").read_text())["settings"]
    assert [label.index("Z") for label in setting["bits"]] == [20, 21]
    while (step := qflo.extend(bundle, qflo.simulate(bundle, seed=1, workers=1), workers=1)).circuits:
        bundle = step.bundle
    assert qflo.verify(bundle, sample=1, workers=1).passed and bundle.job.circuits > job.circuits
    monkeypatch.undo()
    assert abs(step.estimate.value - qflo.exact_value(problem)).max() < 0.08


def test_a_large_sum_is_packed_and_gives_the_same_programs(tmp_path, monkeypatch):
    plain = qflo.write_bundle(small_job(), tmp_path / "plain", workers=1)
    monkeypatch.setattr(sums, "_MOST_LETTERS", 0)
    packed = qflo.write_bundle(small_job(), tmp_path / "packed", workers=1)
    assert (version(plain.path), version(packed.path)) == (2, 3) and "labels" not in (
        packed.path / "problem.json"
    ).read_text()
    assert qflo.open_bundle(packed.path).job == plain.job
    assert contents(packed.path / "programs") == contents(plain.path / "programs")


def test_a_packed_array_of_the_wrong_size_is_refused(monkeypatch):
    monkeypatch.setattr(sums, "_MOST_LETTERS", 0)
    record = sums.sum_record(small_job().problem.hamiltonian)
    with pytest.raises(TypeError, match="packed array"):
        sums.stored_sum(record | {"terms": 2}, 4)


def test_a_plans_notes_keep_their_codes_and_severities(tmp_path):
    job = small_job()
    note = NoteKind("made-up", "detail", "It took {steps} steps.")(steps=8)
    qflo.write_bundle(replace(job, plan=replace(job.plan, notes=(note,))), tmp_path, workers=1)
    (stored,) = qflo.open_bundle(tmp_path).job.plan.notes
    assert stored.to_dict() == note.to_dict()
