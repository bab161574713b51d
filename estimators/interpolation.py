"""A costly function of the number of steps, learnt from a few of its values."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

# Each range of steps below the first spans this factor, and is only learnt if it is asked for.
_RANGE_FACTOR = 4
_TRIAL_POINTS = 400
_MAX_POINTS = 48


class StepCurve:
    """Interpolates f(N) by polynomials in 1/N: one from ``split`` steps to infinity, and others on ranges below.

    Args:
        function: f, which must be smooth in 1/N.
        limit: Its value at infinitely many steps.
        split: About where f stops changing quickly.
        precision: Points are added until this bounds the error at two new points running.

    >>> curve = StepCurve(lambda steps: (1 + 1 / steps) ** steps, np.e, split=32, precision=1e-10)
    >>> round(curve(1000), 9), round(1.001**1000, 9)
    (2.716923932, 2.716923932)
    """

    def __init__(self, function: Callable[[int], float], limit: float, *, split: int, precision: float) -> None:
        self._function, self._limit, self._split, self._precision = function, limit, split, precision
        self._pieces: dict[int, Callable[[int], float]] = {}

    def __call__(self, steps: int) -> float:
        low, high = self._split, None
        while steps < low:
            low, high = max(1, low // _RANGE_FACTOR), low - 1
        if low not in self._pieces:
            self._pieces[low] = self._learn(low, high)
        return self._pieces[low](steps)

    def _learn(self, low: int, high: int | None) -> Callable[[int], float]:
        """Interpolate in x = low/N at Leja points: each new one is where the error's product of factors is largest."""
        spaced = np.linspace(low / high if high else 1 / _TRIAL_POINTS, 1, _TRIAL_POINTS)
        counts = np.unique(np.round(low / spaced))
        polynomial, factors = _Newton(), np.ones(len(counts))
        if high is None:
            polynomial.add(0.0, self._limit)
            factors = low / counts
        hits = 0
        while hits < 2 and factors.any():
            if len(polynomial.points) == _MAX_POINTS:
                return self._function
            steps = int(counts[factors.argmax()])
            value = self._function(steps)
            hits = hits + 1 if abs(polynomial(low / steps) - value) <= self._precision else 0
            polynomial.add(low / steps, value)
            factors = factors * np.abs(low / counts - low / steps)
        return lambda steps: polynomial(low / steps)


class _Newton:
    """A polynomial in Newton's form, which takes one more point at a time."""

    def __init__(self) -> None:
        self.points: list[float] = []
        self._differences: list[float] = []

    def add(self, point: float, value: float) -> None:
        for earlier, difference in zip(self.points, self._differences, strict=True):
            value = (value - difference) / (point - earlier)
        self.points.append(point)
        self._differences.append(value)

    def __call__(self, point: float) -> float:
        total = 0.0
        for earlier, difference in zip(reversed(self.points), reversed(self._differences), strict=True):
            total = total * (point - earlier) + difference
        return total
