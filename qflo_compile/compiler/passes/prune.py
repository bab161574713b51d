"""Drop the rotations that cannot change what is measured."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import keep_scalar
from qflo_compile.base.jit import kernel
from qflo_compile.compiler.passes.letters import ZERO, Words
from qflo_compile.compiler.passes.span import add_to_span, commutes_with_span, empty_span
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings


def drop_outside_light_cone(rotations: Rotations, bits: PauliStrings) -> Rotations:
    """Drop each rotation that commutes with every measured string and with every later rotation that stays.

    >>> rotations = Rotations.from_pairs([("IZ", 0.1), ("XX", 0.2), ("IY", 0.3), ("ZI", 0.4)])
    >>> drop_outside_light_cone(rotations, PauliStrings.from_labels(["ZI"])).pairs()
    [('IZ', 0.1), ('XX', 0.2)]
    """
    strings = rotations.strings
    return take_rotations(rotations, _light_cone(strings.x, strings.z, bits.x, bits.z))


def drop_trivial_on_state(rotations: Rotations, axes: PauliStrings) -> Rotations:
    """Drop each rotation that only multiplies the initial product state by a phase.

    ``axes`` is one string, of the letters whose eigenstates the qubits start in. A rotation goes if it is made of
    those letters and commutes with every earlier rotation that stays.

    >>> rotations = Rotations.from_pairs([("XX", 0.1), ("ZZ", 0.2), ("ZI", 0.3)])
    >>> drop_trivial_on_state(rotations, PauliStrings.from_labels(["ZZ"])).pairs()
    [('XX', 0.1), ('ZI', 0.3)]
    """
    strings = rotations.strings
    return take_rotations(rotations, _acts_on_state(strings.x, strings.z, axes.x, axes.z))


def take_rotations(rotations: Rotations, rows: NDArray[np.int64]) -> Rotations:
    """Keep the rotations at these ascending positions."""
    if len(rows) == len(rotations):
        return rotations
    return Rotations(rotations.strings.take(rows), rotations.angles.take(rows))


@kernel
def _light_cone(x: Words, z: Words, bits_x: Words, bits_z: Words) -> NDArray[np.int64]:
    span = empty_span(x.shape[1], len(x) + len(bits_x))
    for row in range(len(bits_x)):
        add_to_span(span, bits_x, bits_z, row, 0)
    rows = np.empty(len(x), np.int64)
    first = len(x)
    for row in range(len(x) - 1, -1, -1):
        if not commutes_with_span(span, x, z, row, 0):
            add_to_span(span, x, z, row, 0)
            first -= 1
            rows[first] = row
    return rows[first:]


@kernel
def _acts_on_state(x: Words, z: Words, axes_x: Words, axes_z: Words) -> NDArray[np.int64]:
    span = empty_span(x.shape[1], len(x))
    rows = np.empty(len(x), np.int64)
    kept = 0
    for row in range(len(x)):
        flips = ZERO
        for word in range(x.shape[1]):
            keep_scalar()
            flips |= (x[row, word] & axes_z[0, word]) ^ (z[row, word] & axes_x[0, word])
        if flips or not commutes_with_span(span, x, z, row, 0):
            add_to_span(span, x, z, row, 0)
            rows[kept] = row
            kept += 1
    return rows[:kept]
