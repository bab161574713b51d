"""Does a string commute with all of a long list? Ask a basis of the list's span, which has at most 2n members.

The basis is in echelon form and, of two strings that could stand in one place, keeps the later. So its members
stamped after a position span exactly the strings added after that position.
"""

from __future__ import annotations

import numpy as np

from qflo_compile.jit import inner, keep_scalar, lowest_bit, popcount
from qflo_compile.passes.letters import ZERO, Words

# A basis for n qubits in w words is a zeroed (2n + 1, 2w + 1) array. Row p holds the X words, the Z words and the
# stamp of the member whose lowest bit is p; stamp 0 marks a vacant row. The last row is working space.


@inner
def add_to_span(basis: Words, x: Words, z: Words, row: int, stamp: int) -> None:
    """Add string ``row``, with a positive stamp no lower than any before."""
    words, spare = x.shape[1], len(basis) - 1
    for word in range(words):
        keep_scalar()
        basis[spare, word], basis[spare, words + word] = x[row, word], z[row, word]
    basis[spare, 2 * words] = stamp
    for word in range(2 * words):
        offset = 64 * word if word < words else spare // 2 + 64 * (word - words)
        while basis[spare, word]:
            pivot = offset + lowest_bit(basis[spare, word])
            if basis[pivot, 2 * words] < basis[spare, 2 * words]:
                for k in range(2 * words + 1):
                    keep_scalar()
                    basis[pivot, k], basis[spare, k] = basis[spare, k], basis[pivot, k]
                if not basis[spare, 2 * words]:
                    return
            for k in range(word, 2 * words):
                keep_scalar()
                basis[spare, k] ^= basis[pivot, k]


@inner
def commutes_with_span(basis: Words, x: Words, z: Words, row: int, after: int) -> bool:
    """Tell whether string ``row`` commutes with every string whose stamp is above ``after``."""
    words = x.shape[1]
    for member in range(len(basis) - 1):
        if basis[member, 2 * words] > np.uint64(after):
            clashes = ZERO
            for word in range(words):
                keep_scalar()
                clashes ^= (x[row, word] & basis[member, words + word]) ^ (z[row, word] & basis[member, word])
            if popcount(clashes) & 1:
                return False
    return True
