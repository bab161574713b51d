"""Push Clifford gates to the end of a product of rotations."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from qflo_compile.verification.products import Rotation

# (x, z, k) is i^k times X on the qubits of x times Z on the qubits of z. So Y is (1, 1, 1).
Operator = tuple[int, int, int]

_QUARTER = math.pi / 4


class Tableau:
    """A Clifford unitary C, held as C†·X·C and C†·Z·C for each qubit. It starts as the identity."""

    def __init__(self, qubits: int) -> None:
        self._of_x: list[Operator] = [(1 << qubit, 0, 0) for qubit in range(qubits)]
        self._of_z: list[Operator] = [(0, 1 << qubit, 0) for qubit in range(qubits)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tableau) and (self._of_x, self._of_z) == (other._of_x, other._of_z)

    def absorb(self, rotations: Iterable[Rotation]) -> list[Rotation]:
        """Apply these after C, as C′·R with C′ the new C, and give the rotations R, none of which is Clifford.

        A quarter turn about Z, and then a rotation about X, is a rotation about −Y and then the quarter turn:

        >>> Tableau(1).absorb([Rotation(0, 1, math.pi / 4), Rotation(1, 0, 0.1)])
        [Rotation(x=1, z=1, angle=-0.1)]
        """
        remaining = []
        for x, z, angle in rotations:
            turns = round(angle / _QUARTER)
            if turns * _QUARTER == angle:
                self._turn(x, z, turns % 4)
            else:
                image_x, image_z, sign = self.image(x, z)
                remaining.append(Rotation(image_x, image_z, sign * angle))
        return remaining

    def image(self, x: int, z: int) -> tuple[int, int, int]:
        """Return C†·P·C for a string P, as the masks of a string and a sign."""
        x, z, power = self._conjugated(x, z)
        return x, z, 1 - (power - (x & z).bit_count()) % 4

    def _conjugated(self, x: int, z: int) -> Operator:
        product = (0, 0, (x & z).bit_count())
        for images, mask in ((self._of_x, x), (self._of_z, z)):
            for qubit in set_bits(mask):
                product = times(product, images[qubit])
        return product

    def _turn(self, x: int, z: int, turns: int) -> None:
        """Apply G = exp(−i·turns·(π/4)·P). For an A that anticommutes with P, G†·A·G is (iP)^turns·A."""
        factor = (0, 0, turns)
        if turns % 2:
            factor = times(factor, self._conjugated(x, z))
        for images, anticommuting in ((self._of_x, z), (self._of_z, x)):
            for qubit in set_bits(anticommuting):
                images[qubit] = times(factor, images[qubit])


def times(left: Operator, right: Operator) -> Operator:
    """Multiply two operators."""
    return left[0] ^ right[0], left[1] ^ right[1], (left[2] + right[2] + 2 * (left[1] & right[0]).bit_count()) % 4


def set_bits(mask: int) -> Iterator[int]:
    """Return the positions of a mask's ones, highest first."""
    while mask:
        qubit = mask.bit_length() - 1
        yield qubit
        mask ^= 1 << qubit
