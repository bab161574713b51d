"""Reads a user's own lattice: a file of edges, a networkx or rustworkx graph, or a list of edges."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.lattices import Bond, Lattice
from qflo_compile.problem.limits import check_size
from qflo_compile.problem.readers.literals import parse_literal
from qflo_compile.problem.readers.numerals import parse_number
from qflo_compile.problem.readers.sums.qubit_names import is_index, listed, qubit_name, sorted_names
from qflo_compile.problem.readers.tables import content_lines, read_rows
from qflo_compile.problem.readers.text import quoted, read_text, source_name

SITE_ORDER = NoteKind("site-order", "info", "the graph's nodes are numbered from 0 in this order: {names}")
LONE_SITES = NoteKind("lone-sites", "info", "sites are numbered from 0, and these have no bond: {sites}")

_EDGE = "an edge is two sites and an optional weight, as in 0 1 or 0 1 0.5"
_LIST = re.compile(r"\s*(?:\{|\[\s*[\[(]|\[\s*$)")
# networkx writes an edge's attributes as a dictionary after it.
_ATTRIBUTES = re.compile(r"\{(?:'weight': ([^{},]*))?\}")
_PUNCTUATION = re.compile(r"[()\[\]]|<?--?>|--|(?<=[0-9])-(?=[0-9])")

# Each edge comes with its place in the input.
_Edges = Iterable[tuple[str, Any]]


def read_graph(graph: Any) -> tuple[Lattice, tuple[str, ...]]:
    """Return the lattice of a graph, and notes on how its sites were numbered.

    >>> read_graph([(0, 1), (1, 2, 0.5)])[0]
    Lattice(sites=3, bonds=((0, 1), (1, 2)), sublattice=(0, 1, 0), weights=(1.0, 0.5))
    """
    if isinstance(graph, str | os.PathLike):
        return _lattice(source_name(graph), (), _edges_in_file(read_text(graph), source_name(graph)))
    nodes: Iterable[object] = ()
    if hasattr(graph, "adj") and hasattr(graph, "is_directed"):  # networkx
        nodes, edges = graph.nodes, graph.edges(data="weight", default=1.0)
    elif hasattr(graph, "weighted_edge_list"):  # rustworkx
        nodes = graph.node_indices()
        edges = [(a, b, data if isinstance(data, Real) else 1.0) for a, b, data in graph.weighted_edge_list()]
    elif hasattr(graph, "get_edges"):  # Qiskit's CouplingMap
        nodes, edges = graph.physical_qubits, graph.get_edges()
    elif isinstance(graph, Mapping):
        edges = [(*pair, weight) if isinstance(pair, tuple) else pair for pair, weight in graph.items()]
    elif isinstance(graph, Iterable):
        edges = graph
    else:
        raise InputError(f"the lattice must be a graph, a list of edges or a file of them, got {quoted(graph)}")
    return _lattice("the graph", nodes, _numbered(edges, "the graph"))


def _numbered(edges: Iterable[Any], name: str) -> _Edges:
    return ((f"{name}, edge {number}", edge) for number, edge in enumerate(edges, 1))


def _edges_in_file(text: str, name: str) -> Iterator[tuple[str, Any]]:
    if _LIST.match(next((line for _, line in content_lines(text)), "")):
        data = parse_literal(text, name)
        edges = data.get("edges", data.get("coupling_map")) if isinstance(data, Mapping) else data
        if not isinstance(edges, list | tuple):
            raise InputError(f"{name}: expected a list of edges such as [[0, 1], [1, 2]]")
        yield from _numbered(edges, name)
        return
    text = _PUNCTUATION.sub(" ", _ATTRIBUTES.sub(lambda match: match[1] or "", text))
    table = read_rows(text, name=name, is_data=lambda cells: len(cells) > 1 and all(map(is_index, cells[:2])))
    for row in table.rows if table else ():
        where = f"{name}, line {row.line}"
        if not all(map(is_index, row.cells[:2])):
            raise InputError(f"{where}: sites are whole numbers from 0, got {quoted(' '.join(row.cells))}")
        yield where, [*row.cells[:2], *map(parse_number, row.cells[2:])]


def _lattice(name: str, nodes: Iterable[object], edges: _Edges) -> tuple[Lattice, tuple[str, ...]]:
    """Collect the edges. One that is listed again with the same weight, in either direction, is the same bond."""
    weights: dict[tuple[str, ...], float] = {}
    for where, edge in edges:
        ends, weight = _edge(edge, where)
        if weights.setdefault(ends, weight) != weight:
            raise InputError(f"{where}: the edge {' '.join(ends)} was listed before with another weight; keep one")
    if not weights:
        raise InputError(f"{name} holds no edges; {_EDGE}, one on each line")
    bonded = {end for ends in weights for end in ends}
    names = sorted_names(bonded.union(map(qubit_name, nodes)))
    numbered = all(map(is_index, names))
    site_of = {each: int(each) if numbered else rank for rank, each in enumerate(names)}
    sites = max(site_of.values()) + 1
    check_size(name, terms=len(weights), qubits=sites)
    bonds: list[Bond] = [(site_of[first], site_of[second]) for first, second in weights]
    notes = [] if numbered else [SITE_ORDER(names=listed(names))]
    if lone := sorted(set(range(sites)) - {site_of[each] for each in bonded}):
        notes.append(LONE_SITES(sites=listed(list(map(str, lone)))))
    return Lattice.from_bonds(sites, bonds, weights.values()), tuple(notes)


def _edge(edge: Any, where: str) -> tuple[tuple[str, ...], float]:
    cells = edge.tolist() if hasattr(edge, "tolist") else edge
    if isinstance(cells, str) or not isinstance(cells, Sequence) or len(cells) not in (2, 3):
        raise InputError(f"{where}: {_EDGE}, got {quoted(edge)}")
    weight = cells[2] if len(cells) == 3 else 1.0
    if not isinstance(weight, Real) or not math.isfinite(weight):
        raise InputError(f"{where}: the weight of an edge must be a finite real number")
    ends = sorted_names(map(qubit_name, cells[:2]))
    if ends[0] == ends[1]:
        raise InputError(f"{where}: an edge needs two different sites, got {ends[0]} twice")
    return ends, float(weight)
