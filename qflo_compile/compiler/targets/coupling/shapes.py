"""The built-in coupling graphs, and positions on a grid for targets whose qubits need them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.passes.layout.embedding import embed
from qflo_compile.compiler.targets.coupling.device import MAX_DEVICE_QUBITS, Device, both_ways, build_device
from qflo_compile.problem.lattices import heavy_hex_positions

SHAPES = "line, ring, grid, heavy-hex, line:N, ring:N, grid:RxC, heavy-hex:RxC, willow or all-to-all"

_SHAPE = re.compile(r"(line|ring|grid|heavy[-_ ]?hex|willow|all-to-all)\s*(?::\s*(.*))?")
_SIZE = re.compile(r"([0-9]{1,9})(?:\s*[x×]\s*([0-9]{1,9}))?")

# The first and last column of each row of Google's 105-qubit Willow chip, as in cirq-google's willow_pink.
_WILLOW_ROWS = (
    (6, 8), (5, 8), (4, 10), (3, 10), (2, 12), (1, 12), (0, 14), (2, 13), (2, 12), (4, 11), (4, 10), (6, 9), (6, 8),
)  # fmt: skip
_WILLOW = [(row, column) for row, (first, last) in enumerate(_WILLOW_ROWS) for column in range(first, last + 1)]

Position = tuple[int, int]


def read_shape(text: str, *, qubits: int, first_qubit: int) -> Device | None:
    """Build the shape that ``text`` names, sized for ``qubits`` unless it gives a size. None if it names no shape.

    >>> read_shape("grid:2x3", qubits=4, first_qubit=0)
    <Device grid:2x3: 6 qubits, 7 edges>
    """
    if not (match := _SHAPE.fullmatch(text.strip().lower())):
        return None
    shape = "heavy-hex" if match[1].startswith("heavy") else match[1]
    size = _read_size(shape, match[2])
    if shape == "willow":
        return build_device(shape, _WILLOW, both_ways(_grid_edges(_WILLOW)), first_qubit=first_qubit)
    if shape == "all-to-all":
        return Device(shape, tuple(range(first_qubit, first_qubit + qubits)), None)
    if shape == "grid":
        rows, columns = size or (math.isqrt(qubits), -(-qubits // math.isqrt(qubits)))
        name, sites = f"grid:{rows}x{columns}", [(row, column) for row in range(rows) for column in range(columns)]
    elif shape == "heavy-hex":
        rows, columns = size or _heavy_hex_size(qubits)
        name, sites = f"heavy-hex:{rows}x{columns}", heavy_hex_positions(rows, columns)
    else:
        (length,) = size or (qubits,)
        name, sites = f"{shape}:{length}", [(0, column) for column in range(length)]
    number = {site: first_qubit + rank for rank, site in enumerate(sites)}
    edges = _grid_edges(sites) + ([(sites[-1], sites[0])] if shape == "ring" and len(sites) > 2 else [])
    pairs = both_ways((number[a], number[b]) for a, b in edges)
    return Device(name, tuple(number.values()), tuple(sorted(pairs)))


def _read_size(shape: str, text: str | None) -> tuple[int, ...]:
    if text is None:
        return ()
    example = {"line": "line:12", "ring": "ring:12", "grid": "grid:3x4", "heavy-hex": "heavy-hex:3x11"}.get(
        shape, shape
    )
    match = _SIZE.fullmatch(text)
    size = tuple(int(part) for part in match.groups() if part) if match else ()
    if example == shape or len(size) != 1 + ("x" in example.partition(":")[2]) or 0 in size:
        devices = ", or name a saved IBM device such as fake_sherbrooke" if shape == "heavy-hex" else ""
        raise InputError(f"cannot read the size in coupling '{shape}:{text}'; write it as in {example}{devices}")
    if math.prod(size) > MAX_DEVICE_QUBITS:
        raise InputError(f"coupling '{shape}:{text}' exceeds the limit of {MAX_DEVICE_QUBITS:,} qubits")
    return size


def _grid_edges(sites: Sequence[Position]) -> list[tuple[Position, Position]]:
    present = set(sites)
    return [((r, c), other) for r, c in sites for other in ((r, c + 1), (r + 1, c)) if other in present]


def _heavy_hex_size(qubits: int) -> tuple[int, int]:
    """Return a near-square lattice in which a path that winds along the rows holds all the qubits."""
    columns = 4 * max(1, round(math.sqrt(qubits / 8))) + 3
    return max(2, -(-qubits // (columns - 1))), columns


def grid_labels(labels: Sequence[str], edges: Iterable[tuple[int, int]] | None, qubits: int) -> tuple[str, ...] | None:
    """Return each wire a position ``row_column`` so that coupled wires are neighbours, on Willow where they fit.

    Labels that are such positions already are kept. Returns None if the graph was not found in a grid.
    """
    pairs = set(edges) if edges is not None else {(a, b) for a in range(min(qubits, 3)) for b in range(a)}
    matches = [re.fullmatch(r"(-?[0-9]{1,9})_(-?[0-9]{1,9})", label) for label in labels]
    given = [(int(match[1]), int(match[2])) for match in matches if match]
    if len(given) == qubits:
        return tuple(labels) if all(math.dist(given[a], given[b]) == 1 for a, b in pairs) else None
    pattern = np.zeros((qubits, qubits))
    for a, b in pairs:
        pattern[a, b] = pattern[b, a] = 1
    side = math.isqrt(2 * qubits) + 2
    for sites in (_WILLOW, [(row, column) for row in range(side) for column in range(side)]):
        steps = np.abs(np.array(sites)[:, None] - np.array(sites)).sum(axis=2)
        if (found := embed(pattern, np.where(steps == 1, 1.0, np.inf))) is not None:
            return tuple("{}_{}".format(*sites[site]) for site in found)
    return None
