"""A program's noise-estimation circuit, or twin: the same two-qubit gates, with an outcome that is known beforehand.

What is missing from that outcome measures the noise (Urbanek et al., arXiv:2103.08591). Setting a program's angles to
zero would not do here: it removes two-qubit rotations, and leaves a Clifford circuit for which no product state need
give a certain outcome. So a twin holds one classical bit on each wire throughout. Between its own one-qubit gates,
each two-qubit gate is a phase or a CNOT in either direction. Those are chosen, from the end backwards, so that each
measured string meets the gates that it meets in the program with its angles at zero.
"""

from __future__ import annotations

import hashlib
import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numba import int64
from numpy.typing import NDArray

from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.noise.supports import Integers, supports_of
from qflo_compile.compiler.passes.circuit import GATE, PAIR_ROTATION, QUARTER_TURNS, ROTATION, Circuit
from qflo_compile.compiler.passes.gates import put_entangler, put_gate, put_turns, rotation_cost
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.qasm.codec import codec_of
from qflo_compile.compiler.qasm.program import Program, write_program
from qflo_compile.compiler.targets.gates import CZ, NATIVE, RZ
from qflo_compile.compiler.targets.lowering import Lowering
from qflo_compile.problem.settings import Setting
from qflo_compile.problem.strings import X, Z

Bytes = NDArray[np.uint8]

_PHASE = -1  # In place of the side of a CNOT's target.
# CNOTs in alternate directions take the strings (A, B) on two wires round this cycle, where 3 stands for A xor B.
_CYCLE = np.array([(1, 2), (1, 3), (2, 3), (2, 1), (3, 1), (3, 2)])
# A deficit of this many gates has the same penalty as one wire that a string should act on and does not.
_PATIENCE = 3.0


def twin_outcome(seed: int, node: int, setting: int, index: int, bits: int) -> str:
    """Return the outcome of a twin without noise, with c[0] leftmost.

    It is random, and each second twin has the opposite of the one before, so that errors which favour 0 or 1 cancel.

    >>> twin_outcome(1, 0, 0, 4, bits=3), twin_outcome(1, 0, 0, 5, bits=3)
    ('010', '101')
    """
    return "".join(map(str, ((_random_bytes(f"outcome {seed} {node} {setting} {index // 2}", bits) ^ index % 2) & 1)))


def twin_program(compiler: Compiler, circuit: Circuit, setting: Setting, outcome: str, key: str) -> Program:
    """Return the twin of the program that a synthesised circuit becomes. ``key`` seeds its random choices."""
    supports, qubits = supports_of(compiler, circuit, setting), circuit.qubits
    angles = np.zeros(len(supports.gates))
    if compiler.target.pair_rotations:
        angles = supports.gates["angles"][:, 0] * (2 * math.pi / compiler.target.turn)
    chance = _random_bytes(key, len(angles) + qubits)
    weights = np.abs([setting.terms[term][0] for term in supports.terms])
    entangling = (angles == 0) | (np.abs(angles) > math.pi / 4)
    targets = _targets(supports.wires, supports.blocks, supports.strings, supports.at_end, entangling, weights, chance)

    start = np.zeros(qubits, np.uint8)
    start[supports.wires] = chance[len(angles) :][supports.wires] & 1
    measured, wanted = supports.native.measured, np.array(list(map(int, outcome)), np.uint8)
    twin = replace(circuit, gates=_classical_gates(supports.wires, angles, targets, start.copy(), measured, wanted))
    lowering = codec_of(compiler.target, compiler.placement, compiler.format).lowering
    native = lowering.lower(twin, whole=False)
    native = replace(native, gates=_with_half_turns(native.gates, _half_turn(lowering), start, supports.pulses))
    count, depth = rotation_cost(twin.gates, qubits)
    extra = {"rotations": count, "rotation_depth": depth}
    return write_program(native, circuit.final_wires, compiler.placement, compiler.format, extra)


def _random_bytes(key: str, count: int) -> Bytes:
    """Results are decoded with these, so they come from a hash, which no release of numpy can change."""
    return np.frombuffer(hashlib.shake_128(key.encode()).digest(count), np.uint8)


@lru_cache(maxsize=16)
def _half_turn(lowering: Lowering) -> NDArray[np.void]:
    """Return the target's X, which is one gate."""
    wire = np.zeros(1, np.int32)
    return lowering.lower(
        Circuit(1, np.array([(QUARTER_TURNS, X, 0, 2, 0, 0, 0.0)], GATE), wire, wire), whole=True
    ).gates


@inner
def _distance(first: int, second: int) -> int:
    return min((first - second) % 6, (second - first) % 6)


@inner
def _mismatch_penalty(strings: int, wanted: int, deficits: NDArray[np.float64], weights: NDArray[np.float64]) -> float:
    """Return the penalty for a mismatch between the actual and the wanted strings on a wire.

    ``deficits`` holds, for each string, how many gates fewer it has met so far than in the program.
    """
    total = 0.0
    for string in range(len(weights)):
        if strings >> string & 1:
            total += weights[string] * (1 - 2 * (wanted >> string & 1) - deficits[string] / _PATIENCE)
    return total


@inner
def _missed_gates_penalty(strings: int, due: NDArray[np.float64], weights: NDArray[np.float64]) -> float:
    """Return the penalty for the gates that other strings will miss, if only these are on wires with gates left."""
    total = 0.0
    for string in range(len(weights)):
        if not strings >> string & 1:
            total += weights[string] * due[string]
    return total


@kernel
def _targets(
    wires: Integers,
    blocks: Integers,
    wanted: Integers,
    at_end: Integers,
    entangling: NDArray[np.bool_],
    weights: NDArray[np.float64],
    chance: Bytes,
) -> Integers:
    """Return for each gate the side of its CNOT's target, or ``_PHASE``.

    A block takes the best place on the cycle that its gates can reach, and gets there by a random walk.
    """
    count = len(wires)
    targets, left, places = np.empty(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.int64)
    goals, deficits, strings = np.zeros(count, np.int64) - 1, np.zeros(len(weights)), at_end.copy()
    due, first_gates = np.zeros(len(weights)), np.zeros(len(at_end), np.int64) + count
    for gate in range(count - 1, -1, -1):
        left[blocks[gate]] += entangling[gate]
        first_gates[wires[gate, 0]] = first_gates[wires[gate, 1]] = gate
        for string in range(len(weights)):
            due[string] += (wanted[gate, 0] | wanted[gate, 1]) >> string & 1
    for gate in range(count - 1, -1, -1):
        a, b, block = wires[gate, 0], wires[gate, 1], blocks[gate]
        for string in range(len(weights)):
            is_due = (wanted[gate, 0] | wanted[gate, 1]) >> string & 1
            deficits[string] += is_due - ((strings[a] | strings[b]) >> string & 1)
            due[string] -= is_due
        if goals[block] < 0:
            least, elsewhere = math.inf, int64(0)
            for wire in range(len(strings)):
                elsewhere |= strings[wire] * (first_gates[wire] < block and wire != a and wire != b)
            for place in range(6):
                penalty, reachable = 0.0, elsewhere
                for side in range(2):
                    mix = _CYCLE[place, side]
                    there = (strings[a] * (mix & 1)) ^ (strings[b] * (mix >> 1))
                    penalty += _mismatch_penalty(there, wanted[gate, side], deficits, weights)
                    reachable |= there * (first_gates[wires[gate, side]] < block)
                penalty += _missed_gates_penalty(reachable, due, weights)
                if _distance(0, place) <= left[block] and penalty < least:
                    goals[block], least = place, penalty
        step = int64(0)
        if entangling[gate]:
            left[block] -= 1
            for attempt in range(3):
                step = (int64(chance[gate]) + attempt) % 3 - 1
                if _distance(places[block] + step, goals[block]) <= left[block]:
                    break
        targets[gate] = (places[block] + min(step, 0)) & 1 if step else _PHASE
        places[block] += step
        if step:  # Z on a CNOT's target comes from Z on both wires.
            strings[wires[gate, 1 - targets[gate]]] ^= strings[wires[gate, targets[gate]]]
    return targets


@kernel
def _classical_gates(
    wires: Integers,
    angles: NDArray[np.float64],
    targets: Integers,
    bits: Bytes,
    measured: NDArray[np.int32],
    outcome: Bytes,
) -> NDArray[np.void]:
    """Write gates that take the wires from ``bits`` to the outcome. An angle of zero stands for an entangler."""
    gates, size = np.empty(2 * len(wires) + len(measured), GATE), int64(0)
    for gate in range(len(wires)):
        is_phase = targets[gate] == _PHASE
        target, control = wires[gate, targets[gate] & 1], wires[gate, 1 - (targets[gate] & 1)]
        letter = Z if is_phase else X
        if angles[gate] == 0:
            size = put_entangler(gates, size, control, Z, target, letter)
            bits[target] ^= 0 if is_phase else bits[control]
        else:
            size = put_gate(gates, size, PAIR_ROTATION, control, Z, target, letter, angles[gate] / 2)
            if not is_phase:  # Undo what it does to the target. After a fault on the control, that doubles it instead.
                size = put_gate(gates, size, ROTATION, target, X, 0, 0, angles[gate] * (bits[control] - 0.5))
    for bit in range(len(measured)):
        size = put_turns(gates, size, measured[bit], X, 2 * int64(bits[measured[bit]] != outcome[bit]))
    return gates[:size]


@inner
def _put_half_turn(gates: NDArray[np.void], size: int, half_turn: NDArray[np.void], wire: int) -> int:
    gates[size] = half_turn[0]
    gates[size].a = gates[size].b = wire
    return size + 1


@kernel
def _with_half_turns(
    gates: NDArray[np.void], half_turn: NDArray[np.void], start: Bytes, pulses: Integers
) -> NDArray[np.void]:
    """Set the starting bits, and add pairs of half turns until each wire has had as many pulses as in the program.

    Lowering would cancel the pairs, and would carry the first X gates to the end, leaving the qubits in |0⟩.
    """
    result, size, pair = np.empty(len(gates) + len(start) + pulses.sum(), NATIVE), int64(0), 0
    owed = np.zeros(len(start), np.int64)
    for wire in range(len(start)):
        if start[wire]:
            size, owed[wire] = _put_half_turn(result, size, half_turn, wire), -1
    for gate in gates:
        if gate.operation < CZ:
            owed[gate.a] -= gate.operation != RZ
        else:
            for side, wire in enumerate((min(gate.a, gate.b), max(gate.a, gate.b))):
                owed[wire] += pulses[pair, side]
                while owed[wire] >= 2:
                    size = _put_half_turn(result, _put_half_turn(result, size, half_turn, wire), half_turn, wire)
                    owed[wire] -= 2
            pair += 1
        result[size], size = gate, size + 1
    return result[:size]
