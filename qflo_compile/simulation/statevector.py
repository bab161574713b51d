"""The state vector of a written program.

Only the rotations of an unwound program reach the vector. Its basis states are the sums of their X parts, so it
doubles only when a rotation leads somewhere new: idle qubits and conserved parities cost nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.base.jit import inlined, kernel
from qflo_compile.compiler.targets.native import NativeCircuit
from qflo_compile.simulation.limits import STATE_QUBITS
from qflo_compile.simulation.pauli_action import Numbers, Turns, aligned_zeros, parity, turn_all
from qflo_compile.simulation.unwinding import Integers, Unwound, unwind

Counts = tuple[Integers, Integers]
"""The outcomes that came up, in increasing order with c[0] as the most significant bit, and how often each did."""

# With more measured bits, listing every outcome takes longer than drawing basis states and measuring those.
_MOST_LISTED_BITS = 16


class Planes(NamedTuple):
    """An unwound program in terms of the vector's positions.

    Attributes:
        qubits: The vector has 2^qubits amplitudes in the end.
        turns: The action of each rotation's string.
        bits: For each classical bit (z, flip): it is the parity of an amplitude's number and z, xor ``flip``.
    """

    qubits: int
    turns: Turns
    bits: Integers


def outcome_probabilities(native: NativeCircuit) -> NDArray[np.float64]:
    """Return the probability of each outcome of a program that starts from |0…0⟩. c[0] is the most significant bit.

    >>> from qflo_compile.compiler.passes.placement import Placement
    >>> from qflo_compile.compiler.qasm.reader import read_program
    >>> from qflo_compile.compiler.targets.registry import get_target
    >>> lines = ['OPENQASM 3.0;', 'include "stdgates.inc";', 'qubit[2] q;', 'bit[2] c;', 'sx q[0];']
    >>> text = "\\n".join([*lines, "c[0] = measure q[0];", "c[1] = measure q[1];", ""]).encode()
    >>> outcome_probabilities(read_program(text, get_target("ibm-heron"), Placement((0, 1)))).round(12).tolist()
    [0.5, 0.0, 0.5, 0.0]
    """
    unwound = unwind(native)
    return ideal_probabilities(unwound, planes_of(unwound))


def ideal_counts(unwound: Unwound, shots: int, rng: np.random.Generator) -> Counts:
    """Run independent shots without noise."""
    planes = planes_of(unwound)
    if len(planes.bits) <= _MOST_LISTED_BITS:
        return seen(drawn_counts(ideal_probabilities(unwound, planes), shots, rng))
    own_bits = np.array([(1 << qubit, 0) for qubit in reversed(range(planes.qubits))], np.int64).reshape(-1, 2)
    amplitudes, counts = seen(drawn_counts(ideal_probabilities(unwound, planes._replace(bits=own_bits)), shots, rng))
    values = (np.bitwise_count(amplitudes[:, None] & planes.bits[:, 0]) & 1) ^ planes.bits[:, 1]
    return tallied(values @ (1 << np.arange(len(planes.bits))[::-1]), counts)


def drawn_counts(probabilities: NDArray[np.float64], shots: int, rng: np.random.Generator) -> Integers:
    """Count each outcome of shots with these probabilities."""
    return rng.multinomial(shots, probabilities / probabilities.sum())


def seen(counts: Integers) -> Counts:
    """Return the outcomes that came up, from a count for every outcome."""
    outcomes = counts.nonzero()[0]
    return outcomes, counts[outcomes]


def tallied(outcomes: Integers, counts: Integers) -> Counts:
    """Add up the counts of equal outcomes."""
    distinct, places = np.unique(outcomes[counts > 0], return_inverse=True)
    totals = np.zeros(len(distinct), np.int64)
    np.add.at(totals, places, counts[counts > 0])
    return distinct, totals


def planes_of(unwound: Unwound) -> Planes:
    """Choose the vector's basis, and refuse a program that needs too large a one."""
    planes = Planes(*_planes(unwound.strings, unwound.bits))
    require_room(planes.qubits)
    return planes


def require_room(qubits: int) -> None:
    """Refuse a vector, or a list of outcomes, of more qubits than the limit."""
    if qubits > STATE_QUBITS:
        raise InputError(
            f"the program uses {qubits} qubits, and at most {STATE_QUBITS} can be simulated; run it elsewhere, "
            "or narrow the light cone with a shorter time or fewer steps"
        )


def ideal_probabilities(unwound: Unwound, planes: Planes) -> NDArray[np.float64]:
    """Return the probability of each outcome without noise."""
    require_room(len(planes.bits))
    state, halves = aligned_zeros(2 << planes.qubits), unwound.angles / 2
    state[0] = 1
    turn_all(state, state, planes.turns, np.cos(halves), np.sin(halves), 1)
    return _probabilities(state, planes.bits)


@inlined
def _in_basis(z: int, basis: Integers, qubits: int) -> int:
    mask = 0
    for qubit in range(qubits):
        mask |= parity(z & basis[qubit]) << qubit
    return mask


@kernel
def _planes(strings: Integers, measured: Integers) -> tuple[int, Integers, Integers]:
    basis, qubits = np.zeros(64, np.int64), int64(0)
    turns, bits = np.empty((len(strings), 4), np.int64), np.empty((len(measured), 2), np.int64)
    for row in range(len(strings)):
        rest, x = strings[row, 0], 0
        for qubit in range(qubits):  # No basis state has the lowest bit of an earlier one.
            if rest & basis[qubit] & -basis[qubit]:
                rest, x = rest ^ basis[qubit], x | 1 << qubit
        if rest:
            basis[qubits], x, qubits = rest, x | 1 << qubits, qubits + 1
        power = (strings[row, 2] + 3) & 3  # An odd power of i exchanges the two parts, with a sign for the imaginary.
        turns[row, 0], turns[row, 1] = 2 * x + (power & 1), 2 * _in_basis(strings[row, 1], basis, qubits) + (power & 1)
        turns[row, 2], turns[row, 3] = power >> 1, 2 << qubits
    for bit in range(len(measured)):
        bits[bit, 0], bits[bit, 1] = _in_basis(measured[bit, 1], basis, qubits), measured[bit, 2] >> 1
    return qubits, turns, bits


@inlined
def outcome_of(amplitude: int, bits: Integers) -> int:
    """Return the classical bits of a basis state, c[0] the most significant."""
    outcome = 0
    for bit in range(len(bits)):
        outcome = 2 * outcome + (parity(amplitude & bits[bit, 0]) ^ bits[bit, 1])
    return outcome


@kernel
def _probabilities(state: Numbers, bits: Integers) -> NDArray[np.float64]:
    probabilities = np.zeros(1 << len(bits))
    for amplitude in range(len(state) >> 1):
        real, imaginary = state[uint64(2 * amplitude)], state[uint64(2 * amplitude + 1)]
        probabilities[uint64(outcome_of(amplitude, bits))] += real * real + imaginary * imaginary
    return probabilities
