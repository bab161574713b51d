import math

import pytest

from estimators.bounds import bias_bound
from estimators.qdrift_models import CertifiedModel
from estimators.schedules import amplification, chebyshev_nodes, paper_nodes, paper_ratios


def shallowest(tau, tolerance, cap=3.0):
    return CertifiedModel(tau, (1.0,)).candidates(tolerance, cap)[-1]


@pytest.mark.parametrize(
    ("tau", "epsilon", "paper", "qdrift", "certified", "nodes"),
    [
        (10, 1e-2, 5.6e6, 8.0e4, 4258, 3),
        (10, 1e-4, 2.0e7, 8.0e6, 10121, 6),
        (1000, 1e-2, 5.6e10, 8.0e8, 3.63e7, 4),
        (1000, 1e-6, 4.3e11, 8.0e12, 1.254e8, 10),
        (1000, 1e-12, 1.7e12, 8.0e18, 2.767e8, 21),
    ],
)
def test_deepest_circuits_match_the_reference_table(tau, epsilon, paper, qdrift, certified, nodes):
    single, *_, best = CertifiedModel(tau, (1.0,)).candidates(epsilon / 2, 3.0)
    assert paper_nodes(tau, epsilon / 2)[0] == pytest.approx(paper, rel=0.03)
    assert single.steps == (pytest.approx(qdrift, rel=0.01),)
    assert (best.steps[0], len(best.steps)) == (pytest.approx(certified, rel=0.002), nodes)


def test_the_papers_ratios_amplify_little():
    assert amplification(paper_ratios(5)) == pytest.approx(1.643411762468, rel=1e-12)


@pytest.mark.parametrize("tau", [1e-3, 0.2, 10, 1e4])
@pytest.mark.parametrize("tolerance", [2, 0.1, 1e-3, 1e-12])
def test_the_papers_claim_is_within_our_bound(tau, tolerance):
    assert bias_bound(tau, paper_nodes(tau, tolerance)) <= tolerance


@pytest.mark.parametrize("cap", [1.2, 3, 10])
@pytest.mark.parametrize("count", [2, 3, 8, 21])
def test_chebyshev_nodes_use_up_the_cap_and_keep_to_it(count, cap):
    for deepest in (10**7 + 3, 10**25):
        assert 0.99 * cap < amplification(chebyshev_nodes(deepest, count, cap)) <= cap


def test_nodes_that_would_round_together_are_not_offered():
    assert chebyshev_nodes(20, 8, 3.0) is None
    assert chebyshev_nodes(1000, 2, 1.0) is None


@pytest.mark.parametrize(("tau", "tolerance"), [(1e-3, 1e-12), (0.03, 1e-12), (0.3, 1e-3), (1, 1e-3), (2, 0.02)])
def test_the_search_finds_what_trying_every_depth_finds(tau, tolerance):
    every = (chebyshev_nodes(deepest, count, 3.0) for deepest in range(1, 500) for count in range(1, 9))
    best = next(steps for steps in every if steps and bias_bound(tau, steps) <= tolerance)
    assert shallowest(tau, tolerance).steps[0] == best[0]


def test_depth_grows_as_tau_squared_times_the_logarithm():
    ratios = [
        shallowest(tau, epsilon / 2).steps[0] / (tau**2 * math.log(1 / epsilon))
        for tau in (1e2, 1e6)
        for epsilon in (1e-2, 1e-6, 1e-12)
    ]
    assert 7.5 < min(ratios) < max(ratios) < 11
