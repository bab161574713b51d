"""Electronic Hamiltonians given by real integrals, and their mapping to qubits."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qflo_compile.errors import InputError
from qflo_compile.problem.fermions import Majoranas, basis_state
from qflo_compile.problem.limits import check_size
from qflo_compile.problem.pauli_sum import Origin, PauliSum
from qflo_compile.readers.options import Options
from qflo_compile.readers.sums.fermion_terms import mapped_sum

MAX_ORBITALS = 1000
# Two values of one integral may differ by this much, as rounding in the program that wrote them.
SYMMETRY_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Entries:
    """Integrals of one kind, each listed once for all its symmetric copies: ``values[k]`` is at ``indices[k]``."""

    indices: NDArray[np.int64]
    values: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Integrals:
    """constant + Σ h_PQ a†P aQ + ½ Σ (PQ|RS) a†P a†R aS aQ, in chemists' order.

    Mode 2p is orbital p with spin α, and mode 2p + 1 is orbital p with spin β.
    """

    modes: int
    constant: float
    one_body: Entries
    two_body: Entries


def symmetry_classes(indices: NDArray[np.int64]) -> NDArray[np.int64]:
    """Give rows of (p, q) or (p, q, r, s) a number that is the same just for symmetric copies of a real integral."""
    while indices.shape[1] > 1:
        high, low = np.maximum(indices[:, ::2], indices[:, 1::2]), np.minimum(indices[:, ::2], indices[:, 1::2])
        indices = high * (high + 1) // 2 + low
    return indices[:, 0]


def with_both_spins(spatial: Entries, name: str) -> Entries:
    """Give each integral over spatial orbitals to every choice of spin for its electrons."""
    electrons = spatial.indices.shape[1] // 2
    _check_count(name, len(spatial.values) * 2**electrons, 2 * int(spatial.indices.max(initial=0)) + 2)
    choices = list(itertools.product((0, 1), repeat=electrons))
    indices = np.concatenate([2 * spatial.indices + np.repeat(spins, 2) for spins in choices])
    _, distinct = np.unique(symmetry_classes(indices), return_index=True)
    return Entries(indices[distinct], np.tile(spatial.values, len(choices))[distinct])


def from_tensors(constant: float, one_body: NDArray[np.number], two_body: NDArray[np.number], name: str) -> Integrals:
    """Take OpenFermion's arrays over spatial orbitals, in which ``two_body[p, q, r, s]`` is (ps|qr)."""
    orbitals = len(one_body) if one_body.ndim else 0
    if not orbitals or one_body.shape != (orbitals,) * 2 or two_body.shape != (orbitals,) * 4:
        raise InputError(
            f"{name}: the molecule has no integrals, or they are not of shapes (n, n) and (n, n, n, n); "
            "run the Hartree-Fock calculation and save it again"
        )
    _check_count(name, int(np.count_nonzero(two_body)) // 2, 2 * orbitals)
    chemists = two_body.transpose(0, 3, 1, 2)
    kinds = []
    for tensor, symmetries in ((one_body, [(1, 0)]), (chemists, [(1, 0, 2, 3), (2, 3, 0, 1)])):
        indices = np.argwhere(tensor)
        values = tensor[tuple(indices.T)]
        if not np.isfinite(values).all() or not np.isfinite(constant):
            raise InputError(f"{name}: an integral is NaN or infinite; check the calculation that wrote it")
        copies = [values.real, *(tensor[tuple(indices[:, order].T)] for order in symmetries)]
        if not all(np.allclose(values, copy, rtol=0, atol=SYMMETRY_TOLERANCE) for copy in copies):
            raise InputError(f"{name}: the integrals are not those of real orbitals; save the FermionOperator as text")
        _, distinct = np.unique(symmetry_classes(indices), return_index=True)
        kinds.append(with_both_spins(Entries(indices[distinct], values.real[distinct].astype(np.float64)), name))
    return Integrals(2 * orbitals, constant, *kinds)


def first_orbitals(electrons: int, spin: int, orbitals: int) -> list[int] | None:
    """Give the modes filled when electrons, ``spin`` more α than β, take the first orbitals, or None if they cannot."""
    beta = (electrons - spin) // 2
    if not (0 <= beta <= orbitals and 0 <= electrons - beta <= orbitals):
        return None
    return [*range(0, 2 * (electrons - beta), 2), *range(1, 2 * beta, 2)]


def map_integrals(
    integrals: Integrals, name: str, options: Options, *, format: str, notes: Iterable[str], occupied: list[int] | None
) -> PauliSum:
    """Map to qubits, along with the Hartree-Fock state whose modes are ``occupied``."""
    _check_count(name, len(integrals.two_body.values), integrals.modes)
    state = None if occupied is None else basis_state(occupied, integrals.modes, options.mapping)
    origin = Origin(format, (*notes, "mode 2p is orbital p with spin α, and 2p+1 with spin β"), hartree_fock=state)
    with np.errstate(over="ignore", invalid="ignore"):
        products = _majoranas(integrals)
    return mapped_sum(products, integrals.modes, options, origin, lambda _: name)


def _check_count(name: str, two_body: int, modes: int) -> None:
    check_size(name, terms=4 * two_body, qubits=modes)


def _majoranas(integrals: Integrals) -> list[Majoranas]:
    """Write the Hamiltonian in Majorana operators, with four products for each integral rather than 8 × 16.

    With B_PQ = iγ(2P)γ(2Q+1), the symmetric part of a†P aQ is F_PQ = δ_PQ/2 + (B_PQ + B_QP)/4. Since a†P a†R aS aQ is
    a†P aQ a†R aS − δ_QR a†P aS, the copies of one integral add up to a multiple of ½{F_PQ, F_RS}, less one-body terms.
    """
    p, q, r, s = integrals.two_body.indices.T
    same_pair = ((p == r) & (q == s)) | ((p == s) & (q == r))
    weights = integrals.two_body.values * (2 - (p == q)) * (2 - (r == s)) * (2 - same_pair) / 2
    i, j = integrals.one_body.indices.T
    # Multiples of F, as (first mode, second mode, factor). The last two are the cross terms of F_PQ·F_RS.
    quadratic = [(i, j, integrals.one_body.values * (2 - (i == j)))]
    quadratic += [(c[a == b], d[a == b], weights[a == b] / 2) for a, b, c, d in ((p, q, r, s), (r, s, p, q))]
    constant = integrals.constant - weights[(p == q) & (r == s)].sum() / 4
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
