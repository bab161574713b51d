"""Which programs are compared with their trajectories, and where that work runs."""

import distributed
import pytest

import qflo_compile as qflo
from qflo_compile.jobs.bundle.index import Entry
from qflo_compile.verification.sample import Sample
from tests.reference import heisenberg_reference
from tests.verification.bundles import checks_of, having, make_bundle, rewrite, with_flipped_sign


def sampled(size, *, circuits, gates=100):
    problem = heisenberg_reference()
    job = qflo.make_job(problem, qflo.make_plan(problem, steps=[200, 100], circuits=circuits, shots=1), seed=1)
    slots = map(job.slot, range(job.plan.circuits))
    counts = {"gates": gates, "two_qubit_gates": gates // 4}
    sample = Sample(job, size)
    chosen = list(sample.among([Entry(s.number, s.node, s.setting, s.index, s.shots, 0, "", counts) for s in slots]))
    assert len(chosen) == len(sample)
    return chosen


@pytest.mark.parametrize(
    ("size", "circuits", "indices"),
    [(None, 101, [0, 25, 50, 75, 100]), (None, 3, [0, 1, 2]), (1, 9, [0]), (2, 9, [0, 8]), (7, 1, [0])],
)
def test_the_sample_spreads_over_every_node(size, circuits, indices):
    chosen = [(each.entry.node, each.entry.index) for each in sampled(size, circuits=circuits)]
    assert chosen == [(node, index) for node in (0, 1) for index in indices]


def test_the_default_bounds_its_work_but_simulates_a_program_of_every_node():
    chosen = sampled(None, circuits=9, gates=50_000)
    assert [each.entry.name for each in chosen if "simulation" in each.checks] == ["n0-s0-t0", "n1-s0-t0"]
    assert "beyond the time allowed" in chosen[1].left_out["simulation"]


def test_a_huge_program_is_compared_only_when_asked():
    assert "too large" in sampled(None, circuits=1, gates=10**7)[0].left_out["lowering"]
    assert sampled(1, circuits=1, gates=10**7)[0].left_out == {}


@pytest.fixture
def flawed(tmp_path):
    """Sixteen programs, of which one outside the default sample is wrong."""
    bundle = make_bundle(tmp_path, steps=[12], circuits=8, full_unitary=True)
    rewrite(bundle, with_flipped_sign(bundle, 1), 1)
    return bundle


def test_every_program_finds_what_the_sample_says_it_did_not_look_at(flawed):
    checks = checks_of(flawed)
    assert checks["index"].detail.startswith("16 of 16 programs")
    assert checks["lowering"].detail.startswith("5 of 16 programs")
    calls = []
    checks = checks_of(flawed, every_program=True, progress=lambda *call: calls.append(call))
    assert having("failed", checks) == {"lowering", "simulation"}
    assert checks["lowering"].detail.startswith("1 failed, 15 of 16 programs passed. programs/000000/n0-s0-t1.qasm")
    assert calls == sorted(calls)
    assert calls[-1] == (32, 32)


def test_workers_and_a_cluster_find_the_same(flawed):
    alone = qflo.verify(flawed, every_program=True, workers=1)
    on_workers = qflo.verify(flawed, every_program=True, workers=2)
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        on_cluster = qflo.verify(flawed, every_program=True, scheduler=cluster.scheduler_address)
    assert not alone.passed
    assert on_workers == on_cluster == alone


@pytest.mark.parametrize("options", [{"sample": 0}, {"sample": 1.5}, {"sample": 2, "every_program": True}])
def test_a_senseless_sample_is_refused(tmp_path, options):
    with pytest.raises(qflo.InputError, match="sample"):
        qflo.verify(make_bundle(tmp_path), **options)
