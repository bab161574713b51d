import numpy as np
import pytest

from estimators.errors import InputError
from estimators.schedules import amplification
from estimators.weights import richardson_weights


@pytest.mark.parametrize(
    ("steps", "weights"),
    [
        ((7,), (1,)),
        ((4, 8), (-1, 2)),
        ((4, 8, 16), (1 / 3, -2, 8 / 3)),
        ((4758, 1394, 816), (1.707168027, -0.9994054697, 0.2922374429)),
    ],
)
def test_weights_match_reference_values(steps, weights):
    assert richardson_weights(steps) == pytest.approx(weights, rel=1e-9)


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_weights_solve_the_vandermonde_system(count, power):
    steps = np.random.default_rng(count).choice(np.arange(2, 30), count, replace=False)
    system = np.vander(1.0 / steps**power, increasing=True).T
    assert richardson_weights(steps, power) == pytest.approx(np.linalg.solve(system, np.eye(count)[0]), rel=1e-7)


def test_close_points_amplify_enormously():
    assert amplification(tuple(range(10, 30))) == pytest.approx(8.07e13, rel=1e-3)


def test_steps_that_are_one_double_stay_distinct():
    assert richardson_weights([2**60 + 1, 2**60]) == (2.0**60, -(2.0**60))


@pytest.mark.parametrize("steps", [(4, 4, 8), (4, 0), (-4,), (), range(10**20, 10**20 + 30)])
def test_unusable_steps_are_refused(steps):
    with pytest.raises(InputError, match="steps"):
        richardson_weights(steps)
