"""Which wires each measured string acts on, gate by gate, when it is carried back through a program.

Depolarising noise on a gate shrinks exactly those strings that act on one of its wires there. The strings are carried
through the Clifford gates alone, as if every angle were zero. A set of strings is a mask, with one bit for each.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numba import int64
from numpy.typing import NDArray

from qflo_compile.base.jit import inlined, kernel
from qflo_compile.compiler.passes.circuit import ENTANGLER, QUARTER_TURNS, Circuit
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.qasm.codec import codec_of
from qflo_compile.compiler.targets.gates import CZ, RZ
from qflo_compile.compiler.targets.native import NativeCircuit
from qflo_compile.problem.settings import Setting
from qflo_compile.problem.strings import Z

MAX_STRINGS = 63

Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Supports:
    """A program's two-qubit gates, and the measured strings at each. A *block* is a run of gates on one pair of wires.

    Attributes:
        native: The program.
        terms: The positions, among the setting's terms, of the strings that are followed: the heaviest.
        gates: The program's two-qubit gates.
        wires: For each of those, its two wires, the lower first.
        blocks: For each, the position of the first gate of its block.
        strings: For each, the strings that act on each of the two wires where its block starts.
        pulses: For each, the one-qubit gates on each wire since that wire's last two-qubit gate, but for those about Z.
        at_end: For each wire, the strings that measure it.
    """

    native: NativeCircuit
    terms: Integers
    gates: NDArray[np.void]
    wires: Integers
    blocks: Integers
    strings: Integers
    pulses: Integers
    at_end: Integers


def supports_of(compiler: Compiler, circuit: Circuit, setting: Setting) -> Supports:
    """Finish a synthesised circuit as the compiler does, and follow the setting's strings through it."""
    lowering = codec_of(compiler.target, compiler.placement, compiler.format).lowering
    native = lowering.lower(compiler.builder.shortened(circuit), whole=compiler.full_unitary)
    terms = np.argsort([-abs(coefficient) for coefficient, _ in setting.terms], kind="stable")[:MAX_STRINGS]
    at_end = np.zeros(circuit.qubits, np.int64)
    for string, term in enumerate(terms.tolist()):
        at_end[circuit.measured[list(setting.terms[term][1])]] |= 1 << string
    gates = native.gates[native.gates["operation"] >= CZ]
    wires, own_wires = _wires(gates), _wires(circuit.gates[circuit.gates["kind"] >= ENTANGLER])
    blocks, own_blocks = _blocks(wires, circuit.qubits), _blocks(own_wires, circuit.qubits)
    own_strings = _carry_back(np.require(circuit.gates, requirements=("C", "W")), at_end, len(own_wires))
    strings = _by_block(wires, blocks, own_wires, own_blocks, own_strings)
    return Supports(native, terms, gates, wires, blocks, strings, _pulses(native.gates, native.qubits), at_end)


def _wires(gates: NDArray[np.void]) -> Integers:
    return np.sort(np.column_stack([gates["a"], gates["b"]]).astype(np.int64), axis=1)


@kernel
def _blocks(wires: Integers, qubits: int) -> Integers:
    blocks, open_on = np.empty(len(wires), np.int64), np.zeros(qubits, np.int64) - 1
    for gate in range(len(wires)):
        a, b = wires[gate, 0], wires[gate, 1]
        if open_on[a] < 0 or open_on[a] != open_on[b]:
            open_on[a] = open_on[b] = gate
        blocks[gate] = open_on[a]
    return blocks


@inlined
def _anticommuting(letters: Integers, wire: int, letter: int) -> int:
    return int64((letters[wire, 0] * (letter >> 1)) ^ (letters[wire, 1] * (letter & 1)))


@inlined
def _multiply(letters: Integers, wire: int, letter: int, strings: int) -> None:
    letters[wire, 0] ^= strings * (letter & 1)
    letters[wire, 1] ^= strings * (letter >> 1)


@kernel
def _carry_back(gates: NDArray[np.void], at_end: Integers, pairs: int) -> Integers:
    """Return the strings on each wire of each two-qubit gate, just before it."""
    letters, strings = np.zeros((len(at_end), 2), np.int64), np.empty((pairs, 2), np.int64)
    for wire in range(len(at_end)):
        _multiply(letters, wire, Z, at_end[wire])
    for index in range(len(gates) - 1, -1, -1):
        gate = gates[index]
        a, b, p, q = int64(gate.a), int64(gate.b), int64(gate.p), int64(gate.q)
        if gate.kind == QUARTER_TURNS and gate.turns & 1:
            _multiply(letters, a, p, _anticommuting(letters, a, p))
        elif gate.kind == ENTANGLER:
            _multiply(letters, b, q, _anticommuting(letters, a, p))
            _multiply(letters, a, p, _anticommuting(letters, b, q))
        if gate.kind >= ENTANGLER:
            pairs -= 1
            for side, wire in enumerate((min(a, b), max(a, b))):
                strings[pairs, side] = letters[wire, 0] | letters[wire, 1]
    return strings


@kernel
def _by_block(wires: Integers, blocks: Integers, own_wires: Integers, own_blocks: Integers, own: Integers) -> Integers:
    """Return the strings at each of the program's gates. Resynthesis keeps the blocks in order, but may empty one."""
    strings, at = np.zeros((len(wires), 2), np.int64), 0
    for gate in range(len(wires)):
        a, b = wires[gate, 0], wires[gate, 1]
        if blocks[gate] != gate:
            strings[gate, 0], strings[gate, 1] = strings[blocks[gate], 0], strings[blocks[gate], 1]
            continue
        while at < len(own) and not (own_blocks[at] == at and own_wires[at, 0] == a and own_wires[at, 1] == b):
            at += 1
        if at < len(own):
            strings[gate, 0], strings[gate, 1], at = own[at, 0], own[at, 1], at + 1
    return strings


@kernel
def _pulses(gates: NDArray[np.void], qubits: int) -> Integers:
    pulses, waiting, pairs = np.empty((len(gates), 2), np.int64), np.zeros(qubits, np.int64), 0
    for gate in gates:
        if gate.operation < CZ:
            waiting[gate.a] += gate.operation != RZ
        else:
            pulses[pairs, 0], pulses[pairs, 1] = waiting[min(gate.a, gate.b)], waiting[max(gate.a, gate.b)]
            waiting[gate.a], waiting[gate.b], pairs = 0, 0, pairs + 1
    return pulses[:pairs]
