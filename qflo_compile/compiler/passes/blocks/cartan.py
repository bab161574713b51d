"""The Cartan (KAK) decomposition of a two-qubit gate, done on its 6 × 6 rotation matrix.

Up to phase, two-qubit gates are the rotations of six dimensions: three axes for each qubit's letters. A gate
exp(−iθP) turns one plane by 2θ: the plane of the qubit's other two axes if P has one letter, and the plane of its two
letters' axes otherwise. So Clifford gates are signed permutations, held exactly, and small angles keep their digits.
Taking a gate apart is then a cosine-sine decomposition, done here by plane rotations alone, each one a gate.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import keep_scalar
from qflo_compile.base.jit import inner
from qflo_compile.compiler.passes.gates import quarter_turns
from qflo_compile.compiler.passes.letters import next_letter

# The matrix has three more columns, of working space. A factor is a row (p, q, θ) for exp(−iθ·P⊗Q), where letter 0 is
# the identity. They come as six one-qubit factors, XX, ZZ and YY, and six more one-qubit factors.
Matrix = NDArray[np.float64]
MATRIX_SHAPE, FACTORS, FIRST_PAIR = (6, 9), 15, 6
_SWEEPS = 12


@inner
def turn(matrix: Matrix, p: int, q: int, angle: float) -> None:
    """Multiply on the left by exp(−i·angle·P⊗Q)."""
    source, target = _plane(p, q)
    turns = quarter_turns(angle)
    if turns < 0:
        # Adding a small correction, in place of scaling by a rounded cosine, keeps long products from drifting.
        half_sine = math.sin(angle)
        keep, shrink, sine = 1.0, -2 * half_sine * half_sine, 2 * half_sine * math.cos(angle)
    else:
        keep, shrink, sine = (1.0 - turns) * (~turns & 1), 0.0, (2.0 - turns) * (turns & 1)
    for column in range(MATRIX_SHAPE[1] if turns else 0):
        old, new = matrix[source, column], matrix[target, column]
        matrix[source, column] = keep * old + (shrink * old - sine * new)
        matrix[target, column] = keep * new + (shrink * new + sine * old)


@inner
def _plane(p: int, q: int) -> tuple[int, int]:
    """Return the axis that P⊗Q turns, and the axis that it turns towards."""
    if p and q:
        return p - 1, q + 2
    first, towards = 2 if q else -1, next_letter(p | q)
    return first + (towards ^ p ^ q), first + towards


@inner
def decompose(matrix: Matrix, factors: Matrix, noise: float) -> bool:
    """Find the factors, first applied first, of the gate whose *inverse* is ``matrix``, by reducing that to one.

    Entries below ``noise`` count as zero. Return whether the factors reproduce the gate to about that precision.
    """
    for row in range(6):
        for column in range(3):
            matrix[row, 6 + column] = matrix[row, column]
    _orthogonalise(matrix, noise)
    for qubit in range(2):
        _diagonalise(matrix, qubit, 6, factors, 3 * qubit, noise)
    for letter in range(1, 4):
        _eliminate(matrix, letter, letter, letter - 1, letter + 5, factors, FIRST_PAIR + letter - 1, noise)
    for qubit in range(2):
        _diagonalise(matrix, qubit, 3 * qubit, factors, FIRST_PAIR + 3 + 3 * qubit, noise)
    exact = True
    for entry in range(36):
        keep_scalar()
        exact &= abs(matrix[entry // 6, entry % 6] - (entry % 7 == 0)) <= 4 * noise
    return exact


@inner
def _dot(matrix: Matrix, qubit: int, first: int, second: int) -> float:
    """Multiply two columns over one qubit's rows."""
    total = 0.0
    for row in range(3 * qubit, 3 * qubit + 3):
        total += matrix[row, first] * matrix[row, second]
    return total


@inner
def _orthogonalise(matrix: Matrix, noise: float) -> None:
    """Mix the working columns until they are orthogonal over each qubit's rows (one-sided Jacobi).

    The two conditions are the same, since whole columns are orthonormal. Each pair is judged on the half where it
    is shorter, which is the half that still has the digits when angles are tiny.
    """
    settled = step = 0
    while settled < 3 and step < 3 * _SWEEPS:
        first, second = 6 + step % 3, 6 + (step + 1) % 3
        qubit = int(_dot(matrix, 0, first, first) + _dot(matrix, 0, second, second) > 1)
        one, other = _dot(matrix, qubit, first, first), _dot(matrix, qubit, second, second)
        overlap = _dot(matrix, qubit, first, second)
        step, settled = step + 1, settled + 1
        if 16 * overlap * overlap > noise * noise * (one + other):
            gap = (one - other) / (2 * overlap)
            tangent = math.copysign(1.0, gap) / (abs(gap) + math.sqrt(1 + gap * gap))
            cosine, settled = 1 / math.sqrt(1 + tangent * tangent), 1
            for row in range(6):
                old, new = matrix[row, first], matrix[row, second]
                matrix[row, first], matrix[row, second] = cosine * (old + tangent * new), cosine * (new - tangent * old)


@inner
def _diagonalise(matrix: Matrix, qubit: int, start: int, factors: Matrix, at: int, noise: float) -> None:
    """Make three orthogonal columns diagonal on one qubit's rows, the longest first, with three of its rotations."""
    longest, shortest, most, least = 0, 0, -1.0, 2.0
    for axis in range(3):
        length = _dot(matrix, qubit, start + axis, start + axis)
        longest, most = (axis, length) if length > most else (longest, most)
        shortest, least = (axis, length) if length <= least else (shortest, least)
    middle = 3 - longest - shortest
    for step in range(3):
        keep_scalar()
        onto, about = longest if step < 2 else middle, 1 + (shortest if step == 0 else middle if step == 1 else longest)
        _eliminate(
            matrix, about * (1 - qubit), about * qubit, 3 * qubit + onto, start + onto, factors, at + step, noise
        )


@inner
def _eliminate(matrix: Matrix, p: int, q: int, onto: int, column: int, factors: Matrix, at: int, noise: float) -> None:
    """Turn the plane of P⊗Q so that a column's part in it lies along axis ``onto``, and record that factor."""
    source, target = _plane(p, q)
    along, across = matrix[onto, column], -matrix[target, column] if onto == source else matrix[source, column]
    if abs(across) <= noise:
        angle = math.pi / 2 if along < -noise else 0.0
    elif abs(along) <= noise:
        angle = math.copysign(math.pi / 4, across)
    else:
        angle = math.atan2(across, along) / 2
    factors[at, 0], factors[at, 1], factors[at, 2] = p, q, angle
    turn(matrix, p, q, angle)
