"""A molecule's λ after a change of orbitals and a symmetry shift, as a smooth function with its gradient.

The search for orbitals evaluates this hundreds of times. Any orbitals are exact, so it may approximate: it works in
single precision on a factorisation of the integrals, and it treats both spins alike.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import brentq

from qflo_compile.problem.transforms.algebra import Reals
from qflo_compile.problem.transforms.molecule_tensors import MoleculeTensors

# Factors that are smaller than the largest by this ratio are left out.
_SMALLEST_FACTOR = 3e-6


@dataclass(frozen=True, eq=False)
class Factorised:
    """The one-body tensor, and the two-body tensor as Σ_k signs[k]·factors[p, q, k]·factors[r, s, k].

    Both are in units of the largest two-body entry.
    """

    one_body: Reals
    factors: Reals
    signs: Reals
    unit: float

    @classmethod
    def of(cls, tensors: MoleculeTensors) -> Factorised:
        """Factorise the tensor of opposite spins, by its eigenvectors over pairs of orbitals."""
        orbitals = tensors.one_body.shape[1]
        p, q = np.tril_indices(orbitals)
        packed = tensors.two_body[1][p, q][:, p, q]
        unit = float(np.abs(packed).max()) or 1.0
        values, vectors = np.linalg.eigh((packed + packed.T) / (2 * unit))
        kept = np.abs(values) >= _SMALLEST_FACTOR * np.abs(values).max()
        factors = np.zeros((orbitals, orbitals, kept.sum()))
        factors[p, q] = factors[q, p] = vectors[:, kept] * np.sqrt(np.abs(values[kept]))
        one_body = tensors.one_body.mean(axis=0) / unit
        return cls((one_body + one_body.T) / 2, factors, np.sign(values[kept]), unit)


class Point(NamedTuple):
    """What the search varies, or the gradient of λ with respect to it.

    Attributes:
        matrix: The new orbitals, as columns.
        shifts: Two symmetric matrices in the old orbitals: the one-body operator that multiplies the number of
            electrons, and a further one that multiplies only the number of its own spin.
    """

    matrix: Reals
    shifts: Reals


class SmoothedNorm:
    """λ with each |c| replaced by √(c² + width²) − width.

    Args:
        integrals: The Hamiltonian.
        electrons: Their number, on which the shift depends. None if it is not definite, so that there is no shift.
    """

    def __init__(self, integrals: Factorised, electrons: int | None) -> None:
        orbitals = len(integrals.one_body)
        self._integrals, self._shifting, self._excess = integrals, electrons is not None, (electrons or 0) - orbitals
        self._factors, self._signs = integrals.factors.astype(np.float32), integrals.signs.astype(np.float32)
        self._lower = p, q = np.tril_indices(orbitals)
        self._pair = np.zeros((orbitals, orbitals), np.int32)
        self._pair[p, q] = self._pair[q, p] = np.arange(len(p))
        self._copies = np.where(p == q, 1, 2).astype(np.float32)
        self._opposite_copies = np.outer(self._copies, self._copies)
        self._exchange, self._same_copies = _same_spin_terms(self._pair)

    def __call__(self, point: Point, width: float) -> tuple[float, Point]:
        """Return the smoothed λ, in the units of the integrals, and its gradient."""
        matrix, orbitals = point.matrix, len(point.matrix)
        single = matrix.astype(np.float32)
        factors = single.T @ (single.T @ self._factors.reshape(orbitals, -1)).reshape(self._factors.shape)
        shifts, bare = matrix.T @ point.shifts @ matrix, matrix.T @ self._integrals.one_body @ matrix
        two_body, by_factors, by_shifts = self._two_body(factors, shifts, width)
        shifted = bare + self._excess * (2 * shifts[0] + shifts[1])
        if self._shifting:  # A multiple of the number of electrons comes off too, and the best one has no gradient.
            shifted -= _smoothed_median(shifted.diagonal(), width) * np.eye(orbitals)
        one_body, by_one_body = _smoothed(shifted, 2.0, width)
        by_shifts += self._excess * np.stack([2 * by_one_body, by_one_body])
        torque = factors.reshape(orbitals, -1) @ by_factors.reshape(orbitals, -1).T
        torque = torque + bare @ by_one_body + (shifts @ by_shifts).sum(axis=0)
        gradient = Point(2 * matrix @ torque, self._shifting * matrix @ by_shifts @ matrix.T)
        return one_body + two_body, gradient

    def couplings(self, matrix: Reals) -> Reals:
        """Return for each pair of new orbitals the weight of the terms that move an electron between them."""
        packed = np.einsum("pqk,pa,qb->abk", self._factors, matrix, matrix, optimize=True)[self._lower]
        two_body = np.abs((packed * self._signs) @ packed.T) @ self._copies
        return np.asarray(2 * two_body[self._pair] + np.abs(matrix.T @ self._integrals.one_body @ matrix))

    def _two_body(self, factors: NDArray[Any], shifts: Reals, width: float) -> tuple[float, NDArray[Any], Reals]:
        """Return the two-body part of λ, and its gradients with respect to the rotated factors and shifts."""
        packed, diagonal = factors[self._lower], self._pair.diagonal()
        signed = packed * self._signs
        tensor = packed @ signed.T

        def subtract(shift: Reals) -> None:
            tensor[diagonal] -= shift[self._lower]
            tensor[:, diagonal] -= shift[self._lower][:, None]

        subtract(shifts[0])
        opposite, by_opposite = _smoothed(tensor, self._opposite_copies, width)
        subtract(shifts[1])
        same, by_same = _smoothed(self._exchange @ tensor.ravel(), self._same_copies, width)
        slopes = (self._exchange.T @ by_same).reshape(tensor.shape)
        slopes = slopes + slopes.T
        by_own_spin = -slopes[diagonal].sum(axis=0)
        slopes += 2 * by_opposite
        by_shifts = np.stack([-slopes[diagonal].sum(axis=0), by_own_spin]) / self._copies
        by_factors = slopes @ signed / self._copies[:, None]
        return opposite + same, by_factors[self._pair], by_shifts[:, self._pair].astype(np.float64)


def _same_spin_terms(pair: NDArray[np.int32]) -> tuple[sparse.csr_array, NDArray[np.float32]]:
    """Return the map from the packed tensor to each distinct (pq|rs) − (ps|rq), and how many terms have that size."""
    higher, lower = np.tril_indices(len(pair), -1)
    left, right = np.tril_indices(len(higher))
    p, r, q, s, size = higher[left], lower[left], higher[right], lower[right], int(pair.max()) + 1
    columns = np.stack([pair[p, q] * size + pair[r, s], pair[p, s] * size + pair[r, q]], axis=1).ravel()
    signs, starts = np.tile(np.array([1, -1], np.float32), len(p)), np.arange(0, len(columns) + 1, 2, dtype=np.int32)
    exchange = sparse.csr_array((signs, columns, starts), shape=(len(p), size**2))
    return exchange, np.where(left == right, 2, 4).astype(np.float32)


def _smoothed_median(values: Reals, width: float) -> float:
    """Return the number from which the values have the least smoothed distance in all."""

    def slope(centre: float) -> float:
        return float(((centre - values) / np.hypot(centre - values, width)).sum())

    return float(brentq(slope, values.min() - 1, values.max() + 1, disp=False))


def _smoothed(values: NDArray[Any], copies: NDArray[Any] | float, width: float) -> tuple[float, NDArray[Any]]:
    """Return Σ copies·(√(values² + width²) − width) and its gradient. The arrays are large, so it works in place."""
    sizes = np.square(values)
    sizes += width**2
    np.sqrt(sizes, out=sizes)
    slopes = values / sizes
    slopes *= copies
    sizes -= width
    sizes *= copies
    return float(sizes.sum(dtype=np.float64)), slopes
