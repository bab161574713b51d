"""Sums of Pauli strings as dictionaries, with the verifier's own algebra."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.state import STABILISERS
from qflo_compile.verification.products import String, masks, on_qubit
from qflo_compile.verification.tableau import set_bits

Sum = dict[String, complex]

IDENTITY = (0, 0)
_POWERS_OF_I = (1, 1j, -1, -1j)


def sum_of(operator: PauliSum) -> Sum:
    """Return an operator's terms, identity aside."""
    return dict(zip(masks(operator.strings), operator.coefficients.tolist(), strict=True))


def parsed(terms: Iterable[tuple[str, complex]]) -> Sum:
    """Add up terms with labels such as ``X0 Y2``."""

    def string(label: str) -> String:
        letters = [on_qubit(word[0], int(word[1:])) for word in label.split()]
        return sum(x for x, _ in letters), sum(z for _, z in letters)

    return added((string(label), value) for label, value in terms)


def added(terms: Iterable[tuple[String, complex]]) -> Sum:
    """Add up terms, merging equal strings."""
    total: defaultdict[String, complex] = defaultdict(float)
    for string, value in terms:
        total[string] += value
    return total


def one_norm(operator: Sum) -> float:
    """Return the sum of the absolute coefficients."""
    return math.fsum(map(abs, operator.values()))


def _times(left: String, right: String) -> tuple[String, complex]:
    """Multiply two strings, each of which is i^(its Ys) times its Xs times its Zs."""
    x, z = left[0] ^ right[0], left[1] ^ right[1]
    ys = (left[0] & left[1]).bit_count() + (right[0] & right[1]).bit_count() - (x & z).bit_count()
    return (x, z), _POWERS_OF_I[(ys + 2 * (left[1] & right[0]).bit_count()) % 4]


def product(left: Sum, right: Sum) -> Iterator[tuple[String, complex]]:
    """Yield the terms of a product, unmerged."""
    for first, a in left.items():
        for second, b in right.items():
            string, phase = _times(first, second)
            yield string, a * b * phase


def on_product(string: String, state: str) -> tuple[int, complex]:
    """Return the qubits that a string takes to their orthogonal states, and the phase.

    A qubit's orthogonal state is X times its own, or Z times it where its own is an eigenstate of X.
    """
    flipped, phase = 0, 1 + 0j
    for qubit in set_bits(string[0] | string[1]):
        axis, sign = STABILISERS[state[qubit]]
        letter = (string[0] >> qubit & 1, string[1] >> qubit & 1)
        if letter == on_qubit(axis, 0):
            phase *= sign
            continue
        flipped |= 1 << qubit
        # The letter is the flip times the rest, and the rest is 1 or a multiple of the axis.
        rest, factor = _times(on_qubit("Z" if axis == "X" else "X", 0), letter)
        phase *= factor * (1 if rest == IDENTITY else sign)
    return flipped, phase
