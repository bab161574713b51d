"""Whatever was returned can be read again, and a folder goes on after a change of budget or of release."""

import json
import pickle
import shutil
from concurrent.futures import CancelledError, Future
from pathlib import Path

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.jobs.bundle.manifest import read_manifest, write_manifest
from qflo_compile.jobs.execution import running
from qflo_compile.jobs.execution.ledger import Ledger
from tests.jobs.execution.released import make as released
from tests.jobs.execution.stand_in import BY_HAND, PROBLEM, at_once

PLAIN = {**BY_HAND, "bit_order": "c0-right"}


class Counting:
    """An executor that counts the programs that it is paid for, and passes each job's results through ``change``."""

    def __init__(self, change=lambda results: results):
        self.change, self.paid = change, 0

    def __call__(self, programs, shots):
        self.paid += len(programs)
        return self.change(at_once(programs, shots))


@pytest.fixture(scope="module")
def right():
    return qflo.run(PROBLEM, at_once, **PLAIN).value


def test_a_corrected_bit_order_reads_the_stored_results_again(right, tmp_path, caplog):
    executor = Counting()
    assert abs(qflo.run(PROBLEM, executor, out=tmp_path, **BY_HAND, bit_order="c0-left").value - right) > 0.5
    for order in ("c0-right", None, "c0-right"):
        assert qflo.run(PROBLEM, executor, out=tmp_path, **BY_HAND, bit_order=order).value == right
    assert qflo.combine(qflo.open_bundle(tmp_path)).value == right
    assert (executor.paid, caplog.text.count("were read again")) == (12, 1)


def test_an_answer_that_is_corrected_by_hand_is_read_again(right, tmp_path):
    executor = Counting(lambda results: [{"00": 50}] * 6 if executor.paid == 6 else results)
    assert qflo.run(PROBLEM, executor, out=tmp_path, **PLAIN).value != right
    programs = [program for _, program in qflo.open_bundle(tmp_path).job.programs()]
    with (tmp_path / "submissions.jsonl").open("a") as file:
        file.write(json.dumps({"number": 0, "result": at_once(programs[:6], 50)}))
    assert (qflo.run(PROBLEM, executor, out=tmp_path, **PLAIN).value, executor.paid) == (right, 12)


FORMS = {
    "NumPy counts": lambda counts: {bits: np.int64(count) for bits, count in counts.items()},
    "integer keys": lambda counts: {int(bits, 2): count for bits, count in counts.items()},
    "tuple keys": lambda counts: {tuple(map(int, bits)): count for bits, count in counts.items()},
    "array of shots": lambda counts: np.repeat([list(map(int, bits)) for bits in counts], list(counts.values()), 0),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_results_without_a_bit_order_are_kept_and_never_given_up(form, right, tmp_path):
    executor = Counting(lambda results: map(form, results))
    for resubmit in (False, True):
        with pytest.raises(qflo.InputError, match="which end"):
            qflo.run(PROBLEM, executor, out=tmp_path, resubmit=resubmit, **BY_HAND)
    assert (qflo.run(PROBLEM, executor, out=tmp_path, **PLAIN).value, executor.paid) == (right, 12)


@pytest.mark.parametrize("bad", [{"00": float("nan")}, TimeoutError("late"), object()], ids=["NaN", "error", "object"])
def test_one_unreadable_result_costs_one_program(bad, right, tmp_path):
    executor = Counting(lambda results: [bad, *results[1:]] if executor.paid == 6 else results)
    for _ in range(2):
        with pytest.raises(qflo.InputError, match="n0-s0-t0"):
            qflo.run(PROBLEM, executor, out=tmp_path, **PLAIN)
    assert executor.paid == 6
    assert qflo.run(PROBLEM, executor, out=tmp_path, resubmit=True, **PLAIN).value == right
    assert Ledger(tmp_path).submissions[0].lost == 1
    (tmp_path / "results.jsonl").unlink()
    assert (qflo.run(PROBLEM, executor, out=tmp_path, **PLAIN).value, executor.paid) == (right, 13)


def test_plain_results_that_are_out_of_order_are_given_up_together(tmp_path):
    problem = qflo.read_problem("heisenberg:3", time=0.1, observable="Z0 + Z1 + Z2 + X0", state="011")
    options = {**PLAIN, "steps": [8], "circuits": 3, "effort": "fast", "full_unitary": True}
    executor = Counting(lambda results: results[1:] + results[:1] if executor.paid == 6 else results)
    with pytest.raises(qflo.InputError, match="bits where"):
        qflo.run(problem, executor, out=tmp_path, **options)
    estimate = qflo.run(problem, executor, out=tmp_path, resubmit=True, **options)
    assert (estimate.value, executor.paid) == (qflo.run(problem, at_once, **options).value, 12)


@pytest.mark.parametrize("stop", [RuntimeError, KeyboardInterrupt, TimeoutError, CancelledError])
def test_a_generator_that_breaks_off_keeps_what_it_gave(stop, right, tmp_path):
    def breaking(results):
        yield from results[:4]
        raise stop

    executor = Counting(lambda results: breaking(results) if executor.paid == 6 else results)
    if stop is not RuntimeError:
        with pytest.raises((KeyboardInterrupt, qflo.InputError)):
            qflo.run(PROBLEM, executor, out=tmp_path, **PLAIN)
    estimate = qflo.run(PROBLEM, executor, out=tmp_path, resubmit=stop in (TimeoutError, CancelledError), **PLAIN)
    assert (estimate.value, executor.paid) == (right, 14)


@pytest.mark.parametrize("as_future", [False, True])
def test_a_function_that_times_out_is_called_again_only_on_request(as_future, right, tmp_path):
    def timing_out(results):
        (future := Future()).set_exception(TimeoutError())
        return future if as_future else future.result()

    executor = Counting(lambda results: timing_out(results) if executor.paid == 6 else results)
    for _ in range(2):
        with pytest.raises((qflo.ExecutionError, qflo.InputError), match="id never arrived"):
            qflo.run(PROBLEM, executor, out=tmp_path, in_flight=1, **PLAIN)
    assert executor.paid == 6
    assert qflo.run(PROBLEM, executor, out=tmp_path, resubmit=True, **PLAIN).value == right


def test_a_corrected_retrieve_function_fetches_unreadable_results_again(right, tmp_path):
    jobs = []

    def submit(programs, shots):
        jobs.append(at_once(programs, shots))
        return str(len(jobs) - 1)

    with pytest.raises(qflo.InputError, match="1 results were given"):
        qflo.run(PROBLEM, submit, retrieve=lambda job: jobs[int(job)][:1], out=tmp_path, **PLAIN)
    estimate = qflo.run(PROBLEM, submit, retrieve=lambda job: jobs[int(job)], out=tmp_path, resubmit=True, **PLAIN)
    assert (estimate.value, len(jobs)) == (right, 2)


@pytest.mark.parametrize("in_flight", [1, 4])
def test_one_id_for_two_jobs_is_refused(in_flight, tmp_path):
    store, options = {}, {**PLAIN, "steps": [8], "times": [0.1, 0.9], "in_flight": in_flight}

    def submit(programs, shots):
        store["job"] = at_once(programs, shots)
        return "job"

    for _ in range(2):
        with pytest.raises(qflo.InputError, match="same job id"):
            qflo.run(PROBLEM, submit, retrieve=store.get, out=tmp_path, **options)
    mended = qflo.run(PROBLEM, at_once, retrieve=store.get, out=tmp_path, resubmit=True, **options)
    assert mended.value.tolist() == qflo.run(PROBLEM, at_once, **options).value.tolist()


def test_results_that_were_paid_for_are_returned_under_a_smaller_budget(right, tmp_path):
    options = {**PLAIN, "prices": {"program": 1}, "out": tmp_path}
    qflo.run(PROBLEM, executor := Counting(), **options)
    assert (qflo.run(PROBLEM, executor, max_price=1, **options).value, executor.paid) == (right, 12)


def test_a_stopped_simulation_keeps_a_device_out_of_its_folder(tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        qflo.run(PROBLEM, out=tmp_path, progress=interrupt, **PLAIN)
    with pytest.raises(qflo.InputError, match="use another folder"):
        qflo.run(PROBLEM, executor := Counting(), out=tmp_path, **PLAIN)
    assert executor.paid == 0
    bundle = qflo.open_bundle(tmp_path)
    with pytest.raises(qflo.InputError, match="use another file"):
        qflo.batches(bundle, done=tmp_path / "results.jsonl")
    for name in ("n0-s0-t0", "n0-s0-t1"):  # What was paid for all the same is saved, and is not called simulated.
        qflo.save_results(bundle, {name: {"00": 50}})
    assert sum(map(len, qflo.batches(bundle, done=tmp_path / "results.jsonl"))) == 10


def test_a_named_function_keeps_another_out_of_its_folder(tmp_path):
    qflo.run(PROBLEM, at_once, out=tmp_path, device_name="rehearsal", **PLAIN)
    with pytest.raises(qflo.InputError, match="was run on rehearsal"):
        qflo.run(PROBLEM, at_once, out=tmp_path, **PLAIN)


@pytest.mark.parametrize("simulated", [True, False])
def test_a_budget_that_shaped_the_first_round_can_be_raised_and_lifted(simulated, tmp_path):
    problem = qflo.read_problem("heisenberg:2", time=0.12, observable="Z0", state="01")
    executor = None if simulated else Counting()
    options = {"epsilon": 0.1, "shift": False, "seed": 1, "workers": 1, "bit_order": "c0-right", "out": tmp_path}
    for limit in (100, 200):
        estimate = qflo.run(problem, executor, max_shots=limit, **options)
        assert limit / 2 < estimate.shots <= limit and "same folder" in estimate.notes[0]
    for change in (
        {"epsilon": 0.3},
        {"delta": 0.01},
        {"method": "qdrift"},
        {"target": "ionq"},
        {"twins": True},
        {"coupling": [(5, 6)]},
    ):
        with pytest.raises(qflo.InputError, match="holds another job"):
            qflo.run(problem, executor, max_shots=300, **options | change)
    estimate = qflo.run(problem, executor, **options)
    assert estimate.low < qflo.exact_value(problem) < estimate.high <= estimate.value + 0.1
    assert simulated or executor.paid == estimate.circuits


def test_a_curve_that_stopped_while_writing_a_round_goes_on_with_a_larger_budget(tmp_path):
    problem = qflo.read_problem("heisenberg:2", times=[0.1, 0.12], observable="Z0", state="01")
    executor = Counting()
    options = {"epsilon": 0.1, "shift": False, "seed": 1, "workers": 1, "bit_order": "c0-right", "out": tmp_path}
    for limit in (100, 200):
        qflo.run(problem, executor, max_shots=limit, **options)
    part = next(each.path for each in qflo.open_bundle(tmp_path).parts if len(each.job.rounds) > 1)
    write_manifest(part, read_manifest(part) | {"finished": False})
    curve = qflo.run(problem, executor, max_shots=400, **options)
    assert 200 < curve.shots <= 400 and curve.circuits == executor.paid


def test_a_run_without_a_folder_is_not_told_to_go_on_in_it():
    (note, *_) = qflo.run(PROBLEM, epsilon=0.01, max_circuits=12, seed=1, workers=1).notes
    assert note.code == "budget-spent" and "same folder" not in note


@pytest.mark.parametrize("name", released.CALLS)
@pytest.mark.parametrize("results_lost", [False, True])
def test_a_folder_of_the_last_release_goes_on(name, results_lost, tmp_path):
    out, (when, options) = tmp_path / name, released.CALLS[name]
    shutil.copytree(Path(released.__file__).with_name(name), out)
    jobs, problem = (
        json.loads((out / "vendor.json").read_text()),
        qflo.read_problem(released.HAMILTONIAN, **when, **released.READING),
    )

    def submit(programs, shots):
        jobs[f"new-{len(jobs)}"] = [{bits[::-1]: n for bits, n in each.items()} for each in at_once(programs, shots)]
        return f"new-{len(jobs) - 1}"

    if results_lost:
        for file in out.rglob("results.jsonl"):
            file.unlink()
        with pytest.raises(qflo.InputError, match="no longer in results"):
            qflo.run(
                problem,
                submit,
                retrieve=lambda job: jobs[job] if job == "old-1" else None,
                out=out,
                **released.USUAL,
                **options,
            )
    estimate = qflo.run(problem, submit, retrieve=jobs.get, out=out, **released.USUAL, **options)
    assert estimate.circuits == sum(map(len, jobs.values()))
    assert np.all(abs(estimate.value - qflo.exact_value(problem)) < estimate.high - estimate.value)
    assert np.all(estimate.high - estimate.value <= options["epsilon"])


def test_a_large_run_says_its_size_before_it_is_written(monkeypatch, caplog):
    monkeypatch.setattr(running, "_LARGE_BYTES", 1000)
    qflo.run(PROBLEM, **BY_HAND)
    assert "Compiling 12 programs, about" in caplog.text


def test_run_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(qflo.run)) is qflo.run
