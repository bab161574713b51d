"""Bound how much each term of a Hamiltonian can influence an observable, at each time before the measurement.

Let A(s) be the observable, evolved backwards for a time s, and let C_j(s) bound ‖[P_j, A(s)]‖/2. Then
dC_j/ds = 2·Σ |h_k|·C_k over the terms k that anticommute with j, and C_j never exceeds ‖A‖ (Wang and Hazzard,
arXiv:1908.03997). The work follows the region that the observable reaches, and not the size of the system.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.problem.transforms.algebra import Indices, Reals

_SLICES = 128
# Where a Hamiltonian has at most so many kinks and jumps, slices also end at them.
_MOST_BREAKS = 256
# The region grows by this many layers of anticommuting terms at first, and then by twice as many each time.
_FIRST_LAYERS, _MOST_LAYERS = 16, 512
# The region is large enough when the terms around it take no more than this share of the tolerance.
_BORDER_SHARE = 1e-3
# Where the mean term clashes with more letters than this, as in molecules, influence spreads everywhere at once.
_MOST_CLASHES_PER_TERM = 100
_MOST_LETTERS, _MOST_PAIRS = 5_000_000, 2_000_000
# Beyond this many e-foldings, whatever is connected to the observable is taken to have its full influence.
_MOST_GROWTH = 200.0
_MOST_DENSE_TERMS = 200


@dataclass(frozen=True)
class Influence:
    """Bounds for the terms near an observable. All other terms have no influence once the border is left out.

    Attributes:
        terms: The positions of these terms in the Hamiltonian, in increasing order.
        is_border: Marks the terms that the bounds assume to be left out at all times.
        times: The values of |t| between slices, from |T| down to 0.
        bounds: For each slice and term, a bound on C_j throughout the slice. It never falls from slice to slice.
        areas: For each slice and term, a bound on ∫|h_j| dt.
    """

    terms: Indices
    is_border: NDArray[np.bool_]
    times: Reals
    bounds: Reals
    areas: Reals

    @property
    def errors(self) -> Reals:
        """For each slice and term, how far leaving it out can move the answer. These errors add."""
        return 2 * self.bounds * self.areas


def influence(problem: Problem, tolerance: float) -> Influence | None:
    """Bound the influence of the terms in a region whose border is negligible, or return None if that is hopeless."""
    strings = problem.hamiltonian.strings
    if (letters := _sparse_letters(strings)) is None:
        return None
    start = np.zeros(len(strings))
    for observable in problem.observables or (problem.observable,):
        if (pairs := letters.anticommuting(_Letters.of(observable.strings))) is None:
            return None
        start = np.maximum(start, np.bincount(pairs[1], np.abs(observable.coefficients)[pairs[0]], len(strings)))
    norm = max(observable.one_norm for observable in problem.observables or (problem.observable,))

    is_inside, border = np.zeros(len(strings), bool), np.flatnonzero(start)
    edges, layers = np.zeros((2, 0), np.int64), _FIRST_LAYERS
    while layers <= _MOST_LAYERS:
        for _ in range(layers):
            if not len(border):
                break
            is_inside[border] = True
            pairs = letters.anticommuting(letters.of_terms(border))
            if pairs is None or edges.shape[1] > _MOST_PAIRS:
                return None
            edges = np.hstack([edges, pairs])
            border = np.unique(pairs[1][~is_inside[pairs[1]]])
        terms = np.union1d(np.flatnonzero(is_inside), border)
        times, areas, peaks = _slices(problem.drive, terms)
        bounds = _integrate(start[terms], terms.searchsorted(edges), peaks, norm, tolerance)
        found = Influence(terms, ~is_inside[terms], times, bounds, areas)
        if found.errors[:, found.is_border].sum() <= _BORDER_SHARE * tolerance:
            return found
        layers *= 2
    return None


def is_dense(strings: PauliStrings) -> bool:
    """Return whether these terms are too many, or overlap too much, to be treated as a lattice. Molecules do."""
    return _sparse_letters(strings) is None


def _sparse_letters(strings: PauliStrings) -> _Letters | None:
    if len(strings) > _MOST_LETTERS // 10 or strings.weights().sum() > _MOST_LETTERS:
        return None
    letters = _Letters.of(strings)
    return letters if letters.clashes <= _MOST_CLASHES_PER_TERM * len(strings) else None


@dataclass(frozen=True)
class _Letters:
    """The letters of some strings, one entry for each string and qubit on which it acts, sorted by qubit."""

    terms: Indices
    qubits: Indices
    codes: Indices

    @classmethod
    def of(cls, strings: PauliStrings) -> _Letters:
        terms, qubits = strings.support()
        order = np.lexsort((terms, qubits))
        terms, qubits = terms[order], qubits[order]
        x, z = ((words[terms, qubits // 64] >> (qubits % 64).astype(np.uint64)) & 1 for words in (strings.x, strings.z))
        return cls(terms, qubits, (x + 2 * z).astype(np.int64))

    def of_terms(self, terms: Indices) -> _Letters:
        own = np.isin(self.terms, terms)
        return _Letters(self.terms[own], self.qubits[own], self.codes[own])

    @property
    def clashes(self) -> int:
        """The number of pairs of different letters on the same qubit."""
        x, z, y = (np.bincount(self.qubits, self.codes == code) for code in (1, 2, 3))
        return int((x * z + x * y + y * z).sum())

    def anticommuting(self, others: _Letters) -> Indices | None:
        """List the pairs (other string, own string) that anticommute, as two rows; or None if there are too many."""
        firsts, lasts = self.qubits.searchsorted(others.qubits), self.qubits.searchsorted(others.qubits, side="right")
        counts = lasts - firsts
        if counts.sum() > 5 * _MOST_PAIRS:
            return None
        own = np.repeat(firsts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        other = np.repeat(np.arange(len(counts)), counts)
        differ, size = self.codes[own] != others.codes[other], int(self.terms.max(initial=0)) + 1
        pairs, clashes = np.unique(others.terms[other[differ]] * size + self.terms[own[differ]], return_counts=True)
        return np.array(np.divmod(pairs[clashes % 2 == 1], size))


def _slices(drive: DrivenSum, terms: Indices) -> tuple[Reals, Reals, Reals]:
    """Return the times between slices, backwards, and the terms' areas and their peaks times the slice's length."""
    times, breaks = np.linspace(0, drive.time, _SLICES + 1), drive.breaks(0, drive.time)
    times = np.unique(np.concatenate([times, breaks]) if len(breaks) <= _MOST_BREAKS else times)
    areas, peaks = np.zeros((2, len(times) - 1, len(terms)))
    entries = np.flatnonzero(np.isin(drive.terms, terms))
    for shape in np.unique(drive.shapes[entries]):
        own, profile = entries[drive.shapes[entries] == shape], drive.profiles[shape].between(0, drive.time)
        fine = profile.on(np.union1d(profile.breaks, times))
        firsts, columns = fine.breaks.searchsorted(times[:-1]), terms.searchsorted(drive.terms[own])
        sizes = np.abs(drive.amplitudes[own])
        areas[:, columns] += np.outer(np.add.reduceat(np.abs(fine.masses).sum(axis=1), firsts), sizes)
        peaks[:, columns] += np.outer(np.maximum.reduceat(np.abs(fine.bernstein).max(axis=1), firsts), sizes)
    # Lengths are rounded up to the same few digits, so that equal slices are seen to be equal.
    lengths = np.nextafter(np.diff(times / abs(drive.time)).astype(np.float32), np.float32(np.inf))
    peaks *= (lengths.astype(np.float64) * abs(drive.time))[:, None]
    backwards = slice(None, None, -1 if drive.time > 0 else 1)
    return np.abs(times)[backwards], areas[backwards], peaks[backwards]


def _integrate(start: Reals, edges: Indices, peaks: Reals, norm: float, tolerance: float) -> Reals:
    """Solve for C at the end of each slice, rounding upwards. An edge (k, j) lets term k feed term j."""
    sources, targets = edges
    size, bounds = len(start), np.full(peaks.shape, norm)
    changes = [0, *(1 + np.flatnonzero((peaks[1:] != peaks[:-1]).any(axis=1))).tolist(), len(peaks)]
    runs = [(first, last, 2 * peaks[first, sources]) for first, last in pairwise(changes)]
    rates = [float(np.bincount(targets, weights, size).max(initial=0)) for _, _, weights in runs]
    growth = sum(rate * (last - first) for rate, (first, last, _) in zip(rates, runs, strict=True))
    if growth > _MOST_GROWTH:
        return bounds
    # What a cut-off series adds to every term must stay negligible however much it grows afterwards.
    negligible, current = 1e-9 * max(tolerance, 1e-30 * norm) * math.exp(-growth), start
    for (first, last, weights), rate in zip(runs, rates, strict=True):
        propagator = None
        if size <= _MOST_DENSE_TERMS and last - first > 1:
            matrix = np.zeros((size, size))
            matrix[targets, sources] = weights
            propagator = _exponential(matrix.__matmul__, np.eye(size), rate, negligible / norm / max(size, 1))
        for place in range(first, last):
            if propagator is None:
                feed = _feeder(sources, targets, weights)
                current = np.minimum(norm, _exponential(feed, current, rate, negligible))
            else:
                current = np.minimum(norm, propagator @ current)
            bounds[place] = current
    return bounds * (1 + 1e-9)


def _feeder(sources: Indices, targets: Indices, weights: Reals) -> Callable[[Reals], Reals]:
    return lambda values: np.bincount(targets, weights * values[sources], len(values)).astype(np.float64)


def _exponential(multiply: Callable[[Reals], Reals], values: Reals, rate: float, negligible: float) -> Reals:
    """Bound exp(M)·values from above, for a non-negative matrix M whose rows add up to at most ``rate``."""
    total, term, order = values.copy(), values, 0
    while order < 2 * rate or term.max(initial=0) > negligible:
        order += 1
        term = multiply(term) / order
        total += term
    # Each further term is at most half of the one before.
    return total + term.max(initial=0)
