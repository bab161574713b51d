import math

import mpmath
import numpy as np
import pytest

from estimators.bounds import bias_bound, least_certified_steps
from estimators.weights import richardson_weights
from qflo_compile.simulation.channel import channel_values
from tests.reference import dense_value, problem_of, random_pairs


def slow_bound(tau, steps):
    with mpmath.workdps(400):
        total = -1
        for count in steps:
            weight = mpmath.fprod(mpmath.mpf(count) / (count - other) for other in steps if other != count)
            angle = mpmath.mpf(tau) / count
            total += weight * mpmath.exp(count * (-2 * angle - mpmath.log(2 - mpmath.exp(2 * angle))))
        return float(abs(total))


def random_steps(rng, tau, count, stretch):
    least = least_certified_steps(tau)
    return sorted({least + int(least * factor) for factor in np.exp(rng.uniform(-2, stretch, count))}, reverse=True)


def test_bound_matches_the_reference_value():
    assert bias_bound(10.6, (4758, 1394, 816)) == pytest.approx(0.00499511951892, rel=1e-11)


def test_bound_keeps_its_digits_however_much_cancels():
    rng = np.random.default_rng(1)
    for _ in range(60):
        tau = 10 ** rng.uniform(-6, 6)
        steps = [count * math.ceil(tau) for count in random_steps(rng, tau, rng.integers(1, 22), 12)]
        assert bias_bound(tau, steps) == pytest.approx(slow_bound(tau, steps), rel=1e-12, abs=1e-300)


def test_one_node_tends_to_campbells_bound_in_the_full_norm():
    assert bias_bound(3.0, [10**9]) == pytest.approx(4 * 3.0**2 / 10**9, rel=1e-7)


def test_nothing_is_claimed_for_nodes_too_shallow_for_the_proof():
    assert math.isfinite(bias_bound(10.6, [1000, 31]))
    assert bias_bound(10.6, [1000, 30]) == math.inf


def test_the_true_bias_never_passes_the_bound():
    rng = np.random.default_rng(2)
    ratios = []
    for _ in range(400):
        qubits = rng.integers(1, 3)
        observable = [("".join(rng.choice(list("XYZ"), qubits)), 1.0)]
        state = "".join(rng.choice(list("01+-rl"), qubits))
        problem = problem_of(random_pairs(rng, qubits, 4), rng.uniform(-1.5, 1.5), observable, state)
        steps = random_steps(rng, problem.tau, rng.integers(1, 5), 5)
        error = np.dot(richardson_weights(steps), channel_values(problem, steps)) - dense_value(problem)
        ratios.append(abs(error) / (bias_bound(problem.tau, steps) + 1e-12))
    assert 0.1 < max(ratios) <= 1
