"""The graphs that lattice models live on: chains, square grids, heavy-hex lattices and any list of bonds."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

Bond = tuple[int, int]
Position = tuple[int, int]

# IBM's processors by their number of qubits: rows, columns, the column of the first bridge below row 0 and below
# row 1, the number of rows of bridges, and the corners that are missing.
IBM_LATTICES: dict[int, tuple[int, int, tuple[int, int], int, tuple[Position, ...]]] = {
    127: (7, 15, (0, 2), 6, ((0, 14), (12, 0))),
    133: (7, 15, (0, 2), 7, ()),
    156: (8, 16, (3, 1), 7, ()),
}


@dataclass(frozen=True)
class Lattice:
    """Sites numbered from 0, and the bonds between them.

    Attributes:
        weights: A factor on the coupling of each bond. If it is empty, every factor is 1.
        sublattice: 0 or 1 for each site, alternating between neighbours. It is None where odd cycles prevent that.
    """

    sites: int
    bonds: tuple[Bond, ...]
    sublattice: tuple[int, ...] | None
    weights: tuple[float, ...] = ()

    @classmethod
    def from_bonds(cls, sites: int, bonds: Iterable[Bond], weights: Iterable[float] = ()) -> Lattice:
        """Return the lattice with these bonds, and find its two sublattices."""
        listed = tuple(bonds)
        return cls(sites, listed, two_colouring(sites, listed), tuple(weights))


def square(rows: int, columns: int, *, periodic: bool = False) -> Lattice:
    """Return a square lattice, in which site = row·columns + column. A chain has one row.

    Its sublattices are a checkerboard, even where a periodic side of odd length joins two sites of the same colour.

    >>> square(2, 2).bonds
    ((0, 1), (2, 3), (0, 2), (1, 3))
    """
    sites = rows * columns
    lines = [range(row * columns, (row + 1) * columns) for row in range(rows)]
    lines += [range(column, sites, columns) for column in range(columns)]
    bonds = tuple(bond for line in lines for bond in _line_bonds(line, periodic))
    return Lattice(sites, bonds, tuple((row + column) % 2 for row in range(rows) for column in range(columns)))


def heavy_hex_positions(rows: int, columns: int) -> list[Position]:
    """Lay out rows of sites, joined by a bridging site at every fourth column, staggered as on IBM's processors."""
    return _rows_and_bridges(rows, columns, (0, 2), rows - 1)


def ibm_positions(qubits: int) -> list[Position]:
    """Lay out the qubits of one of the ``IBM_LATTICES``, in the order in which IBM numbers them."""
    rows, columns, first_bridges, bridge_rows, missing = IBM_LATTICES[qubits]
    return [each for each in _rows_and_bridges(rows, columns, first_bridges, bridge_rows) if each not in missing]


def from_positions(positions: Sequence[Position]) -> Lattice:
    """Return the lattice that has a bond between every two of these points that are one step apart."""
    site_at = {position: site for site, position in enumerate(positions)}
    bonds = [
        (site, site_at[neighbour])
        for (row, column), site in site_at.items()
        for neighbour in ((row, column + 1), (row + 1, column))
        if neighbour in site_at
    ]
    return Lattice.from_bonds(len(positions), bonds)


def two_colouring(sites: int, bonds: Iterable[Bond]) -> tuple[int, ...] | None:
    """Return 0 or 1 for each site so that neighbours differ, or None if there is a cycle of odd length.

    The first site of each connected part gets the parity of its number, so sites with no bonds alternate too.

    >>> two_colouring(4, [(0, 1), (0, 2), (2, 3)]), two_colouring(3, [(0, 1), (1, 2), (2, 0)])
    ((0, 1, 1, 0), None)
    """
    neighbours: list[list[int]] = [[] for _ in range(sites)]
    for first, second in bonds:
        neighbours[first].append(second)
        neighbours[second].append(first)
    colours: dict[int, int] = {}
    for start in range(sites):
        if start in colours:
            continue
        colours[start], waiting = start % 2, [start]
        while waiting:
            site = waiting.pop()
            for neighbour in neighbours[site]:
                if neighbour not in colours:
                    colours[neighbour] = 1 - colours[site]
                    waiting.append(neighbour)
                elif colours[neighbour] == colours[site]:
                    return None
    return tuple(colours[site] for site in range(sites))


def _line_bonds(sites: range, periodic: bool) -> list[Bond]:
    """List the neighbours along a line. Two sites share one bond, even on a ring."""
    return list(itertools.pairwise(sites)) + ([(sites[-1], sites[0])] if periodic and len(sites) > 2 else [])


def _rows_and_bridges(rows: int, columns: int, first_bridges: tuple[int, int], bridge_rows: int) -> list[Position]:
    return [
        (level, column)
        for level in range(rows + bridge_rows)
        for column in (range(first_bridges[level // 2 % 2], columns, 4) if level % 2 else range(columns))
    ]
