import math

import pytest

from qflo_compile.planning.methods.calibrated import step_curve


def damped(steps):
    return math.exp(steps * math.log1p(-2 * math.sin(5 / steps) ** 2)) if steps > 6 else math.cos(10 / steps) ** steps


def test_a_few_values_give_the_whole_curve():
    calls = []
    curve = step_curve(lambda steps: calls.append(steps) or damped(steps) - 1, split=100, precision=1e-10)
    for steps in [*range(100, 2000), 10**30]:
        assert curve(steps) == pytest.approx(damped(steps) - 1, abs=1e-10)
    assert len(set(calls)) < 15
    assert min(calls) == 100
    for steps in range(1, 100):
        assert curve(steps) == pytest.approx(damped(steps) - 1, abs=1e-10)


def test_a_function_that_no_polynomial_fits_is_called_directly():
    curve = step_curve(math.sin, split=1000, precision=1e-10)
    assert [curve(steps) for steps in (300, 1234)] == [math.sin(300), math.sin(1234)]
