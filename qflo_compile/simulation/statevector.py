"""A fast state vector for written programs.

One-qubit gates are multiplied together on each wire, and reach the state only when a two-qubit gate needs them. The
state grows by one qubit when a wire first takes part in such a gate, so idle wires cost nothing.
"""

from __future__ import annotations

import math

import numpy as np
from numba import int64
from numpy.typing import NDArray

from qflo_compile.errors import InputError
from qflo_compile.kernels.jit import inner, kernel
from qflo_compile.targets.gates import CZ, ECR, GPI, GPI2, PAULI_X, PRX, RX, RY, RZ, SQRT_X, ZZ
from qflo_compile.targets.native import NativeCircuit

MAX_QUBITS = 24

_Matrix = tuple[complex, complex]  # (u, v) for [[u, −v*], [v, u*]]
_HADAMARD = (-1j * math.sqrt(0.5), -1j * math.sqrt(0.5))
_PAULI_X = (0j, -1j)
_S_DAGGER = (complex(math.sqrt(0.5), math.sqrt(0.5)), 0j)

# A state of n amplitudes lies in 3n doubles: n/2 zeros, the real parts, the imaginary parts, and n/2 zeros.
_State = NDArray[np.float64]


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
    state, spare = np.zeros(3 << max(used, 1)), np.zeros(3 << max(used, 1))
    pending = np.zeros((native.qubits, 2), np.complex128)
    probabilities = np.zeros(1 << len(native.measured))
    radians = 2 * math.pi / native.target.turn
    _run(native.gates, radians, native.measured, places, pending, state, spare, probabilities)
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
    if operation == PAULI_X:
        return _PAULI_X
    if operation == SQRT_X:
        return complex(math.sqrt(0.5), 0.0), -1j * math.sqrt(0.5)
    if operation == GPI:
        return 0j, -1j * _phase(first)
    if operation == GPI2:
        return complex(math.sqrt(0.5), 0.0), -1j * math.sqrt(0.5) * _phase(first)
    cosine, sine = complex(math.cos(first / 2), 0.0), complex(math.sin(first / 2), 0.0)
    if operation == RX:
        return cosine, -1j * sine
    if operation == RY:
        return cosine, sine
    if operation == PRX:
        return cosine, -1j * sine * _phase(second)
    return cosine * _phase(-second / 2), -1j * sine * _phase(third + second / 2)  # PHASED_XZ


@inner
def _follow(pending: NDArray[np.complex128], wire: int, matrix: _Matrix) -> None:
    """Follow what is pending on a wire with a gate."""
    (u, v), top, bottom = matrix, pending[wire, 0], pending[wire, 1]
    pending[wire, 0], pending[wire, 1] = u * top - v.conjugate() * bottom, v * top + u.conjugate() * bottom


@inner
def _apply(old: _State, new: _State, size: int, stride: int, u: complex, v: complex) -> None:
    """Apply a one-qubit gate to the first ``size`` amplitudes.

    Each amplitude reads both its neighbours at ``stride`` and keeps one. That makes one plain loop over contiguous
    memory, which is compiled to vector instructions whatever the stride. Unsigned indices spare the checks for sign.
    """
    for basis in range(size):
        real, imaginary = len(old) // 6 + basis, len(old) // 2 + basis
        bit = 1.0 if basis & stride else 0.0
        other_real = bit * old[np.uint64(real - stride)] - (1 - bit) * old[np.uint64(real + stride)]
        other_imaginary = bit * old[np.uint64(imaginary - stride)] - (1 - bit) * old[np.uint64(imaginary + stride)]
        own = complex(old[np.uint64(real)], old[np.uint64(imaginary)])
        other = complex(other_real, other_imaginary)
        if basis & stride:
            own_factor, other_factor = u.conjugate(), v
        else:
            own_factor, other_factor = u, v.conjugate()
        amplitude = own_factor * own + other_factor * other
        new[np.uint64(real)], new[np.uint64(imaginary)] = amplitude.real, amplitude.imag


@inner
def _rotate_pair(state: _State, size: int, stride_a: int, stride_b: int, phase: complex) -> None:
    """Apply R(ZZ, t), for the phase exp(it) that it gives to odd parities over even ones."""
    for basis in range(size):
        real, imaginary = np.uint64(len(state) // 6 + basis), np.uint64(len(state) // 2 + basis)
        factor = phase if (basis & stride_a == 0) != (basis & stride_b == 0) else 1 + 0j
        amplitude = factor * complex(state[real], state[imaginary])
        state[real], state[imaginary] = amplitude.real, amplitude.imag


@kernel
def _run(
    gates: NDArray[np.void],
    radians: float,
    measured: NDArray[np.int32],
    places: NDArray[np.int64],
    pending: NDArray[np.complex128],
    state: _State,
    spare: _State,
    probabilities: NDArray[np.float64],
) -> None:
    """Run the gates, of which CZ is S†⊗S† after R(ZZ, π/2), and ecr is X⊗1 after R(ZX, π/2)."""
    amplitudes = len(state) // 3
    state[amplitudes // 2], size = 1.0, 1
    for wire in range(len(pending)):
        pending[wire, 0] = 1.0
    for index in range(len(gates)):
        gate = gates[index]
        a, b, operation = int64(gate.a), int64(gate.b), int64(gate.operation)
        first = radians * gate.angles[0]
        if operation < CZ:
            _follow(pending, a, _matrix(operation, first, radians * gate.angles[1], radians * gate.angles[2]))
            continue
        if operation == ECR:
            _follow(pending, b, _HADAMARD)
        size = max(size, 2 << max(places[a], places[b]))
        for wire in (a, b):
            if pending[wire, 1] != 0:  # a diagonal gate commutes with R(ZZ, t), and can wait
                _apply(state, spare, size, 1 << places[wire], pending[wire, 0], pending[wire, 1])
                state, spare = spare, state
                pending[wire, 0], pending[wire, 1] = 1.0, 0.0
        _rotate_pair(state, size, 1 << places[a], 1 << places[b], _phase(first) if operation == ZZ else 1j)
        if operation != ZZ:
            _follow(pending, a, _S_DAGGER if operation == CZ else _PAULI_X)
            _follow(pending, b, _S_DAGGER if operation == CZ else _HADAMARD)
    for wire in measured:
        _apply(state, spare, amplitudes, 1 << places[wire], pending[wire, 0], pending[wire, 1])
        state, spare = spare, state
    for basis in range(amplitudes):
        outcome = 0
        for wire in measured:
            outcome = 2 * outcome + ((basis >> places[wire]) & 1)
        real, imaginary = state[amplitudes // 2 + basis], state[3 * amplitudes // 2 + basis]
        probabilities[outcome] += real * real + imaginary * imaginary
