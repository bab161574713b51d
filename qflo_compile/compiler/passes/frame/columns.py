"""Unsigned Pauli strings stored by wire, 64 strings (rows) to a word, so that an entangler is four XORs a word.

``columns[word, letter, wire]`` marks the rows that anticommute with ``letter`` on ``wire``. At ``SUPPORT``, in place
of the identity letter, it marks the rows that have any letter there.
"""

from __future__ import annotations

import numpy as np

from qflo_compile.base.intrinsics import keep_scalar
from qflo_compile.base.jit import inner
from qflo_compile.compiler.passes.letters import Words, bit, next_letter
from qflo_compile.problem.strings import X, Y, Z

SUPPORT = 0


@inner
def letter_at(columns: Words, wire: int, row: int) -> int:
    """Read a row's letter on a wire."""
    word, mask = row >> 6, bit(row)
    return X * int(columns[word, Z, wire] & mask != 0) + Z * int(columns[word, X, wire] & mask != 0)


@inner
def set_letter(columns: Words, wire: int, row: int, letter: int) -> None:
    """Write a row's letter on a wire."""
    word, mask = row >> 6, bit(row)
    has_x = columns[word, Z, wire] & ~mask | mask * np.uint64(letter & 1)
    has_z = columns[word, X, wire] & ~mask | mask * np.uint64(letter >> 1)
    columns[word, Z, wire], columns[word, X, wire] = has_x, has_z
    columns[word, Y, wire], columns[word, SUPPORT, wire] = has_x ^ has_z, has_x | has_z


@inner
def reducing_letters(on_a: int, on_b: int, choice: int) -> tuple[int, int]:
    """Return the letters of an entangler that helps to shrink a string with letters ``on_a`` and ``on_b``.

    Choices 0 and 1 clear b, and 2 and 3 clear a. If a has no letter, choices 0 to 5 give it one.
    """
    if not on_a:
        return 1 + (choice >> 1) & 3, (next_letter(on_b) ^ on_b * (choice & 1)) & 3
    if choice < 2:
        return (next_letter(on_a) ^ on_a * (choice & 1)) & 3, on_b & 3
    return on_a & 3, (next_letter(on_b) ^ on_b * (choice & 1)) & 3


@inner
def changed_rows(columns: Words, word: int, a: int, p: int, b: int, q: int) -> tuple[np.uint64, np.uint64]:
    """Mark the rows that an entangler gives or costs a letter on ``a``, and those on ``b``. No row is in both."""
    against_p, against_q = columns[word, p, a], columns[word, q, b]
    return against_q & ~against_p, against_p & ~against_q


@inner
def entangle(columns: Words, a: int, p: int, b: int, q: int) -> None:
    """Conjugate every row by an entangler: a row gains ``p`` on ``a`` if it anticommutes with ``q`` on ``b``."""
    after_p, after_q = next_letter(p), next_letter(q)
    for word in range(len(columns)):
        keep_scalar()
        on_a, on_b = columns[word, p, a], columns[word, q, b]
        next_a, next_b = columns[word, after_p, a] ^ on_b, columns[word, after_q, b] ^ on_a
        columns[word, after_p, a], columns[word, after_p ^ p, a] = next_a, next_a ^ on_a
        columns[word, after_q, b], columns[word, after_q ^ q, b] = next_b, next_b ^ on_b
        columns[word, SUPPORT, a], columns[word, SUPPORT, b] = next_a | on_a, next_b | on_b
