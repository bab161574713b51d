"""Drop the smallest terms of an operator. Readers do this as they read, and record the weight that went."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from estimators.notes import NoteKind
from estimators.transforms import Record
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.transforms.transform import Transform

_NOTHING_DROPPED = NoteKind("cutoff-unused", "detail", "the coefficient cut-off {cutoff:g} dropped nothing")
_DROPPED = NoteKind(
    "cutoff",
    "info",
    "the coefficient cut-off {cutoff:g} dropped {terms:,} terms of total weight {weight:.2g}, "
    "counted in the error budget",
)


class CutOff(Transform):
    """The coefficient cut-off. Readers have applied it already, and each operator's origin is its record."""

    name = "cutoff"

    def choose(self, problem: Problem, *, tolerance: float) -> None:
        """Drop nothing more: the cut-off is the user's choice."""

    def apply(self, problem: Problem, record: Record | None) -> Problem:
        """Return the problem as it was read."""
        return problem

    def error(self, problem: Problem, record: Record | None) -> float:
        """Bound the effect of the terms that were dropped."""
        return cutoff_error(problem)


def cut_off(operator: PauliSum, cutoff: float) -> PauliSum:
    """Drop the terms below a cut-off, and record their weight for the error budget.

    >>> kept = cut_off(PauliSum.from_pairs([("X", 1.0), ("Z", -0.001)]), 0.01)
    >>> kept.pairs(), kept.origin.dropped_weight
    ([('X', 1.0)], 0.001)
    """
    if not cutoff:
        return operator
    small = np.abs(operator.coefficients) < cutoff
    weight = math.fsum(np.abs(operator.coefficients[small]).tolist())
    note = _DROPPED(cutoff=cutoff, terms=int(small.sum()), weight=weight) if weight else _NOTHING_DROPPED(cutoff=cutoff)
    notes = (*operator.origin.notes, note)
    origin = replace(operator.origin, dropped_weight=operator.origin.dropped_weight + weight, notes=notes)
    kept = np.flatnonzero(~small)
    return PauliSum(operator.strings.take(kept), operator.coefficients[kept], operator.identity, origin)


def cutoff_error(problem: Problem) -> float:
    """Bound how far the terms that were dropped from the Hamiltonian and the observable can move the answer."""
    drift = 2 * problem.norm * problem.hamiltonian.origin.dropped_weight * abs(problem.time)
    return drift + problem.observable.origin.dropped_weight
