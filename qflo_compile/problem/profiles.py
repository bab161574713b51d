"""Real functions of time, held as piecewise polynomials in the Bernstein basis.

On a segment, with u running from 0 to 1, the function is Σ_k b_k·C(K, k)·u^k·(1 − u)^(K − k). Each basis polynomial is
non-negative and has the integral 1/(K + 1), so the coefficients bound both the function and the area under it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qflo_compile.base.errors import InputError

Array = NDArray[np.float64]

# A segment whose coefficients differ in sign overstates its area. Halving it this often leaves 1e-6 of the excess.
_HALVINGS = 10


@dataclass(frozen=True, eq=False)
class Profile:
    """A piecewise polynomial in time, which may jump from one segment to the next.

    Attributes:
        breaks: The ends of the segments, in strictly increasing order.
        bernstein: One row of Bernstein coefficients for each segment.
        error: The integral, over the whole span, of the distance from the function that this one stands for.
        error_is_bounded: Whether ``error`` is a bound. Otherwise it is an estimate.

    >>> ramp = Profile.from_table([0, 1, 1, 3], [0, 2, -1, -1])
    >>> ramp.at(0.5), ramp.at(2), ramp.integral(0, 3), ramp.area(0, 3)
    (1.0, -1.0, -1.0, 3.0)
    """

    breaks: Array
    bernstein: Array
    error: float = 0.0
    error_is_bounded: bool = True

    def __post_init__(self) -> None:
        if self.bernstein.ndim != 2 or not self.bernstein.size or self.breaks.shape != (len(self.bernstein) + 1,):
            raise InputError("a function of time needs one row of coefficients for each of its segments")
        if not (np.isfinite(self.breaks).all() and np.isfinite(self.bernstein).all() and 0 <= self.error < math.inf):
            raise InputError("a function of time must be finite; check it for NaN or infinity")
        if (np.diff(self.breaks) <= 0).any():
            raise InputError("the segments of a function of time must be in increasing order")

    @classmethod
    def constant(cls, value: float, start: float, end: float) -> Profile:
        """Return a constant between two times."""
        return cls(np.array([start, end], np.float64), np.array([[value]], np.float64))

    @classmethod
    def from_table(cls, times: ArrayLike, values: ArrayLike) -> Profile:
        """Interpolate a table linearly. Two rows with the same time make a jump."""
        times, values = np.asarray(times, np.float64), np.asarray(values, np.float64)
        if times.ndim != 1 or times.shape != values.shape:
            raise InputError(f"a table needs one value for each time, got {times.size} times and {values.size} values")
        if not (finite := np.isfinite(times) & np.isfinite(values)).all():
            raise InputError(f"row {np.argmin(finite) + 1} of the table holds NaN or infinity; correct or remove it")
        if (falls := np.diff(times) < 0).any():
            row = int(np.argmax(falls)) + 1
            raise InputError(
                f"the table's times must not decrease, but row {row + 1} has {times[row]:g} after {times[row - 1]:g}; "
                "sort the rows by time"
            )
        if not len(rows := np.flatnonzero(np.diff(times))):
            raise InputError("a table needs at least two different times")
        return cls(np.append(times[rows], times[-1]), np.column_stack([values[rows], values[rows + 1]]))

    @property
    def span(self) -> tuple[float, float]:
        """The first and last time at which the function is known."""
        return float(self.breaks[0]), float(self.breaks[-1])

    @property
    def degree(self) -> int:
        return int(self.bernstein.shape[1]) - 1

    def at(self, time: float) -> float:
        """Return the value at a time. At a jump it is the later one."""
        segment = min(max(int(self.breaks.searchsorted(time, side="right")) - 1, 0), len(self.bernstein) - 1)
        start, end = self.breaks[segment : segment + 2].tolist()
        share, row = (time - start) / (end - start), self.bernstein[segment].tolist()
        while len(row) > 1:
            row = [first + share * (second - first) for first, second in pairwise(row)]
        return float(row[0])

    def integral(self, start: float, end: float) -> float:
        """Integrate from ``start`` to ``end``. The sign is reversed if ``end`` comes first."""
        if start == end:
            return 0.0
        return math.copysign(1.0, end - start) * math.fsum(self.between(start, end).masses.ravel().tolist())

    def area(self, start: float, end: float) -> float:
        """Bound the integral of the absolute value between two times. The bound is tight to about one part in 10⁶."""
        if start == end:
            return 0.0
        return math.fsum(np.abs(self.between(start, end).separated.masses).ravel().tolist())

    def limits(self, start: float, end: float) -> tuple[float, float]:
        """Return a lower and an upper bound on the function between two times."""
        if start == end:
            return self.at(start), self.at(start)
        coefficients = self.between(start, end).bernstein
        return float(coefficients.min()), float(coefficients.max())

    @property
    def masses(self) -> Array:
        """The signed integral of each basis polynomial, with its coefficient, on each segment."""
        return np.asarray(self.bernstein * (np.diff(self.breaks) / (self.degree + 1))[:, None])

    @cached_property
    def separated(self) -> Profile:
        """The same function, on segments that are short wherever its sign changes."""
        profile = self
        for _ in range(_HALVINGS):
            mixed = (profile.bernstein.min(axis=1) < 0) & (profile.bernstein.max(axis=1) > 0)
            if not mixed.any():
                break
            middles = (profile.breaks[:-1][mixed] + profile.breaks[1:][mixed]) / 2
            profile = profile.on(np.union1d(profile.breaks, middles))
        return profile

    def between(self, start: float, end: float) -> Profile:
        """Return the part between two different times, given in either order."""
        start, end = sorted((start, end))
        first, last = self.breaks.searchsorted(start, side="right"), self.breaks.searchsorted(end, side="left")
        return self.on(np.concatenate([[start], self.breaks[first:last], [end]]))

    def on(self, breaks: Array) -> Profile:
        """Return the same function on other segments, each of which must lie within one of the present ones."""
        segments = (self.breaks.searchsorted(breaks[:-1], side="right") - 1).clip(0, len(self.bernstein) - 1)
        starts, widths = self.breaks[segments], np.diff(self.breaks)[segments]
        rows = restricted(self.bernstein[segments], (breaks[:-1] - starts) / widths, (breaks[1:] - starts) / widths)
        return replace(self, breaks=breaks, bernstein=rows)

    def ended(self, time: float) -> Profile:
        """Return the function that equals this one while |t| < ``time``, and is zero from then on."""
        cuts = [cut for cut in (-time, time) if self.breaks[0] < cut < self.breaks[-1]]
        inside = self.breaks[np.abs(self.breaks) < time]
        profile = self.on(np.unique(np.concatenate([self.span, cuts, inside])))
        is_kept = (profile.breaks[:-1] >= -time) & (profile.breaks[1:] <= time)
        return replace(profile, bernstein=profile.bernstein * is_kept[:, None])

    def scaled(self, factor: float) -> Profile:
        """Multiply the function by a number."""
        return replace(self, bernstein=self.bernstein * factor, error=self.error * abs(factor))

    def __add__(self, other: Profile) -> Profile:
        """Add two functions, over the times at which both are known."""
        breaks = np.union1d(self.breaks, other.breaks)
        breaks = breaks[(breaks >= max(self.span[0], other.span[0])) & (breaks <= min(self.span[1], other.span[1]))]
        degree = max(self.degree, other.degree)
        rows = elevated(self.on(breaks).bernstein, degree) + elevated(other.on(breaks).bernstein, degree)
        return Profile(breaks, rows, self.error + other.error, self.error_is_bounded and other.error_is_bounded)

    def to_record(self) -> dict[str, Any]:
        """Return the function as JSON data."""
        return {
            "breaks": self.breaks.tolist(),
            "bernstein": self.bernstein.tolist(),
            "error": float(self.error),
            "error_is_bounded": bool(self.error_is_bounded),
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Profile:
        """Rebuild a function from :meth:`to_record`."""
        breaks, bernstein = np.array(record["breaks"], np.float64), np.array(record["bernstein"], np.float64)
        return cls(breaks, bernstein, float(record["error"]), bool(record["error_is_bounded"]))


def restricted(rows: Array, starts: Array, ends: Array) -> Array:
    """Return each row's Bernstein coefficients on the part of [0, 1] from its start to its end (de Casteljau)."""
    rows, degree = rows.copy(), rows.shape[1] - 1
    upper = ends[:, None]
    for level in range(1, degree + 1):
        rows[:, level:] = (1 - upper) * rows[:, level - 1 : -1] + upper * rows[:, level:]
    lower = np.divide(starts, ends, out=np.zeros_like(starts), where=ends != 0)[:, None]
    for level in range(degree, 0, -1):
        rows[:, :level] = (1 - lower) * rows[:, :level] + lower * rows[:, 1 : level + 1]
    return rows


def elevated(rows: Array, degree: int) -> Array:
    """Write each row's polynomial in the Bernstein basis of a higher degree."""
    for size in range(rows.shape[1], degree + 1):
        shares = np.arange(size + 1) / size
        rows = shares * np.pad(rows, ((0, 0), (1, 0))) + (1 - shares) * np.pad(rows, ((0, 0), (0, 1)))
    return rows
