import json

import numpy as np
import pytest

import qflo_compile as qflo
from tests.jobs.bundle.jobs import contents, small_job
from tests.reference import one_qubit_example, problem_of, rotations_matrix, state_vector


def stop(done, total):
    raise KeyboardInterrupt


@pytest.mark.parametrize("simulator", ["qflo", "cirq"])
def test_counts_follow_each_trajectory_with_c0_leftmost(tmp_path, simulator):
    problem = problem_of([("XYI", 0.7), ("IZX", -0.4), ("YII", 0.3)], 0.9, [("ZII", 1), ("IIZ", 0.5)], "1+0")
    job = qflo.make_job(problem, qflo.make_plan(problem, steps=[6], circuits=3, shots=10**10), seed=2)
    path = qflo.simulate(qflo.write_bundle(job, tmp_path), seed=1, simulator=simulator).path
    results = [json.loads(line) for line in path.read_text().splitlines()]
    assert [result["program"] for result in results] == ["n0-s0-t0", "n0-s0-t1", "n0-s0-t2"]
    for number, result in enumerate(results):
        final = rotations_matrix(job.rotations(job.slot(number))) @ state_vector(problem.state)
        expected = (np.abs(final) ** 2).reshape(2, 2, 2).sum(axis=1).ravel()
        seen = [result["counts"].get(bits, 0) / 1e10 for bits in ("00", "01", "10", "11")]
        np.testing.assert_allclose(seen, expected, atol=1e-4)


def test_the_sign_of_a_coefficient_reaches_the_estimate(tmp_path):
    problem = one_qubit_example("X")
    job = qflo.make_job(problem, qflo.make_plan(problem, steps=[4], circuits=1500, shots=50), seed=1)
    bundle = qflo.write_bundle(job, tmp_path, archive=True, workers=1)
    qflo.simulate(bundle, seed=1, workers=1)
    estimate = qflo.combine(bundle)
    assert abs(estimate.value + 0.272646732) < 4 * estimate.standard_error < 0.05


def test_a_stopped_run_carries_on_with_its_own_seed_and_no_other(tmp_path):
    bundle = qflo.write_bundle(small_job(), tmp_path)
    with pytest.raises(KeyboardInterrupt):
        qflo.simulate(bundle, progress=stop)
    with (tmp_path / "results.jsonl.partial").open("a") as file:
        file.write('{"program": "n0-s0-t2", "sha2')
    with pytest.raises(qflo.InputError, match=r"results\.jsonl"):
        qflo.combine(bundle)
    with pytest.raises(qflo.InputError, match="unfinished simulation with seed"):
        qflo.simulate(bundle, seed=2**40)
    seen = []
    seed = qflo.simulate(bundle, progress=lambda done, total: seen.append(done)).seed
    resumed = contents(tmp_path)
    assert seen == [4, 5, 7, 9, 10]
    qflo.simulate(bundle, seed=seed + 1)
    assert contents(tmp_path)["results.jsonl"] != resumed["results.jsonl"]
    qflo.simulate(bundle, seed=seed)
    assert contents(tmp_path) == resumed


def test_results_from_elsewhere_are_never_replaced(tmp_path):
    bundle = qflo.write_bundle(small_job(), tmp_path)
    qflo.simulate(bundle, seed=1).path.write_text("paid for")
    with pytest.raises(qflo.InputError, match="did not write"):
        qflo.simulate(bundle, seed=2, force=True)
    assert (tmp_path / "results.jsonl").read_text() == "paid for"


def test_a_changed_program_is_not_run(tmp_path):
    bundle = qflo.write_bundle(small_job(), tmp_path)
    with (tmp_path / "programs/000000/n0-s0-t1.qasm").open("a") as file:
        file.write("\n")
    with pytest.raises(qflo.InputError, match=r"n0-s0-t1\.qasm does not match its hash"):
        qflo.simulate(bundle)


def test_a_hash_copied_from_the_index_says_nothing_of_bit_order(tmp_path):
    problem = problem_of([("XI", 1)], 0.0, [("ZI", 1), ("IZ", 0.5)], "10")
    job = qflo.make_job(problem, qflo.make_plan(problem, steps=[1], circuits=1, shots=9), seed=1)
    bundle = qflo.write_bundle(job, tmp_path / "out")
    (entry,) = bundle.entries()
    (tmp_path / "r.json").write_text(json.dumps({"program": entry.name, "sha256": entry.sha256, "counts": {"01": 9}}))
    assert qflo.combine(bundle, tmp_path / "r.json", bit_order="c0-right").value == -0.5
    with pytest.raises(qflo.InputError, match="order"):
        qflo.combine(bundle, tmp_path / "r.json")


def test_a_noisy_simulation_is_marked_on_every_line_and_resumes_with_its_own_noise_only(tmp_path):
    bundle = qflo.write_bundle(small_job(), tmp_path)
    with pytest.raises(KeyboardInterrupt):
        qflo.simulate(bundle, seed=1, noise=0.02, progress=stop)
    with pytest.raises(qflo.InputError, match=r"unfinished simulation with noise 0\.02"):
        qflo.simulate(bundle)
    resumed = qflo.simulate(bundle, noise=0.02).path.read_text()
    marks = [json.loads(line)["simulated_noise"] for line in resumed.splitlines()]
    assert marks == [{"noise": 0.02, "readout_error": 0}] * 10
    assert "noise" not in qflo.simulate(bundle).path.read_text()
    assert qflo.simulate(bundle, noise=0.02).path.read_text() == resumed
