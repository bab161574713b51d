"""Recognise Trotter layers in a list of rotations, and order each layer so that its gates run in parallel.

A *bond* is the set of qubits that a rotation acts on. The bonds are coloured so that those of one colour share no
qubit, and the colours are visited forwards and backwards in turn. Two layers therefore meet on the same bonds, where
ZZ, the fields and ZZ again form one two-qubit block that needs half the gates. Only commuting rotations change places.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import keep_scalar, popcount
from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.passes.colouring import colour_bonds
from qflo_compile.compiler.passes.letters import ZERO, Integers, Words, anticommute
from qflo_compile.compiler.passes.steiner import distances_from
from qflo_compile.problem.rotations import Rotations

# A layer is a run of commuting rotations: at least so many, and at least one for every so many qubits in use. Random
# draws from a lattice commute only in runs of about the square root of its size.
_SHORTEST_LAYER, _QUBITS_PER_ROTATION = 6, 3
# At most this share of the rotations may act on more than three qubits.
_MOST_HEAVY = 0.15


def layer_width(rotations: Rotations) -> int:
    """Return the number of qubits in use if most rotations lie in layers of local, commuting terms, and 0 otherwise.

    >>> chain = [("I" * site + "ZZ" + "I" * (5 - site), 0.1) for site in range(6)]
    >>> layer_width(Rotations.from_pairs(chain)), layer_width(Rotations.from_pairs([("XI", 0.1), ("ZZ", 0.1)] * 6))
    (7, 0)
    """
    return _layer_width(rotations.strings.x, rotations.strings.z) if len(rotations) >= _SHORTEST_LAYER else 0


@kernel
def _layer_width(x: Words, z: Words) -> int:
    qubits = heavy = 0
    for word in range(x.shape[1]):
        used = ZERO
        for row in range(len(x)):
            keep_scalar()
            used |= x[row, word] | z[row, word]
        qubits += popcount(used)
    shortest = max(_SHORTEST_LAYER, qubits // _QUBITS_PER_ROTATION)
    start = outside = 0
    for row in range(len(x) + 1):
        ends_run = row == len(x)
        for earlier in range(max(start, row - 4 * shortest), row):
            ends_run = ends_run or anticommute(x, z, row, earlier)
        if ends_run:
            outside += row - start if row - start < shortest else 0
            start = row
        weight = 0
        for word in range(x.shape[1] if row < len(x) else 0):
            keep_scalar()
            weight += popcount(x[row, word] | z[row, word])
        heavy += weight > 3
        if 2 * outside > len(x) or heavy > _MOST_HEAVY * len(x):
            return 0
    return qubits if qubits >= _SHORTEST_LAYER else 0


def in_parallel_order(rotations: Rotations, graph: Integers | None = None) -> Rotations:
    """Return the same product with commuting rotations sorted into parallel layers. None may be the identity.

    On a coupling graph, a bond between distant qubits also occupies the qubits between them.

    >>> chain = Rotations.from_pairs([("ZZII", 0.1), ("IZZI", 0.2), ("IIZZ", 0.3)])
    >>> [label for label, _ in in_parallel_order(chain).pairs()]
    ['ZZII', 'IIZZ', 'IZZI']
    """
    strings = rotations.strings
    supports = strings.x | strings.z
    keys = supports.view(f"V{supports.itemsize * supports.shape[1]}").ravel()
    _, firsts, bond_of, uses = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    acts_on = strings.take(firsts).codes() != 0
    occupies = acts_on if graph is None else acts_on | _between_ends(acts_on, graph)
    # The lattice's own bonds are coloured before any that are routed, or that occur only now and then.
    order = np.lexsort((firsts, -uses, (occupies != acts_on).any(axis=1)))
    visits = order[np.argsort(colour_bonds(*_listed(occupies[order]), strings.qubits), kind="stable")]
    rows = _schedule(strings.x, strings.z, bond_of, *_listed(acts_on), _starts(uses @ acts_on), visits)
    return Rotations(strings.take(rows), rotations.angles.take(rows))


def _between_ends(acts_on: NDArray[np.bool_], graph: Integers) -> NDArray[np.bool_]:
    """Mark, for each bond, the qubits on the shortest paths from its first qubit to its last."""
    first, last = acts_on.argmax(axis=1), len(graph) - 1 - acts_on[:, ::-1].argmax(axis=1)
    between = np.zeros_like(acts_on)
    apart = np.flatnonzero((first != last) & (graph[first] != last[:, None]).all(axis=1))
    if len(apart):
        ends, row_of = np.unique([first[apart], last[apart]], return_inverse=True)
        via = distances_from(graph, ends)[row_of].sum(axis=0)
        between[apart] = via == via.min(axis=1, keepdims=True)
    return between


def _listed(bonds: NDArray[np.bool_]) -> tuple[Integers, Integers]:
    """Return where each bond starts in a list of all the bonds' qubits, and that list."""
    return _starts(bonds.sum(axis=1)), np.flatnonzero(bonds) % bonds.shape[1]


def _starts(sizes: Integers) -> Integers:
    return np.concatenate([[0], np.cumsum(sizes)])


@kernel
def _schedule(
    x: Words,
    z: Words,
    bond_of: Integers,
    bond_starts: Integers,
    bond_qubits: Integers,
    qubit_starts: Integers,
    visits: Integers,
) -> Integers:
    """Visit the bonds forwards and backwards, each time taking all of a bond's rotations that may come next.

    Bond b acts on ``bond_qubits[bond_starts[b]:bond_starts[b + 1]]``. Qubit q has as many rotations as there are
    places from ``qubit_starts[q]`` to ``qubit_starts[q + 1]``.
    """
    count, qubits = len(x), len(qubit_starts) - 1
    # Each qubit's rotations in order, and the place among them of the first that is not yet taken.
    queues, fronts = np.empty(qubit_starts[qubits], np.int64), np.empty(qubits, np.int64)
    # Each bond's next rotation, and the one that follows each rotation on its bond. ``count`` stands for none.
    upcoming, following = np.empty(len(visits) + 1, np.int64), np.empty(count, np.int64)
    lone_bond = np.empty(qubits, np.int64)  # The bond of each qubit's one-qubit rotations, or the spare, empty one.
    for qubit in range(qubits):
        fronts[qubit], lone_bond[qubit] = qubit_starts[qubit + 1], len(visits)
    for bond in range(len(upcoming)):
        upcoming[bond] = count
    for row in range(count - 1, -1, -1):
        bond = bond_of[row]
        following[row], upcoming[bond] = upcoming[bond], row
        for place in range(bond_starts[bond], bond_starts[bond + 1]):
            qubit = bond_qubits[place]
            fronts[qubit] -= 1
            queues[fronts[qubit]] = row
            if bond_starts[bond + 1] - bond_starts[bond] == 1:
                lone_bond[qubit] = bond
    rows, taken = np.empty(count, np.int64), np.zeros(count, np.bool_)
    done, backwards = 0, False
    while done < count:
        for visit in range(len(visits)):
            visited = visits[len(visits) - 1 - visit if backwards else visit]
            first, end, before = bond_starts[visited], bond_starts[visited + 1], -1
            while done > before and upcoming[visited] < count:
                before = done
                for place in range(first, end + 1):  # The one-qubit rotations on its qubits, and then its own.
                    bond = lone_bond[bond_qubits[place]] if place < end else visited
                    row = upcoming[bond]
                    if row < count and _is_ready(x, z, row, bond, bond_starts, bond_qubits, queues, fronts, taken):
                        rows[done], taken[row], upcoming[bond] = row, True, following[row]
                        done += 1
        backwards = not backwards
    return rows


@inner
def _is_ready(
    x: Words,
    z: Words,
    row: int,
    bond: int,
    bond_starts: Integers,
    bond_qubits: Integers,
    queues: Integers,
    fronts: Integers,
    taken: NDArray[np.bool_],
) -> bool:
    """Return whether a rotation commutes with every earlier one that is not yet taken."""
    for place in range(bond_starts[bond], bond_starts[bond + 1]):
        qubit = bond_qubits[place]
        while taken[queues[fronts[qubit]]]:
            fronts[qubit] += 1
        position = fronts[qubit]
        while queues[position] != row:
            if not taken[queues[position]] and anticommute(x, z, row, queues[position]):
                return False
            position += 1
    return True
