"""The two ends of a circuit: preparing a product state, and undoing or measuring through the Clifford frame."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.passes.circuit import GATE, QUARTER_TURNS
from qflo_compile.compiler.passes.frame.columns import set_letter
from qflo_compile.compiler.passes.frame.decouple import decouple
from qflo_compile.compiler.passes.frame.tableau import advance_all, is_negative, letter_in_frame
from qflo_compile.compiler.passes.gates import Gates, put_turns, with_room
from qflo_compile.compiler.passes.letters import Integers, Words, next_letter
from qflo_compile.problem.strings import PauliStrings, X, Y, Z

# The letter and the quarter turns that take |0⟩ to each one-qubit state.
_FROM_ZERO = {"1": (X, 2), "+": (Y, 1), "-": (Y, 3), "r": (X, 3), "l": (X, 1)}


def prepare_product(product: str) -> Gates:
    """Return the gates that take |0…0⟩ to a product state.

    >>> prepare_product("0+1")[["a", "turns"]].tolist()
    [(1, 1), (2, 2)]
    """
    turned = [(wire, *_FROM_ZERO[symbol]) for wire, symbol in enumerate(product) if symbol != "0"]
    return np.array([(QUARTER_TURNS, letter, 0, turns, wire, 0, 0.0) for wire, letter, turns in turned], GATE)


@lru_cache(maxsize=16)
def qubit_pairs(qubits: int) -> PauliStrings:
    """Return Z on each qubit and then X on each: the strings that a whole unitary must bring back."""
    return PauliStrings.from_codes(np.concatenate([letter * np.eye(qubits, dtype=np.uint8) for letter in (Z, X)]))


def close_frame(
    frame: Words, pairs: PauliStrings, graph: Integers | None, *, measuring: bool, in_place: bool = False
) -> tuple[Gates, NDArray[np.int32]]:
    """Return the Clifford gates that end a circuit, and the wire of each pair. Overwrites ``frame``.

    After them, each string of the first half of ``pairs`` is +Z on its wire and, unless ``measuring``, the other +X.
    A whole unitary brings each qubit back to its own wire if all pairs are coupled, or if ``in_place``.
    """
    at_home = not measuring and (in_place or graph is None)
    entanglers, ends = decouple(_pair_columns(frame, pairs.x, pairs.z), len(pairs) // 2, graph, measuring, at_home)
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
    """Return the axis and the quarter turns that take ±``letter`` to +``goal``. One turn about Z takes X to Y."""
    if letter == goal:
        return next_letter(goal), 2 * negative
    axis = letter ^ goal
    return axis, 3 if negative != (letter == next_letter(axis)) else 1
