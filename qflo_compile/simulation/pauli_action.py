"""Pauli strings acting on state vectors. Qubit 0 is the most significant bit of an amplitude's index."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import popcount
from qflo_compile.base.jit import inner, kernel
from qflo_compile.problem.strings import PauliStrings

Vector = NDArray[np.complex128]
Masks = NDArray[np.int64]


def index_masks(strings: PauliStrings) -> tuple[Masks, Masks]:
    """Return each string's X bits and Z bits in the order of an index's bits, for at most 62 qubits."""
    return _reversed_bits(strings.x[:, 0].copy(), strings.qubits), _reversed_bits(
        strings.z[:, 0].copy(), strings.qubits
    )


@kernel
def _reversed_bits(words: NDArray[np.uint64], width: int) -> Masks:
    masks = np.zeros(len(words), np.int64)
    for row in range(len(words)):
        for bit in range(width):
            masks[row] |= (np.int64(words[row]) >> bit & 1) << (width - 1 - bit)
    return masks


@inner
def _phase(x: int, z: int) -> complex:
    """Y = iXZ, so a string sends |index⟩ to phase·sign(index)·|index ^ x⟩, with one factor i for each Y."""
    return (1 + 0j, 1j, -1 + 0j, -1j)[popcount(np.uint64(x & z)) & 3]


@inner
def _sign(index: int, z: int) -> float:
    return 1.0 - 2.0 * (popcount(np.uint64(index & z)) & 1)


@inner
def _mixed(a: float, first: complex, b: float, second: complex) -> complex:
    """Return a·first + b·second. Numba would make a and b complex, and multiply twice as often."""
    return complex(a * first.real + b * second.real, a * first.imag + b * second.imag)


@kernel
def rotate(vector: Vector, xs: Masks, zs: Masks, angles: NDArray[np.float64], repeats: int) -> None:
    """Apply exp(−i·angle·P) for each string in turn, in place, ``repeats`` times over."""
    for _ in range(repeats):
        for k in range(len(angles)):
            x, z = xs[k], zs[k]
            cosine, factor = math.cos(angles[k]), -1j * math.sin(angles[k]) * _phase(x, z)
            # Each pair of amplitudes is visited once, from the index in which x's highest bit is clear.
            highest, index, back = x, 0, _sign(x, z)
            while highest & (highest - 1):
                highest &= highest - 1
            while index < len(vector):
                here, there, sign = np.uint64(index), np.uint64(index ^ x), _sign(index, z)
                first, second = vector[here], vector[there]
                vector[here] = _mixed(cosine, first, sign * back, factor * second)
                vector[there] = _mixed(cosine, second, sign, factor * first)
                index = ((index | highest) + 1) & ~highest


@kernel
def apply_sum(vector: Vector, xs: Masks, zs: Masks, coefficients: NDArray[np.float64]) -> Vector:
    """Return Σ coefficient·P·vector."""
    result = np.zeros_like(vector)
    for k in range(len(coefficients)):
        x, z = xs[k], zs[k]
        factor = coefficients[k] * _phase(x, z)
        for index in range(len(vector)):
            result[index ^ x] += factor * _sign(index, z) * vector[index]
    return result


@kernel
def expectations(vector: Vector, xs: Masks, zs: Masks) -> NDArray[np.float64]:
    """Return ⟨vector|P|vector⟩ for each string."""
    values = np.empty(len(xs))
    for k in range(len(xs)):
        x, z, total = xs[k], zs[k], 0j
        for index in range(len(vector)):
            total += vector[index ^ x].conjugate() * _sign(index, z) * vector[index]
        values[k] = (total * _phase(x, z)).real
    return values


@kernel
def dense_sum(size: int, xs: Masks, zs: Masks, coefficients: NDArray[np.float64]) -> NDArray[np.complex128]:
    """Return Σ coefficient·P as a matrix."""
    matrix = np.zeros((size, size), np.complex128)
    for k in range(len(coefficients)):
        x, z = xs[k], zs[k]
        factor = coefficients[k] * _phase(x, z)
        for index in range(size):
            matrix[index ^ x, index] += factor * _sign(index, z)
    return matrix
