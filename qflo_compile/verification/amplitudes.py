"""Apply two-qubit matrices to a state vector, knowing nothing of what they mean. Wire w is bit w of a position."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from qflo_compile.base.jit import inlined, kernel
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
    columns = np.array([step[2].T for step in steps], np.complex128)
    state = np.zeros(2**width, np.complex128)
    state[0] = 1
    _apply(state, pairs, np.stack([columns, 1j * columns], axis=2))
    by_wire = state.reshape([2] * width, order="F").transpose([bits[wire] for wire in range(width)])
    return by_wire.reshape(-1, order="F")[: 2**wires]


@intrinsic
def _multiply(_typing_context: Any, state: Any, places: Any, columns: Any) -> Any:
    """Multiply the amplitudes at four places by a matrix. Nothing checks the bounds.

    The product is a sum of eight vectors: each column times a real part, and i times it times an imaginary part.
    Numba's own code for this is scalar, and takes about three times as long.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number, index = ir.DoubleType(), ir.IntType(32)
        vector, lanes = ir.VectorType(number, 8), ir.VectorType(index, 8)

        def start(argument: int, kind: Any) -> Any:
            data = context.make_array(signature.args[argument])(context, builder, arguments[argument]).data
            return builder.bitcast(data, kind.as_pointer())

        amplitudes = [
            builder.gep(start(0, ir.ArrayType(number, 2)), [builder.extract_value(arguments[1], k)]) for k in range(4)
        ]
        parts = [builder.gep(amplitude, [index(0), index(part)]) for amplitude in amplitudes for part in range(2)]
        total = None
        for k, part in enumerate(parts):
            first = builder.insert_element(vector(ir.Undefined), builder.load(part), index(0))
            column = builder.load(builder.gep(start(2, vector), [index(k)]), align=8)
            term = builder.fmul(builder.shuffle_vector(first, first, lanes([0] * 8)), column, flags=["contract"])
            total = term if total is None else builder.fadd(total, term, flags=["contract"])
        for k, amplitude in enumerate(amplitudes):
            result = builder.shuffle_vector(total, total, ir.VectorType(index, 2)([2 * k, 2 * k + 1]))
            builder.store(result, builder.bitcast(amplitude, result.type.as_pointer()), align=8)
        return context.get_dummy_value()

    return numba.void(state, places, columns), generate


@inlined
def _apply_one(state: State, size: int, left: int, right: int, columns: Matrix) -> None:
    both, place = left | right, 0
    while place < size:
        _multiply(state, (place, place | right, place | left, place | both), columns)
        place = ((place | both) + 1) & ~both


@kernel
def _apply(state: State, pairs: NDArray[np.int64], columns: Matrix) -> None:
    size = 1
    for step in range(len(pairs)):
        left, right = 1 << pairs[step, 0], 1 << pairs[step, 1]
        size = max(size, 2 * left, 2 * right)
        _apply_one(state, size, left, right, columns[step])
