import numpy as np
import pytest

from estimators.plan import Node
from estimators.weights import richardson_weights
from qflo_compile import make_plan, read_problem
from qflo_compile.base.errors import InputError
from qflo_compile.planning.methods.calibrated import CalibratedModel
from qflo_compile.planning.methods.qflo import QDriftSource
from qflo_compile.planning.methods.source import Key
from qflo_compile.planning.truth import true_error
from qflo_compile.simulation.channel import channel_values
from qflo_compile.simulation.exact import evolve, expectation, state_vector
from tests.planning.methods.fixed import fixed_method
from tests.reference import ROOT, dense_value, heisenberg_reference, problem_of, random_pairs

REFERENCE = heisenberg_reference()


def calibrated(problem, **options):
    return make_plan(problem, schedule="calibrated", shift=False, **options)


def test_the_reference_problem_needs_few_steps_and_the_saving_is_reported():
    plan, certified = (
        calibrated(REFERENCE, epsilon=0.01, bias_share=0.5),
        make_plan(REFERENCE, epsilon=0.01, bias_share=0.5, shift=False),
    )
    assert plan.max_steps <= 290
    assert (plan.schedule, plan.basis) == ("calibrated", "calibrated")
    assert "measured on this one problem, not proved" in str(plan)
    assert f"({certified.circuits:,} against {plan.circuits:,})" in str(plan)
    assert plan.circuits < 0.6 * certified.circuits
    assert calibrated(REFERENCE, method="qdrift", epsilon=0.01, bias_share=0.5).max_steps == 4300


def test_a_plan_does_not_depend_on_what_was_planned_before():
    calibrated(REFERENCE, epsilon=0.3)
    assert calibrated(REFERENCE, epsilon=0.02) == calibrated(heisenberg_reference(), epsilon=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_the_bias_holds_at_the_nodes_and_with_them_scaled_up(seed):
    rng = np.random.default_rng(seed)
    problem = problem_of(random_pairs(rng, 3, 9), rng.uniform(-4, 4), [("ZXI", 2.0), ("IIY", -1.0)], "0+r")
    epsilon = 10.0 ** -(1 + seed)
    plan = calibrated(problem, epsilon=epsilon)
    for scale in (1, 1.25, 1.5, 2):
        steps = [int(scale * node.steps) for node in plan.nodes]
        error = np.dot(richardson_weights(steps), channel_values(problem, steps)) - dense_value(problem)
        assert abs(error) <= plan.bias_bound <= epsilon / 4


def test_the_measured_spread_is_a_little_above_the_true_one():
    model = CalibratedModel(REFERENCE, QDriftSource(REFERENCE))
    # From 8,192 trajectories, N times the variance is 7.5 at N = 64 and 14.4 at N = 1024, and still rising.
    assert 7.5 < 64 * model.draw_variance(Node(64))[0] < 10
    assert 14.4 < 1000 * model.draw_variance(Node(1000))[0] < 20
    assert 15 < 10**9 * model.draw_variance(Node(10**9))[0] < 24


@pytest.mark.parametrize("options", [{}, {"objective": "circuits"}, {"shots": 1000, "bias_share": 0.6}])
def test_seeded_repeats_land_within_epsilon(options):
    problem = problem_of([("XX", 0.6), ("ZI", -0.5), ("YZ", 0.4), ("IY", 0.3)], 1, [("ZI", 1.0)], "0+")
    plan = calibrated(problem, epsilon=0.3, delta=0.2, **options)
    source, start, rng = fixed_method("qflo").source(problem), state_vector(problem.state), np.random.default_rng(0)

    def node_mean(seed, position, node):
        trajectories = (source.draw(node, Key(seed, position, 0, index)) for index in range(node.circuits))
        means = np.array([expectation(problem.observable, evolve(each, start)) for each in trajectories])
        return 2 * rng.binomial(node.shots, np.clip((1 + means) / 2, 0, 1)).mean() / node.shots - 1

    estimates = [
        sum(node.weight * node_mean(seed, j, node) for j, node in enumerate(plan.nodes)) for seed in range(200)
    ]
    errors = np.abs(np.array(estimates) - dense_value(problem))
    assert np.mean(errors <= plan.epsilon) >= 1 - plan.delta
    # The measured variance must hold, and not by being far too large.
    promised = plan.sampling_error / np.sqrt(2 * np.log(2 / plan.delta))
    assert 0.5 * promised < np.std(estimates) < 1.1 * promised


def test_nodes_by_hand_get_their_measured_bias():
    plan = calibrated(REFERENCE, steps=[200, 100, 50], circuits=100, shots=10)
    assert (plan.schedule, plan.basis) == ("manual", "calibrated")
    assert plan.bias_bound == pytest.approx(abs(true_error(REFERENCE, plan)), abs=1e-8)


def test_a_budget_reaches_further_than_under_the_bound():
    plan = calibrated(REFERENCE, max_steps=300, max_shots=10**6)
    assert (plan.max_steps <= 300, plan.total_shots <= 10**6, plan.epsilon < 0.03) == (True, True, True)


def test_eight_qubits_and_hundreds_of_terms():
    rng = np.random.default_rng(0)
    problem = problem_of(random_pairs(rng, 8, 300), 0.02, [("ZIIIIIII", 1.0)], "01010101")
    plan = calibrated(problem, epsilon=0.01)
    assert abs(true_error(problem, plan)) <= plan.bias_bound <= 0.0025


def test_a_real_molecule_needs_a_third_of_the_certified_depth():
    path = ROOT / "examples/h4.fcidump"
    problem = read_problem(path, time=1, observable="Z0", state="11110000")
    plan = calibrated(problem, epsilon=0.01)
    assert abs(true_error(problem, plan)) <= plan.bias_bound
    assert plan.max_steps < make_plan(problem, epsilon=0.01, light_cone=False, orbital_rotation=False).max_steps / 3


@pytest.mark.parametrize(
    ("problem", "epsilon"),
    [
        (problem_of([("X" * 11, 1.0), ("Z" * 11, 1.0)], 1, [("Y" * 11, 1.0)], "0" * 11), 0.1),
        (heisenberg_reference(time=1000), 0.1),
        (REFERENCE, 1e-12),
    ],
    ids=["qubits", "work", "precision"],
)
def test_past_its_limits_it_points_to_certified(problem, epsilon):
    with pytest.raises(InputError, match="certified"):
        calibrated(problem, epsilon=epsilon)
