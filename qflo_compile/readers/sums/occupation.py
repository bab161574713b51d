"""Which orbitals the Hartree-Fock state fills, when they are listed by symmetry rather than by energy."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.readers.sums.integrals import Integrals

_LEAST_GAIN = 1e-8


def lowest_determinant(integrals: Integrals, start: list[int], *, restricted: bool) -> list[int]:
    """Move electrons between orbitals while that lowers the energy, and give the modes that end up filled.

    The search runs from ``start`` and from the orbitals of least one-body energy, and keeps each spin's count. In
    restricted orbitals it keeps the numbers of closed and open shells too.
    """
    diagonal, pair = _determinant_energies(integrals)
    given, by_energy = np.zeros((2, integrals.modes), bool)
    given[start] = True
    for spin in (0, 1):
        by_energy[2 * np.argsort(diagonal[spin::2], kind="stable")[: given[spin::2].sum()] + spin] = True
    ends = [_descend(filled, diagonal, pair, restricted) for filled in (given, by_energy)]
    first, second = (filled @ diagonal + filled @ pair @ filled / 2 for filled in ends)
    return np.flatnonzero(ends[int(second < first - _LEAST_GAIN)]).tolist()


def _determinant_energies(integrals: Integrals) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Give h_PP and (PP|RR) − (PR|RP): a determinant's energy sums those over its modes and its pairs of modes."""
    diagonal, pair = np.zeros(integrals.modes), np.zeros((integrals.modes, integrals.modes))
    i, j = integrals.one_body.indices.T
    diagonal[i[i == j]] = integrals.one_body.values[i == j]
    p, q, r, s = integrals.two_body.indices.T
    coulomb = (p == q) & (r == s) & (p != r)
    exchange = (p != q) & (((p == r) & (q == s)) | ((p == s) & (q == r)))
    pair[p[coulomb], r[coulomb]] += integrals.two_body.values[coulomb]
    pair[p[exchange], q[exchange]] -= integrals.two_body.values[exchange]
    return diagonal, pair + pair.T


def _descend(
    filled: NDArray[np.bool_], diagonal: NDArray[np.float64], pair: NDArray[np.float64], restricted: bool
) -> NDArray[np.bool_]:
    filled = filled.copy()
    shells = filled.reshape(-1, 2)
    for _ in range(len(filled)):
        fock = (diagonal + pair @ filled).reshape(-1, 2)
        moves = []
        for spins in ([0], [1], [0, 1]):
            sources, targets = (
                np.flatnonzero(shells[:, spins].all(axis=1)),
                np.flatnonzero(~shells[:, spins].any(axis=1)),
            )
            if not len(sources) or not len(targets):
                continue
            level = fock[:, spins].sum(axis=1)
            coupling = np.sum([pair[a::2, b::2] for a in spins for b in spins], axis=0)
            own = coupling.diagonal() / 2
            change = (level + own)[targets] - (level - own)[sources, None] - coupling[np.ix_(sources, targets)]
            if restricted and len(spins) == 1:
                other = shells[:, 1 - spins[0]]
                change[other[sources, None] != other[targets]] = np.inf
            row, column = np.unravel_index(np.argmin(change), change.shape)
            moves.append((change[row, column], sources[row], targets[column], spins))
        if not moves or not min(moves)[0] < -_LEAST_GAIN:
            break
        _, source, target, spins = min(moves)
        shells[source, spins], shells[target, spins] = False, True
    return filled
