"""The sums of Z that commute with a Hamiltonian, found from its Pauli terms alone.

Each mode p has a Z string m_p that is +1 when it is empty and −1 when it is filled. Under Jordan-Wigner, and for
spins, that is Z on qubit p. The commutator of H with Σ w_p·m_p is linear in w, so the sums are a null space.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qflo_compile.base.progress import tracked
from qflo_compile.problem.fermions import Majoranas, map_majoranas
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.transforms.algebra import Indices, Reals, Words, distinct_rows, nonzero_bits, overlap

# The null space is that of a dense matrix of this order at most. More modes are taken in groups.
_MAX_GROUPS = 500
_SCREENED_TERMS, _MOST_SEARCHED_TERMS, _TERMS_AT_ONCE = 2000, 500_000, 2**15
_MAX_DENOMINATOR = 12
_NEGLIGIBLE_SINGULAR_VALUE = 1e-4
_NEGLIGIBLE_ENTRY = 1e-3
# Terms this much smaller than the largest count as fully as it does, where a symmetry must be exact.
_STRICT_FLOOR = 1e-5


@dataclass(frozen=True, eq=False)
class Modes:
    """How a mapping stores its modes, one to a row.

    Attributes:
        z: The qubits of m_p.
        x: The qubits to flip so that m_p alone changes sign.
    """

    z: Words
    x: Words

    @classmethod
    def of(cls, qubits: int, mapping: str) -> Modes:
        """Return the modes of a fermion mapping."""
        pairs, ones = np.arange(2 * qubits).reshape(qubits, 2), np.ones(qubits, np.complex128)
        parities, _ = map_majoranas([Majoranas(pairs, ones)], qubits, mapping)
        flips, _ = map_majoranas([Majoranas(pairs[:, :1], ones)], qubits, mapping)
        return cls(parities.z, flips.x)

    def flipped_by(self, x: Words) -> sparse.csr_array:
        """Return a 1 for each mode that a string with these X bits fills or empties."""
        return _odd_overlaps(x, self.z)

    def composing(self, z: Words) -> sparse.csr_array:
        """Return a 1 for each of the m_p whose product is the string with these Z bits."""
        return _odd_overlaps(z, self.x)


@dataclass(frozen=True, eq=False)
class Commutators:
    """The commutators of a Hamiltonian with each of its modes.

    Attributes:
        flips: For each term, the modes that it fills or empties.
        matrix: Column p holds the coefficients of [H, m_p]/2i, in rows that stand for distinct Pauli strings.
        sources: For each of those rows, one of the terms that it comes from.
    """

    flips: sparse.csr_array
    matrix: sparse.csr_array
    sources: Indices

    @classmethod
    def of(cls, hamiltonian: PauliSum, modes: Modes) -> Commutators:
        """Compute them, in time and memory in proportion to the X and Y letters of the Hamiltonian."""
        strings = hamiltonian.strings
        flips = modes.flipped_by(strings.x)
        terms, flipped = flips.nonzero()
        x, z = strings.x[terms], strings.z[terms] ^ modes.z[flipped]
        signs = 2 - (overlap(strings.x, strings.z)[terms] - overlap(x, z)) % 4
        kinds, rows = distinct_rows(x, z)
        entries = hamiltonian.coefficients[terms] * signs
        matrix = sparse.csr_array((entries, (rows, flipped)), shape=(len(kinds), strings.qubits))
        return cls(flips, matrix, terms[kinds])

    def conserved(self, *, strict: bool) -> Indices:
        """Return the weights w of sums that commute with H, one to a row, as whole numbers.

        They do so to about 10⁻⁹ of H's largest coefficient if ``strict``, and else to about 10⁻⁴.
        """
        groups = self._groups()
        sizes = abs(self.matrix).sum(axis=1)
        floor = sizes.max(initial=0) * (_STRICT_FLOOR if strict else 1)
        conditions = sparse.diags_array(1 / np.maximum(sizes, floor), shape=(len(sizes),) * 2) @ self.matrix @ groups
        return whole_basis(null_space((conditions.T @ conditions).toarray()) @ groups.T)

    def violations(self, weights: Indices) -> Reals:
        """Return the one-norm of [H, S]/2i over these sums S, shared out among the terms that it comes from."""
        sizes = abs(self.matrix @ sparse.csr_array(weights.T)).sum(axis=1)
        return np.bincount(self.sources, sizes, self.flips.shape[0]).astype(np.float64)

    def _groups(self) -> sparse.csr_array:
        """Return a column for each set of modes that must share a weight: too many are joined along hopping terms."""
        count = self.matrix.shape[1]
        labels = np.arange(count)
        if count > _MAX_GROUPS:
            hops = self.flips[np.flatnonzero(np.diff(self.flips.indptr) == 2)]
            labels = np.minimum(connected_components(hops.T @ hops)[1], _MAX_GROUPS - 1)
        return sparse.csr_array((np.ones(count), (np.arange(count), labels)))


def violations(hamiltonian: PauliSum, modes: Modes, weights: Indices) -> Reals:
    """Return :meth:`Commutators.violations` for a Hamiltonian of any size, in bounded memory.

    Terms that flip different qubits cannot cancel in a commutator, so the Hamiltonian is cut between such classes.
    """
    starts = np.flatnonzero(_starts_class(hamiltonian))
    cuts = np.append(starts[np.unique(starts // _TERMS_AT_ONCE, return_index=True)[1]], len(hamiltonian))
    ranges = tracked("Checking what the Hamiltonian conserves", list(pairwise(cuts)))
    pieces = (_part(hamiltonian, np.arange(start, stop)) for start, stop in ranges)
    return np.concatenate([np.zeros(0), *(Commutators.of(piece, modes).violations(weights) for piece in pieces)])


def remainder(hamiltonian: PauliSum, modes: Modes, weights: Indices) -> float:
    """Bound the norm of the part of H that does not conserve these sums; docs/theory/method.md has the proof."""
    return math.pi / 2 * float(violations(hamiltonian, modes, weights).sum())


def searched_part(hamiltonian: PauliSum, modes: Modes) -> PauliSum:
    """Return the terms in which to look for conserved sums and for a shift.

    Those are all, unless there are very many. Then they are the classes that flip at most two modes, which are all
    that a shift changes, and those of the heaviest terms.
    """
    if len(hamiltonian) <= _MOST_SEARCHED_TERMS:
        return hamiltonian
    is_start = _starts_class(hamiltonian)
    classes = np.cumsum(is_start) - 1
    searched = np.diff(modes.flipped_by(hamiltonian.strings.x[is_start]).indptr) <= 2
    searched[classes[np.argpartition(-np.abs(hamiltonian.coefficients), _SCREENED_TERMS)[:_SCREENED_TERMS]]] = True
    return _part(hamiltonian, np.flatnonzero(searched[classes]))


def _starts_class(hamiltonian: PauliSum) -> NDArray[np.bool_]:
    """Mark each term that flips other qubits than the term before it. The canonical order keeps each class together."""
    x = hamiltonian.strings.x
    return np.append(np.ones(min(1, len(x)), bool), (x[1:] != x[:-1]).any(axis=1))


def _part(hamiltonian: PauliSum, rows: Indices) -> PauliSum:
    return PauliSum(hamiltonian.strings.take(rows), hamiltonian.coefficients[rows])


def conserves_nothing(hamiltonian: PauliSum, modes: Modes) -> bool:
    """Return True if a large Hamiltonian's heaviest terms already show that no sum of Z commutes with it.

    Terms that flip different qubits cannot cancel in a commutator, so each class of them must conserve a sum alone.
    """
    if len(hamiltonian) <= _SCREENED_TERMS or hamiltonian.qubits > _MAX_GROUPS:
        return False
    _, classes = distinct_rows(hamiltonian.strings.x)
    heaviest = np.argsort(-np.abs(hamiltonian.coefficients), kind="stable")[:_SCREENED_TERMS]
    part = _part(hamiltonian, np.flatnonzero(np.isin(classes, classes[heaviest])))
    return not len(Commutators.of(part, modes).conserved(strict=False))


def null_space(gram: Reals) -> Reals:
    """Return orthonormal rows that span the vectors which A takes nearly to zero, from AᵀA."""
    values, vectors = np.linalg.eigh(gram)
    return np.asarray(vectors.T[values < _NEGLIGIBLE_SINGULAR_VALUE**2])


def whole_basis(rows: Reals) -> Indices:
    """Return the reduced row echelon form of independent rows, with each row scaled and rounded to whole numbers.

    That form depends on the span alone, and not on which basis of it an eigensolver happened to give.

    >>> whole_basis(np.array([[0.3, 0.1, 0.15], [0.0, 0.7, 1e-9]])).tolist()
    [[2, 0, 1], [0, 1, 0]]
    """
    rows, done = rows.copy(), 0
    for column in range(rows.shape[1]):
        if done == len(rows):
            break
        pivot = done + int(np.argmax(np.abs(rows[done:, column])))
        if abs(rows[pivot, column]) > _NEGLIGIBLE_ENTRY:
            rows[[done, pivot]] = rows[[pivot, done]]
            unit = rows[done] / rows[done, column]
            changed = np.flatnonzero(rows[:, column])
            rows[changed] -= np.outer(rows[changed, column], unit)
            rows[done], done = unit, done + 1
    for row in rows[:done]:
        fractions = (Fraction(value).limit_denominator(_MAX_DENOMINATOR) for value in np.unique(row.round(3)))
        row *= math.lcm(*(fraction.denominator for fraction in fractions))
    return np.rint(rows[:done]).astype(np.int64)


def _odd_overlaps(rows: Words, masks: Words) -> sparse.csr_array:
    def unpacked(words: Words) -> sparse.csr_array:
        where = nonzero_bits(words)
        return sparse.csr_array((np.ones(len(where[0]), np.int32), where), shape=(len(words), len(masks)))

    counts = sparse.csr_array(unpacked(rows) @ unpacked(masks).T)
    counts.data &= 1
    counts.eliminate_zeros()
    return counts
