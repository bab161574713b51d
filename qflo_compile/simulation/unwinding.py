"""Rewrite a written program as Pauli rotations of |0…0⟩, by moving its Clifford gates to the end.

The Clifford gates so far, C, are held as a tableau: C†·X·C and C†·Z·C for each wire. Any other gate is a rotation
about one of those strings or a product of two, and a fault or a measurement is such a string too. So only the
rotations need a state vector, however many two-qubit gates the program has.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba import int64
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.base.jit import inlined, inner, kernel
from qflo_compile.compiler.targets.gates import CZ, ECR, GPI, GPI2, PAULI_X, PHASED_XZ, PRX, RY, RZ, SQRT_X, ZZ
from qflo_compile.compiler.targets.native import NativeCircuit
from qflo_compile.simulation.pauli_action import parity

MAX_WIRES = 62

Integers = NDArray[np.int64]
Angles = NDArray[np.float64]
Pauli = tuple[int, int, int]  # (x, z, e) for i^e·X^x·Z^z, with one bit of x and of z for each wire in use

_QUARTER = math.pi / 2
# An angle this close to whole quarter turns differs from them by the rounding of the text's decimals.
_ROUNDING = 1e-14
_X, _Z = 0, 1


class Unwound(NamedTuple):
    """A program as rotations exp(−i·angle·P/2), after which every classical bit is a parity of the qubits.

    Attributes:
        wires: The number of wires in use.
        strings: Each rotation's P, as a row (x, z, e).
        angles: Each rotation's angle.
        faults: For each two-qubit gate, x and z of the strings X, Z, X and Z on its two wires, and last the number
            of rotations that come before it.
        bits: For each classical bit, the row (0, z, e) of the string that it measures.
    """

    wires: int
    strings: Integers
    angles: Angles
    faults: Integers
    bits: Integers


def unwind(native: NativeCircuit) -> Unwound:
    """Rewrite a program that starts from |0…0⟩. Wires that are neither entangled nor measured are left out."""
    unwound = Unwound(*_unwind(native.gates, 2 * math.pi / native.target.turn, native.measured, native.qubits))
    if unwound.wires > MAX_WIRES:
        raise InputError(f"the program uses {unwound.wires} qubits, too many to simulate; run it elsewhere")
    return unwound


@inlined
def _times(left: Pauli, right: Pauli, power: int) -> Pauli:
    """Return i^power·left·right."""
    return left[0] ^ right[0], left[1] ^ right[1], (power + left[2] + right[2] + 2 * parity(left[1] & right[0])) & 3


@inlined
def _get(table: Integers, row: int) -> Pauli:
    return table[row, 0], table[row, 1], table[row, 2]


@inlined
def _put(table: Integers, row: int, pauli: Pauli) -> None:
    table[row, 0], table[row, 1], table[row, 2] = pauli


@inner
def _rotate(
    tableau: Integers, strings: Integers, angles: Angles, size: int, axis: Pauli, angle: float, first: int, second: int
) -> int:
    """Rotate about a string that anticommutes with just these rows: whole quarter turns go into the tableau."""
    if not abs(angle) <= 4 * math.pi:
        angle = math.atan2(math.sin(angle), math.cos(angle))
    quarters = np.rint(angle / _QUARTER)
    if abs(angle - quarters * _QUARTER) > _ROUNDING:
        _put(strings, size, axis)
        angles[size], size = angle - quarters * _QUARTER, size + 1
    for _ in range(int64(quarters) & 3):
        _put(tableau, first, _times(axis, _get(tableau, first), 1))
        if second != first:
            _put(tableau, second, _times(axis, _get(tableau, second), 1))
    return size


@inner
def _pulse(
    tableau: Integers,
    strings: Integers,
    angles: Angles,
    size: int,
    phases: Angles,
    wire: int,
    angle: float,
    axis: float,
) -> int:
    """Rotate about cos(axis)·X + sin(axis)·Y. Rotations about Z wait in ``phases`` until a pulse needs them."""
    x, z, phase = 2 * wire + _X, 2 * wire + _Z, phases[wire] - axis
    if abs(angle) == math.pi:
        phases[wire] = axis - phase
    else:
        size = _rotate(tableau, strings, angles, size, _get(tableau, z), phase, x, x)
        phases[wire] = axis
    return _rotate(tableau, strings, angles, size, _get(tableau, x), angle, z, z)


@inlined
def _as_pulse(operation: int, first: float, second: float, third: float) -> tuple[float, float, float]:
    """Return a one-qubit gate as a pulse's angle and axis, and a rotation about Z after it."""
    if operation == RZ:
        return 0.0, 0.0, first
    if operation in (SQRT_X, GPI2):
        return _QUARTER, first, 0.0
    if operation in (PAULI_X, GPI):
        return math.pi, first, 0.0
    if operation == PHASED_XZ:
        return first, third, second
    return first, _QUARTER if operation == RY else second if operation == PRX else 0.0, 0.0


@inner
def _diagonalise(bits: Integers, strings: Integers, angles: Angles, size: int) -> int:
    """Append quarter turns that leave the measured strings with no X or Y."""
    for bit in range(len(bits)):
        if bits[bit, 0]:
            axis = _times(_get(bits, bit), (0, bits[bit, 0] & -bits[bit, 0], 0), 1)
            _put(strings, size, axis)
            angles[size], size = _QUARTER, size + 1
            for row in range(bit, len(bits)):
                if parity((axis[0] & bits[row, 1]) ^ (axis[1] & bits[row, 0])):
                    _put(bits, row, _times(axis, _get(bits, row), 3))
    return size


@kernel
def _unwind(
    gates: NDArray[np.void], radians: float, measured: NDArray[np.int32], wires: int
) -> tuple[int, Integers, Angles, Integers, Integers]:
    in_use, pairs = np.zeros(wires, np.int64), 0
    for gate in gates:
        if gate.operation >= CZ:
            in_use[gate.a], in_use[gate.b], pairs = 1, 1, pairs + 1
    for wire in measured:
        in_use[wire] = 1
    tableau, phases, used = np.zeros((2 * wires, 3), np.int64), np.zeros(wires), 0
    for wire in range(wires):
        tableau[2 * wire + _X, 0] = tableau[2 * wire + _Z, 1] = in_use[wire] << (used & 63)
        used += in_use[wire]
    room = 2 * len(gates) + len(measured)
    strings, angles, faults = np.empty((room, 3), np.int64), np.empty(room), np.empty((pairs, 9), np.int64)
    size = pair = int64(0)
    for gate in gates:
        a, b, operation, first = int64(gate.a), int64(gate.b), int64(gate.operation), radians * gate.angles[0]
        if operation < CZ:
            angle, axis, after = _as_pulse(operation, first, radians * gate.angles[1], radians * gate.angles[2])
            if angle != 0 and in_use[a]:
                size = _pulse(tableau, strings, angles, size, phases, a, angle, axis)
            phases[a] += after
            continue
        # CZ is S†⊗S† after R(ZZ, π/2), and ecr is X⊗1 after R(ZX, π/2).
        letter = _X if operation == ECR else _Z
        if operation == ECR:
            size = _pulse(tableau, strings, angles, size, phases, b, 0.0, 0.0)
        product, angle = _times(_get(tableau, 2 * a + _Z), _get(tableau, 2 * b + letter), 0), first
        if operation != ZZ:
            angle = _QUARTER
        size = _rotate(tableau, strings, angles, size, product, angle, 2 * a + _X, 2 * b + 1 - letter)
        if operation == ECR:
            size = _pulse(tableau, strings, angles, size, phases, a, math.pi, 0.0)
        elif operation == CZ:
            for wire in (a, b):
                x = 2 * wire + _X
                _put(tableau, x, _times(_get(tableau, 2 * wire + _Z), _get(tableau, x), 3))
        for column in range(8):
            faults[pair, column] = tableau[2 * (a if column < 4 else b) + (column >> 1 & 1), column & 1]
        faults[pair, 8], pair = size, pair + 1
    bits = np.empty((len(measured), 3), np.int64)
    for bit in range(len(measured)):
        _put(bits, bit, _get(tableau, 2 * measured[bit] + _Z))
    size = _diagonalise(bits, strings, angles, size)
    return used, strings[:size], angles[:size], faults, bits
