"""What a list of Pauli operators does to |0…0⟩, written so that it does not depend on the basis.

Go through the list. An operator whose X part is no sum of earlier ones' is a *generator*. With generators G₁ … G_r so
far, the states |a⟩ = G_r^(a_r) ⋯ G₁^(a₁)·|0…0⟩ are orthonormal, and every operator so far maps their span into itself.
So the program's state is in that span, and an operator acts there as |a⟩ ↦ i^k·(−1)^(b·a)·|a + c⟩. Two lists with the
same (c, b, k) row by row give their states the same coordinates, whether a row is rotated about or measured.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from qflo_compile.verification.tableau import Operator, set_bits, times

Action = tuple[int, int, int]


def actions(strings: Iterable[tuple[int, int, int]]) -> Iterator[Action]:
    """Return (c, b, k) for each string, given as its masks and a sign.

    From |00⟩, XX and then IZ do what XI and then ZI do:

    >>> list(actions([(3, 0, 1), (0, 2, 1)])), list(actions([(1, 0, 1), (0, 1, 1)]))
    ([(1, 0, 0), (0, 1, 0)], [(1, 0, 0), (0, 1, 0)])
    """
    basis = _Basis()
    known: dict[Operator, Action] = {}
    for x, z, sign in strings:
        operator = x, z, ((x & z).bit_count() + 1 - sign) % 4
        if operator not in known:
            if basis.extend(operator):
                known.clear()
            known[operator] = basis.action(operator)
        yield known[operator]


class _Basis:
    """The generators so far. A set of them is a bit mask."""

    def __init__(self) -> None:
        self._generators: list[Operator] = []
        self._clashes: list[int] = []  # For each generator, the earlier ones that it anticommutes with.
        self._echelon: dict[int, tuple[int, int]] = {}  # By its highest bit, an X part and the set that sums to it.

    def extend(self, operator: Operator) -> bool:
        """Make an operator a generator, and say so, if its X part is new."""
        rest, combination = self._eliminate(operator[0])
        if rest:
            self._echelon[rest.bit_length()] = rest, combination | 1 << len(self._generators)
            self._clashes.append(self._anticommuting(operator))
            self._generators.append(operator)
        return bool(rest)

    def action(self, operator: Operator) -> Action:
        """Compare P·|0…0⟩ with |c⟩ for k. For b, take P past a generator, and that to its place among those of c."""
        _, combination = self._eliminate(operator[0])
        product, signs = (0, 0, 0), self._anticommuting(operator)
        for index in set_bits(combination):
            product, signs = times(product, self._generators[index]), signs ^ self._clashes[index]
        return combination, signs, (operator[2] - product[2]) % 4

    def _eliminate(self, x: int) -> tuple[int, int]:
        combination = 0
        while x.bit_length() in self._echelon:
            other, generators = self._echelon[x.bit_length()]
            x, combination = x ^ other, combination ^ generators
        return x, combination

    def _anticommuting(self, operator: Operator) -> int:
        x, z, _ = operator
        return sum(((x & g[1] ^ z & g[0]).bit_count() & 1) << index for index, g in enumerate(self._generators))
