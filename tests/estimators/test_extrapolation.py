"""The value, the standard error and the interval, against scipy and against simulated coins."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from estimators.extrapolation import extrapolate
from estimators.means import CircuitMeans
from estimators.plan import Allocation, Node, Plan
from estimators.trend import richardson_trend
from estimators.weights import richardson_weights


def plan_of(*weights, randomised=True, bias=0.0, delta=0.05, settings=1):
    nodes = tuple(Node(100 - rank, weight, (Allocation(1, 1),) * settings) for rank, weight in enumerate(weights))
    return Plan("qflo", "manual", "bounded", randomised, 10.0, delta, bias, 1.0, nodes)


def coins(means, shots, draw_variance=math.inf, angle=0.0):
    means = np.atleast_1d(np.asarray(means, float))
    shots = np.broadcast_to(np.asarray(shots, float), means.shape)
    return CircuitMeans(shots, means, 1 - means**2, 1.0, draw_variance, angle)


def toss(rng, true_means, shots):
    return coins(2 * rng.binomial(shots, (1 + np.asarray(true_means)) / 2) / shots - 1, shots)


def test_the_value_weighs_nodes_and_adds_settings_and_identity():
    samples = [[coins([0.2, 0.4], 10), coins([0.0, 0.2], 10)], [coins([0.5, 0.7, 0.6], 10), coins([-1, 0], 4)]]
    result = extrapolate(plan_of(2.0, -1.0, bias=0.25, settings=2), samples, identity=3.0)
    assert [node.mean for node in result.nodes] == pytest.approx([3.4, 3.1])
    assert [(node.circuits, node.shots) for node in result.nodes] == [(4, 40), (5, 38)]
    assert result.value == pytest.approx(3.7)
    assert result.high - result.value == pytest.approx(result.value - result.low)
    assert result.high - result.value == pytest.approx(result.sampling_error + 0.25)


def test_with_many_shots_the_interval_is_welchs():
    first, second = np.array([0.1, 0.5, 0.3, 0.9]), np.array([0.2, 0.25, 0.1, 0.0, 0.3, -0.4])
    result = extrapolate(plan_of(2.0, -1.0, delta=0.01), [[coins(first, 1e9)], [coins(second, 1e9)]])
    low, high = stats.ttest_ind(2 * first, second, equal_var=False).confidence_interval(0.99)
    assert (result.low, result.high) == pytest.approx((low, high))
    assert result.standard_error == pytest.approx(math.hypot(2 * stats.sem(first), stats.sem(second)))


def test_a_deterministic_method_pools_its_shots():
    result = extrapolate(plan_of(1.0, randomised=False), [[coins([0.6, 0.0], [10, 30], 0)]])
    shots = [1] * (8 + 15) + [-1] * (2 + 15)
    assert (result.value, result.standard_error) == pytest.approx((np.mean(shots), stats.sem(shots)))


def test_a_lone_circuit_is_charged_the_spread_that_it_cannot_show():
    errors = [
        extrapolate(plan_of(1.0), [[coins(0.0, 1e8, draw_variance)]]).standard_error
        for draw_variance in (0, 0.04, math.inf)
    ]
    assert errors == pytest.approx([1e-4, 0.2, 1.0], rel=1e-4)


@pytest.mark.parametrize("randomised", [False, True])
@pytest.mark.parametrize("shots", [1, 2, 10, 1000])
def test_equal_outcomes_give_at_least_the_exact_binomial_interval(shots, randomised):
    sample = coins([1.0] * shots, 1) if randomised else coins(1.0, shots, 0)
    lowest = stats.binomtest(shots, shots).proportion_ci(0.95).low
    assert extrapolate(plan_of(1.0, randomised=randomised), [[sample]]).low <= 2 * lowest - 1


@pytest.mark.parametrize("shots", [5, 30, 200])
def test_one_coin_is_covered_whatever_its_bias(shots):
    results = [
        extrapolate(plan_of(1.0, randomised=False), [[coins(2 * k / shots - 1, shots, 0)]]) for k in range(shots + 1)
    ]
    for p in np.linspace(0.001, 0.5, 200):
        covering = [k for k, result in enumerate(results) if result.low <= 2 * p - 1 <= result.high]
        assert stats.binom.pmf(covering, shots, p).sum() >= 0.935


@pytest.mark.parametrize(("circuits", "shots"), [(2, 10), (3, 1000), (8, 100), (300, 1)])
def test_correlated_shots_are_covered_and_not_by_far(circuits, shots):
    rng = np.random.default_rng(circuits)
    covered = 0
    for _ in range(1000):
        samples = [[toss(rng, centre + rng.uniform(-0.3, 0.3, circuits), shots)] for centre in (0.4, 0.3)]
        result = extrapolate(plan_of(2.0, -1.0), samples)
        covered += result.low <= 0.5 <= result.high
    assert 930 <= covered <= (975 if circuits > 2 else 1000)


@pytest.mark.parametrize("circuits", [2, 5, 400])
def test_a_term_that_few_trajectories_draw_is_covered_however_rare(circuits):
    step = 2 * math.sin(0.01)
    draws = (np.bincount(np.arange(k) % circuits, minlength=circuits) for k in range(40))
    results = [extrapolate(plan_of(1.0), [[coins(step * each, 1e12, angle=0.01)]]) for each in draws]
    for expected in np.linspace(0.05, min(15, circuits), 100):  # Draws of the term, over all circuits.
        covering = [k for k, result in enumerate(results) if result.low <= step * expected / circuits <= result.high]
        assert stats.poisson.pmf(covering, expected).sum() >= 0.93


def test_unseen_draws_count_for_no_more_than_the_bound_on_the_spread():
    result = extrapolate(plan_of(1.0), [[coins([0.4] * 3, 1e12, draw_variance=3e-4, angle=1.0)]])
    assert result.sampling_error == pytest.approx(1.96 * math.sqrt(3e-4 / 3), rel=0.03)


def test_unseen_draws_hardly_widen_a_large_run():
    means = np.random.default_rng(0).normal(0.3, 0.1, 2000)
    seen, unseen = (extrapolate(plan_of(1.0), [[coins(means, 1e4, angle=angle)]]) for angle in (0.0, 0.05))
    assert seen.sampling_error < unseen.sampling_error < 1.002 * seen.sampling_error


def test_circuits_are_weighed_by_their_planned_shots():
    rng = np.random.default_rng(3)
    shots = np.repeat([4.0, 4000.0], 200)
    mixed = toss(rng, np.full(400, 0.2), shots.astype(int))
    alike, weighed = (extrapolate(plan_of(1.0), [[replace(mixed, planned_shots=planned)]]) for planned in (None, shots))
    assert weighed.standard_error < alike.standard_error / 5
    assert abs(weighed.value - 0.2) < 3 * weighed.standard_error


@pytest.mark.parametrize(("steps", "power"), [((40, 20, 10), 1), ((40, 20, 10), 2), ((10,), 1)])
def test_the_curve_is_the_polynomial_that_the_weights_extrapolate(steps, power):
    def polynomial(inverse):
        return 0.3 + (len(steps) > 1) * (2 * inverse**power - 9 * inverse ** (2 * power))

    weights = richardson_weights(steps, power)
    nodes = tuple(Node(count, weight, (Allocation(1, 1),)) for count, weight in zip(steps, weights, strict=True))
    result = extrapolate(
        replace(plan_of(1.0), weighted_nodes=nodes), [[coins(polynomial(1 / count), 10)] for count in steps]
    )
    inverses, means = richardson_trend(steps, [node.mean for node in result.nodes], power).curve
    assert (inverses[0], inverses[-1], means[0]) == pytest.approx((0, 0.1, result.value))
    assert means == pytest.approx([polynomial(inverse) for inverse in inverses])
