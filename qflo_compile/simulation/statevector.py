"""A fast state vector for written programs.

Only the rotations of an unwound program reach the vector. Its basis states are the sums of their X parts, so it
doubles only when a rotation leads somewhere new: idle qubits and conserved parities cost nothing. It is held as real
numbers, with the lowest bit of a position choosing the real or the imaginary part. Then −iP is a signed exchange of
positions, and a rotation turns pairs of numbers in a plane.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import int64, uint64
from numba.extending import intrinsic
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.base.jit import inlined, inner, kernel
from qflo_compile.compiler.targets.native import NativeCircuit
from qflo_compile.simulation.unwinding import Integers, Unwound, parity, unwind

MAX_QUBITS = 24
LANES = 16
"""The states that a vector in single precision holds side by side. One in double precision holds one."""

States = NDArray[np.floating[Any]]  # (positions, lanes)


class Planes(NamedTuple):
    """An unwound program in terms of the vector's positions.

    Attributes:
        qubits: The vector has 2^qubits amplitudes in the end.
        turns: For each rotation (x, z, sign, size): among the first ``size`` positions, −iP takes position k to
            k xor x, with a minus sign if the parity of k and z differs from ``sign``.
        bits: For each classical bit (z, flip): it is the parity of an amplitude's number and z, xor ``flip``.
    """

    qubits: int
    turns: Integers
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


def planes_of(unwound: Unwound) -> Planes:
    """Choose the vector's basis, and refuse a program that needs too large a one."""
    planes = Planes(*_planes(unwound.strings, unwound.bits))
    if (qubits := max(planes.qubits, len(planes.bits))) > MAX_QUBITS:
        raise InputError(
            f"the program uses {qubits} qubits, and at most {MAX_QUBITS} can be simulated; run it elsewhere"
        )
    return planes


def ideal_probabilities(unwound: Unwound, planes: Planes) -> NDArray[np.float64]:
    """Return the probability of each outcome without noise."""
    probabilities = np.zeros(1 << len(planes.bits))
    _run(planes.turns, unwound.angles, planes.bits, np.zeros((2 << planes.qubits, 1)), probabilities)
    return probabilities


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


@intrinsic
def _turn_pair(_typing_context: Any, states: Any, _low: Any, _high: Any, factors: Any, _row: Any) -> Any:
    """In every lane at once, take (a, b) at two positions to (c·a − s·b, c·b + s·a).

    The cosines are row 2 of ``factors``, and the sines are the given row. Nothing checks the bounds.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = context.get_value_type(states.dtype)
        lanes = ir.VectorType(number, LANES) if states.dtype == numba.float32 else number

        def place(argument: int, position: Any) -> Any:
            data = context.make_array(signature.args[argument])(context, builder, arguments[argument]).data
            return builder.gep(builder.bitcast(data, lanes.as_pointer()), [position])

        low, high = place(0, arguments[1]), place(0, arguments[2])
        places = (low, high, place(3, ir.IntType(64)(2)), place(3, arguments[4]))
        a, b, cosine, sine = (builder.load(each, align=4) for each in places)
        builder.store(builder.fsub(builder.fmul(cosine, a), builder.fmul(sine, b)), low, align=4)
        builder.store(builder.fadd(builder.fmul(cosine, b), builder.fmul(sine, a)), high, align=4)
        return context.get_dummy_value()

    return numba.void(states, int64, int64, factors, int64), generate


@inner
def rotate(states: States, turns: Integers, row: int, factors: States) -> None:
    """Apply one rotation. The rows of ``factors`` hold each lane's sine of half the angle, its negative, and cosine."""
    x, z, sign, size = turns[row, 0], turns[row, 1], turns[row, 2], turns[row, 3]
    top, position = x, 0
    while top & (top - 1):
        top &= top - 1
    for _ in range(size >> 1):
        _turn_pair(states, position, position ^ x, factors, parity(position & z) ^ sign)
        position = ((position | top) + 1) & ~top


@inlined
def outcome_of(amplitude: int, bits: Integers) -> int:
    """Return the classical bits of a basis state, c[0] the most significant."""
    outcome = 0
    for bit in range(len(bits)):
        outcome = 2 * outcome + (parity(amplitude & bits[bit, 0]) ^ bits[bit, 1])
    return outcome


@kernel
def _run(
    turns: Integers, angles: NDArray[np.float64], bits: Integers, state: States, probabilities: NDArray[np.float64]
) -> None:
    factors = np.empty((3, 1))
    state[0, 0] = 1.0
    for row in range(len(turns)):
        factors[0, 0], factors[2, 0] = math.sin(angles[row] / 2), math.cos(angles[row] / 2)
        factors[1, 0] = -factors[0, 0]
        rotate(state, turns, row, factors)
    for amplitude in range(len(state) >> 1):
        real, imaginary = state[uint64(2 * amplitude), 0], state[uint64(2 * amplitude + 1), 0]
        probabilities[uint64(outcome_of(amplitude, bits))] += real * real + imaginary * imaginary
