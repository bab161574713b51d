"""The order in which product formulas apply a Hamiltonian's terms: in groups that commute.

Terms that belong together form a block, which no group splits: the terms of one bond in a two-local Hamiltonian, and
otherwise the terms that flip the same qubits, as those of one fermionic excitation do. Whole blocks compile to fewer
gates, and their commutators cancel in part. Each block then joins the first group that it commutes with.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import lowest_bit, popcount
from qflo_compile.base.jit import inlined, kernel
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.strings import PauliStrings

Rows = NDArray[np.uint64]
"""Pauli strings, one to a row: the words of the X bits, then those of the Z bits."""

Integers = NDArray[np.int64]

# The most trials of a block against a group. Beyond it, a block tries only the newest groups.
MAX_TRIALS = 40_000_000

# A lattice is a Hamiltonian on more qubits than the first number, with at most the second of terms on any one.
_LATTICE_QUBITS, _LATTICE_DEGREE = 256, 200

_NONE = -1


@dataclass(frozen=True, eq=False)
class Groups:
    """A Hamiltonian's terms in the order that is run. Group g is the terms ``starts[g]:starts[g + 1]``.

    Attributes:
        order: Each term's position in the Hamiltonian.
    """

    strings: PauliStrings
    coefficients: NDArray[np.float64]
    starts: Integers
    order: Integers

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def one_norms(self) -> NDArray[np.float64]:
        """Each group's sum of absolute coefficients."""
        return np.add.reduceat(np.abs(self.coefficients), self.starts[:-1])

    def only(self, is_kept: NDArray[np.bool_]) -> Groups:
        """Keep the marked terms in their order, and the groups that have any."""
        kept = np.flatnonzero(is_kept)
        starts = np.unique(kept.searchsorted(self.starts))
        return Groups(self.strings.take(kept), self.coefficients[kept], starts, self.order[kept])

    def terms(self, groups: Integers) -> Integers:
        """List the terms of these groups, one group after another."""
        sizes = self.starts[groups + 1] - self.starts[groups]
        return np.repeat(self.starts[groups] - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())


def commuting_groups(hamiltonian: PauliSum) -> Groups:
    """Sort the terms into commuting groups, the heaviest group first.

    >>> groups = commuting_groups(PauliSum.from_pairs([("XXI", 1), ("ZZI", 1), ("IXX", 0.5), ("IZZ", 0.5)]))
    >>> groups.strings.labels(), groups.starts.tolist()
    (['ZZI', 'XXI', 'IZZ', 'IXX'], [0, 2, 4])
    """
    if not len(hamiltonian):
        return Groups(hamiltonian.strings, hamiltonian.coefficients, np.zeros(1, np.int64), np.zeros(0, np.int64))
    order, block_starts = _blocks(hamiltonian)
    group = np.repeat(_groups_of_blocks(hamiltonian.strings.take(order), block_starts), np.diff(block_starts))
    # The second-order bound weighs commutators that hold the outer group twice half as much, so the heaviest leads.
    heaviest_first = np.argsort(-np.bincount(group, np.abs(hamiltonian.coefficients[order])), kind="stable")
    rank = np.argsort(heaviest_first)[group]
    order = order[np.argsort(rank, kind="stable")]
    starts = np.concatenate([[0], np.cumsum(np.bincount(rank))])
    return Groups(hamiltonian.strings.take(order), hamiltonian.coefficients[order], starts, order)


def packed_rows(strings: PauliStrings) -> Rows:
    """Put each string's X and Z words side by side."""
    return np.hstack([strings.x, strings.z])


@inlined
def rows_anticommute(left: Rows, first: int, right: Rows, second: int) -> bool:
    """Tell whether a row of ``left`` anticommutes with a row of ``right``."""
    words, clashes = left.shape[1] // 2, np.uint64(0)
    for word in range(words):
        clashes ^= (left[first, word] & right[second, words + word]) ^ (left[first, words + word] & right[second, word])
    return bool(popcount(clashes) & 1)


def _blocks(hamiltonian: PauliSum) -> tuple[Integers, Integers]:
    """Return the terms block by block, in the order in which blocks choose a group, and where each block starts."""
    strings = hamiltonian.strings
    weights = strings.weights()
    is_two_local = weights.max() <= 2
    if is_two_local:
        # Bonds go along the lattice, which splits a chain into even and odd; fields follow.
        keys = np.column_stack([strings.x | strings.z, (2 - weights).astype(np.uint64)])
    else:
        # Strings with the same X bits commute when their counts of Y have the same parity.
        keys = np.column_stack([strings.x, np.bitwise_count(strings.x & strings.z).sum(axis=1, dtype=np.uint64) % 2])
    order = np.lexsort(keys.T)
    is_start = np.append(True, (keys[order[1:]] != keys[order[:-1]]).any(axis=1))
    if is_two_local:
        _split_clashes(packed_rows(strings)[order], is_start)
        return order, np.append(np.flatnonzero(is_start), len(order))
    block = np.cumsum(is_start) - 1
    rank = np.argsort(np.argsort(-np.bincount(block, np.abs(hamiltonian.coefficients[order])), kind="stable"))[block]
    return order[np.argsort(rank, kind="stable")], np.concatenate([[0], np.cumsum(np.bincount(rank))])


def _groups_of_blocks(strings: PauliStrings, block_starts: Integers) -> Integers:
    """Put each block in the first group that it commutes with. On a lattice this colours the bonds."""
    if strings.qubits > _LATTICE_QUBITS:
        terms, qubits = strings.support()
        if np.bincount(qubits).max() <= _LATTICE_DEGREE:
            from scipy.sparse import csr_array

            touches = csr_array((np.ones(len(terms)), (terms, qubits)))
            near = touches @ touches.T
            starts, neighbours = near.indptr.astype(np.int64), near.indices.astype(np.int64)
            return _first_fit_nearby(packed_rows(strings), block_starts, starts, neighbours)
    return _first_fit(packed_rows(strings), block_starts, max(1, MAX_TRIALS // len(block_starts)))


@kernel
def _first_fit_nearby(rows: Rows, block_starts: Integers, starts: Integers, neighbours: Integers) -> Integers:
    """Return each block's group in linear time, given the terms that share a qubit with each term."""
    blocks = len(block_starts) - 1
    chosen, group_of, barred_for = np.zeros(blocks, np.int64), np.zeros(len(rows), np.int64), np.full(blocks + 1, _NONE)
    for block in range(blocks):
        for term in range(block_starts[block], block_starts[block + 1]):
            for other in neighbours[starts[term] : starts[term + 1]]:
                if other < block_starts[block] and rows_anticommute(rows, term, rows, other):
                    barred_for[group_of[other]] = block
        while barred_for[chosen[block]] == block:
            chosen[block] += 1
        for term in range(block_starts[block], block_starts[block + 1]):
            group_of[term] = chosen[block]
    return chosen


@kernel
def _split_clashes(rows: Rows, is_start: NDArray[np.bool_]) -> None:
    """Start a new block at each term that anticommutes with an earlier one of its block."""
    start = 0
    for term in range(len(rows)):
        if not is_start[term]:
            for earlier in range(start, term):
                is_start[term] |= rows_anticommute(rows, term, rows, earlier)
        if is_start[term]:
            start = term


@kernel
def _first_fit(rows: Rows, block_starts: Integers, window: int) -> Integers:
    """Return each block's group, overwriting ``rows``.

    A group is held as a linked list of independent generators, of which there are never more than qubits.
    """
    blocks = len(block_starts) - 1
    chosen, first_generator = np.empty(blocks, np.int64), np.full(blocks, _NONE)
    next_generator = np.full(len(rows), _NONE)
    groups = 0
    for block in range(blocks):
        start, stop = block_starts[block], block_starts[block + 1]
        group = max(0, groups - window)
        while group < groups and _clashes(rows, start, stop, first_generator[group], next_generator):
            group += 1
        chosen[block] = group
        if group == groups:
            first_generator[group] = start
            groups += 1
        for term in range(start, stop):
            if term != first_generator[group]:
                _add_if_independent(rows, term, first_generator[group], next_generator)
    return chosen


@inlined
def _clashes(rows: Rows, start: int, stop: int, generator: int, next_generator: Integers) -> bool:
    while generator != _NONE:
        for term in range(start, stop):
            if rows_anticommute(rows, term, rows, generator):
                return True
        generator = next_generator[generator]
    return False


@inlined
def _add_if_independent(rows: Rows, term: int, generator: int, next_generator: Integers) -> None:
    """Clear each generator's lowest bit from the term, and append whatever is left."""
    last = generator
    while generator != _NONE:
        word = _first_set_word(rows, generator)
        if (rows[term, word] >> np.uint64(lowest_bit(rows[generator, word]))) & np.uint64(1):
            for column in range(word, rows.shape[1]):
                rows[term, column] ^= rows[generator, column]
        last, generator = generator, next_generator[generator]
    if _first_set_word(rows, term) != _NONE:
        next_generator[last] = term


@inlined
def _first_set_word(rows: Rows, row: int) -> int:
    for word in range(rows.shape[1]):
        if rows[row, word]:
            return word
    return _NONE
