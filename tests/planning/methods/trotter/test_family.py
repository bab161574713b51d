"""Each method from plan to estimate."""

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.base.errors import InputError
from qflo_compile.compiler.targets.registry import TARGETS
from qflo_compile.planning.methods.registry import get_methods
from qflo_compile.planning.truth import true_error
from tests.planning.methods.trotter.cases import BOUNDED, DETERMINISTIC, TROTTERS
from tests.reference import dense_value, heisenberg_reference, problem_of

# Backwards in time, with no symmetry to hide a sign, and two measurement settings.
PROBLEM = problem_of(
    [("XYI", 0.6), ("IZX", -0.5), ("ZII", 0.4), ("YIY", -0.3), ("III", 1.0)],
    -0.7,
    [("ZZI", 0.6), ("YIX", -0.4), ("III", 0.5)],
    "0+r",
)
EXACT = {
    "no time": ([("XI", 0.6), ("ZZ", -0.4)], 0.0),
    "one term": ([("XY", 0.6)], -2.0),
    "commuting terms": ([("XX", 0.6), ("ZZ", -0.4), ("YY", 0.3)], 5.0),
    "identity only": ([("II", 1.5)], 1.0),
}


def run(problem, plan, path, *, verify=True, **options):
    job = qflo.make_job(problem, plan, qflo.make_compiler(problem, **options), seed=3)
    bundle = qflo.write_bundle(job, path, workers=1)
    assert not verify or qflo.verify(bundle, workers=1).passed
    qflo.simulate(bundle, seed=1, workers=1)
    return qflo.combine(bundle)


@pytest.mark.parametrize("method", ["qdrift", *TROTTERS])
def test_the_estimate_is_within_epsilon_of_the_dense_value(method, tmp_path):
    epsilon = 0.2 if method == "qdrift" else 0.01
    schedule = "calibrated" if method == "trotter-extrapolated" else "certified"
    plan = qflo.make_plan(PROBLEM, method=method, epsilon=epsilon, schedule=schedule)
    estimate = run(PROBLEM, plan, tmp_path / "out")
    assert abs(estimate.value - dense_value(PROBLEM)) <= epsilon
    assert estimate.low <= dense_value(PROBLEM) <= estimate.high


@pytest.mark.parametrize("target", TARGETS)
def test_every_method_runs_on_every_target(target, tmp_path):
    verified = TROTTERS[list(TARGETS).index(target) % len(TROTTERS)]  # Verification is slow, so methods take turns.
    for method in ("qdrift", *TROTTERS):
        steps = {"qdrift": [60], "trotter-extrapolated": [2, 1]}.get(method, [2])
        circuits = 8 if get_methods(method)[0].randomised else 1
        plan = qflo.make_plan(PROBLEM, method=method, steps=steps, circuits=circuits, shots=2000)
        estimate = run(PROBLEM, plan, tmp_path / method, verify=method == verified, target=target)
        mean = dense_value(PROBLEM) + true_error(PROBLEM, plan)
        assert abs(estimate.value - mean) <= 5 * estimate.standard_error


@pytest.mark.parametrize("method", [*DETERMINISTIC, "trotter-extrapolated"])
def test_a_deterministic_method_has_one_program_per_node_and_setting(method):
    plan = qflo.make_plan(PROBLEM, method=method, epsilon=1e-4, schedule="calibrated")
    assert not plan.randomised
    assert plan.circuits == 2 * len(plan.nodes)


@pytest.mark.parametrize("case", EXACT)
@pytest.mark.parametrize("method", TROTTERS)
def test_where_nothing_fails_to_commute_one_step_is_exact(method, case, tmp_path):
    problem = problem_of(*EXACT[case], [("ZI", 1.0)], "0+")
    for schedule in ("certified", "calibrated"):
        plan = qflo.make_plan(problem, method=method, epsilon=0.02, schedule=schedule)
        assert (plan.max_steps, plan.circuits, plan.bias_bound, plan.randomised) == (1, 1, 0, False)
    assert true_error(problem, plan) == pytest.approx(0, abs=1e-12)
    assert run(problem, plan, tmp_path / "out").value == pytest.approx(dense_value(problem), abs=0.02)


@pytest.mark.parametrize("method", BOUNDED)
def test_going_backwards_costs_the_same(method):
    forwards, backwards = (qflo.make_plan(heisenberg_reference(time), method=method, epsilon=0.01) for time in (1, -1))
    assert forwards == backwards


def test_extrapolated_trotter_has_no_certified_plan_but_takes_steps_by_hand():
    with pytest.raises(InputError, match=r"no usable error bound.*use schedule calibrated"):
        qflo.make_plan(PROBLEM, method="trotter-extrapolated", epsilon=0.1)
    plan = qflo.make_plan(PROBLEM, method="trotter-extrapolated", steps=[4, 2], circuits=1, shots=100)
    assert abs(true_error(PROBLEM, plan)) <= plan.bias_bound < 0.2


@pytest.mark.parametrize("method", BOUNDED)
@pytest.mark.parametrize("schedule", ["certified", "calibrated"])
def test_other_formulas_refuse_several_nodes(method, schedule):
    with pytest.raises(InputError, match="use trotter-extrapolated"):
        qflo.make_plan(PROBLEM, method=method, schedule=schedule, steps=[8, 4, 2], circuits=2, shots=100)


@pytest.mark.parametrize("steps", [[2, 1], [4, 2, 1], [9, 5, 3, 2]])
@pytest.mark.parametrize(
    ("method", "system"),
    [("qflo", {"order": 1, "symmetric": False}), ("trotter-extrapolated", {"order": 2, "symmetric": True})],
)
def test_weights_equal_those_of_qiskit_addon_mpf(method, system, steps):
    from qiskit_addon_mpf.static import setup_static_lse

    plan = qflo.make_plan(PROBLEM, method=method, steps=steps, circuits=2, shots=10)
    assert np.allclose([node.weight for node in plan.nodes], setup_static_lse(steps, **system).solve(), atol=1e-10)
