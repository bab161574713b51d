"""Commute the rotations that are whole Pauli gates to the start, where together they are one layer of gates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import keep_scalar, popcount
from qflo_compile.base.jit import kernel
from qflo_compile.compiler.passes.gates import quarter_turns
from qflo_compile.compiler.passes.letters import ZERO, Integers, Words
from qflo_compile.compiler.passes.pauli_form import PauliForm
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings


def move_flips(form: PauliForm) -> PauliForm:
    """Take out each rotation by a multiple of π/2, negating the earlier rotations that it anticommutes with.

    ``form`` must have no initial Pauli gate yet. It is returned unchanged if it has no such rotation.

    >>> moved = move_flips(PauliForm(Rotations.from_pairs([("XX", 0.1), ("ZI", np.pi / 2), ("XX", 0.2)])))
    >>> moved.flip.labels(), moved.rotations.pairs()
    (['ZI'], [('XX', -0.1), ('XX', 0.2)])
    """
    strings = form.rotations.strings
    rows, angles, x, z = _move_flips(strings.x, strings.z, form.rotations.angles)
    if len(rows) == len(strings):
        return form
    return replace(form, rotations=Rotations(strings.take(rows), angles), flip=PauliStrings(strings.qubits, x, z))


@kernel
def _move_flips(x: Words, z: Words, given: NDArray[np.float64]) -> tuple[Integers, NDArray[np.float64], Words, Words]:
    count, words = x.shape
    rows, angles, first = np.empty(count, np.int64), np.empty(count, np.float64), count
    flip_x, flip_z = np.zeros((1, words), np.uint64), np.zeros((1, words), np.uint64)
    for row in range(count - 1, -1, -1):
        turns, clashes = quarter_turns(given[row]), ZERO
        for word in range(words):
            keep_scalar()
            clashes ^= (x[row, word] & flip_z[0, word]) ^ (z[row, word] & flip_x[0, word])
            if turns == 2:
                flip_x[0, word] ^= x[row, word]
                flip_z[0, word] ^= z[row, word]
        if turns != 0 and turns != 2:
            first -= 1
            rows[first], angles[first] = row, -given[row] if popcount(clashes) & 1 else given[row]
    return rows[first:], angles[first:], flip_x, flip_z
