"""The most promising moves of one step, in a heap with the worst on top.

A move is one two-qubit gate made from one state, packed into an integer. It is the entangler with letter p on wire a
and q on wire b; or, with q = 0, the pair rotation that does slot p; or, with p = q = 0 and a = b, no gate at all.
"""

from __future__ import annotations

from qflo_compile.base.jit import inner
from qflo_compile.compiler.passes.letters import Integers

VALUE, MOVE = range(2)
VACANT = 1 << 62


@inner
def pack_move(state: int, a: int, p: int, b: int, q: int) -> int:
    """Pack a move. With only its state, a move is that state's number."""
    return state | a << 16 | b << 32 | p << 48 | q << 56


@inner
def unpack_move(move: int) -> tuple[int, int, int, int, int]:
    """Return a move's state, a, p, b and q."""
    return move & 0xFFFF, move >> 16 & 0xFFFF, move >> 48 & 0xFF, move >> 32 & 0xFFFF, move >> 56


@inner
def replace_worst(shortlist: Integers, value: int, move: int) -> None:
    """List a move in place of the one on top, whose value must be higher."""
    at, child = 0, 1
    while child < len(shortlist):
        child += child + 1 < len(shortlist) and shortlist[child + 1, VALUE] > shortlist[child, VALUE]
        if shortlist[child, VALUE] <= value:
            break
        shortlist[at, VALUE], shortlist[at, MOVE] = shortlist[child, VALUE], shortlist[child, MOVE]
        at, child = child, 2 * child + 1
    shortlist[at, VALUE], shortlist[at, MOVE] = value, move
