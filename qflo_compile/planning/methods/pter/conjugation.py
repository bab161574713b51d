"""The generator of one Trotter step's error, as a sum of Pauli strings whose coefficients are polynomials in time.

For a step S(u) = R_m ⋯ R_1 with R_k = exp(−i·θ_k(u)·P_k), write the exact evolution as S·V. Then i·V′ = G·V, and G
comes from one pass: start with O = H(u), and for k = m down to 1 set O ← R_k†·O·R_k − θ_k′·P_k. All that follows any
cut is unitary, so whatever is cut off adds only its own integral over u in [0, 1] to the error.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import popcount
from qflo_compile.base.jit import inlined, inner, kernel

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Rows = NDArray[np.uint64]
"""Pauli strings, one to a row: the words of the X bits, then those of the Z bits."""

POWERS = 13
"""Polynomials keep the powers u⁰ to u¹²."""

# Looking at a string costs about this share of rotating one.
_LOOK = 0.02
_EMPTY = -1
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_MEANS = 1 / np.arange(1, POWERS + 1)


@kernel
def conjugate(
    strings: Rows,
    rates: Array,
    offsets: Array,
    terms: Indices,
    shares: Array,
    cutoff: float,
    capacity: int,
    most_work: float,
) -> tuple[Rows, Array, float, float, float]:
    """Expand G, where term j has the polynomial ``rates[j]`` and θ_k is shares[k]·(offsets[j] + ∫ rates[j] du).

    A new string whose integral is below ``cutoff`` is dropped.

    Returns:
        The strings and their polynomials; the errors from dropped strings and from dropped powers; and the work, in
        rotated strings. The work is infinite if it would exceed ``most_work``, or the strings their ``capacity``.
    """
    count, words = len(strings), strings.shape[1] // 2
    rows, polynomials = np.empty((capacity + 1, 2 * words), np.uint64), np.empty((capacity + 1, POWERS))
    for term in range(count):
        for column in range(2 * words):
            rows[term, column] = strings[term, column]
        for power in range(POWERS):
            polynomials[term, power] = rates[term, power]
    table = _table(rows, count)
    trig, rotated = np.empty((4, POWERS)), np.empty((2, POWERS))
    dropped = truncated = work = 0.0
    for place in range(len(terms) - 1, -1, -1):
        term, share, known = terms[place], shares[place], count
        _trigonometry(rates, term, 2 * share, offsets[term], trig)
        first, last = _occupied_words(strings, term)
        work += _LOOK * known
        for row in range(known):
            if not _anticommutes(rows, row, strings, term, first, last):
                continue
            if count >= capacity or work > most_work:
                return rows[:0], polynomials[:0], dropped, truncated, math.inf
            if 2 * count >= len(table):
                table = _table(rows, count)
            sign = _product(strings, term, rows, row, count)
            slot = _slot(table, rows, count)
            partner = table[slot]
            if partner != _EMPTY and partner < row:
                continue
            work += 1 + _LOOK * words
            for power in range(POWERS):
                rotated[0, power] = rotated[1, power] = 0.0
            truncated += _add_rotated(polynomials, row, trig, sign, rotated, 0)
            if partner != _EMPTY:
                truncated += _add_rotated(polynomials, partner, trig, -sign, rotated, 1)
            elif _integral(rotated, 1) < cutoff:
                dropped += _integral(rotated, 1)
            else:
                table[slot] = partner = count
                count += 1
            for power in range(POWERS):
                polynomials[row, power] = rotated[0, power]
                if partner != _EMPTY:
                    polynomials[partner, power] = rotated[1, power]
        for power in range(POWERS):
            polynomials[term, power] -= share * rates[term, power]
    return rows[:count], polynomials[:count], dropped, truncated, work


@inner
def _trigonometry(rates: Array, term: int, factor: float, offset: float, trig: Array) -> None:
    """Fill in the series of cos φ and sin φ, for φ = factor·(offset + ∫ rate du), and bounds on their tails.

    Row 2 is the series of exp(∫|rate|·factor du), which bounds that of exp(iφ). Entry n of row 3 bounds the integral
    of what is cut off when uⁿ is multiplied by exp(iφ).
    """
    trig[0, 0], trig[1, 0], trig[2, 0] = math.cos(factor * offset), math.sin(factor * offset), 1.0
    reach = 0.0
    for power in range(POWERS):
        reach += abs(factor * rates[term, power]) * _MEANS[power]
    for power in range(1, POWERS):
        cosine = sine = bound = 0.0
        for lower in range(power):
            slope = factor * rates[term, power - 1 - lower] / power
            cosine -= slope * trig[1, lower]
            sine += slope * trig[0, lower]
            bound += abs(slope) * trig[2, lower]
        trig[0, power], trig[1, power], trig[2, power] = cosine, sine, bound
    # The last factor covers rounding, here and in the products.
    tail = math.exp(min(reach, 100.0)) * (1 + 1e-14)
    for power in range(POWERS):
        tail -= trig[2, power]
        trig[3, POWERS - 1 - power] = tail / (POWERS + 1) if reach < 100.0 else math.inf


@inlined
def _add_rotated(polynomials: Array, row: int, trig: Array, sign: float, rotated: Array, own: int) -> float:
    """Add a string's cosine part to its own row of ``rotated`` and its sine part to the other. Return the error."""
    error = 0.0
    for power in range(POWERS):
        value = polynomials[row, power]
        if value != 0:
            error += abs(value) * trig[3, power]
            for higher in range(POWERS - power):
                rotated[own, power + higher] += value * trig[0, higher]
                rotated[1 - own, power + higher] += sign * value * trig[1, higher]
    return error


@inlined
def _integral(polynomials: Array, row: int) -> float:
    total = 0.0
    for power in range(POWERS):
        total += abs(polynomials[row, power]) * _MEANS[power]
    return total


@inlined
def _occupied_words(strings: Rows, term: int) -> tuple[int, int]:
    words = strings.shape[1] // 2
    first, last = words, 0
    for word in range(words):
        if strings[term, word] | strings[term, words + word]:
            first, last = min(first, word), word + 1
    return first, last


@inlined
def _anticommutes(rows: Rows, row: int, strings: Rows, term: int, first: int, last: int) -> bool:
    words, clashes = rows.shape[1] // 2, np.uint64(0)
    for word in range(first, last):
        clashes ^= (rows[row, word] & strings[term, words + word]) ^ (rows[row, words + word] & strings[term, word])
    return bool(popcount(clashes) & 1)


@inlined
def _product(strings: Rows, term: int, rows: Rows, row: int, into: int) -> float:
    """Write the string R of i·P·Q = ±R to a row, for an anticommuting term P and row Q, and return the sign."""
    words, quarter_turns = rows.shape[1] // 2, 0
    for word in range(words):
        x, z = strings[term, word], strings[term, words + word]
        other_x, other_z = rows[row, word], rows[row, words + word]
        rows[into, word], rows[into, words + word] = x ^ other_x, z ^ other_z
        ys = popcount(x & z) + popcount(other_x & other_z) - popcount((x ^ other_x) & (z ^ other_z))
        quarter_turns += ys + 2 * popcount(z & other_x)
    return 1.0 if quarter_turns & 3 == 3 else -1.0


@inner
def _slot(table: Indices, rows: Rows, row: int) -> int:
    """Return the slot of the hash table that holds this row's string, or the empty one where it belongs."""
    key = np.uint64(0)
    for column in range(rows.shape[1]):
        key = (key ^ rows[row, column]) * _MIXER
        key ^= key >> np.uint64(32)
    slot = np.int64((key * _MIXER) >> np.uint64(33)) & (len(table) - 1)
    while table[slot] != _EMPTY and _differ(rows, table[slot], row):
        slot = (slot + 1) & (len(table) - 1)
    return int(slot)


@inlined
def _differ(rows: Rows, first: int, second: int) -> bool:
    bits = np.uint64(0)
    for column in range(rows.shape[1]):
        bits |= rows[first, column] ^ rows[second, column]
    return bool(bits)


@kernel
def _table(rows: Rows, count: int) -> Indices:
    """Return a hash table of the first rows, with room for as many again."""
    size = 1024
    while size <= 4 * count:
        size *= 2
    table = np.full(size, _EMPTY)
    for row in range(count):
        table[_slot(table, rows, row)] = row
    return table
