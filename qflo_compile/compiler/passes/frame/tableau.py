"""The Clifford frame: the product C of the entanglers so far, with signs.

``frame[wire, letter]`` is the string C†·letter·C that a letter on a wire stands for: its X words, its Z words and a
word holding its sign bit.
"""

from __future__ import annotations

import numpy as np

from qflo_compile.base.intrinsics import keep_scalar, popcount
from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.passes.gates import Gates
from qflo_compile.compiler.passes.letters import ONE, ZERO, Words, as_int, bit, next_letter
from qflo_compile.problem.strings import X, Y, Z


@kernel
def identity_frame(qubits: int) -> Words:
    """Return the frame of no gates."""
    words = (qubits + 63) >> 6
    frame = np.zeros((qubits, 4, 2 * words + 1), np.uint64)
    for wire in range(qubits):
        frame[wire, X, wire >> 6] = frame[wire, Y, wire >> 6] = bit(wire)
        frame[wire, Z, words + (wire >> 6)] = frame[wire, Y, words + (wire >> 6)] = bit(wire)
    return frame


@inner
def advance(frame: Words, a: int, p: int, b: int, q: int) -> None:
    """Append an entangler, under which each letter on ``a`` but ``p`` gains ``q`` on ``b``, and the reverse."""
    _multiply(frame, a, next_letter(p), b, q)
    _multiply(frame, a, next_letter(p) ^ p, b, q)
    _multiply(frame, b, next_letter(q), a, p)
    _multiply(frame, b, next_letter(q) ^ q, a, p)


@inner
def advance_all(frame: Words, entanglers: Gates) -> None:
    """Append entanglers in order."""
    for gate in entanglers:
        advance(frame, as_int(gate["a"]), as_int(gate["p"]), as_int(gate["b"]), as_int(gate["q"]))


@inner
def is_negative(frame: Words, wire: int, letter: int) -> bool:
    """Return whether a letter stands for minus a string."""
    return bool(frame[wire, letter, frame.shape[2] - 1])


@inner
def letter_in_frame(frame: Words, wire: int, x: Words, z: Words, row: int) -> int:
    """Return the letter on ``wire`` of C·P·C†, for the packed string P."""
    words = x.shape[1]
    against_x = against_z = ZERO
    for word in range(words):
        keep_scalar()
        against_x ^= (frame[wire, X, word] & z[row, word]) ^ (frame[wire, X, words + word] & x[row, word])
        against_z ^= (frame[wire, Z, word] & z[row, word]) ^ (frame[wire, Z, words + word] & x[row, word])
    return int(X * (popcount(against_z) & 1) + Z * (popcount(against_x) & 1))


@inner
def _multiply(frame: Words, wire: int, letter: int, by_wire: int, by_letter: int) -> None:
    """Multiply two commuting strings. With P = i^(x·z)·X^x·Z^z, passing a Z over an X gives two more powers of i."""
    words, power = frame.shape[2] >> 1, 0
    for word in range(words):
        keep_scalar()
        x, z = frame[wire, letter, word], frame[wire, letter, words + word]
        by_x, by_z = frame[by_wire, by_letter, word], frame[by_wire, by_letter, words + word]
        power += popcount(x & z) + popcount(by_x & by_z) + 2 * popcount(z & by_x) - popcount((x ^ by_x) & (z ^ by_z))
        frame[wire, letter, word], frame[wire, letter, words + word] = x ^ by_x, z ^ by_z
    frame[wire, letter, 2 * words] ^= frame[by_wire, by_letter, 2 * words] ^ (np.uint64(power >> 1) & ONE)
