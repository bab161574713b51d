"""The global phase that synthesis loses, at any width.

A synthesised circuit is exp(iφ) times its rotations whatever their non-Clifford angles are, so those may be set to
zero. The circuit and the inverse of the rotations are then a Clifford circuit equal to exp(iφ), and φ is found by
following one amplitude of a stabiliser state through it.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import keep_scalar, lowest_bit, popcount
from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.passes.circuit import ENTANGLER, QUARTER_TURNS, Circuit
from qflo_compile.compiler.passes.letters import ZERO, Integers, Words, as_int, bit
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings, X, Z, word_count

_QUARTER = math.pi / 4
# An operator i^k·X^x·Z^z is a row: its X words, its Z words and k. Row j of the table is the generator of the
# stabiliser group whose lowest bit is j, if there is one. Two working rows follow.
_PAULI, _REST = -2, -1


def phase_of_synthesis(given: Rotations | Circuit, circuit: Circuit) -> float:
    """Return the φ for which ``circuit`` is exp(iφ) times ``given``. Both must hold the same non-Clifford angles."""
    forwards, phase = _clifford_part(circuit)
    backwards, given_phase = _clifford_part(given)
    strings = PauliStrings.joined([forwards.strings, backwards.strings.take(np.arange(len(backwards))[::-1])])
    turns = np.rint(np.concatenate([forwards.angles, -backwards.angles[::-1]]) / _QUARTER).astype(np.int64) % 8
    eighths = _follow_amplitude(strings.x, strings.z, turns, circuit.qubits)
    if eighths < 0:
        raise RuntimeError("the synthesised circuit is not its rotations; please report this, with the circuit")
    return (eighths + phase - given_phase) % 8 * _QUARTER


def _clifford_part(source: Rotations | Circuit) -> tuple[Rotations, int]:
    """Return the rotations whose angle is exactly a multiple of π/4, and a global phase in units of π/4."""
    rotations, eighths = (source, 0) if isinstance(source, Rotations) else _as_rotations(source)
    quarters = np.rint(rotations.angles / _QUARTER)
    rows = np.flatnonzero((quarters * _QUARTER == rotations.angles) & (abs(quarters) < 2**20) & (quarters != 0))
    return Rotations(rotations.strings.take(rows), rotations.angles[rows]), eighths


def _as_rotations(circuit: Circuit) -> tuple[Rotations, int]:
    """Write each gate as rotations about P, Q and PQ. An entangler is exp(iπ/4·(1 − P − Q + PQ))."""
    gates, rows = circuit.gates, np.arange(len(circuit.gates))
    entangles, is_pair = gates["kind"] == ENTANGLER, gates["kind"] >= ENTANGLER
    masks = np.zeros((2, len(gates), 3, word_count(circuit.qubits)), np.uint64)
    for factor, (wires, letters) in enumerate([(gates["a"], gates["p"]), (gates["b"], gates["q"] * is_pair)]):
        for half, part in enumerate((X, Z)):
            masks[half, rows, factor, wires >> 6] = (letters & part != 0) << (wires & 63).astype(np.uint64)
    masks[:, :, 2] = masks[:, :, 0] | masks[:, :, 1]
    own = np.where(gates["kind"] == QUARTER_TURNS, gates["turns"] * _QUARTER, gates["angle"])
    angles = np.column_stack([entangles * _QUARTER, entangles * _QUARTER, np.where(entangles, -_QUARTER, own)])
    strings = PauliStrings(circuit.qubits, *masks.reshape(2, -1, masks.shape[-1]))
    return Rotations(strings, angles.ravel()), int(entangles.sum())


@kernel
def _follow_amplitude(x: Words, z: Words, turns: Integers, qubits: int) -> int:
    """Apply each exp(−i·turns·(π/4)·P) to |0…0⟩, and return the phase in units of π/4, or −1 if the state changed."""
    words = x.shape[1]
    table, present = np.zeros((128 * words + 2, 2 * words + 1), np.uint64), np.zeros(128 * words, np.bool_)
    basis = np.zeros(words, np.uint64)  # A basis state whose amplitude is not zero. ``eighths`` is its phase.
    for qubit in range(qubits):
        table[64 * words + qubit, words + (qubit >> 6)], present[64 * words + qubit] = bit(qubit), True
    pauli, eighths = table[_PAULI], 0
    for row in range(len(x)):
        pauli[2 * words] = ZERO
        for word in range(words):
            keep_scalar()
            pauli[word], pauli[words + word] = x[row, word], z[row, word]
            pauli[2 * words] += np.uint64(popcount(x[row, word] & z[row, word]))
        if turns[row] & 1:
            eighths += _amplitude_after_quarter_turn(table, present, basis)
            _generators_after_quarter_turn(table, present)
        if turns[row] & 2:
            eighths += _move_basis(pauli, basis)
            for lead in range(len(present)):
                if present[lead] and _anticommute(table[lead], pauli):
                    table[lead, 2 * words] += np.uint64(2)
        eighths += turns[row] & 4
    for lead in range(64 * words):
        if present[lead] or basis[lead >> 6]:
            return -1
    return eighths & 7


@inner
def _amplitude_after_quarter_turn(table: Words, present: NDArray[np.bool_], basis: Words) -> int:
    """Return the change that (1 − iP)/√2 makes to the amplitude's phase, moving to another if that one vanishes."""
    rest, words = table[_REST], len(basis)
    _copy(rest, table[_PAULI])
    if _reduce(table, present, as_int(64 * words)) < 64 * words:
        return 0
    # P acts on the state as the diagonal string that is left, so the amplitude is multiplied by 1 + i^power.
    power = _power_of_i(rest, basis)
    return _move_basis(table[_PAULI], basis) if power == 2 else (power & 1) * (2 - power)


@inner
def _generators_after_quarter_turn(table: Words, present: NDArray[np.bool_]) -> None:
    """Multiply the generators that anticommute with P by one of them, and replace that one by −iP times itself."""
    pauli, rest, pivot = table[_PAULI], table[_REST], -1
    for lead in range(len(present) - 1, -1, -1):
        if present[lead] and _anticommute(table[lead], pauli):
            if pivot < 0:
                pivot = lead
            else:
                _multiply(table[lead], table[pivot])
    if pivot >= 0:
        _copy(rest, pauli)
        rest[-1] += np.uint64(3)
        _multiply(rest, table[pivot])
        present[pivot] = False
        lead = _reduce(table, present, len(present))
        _copy(table[lead], rest)
        present[lead] = True


@inner
def _reduce(table: Words, present: NDArray[np.bool_], end: int) -> int:
    """Clear the working row's lowest bits with generators. Return the first that none clears, or else ``end``."""
    rest = table[_REST]
    for word in range(end >> 6):
        while rest[word]:
            lead = 64 * word + lowest_bit(rest[word])
            if not present[lead]:
                return lead
            _multiply(rest, table[lead])
    return end


@inner
def _power_of_i(operator: Words, basis: Words) -> int:
    """Return the power of i that −i times an operator gives to a basis state."""
    power = as_int(operator[-1]) - 1
    for word in range(len(basis)):
        keep_scalar()
        power += 2 * popcount(operator[len(basis) + word] & basis[word])
    return power & 3


@inner
def _move_basis(pauli: Words, basis: Words) -> int:
    """Apply −iP to the basis state, and return the phase that it gains in units of π/4."""
    eighths = 2 * _power_of_i(pauli, basis)
    for word in range(len(basis)):
        keep_scalar()
        basis[word] ^= pauli[word]
    return eighths


@inner
def _anticommute(first: Words, second: Words) -> bool:
    words, clashes = len(first) >> 1, ZERO
    for word in range(words):
        keep_scalar()
        clashes ^= (first[word] & second[words + word]) ^ (first[words + word] & second[word])
    return bool(popcount(clashes) & 1)


@inner
def _multiply(operator: Words, factor: Words) -> None:
    words = len(operator) >> 1
    for word in range(words):
        keep_scalar()
        operator[-1] += np.uint64(2 * popcount(operator[words + word] & factor[word]))
        operator[word] ^= factor[word]
        operator[words + word] ^= factor[words + word]
    operator[-1] += factor[-1]


@inner
def _copy(operator: Words, source: Words) -> None:
    for column in range(len(source)):
        keep_scalar()
        operator[column] = source[column]
