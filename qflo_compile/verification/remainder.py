"""Check, at any width, that each of PTER's Trotter steps and its remainder together are the exact evolution.

If the step so far is S(t), the remainder must be G = S†·H·S − i·S†·dS/dt. The planner expands G as polynomials in t.
Here it is computed with plain numbers at a few times, by conjugating H with one rotation after another, and the
one-norm of the difference is integrated by Gauss's rule. None of the code of the expansion is used.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.verification.checks import Check, Mismatch

if TYPE_CHECKING:
    from qflo_compile.planning.methods.pter.expansion import Piece, Step

Array = NDArray[np.float64]
Words = NDArray[np.uint64]

_NODES = 6
# This computation drops strings too, but only ones that are this much smaller than the planner's cut-off.
_FINER = 32
# Gauss's rule is not exact for an absolute value, so the integral may exceed the plan's bound by this factor.
_QUADRATURE = 1.25
_ROUNDING = 1e-12
# Pieces are checked until about this many strings have met a rotation, which takes some ten seconds.
_MOST_WORK = 1e9
_WORK_PER_ROTATION = 2e4


def check_remainder(problem: Problem, steps: Sequence[Step], cutoff: float, *, bounded: bool = True) -> Check:
    """Check every step's rotations, and as many of the distinct remainders as the limit on work allows."""
    drive = problem.drive
    uncut = drive if drive.uncut is None else replace(problem, hamiltonian=drive.uncut).drive
    pieces: dict[object, tuple[int, Piece | None]] = {}
    found = allowed = 0.0
    try:
        _check_steps(problem, uncut, steps)
        # A remainder that several steps share stands for them all only if they have the same Hamiltonian.
        is_constant = not uncut.swings(0.0, problem.time).any()
        for number, step in enumerate(steps):
            likeness = (step.terms.tobytes(), step.shares.tobytes()) if is_constant else number
            pieces |= {(piece, likeness): (number, piece) for piece in step.pieces or (None,)}
        work = sum(_work(steps[number], piece) for number, piece in pieces.values())
        sample = list(pieces.values())[:: math.ceil(work / _MOST_WORK) if bounded and work else 1]
        for number, piece in sample:
            distance, dropped = _distance(uncut, steps[number], piece, cutoff / _FINER)
            bound = piece.error if piece else 0.0
            if not distance - dropped <= _QUADRATURE * bound + _ROUNDING * (1 + problem.tau):
                raise Mismatch(f"the remainder of step {number} is off by {distance:.2g}; the plan allows {bound:.2g}")
            found, allowed = found + distance, allowed + bound
    except Mismatch as error:
        return Check("remainder", "failed", str(error))
    detail = (
        f"{len(sample):,} of the {len(pieces):,} distinct remainders were computed again, and agree to {found:.2g} in "
        f"one-norm; the plan allows {allowed:.2g} for the Pauli strings that it leaves out of them"
    )
    return Check("remainder", "passed", detail, f"{len(sample):,} of {len(pieces):,} undo their step, to {found:.2g}")


def _work(step: Step, piece: Piece | None) -> float:
    return len(step.terms) * (_WORK_PER_ROTATION + _FINER * len(piece.strings if piece else ()))


def _check_steps(problem: Problem, uncut: DrivenSum, steps: Sequence[Step]) -> None:
    """Require steps of one length that cover the evolution, each with every term that the light cone still keeps."""
    times, ends = np.linspace(0, problem.time, len(steps) + 1), problem.drive.ends
    for number, (step, (start, end)) in enumerate(zip(steps, pairwise(times.tolist()), strict=True)):
        edges = [0.0, *(edge for piece in step.pieces for edge in (piece.start, piece.end)), 1.0]
        is_covered = not step.pieces or np.allclose(edges[::2], edges[1::2], rtol=0, atol=1e-9)
        if not is_covered or not np.allclose([step.start, step.end], [start, end], rtol=_ROUNDING, atol=0):
            raise Mismatch(f"step {number} or its remainder does not cover its share of the time")
        needed = np.arange(len(uncut)) if ends is None else np.flatnonzero(ends > abs(start) * (1 + 1e-9))
        if not np.isin(needed, step.terms).all():
            raise Mismatch(f"step {number} lacks a term of the Hamiltonian")
        angles = step.shares * uncut.integrals(step.start, step.end)[step.terms]
        if step.rotations.strings != uncut.strings.take(step.terms) or not np.allclose(
            step.rotations.angles, angles, rtol=0, atol=_ROUNDING * (1 + problem.tau)
        ):
            raise Mismatch(f"the rotations of step {number} are not those that its remainder was computed for")


def _distance(drive: DrivenSum, step: Step, piece: Piece | None, smallest: float) -> tuple[float, float]:
    """Return the integral of the one-norm of G minus a piece, and how much of that may be due to dropped strings."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    nodes, weights = (nodes + 1) / 2, weights / 2
    first, last = (piece.start, piece.end) if piece else (0.0, 1.0)
    times = step.start + (step.end - step.start) * (first + (last - first) * nodes)
    rates = np.column_stack([drive.at(time) for time in times]) * (step.end - step.start) * (last - first)
    integrals = np.column_stack([drive.integrals(step.start, time) for time in times])
    active = np.unique(step.terms)
    words, generator = _words(drive.strings), _Sum(_words(drive.strings)[active], rates[active], weights)
    for term, share in zip(step.terms[::-1].tolist(), step.shares[::-1].tolist(), strict=True):
        generator.conjugate(words[term], share * integrals[term], smallest)
        generator.values[active.searchsorted(term)] -= share * rates[term]
    if piece is None:
        return generator.distance(words[:0], rates[:0]), generator.dropped
    degree = piece.bernstein.shape[1] - 1
    basis = [math.comb(degree, k) * nodes**k * (1 - nodes) ** (degree - k) for k in range(degree + 1)]
    return generator.distance(_words(piece.strings), piece.bernstein @ np.array(basis)), generator.dropped


def _words(strings: PauliStrings) -> Words:
    """Return the strings as an array whose axes are the string, X or Z, and the word."""
    return np.stack([strings.x, strings.z], axis=1)


def _labels(words: Words) -> NDArray[np.intp]:
    """Number the strings, so that equal ones have the same number."""
    rows = np.ascontiguousarray(words).reshape(len(words), 2 * words.shape[2])
    return np.unique(rows.view(f"V{8 * rows.shape[1]}").ravel(), return_inverse=True)[1]


def _count(words: Words) -> NDArray[np.int64]:
    return np.asarray(np.bitwise_count(words).sum(axis=-1, dtype=np.int64))


class _Sum:
    """A sum of Pauli strings, with a column of coefficients for each node. Strings keep their rows as it grows."""

    def __init__(self, words: Words, values: Array, weights: Array) -> None:
        self._words, self.values, self._size, self._weights = words, values, len(words), weights
        self.dropped = 0.0

    def conjugate(self, axis: Words, angles: Array, smallest: float) -> None:
        """Replace the sum O by R†·O·R, for R = exp(−i·angle·P): an anticommuting Q becomes cos 2θ·Q + sin 2θ·iPQ."""
        clashes = np.zeros(self._size, np.uint64)
        for part, word in np.argwhere(axis).tolist():
            clashes ^= self._words[: self._size, 1 - part, word] & axis[part, word]
        rows = np.flatnonzero(np.bitwise_count(clashes) & 1)
        own = self._words[rows]
        products = own ^ axis
        # Each string is i^(its Ys) times its Xs times its Zs.
        powers = 1 + _count(axis[0] & axis[1]) + _count(own[:, 0] & own[:, 1]) + 2 * _count(axis[1] & own[:, 0])
        signs = 1 - (powers - _count(products[:, 0] & products[:, 1])) % 4
        gained = self.values[rows] * np.sin(2 * angles) * signs[:, None]
        self.values[rows] *= np.cos(2 * angles)

        labels = _labels(np.concatenate([own, products]))
        row_of = np.full(len(labels), -1)
        row_of[labels[: len(rows)]] = rows
        targets, sizes = row_of[labels[len(rows) :]], np.abs(gained) @ self._weights
        self.values[targets[targets >= 0]] += gained[targets >= 0]
        is_kept = (targets < 0) & (sizes > smallest)
        self.dropped += float(sizes[(targets < 0) & ~is_kept].sum())
        self._append(products[is_kept], gained[is_kept])

    def distance(self, words: Words, values: Array) -> float:
        """Return the weighted one-norm of the difference from another sum."""
        labels = _labels(np.concatenate([self._words[: self._size], words]))
        columns = np.concatenate([self.values[: self._size], -values]).T
        return float(np.array([np.abs(np.bincount(labels, column)).sum() for column in columns]) @ self._weights)

    def _append(self, words: Words, values: Array) -> None:
        start, self._size = self._size, self._size + len(words)
        if self._size > len(self._words):
            self._words = np.resize(self._words, (2 * self._size, *self._words.shape[1:]))
            self.values = np.resize(self.values, (2 * self._size, self.values.shape[1]))
        self._words[start : self._size], self.values[start : self._size] = words, values
