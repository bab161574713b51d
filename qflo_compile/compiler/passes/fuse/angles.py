"""Angles that keep their Clifford part exact: a count of quarter turns (π/2 each), and the rest in radians.

Sums of quarter turns never round, so a multiple of π/2 is written to the last digit, and a small rest is not added
to a large angle until a gate needs the total.
"""

import math

from qflo_compile.base.jit import inlined

Angle = tuple[int, float]  # quarter turns in 0..3, and a rest in [−π, π]

QUARTER = math.pi / 2
ROUNDING = 2.0**-52


@inlined
def settled(radians: float, noise: float) -> Angle:
    """Return an angle that has no rest if it lies within ``noise``, its own rounding error, of a multiple of π/2."""
    if abs(radians) > 16 * QUARTER:
        radians = math.atan2(math.sin(radians), math.cos(radians))  # these reduce by the true π, not by a double
    quarters = math.floor(radians * (1 / QUARTER) + 0.5)
    if abs(radians - quarters * QUARTER) <= noise:
        return quarters & 3, 0.0
    if abs(radians) > math.pi:
        return quarters & 3, radians - quarters * QUARTER
    return 0, radians


@inlined
def added(first: Angle, second: Angle) -> Angle:
    """Return the sum of two angles."""
    quarters, rest = 0, first[1] + second[1]
    if first[1] != 0 and second[1] != 0:
        quarters, rest = settled(rest, ROUNDING * (abs(first[1]) + abs(second[1])))
    return (first[0] + second[0] + quarters) & 3, rest


@inlined
def shifted(angle: Angle, quarters: int) -> Angle:
    """Add quarter turns to an angle."""
    return (angle[0] + quarters) & 3, angle[1]


@inlined
def negated(angle: Angle) -> Angle:
    """Return minus an angle."""
    return -angle[0] & 3, -angle[1]


@inlined
def is_zero(angle: Angle) -> bool:
    """Return whether an angle is exactly zero."""
    return (angle[0] == 0) & (angle[1] == 0)
