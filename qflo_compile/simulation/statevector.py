"""A fast state vector for written programs.

One-qubit gates are multiplied together on each wire, and reach the state only when a two-qubit gate needs them. The
state grows by one qubit when a wire first takes part in a gate, so idle wires cost nothing.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from qflo_compile.errors import InputError
from qflo_compile.jit import inner, kernel
from qflo_compile.targets.gates import CZ, ECR, GPI, GPI2, PAULI_X, PHASED_XZ, PRX, RX, RY, RZ, SQRT_X, ZZ
from qflo_compile.targets.native import NativeCircuit

MAX_QUBITS = 26

_Matrix = tuple[complex, complex]  # (u, v) for [[u, −v*], [v, u*]]


def outcome_probabilities(native: NativeCircuit) -> NDArray[np.float64]:
    """Give the probability of each outcome of a program that starts from |0…0⟩. c[0] is the most significant bit.

    >>> from qflo_compile.passes.placement import Placement
    >>> from qflo_compile.qasm.reader import read_program
    >>> from qflo_compile.targets.registry import get_target
    >>> lines = ['OPENQASM 3.0;', 'include "stdgates.inc";', 'qubit[2] q;', 'bit[2] c;', 'sx q[0];']
    >>> text = "\\n".join([*lines, "c[0] = measure q[0];", "c[1] = measure q[1];", ""]).encode()
    >>> outcome_probabilities(read_program(text, get_target("ibm-heron"), Placement((0, 1)))).round(12).tolist()
    [0.5, 0.0, 0.5, 0.0]
    """
    places = np.empty(native.qubits, np.int64)
    used = _assign_places(native.gates, native.measured, places)
    if used > MAX_QUBITS:
        raise InputError(f"the program uses {used} qubits, and at most {MAX_QUBITS} can be simulated; run it elsewhere")
    real, imaginary = np.zeros(1 << used), np.zeros(1 << used)
    pending = np.zeros((native.qubits, 2), np.complex128)
    probabilities = np.zeros(1 << len(native.measured))
    radians = 2 * math.pi / native.target.turn
    _run(native.gates, radians, native.measured, places, pending, real, imaginary, probabilities)
    return probabilities


@kernel
def _assign_places(gates: NDArray[np.void], measured: NDArray[np.int32], places: NDArray[np.int64]) -> int:
    """Give each wire that is entangled or measured a bit of the state's index, in order of first use. Count them."""
    used = 0
    for wire in range(len(places)):
        places[wire] = -1
    for index in range(len(gates)):
        gate = gates[index]
        if gate.operation >= CZ:
            for wire in (gate.a, gate.b):
                if places[wire] < 0:
                    places[wire], used = used, used + 1
    for wire in measured:
        if places[wire] < 0:
            places[wire], used = used, used + 1
    return used


@inner
def _phase(radians: float) -> complex:
    return complex(math.cos(radians), math.sin(radians))


@inner
def _matrix(operation: int, first: float, second: float, third: float) -> _Matrix:
    """Give a one-qubit gate for angles in radians."""
    if operation == RZ:
        return _phase(-first / 2), 0j
    if operation in (SQRT_X, GPI2):
        half = complex(math.sqrt(0.5), math.sqrt(0.5))
    elif operation in (PAULI_X, GPI):
        half = 1j
    else:
        half = _phase(first / 2)
    if operation in (RX, RY, SQRT_X, PAULI_X):
        return complex(half.real, 0.0), complex(half.imag, 0.0) if operation == RY else complex(0.0, -half.imag)
    u, v = complex(half.real, 0.0), -1j * half.imag
    if operation == PHASED_XZ:
        return u * _phase(-second / 2), v * _phase(third + second / 2)
    return u, v * _phase(second if operation == PRX else first)


@inner
def _follow(pending: NDArray[np.complex128], wire: int, matrix: _Matrix) -> None:
    """Follow what is pending on a wire with a gate."""
    (u, v), top, bottom = matrix, pending[wire, 0], pending[wire, 1]
    pending[wire, 0], pending[wire, 1] = u * top - v.conjugate() * bottom, v * top + u.conjugate() * bottom


@inner
def _apply(real: NDArray[np.float64], imaginary: NDArray[np.float64], size: int, place: int, matrix: _Matrix) -> None:
    u, v = matrix
    stride = 1 << place
    for pair in range(size >> 1):
        low = np.uint64(pair + (pair & -stride))
        high = low + np.uint64(stride)
        zero, one = complex(real[low], imaginary[low]), complex(real[high], imaginary[high])
        zero, one = u * zero - v.conjugate() * one, v * zero + u.conjugate() * one
        real[low], imaginary[low], real[high], imaginary[high] = zero.real, zero.imag, one.real, one.imag


@kernel
def _run(
    gates: NDArray[np.void],
    radians: float,
    measured: NDArray[np.int32],
    places: NDArray[np.int64],
    pending: NDArray[np.complex128],
    real: NDArray[np.float64],
    imaginary: NDArray[np.float64],
    probabilities: NDArray[np.float64],
) -> None:
    real[0], size = 1.0, 1
    for wire in range(len(pending)):
        pending[wire, 0] = 1.0
    hadamard = (-1j * math.sqrt(0.5), -1j * math.sqrt(0.5))
    for index in range(len(gates)):
        gate = gates[index]
        a, b, operation = np.int64(gate.a), np.int64(gate.b), np.int64(gate.operation)
        first = radians * gate.angles[0]
        if operation < CZ:
            _follow(pending, a, _matrix(operation, first, radians * gate.angles[1], radians * gate.angles[2]))
            continue
        if operation == ECR:  # X on a after R(Z⊗X, π/2)
            _follow(pending, b, hadamard)
        size = max(size, 2 << max(places[a], places[b]))
        for wire in (a, b):
            if pending[wire, 1] != 0:
                _apply(real, imaginary, size, places[wire], (pending[wire, 0], pending[wire, 1]))
                pending[wire, 0], pending[wire, 1] = 1.0, 0.0
        odd = _phase(first) if operation == ZZ else 1j
        for basis in range(size):
            if ((basis >> places[a]) ^ (basis >> places[b])) & 1:
                amplitude = odd * complex(real[basis], imaginary[basis])
                real[basis], imaginary[basis] = amplitude.real, amplitude.imag
        if operation == CZ:
            _follow(pending, a, (_phase(math.pi / 4), 0j))
            _follow(pending, b, (_phase(math.pi / 4), 0j))
        if operation == ECR:
            _follow(pending, a, (0j, -1j))
            _follow(pending, b, hadamard)
    for wire in measured:
        _apply(real, imaginary, len(real), places[wire], (pending[wire, 0], pending[wire, 1]))
    for basis in range(len(real)):
        outcome = 0
        for wire in measured:
            outcome = 2 * outcome + ((basis >> places[wire]) & 1)
        probabilities[outcome] += real[basis] ** 2 + imaginary[basis] ** 2
