"""Bounds on a formula and its derivatives over intervals of time, from which the error of interpolation follows.

Each operation takes an interval that holds its argument's values, and bounds m_k ≥ |f⁽ᵏ⁾|/k! on its Taylor
coefficients, and returns the same for its result. The m_k are added, multiplied and composed as power series
(Cauchy's method of majorants). They are infinite where the function may not be smooth. Rounding is not accounted for.
"""

from __future__ import annotations

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from qflo_compile.problem.profiles import Array
from qflo_compile.problem.readers.driven.formulas import ELEMENTARY, Formula, Table


class Enclosure(NamedTuple):
    """For each interval, the least and greatest possible value, and in ``taylor[k]`` a bound on |f⁽ᵏ⁾|/k!."""

    low: Array
    high: Array
    taylor: Array


def can_be_bounded(formula: Formula) -> bool:
    """Tell whether a formula is made of real numbers, tables and elementary functions alone."""
    return not any(node.operation == "function" or isinstance(node.value, complex) for node in formula.nodes())


@np.errstate(all="ignore")
def enclose(formula: Formula, starts: Array, ends: Array, order: int) -> Enclosure:
    """Bound a formula and its derivatives up to an order, from each start to its end.

    >>> from qflo_compile.problem.readers.driven.formulas import TIME
    >>> enclose(TIME**2 * 3, np.array([1.0]), np.array([2.0]), 3).taylor.ravel().tolist()
    [12.0, 12.0, 3.0, 0.0]
    """
    inner = [enclose(argument, starts, ends, order) for argument in formula.arguments]
    taylor = np.zeros((order + 1, len(starts)))
    match formula.operation:
        case "number":
            return _enclosure(np.full(len(starts), formula.value), np.full(len(starts), formula.value), taylor)
        case "t":
            taylor[1] = 1
            return _enclosure(starts, ends, taylor)
        case "sum":
            return _enclosure(*(np.sum(parts, axis=0) for parts in zip(*inner, strict=True)))
        case "product":
            return reduce(_product, inner)
    low, high, outer = _outer(formula, inner[0].low, inner[0].high, np.arange(order + 1.0)[:, None])
    # Horner's rule for Σ outer_k·(inner − its value)^k.
    increment = np.vstack([taylor[:1], inner[0].taylor[1:]])
    for coefficient in (outer + taylor)[:0:-1]:
        taylor[0] = coefficient
        taylor = _series_product(taylor, increment)
    return _enclosure(low, high, taylor)


def _enclosure(low: Array, high: Array, taylor: Array) -> Enclosure:
    low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    taylor[0] = np.maximum(np.abs(low), np.abs(high))
    return Enclosure(low, high, np.where(np.isnan(taylor), np.inf, taylor))


def _times(first: Array, second: Array) -> Array:
    """Multiply bounds. Zero times an unbounded number is zero."""
    return np.where((first == 0) | (second == 0), 0.0, first * second)


def _series_product(first: Array, second: Array) -> Array:
    product = np.zeros_like(first)
    for power, coefficient in enumerate(second):
        if coefficient.any():
            product[power:] += _times(first[: len(first) - power], coefficient)
    return product


def _product(first: Enclosure, second: Enclosure) -> Enclosure:
    corners = [_times(a, b) for a in first[:2] for b in second[:2]]
    return _enclosure(np.min(corners, axis=0), np.max(corners, axis=0), _series_product(first.taylor, second.taylor))


def _outer(formula: Formula, low: Array, high: Array, orders: Array) -> tuple[Array, Array, Array]:
    """Return the range of a function of one argument between low and high, and bounds on its Taylor coefficients."""
    factorials = np.array([[math.factorial(order)] for order in range(len(orders))], np.float64)
    nearest, farthest = np.maximum(0, np.maximum(low, -high)), np.maximum(np.abs(low), np.abs(high))
    has_zero = (low < 0) & (high > 0)
    match formula.operation:
        case "table":
            return _table(formula.value, low, high, orders)
        case "power":
            return _power(formula.value, low, high, orders)
        case "sin" | "cos":
            shift = math.pi / 2 if formula.operation == "sin" else 0.0
            return *_cosine_range(low - shift, high - shift), 1 / factorials
        case "abs":
            return nearest, farthest, np.where(orders == 1, 1.0, np.where(has_zero, np.inf, 0.0))
        case "log":
            return np.log(low), np.log(high), np.maximum(low, 0) ** -orders / np.maximum(orders, 1)
        case "exp":
            bounds = np.exp(high) / factorials
        case "step":
            bounds = np.where((low < 0) & (high >= 0), np.inf, 0.0) * np.ones_like(orders)
        case "tanh":
            # Cauchy's estimate on a circle of radius π/4, on which |tanh z| ≤ 1 and |1 − tanh z| ≤ 2·exp(−2 Re z).
            bounds = np.minimum(1, 2 * np.exp(math.pi / 2 - 2 * nearest)) * (4 / math.pi) ** orders
        case "atan":
            bounds = np.hypot(1, nearest) ** -orders / np.maximum(orders, 1)
        case _:
            # For erf, Cramér's inequality: |H_n(x)| ≤ 1.09·√(2ⁿ n!)·exp(x²/2) for the Hermite polynomials.
            hermite = 1.09 * np.sqrt(2.0 ** (orders - 1) * factorials / np.maximum(orders, 1))
            bounds = 2 / math.sqrt(math.pi) * hermite * np.exp(-(nearest**2) / 2) / factorials
    increasing = ELEMENTARY[formula.operation]
    return increasing(low), increasing(high), bounds


def _cosine_range(low: Array, high: Array) -> tuple[Array, Array]:
    def reaches(angle: float) -> Array:
        return np.asarray(np.ceil((low - angle) / math.tau) <= np.floor((high - angle) / math.tau))

    ends = np.cos([low, high])
    return np.where(reaches(math.pi), -1.0, ends.min(axis=0)), np.where(reaches(0), 1.0, ends.max(axis=0))


def _power(exponent: float, low: Array, high: Array, orders: Array) -> tuple[Array, Array, Array]:
    if exponent % 1:
        low, high = np.maximum(low, 0), np.maximum(high, 0)
    has_zero = (low <= 0) & (high >= 0)
    values = np.array([low, high, np.where(has_zero, 0.0, low)]) ** exponent
    has_pole = has_zero & (exponent < 0)
    nearest, farthest = np.maximum(0, np.maximum(low, -high)), np.maximum(np.abs(low), np.abs(high))
    binomials = np.abs(np.cumprod(np.where(orders == 0, 1.0, (exponent - orders + 1) / np.maximum(orders, 1)), axis=0))
    bounds = _times(binomials, np.maximum(nearest ** (exponent - orders), farthest ** (exponent - orders)))
    return np.where(has_pole, -np.inf, values.min(axis=0)), np.where(has_pole, np.inf, values.max(axis=0)), bounds


def _table(table: Table, low: Array, high: Array, orders: Array) -> tuple[Array, Array, Array]:
    rows, breaks = table.profile.bernstein, table.profile.breaks
    first, last = table.segments(low), table.segments(high)
    ends = np.array([table(low), table(high)])
    least, greatest = ends.min(axis=0), ends.max(axis=0)
    for interval in np.flatnonzero(first != last):
        knots = rows.ravel()[2 * first[interval] + 1 : 2 * last[interval] + 1]
        least[interval], greatest[interval] = min(least[interval], knots.min()), max(greatest[interval], knots.max())
    slopes = np.abs(rows[first, 1] - rows[first, 0]) / np.diff(breaks)[first]
    return least, greatest, np.where(first != last, np.inf, np.where(orders == 1, slopes, 0.0))
