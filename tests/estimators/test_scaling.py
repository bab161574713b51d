import math

import pytest

from estimators.errors import InputError
from estimators.scaling import CLAIMS, Exponents, fit_claim, regime_ends

GRID = [(tau, 10.0**-k) for tau in (30, 300, 3000) for k in (2, 4, 8, 12)]


@pytest.mark.parametrize(
    ("powers", "passes"),
    [((2, 0, 1), True), ((1, 0, 0), True), ((2, 0, 2), False), ((2.2, 0, 1), False), ((2, 0.2, 0), False)],
)
def test_exponents_are_recovered_and_judged(powers, passes):
    a, b, c = powers
    fit = fit_claim(CLAIMS["depth"], [(tau, e, 7 * tau**a * e**-b * math.log(1 / e) ** c) for tau, e in GRID])
    assert fit.exponents == Exponents(*(pytest.approx(power, abs=1e-9) for power in powers))
    assert fit.passed == passes


def test_a_grid_that_cannot_fix_the_exponents_is_refused():
    with pytest.raises(InputError, match="two values of λT"):
        fit_claim(CLAIMS["depth"], [(tau, e, 1.0) for tau, e in GRID if tau == 30])


def test_the_regime_ends_where_the_other_term_takes_over():
    points = [(tau, e, max(tau**2 * math.log(1 / e), 3 * tau * math.log(1 / e) ** 2)) for tau, e in GRID]
    assert regime_ends(points) == {30: 1e-8, 300: None, 3000: None}
