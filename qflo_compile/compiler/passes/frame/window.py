"""The next 64 rotations, as each state of the search sees them through its own frame.

A rotation takes a slot, the same in all states: one bit of a mask, one lane of a row. It is in the *front layer* when
it commutes with every earlier rotation still pending, and is done as soon as it is there with weight one. Its slot is
filled again once every state has done it, so the work per gate does not depend on the number of rotations.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import lowest_bit, popcount
from qflo_compile.base.jit import inner
from qflo_compile.compiler.passes.frame.columns import SUPPORT
from qflo_compile.compiler.passes.frame.lanes import LANES, at_most, count_members
from qflo_compile.compiler.passes.gates import quarter_turns
from qflo_compile.compiler.passes.letters import ONE, ZERO, Integers, Words, as_int, bit
from qflo_compile.problem.strings import X, Y, Z

# The rows of a state's lanes. WEIGHT is one more than the entanglers that would bring a rotation to one wire: with
# all pairs coupled, its number of letters. PREDECESSORS counts the pending rotations that must come before it, and
# is 64 in a slot that is done. RISE and FALL are what one more and one less weight would change in the state's value.
WEIGHT, PREDECESSORS, RISE, FALL, LANE_ROWS = range(5)
# A state's masks: slots not yet done, and slots whose Steiner tree may no longer be a short one. Beside them stands a
# count, of the letters that the frame's rows have gained.
PENDING, STALE, GAINED, STATE_MASKS = range(4)
# The window's masks: Pauli gates, which need no entangler; rotations that one two-qubit gate can do at weight two;
# measured strings, which guide the search and are never done; and slots whose trees are worth growing afresh, which is
# all of them on a graph with cycles and none otherwise.
PAULI, ON_PAIR, MEASURED, REGROWN, WINDOW_MASKS = range(5)


class States(NamedTuple):
    """The states of the search, along the first axis of each array.

    Attributes:
        columns: Word 0 holds the window's rotations. The later words hold each qubit's X and Z: the frame itself.
        lanes: Rows of one number per slot.
        masks: Sets of slots.
        depths: The two-qubit depth of each wire.
        trees: On a coupling graph, the slots whose tree joins a wire to each of its neighbours.
    """

    columns: Words
    lanes: NDArray[np.int16]
    masks: Words
    depths: Integers
    trees: Words


class Window(NamedTuple):
    """What all states share.

    Attributes:
        rows: The position in the trajectory of each slot's rotation.
        ancestors: For each slot, the slots that must be done before it.
        strings: For each slot its rotation's string, as the set of the frame's rows that multiply to it.
        masks: Sets of slots.
    """

    rows: Integers
    ancestors: Words
    strings: Words
    masks: Words


@inner
def start_frame(columns: Words) -> None:
    """Write the identity frame into zeroed columns. Qubit q's X is row 64 + 2q and its Z the next row."""
    for wire in range(columns.shape[2]):
        word, has_x, has_z = 1 + (wire >> 5), bit(2 * wire), bit(2 * wire + 1)
        columns[word, Z, wire], columns[word, X, wire] = has_x, has_z
        columns[word, Y, wire] = columns[word, SUPPORT, wire] = has_x | has_z


@inner
def admit(
    window: Window, slot: int, x: Words, z: Words, angles: NDArray[np.float64], row: int, pair_rotations: bool
) -> None:
    """Put rotation ``row`` in a slot. Rows past the last angle are measured strings."""
    mask, turns = bit(slot), quarter_turns(angles[row]) if row < len(angles) else -1
    window.rows[slot] = row
    for word in range(window.strings.shape[1]):
        shift = np.uint64(32 * (word & 1))
        window.strings[slot, word] = _spread(x[row, word >> 1] >> shift) | _spread(z[row, word >> 1] >> shift) << ONE
    window.masks[PAULI] = window.masks[PAULI] & ~mask | (mask if turns == 0 or turns == 2 else ZERO)
    window.masks[ON_PAIR] = window.masks[ON_PAIR] & ~mask | (mask if pair_rotations or turns > 0 else ZERO)
    window.masks[MEASURED] |= mask if row >= len(angles) else ZERO


@inner
def _spread(bits: np.uint64) -> np.uint64:
    """Move each of the low 32 bits from position k to position 2k."""
    bits &= np.uint64(0xFFFFFFFF)
    bits = (bits | bits << np.uint64(16)) & np.uint64(0x0000FFFF0000FFFF)
    bits = (bits | bits << np.uint64(8)) & np.uint64(0x00FF00FF00FF00FF)
    bits = (bits | bits << np.uint64(4)) & np.uint64(0x0F0F0F0F0F0F0F0F)
    bits = (bits | bits << np.uint64(2)) & np.uint64(0x3333333333333333)
    return (bits | bits << ONE) & np.uint64(0x5555555555555555)


@inner
def write_slot(columns: Words, slot: int, string: Words) -> int:
    """Carry a string through a state's frame into a slot, and return its number of letters there."""
    mask, shift, wires, weight = bit(slot), np.uint64(slot), columns.shape[2], ZERO
    for letter in (X, Z):
        column = columns[0, letter]
        for wire in range(wires):
            column[wire] &= ~mask
        for word in range(len(string)):
            rows, frame = string[word], columns[1 + word, letter]
            for wire in range(wires if rows else 0):
                column[wire] ^= (np.uint64(popcount(frame[wire] & rows)) & ONE) << shift
    for wire in range(wires):
        has_z, has_x = columns[0, X, wire], columns[0, Z, wire]
        columns[0, Y, wire], columns[0, SUPPORT, wire] = has_x ^ has_z, has_x | has_z
        weight += (has_x | has_z) >> shift & ONE
    return as_int(weight)


@inner
def find_ancestors(ancestors: Words, columns: Words, slot: int, earlier: np.uint64) -> None:
    """Note which ``earlier`` slots must come before a new one. Any state's columns will do: frames keep commutation."""
    shift, clashing = np.uint64(slot), ZERO
    for wire in range(columns.shape[2]):
        has_z, has_x = columns[0, X, wire], columns[0, Z, wire]
        clashing ^= (has_z * (has_x >> shift & ONE)) ^ (has_x * (has_z >> shift & ONE))
    found = clashing = clashing & earlier
    for other in range(LANES):
        ancestors[other] &= ~bit(slot)
        found |= ancestors[other] if clashing & bit(other) else ZERO
    ancestors[slot] = found & earlier


@inner
def retire_finished(
    lanes: NDArray[np.int16], pending: np.uint64, ancestors: Words, pauli: np.uint64, kept: np.uint64
) -> np.uint64:
    """Do every rotation that needs no further entangler, but those ``kept``, and return the slots left pending."""
    costless = (at_most(lanes[WEIGHT], 1) | pauli) & ~kept
    predecessors = lanes[PREDECESSORS]
    while True:
        count_members(predecessors, ancestors, pending)
        done = at_most(predecessors, 0) & costless
        if not done:
            return pending
        pending ^= done


@inner
def oldest(rows: Integers, slots: np.uint64) -> int:
    """Return the slot, of a set, whose rotation comes first."""
    best = lowest_bit(slots)
    while slots:
        slot = lowest_bit(slots)
        slots &= slots - ONE
        best = slot if rows[slot] < rows[best] else best
    return int(best)
