"""Estimates from results: the numbers, their coverage, and results that are missing, repeated or foreign."""

import csv
import json
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import qflo_compile as qflo
from qflo_compile.cli.app import main
from qflo_compile.jobs.results.catalogue import Catalogue
from qflo_compile.jobs.results.combine import estimates_from
from qflo_compile.jobs.results.reading import read_results
from qflo_compile.jobs.results.totals import ShotTotals
from qflo_compile.planning.methods.registry import NAMES
from qflo_compile.simulation.channel import channel_values
from tests.jobs.bundle.measured import small_bundle
from tests.reference import dense_value, one_qubit_example


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    bundle = small_bundle(tmp_path_factory.mktemp("bundle"), observable="2 + Z0 + 0.5 Z2 - 0.25 X1 Y2", circuits=30)
    qflo.simulate(bundle, seed=1, workers=1)
    return bundle


@pytest.fixture(scope="module")
def lines(bundle):
    return [json.loads(line) for line in (bundle.path / "results.jsonl").read_text().splitlines()]


def test_value_and_error_come_from_per_circuit_means(tmp_path):
    bundle = small_bundle(tmp_path, observable="2 + Z0 + 0.5 Z2")
    assert bundle.job.settings[0].bits.sparse_labels() == ["Z0", "Z2"]
    ones = [[10, 30, 80], [50, 40, 0]]
    results = {f"n{j}-s0-t{t}": {"01": 100 - k, "10": k} for j, row in enumerate(ones) for t, k in enumerate(row)}
    means = 2 + 0.5 - np.array(ones) / 100
    estimate = qflo.combine(bundle, results, bit_order="c0-left")
    assert estimate.value == pytest.approx(2 * means[0].mean() - means[1].mean())
    assert estimate.standard_error == pytest.approx(np.hypot(2 * stats.sem(means[0]), stats.sem(means[1])))
    assert [(node.steps, node.weight, node.circuits, node.shots) for node in estimate.nodes] == [
        (8, 2, 3, 300),
        (4, -1, 3, 300),
    ]
    assert estimate.high - estimate.value == pytest.approx(estimate.sampling_error + bundle.job.plan.bias_bound)
    assert {"value", "low", "high", "standard_error"} <= set(json.loads(json.dumps(estimate.to_dict())))


def test_the_bundles_own_results_are_the_default(bundle, lines):
    estimate = qflo.combine(bundle)
    assert estimate == qflo.combine(bundle, bundle.path) == qflo.combine(bundle, lines[::-1])
    assert (estimate.missing, estimate.repeated, estimate.notes) == ((), (), ())
    assert abs(estimate.value - dense_value(bundle.job.problem)) < 4 * estimate.standard_error + 0.01


def test_the_interval_covers_the_exact_value_in_200_repeats(tmp_path):
    problem = one_qubit_example("X")
    plan = qflo.make_plan(problem, steps=[32, 16], circuits=8, shots=200)
    compiler = qflo.make_compiler(problem, effort="fast")
    estimates = []
    for seed in range(200):
        bundle = qflo.write_bundle(qflo.make_job(problem, plan, compiler, seed=seed), tmp_path / str(seed), workers=1)
        estimates.append(qflo.combine(bundle, qflo.simulate(bundle, seed=seed, workers=1)))
    assert np.mean([each.low <= dense_value(problem) <= each.high for each in estimates]) >= 0.93

    # With no help from the bias bound, the statistical part must cover what these nodes converge to, and only just.
    means = channel_values(problem, [node.steps for node in plan.nodes])
    limit = sum(node.weight * mean for node, mean in zip(plan.nodes, means, strict=True))
    misses = np.array([abs(each.value - limit) / each.sampling_error for each in estimates])
    assert np.mean(misses <= 1) >= 0.93 > np.mean(misses <= 0.6)


def test_a_partial_run_is_wider_and_lists_what_is_missing(bundle, lines):
    whole, partial = qflo.combine(bundle), qflo.combine(bundle, lines[::5])
    assert partial.missing == tuple(line["program"] for number, line in enumerate(lines) if number % 5)
    assert "96 of 120 programs have no result (n0-s0-t1, " in partial.notes[0]
    assert partial.sampling_error > 1.5 * whole.sampling_error


def test_a_weak_term_that_no_trajectory_drew_is_allowed_for():
    problem = qflo.read_problem("1.0 Z0 + 0.003 X0", time=0.5, observable="Y0")
    plan = qflo.make_plan(problem, method="qdrift", schedule="calibrated", steps=[30], circuits=5, shots=10**6)
    totals = ShotTotals(job := qflo.make_job(problem, plan, seed=1))
    for number in range(5):
        totals.add(job.slot(number), {"0": 500_000, "1": 500_000})
    assert 0.002 < abs(dense_value(problem)) < estimates_from(totals)[0].sampling_error < 0.03


def test_losing_the_longest_programs_voids_the_interval(bundle, lines, tmp_path, capsys):
    by_length = sorted(bundle.entries(), key=lambda entry: entry.counts["gates"])
    longest = {entry.name for entry in by_length[-16:]}
    kept = [line for line in lines if line["program"] not in longest]
    estimate = qflo.combine(bundle, kept)
    assert (estimate.holds, estimate.circuits) == (False, 104)
    assert "DOES NOT HOLD" in repr(estimate)
    (path := tmp_path / "kept.jsonl").write_text("\n".join(map(json.dumps, kept)))
    main(["combine", str(bundle.path), str(path)])
    assert "does not hold" in " ".join(capsys.readouterr().out[:120].split())
    main(["combine", str(bundle.path), str(path), "--json"])
    assert json.loads(capsys.readouterr().out)["holds"] is False
    main(["combine", str(bundle.path), str(path), "--csv"])
    assert next(csv.DictReader(capsys.readouterr().out.splitlines()))["holds"].lower() == "false"
    assert all(qflo.combine(bundle, lines[start::step]).holds for step in (2, 3) for start in range(step))


def test_a_lone_circuit_is_not_trusted_for_its_shots(bundle, lines):
    lone = [{**line, "counts": {key: 10**6 * n for key, n in line["counts"].items()}} for line in lines[::30]]
    estimate = qflo.combine(bundle, lone)
    assert estimate.standard_error > qflo.combine(bundle).standard_error
    assert "other shots than were planned" in estimate.notes[1]
    assert "single circuit" in estimate.notes[2]


@pytest.mark.parametrize(("gone", "message"), [("n1", r"node 1 \(4 steps\)"), ("n0-s1", "setting 1.*n0-s1-t0 to")])
def test_a_node_or_setting_with_no_data_is_an_error(bundle, lines, gone, message):
    with pytest.raises(qflo.InputError, match=message):
        qflo.combine(bundle, [line for line in lines if not line["program"].startswith(gone)])


def test_no_results_file_says_how_to_get_one(tmp_path):
    with pytest.raises(qflo.InputError, match="qflo simulate"):
        qflo.combine(small_bundle(tmp_path))


def test_a_copy_of_a_result_is_named_and_counted_once(bundle, lines):
    estimate = qflo.combine(bundle, bundle.path, lines[3])
    assert (estimate.repeated, estimate.nodes) == (("n0-s0-t3",), qflo.combine(bundle).nodes)
    assert "n0-s0-t3" in estimate.notes[0]


def test_a_second_run_is_refused_unless_pooled(bundle, lines):
    again = {**lines[3], "counts": {"11": 50}}
    with pytest.raises(qflo.InputError, match=r"n0-s0-t3 is repeated.*--pool-repeats"):
        qflo.combine(bundle, lines, again)
    both = {**lines[3], "counts": {**lines[3]["counts"], "11": lines[3]["counts"].get("11", 0) + 50}}
    pooled = qflo.combine(bundle, lines, again, pool_repeats=True)
    assert pooled.nodes == qflo.combine(bundle, lines[:3], both, lines[4:]).nodes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"program": "n0-s0-t30"}, "n0-s0-t30: .*foreign"),
        ({"program": "bell"}, "bell: .*foreign"),
        ({"sha256": "0123456789abcdef"}, "foreign.*hash 0123456789abcdef"),
        ({"counts": {"011": 1}}, "3 bits where 2 were measured"),
        ({"counts": {"02": 1}}, "0s and 1s"),
        ({"counts": {"01": -1}}, "0 or more"),
        ({"counts": {"01": float("nan")}}, "0 or more"),
        ({"counts": {"01": "n/a"}}, "0 or more"),
        ({"counts": {"01": 0.3}}, "neither counts of whole shots nor probabilities"),
        ({"counts": 5}, "malformed"),
        ({"bit_order": "big"}, "c0-left or c0-right"),
    ],
)
def test_a_foreign_or_malformed_result_is_named(bundle, lines, tmp_path, change, message):
    (path := tmp_path / "r.jsonl").write_text("\n".join(map(json.dumps, [lines[0], lines[1] | change, *lines[2:]])))
    with pytest.raises(qflo.InputError, match=f"r.jsonl, line 2, program .*{message}"):
        qflo.combine(bundle, path)


def test_results_of_another_seed_are_foreign(bundle, tmp_path):
    other = small_bundle(tmp_path, observable="2 + Z0 + 0.5 Z2 - 0.25 X1 Y2", circuits=30, seed=8)
    with pytest.raises(qflo.InputError, match="foreign"):
        qflo.combine(other, bundle.path)


def test_json_lines_are_read_without_holding_the_file(bundle, lines, tmp_path):
    (path := tmp_path / "long.jsonl").write_text((json.dumps(lines[0] | {"note": "x" * 2000}) + "\n") * 2000)
    tracemalloc.start()
    count = sum(1 for _ in read_results(bundle, [path], Catalogue(bundle), [], bit_order=None))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert count == 2000
    assert peak < path.stat().st_size / 10


def test_a_stated_bit_order_that_a_file_overrules_is_not_dropped_silently(bundle):
    estimate = qflo.combine(bundle, bit_order="c0-right")
    assert estimate.value == qflo.combine(bundle).value
    assert "has its own bit order, c0-left" in estimate.notes[0]


@pytest.mark.parametrize("time", [0.0, 0.2])
@pytest.mark.parametrize("method", NAMES)
def test_every_method_combines_even_from_a_single_circuit(method, time, tmp_path):
    problem = qflo.read_problem("heisenberg:3", time=time, observable="1 + Z0 + 0.5 X1", state="0+1")
    plan = qflo.make_plan(problem, method=method, steps=[30], circuits=1, shots=2000)
    bundle = qflo.write_bundle(qflo.make_job(problem, plan, seed=1), tmp_path, workers=1)
    estimate = qflo.combine(bundle, qflo.simulate(bundle, seed=1, workers=1))
    assert estimate.low < dense_value(problem) < estimate.high
    # Knowing nothing of the spread between trajectories would give 1.96 · √(1 + 0.5²) = 2.19.
    assert estimate.sampling_error < (2 if plan.randomised else 0.05)


def test_two_step_counts_by_hand_estimate_a_bias_that_no_bound_gives():
    problem = qflo.read_problem("heisenberg:4", time=1, observable="Z0", state="0101")
    plan = qflo.make_plan(problem, method="trotter2", steps=[24, 12], shots=10**10)
    estimate = qflo.run(problem, method="trotter2", steps=[24, 12], shots=10**10, seed=1, workers=1)
    assert (
        estimate.bias_is_known == plan.knows_bias(1) and estimate.to_dict()["estimated_bias"]["standard_error"] < 1e-3
    )
    assert estimate.estimated_bias.value == pytest.approx(estimate.value - qflo.exact_value(problem), rel=0.25)
