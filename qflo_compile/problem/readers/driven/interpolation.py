"""Replaces a function of time by a piecewise polynomial, and bounds or estimates the error of that.

On a segment of width w, the polynomial of degree K through the Chebyshev points differs from f by at most
2·(w/4)^(K+1)·max|f⁽ᴷ⁺¹⁾|/(K + 1)!. Segments are halved until that is small. Where the derivative cannot be bounded, as
for a Python function, the difference is measured at other points instead, and the error is only an estimate.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from qflo_compile.base.errors import InputError
from qflo_compile.problem.profiles import Array, Profile
from qflo_compile.problem.readers.driven.enclosures import can_be_bounded, enclose
from qflo_compile.problem.readers.driven.formulas import TIME, Formula, Values

DEGREE = 10

# The error allowed on a segment, as a share of ∫|f| dt. The coarser ones serve where a finer needs too many segments.
_TOLERANCES = (1e-11, 1e-8, 1e-6)
# How often segments may be halved. Sampling a Python function is slower than bounding a formula.
_BOUNDED_HALVINGS, _SAMPLED_HALVINGS = 20_000, 2000
# No segment is halved below this share of the span, and what lies this close to its ends is left to rounding.
_NARROWEST, _ROUNDING = 1e-12, 1e-14
# A function that can only be sampled is also compared with its polynomials at this many times, to find short pulses.
_PROBES = 4096


class _Pieces(NamedTuple):
    """Segments, with their Bernstein coefficients and ∫|f − polynomial| dt."""

    starts: Array
    ends: Array
    bernstein: Values
    errors: Array

    def take(self, rows: Values) -> _Pieces:
        return _Pieces(*(column[rows] for column in self))


_Fit = Callable[[Array, Array], _Pieces]


def interpolate(formula: Formula, start: float, end: float, name: str) -> tuple[Profile, Profile | None]:
    """Return the real and the imaginary part of a formula between two times. The second is None if it vanishes.

    >>> ramp, _ = interpolate(TIME * -0.2 + 1, 0.0, 5.0, "the ramp")
    >>> ramp.bernstein.round(12).tolist(), ramp.error
    ([[1.0, 0.0]], 0.0)
    """
    breaks = _known_breaks(formula, start, end)
    pieces, is_bounded = None, can_be_bounded(formula)
    if is_bounded:
        fit = partial(_bounded_fit, formula, _degree(formula, breaks), name)
        pieces = _best(fit, breaks, _TOLERANCES, _BOUNDED_HALVINGS)
    if pieces is None:
        is_bounded, probes = False, start + (end - start) * (np.arange(_PROBES) + 1 / math.pi) / _PROBES
        values = _finite_values(formula, probes, name)
        tolerances = _TOLERANCES[1:] if _is_single_precision(values) else _TOLERANCES
        pieces = _best(partial(_sampled_fit, formula, probes, values, name), breaks, tolerances, _SAMPLED_HALVINGS)
    if pieces is None:
        raise InputError(
            f"{name} cannot be interpolated from t = {start:g} to {end:g}: it diverges, is noisy or oscillates too "
            "fast; correct it, or give it as a table"
        )
    rows, breaks, error = pieces.bernstein, np.append(pieces.starts, end), math.fsum(pieces.errors.tolist())
    real, imaginary = (Profile(breaks, _cleaned(part, rows), error, is_bounded) for part in (rows.real, rows.imag))
    return real, imaginary if imaginary.bernstein.any() else None


def argument_range(argument: Formula, start: float, end: float) -> tuple[float, float]:
    """Return the least and the greatest value that the argument of a table is seen to take."""
    breaks = np.union1d(_known_breaks(argument, start, end), np.linspace(start, end, 257))
    values = argument(np.concatenate(_inside(breaks[:-1], breaks[1:]))).real
    return float(values.min()), float(values.max())


def _known_breaks(formula: Formula, start: float, end: float) -> Array:
    """Return the ends of the span, and the times at which a piecewise linear argument meets a kink or a jump."""
    breaks = np.array([start, end])
    for node in formula.nodes():
        if node.operation == "function":
            levels = np.array(node.value.knots)
        elif node.operation in ("table", "abs", "step"):
            levels = node.value.profile.breaks if node.operation == "table" else np.zeros(1)
        else:
            continue
        found = np.union1d(breaks, _crossings(node.arguments[0], breaks, levels))
        found = found[(found > start) & (found < end - _NARROWEST * (end - start))]
        breaks = np.concatenate([[start], found[np.diff(found, prepend=start) > _NARROWEST * (end - start)], [end]])
    return breaks


def _crossings(argument: Formula, breaks: Array, levels: Array) -> Array:
    if argument == TIME or not can_be_bounded(argument):
        return levels if argument == TIME else np.zeros(0)
    starts, widths = breaks[:-1], np.diff(breaks)
    is_linear = enclose(argument, *_inside(starts, breaks[1:]), 2).taylor[2] == 0
    early, late = argument(starts + widths / 4), argument(starts + 3 * widths / 4)
    found = [np.zeros(0)]
    for segment in np.flatnonzero(is_linear & (early != late)):
        shares = 0.25 + 0.5 * (levels - early[segment]) / (late[segment] - early[segment])
        found.append(starts[segment] + widths[segment] * shares[(shares > 0) & (shares < 1)])
    return np.concatenate(found)


def _inside(starts: Array, ends: Array) -> tuple[Array, Array]:
    """Move each end inwards a little, so that rounding cannot put a break that lies on it into the segment."""
    margins = np.minimum(_ROUNDING * max(abs(starts).max(), abs(ends).max()), (ends - starts) / 4)
    return starts + margins, ends - margins


def _degree(formula: Formula, breaks: Array) -> int:
    """Return the degree of a formula that is a polynomial between its breaks, and otherwise the usual degree."""
    taylor = enclose(formula, *_inside(breaks[:-1], breaks[1:]), DEGREE + 1).taylor
    return min(DEGREE, int(np.flatnonzero(taylor.any(axis=1)).max(initial=0)))


def _best(fit: _Fit, breaks: Array, tolerances: tuple[float, ...], halvings: int) -> _Pieces | None:
    """Fit as closely as the limit on segments allows. Return None if even the coarsest tolerance cannot be met."""
    for tolerance in tolerances:
        if (pieces := _refined(fit, breaks, tolerance, halvings)) is None:
            continue
        # Halving finds a jump at the cost of dozens of segments. Knowing where it is, a second pass needs three.
        widths = np.pad(pieces.ends - pieces.starts, 2, constant_values=np.inf)
        nearby = np.lib.stride_tricks.sliding_window_view(widths, 5).min(axis=1)
        narrow = pieces.take((widths[2:-2] < 1.5 * nearby) & (widths[2:-2] < 1e-3 * (breaks[-1] - breaks[0])))
        if len(more := np.union1d(breaks, np.append(narrow.starts, narrow.ends))) > len(breaks):
            again = _refined(fit, more, tolerance, halvings)
            return again if again and len(again.starts) < len(pieces.starts) else pieces
        return pieces
    return None


def _refined(fit: _Fit, breaks: Array, tolerance: float, halvings: int) -> _Pieces | None:
    done: list[_Pieces] = []
    starts, ends, count, area = breaks[:-1], breaks[1:], 0, 0.0
    while len(starts):
        pieces = fit(starts, ends)
        areas = np.abs(pieces.bernstein.mean(axis=1)) * (ends - starts)
        allowed = tolerance * (area + areas.sum())
        is_narrowest = ends - starts < _NARROWEST * (breaks[-1] - breaks[0])
        is_done = (pieces.errors <= allowed) | (is_narrowest & (pieces.errors <= 1e3 * allowed))
        done.append(pieces.take(is_done))
        area, count = area + areas[is_done].sum(), count + int((~is_done).sum())
        if count > halvings + len(breaks) or (is_narrowest & ~is_done).any():
            return None
        starts, ends = starts[~is_done], ends[~is_done]
        starts, ends = np.append(starts, (starts + ends) / 2), np.append((starts + ends) / 2, ends)
    whole = _Pieces(*map(np.concatenate, zip(*done, strict=True)))
    return whole.take(np.argsort(whole.starts))


@np.errstate(all="ignore")
def _bounded_fit(formula: Formula, degree: int, name: str, starts: Array, ends: Array) -> _Pieces:
    """Use the polynomial or, where that has the better bound, as across a jump, the middle of the range."""
    low, high, taylor = enclose(formula, *_inside(starts, ends), degree + 1)
    widths, rows = ends - starts, _through_nodes(formula, degree, name, starts, ends)
    distances = 2 * taylor[-1] * (widths / 4) ** (degree + 1)
    is_flat = (high - low) / 2 < distances
    rows[is_flat] = ((low + high) / 2)[is_flat, None]
    return _Pieces(starts, ends, rows, np.where(is_flat, (high - low) / 2, distances) * widths)


def _sampled_fit(formula: Formula, probes: Array, values: Values, name: str, starts: Array, ends: Array) -> _Pieces:
    """Estimate the error from the largest difference between the nodes, next to the ends and at the probes."""
    widths, rows = ends - starts, _through_nodes(formula, DEGREE, name, starts, ends)
    shares = (1 - np.cos(np.linspace(0, math.pi, DEGREE + 2))) / 2
    checks = np.clip(starts[:, None] + widths[:, None] * shares, *(each[:, None] for each in _inside(starts, ends)))
    distances = np.abs(rows @ _basis(shares, DEGREE).T - _finite_values(formula, checks, name)).max(axis=1)
    order = np.argsort(starts)
    owners = order[starts[order].searchsorted(probes, side="right") - 1]
    within = (probes > starts[owners]) & (probes < ends[owners])
    owners = owners[within]
    fitted = (rows[owners] * _basis((probes[within] - starts[owners]) / widths[owners], DEGREE)).sum(axis=1)
    np.maximum.at(distances, owners, np.abs(fitted - values[within]))
    return _Pieces(starts, ends, rows, distances * widths)


def _through_nodes(formula: Formula, degree: int, name: str, starts: Array, ends: Array) -> Values:
    nodes, to_bernstein = _chebyshev(degree)
    values = _finite_values(formula, starts[:, None] + (ends - starts)[:, None] * nodes, name)
    # Fitting the differences from the first value keeps a constant exact.
    return np.asarray(values[:, :1] + (values - values[:, :1]) @ to_bernstein.T)


@cache
def _chebyshev(degree: int) -> tuple[Array, Array]:
    """Return the Chebyshev points in [0, 1], and the matrix from values there to Bernstein coefficients."""
    nodes = (1 - np.cos(math.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))) / 2
    return nodes, np.asarray(np.linalg.inv(_basis(nodes, degree)), np.float64)


def _basis(shares: Array, degree: int) -> Array:
    powers, column = np.arange(degree + 1), shares[:, None]
    return np.asarray([math.comb(degree, power) for power in powers] * column**powers * (1 - column) ** powers[::-1])


def _finite_values(formula: Formula, times: Array, name: str) -> Values:
    values = formula(times) * 1.0
    if not (finite := np.isfinite(values)).all():
        raise InputError(f"{name} is NaN or infinite at t = {times[~finite].min():g}; correct it, or shorten the time")
    return values


def _is_single_precision(values: Values) -> bool:
    """Tell a function that was computed in 32 bits, as JAX does by default, from one with a few round values."""
    with np.errstate(over="ignore"):
        return len(np.unique(values)) > _PROBES / 16 and bool((values.astype(np.complex64) == values).all())


def _cleaned(part: Array, rows: Values) -> Array:
    """Set to zero what rounding has left of a zero, so that it is not taken for a change of sign."""
    return np.where(np.abs(part) < _ROUNDING * np.abs(rows).max(axis=1, keepdims=True), 0.0, part)
