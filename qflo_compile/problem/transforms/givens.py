"""A change of orbitals W as a circuit of Givens rotations (Kivlichan et al., arXiv:1711.04789).

W·a(p)·W† = Σ_k matrix[p, k]·a(k) for each spin, where the matrix is real and orthogonal with determinant 1. A Givens
rotation exp(θ·(a†(p)·a(q) − a†(q)·a(p))) is two commuting Pauli rotations. No sum here goes through BLAS, so the
angles are the same on any machine.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qflo_compile.problem.fermions import Encoding, Majoranas, basis_state, filled_modes, majoranas_in, map_majoranas
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.problem.transforms.algebra import Indices, Reals, nonzero_bits

# An entry of an orthogonal matrix that is this small is the rounding error of a zero.
_ROUNDING = 1e-15


class _Givens(NamedTuple):
    p: int
    q: int
    angle: float


def rotated_state(state: InitialState, matrix: Reals, encoding: Encoding) -> InitialState:
    """Return W·|state⟩, up to a global phase.

    A determinant takes one Givens rotation for each pair of a filled and an empty orbital of the same spin. Any other
    state takes one for each pair of orbitals.
    """
    orbitals = len(matrix)
    modes, mapping = encoding.modes(orbitals), encoding.mapping
    if len(state.preparation) or set(state.product) - {"0", "1"}:
        undoing = _localising(matrix, range(orbitals))
        rotations = _pauli_rotations([_inverse(undoing)] * 2, modes, state.qubits, mapping)
        return InitialState(state.product, state.preparation.then(rotations))
    filled = filled_modes(state.product, mapping)
    networks = [_inverse(_compacting(matrix[filled[of_spin]])) for of_spin in modes]
    filled[modes] = np.arange(orbitals) < filled[modes].sum(axis=1, keepdims=True)
    product = basis_state(np.flatnonzero(filled).tolist(), state.qubits, mapping)
    return InitialState(product, _pauli_rotations(networks, modes, state.qubits, mapping))


def rotating_back(measured: PauliStrings, matrix: Reals, encoding: Encoding) -> Rotations:
    """Return a circuit V with V†·A·V = W·A·W† for each measured string A. It restores only the modes that they use."""
    even, odd = majoranas_in(measured, encoding.mapping)
    modes, used = encoding.modes(len(matrix)), nonzero_bits(np.bitwise_or.reduce(even | odd, axis=0, keepdims=True))[1]
    networks = [_localising(matrix, np.flatnonzero(np.isin(of_spin, used)).tolist()) for of_spin in modes]
    return _pauli_rotations(networks, modes, measured.qubits, encoding.mapping)


def _localising(matrix: Reals, wanted: Iterable[int]) -> list[_Givens]:
    """Return rotations that take row p of the matrix to the unit vector p, for each wanted p."""
    rows, left, network = matrix.copy(), list(range(len(matrix))), []
    for orbital in wanted:
        place = left.index(orbital)
        for chain in (left[: place + 1], left[place:][::-1]):
            for emptied, kept in pairwise(chain):
                network += _empty_entry(rows, orbital, kept, emptied)
        left.remove(orbital)
    return network


def _compacting(filled: Reals) -> list[_Givens]:
    """Return rotations that take the span of some orthonormal rows to that of the first unit vectors."""
    rows, network = filled.copy(), []
    count, orbitals = rows.shape
    # Mixing the filled orbitals leaves the determinant as it is. It clears a corner, so that row k ends in column
    # k + (number of empty orbitals).
    for last in range(count - 1, 0, -1):
        for row in range(last):
            _empty_entry(rows.T, orbitals - count + last, row + 1, row)
    for row in range(count):
        for column in range(orbitals - count + row, row, -1):
            network += _empty_entry(rows, row, column - 1, column)
    return network


def _empty_entry(rows: Reals, row: int, kept: int, emptied: int) -> list[_Givens]:
    """Rotate two columns in place so that one of a row's entries is zero and the other is not negative."""
    if abs(rows[row, emptied]) < _ROUNDING and rows[row, kept] > -_ROUNDING:
        return []
    angle = math.atan2(rows[row, emptied], rows[row, kept])
    cosine, sine, first, second = math.cos(angle), math.sin(angle), rows[:, kept], rows[:, emptied]
    rows[:, kept], rows[:, emptied] = cosine * first + sine * second, cosine * second - sine * first
    return [_Givens(kept, emptied, angle)]


def _inverse(network: Sequence[_Givens]) -> list[_Givens]:
    return [_Givens(p, q, -angle) for p, q, angle in reversed(network)]


def _pauli_rotations(networks: Sequence[Sequence[_Givens]], modes: Indices, qubits: int, mapping: str) -> Rotations:
    """Return the Pauli rotations of one network for each spin."""
    pairs, angles = [], []
    for spin, network in enumerate(networks):
        for p, q, angle in network:
            # a†(P)·a(Q) − a†(Q)·a(P) = (γ(2P)·γ(2Q) + γ(2P+1)·γ(2Q+1))/2.
            pairs += [(2 * modes[spin, p] + odd, 2 * modes[spin, q] + odd) for odd in (0, 1)]
            angles += [angle / 2] * 2
    if not pairs:
        return Rotations.empty(qubits)
    strings, signed = map_majoranas([Majoranas(np.array(pairs), 1j * np.array(angles))], qubits, mapping)
    return Rotations(strings, signed.real.copy())
