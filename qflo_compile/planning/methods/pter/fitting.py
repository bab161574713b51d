"""Fit one polynomial to a function of time over part of a step, with a bound on the difference."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from qflo_compile.problem.profiles import Array, Profile, elevated, restricted

_DEGREE = 6


def fit(profile: Profile, start: float, end: float) -> tuple[Array, float]:
    """Approximate (end − start)·f(start + u·(end − start)) for u in [0, 1], keeping its integral.

    Returns:
        The coefficients of the powers of u, and a bound on the integral of the absolute difference.

    >>> powers, error = fit(Profile.from_table([0, 4], [0, 8]), 1, 3)
    >>> powers.tolist(), error
    ([4.0, 8.0], 0.0)
    """
    part = profile.between(start, end)
    rows, cuts = part.bernstein * (end - start), (part.breaks - start) / (end - start)
    if end < start:
        rows, cuts = rows[::-1, ::-1], cuts[::-1]
    if len(rows) == 1 and part.degree <= _DEGREE:
        return rows[0] @ _to_powers(part.degree), 0.0
    # Project onto Legendre polynomials, by a quadrature on each segment that is exact.
    points, weights, basis = _quadrature(part.degree)
    places = cuts[:-1, None] + np.diff(cuts)[:, None] * points
    masses = (rows @ basis) * np.diff(cuts)[:, None] * weights
    moments = masses.ravel() @ legendre.legvander(2 * places.ravel() - 1, _DEGREE)
    powers = (moments * (2 * np.arange(_DEGREE + 1) + 1)) @ _legendre_powers()
    fitted = restricted(np.tile(powers @ to_bernstein(_DEGREE), (len(rows), 1)), cuts[:-1], cuts[1:])
    degree = max(part.degree, _DEGREE)
    difference = elevated(rows, degree) - elevated(fitted, degree)
    return powers, float(np.abs(difference).mean(axis=1) @ np.diff(cuts))


@cache
def to_bernstein(degree: int) -> Array:
    """Return the matrix that turns a row of coefficients of powers into Bernstein coefficients."""
    return np.array([[math.comb(k, n) / math.comb(degree, n) for k in range(degree + 1)] for n in range(degree + 1)])


@cache
def _to_powers(degree: int) -> Array:
    orders = range(degree + 1)
    return np.array([[(-1.0) ** (n - k) * math.comb(degree, n) * math.comb(n, k) for n in orders] for k in orders])


@cache
def _legendre_powers() -> Array:
    """Return the powers of u in each Legendre polynomial of 2u − 1."""
    orders = range(_DEGREE + 1)
    return np.array([[(-1.0) ** (n + k) * math.comb(n, k) * math.comb(n + k, k) for k in orders] for n in orders])


@cache
def _quadrature(degree: int) -> tuple[Array, Array, Array]:
    """Return Gauss's points and weights on [0, 1], and the Bernstein polynomials' values at those points."""
    points, weights = legendre.leggauss((degree + _DEGREE) // 2 + 1)
    points = (points + 1) / 2
    basis = [math.comb(degree, k) * points**k * (1 - points) ** (degree - k) for k in range(degree + 1)]
    return points, weights / 2, np.array(basis)
