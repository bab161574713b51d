"""Native gates to text."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import BLOCK, bits_of, copy_block
from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.qasm.codec import END, MOMENT_BREAK, NAMES, SEPARATOR, WIRE_A, Codec
from qflo_compile.compiler.qasm.decimals import LONGEST_NUMBER, Text, write_decimal
from qflo_compile.compiler.targets.native import NativeCircuit

# A trajectory repeats a few angles many times, so a number is copied from where it was last written if it can be.
_MEMO_BITS = 8
_SCATTER = 0x1E3779B97F4A7C15  # an odd number with well-mixed bits, for multiplicative hashing

_USUAL_NUMBER = 24
_NO_MOMENTS = np.empty(0, np.int64)


def write_text(native: NativeCircuit, codec: Codec) -> bytes:
    """Write a program."""
    gates, moments = native.gates, _NO_MOMENTS
    if codec.syntax.moment_break:
        moments = np.empty(len(gates), np.int64)
        _assign_moments(gates, np.zeros(native.qubits, np.int64), moments)
        order = np.argsort(moments, kind="stable")
        gates, moments = gates[order], moments[order]
    room = codec.longest_gate + 3 * LONGEST_NUMBER + BLOCK
    capacity = len(gates) * (codec.longest_gate + 2 * _USUAL_NUMBER) + room
    size = -1
    while size < 0:
        text, memo = np.empty(capacity, np.uint8), np.zeros((1 << _MEMO_BITS, 3), np.int64)
        size = _write(
            gates, moments, codec.characters, codec.pieces, codec.templates, codec.syntax.exponents, room, memo, text
        )
        capacity *= 2
    head, tail = codec.frame(tuple(native.measured.tolist()), len(gates) == 0)
    return b"".join((head, text[:size].data, tail))


@kernel
def _assign_moments(gates: NDArray[np.void], depths: NDArray[np.int64], moments: NDArray[np.int64]) -> None:
    """Put each gate in the earliest moment that it can have."""
    for index in range(len(gates)):
        gate = gates[index]
        moments[index] = depths[gate.a] = depths[gate.b] = max(depths[gate.a], depths[gate.b]) + 1


@inner
def _copy(text: Text, at: int, source: Text, start: int, length: int) -> int:
    """Copy whole blocks. What they write past ``length`` is overwritten by the text that follows."""
    copy_block(text, at, source, start)
    done = BLOCK
    while done < length:
        copy_block(text, at + done, source, start + done)
        done += BLOCK
    return at + length


@kernel
def _write(
    gates: NDArray[np.void],
    moments: NDArray[np.int64],
    characters: Text,
    pieces: NDArray[np.int64],
    templates: NDArray[np.int64],
    exponents: bool,
    room: int,
    memo: NDArray[np.int64],
    text: Text,
) -> int:
    """Fill ``text`` and return its size, or −1 as soon as less than ``room`` is left for a gate."""
    at = 0
    for index in range(len(gates)):
        if at + room > len(text):
            return -1
        if index > 0:
            row = MOMENT_BREAK if len(moments) > 0 and moments[index] != moments[index - 1] else SEPARATOR
            at = _copy(text, at, characters, pieces[row, 0], pieces[row, 1])
        gate = gates[index]
        row = templates[gate.operation]
        while True:
            at = _copy(text, at, characters, pieces[row, 0], pieces[row, 1])
            field = pieces[row, 2]
            if field == END:
                break
            if field >= WIRE_A:
                name = NAMES + (gate.a if field == WIRE_A else gate.b)
                at = _copy(text, at, characters, pieces[name, 0], pieces[name, 1])
            else:
                bits = bits_of(gate.angles[field])
                slot = (bits * _SCATTER >> (64 - _MEMO_BITS)) & ((1 << _MEMO_BITS) - 1)
                if memo[slot, 0] == bits and memo[slot, 2] > 0:
                    at = _copy(text, at, text, memo[slot, 1], memo[slot, 2])
                else:
                    end = write_decimal(text, at, gate.angles[field], exponents)
                    memo[slot, 0], memo[slot, 1], memo[slot, 2] = bits, at, end - at
                    at = end
            row += 1
    return at
