"""Find a copy of a small graph inside a device's graph, by backtracking with a budget.

Graphs are square arrays. A pattern holds the weight of each edge, or 0; a device holds its cost, or infinity.
The device's qubits are called sites.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.jit import inner, kernel

# Many short searches from different sites beat one long search, which stays stuck behind an early wrong turn.
_ATTEMPTS = 600
_STEPS_PER_QUBIT = 40


def neighbour_table(joined: NDArray[np.bool_]) -> NDArray[np.int64]:
    """List each node's neighbours in a row, padded with −1."""
    degrees = joined.sum(axis=1)
    table = np.argsort(~joined, axis=1, kind="stable")[:, : max(1, degrees.max())]
    return np.ascontiguousarray(np.where(np.arange(table.shape[1]) < degrees[:, None], table, -1))


def embed(pattern: NDArray[np.float64], costs: NDArray[np.float64]) -> NDArray[np.int64] | None:
    """Return a site for each node of a connected pattern so that its edges are edges of the device, and cheap ones.

    Returns None when there is no such copy, or none was found within the budget.
    """
    joined, coupled = pattern > 0, np.isfinite(costs)
    if len(pattern) > len(costs):
        return None
    needed, offered = np.sort(joined.sum(axis=1))[::-1], np.sort(coupled.sum(axis=1))[::-1]
    if (needed > offered[: len(needed)]).any():
        return None
    order = _most_constrained_first(joined)
    if order is None:
        return None
    ordered = np.ascontiguousarray(pattern[np.ix_(order, order)])
    earlier = neighbour_table(np.tril(ordered > 0))
    neighbours = neighbour_table(coupled)
    uniform = len(np.unique(costs[coupled])) <= 1
    roots = np.argsort(coupled.sum(axis=1), kind="stable")
    rng = np.random.default_rng(0)
    best, best_cost = None, np.inf
    for attempt in range(min(_ATTEMPTS, 8 * len(costs))):
        # Attempts take turns at following cheap edges and at hugging the used sites, which wastes the least room.
        hugging = 1.0 if uniform else (0.0, 0.1, 1.0)[attempt % 3]
        jitter = rng.random(len(costs)) * (attempt // len(costs)) * 0.3
        sites = _backtrack(ordered, earlier, costs, neighbours, roots[attempt % len(costs)], hugging, jitter, best_cost)
        if len(sites):
            best = sites[np.argsort(order)]
            best_cost = float((pattern[joined] * costs[np.ix_(best, best)][joined]).sum() / 2)
            if uniform:
                break
    return best


def _most_constrained_first(joined: NDArray[np.bool_]) -> list[int] | None:
    """Order the nodes so that each has as many earlier neighbours as possible. None if they are not connected."""
    order = [int(np.argmin(joined.sum(axis=1)))]
    placed_neighbours = np.zeros(len(joined))
    for step in range(1, len(joined)):
        # The fraction favours neighbours of the oldest nodes, so that cycles close early.
        placed_neighbours += joined[order[-1]] * (1 + 1e-3 / step)
        placed_neighbours[order[-1]] = -np.inf
        order.append(int(np.argmax(placed_neighbours)))
        if placed_neighbours[order[-1]] <= 0:
            return None
    return order


@kernel
def _backtrack(
    pattern: NDArray[np.float64],
    earlier: NDArray[np.int64],
    costs: NDArray[np.float64],
    neighbours: NDArray[np.int64],
    root: int,
    hugging: float,
    jitter: NDArray[np.float64],
    ceiling: float,
) -> NDArray[np.int64]:
    """Place nodes 0, 1, … in turn, node 0 on ``root``. Return the first copy cheaper than ``ceiling``, or nothing."""
    nodes = len(pattern)
    sites = np.empty(nodes, np.int64)
    spent = np.zeros(nodes)
    used = np.zeros(len(costs), np.bool_)
    tried = np.zeros((nodes + 1, neighbours.shape[1]), np.bool_)
    sites[0], used[root] = root, True
    node = 1
    for _ in range(_STEPS_PER_QUBIT * nodes):
        if node == 0 or node == nodes:
            break
        anchor = sites[earlier[node, 0]]
        choice, lowest = -1, np.inf
        for slot in range(neighbours.shape[1]):
            site = neighbours[anchor, slot]
            if site < 0 or used[site] or tried[node, slot]:
                continue
            total = spent[node - 1]
            for other in earlier[node]:
                if other >= 0:
                    total += pattern[node, other] * costs[site, sites[other]]
            rank = costs[anchor, site] + hugging * _free_neighbours(neighbours[site], used) + jitter[site]
            if total < ceiling * (1 - 1e-9) and rank < lowest:
                choice, lowest, spent[node] = slot, rank, total
        if choice >= 0:
            tried[node, choice] = True
            sites[node] = neighbours[anchor, choice]
            used[sites[node]] = True
            node += 1
        else:
            for slot in range(neighbours.shape[1]):
                tried[node, slot] = False
            node -= 1
            used[sites[node]] = False
    return sites if node == nodes else sites[:0]


@inner
def _free_neighbours(neighbours: NDArray[np.int64], used: NDArray[np.bool_]) -> int:
    free = 0
    for site in neighbours:
        if site >= 0 and not used[site]:
            free += 1
    return free
