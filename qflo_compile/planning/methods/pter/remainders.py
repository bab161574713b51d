"""What the planner needs to know of the remainders at each number of steps, found as finely as a tolerance needs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from estimators.poisson import AngleRatios
from qflo_compile.planning.methods.poisson import weight_ratios
from qflo_compile.planning.methods.pter.expansion import MOST_WORK, Step, TooLarge, expand, most_strings
from qflo_compile.planning.methods.pter.trajectories import repeats
from qflo_compile.planning.methods.timeline import Array
from qflo_compile.problem.problem import Problem

# The first cut-off, as a share of a typical leading string. It gives the remainder's τ to a few percent.
_FIRST_CUTOFF, _CUTOFF_RATIO, _LEVELS = 3e-3, 8, 16
# At best, the next cut-off lowers the error by that ratio and takes this many times the work.
_LEAST_GROWTH = 1.6
# While an expansion takes less work than this, the next finer one is made too, until the error is this share of what is
# allowed. What it does not take of ε is left for sampling.
_CHEAP_WORK, _NEGLIGIBLE_SHARE = 7e5, 0.02


@dataclass(frozen=True, eq=False)
class Remainder:
    """A summary of one expansion.

    Attributes:
        error: The sum of all pieces' errors. The bias is at most twice this, times the observable's norm.
        areas: The remainder's τ, split by the number of qubits that a string acts on.
        rotations: The number of rotations in the Trotter steps.
        gates: A rough count of their two-qubit gates.
        strings: The number of strings that are held in memory.
    """

    steps: int
    outer: int
    cutoff: float
    error: float
    areas: Array
    rotations: int
    gates: float
    strings: int
    work: float

    @classmethod
    def of(cls, steps: tuple[Step, ...], outer: int, cutoff: float) -> Remainder:
        counts = repeats(steps)
        areas = np.zeros(1 + max((int(piece.strings.weights().max()) for piece in counts), default=0))
        for piece, count in counts.items():
            areas += count * np.bincount(piece.strings.weights(), piece.areas, len(areas))
        gates = {id(step.rotations): _gates(step) for step in steps if step.work}
        return cls(
            steps=len(steps),
            outer=outer,
            cutoff=cutoff,
            error=math.fsum(piece.error for step in steps for piece in step.pieces),
            areas=areas,
            rotations=sum(len(step.rotations) for step in steps),
            gates=sum(gates.get(id(step.rotations), 0.0) for step in steps),
            strings=sum(len(piece.strings) for piece in counts),
            work=sum(step.work for step in steps),
        )

    @property
    def tau(self) -> float:
        """The sum of ∫|coefficient| dt over all strings and steps."""
        return math.fsum(self.areas.tolist())

    def angles(self, exponent: float) -> AngleRatios:
        """Return what TE-PAI needs to know, for angles that grow as a string's cost to this power."""
        if not exponent:
            return AngleRatios(0.0, self.tau, self.tau)
        ratios = weight_ratios(np.arange(len(self.areas)), exponent)[1:]
        rising, falling = float(self.areas[1:] @ ratios), float(self.areas[1:] @ (1 / ratios))
        return AngleRatios(exponent, math.sqrt(rising) * math.sqrt(falling), rising)


def _gates(step: Step) -> float:
    """Charge each term for its further qubits once, since a term's two halves mostly merge with their neighbours."""
    return float((step.rotations.strings.weights() - 0.9) @ step.shares)


class Remainders:
    """Expands one problem's steps at a ladder of cut-offs. No result depends on what was asked before."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        areas = problem.term_areas
        self._typical_area = float(areas @ (areas / areas.sum())) if problem.tau else 0.0
        self._level = cache(self._expand)

    def rough(self, steps: int, outer: int) -> Remainder:
        """Return the remainder at the first cut-off, or raise ``TooLarge``."""
        if (found := self._level(steps, outer, 0)) is None:
            raise TooLarge
        return found

    def within(self, steps: int, outer: int, error: float) -> Remainder:
        """Return a remainder of at most this error or, if that is out of reach, the best that was found."""
        best = self.rough(steps, outer)
        before = None
        for level in range(1, _LEVELS):
            if best.error <= error * (_NEGLIGIBLE_SHARE if best.work < _CHEAP_WORK else 1):
                break
            if best.error > error and best.work >= _CHEAP_WORK and self._is_hopeless(before, best, error):
                break
            if (finer := self._level(steps, outer, level)) is None:
                break
            before, best = best, finer
        return best

    def _is_hopeless(self, coarse: Remainder | None, fine: Remainder, error: float) -> bool:
        """Predict from the last cut-offs whether the error needs more work or memory than an expansion may take."""
        if error <= 0 or (coarse and not fine.error < coarse.error):
            return True
        fewest_levels = min(_LEVELS, math.ceil(math.log(fine.error / error, _CUTOFF_RATIO)))
        if fine.work * _LEAST_GROWTH**fewest_levels > MOST_WORK:
            return True
        if coarse is None:
            return False
        levels = min(_LEVELS, math.ceil(math.log(fine.error / error) / math.log(coarse.error / fine.error)))
        work = fine.work * (fine.work / coarse.work) ** levels
        strings = fine.strings * (fine.strings / max(1, coarse.strings)) ** levels
        # Growth slows as the cut-off falls, so the prediction is given some room.
        return bool(work > 2 * MOST_WORK or strings > 2 * most_strings(self._problem.qubits))

    def _expand(self, steps: int, outer: int, level: int) -> Remainder | None:
        leading = min(1.0, self._typical_area / steps) ** 3
        cutoff = float(f"{max(_FIRST_CUTOFF * leading / _CUTOFF_RATIO**level, 1e-30):.2g}")
        try:
            return Remainder.of(expand(self._problem, steps, cutoff, outer), outer, cutoff)
        except TooLarge:
            return None
