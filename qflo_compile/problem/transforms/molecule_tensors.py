"""A molecule's Hamiltonian as tensors over its orbitals: read back from Pauli terms, rotated, and mapped again.

Reading the tensors from the terms, and not from the file, means that active spaces, cut-offs, unrestricted orbitals
and reopened bundles need no special care.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qflo_compile.base.progress import tracked
from qflo_compile.problem.fermions import Encoding, Majoranas, majoranas_in, map_majoranas
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.problem.transforms.algebra import Indices, Reals, Words, nonzero_bits

# Terms and tensor entries are handled in pieces that stay in the processor's cache.
_TERMS_AT_ONCE, _ENTRIES_AT_ONCE = 2**16, 2**15
_FILE_ROUNDING = 1e-7
_SPIN_PAIRS = ((0, 0), (0, 1), (1, 1))


@dataclass(frozen=True, eq=False)
class MoleculeTensors:
    """Σ one_body[σ, p, q]·B(pqσ) + Σ two_body[σ + τ, p, q, r, s]·B(pqσ)·B(rsτ), over spins σ ≤ τ.

    Here B(pqσ) = i·γ(2P)·γ(2Q + 1), where P and Q are the modes of the orbitals p and q with spin σ. For equal spins
    the sum is over p < r and q < s only, and the tensor is antisymmetric in those pairs. For real restricted orbitals,
    ``two_body[1]`` is a quarter of the integrals (pq|rs).
    """

    one_body: Reals
    two_body: Reals

    @classmethod
    def of(cls, hamiltonian: PauliSum, encoding: Encoding) -> MoleculeTensors | None:
        """Return the tensors of all terms but the identity, or None if some term does not have this form."""
        orbitals = hamiltonian.qubits // 2
        tensors = cls(np.zeros((2, orbitals, orbitals)), np.zeros((3, *(orbitals,) * 4)))
        for start in tracked("Reading the integrals from the terms", range(0, len(hamiltonian), _TERMS_AT_ONCE)):
            rows = np.arange(start, min(start + _TERMS_AT_ONCE, len(hamiltonian)))
            if not tensors._add(hamiltonian.strings.take(rows), hamiltonian.coefficients[rows], encoding):
                return None
        for same_spin in tensors.two_body[::2]:
            same_spin -= same_spin.transpose(2, 1, 0, 3).copy()
            same_spin -= same_spin.transpose(0, 3, 2, 1).copy()
        return tensors

    def _add(self, strings: PauliStrings, coefficients: Reals, encoding: Encoding) -> bool:
        """Enter terms into the tensors, and return whether all of them have a place there."""
        orbitals, entered = self.one_body.shape[1], 0
        even, odd = majoranas_in(strings, encoding.mapping)
        modes = encoding.modes(orbitals).ravel()
        # The place of each mode is spin·orbitals + orbital. A qubit after the molecule's has the spin 2.
        places = np.append(np.argsort(modes), len(modes))
        counts = [np.bitwise_count(each).sum(axis=1) for each in (even, odd)]
        for bodies, tensor in ((1, self.one_body), (2, self.two_body)):
            rows = np.flatnonzero((counts[0] == bodies) & (counts[1] == bodies))
            left, right = (_sorted_places(each[rows], places, bodies) for each in (even, odd))
            spins = left // orbitals
            if (spins != right // orbitals).any() or (spins > 1).any():
                return False
            paired = np.stack([left, right], axis=2).reshape(len(rows), 2 * bodies)
            _, signs = map_majoranas([_products(modes[paired], np.ones(len(rows)))], strings.qubits, encoding.mapping)
            tensor[(spins.sum(axis=1), *(paired % orbitals).T)] = signs.real * coefficients[rows]
            entered += len(rows)
        return entered == len(strings)

    def integrals(self, identity: float, tolerance: float) -> tuple[float, Reals, Reals] | None:
        """Return the constant, h_pq and (pq|rs), or None unless the orbitals are real and the same for both spins.

        Args:
            identity: The coefficient of the identity in the Pauli sum.
            tolerance: How far a coefficient may be from that form, beyond the rounding of a file.
        """
        one_body, mixed = self.one_body[0], self.two_body[1]
        same = mixed - mixed.transpose(0, 3, 2, 1)
        equal_pairs = [
            (one_body, self.one_body[1]),
            (one_body, one_body.T),
            *((same, each) for each in self.two_body[::2]),
        ]
        equal_pairs += [(mixed, mixed.transpose(order)) for order in ((1, 0, 2, 3), (2, 3, 0, 1))]
        if not all(np.allclose(*pair, rtol=0, atol=tolerance + _FILE_ROUNDING) for pair in equal_pairs):
            return None
        two_body = 4 * mixed
        field = np.einsum("pqrr->pq", two_body) - np.einsum("prrq->pq", two_body) / 2
        bare = 2 * one_body - field
        return identity - float(np.trace(bare + field / 2)), bare, two_body

    def rotated(self, matrix: Reals) -> MoleculeTensors:
        """Return the tensors in the orbitals that are the columns of ``matrix``, with the same bits on any machine."""
        one_body, two_body = self.one_body.copy(), self.two_body.copy()
        for tensor in tracked("Rotating the integrals", [*one_body, *two_body]):
            for _ in range(tensor.ndim):
                tensor[...] = _first_index_rotated(tensor, matrix)
        return MoleculeTensors(one_body, two_body)

    def mapped(self, qubits: int, encoding: Encoding, smallest: float) -> tuple[PauliSum, float]:
        """Return the Pauli sum of the terms above ``smallest``, and the one-norm of the others."""
        strings, coefficients, dropped = [], [], 0.0
        for modes, values in self._terms(encoding.modes(self.one_body.shape[1])):
            kept = np.abs(values) > smallest
            dropped += float(np.abs(values[~kept]).sum())
            products = _products(modes[kept], values[kept])
            some_strings, some_coefficients = map_majoranas([products], qubits, encoding.mapping)
            strings.append(some_strings)
            coefficients.append(some_coefficients.real.copy())
        joined = PauliStrings.joined(strings)
        strings.clear()
        return PauliSum.from_terms(joined, np.concatenate(coefficients)), dropped

    def _terms(self, modes: Indices) -> Iterator[tuple[Indices, Reals]]:
        """Yield the modes and the coefficient of each distinct product, in batches."""
        orbitals = self.one_body.shape[1]
        for spin, matrix in enumerate(self.one_body):
            yield modes[spin, np.indices(matrix.shape).reshape(2, -1).T], matrix.ravel()
        q, r, s = np.indices((orbitals,) * 3).reshape(3, -1)
        for spins, tensor in zip(_SPIN_PAIRS, self.two_body, strict=True):
            for p in range(orbitals):
                listed = np.flatnonzero((spins == (0, 1)) | ((p < r) & (q < s)))
                indices = np.stack([np.full(len(listed), p), q[listed], r[listed], s[listed]], axis=1)
                yield modes[np.repeat(spins, 2), indices], tensor[p].ravel()[listed]


def _sorted_places(modes: Words, places: Indices, count: int) -> Indices:
    """Return the places of the ``count`` modes in each row of packed bits, in rising order."""
    rows, bits = nonzero_bits(modes)
    return np.sort(places[bits[np.argsort(rows, kind="stable")]].reshape(-1, count))


def _products(modes: Indices, values: Reals) -> Majoranas:
    """Return multiples of B or of B·B, given two modes for each B."""
    bodies = modes.shape[1] // 2
    return Majoranas(2 * modes + np.arange(2 * bodies) % 2, (values * 1j**bodies).astype(np.complex128))


def _first_index_rotated(tensor: Reals, matrix: Reals) -> Reals:
    """Rotate the first index and make it the last. BLAS would be quicker, but it rounds differently on each machine."""
    rows = tensor.reshape(len(matrix), -1)
    rotated, width = np.empty(rows.shape[::-1]), _ENTRIES_AT_ONCE // len(matrix)
    for start in range(0, rows.shape[1], width):
        piece = rows[:, start : start + width]
        total = np.zeros(piece.shape)
        for weights, row in zip(matrix, piece, strict=True):
            total += weights[:, None] * row
        rotated[start : start + width] = total.T
    return rotated.reshape(tensor.shape)
