"""Where qFLO puts its nodes in γ, their weights, and the bias that they leave for an observable of norm 1."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import mpmath
import numpy as np

Gammas = tuple[float, ...]

# A further node must save this much of the depth.
_LEAST_GAIN = 1.02
_MAX_NODES = 60
_PRECISION = 1e-4
# Aim this much inside each limit, so that rounding cannot take the result beyond it.
_MARGIN = 1e-9


def poisson_weights(gammas: Sequence[float]) -> tuple[float, ...]:
    """Return w_j = b_j·e^(γ_j), with b the Lagrange weights at γ = 0, each correctly rounded.

    >>> [round(weight, 6) for weight in poisson_weights([0.08, 0.38, 0.68])]
    [1.555119, -0.88387, 0.333366]
    """
    with mpmath.workprec(100):
        points = list(map(mpmath.mpf, gammas))
        return tuple(
            float(mpmath.exp(here) * mpmath.fprod(other / (other - here) for other in points if other is not here))
            for here in points
        )


def poisson_bias(gammas: Sequence[float]) -> float:
    """Return |Σ w_j − 1| as the series Πγ·Σ_k h_k(γ)/(m + k)!, which has no terms that cancel.

    >>> round(poisson_bias([0.08, 0.38, 0.68]), 11)
    0.00461498898
    """
    count, orders = len(gammas), np.arange(24 + math.ceil(4 * max(gammas)))
    # In units of the largest γ the complete symmetric polynomials h_k cannot overflow.
    unit = max(gammas)
    polynomials = np.ones(1)
    for gamma in gammas:
        polynomials = np.convolve(polynomials, (gamma / unit) ** orders)[: len(orders)]
    factors = np.cumprod(np.concatenate([[1.0], unit / (count + orders[1:])]))
    return (
        math.prod(gamma / order for order, gamma in enumerate(gammas, 1)) * float(polynomials @ factors) * (1 + 1e-12)
    )


@lru_cache(maxsize=4096)
def shallowest_gammas(tolerance: float, max_amplification: float, largest: float) -> Gammas | None:
    """Return two or more nodes up to ``largest`` whose least γ is greatest; None if these limits allow none.

    >>> [round(gamma, 3) for gamma in shallowest_gammas(0.005, 3.0, 10.6)]
    [0.091, 0.35, 0.701]
    """
    if max_amplification <= 1 + 1e3 * _MARGIN:
        return None
    found: dict[int, Gammas] = {}

    def least(count: int) -> float:
        if count not in found:
            found[count] = _placed(count, tolerance * (1 - _MARGIN), max_amplification * (1 - _MARGIN), largest)
        return found[count][0]

    # The least γ rises and then falls with the number of nodes, which is about this.
    count = min(_MAX_NODES, max(2, round(-math.log(tolerance) / math.log(4.5 + 8 / min(largest, 4.0) ** 2))))
    while count < _MAX_NODES and least(count + 1) > _LEAST_GAIN * least(count):
        count += 1
    while count > 2 and least(count) <= _LEAST_GAIN * least(count - 1):
        count -= 1
    return found[count] if least(count) > 0 else None


def _placed(count: int, tolerance: float, cap: float, largest: float) -> Gammas:
    """Widen the nodes, each time as far from zero as the cap on ‖w‖₁ allows, until a limit stops them."""

    def at(width: float) -> Gammas:
        offsets = _offsets(count, width)
        least = _least_gamma(offsets, cap)
        return tuple(least + offset for offset in offsets)

    def excess(log_width: float) -> float:
        gammas = at(math.exp(log_width))
        return max(math.log(max(poisson_bias(gammas), 1e-320) / tolerance) / count, math.log(gammas[-1] / largest))

    # Beyond this width the factors e^γ cost more than the distance gains.
    widest = math.log(min(largest, 1.6 * (count - 1)))
    gammas = at(math.exp(_last_within(excess, widest, _PRECISION)))
    return gammas if 0 < gammas[0] < gammas[1] else (0.0,)


def _offsets(count: int, width: float) -> list[float]:
    """Return Chebyshev's extreme points, moved towards zero to allow for e^γ, so that φ + κ·sin φ is evenly spaced."""
    pull, offsets = width / (2 * count - 2), []
    for even in (math.pi * position / (count - 1) for position in range(count)):
        angle = even
        for _ in range(3):
            angle -= (angle + pull * math.sin(angle) - even) / (1 + pull * math.cos(angle))
        offsets.append(width * math.sin(angle / 2) ** 2)
    return offsets


def _least_gamma(offsets: Sequence[float], cap: float) -> float:
    """Return the greatest shift of these points that keeps ‖w‖₁ within the cap."""
    width = offsets[-1]
    points = [offset / width for offset in offsets]
    scales = [
        math.exp(offset) / math.prod(abs(other - here) for other in points if other != here)
        for offset, here in zip(offsets, points, strict=True)
    ]

    def excess(log_shift: float) -> float:
        shift = math.exp(log_shift)
        shifted = [shift + point for point in points]
        total = math.prod(shifted) * sum(scale / point for scale, point in zip(scales, shifted, strict=True))
        return math.log(max(math.log(total) + shift * width, 1e-300) / math.log(cap))

    return width * math.exp(_last_within(excess, math.log(min(cap, math.log(cap) / width)), _PRECISION / 100))


def _last_within(excess: Callable[[float], float], high: float, precision: float) -> float:
    """Find, up to ``high``, where a rising function of slope near 1 is just below zero, by the Illinois method."""
    above = excess(high)
    low, below = high, above
    while below > 0:
        high, above = low, below
        low -= 1.5 * below + precision
        below = excess(low)
    gap, last_met = below, None
    while high - low > precision and gap < -precision:
        trial = low + (high - low) * min(0.999, below / (below - above))
        if (value := excess(trial)) <= 0:
            low, gap, below, above = trial, value, value, above / 2 if last_met is True else above
        else:
            high, above, below = trial, value, below / 2 if last_met is False else below
        last_met = value <= 0
    return low
