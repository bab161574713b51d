"""Errors of qDRIFT and of its extrapolation for an observable of norm 1, as proved in docs/theory/method.md."""

from __future__ import annotations

import math
from collections.abc import Sequence

import mpmath

from estimators.weights import weight_fractions

# The bound's logarithm for one node, above which it is of no use and is not worth its digits.
_MAX_EXPONENT = 300
_GUARD_BITS = 64
_DOUBLE_RANGE_BITS = 1075


def least_certified_steps(tau: float) -> int:
    """Return the fewest steps of any node that :func:`bias_bound` covers: more than 2τ/ln 2, for τ = λ|T|.

    >>> least_certified_steps(10.6)
    31
    """
    return math.floor(2 * tau / math.log(2) * (1 + 1e-15)) + 1


def bias_bound(tau: float, steps: Sequence[int]) -> float:
    """Bound |Σ b_j f(N_j) − ⟨A(T)⟩| by |Σ b_j g(N_j) − 1|, with g(N) = (e^(−2θ) / (2 − e^(2θ)))^N and θ = τ/N.

    For one node this tends to 4τ²/N, Campbell's bound (arXiv:1811.08017) in the full diamond norm. It is infinite
    where a node is too shallow for the proof.

    >>> round(bias_bound(10.6, [4758, 1394, 816]), 12)
    0.004995119519
    """
    if tau == 0:
        return 0.0
    if min(steps) < least_certified_steps(tau) or 4 * tau * tau > _MAX_EXPONENT * min(steps):
        return math.inf
    fractions = weight_fractions(steps)
    # The sum cancels down to about Π 4τ²/N_j over m!, so it takes that many bits more than its largest term has.
    cancelled = sum(max(0.0, math.log2(count * order / 4) - 2 * math.log2(tau)) for order, count in enumerate(steps, 1))
    largest = max(numerator.bit_length() - denominator.bit_length() for numerator, denominator in fractions)
    with mpmath.workprec(
        _GUARD_BITS + int(min(cancelled, _DOUBLE_RANGE_BITS)) + max(0, largest) + int(max(steps)).bit_length()
    ):
        total = mpmath.mpf(-1)
        for count, (numerator, denominator) in zip(steps, fractions, strict=True):
            growth = mpmath.exp(mpmath.mpf(2 * tau) / int(count))
            total += (growth * (2 - growth)) ** -int(count) * numerator / denominator
        return math.nextafter(float(abs(total)), math.inf)


def draw_variance_bound(tau: float, steps: int) -> float:
    """Bound the variance proxy of the mean between trajectories: min(1, 4N sin²θ), by Azuma's inequality.

    >>> round(draw_variance_bound(10.6, 1000), 2)
    0.45
    """
    return min(1.0, 4 * steps * math.sin(tau / steps) ** 2)
