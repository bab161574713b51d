"""Robust phase estimation: an energy from amplitudes G(T) = ⟨ψ|exp(−iHT)|ψ⟩ at doubling times.

If ψ has weight at least η on an eigenstate of energy E, and G(T) is known to within e in modulus, then the measured
phase is within α = arcsin((1 − η + e)/η) of −ET. While α ≤ π/3, each time fixes the multiple of 2π at twice that time
(Kimmel, Low and Yoder, arXiv:1502.02677; Ni, Li and Ying, arXiv:2302.02454). The last time T gives E to within α/T.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from estimators.errors import InputError

# A little below π/3, so that rounding cannot decide between two multiples of 2π.
_COARSE_ANGLE = math.pi / 3 * (1 - 1e-6)
LEAST_OVERLAP = 1 / (1 + math.sin(_COARSE_ANGLE))
# A smaller last angle gives shallower circuits and more of them. It may cost this factor more work than the best one.
_WORK_FOR_DEPTH = 1.25
_SMALLEST_ANGLE = 0.3


class Stage(NamedTuple):
    """One time, with the error in modulus to which its amplitude must be measured."""

    time: float
    error: float


@dataclass(frozen=True)
class PhaseEstimate:
    """An energy, with half the width of its interval.

    Attributes:
        stages: How many of the stages were precise enough to use.
        contradicted: The first stage whose amplitude is impossible at the given overlap, if there is one.
    """

    value: float
    error: float
    stages: int
    contradicted: int | None


def phase_error(overlap: float, error: float) -> float:
    """Return α, or π where the phase could be anything."""
    sine = (1 - overlap + error) / overlap
    return math.asin(sine) if sine < 1 else math.pi


def schedule(overlap: float, epsilon: float, reach: float) -> tuple[Stage, ...]:
    """Return the stages that find an energy to within ``epsilon``, if it is known to within ``reach`` beforehand.

    >>> [(round(time, 1), round(error, 2)) for time, error in schedule(0.9, 0.05, reach=1)]
    [(1.9, 0.68), (3.8, 0.68), (7.6, 0.23)]
    """
    if isinstance(overlap, bool) or not isinstance(overlap, Real) or not 0 <= overlap <= 1:
        raise InputError(f"overlap is the state's weight |⟨ψ|E⟩|² on the eigenstate, from 0 to 1; got {overlap!r}")
    if overlap <= LEAST_OVERLAP:
        raise InputError(
            f"an overlap of {overlap:g} is too small: robust phase estimation needs more than {LEAST_OVERLAP:.4f}, or "
            "other eigenstates could hide the phase. Prepare a better initial state, and give its circuit as --state"
        )
    if isinstance(epsilon, bool) or not isinstance(epsilon, Real) or not 0 < epsilon < math.inf:
        raise InputError(f"epsilon must be a positive precision in the Hamiltonian's units, got {epsilon!r}")
    angle = _last_angle(overlap)
    last = angle / epsilon * (1 + 1e-9)  # So that rounding never leaves the interval wider than was asked.
    if not math.isfinite(last * reach):
        raise InputError(f"epsilon={epsilon:g} is too small for any evolution time to reach; take a larger one")
    stages = [Stage(last, _allowed_error(overlap, angle))]
    while stages[0].time * reach >= math.pi - phase_error(overlap, stages[0].error):
        stages.insert(0, Stage(stages[0].time / 2, _allowed_error(overlap, _COARSE_ANGLE)))
    return tuple(stages)


def estimate_energy(
    stages: Sequence[Stage], amplitudes: Sequence[complex], *, overlap: float, centre: float, reach: float
) -> PhaseEstimate:
    """Narrow the energy down from ``centre`` ± ``reach``, for as long as each stage fixes its multiple of 2π.

    >>> stages = schedule(0.9, 0.01, reach=3)
    >>> amplitudes = [0.9 * cmath.exp(2.5j * time) + 0.1 * cmath.exp(-1j * time) for time, _ in stages]
    >>> found = estimate_energy(stages, amplitudes, overlap=0.9, centre=0, reach=3)
    >>> round(found.value, 2), round(found.error, 3), found.contradicted
    (-2.5, 0.01, None)
    """
    value, width, used, contradicted = centre, reach, 0, []
    for (time, error), amplitude in zip(stages, amplitudes, strict=True):
        angle = phase_error(overlap, error)
        if width * time + angle >= math.pi:
            break
        step = math.remainder(-cmath.phase(amplitude) - value * time, 2 * math.pi) / time
        if abs(amplitude) + error < 2 * overlap - 1 or abs(step) > width + angle / time:
            contradicted.append(used)
        value, width, used = value + step, angle / time, used + 1
    return PhaseEstimate(value, width, used, min(contradicted, default=None))


def _allowed_error(overlap: float, angle: float) -> float:
    return overlap * math.sin(angle) - (1 - overlap)


def _last_angle(overlap: float) -> float:
    """Return the smallest α whose work is near the least. Depth grows as α², and the shots fall as 1/error²."""
    angles = np.linspace(_SMALLEST_ANGLE, _COARSE_ANGLE, 200).tolist()
    work = {angle: (angle / error) ** 2 for angle in angles if (error := _allowed_error(overlap, angle)) > 0}
    return float(min(angle for angle, own in work.items() if own <= _WORK_FOR_DEPTH * min(work.values())))
