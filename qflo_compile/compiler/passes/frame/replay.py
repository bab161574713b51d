"""Turn the path that the search found, which knows no signs, into gates."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.jit import inlined, kernel
from qflo_compile.compiler.passes.circuit import GATE
from qflo_compile.compiler.passes.frame.lanes import LANES
from qflo_compile.compiler.passes.frame.shortlist import unpack_move
from qflo_compile.compiler.passes.frame.tableau import advance, is_negative, letter_in_frame
from qflo_compile.compiler.passes.frame.window import oldest
from qflo_compile.compiler.passes.gates import Gates, put_entangler, put_pair_rotation, put_rotation, quarter_turns
from qflo_compile.compiler.passes.letters import Integers, Words, as_int, bit, next_letter


@kernel
def replay(path: Integers, slots: Integers, x: Words, z: Words, angles: NDArray[np.float64], frame: Words) -> Gates:
    """Return the gates of a path, advancing ``frame`` along it."""
    # The rotation now in each slot, and the one that follows each rotation there.
    rows, following = np.zeros(LANES, np.int64), np.empty(len(angles), np.int64)
    room = 3 * len(path) + len(angles)
    for row in range(len(angles) - 1, -1, -1):
        following[row], rows[slots[row]] = rows[slots[row]], row
        room += len(frame) * (quarter_turns(angles[row]) == 2)
    gates, used = np.empty(room, GATE), as_int(0)
    for step in range(len(path)):
        _, a, p, b, q = unpack_move(path[step, 0])
        if q:
            used = put_entangler(gates, used, a, p, b, q)
            advance(frame, a, p, b, q)
        done = np.uint64(path[step, 1])
        while done:
            slot = oldest(rows, done)
            row, done = rows[slot], done ^ bit(slot)
            used = _put_in_frame(gates, used, frame, x, z, row, angles[row])
            rows[slot] = following[row]
    return gates[:used]


@inlined
def _put_in_frame(gates: Gates, used: int, frame: Words, x: Words, z: Words, row: int, angle: float) -> int:
    """Write a rotation that is a Pauli gate or else, in this frame, has one letter or two."""
    turns = quarter_turns(angle)
    a = p = b = q = 0
    for wire in range(len(frame)):
        letter = letter_in_frame(frame, wire, x, z, row)
        if letter and (turns == 0 or turns == 2):
            used = put_rotation(gates, used, wire, letter, angle)
        elif letter:
            a, p, b, q = wire, letter, a, p
    if not q:
        return put_rotation(gates, used, a, p, -angle if is_negative(frame, a, p) else angle) if p else used
    # The frame keeps the signs of single letters, and an entangler takes PQ to P with no sign of its own.
    advance(frame, a, next_letter(p), b, q)
    negative = is_negative(frame, a, p)
    advance(frame, a, next_letter(p), b, q)
    return put_pair_rotation(gates, used, a, p, b, q, -angle if negative else angle)
