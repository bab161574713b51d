"""Searches along one axis, for where a plan first becomes good enough."""

from __future__ import annotations

import math
from collections.abc import Callable

from estimators.errors import InputError

_MAX_STEPS = 10**120
# Counts up to 2²⁴ are found exactly, and larger ones to this many bits.
_PRECISION_BITS = 24


def least_steps(error: Callable[[int], float], tolerance: float, guess: int) -> int:
    """Find the fewest steps whose error, which may be infinite, is within a positive tolerance.

    The answer always meets the tolerance. It is the least such, to one part in 10⁷, when the error falls with steps.

    >>> least_steps(lambda steps: 2 / steps, 0.01, guess=1)
    200
    """

    def excess(steps: int) -> float:
        value = error(steps)
        return math.log(max(value, 1e-300)) - math.log(tolerance) + (1e-300 if value > tolerance else 0.0)

    low, above, high, below = _bracket(excess, max(1, guess))
    last_met = None
    while high - low > (resolution := 1 + (high >> _PRECISION_BITS)):
        # Errors are close to power laws, so interpolate between logarithms: false position, with the Illinois rule.
        fraction = above / (above - below) if math.isfinite(above) else 0.5
        trial = math.ceil(low * (high / low) ** fraction)
        trial = min(max(trial, low + resolution), high - resolution)
        gap = excess(trial)
        if gap <= 0:
            high, below, above = trial, gap, above / 2 if last_met is True else above
        else:
            low, above, below = trial, gap, below / 2 if last_met is False else below
        last_met = gap <= 0
    return high


def _bracket(excess: Callable[[int], float], steps: int) -> tuple[int, float, int, float]:
    """Return steps that miss the tolerance and more steps that meet it, each with its excess."""
    gap, factor = excess(steps), 1.25
    while steps < _MAX_STEPS:
        if gap <= 0 and steps == 1:
            return 0, math.inf, 1, gap
        trial = max(1, math.floor(steps / factor)) if gap <= 0 else math.ceil(steps * factor)
        trial_gap = excess(trial)
        if (trial_gap <= 0) != (gap <= 0):
            return (trial, trial_gap, steps, gap) if gap <= 0 else (steps, gap, trial, trial_gap)
        steps, gap, factor = trial, trial_gap, min(factor**2, 1e6)
    raise InputError("no number of steps reaches this precision; raise epsilon")


def least_passing(passes: Callable[[float], bool], low: float, high: float, *, precision: float) -> float | None:
    """Find the least value from ``low`` to ``high`` that passes, to a relative precision; None if ``high`` fails.

    >>> round(least_passing(lambda value: value >= 3, 1e-9, 1e9, precision=1e-6), 4)
    3.0
    """
    if not passes(high):
        return None
    if passes(low):
        return low
    while high > low * (1 + precision):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (low, middle) if passes(middle) else (middle, high)
    return high
