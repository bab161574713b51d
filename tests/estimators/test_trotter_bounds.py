import math

import pytest

from estimators.roots import least_steps
from estimators.trotter_bounds import formula_bound, permutation_bound, permutation_variance


@pytest.mark.parametrize(
    ("one_norm", "largest", "terms", "speed_up"),
    [(426.61, 6.58466, 241_582, 1591), (608.414, 10.3658, 113_959, 306), (768.138, 4.07041, 467_403, 1006)],
    ids=["propane", "carbon dioxide", "ethane"],
)
def test_campbells_speed_ups_over_the_best_randomised_formula(one_norm, largest, terms, speed_up):
    """arXiv:1811.08017, Fig. 2: t = 6000, and 10⁻³ in half the diamond norm."""
    from estimators.qdrift_models import CertifiedModel

    time, tolerance = 6000, 2e-3

    def rotations(order):
        steps = least_steps(lambda steps: permutation_bound(terms, largest * time, order, steps), tolerance, 1)
        return 2 * 5 ** (order // 2 - 1) * terms * steps

    (qdrift,) = CertifiedModel(one_norm * time, (1.0,)).candidates(tolerance, 1.0)
    assert min((2, 4, 6, 8), key=rotations) == 4
    assert qdrift.steps[0] > 2**53
    assert rotations(4) / qdrift.steps[0] == pytest.approx(speed_up, rel=0.01)


@pytest.mark.parametrize("order", [2, 4])
def test_the_permutation_bound_in_logarithms_is_the_printed_one(order):
    y, r = 2 * 5 ** (order // 2 - 1) * 3 * 0.7, 4
    squared = 4 * y ** (2 * order + 2) * math.exp(2 * y / r) / (math.factorial(order + 1) ** 2 * r ** (2 * order + 1))
    averaged = 2 * y ** (order + 1) * math.exp(y / r) / (3 * math.factorial(order - 1) * r**order)
    assert permutation_bound(3, 0.7, order, r) == pytest.approx(squared + averaged)


def test_bounds_do_not_overflow():
    assert formula_bound(0.5, 4, 1e100, 10**130) == pytest.approx(1e-20)
    assert formula_bound(0.5, 4, 1e100, 1) == permutation_bound(10**6, 1e100, 4, 1) == math.inf
    assert permutation_variance(0.1, 1e100, 1) == 1
