from dataclasses import replace

import numpy as np
import pytest

from estimators.weights import richardson_weights
from qflo_compile.base.errors import InputError
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.simulation.channel import AveragedChannel, channel_values
from tests.reference import (
    heisenberg_reference,
    one_qubit_example,
    problem_of,
    random_pairs,
    rotation_matrix,
    state_vector,
    sum_matrix,
)


def slow_value(problem, steps):
    hamiltonian, vector = problem.hamiltonian, state_vector(problem.state)
    draws = [
        (abs(value) / hamiltonian.one_norm, rotation_matrix(label, np.sign(value * problem.time) * problem.tau / steps))
        for label, value in hamiltonian.pairs()
    ]
    density = np.outer(vector, vector.conj())
    for _ in range(steps):
        density = sum(probability * unitary @ density @ unitary.conj().T for probability, unitary in draws)
    return np.trace(sum_matrix(problem.observable) @ density).real


def test_the_reference_values():
    values = channel_values(heisenberg_reference(), [50, 100, 200, 1000])
    assert values == pytest.approx([0.1026739551888, 0.1799331232957, 0.2443295261504, 0.3148483776320], abs=1e-12)


@pytest.mark.parametrize(
    ("letter", "values"),
    [
        ("X", [-0.272646732, -0.333290471, -0.366644769]),
        ("Y", [-0.720900452, -0.769795349, -0.796584333]),
        ("Z", [0.335500715, 0.366931217, 0.381996720]),
    ],
)
def test_the_sign_of_each_coefficient_is_kept(letter, values):
    assert channel_values(one_qubit_example(letter), [4, 8, 16]) == pytest.approx(values, abs=1e-9)


@pytest.mark.parametrize(("steps", "value"), [((4, 8), 0.398361720), ((4, 8, 16), 0.396629057)])
def test_extrapolation_is_right_for_even_and_odd_numbers_of_nodes(steps, value):
    means = channel_values(one_qubit_example("Z"), steps)
    assert np.dot(richardson_weights(steps), means) == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize("qubits", [1, 2, 3, 4])
@pytest.mark.parametrize(("time", "steps"), [(0.8, 1), (-2.0, 3), (9.0, 20), (-6.0, 400)])
def test_the_channel_equals_the_average_over_draws(qubits, time, steps):
    rng = np.random.default_rng(qubits)
    observable = [*random_pairs(rng, qubits, 9), ("I" * qubits, 0.5)]
    problem = problem_of(random_pairs(rng, qubits, 7), time, observable, "0" * qubits)
    problem = replace(problem, state=InitialState("r+1l"[:qubits], Rotations.from_pairs(random_pairs(rng, qubits, 4))))
    assert channel_values(problem, [steps]) == pytest.approx([slow_value(problem, steps)], abs=1e-11)


@pytest.mark.parametrize("steps", [7, 10**4, 10**9, 10**30])
def test_two_commuting_fields_follow_the_closed_form_at_any_depth(steps):
    problem = problem_of([("ZI", 25.0), ("IZ", 25.0)], 1, [("XI", 1.0)], "++")
    damping = np.cos(50 / steps) ** steps if steps < 100 else np.exp(steps * np.log1p(-2 * np.sin(25 / steps) ** 2))
    assert channel_values(problem, [steps]) == pytest.approx([damping * np.cos(50)], abs=1e-11)


def test_an_identity_alone_changes_nothing():
    problem = problem_of([("II", 1.5)], 1, [("ZI", 2.0), ("II", 1.0)], "10")
    assert channel_values(problem, [5]) == pytest.approx([-1])


def test_what_is_too_large_or_too_long_is_refused():
    wide = problem_of([("X" * 11, 1.0)], 1, [("Z" * 11, 1.0)], "0" * 11)
    assert channel_values(wide, [10]) is None
    assert channel_values(heisenberg_reference(time=1e7), [10**18]) is None
    with pytest.raises(InputError, match="at most 10 qubits"):
        AveragedChannel(wide)
