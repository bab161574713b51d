"""Apply two-qubit matrices to a state vector, knowing nothing of what they mean. Wire w is bit w of a position.

This kernel stands apart from the Pauli kernel of ``simulation``, because ``verify`` compares the results of the two.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.jit import kernel
from qflo_compile.simulation.gate_blocks import IDENTITY, Matrix, TwoQubitBlock, tensor

State = NDArray[np.complex128]


def final_state(blocks: Sequence[TwoQubitBlock], ends: Sequence[Matrix]) -> State:
    """Apply the blocks to |0…0⟩, and then one matrix to each wire.

    >>> final_state([], [np.array([[0, 1j], [1, 0]]), IDENTITY]).real.tolist()
    [0.0, 1.0, 0.0, 0.0]
    """
    wires, width = len(ends), max(2, len(ends))
    steps = [(block.a, block.b, block.matrix) for block in blocks]
    steps += [(wire, (wire + 1) % width, tensor(end, IDENTITY)) for wire, end in enumerate(ends)]
    # Wires take their bits in order of first use, so that those still in |0⟩ cost nothing.
    bits: dict[int, int] = {}
    pairs = np.array([[bits.setdefault(wire, len(bits)) for wire in step[:2]] for step in steps], np.int64)
    matrices = np.array([step[2] for step in steps], np.complex128)
    state = np.zeros(2**width, np.complex128)
    state[0] = 1
    _apply(state, pairs, matrices)
    by_wire = state.reshape([2] * width, order="F").transpose([bits[wire] for wire in range(width)])
    return by_wire.reshape(-1, order="F")[: 2**wires]


@kernel
def _apply(state: State, pairs: NDArray[np.int64], matrices: Matrix) -> None:
    size = 1
    for step in range(len(pairs)):
        left, right, matrix = 1 << pairs[step, 0], 1 << pairs[step, 1], matrices[step]
        size, both, place = max(size, 2 * left, 2 * right), left | right, 0
        while place < size:
            places = place, place | right, place | left, place | both
            a, b, c, d = state[places[0]], state[places[1]], state[places[2]], state[places[3]]
            for row in range(4):
                state[places[row]] = matrix[row, 0] * a + matrix[row, 1] * b + matrix[row, 2] * c + matrix[row, 3] * d
            place = ((place | both) + 1) & ~both
