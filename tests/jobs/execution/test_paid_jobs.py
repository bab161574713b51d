"""Nothing is paid for twice, lost, or submitted past a budget."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import qflo_compile as qflo
from tests.jobs.execution.stand_in import BY_HAND, PROBLEM, Job, Vendor, at_once, run_on
from tests.reference import ROOT

PLAIN = {**BY_HAND, "bit_order": "c0-right"}


@pytest.fixture(scope="module")
def undisturbed():
    return qflo.run(PROBLEM, at_once, **PLAIN)


@pytest.fixture
def vendor(tmp_path):
    return Vendor(tmp_path / "vendor")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def paid(vendor):
    return sum(len(job["texts"]) for job in vendor.jobs)


def test_a_killed_process_leaves_its_jobs_to_be_collected(vendor, out, undisturbed):
    (vendor.folder / "hold").touch()
    process = subprocess.Popen([sys.executable, "-m", "tests.jobs.execution.stand_in", vendor.folder, out], cwd=ROOT)
    try:
        while not (vendor.folder / "waiting").exists():
            assert process.poll() is None
            time.sleep(0.05)
        assert len(vendor.jobs) == 4  # One collected, and three in flight.
        with pytest.raises(qflo.InputError, match="another qflo process is running"):
            run_on(vendor, out)
    finally:
        process.kill()
        process.wait()
    (vendor.folder / "hold").unlink()

    with pytest.raises(qflo.InputError, match=r"job job-1 .* may be in a queue"):
        run_on(vendor, out, retrieve=None)
    estimate = run_on(vendor, out, seed=None)
    assert (estimate.value, estimate.notes, paid(vendor)) == (undisturbed.value, undisturbed.notes, 12)
    assert vendor.collected == {1, 2, 3, 4, 5}
    assert run_on(vendor, out).value == qflo.combine(qflo.open_bundle(out)).value == estimate.value
    assert paid(vendor) == 12


@pytest.mark.parametrize("in_flight", [1, 5])
def test_as_many_jobs_are_in_flight_as_asked(vendor, out, in_flight):
    run_on(vendor, out, in_flight=in_flight)
    assert vendor.most_waiting == in_flight


def test_a_failed_job_is_submitted_again(vendor, out, undisturbed):
    vendor.fails = {1, 4}.__contains__
    assert run_on(vendor, out).value == undisturbed.value
    assert paid(vendor) == 16


def test_retries_are_bounded_and_other_jobs_are_still_collected(vendor, out, undisturbed):
    vendor.fails = lambda number: vendor.jobs[number]["texts"] == vendor.jobs[0]["texts"]
    with pytest.raises(qflo.ExecutionError, match=r"lost its calibration.*retries=1"):
        run_on(vendor, out, retries=1)
    assert sum(map(vendor.fails, range(len(vendor.jobs)))) == 2
    assert vendor.collected == set(range(len(vendor.jobs)))
    vendor.fails = lambda number: False
    assert run_on(vendor, out).value == undisturbed.value
    assert paid(vendor) == 16


def test_only_the_programs_that_failed_run_again(undisturbed):
    sizes = []

    def executor(programs, shots):
        sizes.append(len(programs))
        return [None if len(sizes) == place == 1 else each for place, each in enumerate(at_once(programs, shots))]

    assert qflo.run(PROBLEM, executor, **PLAIN).value == undisturbed.value
    assert sizes == [6, 1, 6]


@pytest.mark.parametrize(
    "budget", [{"max_circuits": 13}, {"max_shots": 699}, {"max_price": 13.9, "prices": {"program": 0.5, "shot": 0.01}}]
)
def test_retries_count_against_a_budget_across_runs(vendor, out, budget):
    vendor.fails = {0}.__contains__
    for _ in range(2):
        estimate = run_on(vendor, out, **budget)
        assert (paid(vendor), len(estimate.missing)) == (13, 1)
        assert any("budget" in note for note in estimate.notes)


def test_the_fee_of_each_job_counts(vendor, out):
    estimate = run_on(vendor, out, max_price=5.5, prices={"job": 1})
    assert (len(vendor.jobs), len(estimate.missing)) == (5, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_price": 5, "prices": {"program": 1}}, r"would cost USD 12\.00"),
        ({"max_price": 5, "prices": {"job": 3}}, r"would cost USD 6\.00"),
        ({"max_price": 5}, "needs rates"),
        ({"max_price": float("nan")}, "positive number"),
        ({"in_flight": 0}, "in_flight must be"),
        ({"retries": None}, "retries must be"),
        ({"bit_order": "left"}, "bit_order must be"),
        ({"noise": 0.01}, "own simulator"),
        ({"max_prize": 5}, "no option 'max_prize'"),
    ],
)
def test_bad_options_are_refused_before_anything_is_paid(vendor, out, options, message):
    with pytest.raises(qflo.InputError, match=message):
        run_on(vendor, out, **options)
    assert not vendor.jobs


@pytest.mark.parametrize("answer", [ConnectionError("no route"), None], ids=["unreachable", "timed out"])
def test_a_job_that_cannot_be_reached_is_not_submitted_again(vendor, out, undisturbed, monkeypatch, answer):
    def result(job):
        if answer:
            raise answer

    with monkeypatch.context() as patch, pytest.raises(qflo.ExecutionError, match="job-0 could not be collected"):
        patch.setattr(Job, "result", result)
        run_on(vendor, out)
    assert run_on(vendor, out).value == undisturbed.value
    assert paid(vendor) == 12


@pytest.mark.parametrize("stop", [KeyboardInterrupt, TimeoutError])
@pytest.mark.parametrize("way_out", ["enter the id", "resubmit"])
def test_a_job_whose_id_never_arrived_is_left_to_the_user(vendor, out, undisturbed, stop, way_out):
    class Cut(Vendor):
        def __call__(self, programs, shots):
            super().__call__(programs, shots)
            raise stop

    with pytest.raises((KeyboardInterrupt, qflo.ExecutionError)):
        run_on(Cut(vendor.folder), out)
    with pytest.raises(qflo.InputError, match="id never arrived"):
        run_on(vendor, out)
    if way_out == "enter the id":
        with (out / "submissions.jsonl").open("a") as file:
            file.write(json.dumps({"number": 0, "id": "job-0"}))
    assert run_on(vendor, out, resubmit=way_out == "resubmit").value == undisturbed.value
    assert paid(vendor) == (14 if way_out == "resubmit" else 12)


def test_a_kill_while_writing_repeats_and_loses_nothing(vendor, out, undisturbed):
    run_on(vendor, out, in_flight=1)
    for name, cut in (("submissions.jsonl", 9), ("results.jsonl", 20)):
        (out / name).write_bytes((out / name).read_bytes()[:-cut])
    estimate = run_on(vendor, out)
    assert (estimate.value, estimate.repeated, paid(vendor)) == (undisturbed.value, (), 12)


def test_a_damaged_record_stops_the_run(vendor, out):
    run_on(vendor, out)
    record = out / "submissions.jsonl"
    record.write_text(record.read_text().replace("{", "", 1))
    with pytest.raises(qflo.InputError, match="line 1: the record is damaged"):
        run_on(vendor, out)


def test_results_that_cannot_be_read_are_kept_even_with_no_folder(undisturbed, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    sizes = []

    def executor(programs, shots):
        sizes.append(len(programs))
        return at_once(programs, shots)

    with pytest.raises(qflo.InputError, match="which end") as refusal:
        qflo.run(PROBLEM, executor, **BY_HAND)
    (folder,) = tmp_path.iterdir()
    assert str(folder) in refusal.value.__notes__[-1]
    assert qflo.run(PROBLEM, executor, out=folder, archive=True, **PLAIN).value == undisturbed.value
    assert sizes == [6, 6]
    qflo.run(PROBLEM, executor, **PLAIN)
    assert list(tmp_path.iterdir()) == [folder]


def test_a_function_may_give_a_future_or_an_id(vendor, undisturbed):
    with ThreadPoolExecutor(2) as pool:
        assert qflo.run(PROBLEM, lambda *job: pool.submit(at_once, *job), **PLAIN).value == undisturbed.value
    by_id = qflo.run(PROBLEM, lambda *job: vendor(*job).job_id(), retrieve=vendor.retrieve, **PLAIN)
    assert by_id.value == undisturbed.value


def test_paid_jobs_are_neither_replaced_nor_mixed_with_others(vendor, out):
    import cirq

    def unreachable(job_id):
        raise ConnectionError

    with pytest.raises(qflo.ExecutionError):
        qflo.run(PROBLEM, lambda *job: vendor(*job).job_id(), retrieve=unreachable, out=out, **PLAIN)
    with pytest.raises(qflo.InputError, match="may have been paid for"):
        qflo.run(PROBLEM, out=out, **BY_HAND)
    with pytest.raises(qflo.InputError, match="may have been paid for"):
        run_on(vendor, out, seed=2, force=True)
    with pytest.raises(qflo.InputError, match="was run on a function"):
        qflo.run(PROBLEM, cirq.Simulator(), out=out, **BY_HAND)
