"""What a Hamiltonian asks of a layout: which qubits its terms join, and how often."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.jit import kernel
from qflo_compile.problem.strings import PauliStrings

# Longer sums are represented by this many terms, picked in proportion to their weights.
_MAX_TERMS = 4096


@dataclass(frozen=True, eq=False)
class Demand:
    """The terms on two qubits or more, and the weighted interaction graph that they span.

    Attributes:
        supports: A (terms, qubits) array, true where a term acts.
        weights: Each term's share of the draws.
        links: A symmetric (qubits, qubits) array. Each term adds its weight along one spanning tree of its qubits,
            since a tree of gates is what it costs: a Jordan-Wigner string adds a chain, not a clique.
    """

    supports: NDArray[np.bool_]
    weights: NDArray[np.float64]
    links: NDArray[np.float64]

    def cost(self, distances: NDArray[np.float64]) -> float:
        """Return the mean length of a term's tree, given the distances between logical qubits."""
        return float((_tree_links(self.supports, self.weights, distances) * distances).sum() / 2)


def measure_demand(strings: PauliStrings, weights: NDArray[np.float64]) -> Demand:
    """Summarise terms whose frequencies are proportional to ``abs(weights)``."""
    rows = np.flatnonzero((strings.weights() > 1) & (weights != 0))
    shares = np.abs(weights[rows])
    if len(rows):
        shares = shares / shares.max()
        shares /= shares.sum()
    if len(rows) > _MAX_TERMS:
        marks = (np.arange(_MAX_TERMS) + 0.5) / _MAX_TERMS
        picked, repeats = np.unique(np.searchsorted(np.cumsum(shares), marks), return_counts=True)
        rows, shares = rows[picked], repeats / _MAX_TERMS
    supports = strings.take(rows).codes() != 0
    return Demand(supports, shares, _tree_links(supports, shares, _dissimilarity(supports, shares)))


def _dissimilarity(supports: NDArray[np.bool_], shares: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the Jaccard distance between qubits, as sets of terms. Ties go to qubits with close numbers."""
    together = (supports.T * shares) @ supports.astype(np.float64)
    alone = np.diag(together)
    either = np.maximum(alone[:, None] + alone - together, np.finfo(float).tiny)
    numbers = np.arange(len(alone))
    # Rounding keeps the last bits of the matrix product, which vary between machines, out of the result.
    return np.asarray(np.round(1 - together / either, 6) + 1e-10 * np.abs(numbers[:, None] - numbers))


@kernel
def _tree_links(
    supports: NDArray[np.bool_], weights: NDArray[np.float64], distances: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Add each term's weight along the shortest spanning tree of its qubits (Prim's algorithm)."""
    terms, qubits = supports.shape
    links = np.zeros((qubits, qubits))
    waiting = np.empty(qubits, np.int64)
    nearest = np.empty(qubits, np.int64)  # For each waiting qubit, the closest one in the tree.
    for term in range(terms):
        count = 0
        for qubit in range(qubits):
            if supports[term, qubit]:
                waiting[count] = qubit
                count += 1
        newest = waiting[count - 1]
        for position in range(count):
            nearest[position] = newest
        for left in range(count - 1, 0, -1):
            best, shortest = 0, np.inf
            for position in range(left):
                qubit = waiting[position]
                if distances[newest, qubit] < distances[nearest[position], qubit]:
                    nearest[position] = newest
                if distances[nearest[position], qubit] < shortest:
                    best, shortest = position, distances[nearest[position], qubit]
            newest = waiting[best]
            links[newest, nearest[best]] += weights[term]
            links[nearest[best], newest] += weights[term]
            waiting[best], nearest[best] = waiting[left - 1], nearest[left - 1]
    return links
