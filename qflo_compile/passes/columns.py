"""Unsigned Pauli strings stored by wire, 64 strings (rows) to a word, so that an entangler is four XORs a word.

``columns[wire, letter, word]`` marks the rows that anticommute with ``letter`` on ``wire``. At ``SUPPORT``, in place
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
    return X * int(columns[wire, Z, word] & mask != 0) + Z * int(columns[wire, X, word] & mask != 0)


@inner
def set_letter(columns: Words, wire: int, row: int, letter: int) -> None:
    """Write a row's letter on a wire."""
    word, mask = row >> 6, bit(row)
    has_x = columns[wire, Z, word] & ~mask | mask * np.uint64(letter & 1)
    has_z = columns[wire, X, word] & ~mask | mask * np.uint64(letter >> 1)
    columns[wire, Z, word], columns[wire, X, word] = has_x, has_z
    columns[wire, Y, word], columns[wire, SUPPORT, word] = has_x ^ has_z, has_x | has_z


@inner
def entangle(columns: Words, a: int, p: int, b: int, q: int) -> None:
    """Conjugate every row by an entangler: a row gains ``p`` on ``a`` if it anticommutes with ``q`` on ``b``."""
    after_p, after_q = next_letter(p), next_letter(q)
    for word in range(columns.shape[2]):
        on_a, on_b = columns[a, p, word], columns[b, q, word]
        next_a, next_b = columns[a, after_p, word] ^ on_b, columns[b, after_q, word] ^ on_a
        columns[a, after_p, word], columns[a, after_p ^ p, word] = next_a, next_a ^ on_a
        columns[b, after_q, word], columns[b, after_q ^ q, word] = next_b, next_b ^ on_b
        columns[a, SUPPORT, word], columns[b, SUPPORT, word] = next_a | on_a, next_b | on_b
