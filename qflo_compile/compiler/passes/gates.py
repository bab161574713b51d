"""Writing gates into an array from inside kernels."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.passes.circuit import ENTANGLER, GATE, PAIR_ROTATION, QUARTER_TURNS, ROTATION

Gates = NDArray[np.void]

_QUARTER = math.pi / 4
# Far from zero, floats are so sparse that landing on a multiple of π/4 says nothing about what was meant.
_MOST_QUARTERS = 64


@inner
def quarter_turns(angle: float) -> int:
    """Return k mod 4 if ``angle`` is exactly the float k·(π/4), which makes its rotation a Clifford gate, else −1."""
    quarters = np.rint(angle * (1 / _QUARTER))
    return int(quarters) & 3 if abs(quarters) <= _MOST_QUARTERS and quarters * _QUARTER == angle else -1


@inner
def put_gate(gates: Gates, at: int, kind: int, a: int, p: int, b: int, q: int, angle: float) -> int:
    """Write one gate and return the next position, as every ``put_`` function does."""
    gate = gates[at]
    gate["kind"], gate["turns"], gate["angle"] = kind, 0, angle
    gate["a"], gate["p"], gate["b"], gate["q"] = a, p, b, q
    return at + 1


@inner
def put_entangler(gates: Gates, at: int, a: int, p: int, b: int, q: int) -> int:
    return put_gate(gates, at, ENTANGLER, a, p, b, q, 0.0)


@inner
def put_turns(gates: Gates, at: int, wire: int, letter: int, turns: int) -> int:
    if not turns & 3:
        return at
    put_gate(gates, at, QUARTER_TURNS, wire, letter, 0, 0, 0.0)
    gates[at]["turns"] = turns & 3
    return at + 1


@inner
def put_rotation(gates: Gates, at: int, wire: int, letter: int, angle: float) -> int:
    turns = quarter_turns(angle)
    if turns >= 0:
        return put_turns(gates, at, wire, letter, turns)
    return put_gate(gates, at, ROTATION, wire, letter, 0, 0, angle)


@inner
def put_pair_rotation(gates: Gates, at: int, a: int, p: int, b: int, q: int, angle: float) -> int:
    """Write exp(−i·angle·PQ) as a pair rotation or, if it is a Clifford gate, as at most one entangler."""
    turns = quarter_turns(angle)
    if turns < 0:
        return put_gate(gates, at, PAIR_ROTATION, a, p, b, q, angle)
    # Up to phase the entangler is exp(∓iπ/4·(PQ − P − Q)), with either sign.
    if turns & 1:
        at = put_entangler(gates, at, a, p, b, q)
    return put_turns(gates, put_turns(gates, at, a, p, turns), b, q, turns)


def join_gates(parts: list[Gates]) -> Gates:
    """Concatenate arrays of gates as plain bytes, which spares numpy a slow comparison and copy field by field."""
    parts = [part for part in parts if len(part)] or parts[:1]
    return parts[0] if len(parts) == 1 else np.concatenate([part.view(np.uint8) for part in parts]).view(GATE)


@kernel
def with_room(gates: Gates, used: int, more: int) -> Gates:
    """Return a copy of the first ``used`` gates, in an array with room for well over ``more`` further ones."""
    larger = np.empty(2 * used + more, GATE)
    for index in range(used):
        larger[index] = gates[index]
    return larger


@kernel
def two_qubit_cost(gates: Gates, qubits: int) -> tuple[int, int]:
    """Return the count and the depth of the two-qubit gates."""
    depths = np.zeros(qubits, np.int64)
    count = depth = 0
    for gate in gates:
        if gate["kind"] >= ENTANGLER:
            after = max(depths[gate["a"]], depths[gate["b"]]) + 1
            depths[gate["a"]] = depths[gate["b"]] = after
            count, depth = count + 1, max(depth, after)
    return count, depth


@kernel
def rotation_cost(gates: Gates, qubits: int) -> tuple[int, int]:
    """Return the count of the non-Clifford rotations, and the most of them on any path through the circuit."""
    depths = np.zeros(qubits, np.int64)
    count = depth = 0
    for gate in gates:
        rotates = int(gate["kind"] == ROTATION or gate["kind"] == PAIR_ROTATION)
        a, b = gate["a"], gate["b"] if gate["kind"] >= ENTANGLER else gate["a"]
        after = max(depths[a], depths[b]) + rotates
        depths[a] = depths[b] = after
        count, depth = count + rotates, max(depth, after)
    return count, depth
