"""Rounds on tossed coins, whose true spread and cheapest allocation are known."""

import numpy as np
import pytest

from estimators.allocation import Bounds, Rates, Strata, allocate
from estimators.errors import InputError
from estimators.extrapolation import extrapolate
from estimators.means import CircuitMeans, pool_settings
from estimators.plan import Node, Plan
from estimators.rounds import Round
from estimators.sizing import first_round, next_round

WEIGHTS, USUAL, FREE = (2.0, -1.0), Rates(100, 1), Bounds()


def plan_for(epsilon, bound=0.5, rates=USUAL, bounds=FREE, settings=1):
    cells = Strata.of(WEIGHTS, [1.0] * settings, [np.full(settings, bound)] * 2)
    allocations = allocate(cells, epsilon, 0.05, [rates] * 2, bounds).allocations(bounds)
    nodes = tuple(map(Node, (100, 50), WEIGHTS, allocations))
    return Plan("qflo", "manual", "bounded", bound > 0, epsilon, 0.05, 0.0, epsilon, nodes)


def run(plan, rng, *observables, rates=USUAL, bounds=FREE, bound=0.5):
    """Each observable draws the exact means of ``count`` circuits of a node and setting."""
    rounds, found = [first_round(plan, bounds)], {}
    cells = list(np.ndindex(np.shape(rounds[0].circuits)))
    while True:
        for number, draw in enumerate(observables):
            for node, setting in cells:
                count, shots = rounds[-1].circuits[node][setting], rounds[-1].shots[node][setting]
                means = 2 * rng.binomial(shots, (1 + draw(rng, node, setting, count)) / 2) / shots - 1
                earlier = found.get((number, node, setting), np.zeros((2, 0)))
                found[number, node, setting] = np.hstack([earlier, [np.full(count, shots), means]])
        measured = [[[], []] for _ in observables]
        for (number, node, _), (shots, means) in found.items():
            measured[number][node].append(CircuitMeans(shots, means, 1 - means**2, 1.0, bound, 0.02, shots))
        measured = [list(map(pool_settings, each)) for each in measured]
        results = [extrapolate(plan, each) for each in measured]
        is_reached = max(each.sampling_error for each in results) <= plan.epsilon
        if is_reached or not (sizing := next_round(plan, rounds, measured, [rates] * 2, bounds)):
            return results, rounds
        rounds.append(sizing.round)


def spread_of(*deviations):
    return lambda rng, node, _setting, count: deviations[node] * rng.choice([-1, 1], count)


def totals(rounds):
    return sum(each.total_circuits for each in rounds), sum(each.total_shots for each in rounds)


@pytest.mark.parametrize("rates", [USUAL, Rates(10, 1), Rates(1000, 1)])
def test_a_few_rounds_cost_little_more_than_knowing_the_spread(rates):
    deviations = np.array([0.1, 0.3])
    (result,), rounds = run(plan_for(0.01, rates=rates), np.random.default_rng(1), spread_of(*deviations), rates=rates)
    # The least of Σ C·(circuit + S·shot) with Σ w²(σ² + (1 − σ²)/S)/C fixed, by Cauchy and Schwarz.
    roots = deviations * rates.circuit**0.5 + np.sqrt(1 - deviations**2) * rates.shot**0.5
    least = (1.96 / 0.01 * np.abs(WEIGHTS) @ roots) ** 2
    circuits, shots = totals(rounds)
    assert 0.93 * least < circuits * rates.circuit + shots * rates.shot < 1.15 * least
    assert result.sampling_error <= 0.01
    assert len(rounds) <= 4


def test_observables_that_share_shots_all_reach_epsilon():
    results, _ = run(plan_for(0.02), np.random.default_rng(2), spread_of(0.3, 0.0), spread_of(0.0, 0.4))
    assert 0.018 < max(each.sampling_error for each in results) <= 0.02


def test_among_many_settings_one_that_saw_an_outlier_is_not_singled_out():
    """If it were, outliers would be diluted where they were seen and missed where they were not: a bias."""

    def draw(_rng, _node, setting, count):
        return np.where(np.arange(count) < 2 * (setting % 2 == 0), -1.0, 1.0)

    _, (_, second, *_) = run(plan_for(0.6, 1.0, settings=25), np.random.default_rng(0), draw, bound=1.0)
    assert 0 < second.circuits[0][0] < 1.2 * second.circuits[0][1]


def test_no_limit_is_ever_passed():
    rng = np.random.default_rng(3)
    for _ in range(20):
        least, most = int(rng.choice([1, 10])), rng.choice([None, 12, 100])
        bound, settings = rng.choice([0.0, 0.01, 1.0]), int(rng.choice([1, 4]))
        plan = plan_for(rng.choice([0.03, 0.1, 0.5]), bound, bounds=Bounds(None, least, most), settings=settings)
        bounds = Bounds(None, least, most, rng.choice([None, 40, 1000]), rng.choice([None, 500, 20_000]))
        _, rounds = run(plan, rng, spread_of(*rng.uniform(0, 1, 2) * (bound > 0)), bounds=bounds, bound=bound)
        circuits, shots = totals(rounds)
        assert circuits <= (bounds.max_circuits or np.inf)
        assert shots <= min(plan.total_shots, bounds.max_shots or np.inf)
        assert (sum(np.array(each.circuits) for each in rounds) <= Round.whole(plan).circuits).all()
        used = np.concatenate([np.array(each.shots)[np.array(each.circuits) > 0] for each in rounds])
        assert least <= used.min() <= used.max() <= (most or np.inf)
        assert len(rounds) <= 6


def test_a_budget_too_small_for_a_first_round_is_refused():
    with pytest.raises(InputError, match="needs 4 circuits"):
        first_round(plan_for(0.01), Bounds(max_circuits=3))


@pytest.mark.parametrize(
    ("draw", "value"),
    [
        (lambda rng, _node, _setting, count: 0.04 * rng.poisson(0.02, count), 0.04 * 0.02),
        (lambda rng, _node, _setting, count: 1 - 0.01 * rng.chisquare(1, count), 0.99),
    ],
    ids=["rare term", "near 1"],
)
def test_stopping_by_the_data_keeps_the_coverage(draw, value):
    rng, plan = np.random.default_rng(4), plan_for(0.012, 0.05)
    results = [run(plan, rng, draw, bound=0.05)[0][0] for _ in range(40)]
    assert sum(result.low <= value <= result.high for result in results) >= 36
