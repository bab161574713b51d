"""Electronic Hamiltonians given by integrals, and the symmetries by which one integral stands for several."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.problem.fermions import Majoranas, expand_ladders
from qflo_compile.problem.limits import MAX_TERMS, check_size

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
        return _ORDERS[self.indices.shape[1]][: 8 if self.real_orbitals else 4]

    def take(self, rows: NDArray[Any]) -> Entries:
        return Entries(self.indices[rows], self.values[rows], self.real_orbitals)

    def repeats(self) -> NDArray[np.int64]:
        """Count the orders that leave each integral's indices as they are."""
        return np.sum([(self.indices[:, order] == self.indices).all(axis=1) for order, _ in self.orders], axis=0)

    def classes(self) -> tuple[NDArray[np.int64], NDArray[Any]]:
        """Return each row a number that just its symmetric copies share, and its value as that of the last copy."""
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
        for modes in _spin_choices(entries) if self.restricted else [entries.indices]:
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
    if np.count_nonzero(two_body) > 2 * MAX_TERMS:
        raise InputError(f"{name}: there are more integrals than the limit of {2 * MAX_TERMS:,}; use fewer orbitals")
    real = not (np.iscomplexobj(one_body) or np.iscomplexobj(two_body))
    kinds = []
    for tensor in (one_body, two_body.transpose(0, 3, 1, 2)):
        indices = np.argwhere(tensor)
        entries = Entries(indices, tensor[tuple(indices.T)].astype(np.float64 if real else np.complex128), real)
        if not np.isfinite(entries.values).all() or not np.isfinite(constant):
            raise InputError(f"{name}: an integral is NaN or infinite; check the calculation that wrote it")
        for order, conjugated in entries.orders:
            values = entries.values.conj() if conjugated else entries.values
            if not np.allclose(values, tensor[tuple(indices[:, order].T)], rtol=0, atol=SYMMETRY_TOLERANCE):
                raise InputError(
                    f"{name}: the integrals lack the symmetries of {'real' if real else 'complex'} orbitals in "
                    "OpenFermion's order; save the FermionOperator as text"
                )
        kinds.append(entries.take(np.unique(entries.classes()[0], return_index=True)[1]))
    return Integrals(2 * orbitals, constant, kinds[0], kinds[1], restricted=True)


def majoranas(integrals: Integrals, name: str) -> list[Majoranas]:
    """Return Majorana products whose sum has the Hamiltonian as its Hermitian part."""
    one_body, two_body = integrals.one_body, integrals.two_body
    products = len(two_body.values) * (4 if two_body.real_orbitals else 16) * (4 if integrals.restricted else 1)
    check_size(name, terms=products, qubits=integrals.modes)
    if integrals.restricted:
        one_body, two_body = _with_both_spins(one_body), _with_both_spins(two_body)
    if two_body.real_orbitals:
        return _real_majoranas(integrals.constant, one_body, two_body)
    # The copies of an integral add up to a multiple of its own term and that term's adjoint.
    parts = [Majoranas(np.zeros((1, 0), np.int64), np.array([integrals.constant + 0j]))]
    for entries, order in ((one_body, [0, 1]), (two_body, [0, 2, 3, 1])):
        modes = entries.indices[:, order]
        raising = np.broadcast_to(np.arange(len(order)) < len(order) // 2, modes.shape)
        parts.append(expand_ladders(modes, raising, 2 * entries.values / entries.repeats() + 0j))
    return parts


def _spin_choices(spatial: Entries) -> Iterator[NDArray[np.int64]]:
    for spins in itertools.product((0, 1), repeat=spatial.indices.shape[1] // 2):
        yield 2 * spatial.indices + np.repeat(spins, 2)


def _with_both_spins(spatial: Entries) -> Entries:
    choices = list(_spin_choices(spatial))
    entries = Entries(np.concatenate(choices), np.tile(spatial.values, len(choices)), spatial.real_orbitals)
    return entries.take(np.unique(entries.classes()[0], return_index=True)[1])


def _real_majoranas(constant: float, one_body: Entries, two_body: Entries) -> list[Majoranas]:
    """Write the Hamiltonian in Majorana operators, with four products for each integral rather than 8 × 16.

    With B_PQ = iγ(2P)γ(2Q+1), the symmetric part of a†P aQ is F_PQ = δ_PQ/2 + (B_PQ + B_QP)/4. Since a†P a†R aS aQ is
    a†P aQ a†R aS − δ_QR a†P aS, the copies of one integral add up to a multiple of ½{F_PQ, F_RS}, less one-body terms.
    """
    p, q, r, s = two_body.indices.T
    same_pair = ((p == r) & (q == s)) | ((p == s) & (q == r))
    weights = two_body.values * (2 - (p == q)) * (2 - (r == s)) * (2 - same_pair) / 2
    i, j = one_body.indices.T
    # Multiples of F, as (first mode, second mode, factor). The last two are the cross terms of F_PQ·F_RS.
    quadratic = [(i, j, one_body.values * (2 - (i == j)))]
    quadratic += [(c[a == b], d[a == b], weights[a == b] / 2) for a, b, c, d in ((p, q, r, s), (r, s, p, q))]
    constant -= weights[(p == q) & (r == s)].sum() / 4
    parts = []
    for (a, b), (c, d) in itertools.product(((p, q), (q, p)), ((r, s), (s, r))):
        quadratic.append((a[b == c], d[b == c], -weights[b == c] / 4))
        commute = (a == c) == (b == d)
        indices = np.stack([2 * a, 2 * b + 1, 2 * c, 2 * d + 1], axis=1)
        parts.append(Majoranas(indices[commute], -weights[commute] / 16 + 0j))
    first, second, factors = (np.concatenate(column) for column in zip(*quadratic, strict=True))
    parts += [
        Majoranas(np.stack([2 * a, 2 * b + 1], axis=1), 0.25j * factors) for a, b in ((first, second), (second, first))
    ]
    constant += factors[first == second].sum() / 2
    return [*parts, Majoranas(np.zeros((1, 0), np.int64), np.array([constant + 0j]))]
