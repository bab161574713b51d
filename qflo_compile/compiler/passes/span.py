"""Test whether a string commutes with a long list, using a basis of its span, which has at most 2n members.

The basis is in echelon form and, of two strings that could stand in one place, keeps the later. So its members
stamped at or after a position span exactly the strings added from that position on.
"""

from __future__ import annotations

import numpy as np

from qflo_compile.base.intrinsics import keep_scalar, lowest_bit, popcount
from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.passes.letters import ZERO, Integers, Words

# Each row of the first array is a member: its X words, its Z words and its stamp. Row 0 is working space. The second
# array gives, for each bit, the row whose lowest bit it is (or 0), and in its last entry the number of members.
Span = tuple[Words, Integers]


@kernel
def empty_span(words: int, strings: int) -> Span:
    """Make room for the span of up to so many strings of so many words."""
    return np.empty((min(strings, 128 * words) + 1, 2 * words + 1), np.uint64), np.zeros(128 * words + 1, np.int64)


@inner
def add_to_span(span: Span, x: Words, z: Words, row: int, stamp: int) -> None:
    """Add string ``row``, with a stamp no lower than any before."""
    basis, members = span
    words = x.shape[1]
    for word in range(words):
        keep_scalar()
        basis[0, word], basis[0, words + word] = x[row, word], z[row, word]
    basis[0, 2 * words] = stamp
    for word in range(2 * words):
        while basis[0, word]:
            pivot = 64 * word + lowest_bit(basis[0, word])
            is_new = not members[pivot]
            if is_new:
                members[pivot] = members[-1] = members[-1] + 1
            member = members[pivot]
            if is_new or basis[member, 2 * words] < basis[0, 2 * words]:
                for column in range(2 * words + 1):
                    keep_scalar()
                    basis[member, column], basis[0, column] = basis[0, column], basis[member, column]
            if is_new:
                return
            for column in range(word, 2 * words):
                keep_scalar()
                basis[0, column] ^= basis[member, column]


@inner
def commutes_with_span(span: Span, x: Words, z: Words, row: int, since: int) -> bool:
    """Return whether string ``row`` commutes with every string whose stamp is ``since`` or later."""
    basis, members = span
    words = x.shape[1]
    for member in range(1, members[-1] + 1):
        clashes = ZERO
        for word in range(words):
            keep_scalar()
            clashes ^= (x[row, word] & basis[member, words + word]) ^ (z[row, word] & basis[member, word])
        if popcount(clashes) & 1 and basis[member, 2 * words] >= np.uint64(since):
            return False
    return True
