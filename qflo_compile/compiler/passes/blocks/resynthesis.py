"""Replace each run of gates on one pair of wires by its Cartan decomposition, where that has fewer two-qubit gates."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.passes.blocks.cartan import FACTORS, FIRST_PAIR, MATRIX_SHAPE, Matrix, decompose, turn
from qflo_compile.compiler.passes.circuit import ENTANGLER, GATE, QUARTER_TURNS, Circuit
from qflo_compile.compiler.passes.gates import (
    Gates,
    put_entangler,
    put_pair_rotation,
    put_rotation,
    put_turns,
    quarter_turns,
)
from qflo_compile.compiler.passes.letters import Integers, as_int, next_letter

# A block goes by the position of its first two-qubit gate. For each gate: its block, and the block's next gate. At a
# block's own position: its count of two-qubit gates, and the position of the last.
Blocks = NDArray[np.int32]
_BLOCK, _NEXT, _COUNT, _LAST = range(4)
# Shorter blocks are common and hardly ever shrink.
_LEAST_COUNT = 3
_MOST_GATES = 24
_QUARTER = math.pi / 4
# A block stays as it is if it has an angle within this factor of rounding error, since the angle would lose its digits.
_CLEARANCE = 1000


def resynthesise_blocks(circuit: Circuit, *, pair_rotations: bool) -> Circuit:
    """Shorten maximal two-qubit blocks. Each stays the same gate on the same wires, up to phase and rounding."""
    return replace_blocks(circuit, pair_rotations=pair_rotations)[0]


def replace_blocks(circuit: Circuit, *, pair_rotations: bool) -> tuple[Circuit, Blocks, Integers]:
    """Return the shortened circuit, the old blocks, and a row (block, start, end) for each replacement."""
    blocks, candidates, _ = _find_blocks(circuit.gates, circuit.qubits)
    spans = np.empty((candidates, 3), np.int64)
    if not candidates:
        return circuit, blocks, spans
    gates, replaced = _replace_blocks(circuit.gates, blocks, spans, pair_rotations)
    shortened = Circuit(circuit.qubits, gates, circuit.measured, circuit.final_wires) if replaced else circuit
    return shortened, blocks, spans[:replaced]


def likely_saving(circuit: Circuit) -> int:
    """Count the two-qubit gates that would go if every block came down to two, as most long blocks do."""
    return _find_blocks(circuit.gates, circuit.qubits)[2]


@kernel
def _find_blocks(gates: Gates, qubits: int) -> tuple[Blocks, int, int]:
    # Position len(gates) stands for the block of the gates before a wire's first two-qubit gate.
    blocks, tails = np.empty((len(gates) + 1, 4), np.int32), np.empty(len(gates) + 1, np.int32)
    open_on = np.empty(qubits, np.int64)
    for wire in range(qubits):
        open_on[wire] = len(gates)
    blocks[len(gates), _LAST], tails[len(gates)] = -1, len(gates)
    candidates = surplus = 0
    for at in range(len(gates)):
        gate = gates[at]
        block, blocks[at, _COUNT] = open_on[gate["a"]], 0
        if gate["kind"] >= ENTANGLER:
            if block == len(gates) or block != open_on[gate["b"]]:
                block = open_on[gate["a"]] = open_on[gate["b"]] = tails[at] = at
            blocks[block, _COUNT] += 1
            blocks[block, _LAST] = at
            candidates += blocks[block, _COUNT] == _LEAST_COUNT
            surplus += blocks[block, _COUNT] >= _LEAST_COUNT
        blocks[at, _BLOCK], blocks[tails[block], _NEXT] = block, at
        tails[block] = at
    return blocks, candidates, surplus


@kernel
def _replace_blocks(gates: Gates, blocks: Blocks, spans: Integers, pair_rotations: bool) -> tuple[Gates, int]:
    result, used, replaced = np.empty(len(gates) + _MOST_GATES * len(spans), GATE), as_int(0), 0
    matrix, factors = np.empty(MATRIX_SHAPE, np.float64), np.empty((FACTORS, 3), np.float64)
    for at in range(len(gates)):
        if blocks[at, _COUNT] >= _LEAST_COUNT:
            noise = _invert(gates, blocks, at, matrix)
            if noise and decompose(matrix, factors, noise):
                a, b = as_int(gates[at]["a"]), as_int(gates[at]["b"])
                end, count = _put_factors(result, used, a, b, factors, pair_rotations)
                if count < blocks[at, _COUNT]:
                    spans[replaced, 0], spans[replaced, 1], spans[replaced, 2] = at, used, end
                    used, blocks[at, _COUNT], replaced = end, -1, replaced + 1
        block = blocks[at, _BLOCK]
        result[used] = gates[at]
        used += at > blocks[block, _LAST] or blocks[block, _COUNT] >= 0
    return result[:used], replaced


@inner
def next_in_block(blocks: Blocks, block: int, at: int) -> int:
    """Return the position of a block's next gate after the one ``at``, or −1 after its last two-qubit gate."""
    return as_int(blocks[at, _NEXT]) if at < blocks[block, _LAST] else -1


@inner
def _invert(gates: Gates, blocks: Blocks, block: int, matrix: Matrix) -> float:
    """Multiply out a block's inverse. Return the rounding error to expect, or zero if an angle is too close to it."""
    for row in range(6):
        for column in range(MATRIX_SHAPE[1]):
            matrix[row, column] = row == column
    at, length, least = block, 0, 1.0
    while at >= 0:
        gate, length = gates[at], length + 1
        p, q, angle = as_int(gate["p"]), as_int(gate["q"]) * (gate["kind"] >= ENTANGLER), gate["angle"]
        if gate["a"] != gates[block]["a"]:
            p, q = q, p
        if gate["kind"] == ENTANGLER:
            turn(matrix, p, 0, -_QUARTER)
            turn(matrix, 0, q, -_QUARTER)
            angle = _QUARTER
        elif gate["kind"] == QUARTER_TURNS:
            angle = gate["turns"] * _QUARTER
        turn(matrix, p, q, angle)
        least = abs(angle) if abs(angle) < least else least
        at = next_in_block(blocks, block, at)
    for row in range(6):
        for column in range(row):
            matrix[row, column], matrix[column, row] = matrix[column, row], matrix[row, column]
    noise = 4e-16 * math.sqrt(length)
    return noise if least > _CLEARANCE * noise else 0.0


@inner
def _put_factors(gates: Gates, used: int, a: int, b: int, factors: Matrix, pair_rotations: bool) -> tuple[int, int]:
    """Write a decomposition, and return the next position and the count of two-qubit gates."""
    count = 0
    for index in range(FACTORS):
        p, q = int(factors[index, 0]), int(factors[index, 1])
        if not (p and q):
            used = put_rotation(gates, used, a if p else b, p | q, factors[index, 2])
        elif index == FIRST_PAIR:
            used, count = _put_interaction(gates, used, a, b, factors[FIRST_PAIR - 1 :, 2], pair_rotations)
    return used, count


@inner
def _put_interaction(gates: Gates, used: int, a: int, b: int, angles: Matrix, pair_rotations: bool) -> tuple[int, int]:
    """Write the product over letters P of exp(−i·angles[P]·PP), and count its two-qubit gates."""
    count = generic = 0
    local = 1
    for letter in range(1, 4):
        turns = quarter_turns(angles[letter])
        count, generic, local = count + (turns & 1), generic + (turns < 0), local if turns & 1 else letter
    if pair_rotations or not generic:
        for letter in range(1, 4):
            used = put_pair_rotation(gates, used, a, letter, b, letter, angles[letter])
        return used, count
    # This entangler takes PP to P on a, QQ to Q on b, and the third, RR, to −PQ.
    r, p = local, next_letter(local)
    q = p ^ r
    used = put_entangler(gates, used, a, q, b, p)
    used = put_rotation(gates, put_rotation(gates, used, a, p, angles[p]), b, q, angles[q])
    if count < 3:
        return put_pair_rotation(gates, put_entangler(gates, used, a, q, b, p), a, r, b, r, angles[r]), 2
    # A second takes PQ to P. Undoing both is a single entangler and a quarter turn, as between two ladders.
    used = put_rotation(gates, put_entangler(gates, used, a, q, b, q), a, p, -angles[r])
    return put_turns(gates, put_entangler(gates, used, a, q, b, r), a, q, 3), 3
