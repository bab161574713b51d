"""How a method shows its nodes' means in a plot, and the curve that it extrapolates along."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

CURVE_POINTS = 41


@dataclass(frozen=True)
class Trend:
    """The axis of a plot of the nodes' means. The estimate stands at 0.

    Attributes:
        positions: Of each node.
        curve: The x and y of points from 0 to the furthest node, if the method extrapolates.
    """

    title: str
    axis: str
    positions: tuple[float, ...]
    curve: tuple[tuple[float, ...], tuple[float, ...]] = ((), ())


def polynomial(known: Sequence[float], values: Sequence[float], at: NDArray[np.float64]) -> NDArray[np.float64]:
    """Evaluate the polynomial through some points, in Lagrange's form.

    >>> polynomial([1.0, 2.0], [3.0, 5.0], np.array([0.0])).tolist()
    [1.0]
    """
    total = np.zeros(len(at))
    for here, value in zip(known, values, strict=True):
        total += value * math.prod((at - x) / (here - x) for x in known if x != here)
    return total


def richardson_trend(steps: Sequence[int], means: Sequence[float], power: int) -> Trend:
    """Show means against 1/N, with the polynomial in 1/N^power through them."""
    fractions = np.linspace(0, 1, CURVE_POINTS)
    curve = polynomial([(min(steps) / count) ** power for count in steps], means, fractions**power)
    return Trend(
        "Extrapolation to 1/N = 0",
        "1/N, for N steps",
        tuple(1 / count for count in steps),
        (tuple((fractions / float(min(steps))).tolist()), tuple(curve.tolist())),
    )
