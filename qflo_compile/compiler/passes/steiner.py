"""The coupling graph as an array, and approximate Steiner trees on it."""

from __future__ import annotations

from functools import lru_cache
from itertools import pairwise

import numpy as np

from qflo_compile.base.errors import InputError
from qflo_compile.base.jit import inner
from qflo_compile.compiler.passes.letters import Integers
from qflo_compile.compiler.passes.placement import Placement

# A tree is a (TREE_ROWS, wires) array. The caller fills LETTER: positive for a wire to reach, zero for one that may
# be crossed, BLOCKED for one that may not. ORDER lists the tree's wires, root first and parents before children.
LETTER, ORDER, PARENT, CHILDREN, _QUEUE, _REACHED_FROM, TREE_ROWS = range(7)
BLOCKED = OUTSIDE = -1


@lru_cache(maxsize=16)
def coupling_table(placement: Placement) -> Integers | None:
    """Return each wire's neighbours, ended by −1, whichever way the edges point; or None if all pairs are coupled.

    >>> coupling_table(Placement((0, 1, 2), edges=((0, 1), (2, 1)))).tolist()
    [[1, -1, -1], [0, 2, -1], [1, -1, -1]]
    """
    if placement.edges is None:
        return None
    wires = len(placement.physical)
    neighbours: list[set[int]] = [set() for _ in range(wires)]
    for a, b in placement.edges:
        if a != b:
            neighbours[a].add(b)
            neighbours[b].add(a)
    if all(len(others) == wires - 1 for others in neighbours):
        return None
    reached, frontier = {0}, {0}
    while frontier := {b for a in frontier for b in neighbours[a]} - reached:
        reached |= frontier
    if len(reached) < wires:
        apart = placement.physical[min(set(range(wires)) - reached)]
        raise InputError(f"no path of couplings joins qubits {placement.physical[0]} and {apart}; choose other qubits")
    table = np.full((wires, max(map(len, neighbours)) + 1), -1, np.int64)
    for row, others in zip(table, neighbours, strict=True):
        row[: len(others)] = sorted(others)
    return table


def line_within(graph: Integers) -> Integers | None:
    """Return the table of the line through wires 0, 1, 2, …, if the graph holds that line and more."""
    wires = np.arange(len(graph))
    if not (graph[:-1] == wires[1:, None]).any(axis=1).all() or (graph >= 0).sum() == 2 * (len(graph) - 1):
        return None
    return coupling_table(Placement(tuple(wires.tolist()), tuple(pairwise(wires.tolist()))))


def distances_from(graph: Integers, wires: Integers) -> Integers:
    """Return the number of edges from each of ``wires`` to every wire.

    >>> distances_from(coupling_table(Placement((0, 1, 2), edges=((0, 1), (2, 1)))), np.array([2])).tolist()
    [[2, 1, 0]]
    """
    from scipy.sparse import csgraph, csr_array

    starts = np.concatenate([[0], np.cumsum((graph >= 0).sum(axis=1))])
    edges = csr_array((np.ones(starts[-1]), graph[graph >= 0], starts), shape=(len(graph), len(graph)))
    return np.asarray(csgraph.dijkstra(edges, indices=wires), np.int64)


@inner
def grow_tree(graph: Integers, tree: Integers, root: int) -> int:
    """Join the wires to reach to ``root``, the nearest first (Takahashi and Matsuyama), and return the tree's size."""
    missing = 0
    for wire in range(len(graph)):
        tree[PARENT, wire], tree[CHILDREN, wire] = OUTSIDE, 0
        missing += tree[LETTER, wire] > 0 and wire != root
    tree[ORDER, 0] = tree[PARENT, root] = root
    size, scanned = 1, 0
    while missing:
        if scanned == size:
            size = _bridge_gap(graph, tree, size)
            missing -= 1
        wire = tree[ORDER, scanned]
        scanned += 1
        for index in range(graph.shape[1]):
            other = graph[wire, index]
            if other < 0:
                break
            if tree[LETTER, other] > 0 and tree[PARENT, other] == OUTSIDE:
                attach(tree, size, other, wire)
                size, missing = size + 1, missing - 1
    return size


@inner
def attach(tree: Integers, position: int, wire: int, parent: int) -> None:
    """Put ``wire`` at ``position`` of the tree's order, as a child of ``parent``."""
    tree[ORDER, position], tree[PARENT, wire] = wire, parent
    tree[CHILDREN, parent] += 1


@inner
def _bridge_gap(graph: Integers, tree: Integers, size: int) -> int:
    """Add the shortest path from the tree to a wire that it has yet to reach, found breadth first."""
    for wire in range(len(graph)):
        tree[_REACHED_FROM, wire] = tree[PARENT, wire]
    for position in range(size):
        tree[_QUEUE, position] = tree[ORDER, size - 1 - position]
    head, tail, found = 0, size, -1
    while found < 0:
        wire = tree[_QUEUE, head]
        head += 1
        for index in range(graph.shape[1]):
            other = graph[wire, index]
            if other < 0:
                break
            if tree[_REACHED_FROM, other] == OUTSIDE and tree[LETTER, other] != BLOCKED:
                tree[_REACHED_FROM, other], tree[_QUEUE, tail] = wire, other
                tail += 1
                if tree[LETTER, other] > 0:
                    found = other
    length, wire = 0, found
    while tree[PARENT, wire] == OUTSIDE:
        length, wire = length + 1, tree[_REACHED_FROM, wire]
    for position in range(size + length - 1, size - 1, -1):
        attach(tree, position, found, tree[_REACHED_FROM, found])
        found = tree[_REACHED_FROM, found]
    return size + length
