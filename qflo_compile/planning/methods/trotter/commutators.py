"""The commutator bounds of Childs, Su, Tran, Wiebe and Zhu (PRX 11, 011020, Eqs. 120 and 121), on Pauli strings.

With groups H_g, of which H_1 acts first (and outermost in S₂), and R_g = Σ_{k>g} H_k, in the spectral norm:

    ‖S₁(t) − exp(−iHt)‖ ≤ t² Σ_g ‖[R_g, H_g]‖ / 2
    ‖S₂(t) − exp(−iHt)‖ ≤ |t|³ Σ_g (‖[R_g, [R_g, H_g]]‖ / 12 + ‖[H_g, [H_g, R_g]]‖ / 24)

Each commutator is expanded into Pauli strings, equal strings are added with their signs, and the norm is bounded by the
sum of absolute coefficients. The groups that a fixed amount of work does not reach are bounded term by term.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import lowest_bit, popcount
from qflo_compile.base.jit import inlined, kernel
from qflo_compile.planning.methods.trotter.grouping import Groups, Integers, Rows, packed_rows, rows_anticommute

Reals = NDArray[np.float64]

# Work is counted in tests of whether two words of 64 qubits anticommute. These limits are about 10 s and 1 s.
MAX_EXPANSION_WORK = 5_000_000_000
MAX_PAIR_WORK = 1_000_000_000
# Adding up a product takes far longer once the strings outgrow the processor's cache.
_CACHED_STRINGS, _CACHED_PRODUCT_WORK, _PRODUCT_WORK = 2**18, 12, 100
# In one commutator, at about 40 bytes each.
_MAX_STRINGS = 10_000_000
# Strings that cancel do so only to rounding.
_ROUNDING = 2.0**-48
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_EMPTY = -1


class _Terms(NamedTuple):
    rows: Rows
    values: Reals


@dataclass(frozen=True)
class ErrorConstant:
    """One step of a formula of order p errs by at most ``value``·(λ|t|)^(p+1), in the spectral norm.

    Attributes:
        expanded_groups: How many of the groups, from the first, had their commutators expanded in full.
    """

    value: float
    expanded_groups: int


def error_constant(groups: Groups, order: int, *, signed: bool = True) -> ErrorConstant:
    """Bound one step of the formula of order 1 or 2, with the groups in their own order.

    Without ``signed``, nothing cancels, and the bound holds for all coefficients that are no larger than these.

    >>> from qflo_compile.planning.methods.trotter.grouping import commuting_groups
    >>> from qflo_compile.problem.pauli_sum import PauliSum
    >>> round(error_constant(commuting_groups(PauliSum.from_pairs([("X", 0.6), ("Z", -0.4)])), 1).value, 12)
    0.24
    """
    terms, expansion = _normalised(groups), _Expansion(groups.strings.qubits, signed=signed)
    total = _ROUNDING
    if not _can_test_all_pairs(terms):
        return ErrorConstant(total + _termwise_constant(terms, order), 0)
    for group, (start, stop) in enumerate(zip(groups.starts[:-1], groups.starts[1:], strict=True)):
        own, rest = _between(terms, start, stop), _between(terms, stop, None)
        try:
            total += expansion.error_term(own, rest, order)
        except _OutOfWorkError:
            return ErrorConstant(total + _termwise_constant(_between(terms, start, None), order), group)
    return ErrorConstant(total, len(groups))


def any_order_constant(groups: Groups) -> float:
    """Return a constant for one step of the second-order formula that holds for every order of the groups."""
    return _ROUNDING + _termwise_constant(_normalised(groups), 2)


def anticommuting_sum(rows: Rows, left: Reals, right: Reals, kinds: Integers) -> float:
    """Bound Σ left_j·right_k over the ordered pairs of strings that anticommute and are of different kinds."""
    if not _can_test_all_pairs(_Terms(rows, right)):
        return float(left @ _clashing_weights(rows, right))
    total = float(left @ _anticommuting_weights(rows, right))
    owns = (kinds == kind for kind in np.unique(kinds))
    return total * (1 + _ROUNDING) - sum(
        float(left[own] @ _anticommuting_weights(rows[own], right[own])) for own in owns
    )


def _normalised(groups: Groups) -> _Terms:
    return _Terms(packed_rows(groups.strings), groups.coefficients / np.abs(groups.coefficients).sum())


def _between(terms: _Terms, start: int, stop: int | None) -> _Terms:
    return _Terms(terms.rows[start:stop], terms.values[start:stop])


def _can_test_all_pairs(terms: _Terms) -> bool:
    return len(terms.rows) * terms.rows.size // 4 <= MAX_PAIR_WORK


def _termwise_constant(terms: _Terms, order: int) -> float:
    """Bound the sums with no cancellation, from w_j: the weight of the terms that anticommute with term j.

    The first-order sum is at most Σ|h_j|·w_j / 2. A term anticommutes with P_j·P_k only if it does with one of them,
    so the second-order sum is at most Σ|h_j|·w_j² / 3. By ‖[A, B]‖ ≤ 2‖A‖‖B‖ it is also at most λ³/9.
    """
    sizes = np.abs(terms.values)
    if _can_test_all_pairs(terms):
        weights = _anticommuting_weights(terms.rows, sizes)
    else:
        weights = np.minimum(_clashing_weights(terms.rows, sizes), sizes.sum() - sizes)
    if order == 1:
        return float(sizes @ weights / 2)
    return float(min(sizes @ weights**2 / 3, sizes.sum() ** 3 / 9))


class _OutOfWorkError(Exception):
    """The next commutator would take too much time or memory."""


class _Expansion:
    """Expands commutators until its allowance of work is spent."""

    def __init__(self, qubits: int, *, signed: bool) -> None:
        self._all_strings, self._work, self._signed = 4**qubits, 0, signed

    def error_term(self, own: _Terms, rest: _Terms, order: int) -> float:
        """Return one group's part of the sum."""
        single = self._commutator(rest, own)
        if order == 1:
            return _one_norm(single) / 2
        return _one_norm(self._commutator(rest, single)) / 12 + _one_norm(self._commutator(own, single)) / 24

    def _commutator(self, left: _Terms, right: _Terms) -> _Terms:
        words = left.rows.shape[1] // 2
        self._work += 2 * words * len(left.values) * len(right.values)
        if self._work > MAX_EXPANSION_WORK:
            raise _OutOfWorkError
        products = _count_anticommuting(left.rows, right.rows)
        room = min(products, self._all_strings)
        self._work += words * products * (_CACHED_PRODUCT_WORK if room <= _CACHED_STRINGS else _PRODUCT_WORK)
        if self._work > MAX_EXPANSION_WORK or words * room > _MAX_STRINGS:
            raise _OutOfWorkError
        rows, values = _commutator(*left, *right, room, self._signed)
        return _Terms(rows[values != 0], values[values != 0])


def _one_norm(terms: _Terms) -> float:
    return float(np.abs(terms.values).sum())


@kernel
def _count_anticommuting(left: Rows, right: Rows) -> int:
    count = 0
    for first in range(len(left)):
        for second in range(len(right)):
            count += rows_anticommute(left, first, right, second)
    return count


@kernel
def _commutator(
    left: Rows, left_values: Reals, right: Rows, right_values: Reals, room: int, signed: bool
) -> tuple[Rows, Reals]:
    """Return [left, right]/i with equal strings added, knowing that there are at most ``room`` different ones."""
    rows, values = np.empty((room + 1, left.shape[1]), np.uint64), np.zeros(room)
    bits = 1
    while 1 << bits < 2 * room:
        bits += 1
    table = np.full(1 << bits, _EMPTY, np.int32)
    partners, distinct = np.empty(len(right), np.int64), 0
    for first in range(len(left)):
        for place in range(_list_anticommuting(left, first, right, partners)):
            second = partners[place]
            sign = _multiply(left, first, right, second, rows, distinct)
            row = _find_or_keep(rows, distinct, table, bits)
            product = 2 * sign * left_values[first] * right_values[second]
            values[row] += product if signed else abs(product)
            distinct += row == distinct
    return rows[:distinct], values[:distinct]


@inlined
def _list_anticommuting(left: Rows, first: int, right: Rows, partners: Integers) -> int:
    """Write out the rows that anticommute with one row, and count them. A branch here would be mispredicted."""
    count = 0
    for second in range(len(right)):
        partners[count] = second
        count += rows_anticommute(left, first, right, second)
    return count


@inlined
def _multiply(left: Rows, first: int, right: Rows, second: int, rows: Rows, row: int) -> int:
    """Write the product of two anticommuting strings into a row, and return the s of its phase s·i.

    A string is i^|x∧z|·X^x·Z^z, and each Z of the first that passes an X of the second adds a factor i².
    """
    words, turns = left.shape[1] // 2, 0
    for word in range(words):
        x1, z1, x2, z2 = left[first, word], left[first, words + word], right[second, word], right[second, words + word]
        rows[row, word], rows[row, words + word] = x1 ^ x2, z1 ^ z2
        turns += popcount(x1 & z1) + popcount(x2 & z2) + 2 * popcount(z1 & x2) - popcount((x1 ^ x2) & (z1 ^ z2))
    return 2 - (turns & 3)


@inlined
def _find_or_keep(rows: Rows, row: int, table: NDArray[np.int32], bits: int) -> int:
    """Return the earlier row that equals this one; if there is none, enter this one in the hash table."""
    mixed = np.uint64(0)
    for column in range(rows.shape[1]):
        mixed = (mixed ^ rows[row, column]) * _HASH_MULTIPLIER
        mixed ^= mixed >> np.uint64(32)
    slot = np.int64((mixed * _HASH_MULTIPLIER) >> np.uint64(64 - bits))
    while table[slot] != _EMPTY:
        differences = np.uint64(0)
        for column in range(rows.shape[1]):
            differences |= rows[table[slot], column] ^ rows[row, column]
        if not differences:
            return int(table[slot])
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = row
    return row


@kernel
def _anticommuting_weights(rows: Rows, sizes: Reals) -> Reals:
    weights = np.zeros(len(rows))
    for first in range(len(rows)):
        total = 0.0
        for second in range(first):
            anticommutes = rows_anticommute(rows, first, rows, second)
            total += anticommutes * sizes[second]
            weights[second] += anticommutes * sizes[first]
        weights[first] = total
    return weights


@kernel
def _clashing_weights(rows: Rows, sizes: Reals) -> Reals:
    """Bound each w_j in linear time: a term that anticommutes with it has another letter on one of its qubits."""
    by_letter = np.zeros((32 * rows.shape[1], 3))
    qubits, letters = np.empty(len(by_letter), np.int64), np.empty(len(by_letter), np.int64)
    for term in range(len(rows)):
        for place in range(_list_letters(rows, term, qubits, letters)):
            by_letter[qubits[place], letters[place]] += sizes[term]
    weights = np.zeros(len(rows))
    for term in range(len(rows)):
        for place in range(_list_letters(rows, term, qubits, letters)):
            qubit, letter = qubits[place], letters[place]
            weights[term] += by_letter[qubit, (letter + 1) % 3] + by_letter[qubit, (letter + 2) % 3]
    return weights


@inlined
def _list_letters(rows: Rows, term: int, qubits: Integers, letters: Integers) -> int:
    """Write out a string's qubits, and its letters as 0, 1 or 2, and count them."""
    words, count = rows.shape[1] // 2, 0
    for word in range(words):
        x, z = rows[term, word], rows[term, words + word]
        support = x | z
        while support:
            position = lowest_bit(support)
            mask = np.uint64(1) << np.uint64(position)
            qubits[count], letters[count] = 64 * word + position, int(x & mask != 0) + 2 * int(z & mask != 0) - 1
            support ^= mask
            count += 1
    return count
