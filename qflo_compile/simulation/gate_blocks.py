"""Multiply a circuit's gates out into two-qubit blocks. The first wire of a pair is the left tensor factor."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.complex128]
Gate = tuple[int, int, Matrix]
"""Two wires and a matrix. A one-qubit gate names its wire twice."""

IDENTITY: Matrix = np.eye(2, dtype=np.complex128)

# A block that entangles less than this counts as one-qubit gates. It is not round, so that no step angle lands on it.
_NOT_ENTANGLING = 2.718e-11
_BY_WIRE = np.arange(16).reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)


@dataclass(eq=False, slots=True)
class TwoQubitBlock:
    """Gates on wires ``a`` < ``b``, whose first two-qubit gate is the circuit's gate ``start``, counted from 1."""

    a: int
    b: int
    matrix: Matrix
    start: int


def two_qubit_blocks(gates: Iterable[Gate], wires: int) -> tuple[list[TwoQubitBlock], list[Matrix]]:
    """Return a circuit as blocks that each entangle and cannot be joined, and then one last matrix on each wire.

    Circuits that differ only by rewriting gates within pairs of wires come out with the same pairs in the same order
    on every wire, even where a rewritten block vanished and its neighbours met.
    """
    grouping = _Grouping(wires)
    loose = grouping.loose
    for position, (a, b, matrix) in enumerate(gates, 1):
        if a == b:
            loose[a] = matrix.dot(loose[a])
        elif a < b:
            grouping.add(TwoQubitBlock(a, b, matrix, position))
        else:
            grouping.add(TwoQubitBlock(b, a, matrix.reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4), position))
    for wire in range(wires):
        grouping.close(wire)
    return list(grouping.blocks), loose


def tensor(left: Matrix, right: Matrix) -> Matrix:
    """Return the Kronecker product of two one-qubit matrices, several times faster than ``np.kron``."""
    return (left[:, None, :, None] * right[None, :, None, :]).reshape(4, 4)


def factorise(matrix: Matrix) -> tuple[Matrix, Matrix, float]:
    """Return one-qubit matrices whose tensor product is near a two-qubit unitary, and how far it is in Frobenius norm.

    Where that is small it is the least possible, and so one-qubit gates on either side do not change it.

    >>> left, right, distance = factorise(tensor(np.array([[0, 1j], [1, 0]]), IDENTITY))
    >>> abs(left).round(9).tolist(), distance < 1e-15, factorise(np.diag([1, 1, 1, -1]))[2] > 1
    ([[0.0, 1.0], [1.0, 0.0]], True, True)
    """
    # Rearranged, a tensor product has rank one, and one step of the power method finds it.
    rearranged = matrix.take(_BY_WIRE)
    left = rearranged.dot(rearranged[abs(rearranged).argmax() // 4].conj())
    left = left * math.sqrt(2 / np.vdot(left, left).real)
    right = left.conj().dot(rearranged) / 2
    rest = rearranged - left[:, None] * right
    return left.reshape(2, 2), right.reshape(2, 2), math.sqrt(np.vdot(rest, rest).real)


class _Grouping:
    """The blocks so far, and on each wire the product of the one-qubit gates since its last block."""

    def __init__(self, wires: int) -> None:
        self.blocks: dict[TwoQubitBlock, None] = {}
        self.loose = [IDENTITY] * wires
        self._on_wire: list[list[TwoQubitBlock]] = [[] for _ in range(wires)]
        self._growing: set[TwoQubitBlock] = set()

    def add(self, gate: TwoQubitBlock) -> None:
        a, b = gate.a, gate.b
        if not self._last_on_both(a, b):
            self.close(a)
            self.close(b)
        gate.matrix = gate.matrix.dot(tensor(self.loose[a], self.loose[b]))
        self.loose[a] = self.loose[b] = IDENTITY
        if block := self._last_on_both(a, b):
            block.matrix = gate.matrix.dot(block.matrix)
        else:
            self.blocks[gate] = None
            self._on_wire[a].append(gate)
            self._on_wire[b].append(gate)
        self._growing.add(block or gate)

    def close(self, wire: int) -> None:
        """End the block that is growing on a wire and, if it does not entangle, turn it into one-qubit gates."""
        if not self._on_wire[wire] or (block := self._on_wire[wire][-1]) not in self._growing:
            return
        self._growing.remove(block)
        left, right, distance = factorise(block.matrix)
        if distance <= _NOT_ENTANGLING:
            del self.blocks[block]
            for each, factor in ((block.a, left), (block.b, right)):
                self._on_wire[each].pop()
                self.loose[each] = self.loose[each].dot(factor)

    def _last_on_both(self, a: int, b: int) -> TwoQubitBlock | None:
        first, second = self._on_wire[a], self._on_wire[b]
        return first[-1] if first and second and first[-1] is second[-1] else None


def tolerance(gates: int) -> float:
    """Return the largest difference that counts as rounding in a program of this many gates."""
    return 1e-9 + 1e-14 * gates
