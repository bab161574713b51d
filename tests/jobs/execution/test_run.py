"""The whole job in one call, against exact evolution."""

import json

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.cli import main
from tests.jobs.execution.stand_in import Vendor, at_once

PROBLEM = qflo.read_problem("heisenberg:2", time=0.12, observable="Z0", state="01")
COMMAND = "run heisenberg:3 --state 011 --workers 1 --json"
POINT = "--time 0.05 --observable Z0"


def command(capsys, text):
    assert main(f"{COMMAND} {text}".split()) == 0
    return json.loads(capsys.readouterr().out)


def test_rounds_reach_epsilon_with_a_part_of_the_plan_and_need_no_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    estimate = qflo.run(PROBLEM, epsilon=0.1, shift=False, seed=1, workers=1)
    assert not list(tmp_path.iterdir())
    assert estimate.low < qflo.exact_value(PROBLEM) < estimate.high <= estimate.value + 0.1
    assert estimate.circuits < qflo.make_plan(PROBLEM, epsilon=0.1, shift=False).circuits / 5
    assert qflo.run(PROBLEM, epsilon=0.1, shift=False, seed=1, workers=1, out="kept").value == estimate.value
    assert len(qflo.open_bundle("kept").job.rounds) > 1


@pytest.mark.parametrize("executor", [None, at_once], ids=["simulator", "function"])
def test_a_larger_budget_carries_on_in_the_same_folder(executor, tmp_path):
    options = {"epsilon": 0.1, "shift": False, "seed": 1, "workers": 1, "out": tmp_path, "bit_order": "c0-right"}
    first = qflo.make_job(PROBLEM, qflo.make_plan(PROBLEM, epsilon=0.1, shift=False), rounds=True)
    short = qflo.run(PROBLEM, executor, max_shots=first.total_shots + 10, **options)
    assert short.shots <= first.total_shots + 10 and short.high - short.value > 0.1
    assert "budget" in short.notes[0]
    whole = qflo.run(PROBLEM, executor, **options)
    assert whole.high - whole.value <= 0.1 and not whole.notes


def test_a_budget_below_the_usual_first_round_is_kept():
    assert qflo.run(PROBLEM, epsilon=0.1, max_circuits=12, seed=1, workers=1).circuits <= 12


def test_later_rounds_leave_room_for_what_failed_jobs_cost(tmp_path):
    vendor = Vendor(tmp_path / "vendor", fails={0}.__contains__)
    options = {
        "epsilon": 0.1,
        "shift": False,
        "seed": 1,
        "workers": 1,
        "bit_order": "c0-right",
        "prices": {"shot": 0.01},
    }
    estimate = qflo.run(PROBLEM, vendor, retrieve=vendor.retrieve, max_price=55, **options)
    assert 5000 < sum(len(job["texts"]) * job["shots"] for job in vendor.jobs) <= 5500
    assert "budget" in estimate.notes[0] and not estimate.missing


def test_a_curves_parts_share_the_queue_and_the_budget(tmp_path):
    vendor, times = Vendor(tmp_path / "vendor"), [0.02, 0.05]
    options = {"epsilon": 0.1, "shift": False, "seed": 1, "workers": 1, "bit_order": "c0-right", "in_flight": 50}
    curve = qflo.run(PROBLEM, vendor, times=times, observables=["Z0", "Z1"], max_circuits=150, **options)
    exact = qflo.exact_value(curve.problem)
    assert np.all((curve.low < exact) & (exact < curve.high))
    assert curve.circuits == sum(len(job["texts"]) for job in vendor.jobs) <= 150
    assert vendor.most_waiting > len(curve.parts[0][0].nodes)


def test_the_command_resumes_with_the_folders_seed(tmp_path, capsys):
    first = command(capsys, f"{POINT} --epsilon 0.3 --out {tmp_path}")
    assert command(capsys, f"{POINT} --epsilon 0.3 --out {tmp_path}") == first
    assert first["circuits"] == qflo.open_bundle(tmp_path).job.circuits
    assert main(["verify", str(tmp_path), "--workers", "1"]) == 0


def test_the_command_takes_the_options_of_plans_targets_and_noise(capsys):
    options = f"{POINT} --epsilon 0.3 --seed 1 --method te-pai --target ibm-heron --coupling line"
    clean, noisy = command(capsys, f"{options} --no-rounds"), command(capsys, f"{options} --noise 0.2 --twins")
    problem = qflo.read_problem("heisenberg:3", time=0.05, observable="Z0", state="011")
    assert clean["circuits"] == qflo.make_plan(problem, epsilon=0.3, method="te-pai").circuits
    assert clean["low"] < qflo.exact_value(problem) < clean["high"]
    assert noisy["simulated_noise"]
    assert noisy["mitigated"]["low"] < qflo.exact_value(problem) < noisy["mitigated"]["high"]


def test_the_command_gives_a_series(capsys):
    series = command(capsys, "--times 0,0.1 --observables Z0;Z2 --epsilon 0.4 --seed 1")["series"]
    assert [(point["time"], point["observable"]) for point in series] == [
        (t, a) for t in (0, 0.1) for a in ("Z0", "Z2")
    ]
    assert [round(point["value"]) for point in series] == [1, -1, 1, -1]


def test_twins_go_to_an_executor_like_any_program():
    estimate = qflo.run(PROBLEM, at_once, steps=[4], circuits=8, shots=200, twins=True, seed=1, bit_order="c0-right")
    assert estimate.mitigated.value == pytest.approx(estimate.value)
