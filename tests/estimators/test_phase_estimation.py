"""Robust phase estimation against the worst amplitudes that its assumptions allow."""

import cmath
import math

import numpy as np
import pytest

from estimators.errors import InputError
from estimators.phase_estimation import Stage, estimate_energy, schedule


@pytest.mark.parametrize("overlap", [0.54, 0.7, 0.9, 0.99, 1])
def test_the_interval_holds_for_every_disturbance_and_is_tight(overlap):
    rng, worst = np.random.default_rng(1), 0.0
    for _ in range(300):
        epsilon, reach, centre = 10 ** rng.uniform(-4, 0), 10 ** rng.uniform(-1, 3), rng.normal(0, 100)
        energy, stages = centre + reach * rng.choice([-1, 1, rng.uniform(-1, 1)]), schedule(overlap, epsilon, reach)
        amplitudes = [
            overlap * cmath.exp(-1j * energy * time) + cmath.rect(1 - overlap + error, rng.uniform(0, 2 * math.pi))
            for time, error in stages
        ]
        found = estimate_energy(stages, amplitudes, overlap=overlap, centre=centre, reach=reach)
        assert abs(found.value - energy) <= found.error + 1e-9 and found.error <= epsilon
        assert found.contradicted is None and found.stages == len(stages)
        worst = max(worst, abs(found.value - energy) / epsilon)
    assert worst > 0.99


def test_an_amplitude_that_is_too_small_contradicts_the_overlap():
    stages = schedule(0.95, 0.01, reach=2)
    amplitudes = [math.cos(time * math.pi / 2 / stages[-1].time) + 0j for time, _ in stages]
    assert estimate_energy(stages, amplitudes, overlap=0.95, centre=0, reach=2).contradicted == len(stages) - 1


def test_a_stage_that_is_too_rough_ends_the_narrowing():
    stages = [Stage(1, 0.2), Stage(2, 0.95), Stage(4, 0.2)]
    found = estimate_energy(stages, [cmath.exp(-0.5j * time) for time, _ in stages], overlap=0.9, centre=0, reach=1)
    assert (found.value, found.error, found.stages) == (pytest.approx(0.5), pytest.approx(math.asin(1 / 3)), 1)


@pytest.mark.parametrize(
    ("overlap", "epsilon", "cause"),
    [(0.53, 0.1, "too small"), (1.1, 0.1, "from 0 to 1"), (math.nan, 0.1, "from 0 to 1"), (0.9, 0, "positive")],
)
def test_what_cannot_work_is_refused(overlap, epsilon, cause):
    with pytest.raises(InputError, match=cause):
        schedule(overlap, epsilon, reach=1)
