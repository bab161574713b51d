"""Text back to native gates. The reader takes what the writer could have written, and nothing else."""

from __future__ import annotations

import math

import numpy as np
from numba import int64
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.base.jit import inner, kernel
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.qasm.codec import END, MOMENT_BREAK, SEPARATOR, WIRE_A, WIRE_AT_NODE, Codec, codec_of
from qflo_compile.compiler.qasm.decimals import Text, read_decimal
from qflo_compile.compiler.targets.gates import CZ, NATIVE
from qflo_compile.compiler.targets.native import NativeCircuit
from qflo_compile.compiler.targets.target import Target

_NO_MATCH = -1
_ZERO, _NINE = b"09"
_SHOWN = 100

# Why the kernel stopped.
_FINISHED, _NOT_A_GATE, _FOREIGN_QUBIT, _OFF_THE_EDGES, _SAME_MOMENT = range(5)
_CAUSES = {
    _NOT_A_GATE: "this is not one of the gates of {target} ({gates}) as qflo writes them",
    _FOREIGN_QUBIT: "the gate acts on a qubit that the job does not use",
    _OFF_THE_EDGES: "the device has no gate between these qubits in this order",
    _SAME_MOMENT: "the moment already has a gate on this qubit",
}


def read_program(text: bytes, target: Target, placement: Placement, format: str = "qasm3") -> NativeCircuit:
    """Read a written program, and refuse any gate, angle, qubit, edge or syntax that is not the target's.

    >>> from qflo_compile.compiler.targets.registry import get_target
    >>> text = b'OPENQASM 3.0;\\ninclude "stdgates.inc";\\nqubit[1] q;\\nh q[0];\\n'
    >>> read_program(text, get_target("generic"), Placement((0,)))
    Traceback (most recent call last):
    estimators.errors.InputError: line 4: this is not one of the gates of generic (rx, ry, rz, cz) as qflo writes \
them: 'h q[0];'
    """
    codec = codec_of(target, placement, format)
    wires = len(placement.physical)
    measured = _measured_wires(text, codec)
    if text == b"".join(codec.frame(measured, True)):
        return NativeCircuit(target, wires, np.empty(0, NATIVE), np.array(measured, np.int32))

    head, tail = codec.frame(measured, False)
    _check_frame(text, head, tail)
    characters = np.frombuffer(bytes(text), np.uint8)[: len(text) - len(tail)]
    capacity = np.count_nonzero(characters == ord("\n")) + 1
    gates, starts = np.empty(capacity, NATIVE), np.empty(capacity, np.int64)
    size, cause = _read(
        characters,
        len(head),
        codec.characters,
        codec.pieces,
        codec.templates,
        codec.trie,
        codec.syntax.exponents,
        codec.lowering.coupled,
        np.zeros(wires, np.int64),
        gates,
        starts,
    )
    if cause != _FINISHED:
        reason = _CAUSES[cause].format(target=target.name, gates=", ".join(target.gate_names))
        raise _error_at(text, starts[size], reason)
    _check_angles(text, target, gates[:size], starts)
    return NativeCircuit(target, wires, gates[:size], np.array(measured, np.int32))


def recount(text: bytes, target: Target, placement: Placement, format: str = "qasm3") -> dict[str, int]:
    """Count a written program, with the keys of ``Program.counts`` but for the compiler's own."""
    return read_program(text, target, placement, format).counts(text_bytes=len(text))


def _error_at(text: bytes, position: int, reason: str) -> InputError:
    start = text.rfind(b"\n", 0, position) + 1
    line = text[start : start + _SHOWN].partition(b"\n")[0].decode(errors="replace")
    number = text.count(b"\n", 0, position) + 1
    return InputError(f"line {number}: {reason}: {line!r}")


def _measured_wires(text: bytes, codec: Codec) -> tuple[int, ...]:
    wires: dict[int, None] = {}
    for name, position in codec.syntax.measured_names(text):
        wire = codec.wires.get(name)
        if wire is None or wire in wires:
            cause = "that the job does not use" if wire is None else "for the second time"
            raise _error_at(text, position, f"bit {len(wires)} measures a qubit {cause}")
        wires[wire] = None
    return tuple(wires)


def _check_frame(text: bytes, head: bytes, tail: bytes) -> None:
    """Name the first line of the head, or the last of the tail, that is not as it should be."""
    if not text.startswith(head):
        at = _shared_start(text, head)
        raise _error_at(text, at, f"expected {_line_at(head, at)!r}")
    if not text.endswith(tail):
        back = _shared_start(text[::-1], tail[::-1]) + 1
        if not text.endswith(b"\n"):
            raise _error_at(text, len(text), "the program is cut short")
        raise _error_at(text, len(text) - back + 1, f"expected {_line_at(tail, len(tail) - back + 1)!r}")


def _shared_start(first: bytes, second: bytes) -> int:
    pairs = enumerate(zip(first, second, strict=False))
    return next((index for index, (a, b) in pairs if a != b), min(len(first), len(second)))


def _line_at(text: bytes, position: int) -> str:
    return text[text.rfind(b"\n", 0, position) + 1 :].partition(b"\n")[0].decode()


def _check_angles(text: bytes, target: Target, gates: NDArray[np.void], starts: NDArray[np.int64]) -> None:
    """Apply the rules that restrict angles. The kernel has refused those that are not finite."""
    for gate in target.gates:
        for index, rule in enumerate(gate.angles):
            if rule.restricts:
                illegal = (gates["operation"] == gate.operation) & ~rule.allows(gates["angles"][:, index])
                if illegal.any():
                    reason = f"the angle of {gate.name} on {target.name} must be {rule}"
                    raise _error_at(text, starts[illegal.argmax()], reason)


@inner
def _match(text: Text, at: int, characters: Text, pieces: NDArray[np.int64], row: int) -> int:
    """Return the position after a piece, if it stands at this position."""
    start, length = pieces[row, 0], pieces[row, 1]
    if at + length > len(text):
        return _NO_MATCH
    for offset in range(length):
        if text[np.uint64(at + offset)] != characters[np.uint64(start + offset)]:
            return _NO_MATCH
    return at + length


@inner
def _read_wire(text: Text, at: int, trie: NDArray[np.int32]) -> tuple[int, int]:
    """Return the wire whose name stands here, or ``_NO_MATCH``, and the position after the name."""
    node = 0
    while at < len(text) and text[at] < WIRE_AT_NODE and trie[node, text[at]] > 0:
        node, at = int64(trie[node, text[at]]), at + 1
    if at < len(text) and _ZERO <= text[at] <= _NINE:
        return _NO_MATCH, at
    return int64(trie[node, WIRE_AT_NODE]), at


@kernel
def _read(
    text: Text,
    at: int,
    characters: Text,
    pieces: NDArray[np.int64],
    templates: NDArray[np.int64],
    trie: NDArray[np.int32],
    exponents: bool,
    coupled: NDArray[np.bool_],
    last_moments: NDArray[np.int64],
    gates: NDArray[np.void],
    starts: NDArray[np.int64],
) -> tuple[int, int]:
    """Read gates from ``at`` to the end of the text, with where each starts. Return their number and why it stopped."""
    size, moment, has_moments = 0, 1, pieces[MOMENT_BREAK, 1] > 0
    while True:
        starts[size] = at
        gate = gates[size]
        end = row = _NO_MATCH
        for operation in range(len(templates)):
            row = templates[operation]
            end = _match(text, at, characters, pieces, row) if row >= 0 else _NO_MATCH
            if end != _NO_MATCH:
                gate.operation = operation
                break
        gate.angles[0] = gate.angles[1] = gate.angles[2] = 0.0
        while end != _NO_MATCH and pieces[row, 2] != END:
            field = pieces[row, 2]
            if field < WIRE_A:
                gate.angles[field], end = read_decimal(text, end, exponents)
                if not math.isfinite(gate.angles[field]):
                    return size, _NOT_A_GATE
            else:
                gate.b, end = _read_wire(text, end, trie)
                if gate.b == _NO_MATCH:
                    return size, _FOREIGN_QUBIT
                if field == WIRE_A:
                    gate.a = gate.b
            row += 1
            end = _match(text, end, characters, pieces, row)
        if end == _NO_MATCH:
            return size, _NOT_A_GATE
        if gate.operation >= CZ and (gate.a == gate.b or (len(coupled) > 0 and not coupled[gate.a, gate.b])):
            return size, _OFF_THE_EDGES
        if has_moments and max(last_moments[gate.a], last_moments[gate.b]) == moment:
            return size, _SAME_MOMENT
        last_moments[gate.a] = last_moments[gate.b] = moment
        if end == len(text):
            return size + 1, _FINISHED
        at = _match(text, end, characters, pieces, SEPARATOR)
        if at == _NO_MATCH and has_moments:
            at, moment = _match(text, end, characters, pieces, MOMENT_BREAK), moment + 1
        if at == _NO_MATCH:
            return size, _NOT_A_GATE
        size += 1
