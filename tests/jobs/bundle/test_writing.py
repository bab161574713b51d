import csv
import errno
import hashlib
import itertools
import json
import os
import shutil
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

import qflo_compile as qflo
from qflo_compile.jobs.bundle import manifest as manifest_module
from qflo_compile.jobs.bundle.files import sole_writer
from tests.jobs.bundle.jobs import contents, small_job
from tests.reference import problem_of


def test_the_index_describes_the_files_and_any_program_can_be_rebuilt(tmp_path):
    qflo.write_bundle(small_job(), tmp_path)
    job = qflo.open_bundle(tmp_path).job
    rows = list(csv.DictReader((tmp_path / "index.csv").open()))
    assert {tmp_path / row["file"] for row in rows} == set(tmp_path.glob("programs/**/*.qasm"))
    assert len(rows) == 10
    for number, row in enumerate(rows):
        text = (tmp_path / row["file"]).read_bytes()
        assert text == job.program(number).text
        assert (row["sha256"], int(row["gate:cz"])) == (hashlib.sha256(text).hexdigest(), text.count(b"\ncz "))


def test_a_job_survives_its_manifest(tmp_path):
    job = small_job(target="google", format="json", prices={"shot": 0.5}, error_rate=0.01)
    qflo.write_bundle(job, tmp_path)
    assert qflo.open_bundle(tmp_path).job == job


def test_the_identity_goes_in_the_manifest(tmp_path):
    problem = problem_of([("IIII", 1.5)], 1.0, [("ZIII", 1)], "0000")
    bundle = qflo.write_bundle(qflo.make_job(problem, qflo.make_plan(problem, epsilon=0.1), seed=0), tmp_path)
    assert json.loads((tmp_path / "manifest.json").read_text())["problem"]["identity_phase"] == -1.5
    assert qflo.open_bundle(tmp_path).job == bundle.job
    assert all("qubit[4] q;" in text and not entry.counts["gates"] for entry, text in bundle.programs())


def test_an_archive_holds_the_same_programs_for_standard_tools_and_for_every_command(tmp_path):
    plain = qflo.write_bundle(small_job(), tmp_path / "plain")
    qflo.write_bundle(small_job(), tmp_path / "packed", archive=True)
    packed = qflo.open_bundle(tmp_path / "packed")
    with zipfile.ZipFile(tmp_path / "packed/programs/000001.zip") as archive:
        assert archive.read("n0-s0-t3.qasm") == (tmp_path / "plain/programs/000001/n0-s0-t3.qasm").read_bytes()
    assert qflo.report(packed).to_dict() == qflo.report(plain).to_dict()
    assert qflo.verify(packed).passed
    assert qflo.simulate(packed, seed=1).path.read_bytes() == qflo.simulate(plain, seed=1).path.read_bytes()
    assert qflo.combine(packed) == qflo.combine(plain)


class Crash(BaseException):
    """Stands for a killed process."""


def crash_at(monkeypatch, moment):
    """Make the file system refuse every change from the given one on, as if the process had died there."""
    calls = itertools.count()

    def guard(owner, name):
        real = getattr(owner, name)

        def guarded(*arguments, **options):
            if next(calls) >= moment:
                raise Crash
            return real(*arguments, **options)

        monkeypatch.setattr(owner, name, guarded)

    for name in ("replace", "unlink", "rmdir", "mkdir", "link", "fsync"):
        guard(os, name)
    guard(Path, "write_bytes")


def crashes(monkeypatch, prepare, act):
    """Yield after `act` has been stopped at each of its changes to the file system in turn."""
    for moment in itertools.count():
        prepare()
        try:
            with monkeypatch.context() as patch:
                crash_at(patch, moment)
                act()
        except Crash:
            yield
        else:
            assert moment > 10
            return


@pytest.mark.parametrize("archive", [False, True])
def test_replacing_a_bundle_can_stop_at_any_moment(tmp_path, monkeypatch, archive):
    old, new, out = small_job(seed=1, circuits=2), small_job(circuits=3), tmp_path / "out"
    qflo.simulate(qflo.write_bundle(old, tmp_path / "old"), seed=1)
    qflo.write_bundle(new, tmp_path / "new", archive=archive)
    whole = {program.text for job in (old, new) for _, program in job.programs()}

    def prepare():
        shutil.rmtree(out, ignore_errors=True)
        shutil.copytree(tmp_path / "old", out)

    def act():
        qflo.write_bundle(new, out, archive=archive, force=True, workers=1)

    for _ in crashes(monkeypatch, prepare, act):
        assert all(path.read_bytes() in whole for path in out.rglob("*.qasm"))
        if json.loads((out / "manifest.json").read_text())["finished"]:
            assert len(list(qflo.open_bundle(out).programs())) in (4, 6)
        else:
            with pytest.raises(qflo.InputError, match="unfinished"):
                qflo.open_bundle(out)
        act()
        assert contents(out) == contents(tmp_path / "new")


def test_joining_can_stop_at_any_moment(tmp_path, monkeypatch):
    job, out = small_job(circuits=3), tmp_path / "out"
    qflo.write_bundle(job, tmp_path / "whole")
    for part in (1, 2):
        qflo.write_bundle(job, tmp_path / "shards", shard=(part, 2))

    def prepare():
        shutil.rmtree(out, ignore_errors=True)
        shutil.copytree(tmp_path / "shards", out)

    for _ in crashes(monkeypatch, prepare, lambda: qflo.join_shards(out)):
        qflo.join_shards(out)
        assert contents(out) == contents(tmp_path / "whole")


def test_simulating_again_can_stop_at_any_moment(tmp_path, monkeypatch):
    bundle = qflo.write_bundle(small_job(), tmp_path)
    qflo.simulate(bundle, seed=2)
    expected = contents(tmp_path)
    steps = (lambda: qflo.simulate(bundle, seed=1), lambda: qflo.simulate(bundle, seed=2, workers=1))
    for _ in crashes(monkeypatch, *steps):
        qflo.simulate(bundle, seed=2)
        assert contents(tmp_path) == expected


def stop(done, total):
    raise KeyboardInterrupt


def test_finished_blocks_are_not_compiled_again(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        qflo.write_bundle(small_job(), tmp_path, progress=stop)
    seen = []
    qflo.write_bundle(small_job(), tmp_path, progress=lambda done, total: seen.append((done, total)))
    assert seen == [(4, 10), (5, 10), (7, 10), (9, 10), (10, 10)]


@pytest.mark.parametrize("victim", ["programs/000001/n0-s0-t2.qasm", "index.csv", "problem.json"])
@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:-9])])
def test_the_same_command_mends_a_damaged_bundle(tmp_path, victim, damage):
    qflo.write_bundle(small_job(), tmp_path)
    expected = contents(tmp_path)
    damage(tmp_path / victim)
    with pytest.raises(qflo.InputError, match=Path(victim).name):
        list(qflo.open_bundle(tmp_path).programs())
    qflo.write_bundle(small_job(), tmp_path)
    assert contents(tmp_path) == expected


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"time": 0.2}, "problem.time is 0.1 there and 0.2 here"),
        ({"seed": 4}, "seed is 3 there and 4 here"),
        ({"shots": 11}, "plan"),
        ({"target": "ibm-heron"}, 'compiler.target is "generic" there and "ibm-heron" here'),
        ({"effort": "fast"}, "compiler.effort"),
    ],
)
def test_another_job_is_refused_by_name_and_nothing_changes(tmp_path, change, named):
    with pytest.raises(KeyboardInterrupt):
        qflo.write_bundle(small_job(), tmp_path, progress=stop)
    before = contents(tmp_path)
    with pytest.raises(qflo.InputError, match=named):
        qflo.write_bundle(small_job(**change), tmp_path)
    assert contents(tmp_path) == before


def test_another_release_may_read_but_not_carry_on(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(manifest_module, "__version__", "0.0.1")
        qflo.write_bundle(small_job(), tmp_path)
    assert qflo.open_bundle(tmp_path).qflo_version == "0.0.1"
    with pytest.raises(qflo.InputError, match=r'qflo_version is "0\.0\.1" there'):
        qflo.write_bundle(small_job(), tmp_path)


def test_force_removes_only_what_qflo_wrote(tmp_path):
    out = tmp_path / "out"
    qflo.write_bundle(small_job(circuits=9), out)
    own = ["notes.txt", "paid.jsonl", "programs/mine.qasm", "programs/000000/mine.qasm", "programs/000009/a.txt"]
    for name in own:
        (out / name).write_text("mine")
    qflo.write_bundle(small_job(), out, force=True)
    qflo.write_bundle(small_job(), tmp_path / "fresh")
    assert contents(out) == contents(tmp_path / "fresh") | dict.fromkeys(own, b"mine") | {"programs/000009": None}


@pytest.mark.parametrize("name", ["manifest.json", "index.csv", "programs", "results.jsonl"])
def test_a_users_file_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(qflo.InputError, match=name):
        qflo.write_bundle(small_job(), tmp_path, force=True)
    assert contents(tmp_path) == {name: b"{}"}


def test_a_refused_job_replaces_nothing(tmp_path, monkeypatch):
    results = qflo.simulate(qflo.write_bundle(small_job(), tmp_path), seed=1).path

    def refused(cause, **options):
        before = contents(tmp_path)
        with pytest.raises(qflo.InputError, match=cause):
            qflo.write_bundle(small_job(seed=4), tmp_path, force=True, **options)
        assert contents(tmp_path) == before

    refused("workers", workers=0)
    refused("no Dask scheduler", scheduler="unknown-protocol://")
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=9000))
        refused("the disk has")
    results.write_text("paid for")
    refused("use another folder")


def test_a_second_writer_is_refused(tmp_path):
    with sole_writer(tmp_path), pytest.raises(qflo.InputError, match="another qflo process"):
        qflo.write_bundle(small_job(), tmp_path)


def test_a_job_past_the_size_or_the_disk_is_refused_before_writing(tmp_path, monkeypatch):
    with pytest.raises(qflo.InputError, match=r"exceeds --max-size 1 kB.*--epsilon.*--archive"):
        qflo.write_bundle(small_job(), tmp_path / "out", max_size="1kB")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=9000))
    with pytest.raises(qflo.InputError, match="the disk has 9 kB free"):
        qflo.write_bundle(small_job(), tmp_path / "out")
    assert contents(tmp_path) == {}


def test_a_trajectory_too_long_to_hold_is_refused_before_writing(tmp_path):
    problem = problem_of([("ZI", 1), ("IZ", 1)], 1.0, [("XI", 1)], "++")
    job = qflo.make_job(problem, qflo.make_plan(problem, steps=[10**12], circuits=2, shots=1))
    with pytest.raises(qflo.InputError, match="--max-steps"):
        qflo.write_bundle(job, tmp_path / "out")
    assert contents(tmp_path) == {}


def test_a_full_disk_is_named(tmp_path):
    def full(done, total):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(qflo.InputError, match=r"no room.*same command"):
        qflo.write_bundle(small_job(), tmp_path, progress=full)
