"""The rotations of product formulas. A step evolves for T/steps."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from estimators.plan import Node
from estimators.trotter_bounds import SECOND_ORDER_SHARES
from qflo_compile.planning.methods.source import Key, Source
from qflo_compile.planning.methods.trotter.grouping import Groups, Integers
from qflo_compile.planning.methods.trotter.timeline import Timeline, steps_before
from qflo_compile.problem.rotations import Rotations

_Reals = NDArray[np.float64]


class FormulaSource(Source):
    """The Trotter-Suzuki formula of order 1, 2 or 4. The first group acts first, and is outermost in orders 2 and 4.

    Neighbouring evolutions by one group are joined, within a step and between steps.

    >>> from qflo_compile.planning.methods.trotter.grouping import commuting_groups
    >>> from qflo_compile.problem.pauli_sum import PauliSum
    >>> groups = commuting_groups(PauliSum.from_pairs([("X", 2.0), ("Z", 1.0)]))
    >>> FormulaSource(groups, time=1.0, order=2).draw(Node(2), Key(0, 0, 0, 0)).pairs()
    [('X', 0.5), ('Z', 0.5), ('X', 1.0), ('Z', 0.5), ('X', 0.5)]
    """

    def __init__(self, groups: Groups, *, time: float, order: int) -> None:
        self._groups, self._time = groups, time
        stages, shares = _stages(len(groups) if time else 0, order)
        self._terms = groups.terms(stages)
        self._shares = np.repeat(shares, np.diff(groups.starts)[stages])
        # A symmetric step opens and closes with the same rotations, which neighbouring steps have in common.
        self._overlap = int(groups.starts[1]) if order > 1 and len(stages) > 1 else 0

    def length(self, node: Node) -> int:
        """Count the rotations."""
        return self._needed(node.steps) * (len(self._terms) - self._overlap) + self._overlap

    def draw(self, node: Node, key: Key, *, limit: int | None = None) -> Rotations:
        """Return the one trajectory that there is, or its first ``limit`` rotations."""
        length = self.length(node)
        count = length if limit is None else min(length, limit)
        places = np.arange(count) % max(1, len(self._terms) - self._overlap)
        shares = self._shares[places]
        is_joint = places < self._overlap
        is_joint[: self._overlap] = is_joint[min(count, length - self._overlap) :] = False
        shares[is_joint] *= 2
        return _rotations(self._groups, self._terms[places], shares * (self._time / self._needed(node.steps)))

    def step(self, steps: int) -> Rotations:
        """Return one of ``steps`` equal steps, joined to no other."""
        return _rotations(self._groups, self._terms, self._shares * (self._time / steps))

    def _needed(self, steps: int) -> int:
        """Join all the steps of a single group, as they commute."""
        return steps if len(self._groups) > 1 else 1


class ShuffledSource(Source):
    """The second-order formula with the groups in a new random order in every step."""

    def __init__(self, groups: Groups, *, time: float) -> None:
        self._groups, self._time = groups, time
        self._step_length = 2 * len(groups.coefficients)

    def length(self, node: Node) -> int:
        """Count the rotations. Which neighbours could be joined varies, so the compiler does it."""
        return node.steps * self._step_length

    def draw(self, node: Node, key: Key, *, limit: int | None = None) -> Rotations:
        """Return a trajectory, or its first ``limit`` rotations."""
        count = self.length(node) if limit is None else min(self.length(node), limit)
        drawn, groups = -(-count // self._step_length), len(self._groups)
        orders = np.argsort(key.uniforms(drawn * groups).reshape(drawn, groups), axis=1, kind="stable")
        return self._in_orders(node.steps, orders, count)

    def step(self, steps: int, order: Integers) -> Rotations:
        """Return one of ``steps`` steps, with the groups in this order."""
        return self._in_orders(steps, order[None], self._step_length)

    def _in_orders(self, steps: int, orders: Integers, count: int) -> Rotations:
        terms = self._groups.terms(np.hstack([orders, orders[:, ::-1]]).ravel())[:count]
        return _rotations(self._groups, terms, self._time / (2 * steps))


class TimedSource(Source):
    """A formula whose steps differ, because coefficients change with time or terms end at the edge of a light cone.

    Each formula of order 1 or 2 is that of the Hamiltonian averaged over its own stretch of time. A fourth-order step
    is Suzuki's five of second order, of which the middle one runs backwards.
    """

    def __init__(self, timeline: Timeline, *, order: int, shuffled: bool = False) -> None:
        self._timeline, self._order, self._shuffled = timeline, order, shuffled
        groups = timeline.groups
        self._group_of = np.repeat(np.arange(len(groups)), np.diff(groups.starts))
        self._times = np.cumsum([0.0, *SECOND_ORDER_SHARES.get(order, (1.0,))])
        # Each term's rotations in one step, and those that the first step has besides, since it joins no earlier one.
        stages, _ = _stages(len(groups), order)
        self._opening = (self._group_of == 0) & (order > 1 and len(groups) > 1 and not shuffled)
        joined = np.bincount(stages, minlength=len(groups))[self._group_of] - self._opening
        self._per_step = np.full_like(joined, 2) if shuffled else joined

    def length(self, node: Node) -> int:
        """Count the rotations."""
        return sum(length * (last - first) for _, first, last, length in self._epochs(node)) + int(self._opening.sum())

    def draw(self, node: Node, key: Key, *, limit: int | None = None) -> Rotations:
        """Return a trajectory, or its first ``limit`` rotations."""
        timeline, count = self._timeline, self.length(node) if limit is None else min(self.length(node), limit)
        groups, chunks, left = timeline.groups, [], count
        for epoch, first, last, length in self._epochs(node):
            # One step more than is needed completes the rotations that join it.
            drawn = min(last - first, max(0, left // length + 2))
            chunks.append(self._steps(key, epoch, first, drawn))
            left -= drawn * length
            if drawn < last - first:
                break
        if not chunks:
            return Rotations.empty(groups.strings.qubits)
        terms, runs, starts, ends = (np.concatenate(column) for column in zip(*chunks, strict=True))
        steps = float(self._needed(node))
        angles = timeline.integrals(terms, starts / steps, ends / steps) / min(self._order, 2)
        if not self._shuffled:
            keys, places = np.unique(runs * len(self._group_of) + terms, return_inverse=True)
            terms, angles = keys % len(self._group_of), np.bincount(places, angles).astype(np.float64)
        return Rotations(groups.strings.take(terms[:count]), angles[:count])

    def _needed(self, node: Node) -> int:
        return 1 if self._timeline.is_exact else node.steps

    def _epochs(self, node: Node) -> list[tuple[int, int, int, int]]:
        """List each epoch in which something happens, with its first step, its last, and the rotations of one."""
        spans = enumerate(pairwise(steps_before(self._needed(node))))
        found = [(epoch, *span, int(self._per_step[self._timeline.epochs > epoch].sum())) for epoch, span in spans]
        return [each for each in found if each[1] < each[2] and each[3]]

    def _steps(self, key: Key, epoch: int, first: int, count: int) -> tuple[Integers, Integers, _Reals, _Reals]:
        """Return the rotations of some steps, before any are joined.

        Returns:
            Each one's term, the number of the run of one group that it is in, and its two times in units of a step.
        """
        groups, parts = self._timeline.groups, len(self._times) - 1
        stages = np.tile(np.arange(len(groups)), (count * parts, 1))
        if self._shuffled:
            uniforms = key.uniforms((first + count) * len(groups)).reshape(-1, len(groups))[first:]
            stages = np.argsort(uniforms, axis=1, kind="stable")
        terms = groups.terms((np.hstack([stages, stages[:, ::-1]]) if self._order > 1 else stages).ravel())
        step, part = np.divmod(np.arange(len(terms)) // (min(self._order, 2) * len(self._group_of)), parts)
        changes = (len(groups) - 1) * 2 * parts if self._order > 1 else len(groups)
        runs = first * changes + np.cumsum(np.diff(self._group_of[terms], prepend=0) != 0)
        acts = self._timeline.epochs[terms] > epoch
        starts, part = step[acts] + float(first), part[acts]
        return terms[acts], runs[acts], starts + self._times[part], starts + self._times[part + 1]


def _stages(groups: int, order: int) -> tuple[Integers, NDArray[np.float64]]:
    """Return the groups that one step evolves by in turn, and the share of the step's time that each takes."""
    forwards = np.arange(groups)
    if order == 1 or not groups:
        return forwards, np.ones(groups)
    parts = SECOND_ORDER_SHARES[order]
    stages = np.tile(np.concatenate([forwards, forwards[::-1]]), len(parts))
    firsts = np.flatnonzero(np.diff(stages, prepend=-1))
    return stages[firsts], np.add.reduceat(np.repeat(parts, 2 * groups) / 2, firsts)


def _rotations(groups: Groups, terms: Integers, times: NDArray[np.float64] | float) -> Rotations:
    return Rotations(groups.strings.take(terms), groups.coefficients[terms] * times)
