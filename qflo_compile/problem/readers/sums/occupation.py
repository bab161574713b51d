"""The Hartree-Fock state: which orbitals it fills, and whether they really are Hartree-Fock orbitals."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qflo_compile.problem.readers.sums.integrals import Entries, Integrals

_LEAST_GAIN = 1e-8
# A converged calculation leaves Fock elements far below this between filled and empty orbitals, in hartree.
_CONVERGED = 1e-3


def first_orbitals(electrons: int, spin: int, modes: int) -> NDArray[np.bool_] | None:
    """Tell which modes are filled when electrons, ``spin`` more α than β, take the first orbitals, if they can."""
    beta = (electrons - spin) // 2
    if not all(0 <= count <= modes // 2 for count in (beta, electrons - beta)):
        return None
    return (np.arange(modes // 2)[:, None] < [electrons - beta, beta]).ravel()


def fock_matrices(integrals: Integrals, filled: NDArray[np.bool_]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return h_PQ, and the Fock matrix h_PQ + Σ (PQ|II) − (PI|IQ) over the filled modes I."""
    bare = np.zeros((integrals.modes,) * 2, np.result_type(integrals.one_body.values, integrals.two_body.values))
    for (p, q), values in integrals.copies(integrals.one_body):
        np.add.at(bare, (p, q), values)
    fock = bare.copy()
    for (p, q, r, s), values in integrals.copies(_with_repeated_index(integrals.two_body)):
        coulomb, exchange = (r == s) & filled[r], (q == r) & filled[r]
        np.add.at(fock, (p[coulomb], q[coulomb]), values[coulomb])
        np.add.at(fock, (p[exchange], s[exchange]), -values[exchange])
    return bare, fock


def not_hartree_fock(integrals: Integrals, filled: NDArray[np.bool_]) -> str | None:
    """Return why a determinant is not the Hartree-Fock state, or None if it is stationary and none lower is found."""
    _, fock = fock_matrices(integrals, filled)
    # Brillouin's condition. Restricted orbitals turn both spins at once, so only the mean of the two need vanish.
    gradient = fock * (filled[:, None].astype(int) - filled)
    if integrals.restricted:
        gradient = (gradient[::2, ::2] + gradient[1::2, 1::2]) / 2
    if (largest := np.abs(gradient).max()) > _CONVERGED * min(1, np.abs(fock).max()):
        return f"the Fock matrix couples filled and empty orbitals, by up to {largest:.2g}"
    if integrals.has_spin:
        is_lowest = (lowest_determinant(integrals, filled) == filled).all()
    else:
        levels, pair = fock.diagonal().real, _pair_energies(integrals)[np.ix_(filled, ~filled)]
        is_lowest = not (levels[~filled] - levels[filled, None] - pair < -_LEAST_GAIN).any()
    return None if is_lowest else "filling other orbitals gives a lower energy"


def lowest_determinant(integrals: Integrals, start: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Move electrons between orbitals while that lowers the energy, and tell which modes end up filled.

    The search runs from ``start`` and from the orbitals of least one-body energy, and keeps each spin's count. In
    restricted orbitals it keeps the numbers of closed and open shells too.
    """
    diagonal, pair = np.zeros(integrals.modes), _pair_energies(integrals)
    for (p, q), values in integrals.copies(integrals.one_body):
        np.add.at(diagonal, p[p == q], values[p == q].real)
    by_energy = np.zeros(integrals.modes, bool)
    for spin in (0, 1):
        by_energy[2 * np.argsort(diagonal[spin::2], kind="stable")[: start[spin::2].sum()] + spin] = True
    ends = [_descend(filled, diagonal, pair, integrals.restricted) for filled in (start, by_energy)]
    first, second = (filled @ diagonal + filled @ pair @ filled / 2 for filled in ends)
    return ends[int(second < first - _LEAST_GAIN)]


def _with_repeated_index(two_body: Entries) -> Entries:
    """Keep the few integrals that a mean field is made of."""
    return two_body.take((np.diff(np.sort(two_body.indices), axis=1) == 0).any(axis=1))


def _pair_energies(integrals: Integrals) -> NDArray[np.float64]:
    """Return (PP|RR) − (PR|RP), which a determinant's energy sums over its pairs of modes."""
    pair = np.zeros((integrals.modes, integrals.modes))
    for (p, q, r, s), values in integrals.copies(_with_repeated_index(integrals.two_body)):
        coulomb, exchange = (p == q) & (r == s), (p == s) & (q == r)
        np.add.at(pair, (p[coulomb], r[coulomb]), values[coulomb].real)
        np.add.at(pair, (p[exchange], r[exchange]), -values[exchange].real)
    return pair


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
