"""On a coupling graph: a Steiner tree for each rotation of the window, kept up as the frame moves.

``trees[wire, port]`` marks the slots whose tree joins a wire to its neighbour ``graph[wire, port]``. A rotation needs
one entangler for each edge of its tree and one more for each Steiner node, a wire of the tree where it has no letter.
So a letter more raises its weight by one, unless on a Steiner node, and a letter less lowers it by one, if on a leaf.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import lowest_bit
from qflo_compile.base.jit import inner
from qflo_compile.compiler.passes.frame.columns import SUPPORT
from qflo_compile.compiler.passes.letters import ONE, ZERO, Integers, Words, bit
from qflo_compile.compiler.passes.steiner import LETTER, ORDER, PARENT, grow_tree


@inner
def has_cycle(graph: Integers) -> bool:
    """Return whether a connected graph offers any choice of tree."""
    ends = 0
    for neighbour in graph.flat:
        ends += int(neighbour >= 0)
    return ends > 2 * (len(graph) - 1)


@inner
def passing(trees: Words, wire: int) -> tuple[np.uint64, np.uint64]:
    """Return the slots whose tree has an edge at ``wire``, and those whose tree has two or more."""
    once = twice = ZERO
    for port in range(trees.shape[1]):
        twice |= once & trees[wire, port]
        once |= trees[wire, port]
    return once, twice


@inner
def build_tree(trees: Words, columns: Words, slot: int, graph: Integers, tree: Integers, below: int) -> int:
    """Replace a slot's tree if the new one's weight is less than ``below``, and return the slot's weight."""
    mask, letters, root = bit(slot), 0, 0
    for wire in range(len(graph)):
        tree[LETTER, wire] = has_letter = columns[0, SUPPORT, wire] & mask != 0
        letters, root = letters + has_letter, wire if has_letter else root
    size = grow_tree(graph, tree, root)
    if 2 * size - letters >= below:
        return below
    for wire in range(len(graph)):
        for port in range(trees.shape[1]):
            trees[wire, port] &= ~mask
    for position in range(1, size):
        wire = tree[ORDER, position]
        _toggle_edge(trees, graph, wire, tree[PARENT, wire], mask)
    return 2 * size - letters


@inner
def follow_letters(
    trees: Words, columns: Words, weights: NDArray[np.int16], graph: Integers, wire: int, other: int, changed: np.uint64
) -> None:
    """Extend or trim the trees of the slots that an entangler with ``other`` gave or cost a letter on ``wire``."""
    once, twice = passing(trees, wire)
    _toggle_edge(trees, graph, wire, other, changed & ~once)
    leaves = changed & once & ~twice & ~columns[0, SUPPORT, wire]
    while leaves:
        slot, end = lowest_bit(leaves), wire
        leaves &= leaves - ONE
        while True:
            port = 0
            while not trees[end, port] & bit(slot):
                port += 1
            _toggle_edge(trees, graph, end, graph[end, port], bit(slot))
            end = graph[end, port]
            # Only where the graph has cycles can a leaf have hung from a chain of Steiner nodes, which go too.
            if (columns[0, SUPPORT, end] | passing(trees, end)[1]) & bit(slot):
                break
            weights[slot] -= 2


@inner
def _toggle_edge(trees: Words, graph: Integers, a: int, b: int, slots: np.uint64) -> None:
    for port in range(trees.shape[1]):
        trees[a, port] ^= slots if graph[a, port] == b else ZERO
        trees[b, port] ^= slots if graph[b, port] == a else ZERO
