"""Bundles in rounds: every command on them, their limits, and a real kill."""

import json
import shutil
from dataclasses import replace

import pytest

import qflo_compile as qflo
from estimators.rounds import Round
from qflo_compile.cli import main
from qflo_compile.jobs.bundle import simulating, writing
from qflo_compile.jobs.results.rounds import next_step
from qflo_compile.jobs.results.totals import ShotTotals
from tests.jobs.bundle.jobs import contents, small_job
from tests.jobs.bundle.test_processes import running, wait_for_rows
from tests.reference import dense_value

COMPILE = "compile heisenberg:2 --time 0.2 --observable Z0+0.5X1 --state 0+ --effort fast --rounds --seed 1".split()


def job_in_rounds(epsilon=0.15, shots=None, **options):
    problem = qflo.read_problem("heisenberg:2", time=0.2, observable="Z0 + 0.5 X1", state="0+")
    compiler = qflo.make_compiler(problem, effort="fast", **options)
    plan = qflo.make_plan(problem, epsilon=epsilon, shots=shots, compiler=compiler)
    return qflo.make_job(problem, plan, compiler, seed=1, rounds=True)


def simulated(job, folder, **options):
    bundle = qflo.write_bundle(job, folder, workers=1, **options)
    qflo.simulate(bundle, seed=2, workers=1)
    return bundle


def spy(monkeypatch, module, name):
    calls, real = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: calls.append(arguments[-1]) or real(*arguments))
    return calls


def test_further_rounds_change_no_name_number_or_block():
    whole = small_job()
    job = replace(whole, rounds=(Round(((3,), (1,)), ((10,), (7,))), Round(((0,), (3,)), ((1,), (9,)))))
    slots = [job.slot(number) for number in range(job.circuits)]
    assert [(slot.name, slot.shots) for slot in slots[2:6]] == [
        ("n0-s0-t2", 10),
        ("n1-s0-t0", 7),
        ("n1-s0-t1", 9),
        ("n1-s0-t2", 9),
    ]
    assert [job.slot_named(slot.name) for slot in slots] == slots
    assert job.slot_named("n0-s0-t3") is None
    assert [list(job.slots.in_block(block)) for block in job.slots.blocks] == [[0, 1], [2], [3], [4, 5], [6]]
    assert [job.slots.block_of(slot) for slot in slots] == [0, 0, 1, 2, 3, 3, 4]
    assert job.program(5).text == whole.program(whole.slot_named("n1-s0-t2").number).text


def test_rounds_reach_epsilon_and_do_only_what_is_new(tmp_path, monkeypatch):
    compiled, run = spy(monkeypatch, writing, "_compile_block"), spy(monkeypatch, simulating, "_run_block")
    first = bundle = simulated(job_in_rounds(), tmp_path, archive=True)
    while (step := qflo.extend(bundle, workers=1)).circuits:
        assert step.bundle.job.circuits == bundle.job.circuits + step.circuits
        assert qflo.extend(bundle).status == "waiting"
        qflo.simulate(bundle := step.bundle, workers=1)
    job, estimate = bundle.job, qflo.combine(bundle)
    assert (step.status, step.estimate, estimate.notes) == ("reached", estimate, ())
    assert estimate.low < dense_value(job.problem) < estimate.high <= estimate.value + 0.15
    assert first.job.circuits < estimate.circuits == job.circuits < job.plan.circuits / 3
    assert compiled == [entries[0].block for entries in run] == list(job.slots.blocks)
    report = qflo.report(bundle)
    assert (report.resources.programs, report.resources.shots) == (job.circuits, estimate.shots)
    assert f"{len(job.rounds)} rounds" in str(report)
    assert qflo.verify(bundle, sample=1, workers=1).passed
    with pytest.raises(qflo.InputError, match="was extended"):
        qflo.simulate(first)
    before = contents(tmp_path)
    assert qflo.write_bundle(first.job, tmp_path, archive=True).job == job == qflo.open_bundle(tmp_path).job
    assert contents(tmp_path) == before


def test_a_paid_run_keeps_to_the_vendor_and_to_a_price(tmp_path):
    bundle = simulated(job_in_rounds(target="braket-iqm"), tmp_path / "out")
    paid, spent = tmp_path / "paid.jsonl", qflo.report(bundle).feasibility.price
    shutil.move(bundle.path / "results.jsonl", paid)
    free = qflo.extend(bundle, paid, dry_run=True)
    assert qflo.open_bundle(bundle.path).job == bundle.job
    step = qflo.extend(bundle, paid, max_price=spent + free.price / 4, workers=1)
    assert free.price / 5 < step.price <= free.price / 4
    assert qflo.report(step.bundle).feasibility.price == pytest.approx(spent + step.price)
    batches = list(qflo.batches(step.bundle, done=paid))
    assert sum(len(batch) * batch.shots for batch in batches) == step.shots
    for batch in batches:
        results = [{"00": batch.shots}] * len(batch)
        qflo.save_results(step.bundle, (batch, results), path=paid, bit_order="c0-left")
    assert qflo.extend(step.bundle, paid, max_price=spent + free.price / 4).status == "budget"


def test_in_memory_and_with_shots_by_hand():
    totals = ShotTotals(job := job_in_rounds(shots=8))
    for slot in map(job.slot, job.slots.in_round(-1)):
        totals.add(slot, {"00": slot.index % 9, "11": 8 - slot.index % 9})
    longer = next_step(totals).job
    assert len(longer.rounds) == 2
    assert {run.shots for run in longer.slots.runs} == {8}


def test_the_commands_keep_a_budget_below_the_plan(tmp_path, capsys):
    def printed(*arguments):
        assert main([*map(str, arguments)]) == 0
        return capsys.readouterr().out

    assert "qflo extend" in printed(*COMPILE, "--epsilon", 0.002, "--max-circuits", 80, "--out", tmp_path)
    for _ in range(5):
        printed("simulate", tmp_path, "--seed", 2)
        if (step := json.loads(printed("extend", tmp_path, "--json")))["status"] != "extended":
            break
    assert step["status"] == "budget"
    assert 70 < json.loads(printed("combine", tmp_path, "--json"))["circuits"] == step["total_circuits"] <= 80
    assert "would be" in printed("extend", tmp_path, "--max-circuits", 500, "--dry-run")


def test_what_cannot_be_extended_is_refused(tmp_path):
    with pytest.raises(qflo.InputError, match="--rounds"):
        qflo.extend(simulated(small_job(), tmp_path / "whole"))
    bundle = simulated(job_in_rounds(), tmp_path / "rounds")
    with pytest.raises(qflo.InputError, match="another job: rounds"):
        qflo.write_bundle(replace(bundle.job, rounds=()), bundle.path)
    with pytest.raises(qflo.InputError, match="--max-size"):
        qflo.extend(bundle, max_size=100)
    manifest = json.loads((bundle.path / "manifest.json").read_text())
    manifest["rounds"][0]["shots"][0][0] += 1
    (bundle.path / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(qflo.InputError, match="damaged"):
        qflo.extend(bundle)


def test_a_killed_extension_carries_on_to_the_same_bytes(tmp_path, capsys):
    job = job_in_rounds(0.08)
    bundle = simulated(replace(job, block_sizes=(10,) * len(job.block_sizes)), tmp_path / "killed")
    unbroken = qflo.extend(shutil.copytree(bundle.path, tmp_path / "unbroken"), workers=1).bundle
    with running("extend", bundle.path, "--workers", "1") as process:
        wait_for_rows(bundle.path / "index.csv.partial", job.circuits + 30)
        process.kill()
    assert main(["combine", str(bundle.path)]) == 2
    assert "qflo extend" in capsys.readouterr().err
    assert main(["extend", str(bundle.path), "--workers", "1"]) == 0
    assert "Round 2 is written" in capsys.readouterr().out
    assert contents(bundle.path) == contents(unbroken.path)
