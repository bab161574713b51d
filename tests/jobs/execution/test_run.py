"""The whole job in one call, against exact evolution."""

import json

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.cli import main
from qflo_compile.simulation.sampling import SimulatedNoise, sample_counts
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


def test_twins_correct_the_noise_of_an_executor():
    def noisy(programs, shots):
        rng, noise = np.random.default_rng(len(programs[0].text)), SimulatedNoise(0.01, 0.08)
        compiler = qflo.Compiler(programs[0].target, programs[0].placement)
        return [sample_counts(program.text, compiler, shots, rng, noise) for program in programs]

    options = {"method": "trotter2", "steps": [2], "shots": 20_000, "seed": 1, "workers": 1, "bit_order": "c0-left"}
    estimate, exact = qflo.run(PROBLEM, noisy, twins=True, **options), qflo.exact_value(PROBLEM)
    assert abs(estimate.value - exact) > 0.12
    assert estimate.mitigated.value == pytest.approx(exact, abs=0.03)


def test_plain_counts_for_ionq_are_read_in_the_stated_order():
    terms = "0.3 XXI + 0.3 YYI + 0.5 IXX + 0.5 IYY + 0.4 ZII + 0.2 IZZ + 0.3 IIX"
    problem = qflo.read_problem(terms, time=0.7, observable="Z0 - 0.3 Z1 - 0.8 Z2", state="100")
    options = {"epsilon": 0.15, "method": "trotter2", "target": "ionq", "seed": 1, "workers": 1}
    assert qflo.run(problem, at_once, bit_order="c0-right", **options).value == pytest.approx(-1.607, abs=0.15)


@pytest.mark.parametrize(
    ("hamiltonian", "observable", "reading"),
    [
        ("heisenberg:3", "IIZ", {"state": "100", "label_order": "qiskit"}),
        ("0.1 Z0 Z1 + 0.05 X0", "[1^ 1]", {"state": "10", "mapping": "bravyi-kitaev"}),
    ],
)
def test_other_observables_are_read_with_the_problems_options(hamiltonian, observable, reading):
    exact = qflo.exact_value(qflo.read_problem(hamiltonian, time=0.1, observable=observable, **reading))
    problem = qflo.read_problem(hamiltonian, time=0.1, observable="Z1", **reading)
    curve = qflo.run(problem, observables=[observable], epsilon=0.1, seed=1, workers=1, method="trotter2")
    assert curve.value[0, 0] == pytest.approx(exact, abs=0.1)


@pytest.mark.parametrize("question", [{"amplitude": True}, {"correlator": "X0"}], ids=["amplitude", "correlator"])
def test_amplitudes_and_correlators_run_on_an_executor(question):
    reading = {"time": 0.7, "state": "01"} | ({} if "amplitude" in question else {"observable": "X0"})
    exact = qflo.exact_value(qflo.read_problem("heisenberg:2", **reading, **question))
    problem = qflo.read_problem("heisenberg:2", **reading | {"observable": "X0"})
    options = {"epsilon": 0.1, "method": "trotter2", "seed": 1, "workers": 1, "bit_order": "c0-right"}
    assert qflo.run(problem, at_once, **question, **options).value == pytest.approx(exact, abs=0.1)


def test_the_command_takes_a_profile_and_the_transforms_flags(tmp_path, capsys):
    (table := tmp_path / "schedule.csv").write_text("t,A\n0,0\n1,2\n")
    options = f"--profile A={table}:A --time 1 --observable Z0 --method trotter2 --epsilon 0.1 --seed 1 --json"
    assert main(["run", "A(t) X0 + Z1 Z2", *options.split(), "--no-light-cone", "--no-orbital-rotation"]) == 0
    assert json.loads(capsys.readouterr().out)["value"] == pytest.approx(np.cos(2), abs=0.1)


def test_a_raised_budget_makes_up_the_shots_of_a_plan_with_one_circuit(tmp_path):
    problem = qflo.read_problem("Z0 Z1 + 0.7 X0", time=0.5, observable="Z0", state="+0")
    options = {"epsilon": 0.1, "method": "trotter2", "seed": 1, "workers": 1, "out": tmp_path}
    short, whole = (qflo.run(problem, max_shots=shots, **options) for shots in (40, 10**6))
    assert short.high - short.value > 0.1 >= whole.high - whole.value
    assert "budget-spent" in [note.code for note in short.notes]
    assert whole.low < qflo.exact_value(problem) < whole.high
    assert whole.shots <= qflo.open_bundle(tmp_path).job.plan.total_shots
    assert qflo.verify(qflo.open_bundle(tmp_path), workers=1).passed


def test_rounds_that_end_short_of_epsilon_say_so(monkeypatch):
    monkeypatch.setattr("qflo_compile.jobs.results.rounds.next_round", lambda *arguments: None)
    problem = qflo.read_problem("Z0 Z1 + 0.7 X0", time=0.5, observable="Z0", state="+0")
    estimate = qflo.run(problem, epsilon=0.05, method="te-pai", seed=1, workers=1)
    assert estimate.high - estimate.value > 0.05
    assert [note.values["error"] for note in estimate.notes if note.code == "short-of-epsilon"] == [
        estimate.high - estimate.value
    ]
