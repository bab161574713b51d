"""PTER's exact means on a few qubits: the density matrix under the steps, and under the remainders with Pauli noise."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.linalg import hadamard

from qflo_compile.planning.methods.pter.expansion import Piece, Step
from qflo_compile.planning.methods.pter.trajectories import repeats, slopes
from qflo_compile.planning.methods.timeline import Array
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.simulation.exact import evolve, observable_matrix, state_vector
from qflo_compile.simulation.pauli_action import index_masks

Matrix = NDArray[np.complex128]

# The pieces times the entries of a density matrix, with an allowance for small ones. This takes a few seconds.
_MOST_WORK, _LEAST_ENTRIES = 200_000, 1000


def noisy_values(
    problem: Problem, steps: Sequence[Step], exponent: float, gammas: Sequence[float]
) -> list[float] | None:
    """Return the mean over trajectories at each γ, with no cap on the draws; or None if that would take too long."""
    if sum(len(step.pieces) + 0.1 for step in steps) * (4 ** min(problem.qubits, 30) + _LEAST_ENTRIES) > _MOST_WORK:
        return None
    counts, size = repeats(steps), 2**problem.qubits
    tangents = np.split(slopes(steps, 1.0, exponent), np.cumsum([len(piece.strings) for piece in counts]))
    generators = {piece: _generator(piece, own, size) for piece, own in zip(counts, tangents, strict=False)}
    distinct = {id(step.rotations): step.rotations for step in steps}
    basis = np.eye(size, dtype=np.complex128)
    unitaries = {key: np.column_stack([evolve(each, row) for row in basis]) for key, each in distinct.items()}
    vector, values = state_vector(problem.state), []
    for gamma in gammas:
        density = np.outer(vector, vector.conj())
        for step in steps:
            for piece in step.pieces:
                if piece in generators:
                    solved = solve_ivp(
                        generators[piece], (0, 1), density.ravel(), "DOP853", args=(gamma,), rtol=1e-11, atol=1e-13
                    )
                    density = solved.y[:, -1].reshape(size, size)
            matrix = unitaries[id(step.rotations)]
            density = matrix @ density @ matrix.conj().T
        values.append(problem.observable.identity + float(np.vdot(observable_matrix(problem), density).real))
    return values


def trajectory_value(problem: Problem, rotations: Rotations) -> float:
    """Return the observable's mean after one trajectory."""
    vector = evolve(rotations, state_vector(problem.state))
    return problem.observable.identity + float(np.vdot(vector, observable_matrix(problem) @ vector).real)


def _generator(piece: Piece, tangents: Array, size: int) -> Callable[[float, Matrix, float], Matrix]:
    """Return dρ/du for a piece, where string j is inserted at the rate γ·tangents[j]·Σ_k |b_jk|·B_k(u)."""
    degree, signs = piece.bernstein.shape[1] - 1, hadamard(size).astype(np.float64)
    xs, zs = index_masks(piece.strings)
    # With the entries M[i, i ^ x] as column x, a Walsh-Hadamard transform of the columns gives the Pauli coefficients.
    rows = np.arange(size)[:, None]
    by_flips = rows * size + (rows ^ rows.T)
    coefficients, rates = np.zeros((degree + 1, size, size), complex), np.zeros((degree + 1, size, size))
    coefficients[:, zs, xs] = piece.bernstein.T * (-1j) ** np.bitwise_count(xs & zs)
    rates[:, xs, zs] = np.abs(piece.bernstein.T) * tangents
    hamiltonians = (signs @ coefficients).reshape(degree + 1, -1)[:, by_flips]
    dampings = (signs @ rates @ signs - rates.sum(axis=(1, 2), keepdims=True)) / size
    powers, binomials = np.arange(degree + 1), np.array([math.comb(degree, k) for k in range(degree + 1)])

    def change(u: float, flat: Matrix, gamma: float) -> Matrix:
        basis = binomials * u**powers * (1 - u) ** powers[::-1]
        turned = -1j * np.tensordot(basis, hamiltonians, 1) @ flat.reshape(size, size)
        noise = (signs @ (np.tensordot(basis, dampings, 1) * (signs @ flat[by_flips]))).take(by_flips)
        return np.asarray((turned + turned.conj().T + gamma * noise).ravel())

    return change
