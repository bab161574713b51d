"""Improve a layout by simulated annealing on Σ link weight × distance, keeping its region connected."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.jit import kernel
from qflo_compile.compiler.passes.layout.embedding import neighbour_table

_MAX_MOVES = 150_000
_MOVES_PER_PAIR = 40
_COOLING = 0.02  # The last temperature, as a fraction of the first.


@kernel
def shortest_paths(costs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the distance between every two sites (Floyd and Warshall), from edge costs that are infinite elsewhere."""
    distances = costs.copy()
    for via in range(len(costs)):
        distances[via, via] = 0.0
        for start in range(len(costs)):
            first_leg = distances[start, via]
            if first_leg < np.inf:
                for end in range(len(costs)):
                    distances[start, end] = min(distances[start, end], first_leg + distances[via, end])
    return distances


def anneal(
    links: NDArray[np.float64],
    costs: NDArray[np.float64],
    distances: NDArray[np.float64],
    sites: NDArray[np.int64],
    *,
    heat: float,
) -> NDArray[np.int64]:
    """Return the best layout met on a walk from ``sites``. A high ``heat`` (near 1) forgets the start."""
    qubits = len(sites)
    moves = min(_MAX_MOVES, _MOVES_PER_PAIR * qubits**2)
    rng = np.random.default_rng(0)
    movers, beside = rng.integers(qubits, size=(2, moves))
    # Most moves take a qubit next to one that it is linked to; the rest go anywhere in the region.
    strongest = np.argsort(-links, axis=1, kind="stable")[:, :4]
    partners = strongest[movers, rng.integers(strongest.shape[1], size=moves)]
    beside = np.where((links[movers, partners] > 0) & (rng.random(moves) < 0.7), partners, beside)
    temperatures = heat * links.sum() / qubits * _COOLING ** np.linspace(0, 1, moves)
    tolerances = temperatures * rng.standard_exponential(moves)
    neighbours = neighbour_table(np.isfinite(costs))
    return _walk(links, distances, neighbours, sites.copy(), movers, beside, rng.random(moves), tolerances)


@kernel
def _walk(
    links: NDArray[np.float64],
    distances: NDArray[np.float64],
    neighbours: NDArray[np.int64],
    sites: NDArray[np.int64],
    movers: NDArray[np.int64],
    beside: NDArray[np.int64],
    directions: NDArray[np.float64],
    tolerances: NDArray[np.float64],
) -> NDArray[np.int64]:
    """Move k puts ``movers[k]`` next to ``beside[k]``, swapping with whoever is there, unless it costs too much."""
    holder = np.full(len(distances), -1)
    for qubit in range(len(sites)):
        holder[sites[qubit]] = qubit
    best, cost, best_cost = sites.copy(), 0.0, 0.0
    for move in range(len(movers)):
        qubit = movers[move]
        old, new = sites[qubit], neighbours[sites[beside[move]], int(directions[move] * neighbours.shape[1])]
        if new < 0 or new == old:
            continue
        other = holder[new]
        change = 0.0
        for third in range(len(sites)):
            if third != qubit and third != other:
                pull = links[qubit, third] - (links[other, third] if other >= 0 else 0.0)
                change += pull * (distances[new, sites[third]] - distances[old, sites[third]])
        if change > tolerances[move]:
            continue
        holder[old], holder[new] = other, qubit
        if other >= 0:
            sites[other] = old
        elif _reach(neighbours, holder, new) < len(sites):
            holder[old], holder[new] = qubit, -1
            continue
        sites[qubit] = new
        cost += change
        if cost < best_cost - 1e-9:
            best, best_cost = sites.copy(), cost
    return best


@kernel
def _reach(neighbours: NDArray[np.int64], holder: NDArray[np.int64], start: int) -> int:
    """Count the held sites that are connected to ``start`` through held sites."""
    seen = np.zeros(len(holder), np.bool_)
    queue = np.empty(len(holder), np.int64)
    queue[0], seen[start] = start, True
    head, tail = 0, 1
    while head < tail:
        for site in neighbours[queue[head]]:
            if site >= 0 and holder[site] >= 0 and not seen[site]:
                queue[tail], seen[site] = site, True
                tail += 1
        head += 1
    return tail
