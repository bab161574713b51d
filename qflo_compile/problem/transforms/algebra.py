"""Products of Pauli strings, and merging of equal ones, over whole arrays of packed words."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]
Indices = NDArray[np.int64]
Reals = NDArray[np.float64]

_MIXER = np.uint64(0x9E3779B97F4A7C15)


def overlap(first: Words, second: Words) -> Indices:
    """Count the bits that are set in both, row by row."""
    return np.asarray(np.bitwise_count(first & second).sum(axis=-1, dtype=np.int64))


def product_phase(x: Words, z: Words, other_x: Words, other_z: Words) -> Indices:
    """Return k, from 0 to 3, in P·Q = i^k·R, for strings P, Q and R. It is odd where P and Q anticommute."""
    ys = overlap(x, z) + overlap(other_x, other_z) - overlap(x ^ other_x, z ^ other_z)
    return (ys + 2 * overlap(z, other_x)) % 4


def distinct_rows(*tables: Words) -> tuple[Indices, Indices]:
    """Return one row of each kind, and the kind of each row, where equal rows of the joined tables are of one kind.

    Rows are sorted by a hash, which is many times faster than by their words. Unequal rows never share a kind.
    """
    columns: Iterable[Words] = [column for table in tables for column in table.T]
    keys = np.zeros(len(tables[0]), np.uint64)
    for column in columns:
        for mixed in (column, np.uint64(1)):
            keys = (keys ^ mixed) * _MIXER
            keys ^= keys >> np.uint64(32)
    order = np.argsort(keys)
    is_new = np.arange(len(keys)) == 0
    for table in tables:
        ordered = table[order]
        is_new[1:] |= (ordered[1:] != ordered[:-1]).any(axis=1)
    kinds = np.empty(len(keys), np.int64)
    kinds[order] = np.cumsum(is_new) - 1
    return order[is_new], kinds


def nonzero_bits(words: Words) -> tuple[Indices, Indices]:
    """Return the row and the position of every set bit."""
    rows, places = np.nonzero(words)
    left = words[rows, places]
    found = [(rows[:0], places[:0])]
    while len(left):
        below = left - np.uint64(1)
        found.append((rows, 64 * places + np.bitwise_count(~left & below)))
        left = left & below
        rows, places, left = rows[left != 0], places[left != 0], left[left != 0]
    return np.concatenate([rows for rows, _ in found]), np.concatenate([bits for _, bits in found])
