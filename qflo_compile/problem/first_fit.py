"""First-fit colouring of very many Pauli strings, so that those of one colour agree qubit by qubit."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import lowest_bit
from qflo_compile.base.jit import kernel


@kernel
def first_fit(codes: NDArray[np.uint8]) -> NDArray[np.int64]:
    """Assign to each row of letter codes, in turn, the first colour that fits. Colours are tried 64 at a time."""
    rows, qubits = codes.shape
    # Bit c of takes[w, 4q + letter] says that colour 64w + c has that letter on qubit q, or none.
    takes = np.full((rows // 64 + 1, 4 * qubits), ~np.uint64(0))
    colours, places = np.empty(rows, np.int64), np.empty(qubits, np.int64)
    for row in range(rows):
        weight = 0
        for qubit in range(qubits):
            if codes[row, qubit]:
                places[weight] = 4 * qubit + codes[row, qubit]
                weight += 1
        word, fitting = -1, np.uint64(0)
        while not fitting:
            word, fitting = word + 1, ~np.uint64(0)
            for position in range(weight):
                fitting &= takes[word, places[position]]
        bit = lowest_bit(fitting)
        colours[row] = 64 * word + np.int64(bit)
        for place in places[:weight]:
            for other in range(place & ~3, (place | 3) + 1):
                if other != place:
                    takes[word, other] &= ~(np.uint64(1) << np.uint64(bit))
    return colours
