"""A curve from the command line to its plot, and what keeps the results of its times apart."""

import csv
import io
import json
import pickle
import shutil
from dataclasses import replace

import numpy as np
import pytest

import qflo_compile as qflo
from estimators.notes import NoteKind
from tests.jobs.bundle.jobs import contents
from tests.problem.test_curves import CHAIN, chain
from tests.reference import dense_value

CURVE = f"{CHAIN} --state 01+ --times -0.15,0,0.1 --observables 'Z0; Y2 - 1; Z0 Z1; X0'"
SMALL = f"{CHAIN} --state 01+ --times 0.1,0.2 --observables 'Z0; Z1' --steps 8,4 --circuits 2 --shots 20 --out out"
SMALL += " --error-rate 0"


@pytest.fixture
def simulated(run):
    """A curve with its simulated counts taken out of it, by their names in the curve."""
    run(f"compile {SMALL} --seed 1")
    bundle = qflo.open_bundle("out")
    qflo.simulate(bundle, seed=1)
    expected, lines = qflo.combine(bundle), {}
    for part in bundle.parts:
        for line in map(json.loads, (part.path / "results.jsonl").read_text().splitlines()):
            lines[f"{part.path.name}-{line['program']}"] = line
        for name in ("results.jsonl", "simulation.json"):
            (part.path / name).unlink()
    return bundle, lines, expected.value


def test_a_curve_from_estimate_to_plot(run, tmp_path):
    job = f"{CURVE} --epsilon 0.5 --method te-pai --error-rate 0 --seed 1"
    assert "hold for each point" in " ".join(run(f"estimate {job} --details").out.split())
    run(f"compile {job} --out out")
    report = json.loads(run("report out --json --html report.html").out)
    programs = len(list(tmp_path.glob("out/part-*/programs/*/*.qasm")))
    assert report["resources"]["programs"] == report["plan"]["circuits"] == programs
    assert report["resources"]["gates"] == sum(part["resources"]["gates"] for part in report["parts"])
    assert run("verify out --sample 1").out.startswith("Verified")
    run("simulate out --seed 1")
    data = json.loads(run("combine out --json --csv curve.csv --plot curve.svg").out)
    assert data["circuits"] == programs
    assert [(point["time"], point["observable"]) for point in data["series"]] == [
        (time, name) for time in (-0.15, 0, 0.1) for name in ("Z0", "Y2 - 1", "Z0 Z1", "X0")
    ]
    exact = [dense_value(chain(time=point["time"], observable=point["observable"])) for point in data["series"]]
    assert all(abs(point["value"] - each) < 0.5 for point, each in zip(data["series"], exact, strict=True))
    # Each interval may miss one time in twenty.
    assert sum(point["low"] <= each <= point["high"] for point, each in zip(data["series"], exact, strict=True)) >= 10
    rows = csv.DictReader(io.StringIO((tmp_path / "curve.csv").read_text()))
    assert [float(row["value"]) for row in rows] == [point["value"] for point in data["series"]]
    assert qflo.combine(qflo.open_bundle("out")).low.ravel().tolist() == [point["low"] for point in data["series"]]
    assert "dashed: exact" in (tmp_path / "curve.svg").read_text()


def test_results_find_their_time_by_name_folder_or_hash(simulated, tmp_path):
    bundle, lines, expected = simulated
    for name, line in lines.items():
        (folder := tmp_path / "folders" / name[:8]).mkdir(parents=True, exist_ok=True)
        (folder / f"{line['program']}.json").write_text(json.dumps(line["counts"]))
    by_name = {name: line["counts"] for name, line in reversed(lines.items())}
    for results in (by_name, tmp_path / "folders", list(lines.values())):
        np.testing.assert_array_equal(qflo.combine(bundle, results, bit_order="c0-left").value, expected)


def test_results_of_one_time_are_never_taken_for_anothers(simulated):
    bundle, lines, _ = simulated
    swapped = [line | {"program": name.replace("part-000", "part-001")} for name, line in lines.items()]
    for results, cause in (
        ({line["program"]: line["counts"] for line in lines.values()}, "which time"),
        (swapped[:4] + [line | {"program": name} for name, line in lines.items()], "foreign"),
        ({"part-007-n0-s0-t0": {"00": 1}}, "no part-007"),
        ({name: line["counts"] for name, line in lines.items() if "part-000" in name}, r"T=0\.2 .* no shots"),
    ):
        with pytest.raises(qflo.InputError, match=cause):
            qflo.combine(bundle, results, bit_order="c0-left")
    with pytest.raises(qflo.InputError, match="another part"):
        qflo.save_results(bundle.parts[1], {"part-000-n0-s0-t0": {"00": 20}}, bit_order="c0-left")


@pytest.mark.parametrize("file", ["vendor.jsonl", "out/results.jsonl", None])
def test_a_stopped_run_of_batches_carries_on(simulated, file):
    bundle, lines, expected = simulated
    sent = []
    while batch := next(qflo.batches(bundle, done=file or "out"), None):
        sent += batch.names
        counts = [lines[name]["counts"] for name in batch.names]
        saved = qflo.save_results(bundle, (batch, counts), path=file, bit_order="c0-left")
    assert sent == list(lines) == [entry.name for entry, _ in bundle.programs()]
    np.testing.assert_array_equal(qflo.combine(bundle, file or saved).value, expected)


def test_a_stopped_or_sharded_compilation_ends_in_the_same_bytes(run, tmp_path):
    run(f"compile {SMALL}")
    whole, seed = contents(tmp_path / "out"), qflo.open_bundle("out").job.seed
    shutil.rmtree("out/part-001")
    assert "unfinished" in run("combine out", 2).err
    run(f"compile {SMALL}")
    assert contents(tmp_path / "out") == whole
    shutil.rmtree("out")
    for shard in (2, 1):
        run(f"compile {SMALL} --seed {seed} --shard {shard}/2")
        assert "qflo join out" in run("report out", 2).err
    assert "all 8 programs" in run("join out").out
    assert contents(tmp_path / "out") == whole


def test_a_folder_changes_only_by_force_and_never_over_real_results(run, simulated, tmp_path):
    bundle, lines, _ = simulated
    single = f"{CHAIN} --time 0.1 --observable Z0 --steps 8 --circuits 2 --shots 5 --out out"
    qflo.save_results(bundle, list(lines.values())[-1:])
    before = contents(tmp_path)
    for line, cause in (
        (SMALL.replace("0.2", "0.3"), "differs in its times"),
        (SMALL.replace("20", "30"), "differs in its plan"),
        (single, "holds a curve"),
        (f"{single} --force", "did not write"),
        (f"{SMALL} --seed 2 --force", "did not write"),
        (f"{SMALL} --seed 2 --force --max-size 2500", "8 programs would take"),
    ):
        assert cause in run(f"compile {line}", 2).err
    assert "did not write" in run("simulate out", 2).err
    assert contents(tmp_path) == before
    (tmp_path / "out/part-001/results.jsonl").unlink()
    run(f"compile {single} --force")
    assert not list(tmp_path.glob("out/part-*"))
    run(f"compile {SMALL} --force")
    assert not (tmp_path / "out/programs").exists() and len(qflo.open_bundle("out").parts) == 2


def test_damage_to_any_part_is_found(run, simulated, tmp_path):
    out = tmp_path / "out"
    (out / "part-001/programs/000000/n0-s0-t1.qasm").unlink()
    assert "T=0.2" in run("verify out --sample 1 --json", 1).out
    for old, new in (("part-000", "spare"), ("part-001", "part-000"), ("spare", "part-001")):
        (out / old).rename(out / new)
    assert "another job than this curve's" in run("report out", 2).err
    (out / "manifest.json").write_text((out / "manifest.json").read_text().replace("Z1", "Z2"))
    assert "damaged" in run("report out", 2).err


def test_rounds_reach_epsilon_at_every_point_with_fewer_circuits_than_planned(run):
    job = f"{CHAIN} --state 01+ --times 0,-0.05 --observables 'Z0; Z2' --epsilon 0.06 --error-rate 0 --seed 1"
    run(f"compile {job} --rounds --out o")
    run("simulate o --seed 1")
    before = qflo.open_bundle("o").job.circuits
    assert "Nothing was written" in run("extend o --dry-run").out
    while (step := json.loads(run("extend o --json").out))["circuits"]:
        assert qflo.open_bundle("o").job.circuits == (before := before + step["circuits"])
        run("simulate o")
    bundle = qflo.open_bundle("o")
    curve = qflo.combine(bundle)
    assert step["status"] == "reached" and curve.circuits < bundle.job.plan.circuits / 2
    assert (curve.high - curve.value).max() <= 0.06 and abs(curve.value - qflo.exact_value(bundle.problem)).max() < 0.06


def test_rounds_keep_to_the_whole_curves_budget(run):
    job = f"{CHAIN} --state 01+ --times 0.2,0.3 --observable Z0 --epsilon 0.01 --method te-pai --price program=1"
    run(f"compile {job} --error-rate 0 --seed 1 --rounds --max-circuits 200 --out o")
    for limit, flags in ((200, ""), (300, "--max-circuits 1e5 --max-price 300")):
        status = "extended"
        while status == "extended":
            run("simulate o --seed 1")
            status = json.loads(run(f"extend o {flags} --json").out)["status"]
        assert status == "budget" and 0.9 * limit < qflo.open_bundle("o").job.circuits <= limit


def test_run_takes_times_and_observables():
    problem = chain(time=5, observable="X0")
    curve = qflo.run(problem, epsilon=0.4, times=[0.1, 0], observables={"left": "Z0", "right": "Y2"}, seed=1, workers=1)
    exact = qflo.exact_value(chain(times=[0.1, 0], observables="Z0; Y2"))
    assert curve.observables == ("left", "right") and abs(curve.value - exact).max() < 0.4


def test_twins_correct_every_point(run, tmp_path):
    job = f"{CHAIN} --state 010 --times 0.1,0.2 --observables 'Z0; Z1' --method te-pai --circuits 15 --shots 500"
    series = json.loads(run(f"run {job} --steps 12 --twins --noise 0.02 --seed 1 --json --csv c.csv --plot c.svg").out)
    exact = qflo.exact_value(qflo.read_problem(CHAIN, state="010", times="0.1,0.2", observables="Z0; Z1")).ravel()
    corrected = [point["mitigated"]["value"] for point in series["series"]]
    assert abs(corrected - exact).mean() < abs([point["value"] for point in series["series"]] - exact).mean()
    assert [
        float(row["mitigated_value"]) for row in csv.DictReader(io.StringIO((tmp_path / "c.csv").read_text()))
    ] == corrected
    assert "Corrected for noise" in (tmp_path / "c.svg").read_text()


@pytest.mark.parametrize(
    "name", "make_job write_bundle open_bundle join_shards simulate batches save_results combine extend".split()
)
def test_a_public_function_can_be_sent_to_another_process(name):
    assert pickle.loads(pickle.dumps(getattr(qflo, name))) is getattr(qflo, name)


@pytest.fixture
def curve(simulated):
    bundle, lines, _ = simulated
    return qflo.combine(bundle, list(lines.values()))


def test_one_void_interval_voids_the_curve(curve):
    (first, second), later = curve.parts
    voided = replace(curve, parts=((first, replace(second, caveat="programs went missing by length")), later))
    assert curve.holds and not voided.holds and not voided.to_dict()["holds"]


def test_a_warning_about_one_observable_never_hides_anothers(curve):
    faded = NoteKind("faded", "warning", "only {kept} of the signal is left")
    notes = [[faded(kept=0.1), faded(kept=0.2)], [faded(kept=0.3), faded(kept=0.4)]]
    parts = tuple(
        tuple(replace(each, notes=(note,)) for each, note in zip(part, own, strict=True))
        for part, own in zip(curve.parts, notes, strict=True)
    )
    first, second = replace(curve, parts=parts).notes
    assert "Z0" in first and "0.1 of" in first and "Z1" in second and "0.2 of" in second
    assert all("T=0.2" in note and note.severity == "warning" for note in (first, second))


def test_a_printed_interval_stays_within_the_observables_range(tmp_path):
    problem = chain(time=0.3, observable="0.5 Z0 + 2")
    job = qflo.make_job(problem, qflo.make_plan(problem, steps=[4, 2], circuits=2, shots=3), seed=1)
    bundle = qflo.write_bundle(job, tmp_path, workers=1)
    estimate = qflo.combine(bundle, qflo.simulate(bundle, seed=1, workers=1))
    assert estimate.low < 1.5 and estimate.high > 2.5
    assert estimate.interval == (1.5, 2.5) and "[1.5, 2.5]" in repr(replace(estimate, bias_is_known=True))
    assert "bias unknown" in repr(replace(estimate, bias_is_known=False))
