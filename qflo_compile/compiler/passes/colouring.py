"""Colour sets of qubits so that sets of one colour are disjoint, and so can be worked on at the same time."""

from __future__ import annotations

import numpy as np

from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.passes.letters import Integers, as_int

_FREE = -1


def colour_bonds(starts: Integers, members: Integers, qubits: int) -> Integers:
    """Return a colour for each bond, where bond b acts on ``members[starts[b]:starts[b + 1]]``.

    The edges of a bipartite graph get as many colours as its largest degree, which is the fewest possible (König's
    theorem). A bond of one qubit takes up no time, and gets the colour 0.

    >>> colour_bonds(np.array([0, 2, 4, 6, 8]), np.array([0, 1, 3, 4, 1, 2, 2, 3]), 5).tolist()
    [0, 1, 1, 0]
    """
    meetings = np.add.reduceat(np.bincount(members)[members], starts[:-1]).max()
    holders, colours = np.full((qubits, meetings + 1), _FREE), np.zeros(len(starts) - 1, np.int64)
    _colour(starts, members, holders, colours, np.empty(len(colours), np.int64))
    return colours


@kernel
def _colour(starts: Integers, members: Integers, holders: Integers, colours: Integers, chain: Integers) -> None:
    """Fill in ``colours``. ``holders[qubit, colour]`` is the bond that has this colour on this qubit."""
    in_use = 0
    for bond in range(len(colours)):
        first, end = starts[bond], starts[bond + 1]
        if end - first == 1:
            continue
        colour = _lowest_free(holders, members, first, end)
        if colour == in_use and end - first == 2:
            wanted = _lowest_free(holders, members, first, first + 1)
            other = _lowest_free(holders, members, first + 1, end)
            if max(wanted, other) < in_use and _exchange(starts, members, holders, colours, chain, bond, wanted, other):
                colour = wanted
        colours[bond], in_use = colour, max(in_use, colour + 1)
        for place in range(first, end):
            holders[members[place], colour] = bond


@inner
def _lowest_free(holders: Integers, members: Integers, first: int, end: int) -> int:
    colour, place = as_int(0), first
    while place < end:
        colour, place = (colour, place + 1) if holders[members[place], colour] == _FREE else (colour + 1, first)
    return colour


@inner
def _exchange(
    starts: Integers,
    members: Integers,
    holders: Integers,
    colours: Integers,
    chain: Integers,
    bond: int,
    wanted: int,
    other: int,
) -> bool:
    """Free ``wanted`` on an edge's second qubit, by exchanging two colours along the path where they alternate.

    Return False, and change nothing, if that path leads to the edge's first qubit or holds a larger bond.
    """
    qubit, colour, length = members[starts[bond] + 1], wanted, 0
    while holders[qubit, colour] != _FREE:
        chain[length] = link = holders[qubit, colour]
        qubit = members[starts[link]] + members[starts[link] + 1] - qubit
        if starts[link + 1] - starts[link] > 2 or qubit == members[starts[bond]]:
            return False
        colour, length = wanted + other - colour, length + 1
    for step in range(2 * length):  # Take the path's colours away, and then give it the new ones.
        link = chain[step % length]
        if step >= length:
            colours[link] = wanted + other - colours[link]
        for place in range(starts[link], starts[link + 1]):
            holders[members[place], colours[link]] = link if step >= length else _FREE
    return True
