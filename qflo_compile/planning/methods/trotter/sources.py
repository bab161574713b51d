"""The rotations of product formulas. A step evolves for T/steps."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from estimators.plan import Node
from estimators.trotter_bounds import SECOND_ORDER_SHARES
from qflo_compile.planning.methods.source import Key, Source
from qflo_compile.planning.methods.trotter.grouping import Groups, Integers
from qflo_compile.problem.rotations import Rotations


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
