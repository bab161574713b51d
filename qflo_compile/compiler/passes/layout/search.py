"""Choose a connected region of a device, and a site in it for each logical qubit.

A rotation costs gates along a tree that joins its qubits, so a layout is judged by the mean length of that tree over
the Hamiltonian's terms, measured inside the region. A few structured layouts and their annealed versions compete.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from qflo_compile.compiler.passes.layout.annealing import anneal, shortest_paths
from qflo_compile.compiler.passes.layout.demand import Demand, measure_demand
from qflo_compile.compiler.passes.layout.embedding import embed
from qflo_compile.compiler.passes.layout.paths import snake
from qflo_compile.problem.strings import PauliStrings

MAX_SEARCHED_QUBITS = 512
"""The search holds dense arrays, and its time is cubic in the number of qubits."""

# Tree length only approximates what synthesis makes of a layout, so a later candidate must win by this much.
_MARGIN = 0.02
_SEEDS = 12


def choose_layout(
    strings: PauliStrings,
    weights: NDArray[np.float64],
    costs: NDArray[np.float64],
    suggested: Sequence[NDArray[np.int64]] = (),
) -> NDArray[np.int64]:
    """Return each logical qubit's site. The result depends on the arguments alone.

    Args:
        strings: The terms, on two qubits or more.
        weights: How often each term occurs, up to sign and scale.
        costs: For a connected device with enough sites, the symmetric array of edge costs: about 1 for a usual edge,
            and infinite where there is none.
        suggested: Layouts to try as well, with −1 for a qubit whose site is out of order. They are repaired first.

    >>> line = np.where(np.eye(3, k=1) + np.eye(3, k=-1), 1.0, np.inf)
    >>> int(choose_layout(PauliStrings.from_labels(["XXI", "ZIZ"]), np.ones(2), line)[0])
    1
    """
    demand = measure_demand(strings, weights)
    if (exact := embed(demand.links, costs)) is not None and len(np.unique(costs)) == 2:
        return exact  # Every link is an edge and all edges are alike: nothing can be shorter.
    best, best_cost = np.arange(0), np.inf
    for sites in _candidates(demand, costs, exact, suggested):
        distances = shortest_paths(_inside(costs, sites))
        cost = demand.cost(distances) if demand.links.any() else distances.mean()
        if cost < best_cost * (1 - _MARGIN):
            best, best_cost = sites, cost
    return best


def _inside(costs: NDArray[np.float64], sites: NDArray[np.int64]) -> NDArray[np.float64]:
    return np.ascontiguousarray(costs[np.ix_(sites, sites)])


def _candidates(
    demand: Demand, costs: NDArray[np.float64], exact: NDArray[np.int64] | None, suggested: Sequence[NDArray[np.int64]]
) -> Iterator[NDArray[np.int64]]:
    """Yield layouts with connected regions, the most natural first."""
    qubits = len(demand.links)
    distances = shortest_paths(costs)
    chain = _chain_order(demand.links)
    path = embed(np.eye(qubits, k=1) + np.eye(qubits, k=-1), costs)
    blob = compact_region(costs, distances, qubits)
    starts = [] if exact is None else [exact]
    if exact is None:
        starts += [_repaired(layout, costs, distances) for layout in suggested]
    if path is None and (demand.links > 0).sum(axis=1).max() <= 2:
        starts.append(snake(costs, qubits)[np.argsort(chain)])
    for region in [blob] if path is None else [path, blob]:
        starts += [region, region[np.argsort(chain)]]
    starts = list({start.tobytes(): start for start in starts}.values())
    yield from starts
    if not demand.links.any():
        return
    for number, start in enumerate(starts):
        sites = anneal(demand.links, costs, distances, start, heat=0.6 if number == len(starts) - 1 else 0.15)
        if len(costs) > qubits:
            # That walk measured distances through unused sites too, which no gate may touch.
            inside = _inside(costs, sites)
            sites = sites[anneal(demand.links, inside, shortest_paths(inside), np.arange(qubits), heat=0.1)]
        yield sites


def _repaired(
    layout: NDArray[np.int64], costs: NDArray[np.float64], distances: NDArray[np.float64]
) -> NDArray[np.int64]:
    """Return a connected layout that keeps as many of these sites as it can, and uses free ones to join them."""
    wanted = np.isin(np.arange(len(costs)), layout)
    closeness = distances[:, wanted].sum(axis=1)
    inside = np.arange(len(costs)) == np.argmin(np.where(wanted, closeness, np.inf))
    for _ in range(len(layout) - 1):
        frontier = np.flatnonzero(np.isfinite(costs[inside]).any(axis=0) & ~inside)
        gaps = distances[np.ix_(frontier, wanted & ~inside)].min(axis=1, initial=np.inf)
        inside[frontier[np.lexsort((closeness[frontier], gaps))[0]]] = True
    repaired = layout.copy()
    repaired[(layout < 0) | ~inside[layout]] = np.flatnonzero(inside & ~wanted)
    return repaired


def _chain_order(links: NDArray[np.float64]) -> list[int]:
    """Put the qubits in a row, joining the ends of shorter rows along the heaviest links first."""
    rows = {qubit: [qubit] for qubit in range(len(links))}  # Each row is filed under both of its ends.
    firsts, seconds = np.nonzero(np.triu(links))
    for position in np.argsort(-links[firsts, seconds], kind="stable"):
        a, b = int(firsts[position]), int(seconds[position])
        if a in rows and b in rows and rows[a] is not rows[b]:
            left, right = rows.pop(a), rows.pop(b)
            row = (left if left[-1] == a else left[::-1]) + (right if right[0] == b else right[::-1])
            rows[row[0]] = rows[row[-1]] = row
    return [qubit for end, row in sorted(rows.items()) if end == row[0] for qubit in row]


def compact_region(costs: NDArray[np.float64], distances: NDArray[np.float64], qubits: int) -> NDArray[np.int64]:
    """Grow regions from the most central sites, and return the tightest in depth-first order."""
    closeness = np.sort(distances, axis=1)[:, :qubits].sum(axis=1)
    seeds = np.argsort(closeness, kind="stable")[: _SEEDS if len(costs) > qubits else 1]
    coupled = np.isfinite(costs)
    regions, everyone = np.empty((len(seeds), qubits), np.int64), np.arange(len(seeds))
    pull, touching = np.zeros((len(seeds), len(costs))), np.zeros((len(seeds), len(costs)), bool)
    for count in range(qubits):
        regions[:, count] = newest = np.argmin(np.where(touching, pull, np.inf), axis=1) if count else seeds
        pull += distances[newest]
        pull[everyone, newest] = np.inf
        touching |= coupled[newest]
    region = min(regions, key=lambda sites: distances[np.ix_(sites, sites)].sum())
    return np.asarray(region[_depth_first(coupled[np.ix_(region, region)], start=qubits - 1)])


def _depth_first(coupled: NDArray[np.bool_], *, start: int) -> list[int]:
    """Walk a connected graph, always to the neighbour with the fewest unvisited neighbours (Warnsdorff's rule)."""
    order, trail, free = [start], [start], np.arange(len(coupled)) != start
    while len(order) < len(coupled):
        options = np.flatnonzero(coupled[trail[-1]] & free)
        if not len(options):
            trail.pop()
            continue
        site = int(options[np.argmin((coupled[options] & free).sum(axis=1))])
        free[site] = False
        order.append(site)
        trail.append(site)
    return order
