"""Telling losses by length from losses by chance."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from estimators import losses
from estimators.losses import Cohort, length_bias


def cohort(missing, lengths, node=0):
    return Cohort(node, np.asarray(missing), {"gates": np.asarray(lengths)})


def test_the_chance_bounds_the_exact_hypergeometric_tail_closely():
    missing = np.isin(np.arange(200), [3, 50, 120, *range(185, 200)])
    exact = stats.hypergeom.sf(14, 200, 18, 18)
    assert 4 * exact <= length_bias([cohort(missing, np.arange(200))]).chance <= 40 * exact


def test_over_every_way_to_lose_programs_false_alarms_keep_to_their_bound(monkeypatch):
    monkeypatch.setattr(losses, "FALSE_ALARM", 0.2)
    lengths = [1, 2, 2, 3, 5, 5, 6, 7, 9, 9]
    alarms = [length_bias([cohort(np.isin(range(10), lost), lengths)]) for lost in combinations(range(10), 4)]
    assert 0 < np.mean([alarm is not None for alarm in alarms]) <= 0.2


@pytest.mark.parametrize("longer", [True, False])
def test_either_end_is_found_among_ties(longer):
    lengths = np.array([3] * 190 + [6 if longer else 0] * 10)
    assert length_bias([cohort(np.arange(200) >= 180, lengths)]).longer is longer


def test_a_gentle_dependence_is_found_in_a_large_run():
    rng = np.random.default_rng(1)
    lengths = rng.poisson(100, 5000)
    assert length_bias([cohort(rng.random(5000) < 0.1 + 0.003 * (lengths - 100), lengths)]).longer


def test_small_cohorts_add_up():
    cohorts = [cohort(np.arange(10) == 9, np.arange(10), node) for node in (0, 1, 2) for _ in range(3)]
    assert length_bias(cohorts[:3]) is None
    assert length_bias(cohorts).longer


def test_losing_more_of_a_deeper_node_or_all_of_a_cohort_is_no_bias():
    rng = np.random.default_rng(2)
    deep, shallow = rng.poisson(1000, 500), rng.poisson(100, 500)
    cohorts = [cohort(rng.random(500) < 0.8, deep), cohort(rng.random(500) < 0.01, shallow, 1)]
    assert length_bias([*cohorts, cohort([True] * 500, deep), cohort(np.arange(500) < 99, [7] * 500)]) is None
