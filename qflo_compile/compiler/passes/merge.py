"""Merge repeats of a string across the rotations that they commute with."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.base.intrinsics import keep_scalar
from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.passes.letters import ZERO, Integers, Words, anticommute, as_int
from qflo_compile.compiler.passes.span import add_to_span, commutes_with_span, empty_span
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings

_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


def merge_repeats(rotations: Rotations) -> Rotations:
    """Add each rotation to the last one of the same string, if all between commute with it. Time is linear.

    Identity strings and angles of exactly zero go. A rotation that merges with nothing keeps its exact angle.

    >>> merge_repeats(Rotations.from_pairs([("XX", 0.25), ("ZZ", 0.1), ("XX", 0.25), ("ZI", 0.1), ("XX", 1)])).pairs()
    [('XX', 0.5), ('ZZ', 0.1), ('ZI', 0.1), ('XX', 1.0)]
    """
    strings = rotations.strings
    x, z, angles, finite = _merge(strings.x, strings.z, rotations.angles)
    if not finite:
        raise InputError("the angles of a repeated rotation add up to more than a float holds; reduce them modulo π")
    return Rotations(PauliStrings(strings.qubits, x, z), angles)


@kernel
def _merge(
    given_x: Words, given_z: Words, given_angles: NDArray[np.float64]
) -> tuple[Words, Words, NDArray[np.float64], bool]:
    count, words = given_x.shape
    x, z = np.empty((count, words), np.uint64), np.empty((count, words), np.uint64)
    angles, lost = np.empty(count, np.float64), np.empty(count, np.float64)
    latest = np.empty(2 * count + 1, np.int64)  # An open-addressed hash table: string to its last kept position.
    for slot in range(len(latest)):
        latest[slot] = -1
    span = empty_span(words, count)
    kept = spanned = 0
    for row in range(count):
        support = ZERO
        for word in range(words):
            keep_scalar()
            x[kept, word], z[kept, word] = given_x[row, word], given_z[row, word]
            support |= x[kept, word] | z[kept, word]
        if not support or given_angles[row] == 0:
            continue
        slot = _find(latest, x, z, kept)
        earlier = latest[slot]
        # Something that anticommutes is usually close by. Only a long commuting stretch needs the basis.
        nearby = max(earlier + 1, kept - 128 * words)
        merges = earlier >= 0 and _commutes_back_to(x, z, angles, kept, nearby)
        if merges and nearby > earlier + 1:
            for position in range(spanned, kept):
                add_to_span(span, x, z, position, position)
            spanned = kept
            merges = commutes_with_span(span, x, z, kept, earlier + 1)
        if merges:
            _accumulate(angles, lost, earlier, given_angles[row])
        else:
            angles[kept], lost[kept], latest[slot] = given_angles[row], 0.0, kept
            kept += 1
    kept, finite = _drop_zeros(x, z, angles, kept)
    return x[:kept], z[:kept], angles[:kept], finite


@inner
def _find(latest: Integers, x: Words, z: Words, row: int) -> int:
    """Return the slot that holds string ``row``, or the vacant slot where it belongs."""
    code = ZERO
    for word in range(x.shape[1]):
        keep_scalar()
        code = (code ^ x[row, word]) * _SCRAMBLE
        code = (code ^ (code >> np.uint64(32)) ^ z[row, word]) * _SCRAMBLE
        code ^= code >> np.uint64(32)
    slot = as_int(((code * _SCRAMBLE) >> np.uint64(32)) * np.uint64(len(latest)) >> np.uint64(32))
    while latest[slot] >= 0:
        differences = ZERO
        for word in range(x.shape[1]):
            keep_scalar()
            differences |= (x[row, word] ^ x[latest[slot], word]) | (z[row, word] ^ z[latest[slot], word])
        if not differences:
            break
        slot = slot + 1 if slot + 1 < len(latest) else as_int(0)
    return slot


@inner
def _commutes_back_to(x: Words, z: Words, angles: NDArray[np.float64], row: int, first: int) -> bool:
    other = row - 1
    while other >= first and not (anticommute(x, z, row, other) and angles[other] != 0):
        other -= 1
    return other < first


@inner
def _accumulate(angles: NDArray[np.float64], lost: NDArray[np.float64], row: int, angle: float) -> None:
    """Add in double-double arithmetic (Knuth's two-sum), so that a million repeats do not drift."""
    total = angles[row] + angle
    added = total - angles[row]
    error = (angles[row] - (total - added)) + (angle - added) + lost[row]
    angles[row] = total + error
    lost[row] = error - (angles[row] - total)


@inner
def _drop_zeros(x: Words, z: Words, angles: NDArray[np.float64], count: int) -> tuple[int, bool]:
    kept, finite = 0, True
    for row in range(count):
        if angles[row] != 0:
            for word in range(x.shape[1]):
                keep_scalar()
                x[kept, word], z[kept, word] = x[row, word], z[row, word]
            angles[kept] = angles[row]
            finite &= angles[row] - angles[row] == 0
            kept += 1
    return kept, finite
