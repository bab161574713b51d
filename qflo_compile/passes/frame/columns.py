"""Unsigned Pauli strings stored by wire, 64 strings (rows) to a word, so that an entangler is four XORs a word.

``columns[word, letter, wire]`` marks the rows that anticommute with ``letter`` on ``wire``. At ``SUPPORT``, in place
of the identity letter, it marks the rows that have any letter there.
"""

from __future__ import annotations

import numpy as np

from qflo_compile.jit import inner
from qflo_compile.passes.letters import Words, bit, next_letter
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
def entangle(columns: Words, a: int, p: int, b: int, q: int) -> None:
    """Conjugate every row by an entangler: a row gains ``p`` on ``a`` if it anticommutes with ``q`` on ``b``."""
    after_p, after_q = next_letter(p), next_letter(q)
    for word in range(len(columns)):
        on_a, on_b = columns[word, p, a], columns[word, q, b]
        next_a, next_b = columns[word, after_p, a] ^ on_b, columns[word, after_q, b] ^ on_a
        columns[word, after_p, a], columns[word, after_p ^ p, a] = next_a, next_a ^ on_a
        columns[word, after_q, b], columns[word, after_q ^ q, b] = next_b, next_b ^ on_b
        columns[word, SUPPORT, a], columns[word, SUPPORT, b] = next_a | on_a, next_b | on_b
