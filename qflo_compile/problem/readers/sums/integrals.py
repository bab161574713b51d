"""Electronic Hamiltonians given by integrals, and the symmetries by which one integral stands for several."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError

MAX_ORBITALS = 1000
# Two values of one integral may differ by this much, as rounding in the program that wrote them.
SYMMETRY_TOLERANCE = 1e-6

# The orders of indices that give the same integral, each with whether it conjugates the value. Real orbitals have all
# of them, and complex orbitals the first two for h_pq and the first four for (pq|rs).
_ORDERS: dict[int, list[tuple[tuple[int, ...], bool]]] = {
    2: [((0, 1), False), ((1, 0), True)],
    4: [
        *[((0, 1, 2, 3), False), ((2, 3, 0, 1), False), ((1, 0, 3, 2), True), ((3, 2, 1, 0), True)],
        *[((1, 0, 2, 3), False), ((0, 1, 3, 2), False), ((2, 3, 1, 0), False), ((3, 2, 0, 1), False)],
    ],
}


@dataclass(frozen=True, eq=False)
class Entries:
    """Integrals of one kind, each listed once for all its symmetric copies: ``values[k]`` is at ``indices[k]``.

    Attributes:
        real_orbitals: (pq|rs) = (qp|rs) holds too, so that an integral has up to eight copies rather than four.
    """

    indices: NDArray[np.int64]
    values: NDArray[Any]
    real_orbitals: bool = True

    @property
    def orders(self) -> list[tuple[tuple[int, ...], bool]]:
        return _orders(self.indices.shape[1], self.real_orbitals)

    def take(self, rows: NDArray[Any]) -> Entries:
        return Entries(self.indices[rows], self.values[rows], self.real_orbitals)

    def repeats(self) -> NDArray[np.int64]:
        """Count the orders that leave each integral's indices as they are."""
        return np.sum([(self.indices[:, order] == self.indices).all(axis=1) for order, _ in self.orders], axis=0)

    def classes(self) -> tuple[NDArray[np.int64], NDArray[Any]]:
        """Return a number for each row that only its symmetric copies share, and the value of the last such copy."""
        places = (2 * MAX_ORBITALS) ** np.arange(self.indices.shape[1])[::-1]
        greatest, values = self.indices @ places, self.values
        for order, conjugated in self.orders[1:]:
            numbers = self.indices @ places[np.argsort(order)]
            values = np.where(numbers > greatest, self.values.conj() if conjugated else self.values, values)
            greatest = np.maximum(numbers, greatest)
        return greatest, values


@dataclass(frozen=True, eq=False)
class Integrals:
    """constant + Σ h_PQ a†P aQ + ½ Σ (PQ|RS) a†P a†R aS aQ, in chemists' order.

    Attributes:
        restricted: The indices are orbitals, and each integral holds for every choice of its electrons' spins.
            Otherwise the indices are modes.
        has_spin: Mode 2p is orbital p with spin α, and mode 2p + 1 has spin β. Otherwise the spins are not known.
    """

    modes: int
    constant: float
    one_body: Entries
    two_body: Entries
    restricted: bool
    has_spin: bool = True

    def copies(self, entries: Entries) -> Iterator[tuple[NDArray[np.int64], NDArray[Any]]]:
        """Return batches of modes and values that add up to the whole tensor of some of these integrals."""
        shares = entries.values / entries.repeats()
        for modes in spin_choices(entries) if self.restricted else [entries.indices]:
            for order, conjugated in entries.orders:
                yield modes[:, order].T, shares.conj() if conjugated else shares


def distinct(entries: Entries, refuse: Callable[[int, str], InputError], *, all_listed: bool = False) -> Entries:
    """Keep one of each integral's symmetric copies, since some writers list several. ``refuse`` gets a row.

    Args:
        all_listed: The input claims to list every copy, so one that is missing is zero.
    """
    classes, values = entries.classes()
    _, first, kind = np.unique(classes, return_index=True, return_inverse=True)
    with np.errstate(over="ignore", invalid="ignore"):
        if (wrong := np.abs(values - values[first][kind]) > SYMMETRY_TOLERANCE).any():
            way_out = ", and those of complex orbitals declared as such" if entries.real_orbitals else ""
            cause = f"differs from a symmetric copy above it; integrals must be in chemists' order{way_out}"
            raise refuse(int(np.argmax(wrong)), cause)
    for order, conjugated in entries.orders if np.iscomplexobj(values) else ():
        own_conjugate = conjugated & (entries.indices[:, order] == entries.indices).all(axis=1)
        if (wrong := own_conjugate & (np.abs(values.imag) > SYMMETRY_TOLERANCE)).any():
            raise refuse(int(np.argmax(wrong)), "must be real, or the operator is not Hermitian")
    if all_listed:
        lacking = np.bincount(kind)[kind] * entries.repeats() < len(entries.orders)
        if (wrong := lacking & (np.abs(values) > SYMMETRY_TOLERANCE)).any():
            raise refuse(int(np.argmax(wrong)), "lacks a symmetric copy, though the file lists them; add it")
    return entries.take(first)


def from_tensors(constant: float, one_body: NDArray[np.number], two_body: NDArray[np.number], name: str) -> Integrals:
    """Take OpenFermion's arrays over spatial orbitals, in which ``two_body[p, q, r, s]`` is (ps|qr)."""
    orbitals = len(one_body) if one_body.ndim else 0
    if not orbitals or one_body.shape != (orbitals,) * 2 or two_body.shape != (orbitals,) * 4:
        raise InputError(
            f"{name}: the molecule has no integrals, or they are not of shapes (n, n) and (n, n, n, n); "
            "run the Hartree-Fock calculation and save it again"
        )
    real = not (np.iscomplexobj(one_body) or np.iscomplexobj(two_body))
    kinds = []
    for tensor in (one_body, two_body.transpose(0, 3, 1, 2)):
        if not np.isfinite(tensor).all() or not np.isfinite(constant):
            raise InputError(f"{name}: an integral is NaN or infinite; check the calculation that wrote it")
        if not _is_symmetric(tensor, real):
            raise InputError(
                f"{name}: the integrals lack the symmetries of {'real' if real else 'complex'} orbitals in "
                "OpenFermion's order; save the FermionOperator as text"
            )
        kinds.append(_distinct_entries(tensor, real))
    return Integrals(2 * orbitals, constant, kinds[0], kinds[1], restricted=True)


def _is_symmetric(tensor: NDArray[np.number], real: bool) -> bool:
    for order, conjugated in _orders(tensor.ndim, real)[1:]:
        for one, other in zip(tensor, tensor.transpose(order), strict=True):
            if np.abs((one.conj() if conjugated else one) - 1.0 * other).max() > SYMMETRY_TOLERANCE:
                return False
    return True


def _distinct_entries(tensor: NDArray[np.number], real: bool) -> Entries:
    """Return the first of each integral's symmetric copies, unless it is zero."""
    numbers = np.arange(tensor.size, dtype=np.min_scalar_type(tensor.size)).reshape(tensor.shape)
    is_first = tensor != 0
    for order, _ in _orders(tensor.ndim, real)[1:]:
        is_first &= numbers <= numbers.transpose(order)
    entries = Entries(np.argwhere(is_first), tensor[is_first].astype(np.float64 if real else np.complex128), real)
    return entries.take(np.argsort(entries.classes()[0]))


def _orders(rank: int, real: bool) -> list[tuple[tuple[int, ...], bool]]:
    return _ORDERS[rank][: 8 if real else 4]


def spin_choices(spatial: Entries) -> Iterator[NDArray[np.int64]]:
    """Yield the modes of integrals over orbitals, for each choice of their electrons' spins."""
    for spins in itertools.product((0, 1), repeat=spatial.indices.shape[1] // 2):
        yield 2 * spatial.indices + np.repeat(spins, 2)
