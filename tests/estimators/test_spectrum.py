import numpy as np
import pytest

from estimators.spectrum import spectrum


def lines(times, errors=0.0):
    values = 0.7 * np.exp(-2j * times) + 0.3 * np.exp(1j * times)
    return spectrum(times, values, np.full((len(times), 2), errors), np.zeros((len(times), 2)), centre=0.5)


@pytest.mark.parametrize("span", [(0, 15), (-15, 0), (-15, 15), (-4, 15)])
def test_each_line_has_its_energy_and_weight_on_any_span_of_times(span):
    found = lines(np.random.default_rng(0).permutation(np.arange(span[0], span[1] + 0.1, 0.5)))
    assert np.array(found.peaks) == pytest.approx(np.array([[2, 0.7], [-1, 0.3]]), abs=0.003)
    assert np.trapezoid(found.density, found.energies) == pytest.approx(1)
    half_height = found.energies[found.density > found.density.max() / 2]
    assert np.ptp(half_height) == pytest.approx(found.resolution, rel=0.15)


def test_a_line_within_the_error_is_no_peak_and_times_must_reach_zero():
    assert len(lines(np.arange(0, 15, 0.5), errors=2).peaks) == 1
    assert lines(np.arange(1.0, 15)) is None and lines(np.arange(3.0)) is None
