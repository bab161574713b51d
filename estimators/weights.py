"""Richardson weights, from the integers that really run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from estimators.errors import InputError

_ROUNDING = Fraction(1e-12)


def weight_fractions(steps: Sequence[int], power: int = 1) -> list[tuple[int, int]]:
    """Return each weight of :func:`richardson_weights` exactly, as a numerator and a denominator."""
    if len(set(steps)) != len(steps) or min(steps, default=0) < 1:
        raise InputError(f"steps must be distinct and positive, got {list(steps)}")
    points = [int(count) ** power for count in steps]
    return [
        (point ** (len(points) - 1), math.prod(point - other for other in points if other != point)) for point in points
    ]


def richardson_weights(steps: Sequence[int], power: int = 1) -> tuple[float, ...]:
    """Return the weights that extrapolate a polynomial in 1/N^power to 1/N = 0, each correctly rounded.

    b_j = Π_{l≠j} y_j / (y_j − y_l), with y = N^power (Watson, arXiv:2411.04240, for power 1).

    >>> richardson_weights([8, 4])
    (2.0, -1.0)
    """
    try:
        return tuple(numerator / denominator for numerator, denominator in weight_fractions(steps, power))
    except OverflowError as error:
        raise InputError("these steps are so close that their weights overflow; use fewer, further apart") from error


def cancels(points: Sequence[Fraction], weights: Sequence[float]) -> bool:
    """Return whether weights take every polynomial of degree below their number to its value at 0, but for rounding.

    >>> cancels([Fraction(1, 8), Fraction(1, 4)], [2.0, -1.0]), cancels([Fraction(1, 8), Fraction(1, 5)], [2.0, -1.0])
    (True, False)
    """
    for degree in range(len(points)):
        terms = [Fraction(weight) * point**degree for point, weight in zip(points, weights, strict=True)]
        if abs(sum(terms, Fraction(-(degree == 0)))) > _ROUNDING * sum(abs(term) for term in terms):
            return False
    return True
