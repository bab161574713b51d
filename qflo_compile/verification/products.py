"""Products of Pauli rotations, and the rewriting that cannot change what they do.

A string is two bit masks, x and z, with qubit q at bit q and both bits set for Y. Merging only equal strings across
rotations that commute with them gives a form that is unique up to the order of commuting neighbours. So two products
that differ by such steps alone cancel completely when one is followed by the other's inverse.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.verification.checks import Mismatch

String = tuple[int, int]

_ROUNDING = 1e-14


class Rotation(NamedTuple):
    """exp(−i·angle·P) for the string P with these masks."""

    x: int
    z: int
    angle: float


def masks(strings: PauliStrings) -> list[String]:
    """Unpack strings to their masks.

    >>> masks(PauliStrings.from_labels(["XIY"]))
    [(5, 4)]
    """
    xs, zs = (
        [sum(word << 64 * place for place, word in enumerate(row)) for row in words.tolist()]
        for words in (strings.x, strings.z)
    )
    return list(zip(xs, zs, strict=True))


def unpacked(rotations: Rotations) -> list[Rotation]:
    """Return the rotations one by one, first applied first."""
    pairs = zip(masks(rotations.strings), rotations.angles.tolist(), strict=True)
    return [Rotation(x, z, angle) for (x, z), angle in pairs]


def on_qubit(letter: str, qubit: int) -> String:
    """Return the masks of one letter."""
    return (letter in "XY") << qubit, (letter in "ZY") << qubit


def label(x: int, z: int) -> str:
    """Name a string, shortening a long one.

    >>> label(5, 4)
    'X0 Y2'
    """
    letters = [f"{'IXZY'[(x >> q & 1) + 2 * (z >> q & 1)]}{q}" for q in range((x | z).bit_length()) if (x | z) >> q & 1]
    return " ".join(letters if len(letters) <= 8 else [*letters[:6], "…", letters[-1]])


def turns_to_z(strings: Iterable[String]) -> list[Rotation]:
    """Return the one-qubit quarter turns that take each letter of these strings, which agree qubit by qubit, to +Z."""
    x = z = 0
    for string in strings:
        x, z = x | string[0], z | string[1]
    return [
        Rotation(*on_qubit("X", qubit), math.pi / 4)
        if z >> qubit & 1
        else Rotation(*on_qubit("Y", qubit), -math.pi / 4)
        for qubit in range(x.bit_length())
        if x >> qubit & 1
    ]


def merged(rotations: Iterable[Rotation], *, negligible: float = 0.0) -> list[Rotation]:
    """Add up equal strings wherever all between them commute with them, and drop angles up to ``negligible``.

    >>> merged([Rotation(1, 0, 0.5), Rotation(0, 1, 0.1), Rotation(0, 1, -0.1), Rotation(1, 0, 0.25)])
    [Rotation(x=1, z=0, angle=0.75)]
    """
    kept: list[tuple[int, int, float | Fraction]] = []  # Sums are exact, so that a million repeats do not drift.
    present: Counter[String] = Counter()
    angle: float | Fraction
    for x, z, angle in rotations:
        if not x | z or abs(angle) <= negligible:
            continue
        if present[x, z]:
            at = len(kept) - 1
            while (kept[at][0] != x or kept[at][1] != z) and not (kept[at][0] & z ^ kept[at][1] & x).bit_count() & 1:
                at -= 1
            if kept[at][:2] == (x, z):
                # The sum goes to the end, so that the next repeat does not search the same stretch again.
                angle = Fraction(kept.pop(at)[2]) + Fraction(angle)
                present[x, z] -= 1
                if abs(float(angle)) <= negligible:
                    continue
        kept.append((x, z, angle))
        present[x, z] += 1
    return [Rotation(x, z, float(angle)) for x, z, angle in kept]


def pruned(rotations: Sequence[Rotation], axes: String, bits: Iterable[String]) -> list[Rotation]:
    """Drop what cannot change the distribution of ``bits``, from a product of eigenstates of the letters of ``axes``.

    A rotation that commutes with all that stay after it can be applied last, and if it commutes with the measured
    strings too it changes no probability. One that commutes with all that stay before it can be applied first, and
    if it holds only letters of ``axes`` it is a phase.
    """
    later, earlier = _Span(bits), _Span(())
    in_light_cone = []
    for rotation in reversed(rotations):
        if not later.commutes(rotation.x, rotation.z):
            later.add(rotation.x, rotation.z)
            in_light_cone.append(rotation)
    kept = []
    for rotation in reversed(in_light_cone):
        if rotation.x & axes[1] ^ rotation.z & axes[0] or not earlier.commutes(rotation.x, rotation.z):
            earlier.add(rotation.x, rotation.z)
            kept.append(rotation)
    return kept


def require_same(expected: Sequence[Rotation], found: Sequence[Rotation], *, stage: str) -> None:
    """Raise ``Mismatch`` unless two products are equal but for merging and the order of commuting rotations."""
    largest = max((abs(rotation.angle) for rotation in expected), default=0.0)
    # Undoing `found` and then applying `expected` cancels from their first rotations on.
    undone = [Rotation(x, z, -angle) for x, z, angle in reversed(found)]
    if left := merged([*undone, *expected], negligible=_ROUNDING * largest):
        raise Mismatch(
            f"{stage} changed the product of rotations: {len(left):,} do not cancel, among them "
            f"{label(left[-1].x, left[-1].z)} by {left[-1].angle:.6g}"
        )


class _Span:
    """All products of some strings, signs aside, held as a basis in echelon form."""

    def __init__(self, strings: Iterable[String]) -> None:
        self._basis: dict[int, String] = {}
        for x, z in strings:
            self.add(x, z)

    def add(self, x: int, z: int) -> None:
        while x | z:
            leader = x.bit_length() or -z.bit_length()
            other_x, other_z = self._basis.setdefault(leader, (x, z))
            x, z = x ^ other_x, z ^ other_z

    def commutes(self, x: int, z: int) -> bool:
        return not any((x & other_z ^ z & other_x).bit_count() & 1 for other_x, other_z in self._basis.values())
