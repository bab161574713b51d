"""Bring anticommuting pairs of strings onto one wire each: the end of a Clifford frame, or of a measurement.

Pair k is row k of the first half of the columns' words (a stabiliser) and row k of the second half (its destabiliser).
Different pairs commute. Once a pair is on one wire no other stabiliser acts there, and the wire is eliminated. Pairs go
cheapest first, and each entangler is the one that also lowers the cost of the remaining pairs most.
"""

from __future__ import annotations

import numpy as np

from qflo_compile.base.intrinsics import keep_scalar, lowest_bit, popcount
from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.passes.circuit import GATE
from qflo_compile.compiler.passes.frame.columns import SUPPORT, entangle, letter_at, reducing_letters, set_letter
from qflo_compile.compiler.passes.gates import Gates, put_entangler, with_room
from qflo_compile.compiler.passes.letters import ONE, ZERO, Integers, Words, as_int, bit, next_letter
from qflo_compile.compiler.passes.steiner import BLOCKED, CHILDREN, LETTER, ORDER, OUTSIDE, PARENT, TREE_ROWS, grow_tree

# Rows beside the tree's own: by wire, whether it may be eliminated next; by pair, its cost.
_REMOVABLE, _COST = TREE_ROWS, TREE_ROWS + 1
# Of a heavy string only so many wires are paired up as candidates, which keeps a dense frame at O(n³).
_MOST_WIRES = 10
# The pair in hand counts this many times as much as each of those to come.
_URGENCY = 4


@kernel
def decouple(
    columns: Words, pairs: int, graph: Integers | None, measuring: bool, at_home: bool
) -> tuple[Gates, Integers]:
    """Return the entanglers, and for each pair its wire and its two letters there. Overwrites ``columns``.

    If ``measuring``, only stabilisers matter. If ``at_home``, pair k ends on wire k, and otherwise on any wire.
    """
    qubits, half = columns.shape[2], len(columns) // 2
    gates, ends = np.empty(8 * qubits, GATE), np.zeros((pairs, 3), np.int64)
    tree = np.zeros((TREE_ROWS + 2, qubits), np.int64)
    used = as_int(0)
    for done in range(pairs):
        if used + 4 * qubits > len(gates):
            gates = with_room(gates, used, 4 * qubits)
        if measuring and done == pairs - 1:
            for wire in range(qubits):
                _clear_wire(columns, wire, half)
        pair, root = _cheapest_pair(columns, graph, tree, at_home)
        used = _gather(columns, pair, root, 0, graph, tree, gates, used)
        letter, destabiliser = letter_at(columns, root, pair), 64 * half + pair
        if not measuring or _shares_wire(columns, root):
            used = _gather(columns, destabiliser, root, letter, graph, tree, gates, used)
        ends[pair, 0], ends[pair, 1], ends[pair, 2] = root, letter, letter_at(columns, root, destabiliser)
        # Other destabilisers can only have this stabiliser's letter here, and lose it when multiplied by it.
        _clear_wire(columns, root, 0)
        tree[LETTER, root] = BLOCKED
        for wire in range(qubits if measuring else 0):
            set_letter(columns, wire, destabiliser, 0)
    return gates[:used], ends


@inner
def _clear_wire(columns: Words, wire: int, first_word: int) -> None:
    for letter in range(4):
        for word in range(first_word, len(columns)):
            keep_scalar()
            columns[word, letter, wire] = ZERO


@inner
def _shares_wire(columns: Words, wire: int) -> bool:
    stabilisers = 0
    for word in range(len(columns) // 2):
        keep_scalar()
        stabilisers += popcount(columns[word, SUPPORT, wire])
    return stabilisers > 1


@inner
def _cheapest_pair(columns: Words, graph: Integers | None, tree: Integers, at_home: bool) -> tuple[int, int]:
    """Choose the next pair and its wire. On a graph, that is a leaf of a tree through all the wires still in use."""
    qubits, half = columns.shape[2], len(columns) // 2
    for wire in range(qubits):
        tree[_COST, wire] = tree[_REMOVABLE, wire] = 0
    for word in range(2 * half):
        for wire in range(qubits):
            rows = columns[word, SUPPORT, wire]
            while rows:
                tree[_COST, 64 * (word % half) + lowest_bit(rows)] += 1
                tree[_REMOVABLE, wire], rows = 1, rows & (rows - ONE)
    in_use = 0
    for wire in range(qubits):
        if tree[LETTER, wire] != BLOCKED:
            tree[LETTER, wire] = tree[_REMOVABLE, wire]
        in_use = wire if tree[_REMOVABLE, wire] else in_use
    if graph is not None:
        grow_tree(graph, tree, in_use)
        for wire in range(qubits):
            tree[_REMOVABLE, wire] &= tree[CHILDREN, wire] <= (wire == in_use)
    best, best_wire, least = 0, 0, 1 << 62
    for wire in range(qubits):
        words = range(wire >> 6, (wire >> 6) + 1) if at_home else range(half)
        for word in words if tree[_REMOVABLE, wire] else range(0):
            rows = bit(wire) if at_home else columns[word, SUPPORT, wire] | columns[half + word, SUPPORT, wire]
            while rows:
                pair = 64 * word + lowest_bit(rows)
                rows &= rows - ONE
                cost = tree[_COST, pair]
                for row in (pair, 64 * half + pair):
                    cost += 0 if letter_at(columns, wire, row) else 2
                if graph is not None and cost < least:
                    cost += 3 * _steiner_nodes(columns, pair, wire, graph, tree)
                if cost < least:
                    best, best_wire, least = pair, wire, cost
    return best, best_wire


@inner
def _steiner_nodes(columns: Words, pair: int, root: int, graph: Integers, tree: Integers) -> int:
    """Count the wires that the pair would only cross on its way to ``root``."""
    touched = 0
    for wire in range(columns.shape[2]):
        if tree[LETTER, wire] != BLOCKED:
            destabiliser = letter_at(columns, wire, 32 * len(columns) + pair)
            tree[LETTER, wire] = letter_at(columns, wire, pair) | destabiliser
            touched += tree[LETTER, wire] > 0
    return grow_tree(graph, tree, root) - touched


@inner
def _gather(
    columns: Words, row: int, root: int, fixed: int, graph: Integers | None, tree: Integers, gates: Gates, used: int
) -> int:
    """Shrink a row to ``root``. If ``fixed`` is a letter, use only entanglers that commute with it on ``root``."""
    size = 1
    tree[ORDER, 0] = root
    for wire in range(columns.shape[2]):
        if tree[LETTER, wire] != BLOCKED:
            tree[LETTER, wire] = letter_at(columns, wire, row)
            if tree[LETTER, wire] and wire != root:
                tree[ORDER, size] = wire
                size += 1
    if graph is not None:
        size = grow_tree(graph, tree, root)
    while size > 1:
        position, a, p, q = _best_entangler(columns, row, fixed, graph, tree, size)
        b = tree[ORDER, position]
        entangle(columns, a, p, b, q)
        used = put_entangler(gates, used, a, p, b, q)
        if not letter_at(columns, b, row):
            size -= 1
            tree[ORDER, position] = tree[ORDER, size]
            if graph is not None:
                tree[CHILDREN, tree[PARENT, b]] -= 1
                tree[PARENT, b] = OUTSIDE
    return used


@inner
def _best_entangler(
    columns: Words, row: int, fixed: int, graph: Integers | None, tree: Integers, size: int
) -> tuple[int, int, int, int]:
    """Choose a leaf b, by its position, and an entangler that clears it into a wire a, or spreads it to an empty a."""
    best, least = (0, 0, 0, 0), 1 << 62
    for position in range(1, min(size, _MOST_WIRES) if graph is None else size):
        b = tree[ORDER, position]
        if graph is not None and tree[CHILDREN, b]:
            continue
        on_b = letter_at(columns, b, row)
        for other in range(min(size, _MOST_WIRES) if graph is None else 1):
            a = tree[ORDER, other] if graph is None else tree[PARENT, b]
            on_a = letter_at(columns, a, row)
            for choice in range(0 if a == b else 2 if on_a else 6):
                p, q = reducing_letters(on_a, on_b, choice)
                if fixed and a == tree[ORDER, 0] and p != fixed:
                    continue
                change = _cost_change(columns, row, a, p, b, q) + _cost_change(columns, row, b, q, a, p)
                if change < least:
                    best, least = (position, a, p, q), change
    return best


@inner
def _cost_change(columns: Words, row: int, a: int, p: int, b: int, q: int) -> int:
    """Return the change that an entangler makes to the cost of wire ``a``."""
    half, other, change = len(columns) // 2, next_letter(p), 0
    for word in range(half):
        keep_scalar()
        urgent = bit(row) if (row >> 6) % half == word else ZERO
        lead_p, lead_other = columns[word, p, a], columns[word, other, a]
        follow_p, follow_other = columns[half + word, p, a], columns[half + word, other, a]
        change -= _cost(lead_p, lead_other, follow_p, follow_other, urgent)
        change += _cost(
            lead_p, lead_other ^ columns[word, q, b], follow_p, follow_other ^ columns[half + word, q, b], urgent
        )
    return change


@inner
def _cost(lead_p: np.uint64, lead_q: np.uint64, follow_p: np.uint64, follow_q: np.uint64, urgent: np.uint64) -> int:
    """Return a wire's cost: two for each pair on it, or three if the pair's letters there anticommute."""
    touched, clashing = lead_p | lead_q | follow_p | follow_q, (lead_p & follow_q) ^ (lead_q & follow_p)
    urgently = 2 * popcount(touched & urgent) + popcount(clashing & urgent)
    return int(2 * popcount(touched) + popcount(clashing) + _URGENCY * urgently)
