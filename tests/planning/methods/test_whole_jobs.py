"""Poisson qFLO, TE-PAI and qSWIFT from the plan to the estimate."""

from dataclasses import replace

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.compiler.targets.registry import TARGETS
from qflo_compile.jobs.results.combine import estimates_from
from qflo_compile.jobs.results.totals import ShotTotals
from qflo_compile.planning.methods.variance import sample_settings
from tests.reference import ROOT, dense_value, problem_of
from tests.verification.bundles import checks_of, having, small_problem, wide_problem

METHODS = ("qflo", "te-pai", "qswift")
QUBITS = problem_of([("XI", 0.6), ("ZZ", -0.8), ("YX", 0.4), ("IY", -0.2)], -0.6, [("ZI", 1.0), ("II", 5.0)], "00")


@pytest.mark.parametrize(("turn", "target"), list(enumerate(TARGETS)))
def test_they_take_turns_on_every_target(turn, target, tmp_path):
    problem, method = small_problem(time=-0.15), METHODS[turn % 3]
    compiler = qflo.make_compiler(problem, target=target, coupling="line" if turn % 2 else None)
    options = {"method": method, "draws": None if method == "qswift" else "poisson", "circuits": 2, "shots": 500}
    plan = qflo.make_plan(problem, steps=[12, 5] if method == "qflo" else 6, compiler=compiler, **options)
    bundle = qflo.write_bundle(qflo.make_job(problem, plan, compiler, seed=turn), tmp_path, workers=1)
    bundle = qflo.open_bundle(bundle.path)
    assert bundle.job.plan == plan
    assert not having("failed", checks := checks_of(bundle, sample=1))
    assert having("passed", checks) >= {"synthesis", "simulation", "draws", "weights", "bias"}
    estimate = qflo.combine(bundle, qflo.simulate(bundle, seed=1, workers=1))
    assert estimate.low < dense_value(problem) < estimate.high


@pytest.mark.parametrize("method", METHODS)
def test_they_are_proved_on_a_hundred_qubits(method, tmp_path):
    problem = wide_problem(time=0.02)
    options = {"method": method, "draws": None if method == "qswift" else "poisson", "circuits": 1, "shots": 1}
    job = qflo.make_job(problem, qflo.make_plan(problem, steps=30, **options), seed=1)
    checks = checks_of(qflo.write_bundle(job, tmp_path, workers=1))
    assert (having("failed", checks), having("skipped", checks)) == (set(), {"simulation", "bias"})


@pytest.mark.parametrize("method", METHODS)
def test_the_plan_and_the_interval_cover_the_truth_in_seeded_repeats(method):
    plan = qflo.make_plan(QUBITS, method=method, epsilon=0.35, delta=0.2)
    job, rng, exact = qflo.make_job(QUBITS, plan, seed=1), np.random.default_rng(0), dense_value(QUBITS)
    pools = [sample_settings(QUBITS, job.source, node, 1000)[:, 0] for node in plan.nodes]
    slots, estimates = [job.slot(number) for number in range(plan.circuits)], []
    for _ in range(60):
        totals = ShotTotals(job)
        for slot in slots:
            zeros = rng.binomial(slot.shots, np.clip((1 + pools[slot.node][rng.integers(1000)]) / 2, 0, 1))
            totals.add(slot, {"0": zeros, "1": slot.shots - zeros})
        estimates += estimates_from(totals)
    values = np.array([each.value for each in estimates])
    assert np.mean(np.abs(values - exact) <= plan.epsilon) >= 0.8
    assert np.mean([each.low <= exact <= each.high for each in estimates]) >= 0.75
    assert abs(values.mean() - exact - qflo.true_error(QUBITS, plan)) < 4 * values.std() / np.sqrt(60) + 0.03
    trend = estimates[0].trend
    assert len(trend.positions) == len(plan.nodes)
    assert trend.curve[1][:1] == pytest.approx([estimates[0].value] if method == "qflo" else [])


def mean_gates(problem, **options):
    job = qflo.make_job(problem, qflo.make_plan(problem, method="te-pai", epsilon=0.1, **options), seed=5)
    return np.mean([job.program(number).two_qubit_count for number in range(150)]), job.plan


def test_angles_go_by_cost_only_where_that_saves_gates():
    molecule = qflo.read_problem(ROOT / "examples/lih.fcidump", time=1, observable="Z2", state="hartree-fock")
    (saved, plan), (equal, _) = mean_gates(molecule), mean_gates(molecule, angles="equal")
    assert (plan.angles, plan.to_dict()["nodes"][0]["angle_exponent"] > 0, saved < 0.9 * equal) == ("cost", True, True)
    for options in ({"synthesis": "mixed"}, {"max_steps": plan.max_steps - 60}):
        assert qflo.make_plan(molecule, method="te-pai", epsilon=0.1, **options).angles == "equal"
    other = qflo.make_compiler(molecule, target="quantinuum", effort="fast")
    recipe = qflo.make_plan(molecule, method="te-pai", epsilon=0.1, compiler=other).nodes[0].recipe
    assert recipe == plan.nodes[0].recipe
    chain = qflo.read_problem("heisenberg:8", time=1, observable="Z3", state="01010101")
    assert qflo.make_plan(chain, epsilon=0.1).angles == "equal"


def test_an_estimate_points_to_te_pai_where_it_is_much_shallower():
    def text(problem=QUBITS, **options):
        return " ".join(str(qflo.estimate(qflo.make_job(problem, qflo.make_plan(problem, **options), seed=1))).split())

    assert "--method te-pai needs about" in text(epsilon=0.01)
    assert "--method te-pai" not in text(epsilon=0.01, method="te-pai")
    assert "--method te-pai" not in text(replace(QUBITS, time=0.05), epsilon=0.1)  # One step either way.
