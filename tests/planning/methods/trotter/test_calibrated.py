import numpy as np
import pytest

from estimators.plan import Node
from qflo_compile import make_plan, read_problem
from qflo_compile.base.errors import InputError
from qflo_compile.planning.truth import true_error
from tests.planning.methods.fixed import fixed_method
from tests.planning.methods.trotter.cases import TROTTERS, dense_step, group_matrices, random_problem
from tests.reference import dense_value, heisenberg_reference, one_qubit_example, state_vector, sum_matrix

PROBLEM = heisenberg_reference()


def dense_mean(problem, order, steps):
    step = dense_step(group_matrices(problem.hamiltonian), problem.time / steps, order)
    final = np.linalg.matrix_power(step, steps) @ state_vector(problem.state)
    return np.vdot(final, sum_matrix(problem.observable) @ final).real


@pytest.mark.parametrize("order", [1, 2, 4])
def test_exact_means_match_dense_matrices_at_few_steps_and_at_many(order):
    problem, steps = random_problem(3), [100_000, 7, 1]
    expected = [dense_mean(problem, order, count) for count in steps]
    assert fixed_method(f"trotter{order}").node_means(problem, list(map(Node, steps))) == pytest.approx(
        expected, abs=1e-9
    )


@pytest.mark.parametrize("method", TROTTERS)
@pytest.mark.parametrize("epsilon", [0.1, 1e-4])
def test_a_calibrated_plan_keeps_its_bias_with_fewer_steps_than_a_bound(method, epsilon):
    plan = make_plan(PROBLEM, method=method, epsilon=epsilon, schedule="calibrated")
    assert plan.basis == "calibrated"
    assert abs(true_error(PROBLEM, plan)) <= plan.bias_bound <= epsilon / 4
    bounded = method.replace("-extrapolated", "2")
    assert plan.max_steps < make_plan(PROBLEM, method=bounded, epsilon=epsilon).max_steps / 2


def test_an_error_that_crosses_zero_by_chance_is_not_believed():
    import scipy.optimize

    def error(time, steps):
        problem = one_qubit_example("X", time)
        return dense_mean(problem, 2, steps) - dense_value(problem)

    times = np.linspace(1, 8, 30)
    signs = np.sign([error(time, 3) for time in times])
    first = np.flatnonzero(signs[1:] != signs[:-1])[0]
    lucky = scipy.optimize.brentq(error, times[first], times[first + 1], args=(3,))
    steps = make_plan(one_qubit_example("X", lucky), method="trotter2", epsilon=1e-3, schedule="calibrated").max_steps
    assert abs(error(lucky, 3)) < 1e-9
    assert all(abs(error(lucky, count)) <= 2.5e-4 for count in range(steps, 2 * steps))


@pytest.mark.parametrize("cap", [1.0, 1.3, 3.0, 10.0])
def test_extrapolation_keeps_to_its_cap_and_saves_steps(cap):
    options = {"epsilon": 1e-6, "schedule": "calibrated"}
    plan = make_plan(PROBLEM, method="trotter-extrapolated", max_amplification=cap, **options)
    plain = make_plan(PROBLEM, method="trotter2", **options)
    assert plan.amplification <= cap
    assert plan.max_steps == plain.max_steps if cap == 1 else plan.max_steps < plain.max_steps / 20
    estimate = sum(node.weight * dense_mean(PROBLEM, 2, node.steps) for node in plan.nodes)
    assert abs(estimate - dense_value(PROBLEM)) <= plan.bias_bound


def test_random_trotter_says_how_its_mean_was_measured():
    plan = make_plan(PROBLEM, method="trotter-random", epsilon=0.01, schedule="calibrated")
    assert plan.randomised
    assert any("32 sampled trajectories" in note for note in plan.notes)


@pytest.mark.parametrize("method", TROTTERS)
def test_a_large_system_without_small_patches_is_refused_and_has_no_true_error(method):
    problem = read_problem(" + ".join(f"Z0 Z{k} + X{k}" for k in range(1, 40)), time=1, observable="X0")
    with pytest.raises(InputError, match="would take too long for 40 qubits"):
        make_plan(problem, method=method, epsilon=0.1, schedule="calibrated")
    assert fixed_method(method).node_means(problem, [Node(1)]) is None


def test_what_cannot_be_simulated_is_refused():
    with pytest.raises(InputError, match="out of reach with the calibrated schedule"):
        make_plan(PROBLEM, method="trotter1", epsilon=1e-11, schedule="calibrated")
    with pytest.raises(InputError, match="too long to simulate"):
        make_plan(PROBLEM, method="trotter2", steps=10**12, circuits=1, shots=10, schedule="calibrated")
