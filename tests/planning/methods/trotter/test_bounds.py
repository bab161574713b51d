"""Every bound, as an inequality against exact evolution."""

import itertools

import numpy as np
import pytest
import scipy.linalg

from estimators.plan import Node
from estimators.trotter_bounds import FOURTH_ORDER_CONSTANT, permutation_bound
from qflo_compile import make_plan, read_hamiltonian, read_problem
from qflo_compile.planning.methods.source import Key
from qflo_compile.planning.methods.trotter import commutators
from qflo_compile.planning.methods.trotter.commutators import any_order_constant, error_constant
from qflo_compile.planning.methods.trotter.grouping import commuting_groups
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.strings import PauliStrings
from tests.planning.methods.fixed import fixed_method
from tests.planning.methods.trotter.cases import BOUNDED, dense_step, group_matrices, random_problem
from tests.reference import (
    dense_value,
    heisenberg_reference,
    pauli_matrix,
    problem_of,
    rotations_matrix,
    state_vector,
    sum_matrix,
)

PROBLEMS = [random_problem(seed, qubits=1 + seed % 3, terms=seed % 7) for seed in range(30)]
LIMITS = {
    "expanded": {},
    "partly expanded": {"MAX_EXPANSION_WORK": 150},
    "by anticommuting weights": {"MAX_EXPANSION_WORK": 0},
    "by clashing letters": {"MAX_PAIR_WORK": -1},
}


def exact_unitary(hamiltonian, time):
    return scipy.linalg.expm(-1j * time * sum(group_matrices(hamiltonian)))


def step_error_over_bound(problem, order, constant, tau):
    """Of the rotations that are really run."""
    hamiltonian, time = problem.hamiltonian, tau / problem.hamiltonian.one_norm
    one_step = type(problem)(hamiltonian, time, problem.observable, problem.state)
    drawn = fixed_method(f"trotter{order}").source(one_step).draw(Node(1), Key(0, 0, 0, 0))
    error = np.linalg.norm(rotations_matrix(drawn) - exact_unitary(hamiltonian, time), 2)
    return error / (constant * abs(tau) ** (order + 1))


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("limits", LIMITS)
def test_commutator_bounds_hold_and_are_nearly_reached(order, limits, monkeypatch):
    for name, value in LIMITS[limits].items():
        monkeypatch.setattr(commutators, name, value)
    ratios = [
        step_error_over_bound(problem, order, error_constant(commuting_groups(problem.hamiltonian), order).value, tau)
        for problem in PROBLEMS
        for tau in (0.01, -0.5, 3.0)
    ]
    assert (0.8 if limits == "expanded" else 0.3) < max(ratios) <= 1


def test_the_second_order_bound_fails_for_the_opposite_nesting():
    hamiltonian = PauliSum.from_pairs([("X", 1.0), ("Z", 0.01)])
    bound = error_constant(commuting_groups(hamiltonian), 2).value * (0.01 * hamiltonian.one_norm) ** 3
    opposite = dense_step(group_matrices(hamiltonian)[::-1], 0.01, 2)
    assert np.linalg.norm(opposite - exact_unitary(hamiltonian, 0.01), 2) > 1.9 * bound


def test_the_fourth_order_bound_holds():
    assert max(step_error_over_bound(p, 4, FOURTH_ORDER_CONSTANT, tau) for p in PROBLEMS for tau in (0.2, -1, 3)) <= 1


def pauli_one_norm(matrix):
    labels = map("".join, itertools.product("IXYZ", repeat=len(matrix).bit_length() - 1))
    return sum(abs(np.vdot(pauli_matrix(label), matrix)) for label in labels) / len(matrix)


def commutator(first, second):
    return first @ second - second @ first


@pytest.mark.parametrize("hamiltonian", [heisenberg_reference().hamiltonian, random_problem(0, terms=30).hamiltonian])
@pytest.mark.parametrize("shift", [0, 62])
def test_expanded_commutators_equal_dense_ones_also_across_words(hamiltonian, shift):
    matrices = group_matrices(hamiltonian)
    first = second = 0.0
    for position, own in enumerate(matrices[:-1]):
        rest = sum(matrices[position + 1 :])
        single = commutator(rest, own)
        first += pauli_one_norm(single) / 2
        second += pauli_one_norm(commutator(rest, single)) / 12 + pauli_one_norm(commutator(own, single)) / 24
    groups = commuting_groups(hamiltonian)
    shifted = PauliStrings.from_labels(["I" * shift + label for label in groups.strings.labels()])
    groups = type(groups)(shifted, groups.coefficients, groups.starts, groups.order)
    assert error_constant(groups, 1).value * hamiltonian.one_norm**2 == pytest.approx(first)
    assert error_constant(groups, 2).value * hamiltonian.one_norm**3 == pytest.approx(second)


def test_each_fallback_is_looser_than_the_last_and_still_sees_locality(monkeypatch):
    groups, found = commuting_groups(read_hamiltonian("heisenberg:80")), []
    for limits in ("expanded", "by anticommuting weights", "by clashing letters"):
        for name, value in LIMITS[limits].items():
            monkeypatch.setattr(commutators, name, value)
        found.append(error_constant(groups, 2).value)
    assert found[0] < found[1] < found[2] < 10 * found[0]


def test_a_plan_says_when_it_falls_back(monkeypatch):
    assert not make_plan(heisenberg_reference(), method="trotter2", epsilon=0.1).notes
    monkeypatch.setattr(commutators, "MAX_EXPANSION_WORK", 0)
    (note,) = make_plan(heisenberg_reference(), method="trotter2", epsilon=0.1).notes
    assert "too many terms to expand the commutators of 3 of the 3 groups" in note


def few_groups():
    return [problem for problem in PROBLEMS if len(commuting_groups(problem.hamiltonian)) <= 3]


def test_the_bound_for_any_order_holds_in_every_order():
    for problem in few_groups():
        hamiltonian, time = problem.hamiltonian, 0.1 / problem.hamiltonian.one_norm
        for matrices in itertools.permutations(group_matrices(hamiltonian)):
            error = np.linalg.norm(dense_step(matrices, time, 2) - exact_unitary(hamiltonian, time), 2)
            assert error <= any_order_constant(commuting_groups(hamiltonian)) * 0.1**3


@pytest.mark.parametrize(("order", "steps"), [(2, 3), (2, 30), (4, 30)])
def test_the_permutation_bound_holds_for_the_averaged_channel(order, steps):
    for problem in few_groups()[:8]:
        groups, matrices = commuting_groups(problem.hamiltonian), group_matrices(problem.hamiltonian)
        time, start = 1 / problem.hamiltonian.one_norm, state_vector(problem.state)
        unitaries = [dense_step(each, time / steps, order) for each in itertools.permutations(matrices)]
        density, final = np.outer(start, start.conj()), exact_unitary(problem.hamiltonian, time) @ start
        for _ in range(steps):
            density = np.mean([unitary @ density @ unitary.conj().T for unitary in unitaries], axis=0)
        distance = np.linalg.norm(density - np.outer(final, final.conj()), "nuc")
        assert distance <= permutation_bound(len(groups), groups.one_norms.max() * time, order, steps)


def test_random_trotter_means_and_spread_match_all_trajectories_and_keep_their_bounds():
    problem = problem_of([("X", 1.0), ("Y", 0.7), ("Z", -0.4)], -0.8, [("Z", 1.5)], "+")
    steps = [dense_step(each, -0.8 / 3, 2) for each in itertools.permutations(group_matrices(problem.hamiltonian))]
    finals = [np.linalg.multi_dot([*each, state_vector(problem.state)]) for each in itertools.product(steps, repeat=3)]
    values = [np.vdot(final, sum_matrix(problem.observable) @ final).real for final in finals]
    method = fixed_method("trotter-random")
    assert method.node_means(problem, [Node(3)]) == pytest.approx([np.mean(values)], abs=1e-12)
    assert 0 < np.var(values) <= method.error_model(problem, "certified").draw_variance(Node(3))[0]
    assert np.var(values) <= method.error_model(problem, "calibrated").draw_variance(Node(3))[0] <= 3 * np.var(values)


@pytest.mark.parametrize("method", BOUNDED)
@pytest.mark.parametrize("epsilon", [0.3, 1e-4])
def test_a_certified_plan_has_the_fewest_steps_and_keeps_its_bound(method, epsilon):
    for problem in [heisenberg_reference(), *few_groups()[:6]]:
        plan = make_plan(problem, method=method, epsilon=epsilon)
        (mean,) = fixed_method(method).node_means(problem, [Node(plan.max_steps)])
        assert abs(mean - dense_value(problem)) <= plan.bias_bound <= epsilon / 4
        model = fixed_method(method).error_model(problem, "certified")
        assert plan.max_steps == 1 or model.assess((plan.max_steps - 1,)).bias > epsilon / 4


@pytest.mark.parametrize("method", BOUNDED)
def test_counts_past_double_precision_stay_integers(method):
    plan = make_plan(heisenberg_reference(time=1e20), method=method, epsilon=1e-9)
    assert type(plan.max_steps) is int
    assert plan.max_steps > 2**53
    assert 0.999 * 2.5e-10 < plan.bias_bound <= 2.5e-10


def test_steps_depend_on_the_product_of_time_and_energy_alone():
    def steps(energy):
        problem = read_problem(f"{0.6 * energy} X0 - {0.4 * energy} Z0", time=3 / energy, observable="Z0")
        return [make_plan(problem, method=method, epsilon=0.01).max_steps for method in BOUNDED]

    assert steps(1e-150) == steps(1.0) == steps(1e150)
