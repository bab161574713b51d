"""The constants of the bounds. Most bounds are loose, so a comparison with true errors cannot find a wrong factor."""

import math

import mpmath
import pytest
from scipy import stats

from estimators.bounds import bias_bound, draw_variance_bound
from estimators.plan import Node
from estimators.poisson import AngleRatios, redraw_bias, redraw_probability, tail_bound
from estimators.shift import Shift
from estimators.trotter_bounds import permutation_variance
from qflo_compile.planning.methods.te_pai import TePaiModel


@pytest.mark.parametrize("steps", [22, 30, 1000])
def test_gamma_gives_the_steps_that_were_asked_for(steps):
    tangent = AngleRatios(0.0, 10.6, 10.6).gamma(steps) / 10.6
    assert tangent <= 1
    assert 10.6 * (tangent + 1 / tangent) == pytest.approx(steps, rel=1e-12)


@pytest.mark.parametrize(("mean", "cap"), [(0.5, 4), (100.0, 130), (1e4, 10_500), (4e9, 4_000_380_000)])
def test_the_tail_bound_is_just_above_the_first_term_with_a_geometric_series(mean, cap):
    with mpmath.workdps(40):
        first = mpmath.exp((cap + 1) * mpmath.log(mean) - mean - mpmath.loggamma(cap + 2))
        series = float(first / (1 - mpmath.mpf(mean) / (cap + 2)))
    assert stats.poisson.sf(cap, mean) <= tail_bound(mean, cap)
    assert 1 - 1e-9 <= tail_bound(mean, cap) / series <= math.exp(1 / (12 * cap)) + 1e-6


def test_a_cap_on_length_raises_the_bias_and_the_variance():
    node = Node(100, -1.5, cap=115, recipe={"gamma": 0.01, "mean_steps": 100.0, "flips": "none"})
    tail, model = redraw_probability(node), TePaiModel(AngleRatios(0.0, 1.0, 1.0), (3.0, 0.5))
    assert stats.poisson.sf(115, 100) <= tail < 0.1
    assert redraw_bias([node]) == pytest.approx(2 * 1.5 * tail)
    assert model.draw_variance(node) * (1 - tail) == pytest.approx([9 * 0.04, 0.25 * 0.04])
    capped = model.capped([node], 0.002, 1e-3)
    assert capped.bias == pytest.approx(3.5 * (0.002 + 3 * redraw_probability(capped.nodes[0])))
    assert capped.bias <= 3.5 * (0.002 + 1e-3)


def test_the_variance_proxies_add_up_the_square_of_what_each_step_can_change():
    assert permutation_variance(0.3, 5.0, 20) == pytest.approx(20 * (2 * 0.3 * 0.25**3) ** 2)
    assert draw_variance_bound(5.0, 500) == pytest.approx(500 * (2 * math.sin(0.01)) ** 2)
    assert permutation_variance(0.3, 5.0, 1) == draw_variance_bound(5.0, 20) == 1


def test_the_error_of_a_shift_is_that_of_the_proof():
    assert Shift(remainder=0.01, leakage=0.002).error(norm=3.0, time=-5.0) == pytest.approx(4 * 3 * 0.052)


def test_only_the_cap_biases_te_pai_and_nothing_biases_an_evolution_of_no_time():
    assert 0 < TePaiModel(AngleRatios(0.0, 5.0, 5.0), (3.0,)).assess((100,)).bias <= 3e-12
    assert bias_bound(0.0, [4, 2]) == 0
