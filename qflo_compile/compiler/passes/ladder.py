"""Parity ladders: gather a string onto one wire along a tree, rotate, and undo, cancelling between neighbours.

The entangler with letter s on a parent and the child's own letter on the child clears the child, if s differs from
the parent's letter. That needs no change of basis and never changes a sign. Entanglers that share the parent and
its s commute, so between two rotations the children with equal letters cost nothing, and those with unequal letters
one gate instead of two.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import lowest_bit
from qflo_compile.base.jit import inlined, inner, kernel
from qflo_compile.compiler.passes.cancel import Links, append_entangler, drop_cancelled, is_open, link_gates
from qflo_compile.compiler.passes.circuit import GATE
from qflo_compile.compiler.passes.gates import (
    Gates,
    put_entangler,
    put_pair_rotation,
    put_rotation,
    quarter_turns,
    with_room,
)
from qflo_compile.compiler.passes.letters import ONE, Integers, Words, as_int, letter_of, next_letter
from qflo_compile.compiler.passes.steiner import CHILDREN, LETTER, ORDER, PARENT, TREE_ROWS, grow_tree
from qflo_compile.problem.rotations import Rotations

# Rows beside the tree's own: each wire's last gate, and the letter that it last had as a parent.
_TOP, _AXIS = TREE_ROWS, TREE_ROWS + 1
_LOOK_AHEAD = 8


def ladders(
    rotations: Rotations, graph: Integers | None, *, pair_rotations: bool, shallow: bool, cancelling: bool = True
) -> Gates:
    """Synthesise rotations, none of them the identity, one by one. Every qubit ends on its own wire.

    The tree is a Steiner tree on ``graph``. With all pairs coupled it is a star, which cancels most, or if
    ``shallow`` a binomial tree. On a graph, ``shallow`` makes two distant qubits meet halfway.

    >>> len(ladders(Rotations.from_pairs([("XYZ", 0.1)]), None, pair_rotations=False, shallow=False))
    5
    """
    strings = rotations.strings
    return _ladders(strings.x, strings.z, rotations.angles, strings.qubits, graph, pair_rotations, shallow, cancelling)


@kernel
def _ladders(
    x: Words,
    z: Words,
    angles: NDArray[np.float64],
    qubits: int,
    graph: Integers | None,
    pair_rotations: bool,
    shallow: bool,
    cancelling: bool,
) -> Gates:
    most = 8 * qubits  # Of one rotation: two rungs a wire, up and down, each with a quarter turn.
    gates, rungs = np.empty(8 * len(x) + most, GATE), np.empty(most, GATE)
    links = np.empty((len(gates), 2, 2), np.int32)
    tree = np.zeros((TREE_ROWS + 2, qubits), np.int64)
    tops = tree[_TOP]
    for wire in range(qubits):
        tops[wire] = -1
    used = as_int(0)
    for row in range(len(x)):
        if used + most > len(gates):
            gates, old = with_room(gates, used, most), links
            links = np.empty((len(gates), 2, 2), np.int32)
            for index in range(4 * used):
                links[index >> 2, index >> 1 & 1, index & 1] = old[index >> 2, index >> 1 & 1, index & 1]
        size, turns = _read_support(x, z, row, tree), quarter_turns(angles[row])
        if turns == 0 or turns == 2:  # A Pauli gate on each wire, or nothing.
            first = used
            for position in range(size):
                wire = tree[ORDER, position]
                used = put_rotation(gates, used, wire, tree[LETTER, wire], angles[row])
            link_gates(gates, links, tops, first, used)
        else:
            if graph is None:
                _build_star(x, z, row, gates, links, tree, size, shallow)
            else:
                weight, size = size, grow_tree(graph, tree, _central_wire(gates, links, tree, size))
                if shallow and weight == 2 < size:
                    _root_in_middle(tree, size)
            count = _plan_rungs(x, z, row, gates, links, tree, size, rungs, shallow)
            used = _append_ladder(gates, links, tree, used, rungs, count, angles[row], pair_rotations or turns >= 0)
        for position in range(size):
            wire = tree[ORDER, position]
            tree[LETTER, wire], tops[wire] = 0, tops[wire] if cancelling else -1
    return gates[: drop_cancelled(gates, used)]


@inner
def _read_support(x: Words, z: Words, row: int, tree: Integers) -> int:
    size = 0
    for word in range(x.shape[1]):
        support = x[row, word] | z[row, word]
        while support:
            wire = 64 * word + lowest_bit(support)
            tree[ORDER, size], tree[LETTER, wire], tree[CHILDREN, wire] = wire, letter_of(x, z, row, wire), 0
            size += 1
            support &= support - ONE
    return size


@inner
def _open_parent(gates: Gates, links: Links, tree: Integers, wire: int) -> int:
    """Return the parent under which ``wire``'s first rung would fold into its last gate, or −1."""
    if not is_open(gates, links, tree[_TOP], wire):
        return -1
    gate = gates[tree[_TOP, wire]]
    letter = tree[LETTER, gate["a"]]
    return int(gate["a"]) if letter and letter != gate["p"] else -1


@inlined
def _build_star(
    x: Words, z: Words, row: int, gates: Gates, links: Links, tree: Integers, size: int, shallow: bool
) -> None:
    """Root the tree where most of the last ladder cancels or else where the next strings go on longest."""
    for position in range(size):
        parent = _open_parent(gates, links, tree, tree[ORDER, position])
        if parent >= 0:
            tree[CHILDREN, parent] += _LOOK_AHEAD
    best, most = 0, -1
    for position in range(size):
        wire, ahead = tree[ORDER, position], 1
        while ahead < _LOOK_AHEAD and row + ahead < len(x) and letter_of(x, z, row + ahead, wire):
            ahead += 1
        if tree[CHILDREN, wire] + ahead > most:
            best, most = position, tree[CHILDREN, wire] + ahead
    tree[ORDER, 0], tree[ORDER, best] = tree[ORDER, best], tree[ORDER, 0]
    half = 1  # In a binomial tree the upper half of the wires folds onto the lower half, over and over.
    for position in range(1, size):
        half += half * (position == 2 * half)
        tree[PARENT, tree[ORDER, position]] = tree[ORDER, position - half if shallow else 0]


@inner
def _central_wire(gates: Gates, links: Links, tree: Integers, size: int) -> int:
    """Choose a root on a graph: the middle wire, which halves the depth on a line, or one that cancels."""
    if size == 2 and _open_parent(gates, links, tree, tree[ORDER, 1]) == tree[ORDER, 0]:
        return int(tree[ORDER, 0])
    return int(tree[ORDER, size // 2])


@inner
def _root_in_middle(tree: Integers, size: int) -> None:
    """Move the root of a path from one end to the middle."""
    middle = size // 2
    for position in range(middle):
        tree[PARENT, tree[ORDER, position]] = tree[ORDER, position + 1]
    for position in range((middle + 1) // 2):
        other = middle - position
        tree[ORDER, position], tree[ORDER, other] = tree[ORDER, other], tree[ORDER, position]


@inlined
def _plan_rungs(
    x: Words, z: Words, row: int, gates: Gates, links: Links, tree: Integers, size: int, rungs: Gates, shallow: bool
) -> int:
    """List the rungs, the entanglers that gather the string onto the root, leaves first, and return their number."""
    root = tree[ORDER, 0]
    # In a deeper tree the last axes stay, since rungs further up may cancel once those below them have.
    if tree[PARENT, tree[ORDER, size - 1]] == root:
        tree[_AXIS, root] = 0
    for position in range(1, size):
        child = tree[ORDER, position]
        if _open_parent(gates, links, tree, child) == tree[PARENT, child]:
            tree[_AXIS, tree[PARENT, child]] = gates[tree[_TOP, child]]["p"]
    count = as_int(0)
    # A wire that the string only crosses takes a letter first. Doing that for all such wires in a round of its own
    # lets the rungs overlap in time, but fewer of them then cancel.
    for gathering in range(0 if shallow else 1, 2):
        for position in range(size - 1, 0, -1):
            child = tree[ORDER, position]
            parent, letter = tree[PARENT, child], tree[LETTER, child]
            if not tree[LETTER, parent]:
                tree[LETTER, parent] = letter
                count = put_entangler(rungs, count, parent, letter, child, next_letter(letter))
            if gathering:
                if not tree[_AXIS, parent] or tree[_AXIS, parent] == tree[LETTER, parent]:
                    tree[_AXIS, parent] = _lasting_axis(x, z, row, parent, tree[LETTER, parent])
                count = put_entangler(rungs, count, parent, tree[_AXIS, parent], child, letter)
    return count


@inner
def _lasting_axis(x: Words, z: Words, row: int, wire: int, own: int) -> int:
    """Choose a letter other than ``own`` that the next ladder with another letter on this wire can use too."""
    for later in range(row + 1, min(row + 1 + 2 * _LOOK_AHEAD, len(x))):
        coming = letter_of(x, z, later, wire)
        support = x[later, wire >> 6] | z[later, wire >> 6]
        if coming and coming != own and support & (support - ONE):
            return own ^ coming
    return next_letter(own)


@inlined
def _append_ladder(
    gates: Gates, links: Links, tree: Integers, used: int, rungs: Gates, count: int, angle: float, on_pair: bool
) -> int:
    """Append the rungs, the rotation and the rungs in reverse. A rotation ``on_pair`` replaces the top rung."""
    root, tops = tree[ORDER, 0], tree[_TOP]
    on_pair &= count > 0
    count -= on_pair
    for step in range(2 * count + 1):
        if step != count:
            rung = rungs[count - abs(step - count)]
            a, p, b, q = as_int(rung["a"]), as_int(rung["p"]), as_int(rung["b"]), as_int(rung["q"])
            used = append_entangler(gates, links, tops, used, a, p, b, q)
            continue
        first = used
        if on_pair:
            child = tree[ORDER, 1]
            used = put_pair_rotation(gates, used, root, tree[LETTER, root], child, tree[LETTER, child], angle)
        else:
            used = put_rotation(gates, used, root, tree[LETTER, root], angle)
        link_gates(gates, links, tops, first, used)
    return used
