"""The strings that a program measures, and their destabilisers."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qflo_compile.base.errors import InputError
from qflo_compile.base.intrinsics import keep_scalar, lowest_bit
from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.passes.frame.tableau import letter_in_frame
from qflo_compile.compiler.passes.letters import Words, anticommute, bit, letter_of, next_letter
from qflo_compile.problem.strings import PauliStrings


@dataclass(frozen=True)
class Readout:
    """The strings to measure, one for each classical bit, and the bits that measure minus their string."""

    bits: PauliStrings = field(compare=False)
    negated: tuple[int, ...] = ()
    _contents: tuple[int, bytes] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        """Make equal readouts share what is cached for them, as a free start gives each program a new one."""
        object.__setattr__(self, "_contents", (self.bits.qubits, self.bits.x.tobytes() + self.bits.z.tobytes()))

    @cached_property
    def pairs(self) -> PauliStrings:
        return measured_pairs(self.bits)


def measured_pairs(bits: PauliStrings) -> PauliStrings:
    """Return commuting strings, and then for each a destabiliser, which anticommutes with it and with no other.

    >>> measured_pairs(PauliStrings.from_labels(["ZZI", "IZY"])).labels()
    ['ZZI', 'IZY', 'YII', 'YYI']
    """
    x, z = _with_destabilisers(bits.x, bits.z)
    if len(x) < 2 * len(bits):
        raise InputError(f"strings measured together must be independent, got {bits.sparse_labels()}")
    return PauliStrings(bits.qubits, x, z)


def pairs_in_frame(bits: PauliStrings, frame: Words) -> PauliStrings:
    """Like :func:`measured_pairs`, but in ``frame`` no destabiliser has more letters than there are bits."""
    return PauliStrings(bits.qubits, *_pairs_in_frame(frame, bits.x, bits.z))


@kernel
def _pairs_in_frame(frame: Words, given_x: Words, given_z: Words) -> tuple[Words, Words]:
    count, words = given_x.shape
    x, z = np.zeros((count, words), np.uint64), np.zeros((count, words), np.uint64)
    for row in range(count):
        for wire in range(len(frame)):
            _put_letter(x, z, row, wire, letter_in_frame(frame, wire, given_x, given_z, row))
    x, z = _with_destabilisers(x, z)
    back_x, back_z = np.zeros((len(x), words), np.uint64), np.zeros((len(x), words), np.uint64)
    for row in range(len(x)):
        for wire in range(len(frame)):
            letter = letter_of(x, z, row, wire)
            for word in range(words if letter else 0):
                keep_scalar()
                back_x[row, word] ^= frame[wire, letter, word]
                back_z[row, word] ^= frame[wire, letter, words + word]
    return back_x, back_z


@kernel
def _with_destabilisers(given_x: Words, given_z: Words) -> tuple[Words, Words]:
    """Build them one by one, by symplectic Gram-Schmidt. Return no rows if the strings are dependent."""
    count, words = given_x.shape
    x, z = np.zeros((2 * count + 1, words), np.uint64), np.zeros((2 * count + 1, words), np.uint64)
    reduced = 2 * count
    for row in range(count):
        for word in range(words):
            x[row, word] = x[reduced, word] = given_x[row, word]
            z[row, word] = z[reduced, word] = given_z[row, word]
        for earlier in range(row):
            if anticommute(x, z, count + earlier, row):
                _multiply_rows(x, z, reduced, earlier)
        word = 0
        while word < words and not x[reduced, word] | z[reduced, word]:
            word += 1
        if word == words:
            return x[:0], z[:0]
        qubit = 64 * word + lowest_bit(x[reduced, word] | z[reduced, word])
        _put_letter(x, z, count + row, qubit, next_letter(letter_of(x, z, reduced, qubit)))
        for earlier in range(row):
            if anticommute(x, z, count + row, earlier):
                _multiply_rows(x, z, count + row, count + earlier)
        for earlier in range(row):
            if anticommute(x, z, count + earlier, row):
                _multiply_rows(x, z, count + earlier, count + row)
    return x[:reduced], z[:reduced]


@inner
def _put_letter(x: Words, z: Words, row: int, qubit: int, letter: int) -> None:
    x[row, qubit >> 6] |= bit(qubit) * np.uint64(letter & 1)
    z[row, qubit >> 6] |= bit(qubit) * np.uint64(letter >> 1)


@inner
def _multiply_rows(x: Words, z: Words, row: int, other: int) -> None:
    for word in range(x.shape[1]):
        keep_scalar()
        x[row, word] ^= x[other, word]
        z[row, word] ^= z[other, word]
