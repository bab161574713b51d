import itertools
import math

import numpy as np
import pytest

from estimators.allocation import Bounds, Rates, Strata, allocate

RATES = Rates(circuit=100, shot=1)


def proxy(weights, norms, draw_variances, allocations):
    return sum(
        weight**2 * min(norm**2, draw_variance + norm**2 / each.shots) / each.circuits
        for weight, row, node in zip(weights, draw_variances, allocations, strict=True)
        for norm, draw_variance, each in zip(norms, row, node, strict=True)
    )


def test_every_allocation_meets_its_error_and_its_bounds():
    rng = np.random.default_rng(0)
    for _ in range(300):
        weights, norms = rng.normal(size=rng.integers(1, 5)), 10 ** rng.uniform(-4, 4, rng.integers(1, 6))
        draw_variances = [norms**2 * rng.choice([0, 1e-9, 0.01, 0.6, 1]) for _ in weights]
        bounds = Bounds(least_shots=int(rng.choice([1, 100])), most_shots=rng.choice([None, 100, 5000]))
        rates = [Rates(*(10 ** rng.uniform(-3, 3, 3))) for _ in weights]
        error, delta = norms.sum() * 10 ** rng.uniform(-10, 1), 10 ** rng.uniform(-9, -0.1)
        sampling = allocate(Strata.of(weights, norms, draw_variances), error, delta, rates, bounds)
        allocations = sampling.allocations(bounds)
        reached = math.sqrt(2 * math.log(2 / delta) * proxy(weights, norms, draw_variances, allocations))
        assert reached == pytest.approx(sampling.error, rel=1e-9)
        assert sampling.error <= error
        for row, node in zip(draw_variances, allocations, strict=True):
            assert all(bounds.least_shots <= each.shots <= (bounds.most_shots or math.inf) for each in node)
            assert min(each.circuits for each in node) >= (2 if row.any() else 1)


def test_the_cost_is_that_of_an_exhaustive_search_over_shots():
    weights, draw_variances, rates = np.array([2.0, -1.0]), np.array([0.02, 0.3]), [Rates(30, 2), Rates(30, 1)]
    variance = 0.01**2 / (2 * math.log(40))

    def least_cost(shots):
        costs = [each.circuit + each.shot * count for each, count in zip(rates, shots, strict=True)]
        return (
            np.sum(np.abs(weights) * np.sqrt(np.minimum(1, draw_variances + 1 / np.array(shots)) * costs)) ** 2
            / variance
        )

    best = min(map(least_cost, itertools.product(range(1, 60), repeat=2)))
    sampling = allocate(Strata.of(weights, [1.0], draw_variances[:, None]), 0.01, 0.05, rates, Bounds())
    assert sampling.cost == pytest.approx(best, rel=1e-3)


def test_equal_trajectories_share_one_program_with_hoeffdings_shots():
    strata = Strata.of([1.0], [3.0, 1.0], [np.zeros(2)])
    ((large, small),) = allocate(strata, 0.1, 0.05, [RATES], Bounds()).allocations(Bounds())
    assert (large.circuits, small.circuits) == (1, 1)
    assert large.shots + small.shots == pytest.approx(2 * math.log(40) * 4**2 / 0.1**2, abs=2)
    assert large.shots == pytest.approx(3 * small.shots, abs=3)


def test_a_cap_on_shots_forces_only_the_copies_needed():
    bounds = Bounds(most_shots=10_000)
    ((each,),) = allocate(Strata.of([1.0], [1.0], [np.zeros(1)]), 0.01, 0.05, [RATES], bounds).allocations(bounds)
    assert (each.circuits, each.shots) == (8, math.ceil(2 * math.log(40) / 0.01**2 / 8))


def test_shots_that_a_minimum_charge_covers_are_taken():
    strata = Strata.of([1.0], [1.0], [np.array([0.001])])
    assert allocate(strata, 0.01, 0.05, [Rates(0.01, 1, minimum=500)], Bounds()).shots.item() > 490


def test_caps_on_totals_trade_circuits_against_shots():
    strata = Strata.of([2.0, -1.0], [1.0], [np.array([0.01]), np.array([0.02])])

    def totals(**caps):
        sampling = allocate(strata, 0.05, 0.05, [RATES, RATES], Bounds(**caps))
        return sampling and (sampling.circuits.sum(), (sampling.circuits * sampling.shots).sum())

    circuits, shots = totals()
    assert 0.68 * circuits < totals(max_circuits=int(0.7 * circuits))[0] <= 0.7 * circuits
    assert 0.68 * shots < totals(max_shots=int(0.7 * shots))[1] <= 0.7 * shots
    assert totals(max_circuits=int(0.7 * circuits), max_shots=int(0.7 * shots)) is None
