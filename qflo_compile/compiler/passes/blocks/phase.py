"""The global phase that resynthesising two-qubit blocks loses."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.passes.blocks.resynthesis import Blocks, next_in_block, replace_blocks
from qflo_compile.compiler.passes.circuit import ENTANGLER, QUARTER_TURNS, Circuit
from qflo_compile.compiler.passes.gates import Gates
from qflo_compile.compiler.passes.letters import Integers, as_int

_Vector = NDArray[np.complex128]
_QUARTER = math.pi / 4
_POWERS_OF_I = np.array([1, 1j, -1, -1j])


def resynthesise_with_phase(circuit: Circuit, *, pair_rotations: bool) -> tuple[Circuit, float]:
    """Return the circuit with shorter blocks, and the φ for which it is exp(iφ) times the circuit given."""
    shortened, blocks, spans = replace_blocks(circuit, pair_rotations=pair_rotations)
    return shortened, _phase(circuit.gates, blocks, shortened.gates, spans) if len(spans) else 0.0


@kernel
def _phase(gates: Gates, blocks: Blocks, shortened: Gates, spans: Integers) -> float:
    """Apply each block and its replacement to |00⟩, and add up the phases of their overlaps."""
    vectors, product = np.empty((2, 4), np.complex128), 1 + 0j
    for span in range(len(spans)):
        block = at = spans[span, 0]
        first_wire, overlap = as_int(gates[block]["a"]), 0j
        for index in range(4):
            vectors[0, index] = vectors[1, index] = index == 0
        while at >= 0:
            _apply(gates, at, first_wire, vectors[0])
            at = next_in_block(blocks, block, at)
        for at in range(spans[span, 1], spans[span, 2]):
            _apply(shortened, at, first_wire, vectors[1])
        for index in range(4):
            overlap += vectors[0, index].conjugate() * vectors[1, index]
        product *= overlap
    return math.atan2(product.imag, product.real)


@inner
def _apply(gates: Gates, at: int, first_wire: int, vector: _Vector) -> None:
    gate = gates[at]
    p, q, angle = as_int(gate["p"]), as_int(gate["q"]) * (gate["kind"] >= ENTANGLER), gate["angle"]
    if gate["a"] != first_wire:
        p, q = q, p
    if gate["kind"] == ENTANGLER:  # It is exp(iπ/4·(1 − P − Q + PQ)).
        angle, none = -_QUARTER, as_int(0)
        _rotate(vector, none, none, -_QUARTER)
        _rotate(vector, p, none, _QUARTER)
        _rotate(vector, none, q, _QUARTER)
    elif gate["kind"] == QUARTER_TURNS:
        angle = gate["turns"] * _QUARTER
    _rotate(vector, p, q, angle)


@inner
def _rotate(vector: _Vector, p: int, q: int, angle: float) -> None:
    """Apply exp(−i·angle·P⊗Q), where P acts on the low bit of the index."""
    x, z = p & 1 | (q & 1) << 1, p >> 1 | q & 2
    cosine, sine = math.cos(angle), math.sin(angle) * _POWERS_OF_I[(3 + (p == 3) + (q == 3)) & 3]
    for index in range(4):
        other = index ^ x
        if index <= other:
            here, there = vector[index], vector[other]
            vector[index] = cosine * here + (-sine if 0 < other & z < 3 else sine) * there
            vector[other] = cosine * there + (-sine if 0 < index & z < 3 else sine) * here
