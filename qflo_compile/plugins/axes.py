"""Rewrite a circuit in rx, ry, rz and cz or rzz, without doing any arithmetic on its rotations' angles.

Each wire's one-qubit Clifford gates are held back, and the later gates are turned to match. Before a two-qubit gate
one quarter turn at most is then needed to bring its axis to Z.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from qflo_compile.compiler.passes.circuit import ENTANGLER, GATE, PAIR_ROTATION, QUARTER_TURNS, ROTATION, Circuit
from qflo_compile.compiler.passes.fuse import cliffords
from qflo_compile.problem.strings import X, Y, Z

_PRODUCT, _TURN, _PREIMAGE = cliffords.PRODUCT.tolist(), cliffords.TURN.tolist(), cliffords.PREIMAGE.tolist()
# The letter and the quarter turns that take X or Y to Z.
_TO_Z = {X: (Y, 3), Y: (X, 1)}
# Each Clifford gate as two turns at most. Later entries replace earlier ones, so the shortest come last.
_TURNS = [*itertools.product((X, Y, Z), (1, 2, 3)), (Z, 0)]
_SPELLINGS = {
    _PRODUCT[_TURN[second[0]][second[1]]][_TURN[first[0]][first[1]]]: [turn for turn in (first, second) if turn[1]]
    for first, second in itertools.product(_TURNS, repeat=2)
}


def on_z_axes(circuit: Circuit, *, pair_rotations: bool) -> Circuit:
    """Return the circuit, up to global phase, with every two-qubit gate a CZ or, if ``pair_rotations``, about ZZ."""
    held, gates = [0] * circuit.qubits, []

    def turn_first(wire: int, letter: int, turns: int) -> None:
        held[wire] = _PRODUCT[held[wire]][_TURN[letter][turns & 3]]

    def bring_to_z(wire: int, letter: int) -> bool:
        """Make ``letter`` stand for ±Z, and return whether the sign is minus."""
        signed = _PREIMAGE[held[wire]][letter]
        if abs(signed) != Z:
            axis, turns = _TO_Z[abs(signed)]
            gates.append((QUARTER_TURNS, axis, 0, turns, wire, 0, 0.0))
            turn_first(wire, axis, -turns)
        return bool(signed < 0)

    for kind, p, q, turns, a, b, angle in circuit.gates.tolist():
        if kind == QUARTER_TURNS:
            held[a] = _PRODUCT[_TURN[p][turns]][held[a]]
        elif kind == ROTATION:
            signed = _PREIMAGE[held[a]][p]
            gates.append((ROTATION, abs(signed), 0, 0, a, 0, angle if signed > 0 else -angle))
        else:
            minus_a, minus_b = bring_to_z(a, p), bring_to_z(b, q)
            if kind == PAIR_ROTATION:
                gates.append((kind, Z, Z, 0, a, b, angle if minus_a == minus_b else -angle))
                continue
            # A minus sign on one wire is a Z on the other, and CZ is exp(−iπ/4·ZZ) with S† on both.
            gates.append(
                (PAIR_ROTATION, Z, Z, 0, a, b, math.pi / 4) if pair_rotations else (ENTANGLER, Z, Z, 0, a, b, 0)
            )
            turn_first(a, Z, 2 * minus_b - pair_rotations)
            turn_first(b, Z, 2 * minus_a - pair_rotations)
    for wire, clifford in enumerate(held):
        gates += [(QUARTER_TURNS, letter, 0, turns, wire, 0, 0.0) for letter, turns in _SPELLINGS[clifford]]
    return replace(circuit, gates=np.array(gates, GATE))
