"""Choose the factors O_k that minimise λ of H − Σ O_k·(S_k − s_k), by a linear programme.

This is the block-invariant symmetry shift of Loaiza and Izmaylov (arXiv:2304.13772), solved as by Patel et al.
(arXiv:2409.18277), but with its operators taken from the Pauli terms and not from integrals. Each O_k is a combination
of the identity, each mode's m_p, and the hopping terms that H has.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.problem.transforms.algebra import Indices, Reals, Words, distinct_rows, overlap, product_phase
from qflo_compile.problem.transforms.definite_sums import DefiniteSums
from qflo_compile.problem.transforms.symmetries import Modes

# Limits on the programme's entries, above which fewer operators are tried. The m_p make one programme, which exceeds
# its limit at about 200 qubits. Hopping terms make many small ones, and at about 125 qubits the lightest are left out.
_MAX_DIAGONAL_ENTRIES = 40_000
_MAX_HOPPING_WORDS = 2_000_000
_ENTRIES_PER_SOLVE = 5_000
# A product O·(S − s) is tried only if this share of its weight falls on terms that H has.
_LEAST_OVERLAP = 0.25
# The optimum is seldom unique. Of shifts with the same λ, this prefers the one with shorter strings.
_PRICE_PER_LETTER = 1e-5


class _Operators(NamedTuple):
    """Some Pauli sums, term by term: sum ``owners[j]`` has ``coefficients[j]`` times the string of row j."""

    x: Words
    z: Words
    coefficients: Reals
    owners: Indices


def best_factors(hamiltonian: PauliSum, modes: Modes, flips: sparse.csr_array, sums: DefiniteSums) -> list[PauliSum]:
    """Return O_k for each sum. ``flips`` has the modes that each of the Hamiltonian's terms fills or empties."""
    count, qubits = sums.weights.shape
    shifts = _shifted_sums(modes, sums)
    diagonal = modes.z[: qubits if qubits * len(shifts.z) <= _MAX_DIAGONAL_ENTRIES else 0]
    diagonal = np.concatenate([np.zeros_like(modes.z[:1]), diagonal])
    hops = _hopping_terms(hamiltonian, modes, flips, sums.weights, _MAX_HOPPING_WORDS // (2 * shifts.z.size))
    candidates = _Operators(
        np.concatenate([np.zeros_like(diagonal), hops.x]),
        np.concatenate([diagonal, hops.z]),
        np.concatenate([np.ones(len(diagonal)), hops.coefficients]),
        np.concatenate([np.arange(len(diagonal)), len(diagonal) + hops.owners]),
    )
    amounts = _least_one_norm(*_programme(hamiltonian, candidates, shifts, count)).reshape(-1, count)
    strings = PauliStrings(qubits, candidates.x, candidates.z)
    return [PauliSum.from_terms(strings, candidates.coefficients * each[candidates.owners]) for each in amounts.T]


def _shifted_sums(modes: Modes, sums: DefiniteSums) -> _Operators:
    """Return each S − s."""
    coefficients = np.column_stack([sums.weights, -sums.values]).astype(np.float64)
    owners, places = np.nonzero(coefficients)
    z = np.concatenate([modes.z, np.zeros_like(modes.z[:1])])[places]
    return _Operators(np.zeros_like(z), z, coefficients[owners, places], owners)


def _hopping_terms(
    hamiltonian: PauliSum, modes: Modes, flips: sparse.csr_array, weights: Indices, most: int
) -> _Operators:
    """Return up to ``most`` operators P·(1 ∓ m_p·m_q) that conserve the sums, for the heaviest pairs of modes first.

    The terms that flip just p and q are a bare hopping term P, and P times one m_r or another. So P is found by a vote
    among them on each m_r. Real and imaginary hopping differ in the parity of their Ys, and vote apart.
    """
    terms = np.flatnonzero(np.diff(flips.indptr) == 2)
    x, z = hamiltonian.strings.x[terms], hamiltonian.strings.z[terms]
    _, kinds = distinct_rows(x, (overlap(x, z) % 2).astype(np.uint64)[:, None])
    _, first, sizes = np.unique(kinds, return_index=True, return_counts=True)
    heaviest = np.argsort(-np.bincount(kinds, np.abs(hamiltonian.coefficients[terms])), kind="stable")[:most]
    p, q = flips[terms[first]].indices.reshape(-1, 2).T

    members = sparse.csr_array((np.ones(len(terms)), (kinds, np.arange(len(terms)))), shape=(len(first), len(terms)))
    votes = (members @ modes.composing(z ^ z[first[kinds]])).tocoo()
    outvoted = (2 * votes.data > sizes[votes.row]) & (votes.col != p[votes.row]) & (votes.col != q[votes.row])
    x, z = x[first], z[first]
    np.bitwise_xor.at(z, votes.row[outvoted], modes.z[votes.col[outvoted]])

    # With the sign −, one mode fills as the other empties. With +, both fill or both empty.
    signs = np.where((weights[:, p] == weights[:, q]).all(axis=0), -1, 1)
    chosen = heaviest[(weights[:, p] == -signs * weights[:, q]).all(axis=0)[heaviest]]
    x, z, both = x[chosen], z[chosen], modes.z[p[chosen]] ^ modes.z[q[chosen]]
    partners = signs[chosen] * (1 - product_phase(x, z, np.zeros_like(both), both))
    coefficients = np.concatenate([np.ones(len(x)), partners])
    return _Operators(
        np.concatenate([x, x]), np.concatenate([z, z ^ both]), coefficients, np.tile(np.arange(len(x)), 2)
    )


def _programme(
    hamiltonian: PauliSum, candidates: _Operators, shifts: _Operators, count: int
) -> tuple[sparse.csc_array, Reals, Reals]:
    """Return a column for each candidate times each S − s, and for each row H's coefficient and a price."""
    left, right = np.divmod(np.arange(len(candidates.z) * len(shifts.z)), len(shifts.z))
    x, z = candidates.x[left], candidates.z[left] ^ shifts.z[right]
    phases = product_phase(x, candidates.z[left], shifts.x[right], shifts.z[right])
    # Products of strings that anticommute cancel in pairs, and the identity costs nothing.
    entries = candidates.coefficients[left] * shifts.coefficients[right] * (1 - phases) * (phases % 2 == 0)
    entries *= (x | z).any(axis=1)
    x, z = np.concatenate([x, hamiltonian.strings.x]), np.concatenate([z, hamiltonian.strings.z])
    kinds, rows = distinct_rows(x, z)
    columns = candidates.owners[left] * count + shifts.owners[right]
    shape = len(kinds), (int(candidates.owners.max()) + 1) * count
    matrix = sparse.csc_array((entries, (rows[: len(left)], columns)), shape=shape)
    matrix.eliminate_zeros()
    letters = PauliStrings(hamiltonian.qubits, x[kinds], z[kinds]).weights()
    coefficients = np.bincount(rows[len(left) :], hamiltonian.coefficients, len(kinds))
    return matrix, coefficients.astype(np.float64), 1 + _PRICE_PER_LETTER * np.sqrt(letters)


def _least_one_norm(matrix: sparse.csc_array, target: Reals, prices: Reals) -> Reals:
    """Minimise Σ prices·|target − matrix·amounts|, a few independent groups of columns at a time."""
    amounts, sizes = np.zeros(matrix.shape[1]), abs(matrix)
    tried = np.flatnonzero((target != 0) @ sizes > _LEAST_OVERLAP * sizes.sum(axis=0))
    if not len(tried):
        return amounts
    sizes = sizes[:, tried]
    groups = connected_components(sizes.T @ sizes)[1]
    batches = (np.cumsum(np.bincount(groups, np.diff(sizes.indptr))) // _ENTRIES_PER_SOLVE)[groups]
    for batch in np.unique(batches):
        columns = tried[batches == batch]
        part = matrix[:, columns]
        rows = np.unique(part.indices)
        scale = np.abs(target[rows]).max()
        # The dual has a constraint for each column and not for each row, and its multipliers are the amounts.
        solution = linprog(
            -target[rows] / scale,
            A_eq=part[rows].T,
            b_eq=np.zeros(len(columns)),
            bounds=np.column_stack([-prices[rows], prices[rows]]),
            method="highs-ds",
            options={"presolve": False},
        )
        if solution.success:  # Any amounts are exact, so a solver that gives up costs gates and nothing else.
            amounts[columns] = -scale * solution.eqlin.marginals
    return amounts
