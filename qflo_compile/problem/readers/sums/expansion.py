"""From integrals to products of Majorana operators, within the limit on terms.

Nearly all of a large molecule's terms come from integrals over four different orbitals. Those terms are counted, and
cut off, before any of them is built, so the limit applies to what is kept and a refusal comes at once.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.problem import limits
from qflo_compile.problem.fermions import Majoranas, expand_ladders
from qflo_compile.problem.readers.sums.fermion_terms import DEFAULT_CUTOFF
from qflo_compile.problem.readers.sums.integrals import MAX_ORBITALS, Entries, Integrals, spin_choices

WAY_OUT = "drop small terms with --cutoff, or keep fewer orbitals with --active-space"
# Products that still have to be merged may be this many times the limit on terms.
_UNMERGED = 2
# With fewer integrals, the cut-off is left to the Pauli sum.
_MANY_INTEGRALS = 100_000


class Expansion(NamedTuple):
    """Products whose sum has the Hamiltonian as its Hermitian part, and a bound on the one-norm that was left out."""

    parts: list[Majoranas]
    dropped_weight: float


def expand(integrals: Integrals, name: str, cutoff: float | None) -> Expansion:
    """Return the Majorana products of a Hamiltonian, or refuse one that has too many terms above the cut-off."""
    one_body, two_body, parts, dropped = integrals.one_body, integrals.two_body, list[Majoranas](), 0.0
    if two_body.real_orbitals:
        all_differ = np.diff(np.sort(two_body.indices, axis=1), axis=1).min(axis=1) > 0
        smallest = _early_cutoff(two_body, cutoff)
        parts, dropped = _four_orbital_parts(two_body.take(all_differ), integrals, name, smallest)
        two_body = two_body.take(~all_differ)
    spins = 4 if integrals.restricted else 1
    per_integral, most = spins * (4 if two_body.real_orbitals else 16), _UNMERGED * limits.MAX_TERMS
    most = min(most, _UNMERGED * limits.MAX_LETTERS // integrals.modes)
    if cutoff and len(two_body.values) * per_integral > most:
        # A product of ladder operators has one-norm 1, and an integral stands for at most four of them for each spin.
        small = np.abs(two_body.values) < cutoff
        dropped += 4 * spins * float(np.abs(two_body.values[small]).sum())
        two_body = two_body.take(~small)
    if len(two_body.values) * per_integral > most:
        raise InputError(
            f"{name}: the integrals expand to {len(two_body.values) * per_integral:,} products, "
            f"which exceeds the limit of {most:,}; {WAY_OUT}"
        )
    if integrals.restricted:
        one_body, two_body = _with_both_spins(one_body), _with_both_spins(two_body)
    others = _real_parts if two_body.real_orbitals else _complex_parts
    return Expansion([*parts, *others(integrals.constant, one_body, two_body)], dropped)


def _early_cutoff(two_body: Entries, cutoff: float | None) -> float:
    """Return a size below which the Pauli sum would lose a term anyway."""
    if len(two_body.values) < _MANY_INTEGRALS:
        return 0.0
    return min(DEFAULT_CUTOFF, 1e-9 * float(np.abs(two_body.values).max())) if cutoff is None else cutoff


def _four_orbital_parts(
    entries: Entries, integrals: Integrals, name: str, smallest: float
) -> tuple[list[Majoranas], float]:
    """Return the terms of real integrals over four different indices, and the one-norm of those below ``smallest``."""
    ordered = np.sort(entries.indices, axis=1)
    _, first, kinds = np.unique(ordered @ (2 * MAX_ORBITALS) ** np.arange(4), return_index=True, return_inverse=True)
    partners = np.take_along_axis(entries.indices, entries.indices.argmin(axis=1, keepdims=True) ^ 1, axis=1)
    # Row k holds, for each set of indices, the integral that pairs the lowest index with the one in place k.
    table = np.zeros((4, len(first)))
    table[(ordered == partners).argmax(axis=1), kinds] = entries.values
    indices, count, dropped = ordered[first], 0, 0.0
    for _, _, values in _four_orbital_terms(table, integrals.restricted):
        sizes = np.abs(values)
        count += int(np.count_nonzero(~(sizes < smallest) & (sizes != 0)))
        dropped += float(sizes[sizes < smallest].sum())
    limits.check_size(name, terms=count, qubits=integrals.modes, way_out=WAY_OUT)
    parts = []
    for places, spins, values in _four_orbital_terms(table, integrals.restricted):
        kept = np.flatnonzero(~(np.abs(values) < smallest) & (values != 0))
        modes = 2 * indices[kept] + np.array(spins) if integrals.restricted else indices[kept]
        parts.append(Majoranas(2 * modes[:, places] + np.arange(4) % 2, -values[kept].astype(np.complex128)))
    return parts, dropped


def _four_orbital_terms(
    table: NDArray[np.float64], restricted: bool
) -> Iterator[tuple[list[int], tuple[int, ...], NDArray[np.float64]]]:
    """Yield the places of P, Q, R and S, the spin in each place, and the coefficients ((PQ|RS) − (PS|RQ))/4.

    They multiply B_PQ·B_RS, where B_PQ = iγ(2P)γ(2Q+1).
    """
    for spins in itertools.product((0, 1) if restricted else (0,), repeat=4):
        for p, r in itertools.combinations(range(4), 2):
            q, s = sorted({0, 1, 2, 3} - {p, r})
            # The XOR of two places names the pairing that joins them.
            direct, exchange = (spins[p] == spins[a] and spins[r] == spins[b] for a, b in ((q, s), (s, q)))
            if direct or exchange:
                yield [p, q, r, s], spins, direct * table[p ^ q] / 4 - exchange * table[p ^ s] / 4


def _complex_parts(constant: float, one_body: Entries, two_body: Entries) -> list[Majoranas]:
    """Expand the ladder operators. An integral's copies add up to a multiple of its term and that term's adjoint."""
    parts = [Majoranas(np.zeros((1, 0), np.int64), np.array([constant + 0j]))]
    for entries, order in ((one_body, [0, 1]), (two_body, [0, 2, 3, 1])):
        modes = entries.indices[:, order]
        raising = np.broadcast_to(np.arange(len(order)) < len(order) // 2, modes.shape)
        parts.append(expand_ladders(modes, raising, 2 * entries.values / entries.repeats() + 0j))
    return parts


def _with_both_spins(spatial: Entries) -> Entries:
    choices = list(spin_choices(spatial))
    entries = Entries(np.concatenate(choices), np.tile(spatial.values, len(choices)), spatial.real_orbitals)
    return entries.take(np.unique(entries.classes()[0], return_index=True)[1])


def _real_parts(constant: float, one_body: Entries, two_body: Entries) -> list[Majoranas]:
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
