"""Choose which of a job's wires one program uses: after a free start it has fewer qubits, which may sit anywhere."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import lowest_bit
from qflo_compile.base.jit import kernel
from qflo_compile.compiler.passes.layout.annealing import shortest_paths
from qflo_compile.compiler.passes.layout.search import MAX_SEARCHED_QUBITS, compact_region
from qflo_compile.compiler.passes.letters import ONE, Integers, Words
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.passes.steiner import coupling_table
from qflo_compile.problem.strings import PauliStrings

# The frame soon moves away from the layout, so the k-th string of two letters or more counts 1/(1 + k/_HORIZON)².
_HORIZON, _MOST_STRINGS = 30, 1000
_MOST_SWEEPS = 8


@dataclass(frozen=True, eq=False)
class Region:
    """Connected wires of a placement, numbered afresh in depth-first order.

    Attributes:
        wires: The placement's number for each.
        graph: Their coupling table, or None if all pairs are coupled.
        distances: The number of edges between each two.
        visits: For each wire of the whole placement, its position in that depth-first order.
    """

    wires: Integers
    graph: Integers | None
    distances: Integers
    visits: Integers

    def arrange(self, strings: PauliStrings, homes: Integers) -> Integers:
        """Return the qubit for each wire, starting from their homes' order, so that wires that interact are close."""
        if self.graph is None:
            return np.arange(len(homes))
        return _exchange(strings.x, strings.z, self.distances, np.argsort(self.visits[homes]))


@lru_cache(maxsize=256)
def region_of(placement: Placement, size: int) -> Region:
    """Return a compact region of so many wires, which is the same for every program.

    >>> region_of(Placement((0, 1, 2, 3), edges=((0, 3), (3, 1), (1, 2))), 3).wires.tolist()
    [0, 3, 1]
    """
    if coupling_table(placement) is None:
        return Region(np.arange(size), None, np.zeros((0, 0), np.int64), np.arange(len(placement.physical)))
    walk, costs, distances = _survey(placement)
    chosen = np.sort(compact_region(costs, distances, size))
    inside = np.ascontiguousarray(costs[np.ix_(chosen, chosen)])
    edges = tuple((a, b) for a, b in np.argwhere(inside == 1).tolist())
    table = coupling_table(Placement(tuple(range(size)), edges))
    return Region(walk[chosen], table, shortest_paths(inside).astype(np.int64), np.argsort(walk))


@lru_cache(maxsize=16)
def _survey(placement: Placement) -> tuple[Integers, NDArray[np.float64], NDArray[np.float64]]:
    """Return the wires in depth-first order and, for as many as can be searched, their edge costs and distances."""
    graph = np.asarray(coupling_table(placement))
    walk = np.array(_depth_first(graph))
    wires = walk[:MAX_SEARCHED_QUBITS]
    costs = np.where((graph[wires][:, None] == wires[:, None]).any(axis=2), 1.0, np.inf)
    return walk, costs, shortest_paths(costs)


def _depth_first(graph: Integers) -> list[int]:
    """List the wires from one with the fewest neighbours. A line, or a path in the wires' own order, is followed."""
    visited: dict[int, None] = {}
    stack = [int(np.argmin((graph >= 0).sum(axis=1)))]
    while stack:
        if (wire := stack.pop()) >= 0 and wire not in visited:
            visited[wire] = None
            stack += graph[wire, ::-1].tolist()
    return list(visited)


@kernel
def _exchange(x: Words, z: Words, distances: Integers, order: Integers) -> Integers:
    """Swap qubits of ``order`` while that lowers Σ link × distance, in integers so that all machines agree."""
    size = len(order)
    links, support, counted = np.zeros((size, size), np.int64), np.empty(size, np.int64), 0
    for row in range(len(x)):
        weight = 0
        for word in range(x.shape[1]):
            left = x[row, word] | z[row, word]
            while left:
                support[weight] = 64 * word + lowest_bit(left)
                weight, left = weight + 1, left & (left - ONE)
        counted += weight > 1
        if counted > _MOST_STRINGS:
            break
        link = (1 << 36) // ((_HORIZON + counted) ** 2 * max(1, weight - 1))
        for first in range(weight):
            for second in range(weight):
                links[support[first], support[second]] += link
    for _ in range(_MOST_SWEEPS):
        swapped = False
        for a in range(size):
            for b in range(a):
                change = 0
                for c in range(size):
                    if c != a and c != b:
                        pull = links[order[a], order[c]] - links[order[b], order[c]]
                        change += pull * (distances[b, c] - distances[a, c])
                if change < 0:
                    order[a], order[b], swapped = order[b], order[a], True
        if not swapped:
            break
    return order
