"""Second-order Trotter steps, each with the remainder that makes it exact.

The exact evolution over a step is S·V, where S is the step and V is the evolution under a small time-dependent
Hamiltonian, the remainder. Inside a light cone, each term is kept at least until the end of its last step.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from qflo_compile.base.errors import InputError
from qflo_compile.planning.methods.pter.conjugation import POWERS, Array, Indices, Rows, conjugate
from qflo_compile.planning.methods.pter.fitting import fit, to_bernstein
from qflo_compile.planning.methods.trotter.grouping import commuting_groups, packed_rows
from qflo_compile.problem.driven_sum import IDENTITY, DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings, word_count
from qflo_compile.problem.transforms.chain import Identical

MOST_WORK = 3e7
"""The most strings that one expansion may rotate. A core rotates some 5·10⁶ a second."""

_MOST_BYTES = 200e6
_MOST_ROTATIONS = 5_000_000
# What a piece costs beside its strings, in the units of MOST_WORK.
_PIECE_WORK = 4000
_MOST_HALVINGS = 10
# The set of terms changes at most so often inside a light cone, since each change takes an expansion of its own.
_MOST_PHASES = 12
# No split can lower an error that is this small a share of the coefficients.
_ROUNDING = 1e-12


class TooLarge(InputError):
    """A remainder that would take too long to expand."""

    def __init__(self, how: str = "") -> None:
        super().__init__(
            f"the error of a Trotter step has too many Pauli strings for pter to expand{how}; pter suits lattices with "
            "short-range terms. Use the method te-pai for a molecule, or trotter2 for a lattice"
        )


@dataclass(frozen=True, eq=False)
class Piece:
    """The remainder over part of a step: i·dV/du = Σ b_j(u)·strings[j]·V, with u running from 0 to 1.

    Attributes:
        start: Where the piece begins, as a fraction of its step.
        end: Where it ends.
        bernstein: The Bernstein coefficients of each b_j.
        error: A bound on the integral over u of the norm of all that was left out.
    """

    start: float
    end: float
    strings: PauliStrings
    bernstein: Array
    error: float

    @cached_property
    def areas(self) -> Array:
        """A bound on each ∫|b_j| du, which is also the weight with which the string is drawn."""
        return np.asarray(np.abs(self.bernstein).mean(axis=1))


@dataclass(frozen=True, eq=False)
class Step:
    """One step from the time ``start`` to ``end``. Its remainder acts first, piece by piece, and then its rotations.

    Attributes:
        terms: The term of the Hamiltonian that each rotation is about.
        shares: Rotation k turns by ``shares[k]`` times the integral of its term's coefficient over the step.
        work: What it took to expand, in the units of ``MOST_WORK``. It is zero for a repeat of the step before.
    """

    start: float
    end: float
    rotations: Rotations
    terms: Indices
    shares: Array
    pieces: tuple[Piece, ...]
    work: float


def expand(problem: Problem, steps: int, cutoff: float, outer: int = 0) -> tuple[Step, ...]:
    """Return the steps of an evolution. Equal steps share their rotations and pieces.

    Args:
        problem: The problem that is drawn from.
        steps: The number of equal steps.
        cutoff: New strings whose integral is below this are left out, and counted in their piece's error.
        outer: The group of commuting terms that opens and closes each step.

    Raises:
        TooLarge: The remainder would take too much time or memory.

    >>> from qflo_compile import read_problem
    >>> [step] = expand(read_problem("X0 + Z0", time=0.1, observable="Z0"), 1, 1e-9)
    >>> step.rotations.pairs(), f"{step.pieces[0].areas.sum():.1e}"
    ([('Z', 0.05), ('X', 0.1), ('Z', 0.05)], '5.4e-04')
    """
    return _expand(Identical(problem), steps, cutoff, outer)


def most_strings(qubits: int) -> int:
    """Return the most strings that one expansion may hold."""
    return int(_MOST_BYTES / (8 * (POWERS + 2 * word_count(qubits))))


def term_groups(problem: Problem) -> tuple[Indices, ...]:
    """Return the positions of the terms in each group of commuting ones, the heaviest group first."""
    return _term_groups(Identical(problem))


@lru_cache(maxsize=4)
def _term_groups(key: Identical) -> tuple[Indices, ...]:
    groups = commuting_groups(PauliSum(key.problem.hamiltonian.strings, key.problem.term_areas))
    return tuple(np.split(groups.order, groups.starts[1:-1]))


@lru_cache(maxsize=1)
def _expand(key: Identical, steps: int, cutoff: float, outer: int) -> tuple[Step, ...]:
    problem, drive = key.problem, key.problem.drive
    if steps * len(drive) > _MOST_ROTATIONS / 2:
        raise InputError(
            f"pter would take {steps:.3g} steps of {len(drive):,} terms, and plans for at most {_MOST_ROTATIONS:,} "
            "rotations; shorten the time, or use the method trotter4 or te-pai"
        )
    groups = list(term_groups(problem))
    groups.insert(0, groups.pop(outer))
    lasts, whole = np.full(len(drive), steps), problem.hamiltonian
    if drive.ends is not None and drive.uncut is not None:
        phase = math.ceil(steps / _MOST_PHASES)
        lasts, whole = phase * np.ceil(drive.ends / abs(problem.time) * steps / phase - 1e-12), drive.uncut
    is_constant, endings = isinstance(whole, PauliSum), set(lasts.tolist())
    expander = _Expander(replace(problem, hamiltonian=whole).drive, cutoff)
    found: list[Step] = []
    for place in range(steps):
        start, end = problem.time * (place / steps), problem.time * ((place + 1) / steps)
        if found and is_constant and place not in endings:
            found.append(replace(found[-1], start=start, end=end, work=0.0))
        else:
            found.append(expander.step([group[lasts[group] > place] for group in groups], start, end))
    return tuple(found)


class _Expander:
    """Expands steps, within one budget of work and memory."""

    def __init__(self, drive: DrivenSum, cutoff: float) -> None:
        self._drive, self._cutoff, self._rows = drive, cutoff, packed_rows(drive.strings)
        self._work, self._room = 0.0, most_strings(drive.qubits)

    def step(self, groups: list[Indices], start: float, end: float) -> Step:
        """Return the symmetric step of these groups: half of each in turn, all of the last, and the halves back."""
        *halves, middle = [group for group in groups if len(group)] or groups[:1]
        terms = np.concatenate([*halves, middle, *halves[::-1]])
        shares = np.where(np.isin(terms, middle), 1.0, 0.5)
        rotations = Rotations(self._drive.strings.take(terms), shares * self._drive.integrals(start, end)[terms])
        step, before = Step(start, end, rotations, terms, shares, (), 0.0), self._work
        pieces = tuple(self._pieces(step, start, end, _MOST_HALVINGS)) if halves and start != end else ()
        return replace(step, pieces=pieces, work=self._work - before)

    def _pieces(self, step: Step, start: float, end: float, halvings: int) -> Iterator[Piece]:
        """Expand part of a step, and split it where one polynomial for each string is not accurate enough."""
        active, terms = np.unique(step.terms, return_inverse=True)
        first, last = ((time - step.start) / (step.end - step.start) for time in (start, end))
        rates, misfit = self._rates(active, start, end)
        allowed = max(self._cutoff * len(active), _ROUNDING * float(np.abs(rates).sum()))
        self._work += _PIECE_WORK
        if self._work > MOST_WORK or len(active) > self._room:
            raise TooLarge
        if misfit <= allowed or not halvings:
            offsets = self._drive.integrals(step.start, start)[active]
            rows, powers, dropped, truncated, work = conjugate(
                self._rows[active], rates, offsets, terms, step.shares, self._cutoff, self._room, MOST_WORK - self._work
            )
            self._work += work
            if not math.isfinite(work) or not (halvings or math.isfinite(truncated)):
                raise TooLarge
            if truncated <= max(dropped, allowed) or not halvings:
                yield self._piece(first, last, rows, powers, misfit + dropped + truncated)
                return
            del rows, powers
        middle, breaks = (start + end) / 2, self._drive.breaks(start, end)[1:-1]
        if misfit > allowed and len(breaks):
            middle = float(breaks[np.abs(breaks - middle).argmin()])
        yield from self._pieces(step, start, middle, halvings - 1)
        yield from self._pieces(step, middle, end, halvings - 1)

    def _rates(self, active: Indices, start: float, end: float) -> tuple[Array, float]:
        """Return a polynomial for each of these terms, and the sum of the bounds on their errors."""
        drive = self._drive
        entries = np.flatnonzero(np.isin(drive.terms, active) & (drive.terms != IDENTITY))
        shapes, amplitudes = drive.shapes[entries], drive.amplitudes[entries]
        polynomials, errors = np.zeros((len(drive.profiles), POWERS)), np.zeros(len(drive.profiles))
        for shape in np.unique(shapes):
            powers, errors[shape] = fit(drive.profiles[shape], start, end)
            polynomials[shape, : len(powers)] = powers
            self._work += _PIECE_WORK / 10
        rates = np.zeros((len(active), POWERS))
        np.add.at(rates, active.searchsorted(drive.terms[entries]), amplitudes[:, None] * polynomials[shapes])
        return rates, float(np.abs(amplitudes) @ errors[shapes])

    def _piece(self, start: float, end: float, rows: Rows, powers: Array, error: float) -> Piece:
        """Keep the strings that have not cancelled."""
        bernstein = powers @ to_bernstein(POWERS - 1)
        areas = np.abs(bernstein).mean(axis=1)
        is_kept = areas > self._cutoff / 100
        self._room -= int(is_kept.sum())
        x, z = (np.ascontiguousarray(half[is_kept]) for half in np.hsplit(rows, 2))
        strings = PauliStrings(self._drive.qubits, x, z)
        return Piece(start, end, strings, bernstein[is_kept], error + float(areas[~is_kept].sum()))
