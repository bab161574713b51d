"""Reorder commuting rotations so that neighbours in space become neighbours in the list.

On many qubits the next 64 rotations of a lattice model hardly touch one another, and show the search nothing of what
comes next on the same wires. So each band of the list is swept from one end of the qubits to the other, and back.
"""

from __future__ import annotations

import numpy as np

from qflo_compile.base.intrinsics import lowest_bit
from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.passes.letters import ONE, Integers, Words, letter_of, next_letter
from qflo_compile.problem.rotations import Rotations


def sweep_order(rotations: Rotations, band: int) -> Rotations:
    """Sort each ``band`` rotations by how far along the qubits they, and those that they must follow, reach.

    >>> rotations = Rotations.from_pairs([("IIXX", 0.1), ("XXII", 0.2), ("IIZI", 0.3), ("ZIII", 0.4)])
    >>> [label for label, _ in sweep_order(rotations, 4).pairs()]
    ['XXII', 'ZIII', 'IIXX', 'IIZI']
    """
    strings = rotations.strings
    rows = _sweep(strings.x, strings.z, strings.qubits, band)
    return Rotations(strings.take(rows), rotations.angles.take(rows))


@kernel
def _sweep(x: Words, z: Words, qubits: int, band: int) -> Integers:
    rows, reaches, wires = np.empty(len(x), np.int64), np.empty(len(x), np.int64), np.empty(qubits, np.int64)
    for first in range(0, len(x), band):
        end = min(first + band, len(x))
        # The furthest reach so far of a rotation with each letter on each wire; and a counting sort's tallies.
        furthest, starts = np.zeros((qubits, 4), np.int64), np.zeros(qubits + 1, np.int64)
        for row in range(first, end):
            reaches[row] = _reach(x, z, row, first // band & 1, furthest, wires)
            starts[reaches[row] + 1] += 1
        for reach in range(qubits):
            starts[reach + 1] += starts[reach]
        for row in range(first, end):
            rows[first + starts[reaches[row]]] = row
            starts[reaches[row]] += 1
    return rows


@inner
def _reach(x: Words, z: Words, row: int, backwards: int, furthest: Integers, wires: Integers) -> int:
    """Return the furthest qubit that a rotation, or any earlier one that it may not overtake, acts on."""
    reach = weight = 0
    for word in range(x.shape[1]):
        support = x[row, word] | z[row, word]
        while support:
            wires[weight] = wire = 64 * word + lowest_bit(support)
            letter = letter_of(x, z, row, wire)
            blocked = max(furthest[wire, next_letter(letter)], furthest[wire, next_letter(letter) ^ letter])
            reach = max(reach, max(blocked, len(wires) - 1 - wire if backwards else wire))
            support, weight = support & (support - ONE), weight + 1
    for wire in wires[:weight]:
        letter = letter_of(x, z, row, wire)
        furthest[wire, letter] = max(furthest[wire, letter], reach)
    return reach
