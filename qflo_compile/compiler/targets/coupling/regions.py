"""Which of a device's qubits and edges a job should use, judged by their connections and error rates."""

from __future__ import annotations

import statistics
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.passes.layout.annealing import shortest_paths
from qflo_compile.compiler.passes.layout.demand import Demand, measure_demand
from qflo_compile.compiler.passes.layout.embedding import embed
from qflo_compile.compiler.passes.layout.search import MAX_SEARCHED_QUBITS, choose_layout
from qflo_compile.compiler.targets.coupling.device import Device
from qflo_compile.problem.strings import PauliStrings

# Vendors mark what is out of order with a rate of 0.5 or 1. Past this rate a qubit or edge is the last resort.
DEAD = 0.25
# Synthesis treats all edges alike, so one that costs this many usual ones is withheld, if a way round it is
# cheaper. Each qubit that the way round crosses takes two gates in place of one.
_POOR = 4.0
# What a dead edge costs in a copy of the lattice: about as much as the way round it on a heavy-hex device.
_DEAD_COST = 20.0
# A readout error strikes once per program, and a gate error once per gate; an edge sees some tens of gates at least.
_GATES_PER_READOUT = 20
# The share of an edge's cost that does not depend on its error rate, which drifts between calibrations.
_FLAT_SHARE = 0.25

Edge = tuple[int, int]


def edge_costs(device: Device) -> dict[Edge, float]:
    """Return what a gate on each edge costs, lower number first: 1 for the median edge, more for a noisier one."""
    edges = sorted({(min(edge), max(edge)) for edge in device.edges or ()})
    usual = statistics.median(device.edge_errors.values() or [0.0])
    errors = [device.edge_errors.get(edge, usual) + sum(_qubit_error(device, q) for q in edge) for edge in edges]
    scale = statistics.median(errors or [0.0]) or max(errors, default=0.0)
    if not scale:
        return dict.fromkeys(edges, 1.0)
    return {edge: _FLAT_SHARE + (1 - _FLAT_SHARE) * error / scale for edge, error in zip(edges, errors, strict=True)}


def choose_qubits(device: Device, strings: PauliStrings, weights: NDArray[np.float64]) -> list[int]:
    """Return the physical qubit for each logical one, in a connected region."""
    count = strings.qubits
    if device.edges is None or count == 1:
        return sorted(sorted(device.qubits, key=lambda qubit: _qubit_error(device, qubit))[:count])
    costs = edge_costs(device)
    region = _largest_component(device.qubits, [edge for edge in costs if not _is_dead(device, edge)])
    if len(region) >= count:
        costs = {edge: cost for edge, cost in costs.items() if not _is_dead(device, edge)}
    else:
        region = _largest_component(device.qubits, costs)
    if len(region) < count:
        raise InputError(
            f"{device.name} is disconnected: its largest connected part has {len(region)} qubits, but the Hamiltonian "
            f"has {count}; add the missing edges or give a larger device"
        )
    if count > MAX_SEARCHED_QUBITS:
        return _depth_first(_adjacency(region, costs), min(region))[:count]
    if len(region) > (room := max(2 * count, 256)):
        adjacency = _adjacency(region, costs)
        best_edge = min((edge for edge in costs if edge[0] in adjacency), key=costs.__getitem__)
        region = _breadth_first(adjacency, best_edge[0])[:room]
    region = sorted(region)
    if not any(_is_dead(device, edge) for edge in edge_costs(device)):
        return np.array(region)[choose_layout(strings, weights, _matrix(region, costs))].tolist()
    demand, sites = measure_demand(strings, weights), {qubit: site for site, qubit in enumerate(region)}
    plain = _plain_layouts(device, demand)
    suggested = [np.array([sites.get(qubit, -1) for qubit in layout]) for layout in plain]
    searched = np.array(region)[choose_layout(strings, weights, _matrix(region, costs), suggested)].tolist()
    return min([searched, *plain], key=lambda layout: _routing_cost(device, demand, layout))


def _plain_layouts(device: Device, demand: Demand) -> list[list[int]]:
    """Return the layouts that would suit if no edge were dead: the first qubits in order, and a copy of the lattice."""
    qubits, count = sorted(device.qubits)[:MAX_SEARCHED_QUBITS], len(demand.links)
    costs = {edge: _DEAD_COST if _is_dead(device, edge) else 1.0 for edge in edge_costs(device)}
    copy = embed(demand.links, _matrix(qubits, costs))
    layouts = [qubits[:count], *([] if copy is None else [[qubits[site] for site in copy]])]
    return [layout for layout in layouts if len(_largest_component(layout, costs)) == count]


def _routing_cost(device: Device, demand: Demand, layout: list[int]) -> tuple[bool, float]:
    """Return whether a layout cannot do without a dead edge, and the mean number of edges that a term spans."""
    edges = choose_edges(device, layout)
    length = demand.cost(shortest_paths(_matrix(layout, dict.fromkeys(edges, 1.0))))
    return any(_is_dead(device, edge) for edge in edges), round(length, 9)


def _matrix(qubits: Sequence[int], costs: Mapping[Edge, float]) -> NDArray[np.float64]:
    """Return the costs among these qubits as a symmetric array, which is infinite where there is no edge."""
    sites = {qubit: site for site, qubit in enumerate(qubits)}
    matrix = np.full((len(sites), len(sites)), np.inf)
    for (a, b), cost in costs.items():
        if a in sites and b in sites:
            matrix[sites[a], sites[b]] = matrix[sites[b], sites[a]] = cost
    return matrix


def choose_edges(device: Device, qubits: Sequence[int]) -> set[Edge]:
    """Return the edges among these qubits that are fit to use, lower number first. They connect all the qubits."""
    inside = set(qubits)
    costs = {edge: cost for edge, cost in edge_costs(device).items() if inside.issuperset(edge)}
    if len(part := _largest_component(qubits, costs)) < len(qubits):
        apart = [device.labels.get(qubit, str(qubit)) for qubit in sorted(inside.difference(part))]
        raise InputError(
            f"the layout is not connected on {device.name}: no edges within it lead from the rest to "
            f"{', '.join(apart[:8])}{', …' * (len(apart) > 8)}; choose neighbouring qubits, or leave the layout out"
        )
    kept = set(costs)
    poor = [edge for edge, cost in costs.items() if cost > _POOR or _is_dead(device, edge)]
    for edge in sorted(poor, key=costs.__getitem__, reverse=True):
        detour = _distance(_adjacency(qubits, kept - {edge}), *edge)
        if detour is not None and (_is_dead(device, edge) or costs[edge] > 2 * (detour - 1)):
            kept.remove(edge)
    return kept


def _qubit_error(device: Device, qubit: int) -> float:
    return device.gate_errors.get(qubit, 0.0) + device.readout_errors.get(qubit, 0.0) / _GATES_PER_READOUT


def _is_dead(device: Device, edge: Edge) -> bool:
    of_qubits = [rates.get(qubit, 0.0) for qubit in edge for rates in (device.gate_errors, device.readout_errors)]
    return max(device.edge_errors.get(edge, 0.0), *of_qubits) >= DEAD


def _adjacency(qubits: Iterable[int], edges: Iterable[Edge]) -> dict[int, list[int]]:
    adjacency: dict[int, list[int]] = {qubit: [] for qubit in qubits}
    for a, b in edges:
        if a in adjacency and b in adjacency:
            adjacency[a].append(b)
            adjacency[b].append(a)
    return adjacency


def _breadth_first(adjacency: Mapping[int, list[int]], start: int) -> list[int]:
    order, seen = [start], {start}
    for qubit in order:
        fresh = [other for other in adjacency[qubit] if other not in seen]
        seen.update(fresh)
        order += fresh
    return order


def _distance(adjacency: Mapping[int, list[int]], start: int, end: int) -> int | None:
    seen, frontier, distance = {start}, {start}, 0
    while frontier and end not in frontier:
        frontier = {other for qubit in frontier for other in adjacency[qubit]} - seen
        seen, distance = seen | frontier, distance + 1
    return distance if frontier else None


def _depth_first(adjacency: Mapping[int, list[int]], start: int) -> list[int]:
    order: dict[int, None] = {}
    stack = [start]
    while stack:
        if (qubit := stack.pop()) not in order:
            order[qubit] = None
            stack += reversed(adjacency[qubit])
    return list(order)


def _largest_component(qubits: Collection[int], edges: Iterable[Edge]) -> list[int]:
    adjacency = _adjacency(qubits, edges)
    largest: list[int] = []
    seen: set[int] = set()
    for qubit in qubits:
        if qubit not in seen:
            component = _breadth_first(adjacency, qubit)
            seen.update(component)
            largest = max(largest, component, key=len)
    return largest
