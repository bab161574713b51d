"""The two ends of a circuit: preparing a product state, and undoing or measuring through the Clifford frame."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from qflo_compile.errors import InputError
from qflo_compile.kernels.intrinsics import keep_scalar, lowest_bit
from qflo_compile.kernels.jit import inner, kernel
from qflo_compile.passes.circuit import GATE, QUARTER_TURNS
from qflo_compile.passes.frame.columns import set_letter
from qflo_compile.passes.frame.decouple import decouple
from qflo_compile.passes.frame.tableau import advance_all, is_negative, letter_in_frame
from qflo_compile.passes.gates import Gates, put_turns, with_room
from qflo_compile.passes.letters import Integers, Words, anticommute, bit, letter_of, next_letter
from qflo_compile.problem.strings import PauliStrings, X, Y, Z

# The letter and the quarter turns that take |0⟩ to each one-qubit state.
_FROM_ZERO = {"1": (X, 2), "+": (Y, 1), "-": (Y, 3), "r": (X, 3), "l": (X, 1)}


def prepare_product(product: str) -> Gates:
    """Give the gates that take |0…0⟩ to a product state.

    >>> prepare_product("0+1")[["a", "turns"]].tolist()
    [(1, 1), (2, 2)]
    """
    turned = [(wire, *_FROM_ZERO[symbol]) for wire, symbol in enumerate(product) if symbol != "0"]
    return np.array([(QUARTER_TURNS, letter, 0, turns, wire, 0, 0.0) for wire, letter, turns in turned], GATE)


@dataclass(frozen=True, eq=False)
class Readout:
    """The strings to measure, one for each classical bit, and the bits that measure minus their string."""

    bits: PauliStrings
    negated: tuple[int, ...] = ()

    @cached_property
    def pairs(self) -> PauliStrings:
        return measured_pairs(self.bits)


@lru_cache(maxsize=16)
def qubit_pairs(qubits: int) -> PauliStrings:
    """Give Z on each qubit and then X on each: the strings that a whole unitary must bring back."""
    return PauliStrings.from_codes(np.concatenate([letter * np.eye(qubits, dtype=np.uint8) for letter in (Z, X)]))


def measured_pairs(bits: PauliStrings) -> PauliStrings:
    """Give commuting strings, and then for each a destabiliser, which anticommutes with it and with no other.

    >>> measured_pairs(PauliStrings.from_labels(["ZZI", "IZY"])).labels()
    ['ZZI', 'IZY', 'YII', 'YYI']
    """
    x, z = _with_destabilisers(bits.x, bits.z)
    if len(x) < 2 * len(bits):
        raise InputError(f"strings measured together must be independent, got {bits.sparse_labels()}")
    return PauliStrings(bits.qubits, x, z)


@kernel
def _with_destabilisers(given_x: Words, given_z: Words) -> tuple[Words, Words]:
    """Build them one by one, by symplectic Gram-Schmidt. Give no rows if the strings are dependent."""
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
        letter = next_letter(letter_of(x, z, reduced, qubit))
        x[count + row, word], z[count + row, word] = (
            bit(qubit) * np.uint64(letter & 1),
            bit(qubit) * np.uint64(letter >> 1),
        )
        for earlier in range(row):
            if anticommute(x, z, count + row, earlier):
                _multiply_rows(x, z, count + row, count + earlier)
        for earlier in range(row):
            if anticommute(x, z, count + earlier, row):
                _multiply_rows(x, z, count + earlier, count + row)
    return x[:reduced], z[:reduced]


@inner
def _multiply_rows(x: Words, z: Words, row: int, other: int) -> None:
    for word in range(x.shape[1]):
        keep_scalar()
        x[row, word] ^= x[other, word]
        z[row, word] ^= z[other, word]


def close_frame(
    frame: Words, pairs: PauliStrings, graph: Integers | None, *, measuring: bool
) -> tuple[Gates, NDArray[np.int32]]:
    """Give the Clifford gates that end a circuit, and the wire of each pair. Overwrites ``frame``.

    After them, each string of the first half of ``pairs`` is +Z on its wire and, unless ``measuring``, the other +X.
    """
    entanglers, ends = decouple(_pair_columns(frame, pairs.x, pairs.z), len(pairs) // 2, graph, measuring)
    return _with_local_gates(frame, entanglers, ends, measuring)


@kernel
def _pair_columns(frame: Words, x: Words, z: Words) -> Words:
    pairs = len(x) // 2
    half = (pairs + 63) >> 6
    columns = np.zeros((2 * half, 4, len(frame)), np.uint64)
    for row in range(len(x)):
        position = row if row < pairs else 64 * half + row - pairs
        for wire in range(len(frame)):
            letter = letter_in_frame(frame, wire, x, z, row)
            if letter:
                set_letter(columns, wire, position, letter)
    return columns


@kernel
def _with_local_gates(
    frame: Words, entanglers: Gates, ends: Integers, measuring: bool
) -> tuple[Gates, NDArray[np.int32]]:
    advance_all(frame, entanglers)
    gates, used = with_room(entanglers, len(entanglers), 2 * len(ends)), len(entanglers)
    wires = np.empty(len(ends), np.int32)
    for pair in range(len(ends)):
        wire, stabiliser, destabiliser = ends[pair, 0], ends[pair, 1], ends[pair, 2]
        wires[pair] = wire
        axis, turns = _turn_to(stabiliser, is_negative(frame, wire, stabiliser), Z)
        used = put_turns(gates, used, wire, axis, turns)
        if not measuring:
            negative = is_negative(frame, wire, destabiliser)
            for _ in range(turns if destabiliser != axis else 0):
                destabiliser, negative = destabiliser ^ axis, negative != (destabiliser == next_letter(axis))
            used = put_turns(gates, used, wire, Z, _turn_to(destabiliser, negative, X)[1])
    return gates[:used], wires


@inner
def _turn_to(letter: int, negative: bool, goal: int) -> tuple[int, int]:
    """Give the axis and the quarter turns that take ±``letter`` to +``goal``. One turn about Z takes X to Y."""
    if letter == goal:
        return next_letter(goal), 2 * negative
    axis = letter ^ goal
    return axis, 3 if negative != (letter == next_letter(axis)) else 1
