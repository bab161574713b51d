import math

import pytest

from estimators.errors import InputError
from estimators.roots import least_passing, least_steps

ERRORS = {
    "power law": lambda steps: 7 / steps**3,
    "infinite at first": lambda steps: math.inf if steps < 40 else math.expm1(100 / steps),
    "a cliff": lambda steps: 5.0 if steps < 321 else 0.0,
    "none": lambda steps: 0.0,
}


@pytest.mark.parametrize("guess", [0, 1, 333, 10**30])
@pytest.mark.parametrize("tolerance", [1, 0.07, 0.002])
@pytest.mark.parametrize("name", ERRORS)
def test_least_steps_equals_a_linear_search(name, tolerance, guess):
    error = ERRORS[name]
    assert least_steps(error, tolerance, guess) == next(n for n in range(1, 10**5) if error(n) <= tolerance)


def test_a_miss_in_the_last_bit_is_a_miss():
    assert least_steps(lambda steps: math.nextafter(1e-9, 1) if steps < 50 else 1e-9, 1e-9, 1) == 50


def test_huge_counts_are_integers_on_the_safe_side():
    steps = least_steps(lambda steps: 1e20 / steps, 1e-10, 1)
    assert type(steps) is int
    assert 1e20 / steps <= 1e-10 < 1e20 / (steps * (1 - 2e-7))


def test_an_error_that_never_falls_is_refused():
    with pytest.raises(InputError, match="raise epsilon"):
        least_steps(lambda steps: 1.0, 0.5, 1)


def test_least_passing_reports_both_ends():
    assert least_passing(lambda value: False, 1, 10, precision=0.1) is None
    assert least_passing(lambda value: True, 1, 10, precision=0.1) == 1
