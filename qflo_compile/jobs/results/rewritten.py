"""Whether the text that a result holds is a program's own, although a vendor's SDK has rewritten it."""

from __future__ import annotations

import math
import re

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.qasm.reader import read_program
from qflo_compile.compiler.targets import gates as native
from qflo_compile.simulation.gate_blocks import Matrix, tolerance, two_qubit_blocks
from qflo_compile.simulation.gate_matrices import native_gates

# Braket's and OpenQASM's names for the native operations. Their angles are in radians.
_OPERATIONS = {
    **dict.fromkeys(("v", "sx"), native.SQRT_X),
    **dict.fromkeys(("zz", "rzz"), native.ZZ),
    **dict.fromkeys(("rz", "phaseshift", "i", "id"), native.RZ),
    "rx": native.RX,
    "ry": native.RY,
    "x": native.PAULI_X,
    "gpi": native.GPI,
    "gpi2": native.GPI2,
    "prx": native.PRX,
    "U": native.PHASED_XZ,
    "cz": native.CZ,
    "ecr": native.ECR,
}
_QUBIT = r"(?:\$|\w+\[)([0-9]{1,9})\]?"
_GATE = re.compile(rf"(\w+) ?(?:\(([-+0-9.e, ]*)\))? ?{_QUBIT}(?:, ?{_QUBIT})?")
_MEASUREMENT = re.compile(rf"\w+\[[0-9]+\] ?= ?measure {_QUBIT}")
# Noise and a request for probabilities leave the measured basis as it is. Other result types turn it.
_NO_GATE = re.compile(
    r"(?:OPENQASM|include|barrier)\b.*|(?:qu)?bit\[[0-9]+\] \w+|box|#pragma braket (?:verbatim|noise|result prob).*"
)


def is_same_program(source: str, text: bytes, compiler: Compiler, *, by_qubit: bool) -> bool:
    """Return whether ``source`` applies the gates of the program ``text`` to the same qubits.

    Unless its outcomes go ``by_qubit``, it must also measure those qubits in the same order.
    """
    if source.encode() == text or (statements := _statements(source)) == _statements(text.decode()):
        return True
    physical = compiler.placement.physical
    written = read_program(text, compiler.target, compiler.placement, compiler.format)
    gates, measured = _parsed(statements)
    wires = {qubit: wire for wire, qubit in enumerate(physical)}
    if not {*gates["a"].tolist(), *gates["b"].tolist()} <= wires.keys():
        return False
    if not by_qubit and measured != [physical[wire] for wire in written.measured]:
        return False
    for operand in "ab":
        gates[operand] = [wires[qubit] for qubit in gates[operand].tolist()]
    theirs, ours = _by_wire(gates, native.RADIANS, len(wires)), _by_wire(written.gates, written.target.turn, len(wires))
    return [pair for pair, _ in theirs] == [pair for pair, _ in ours] and all(
        _distance(first, second) <= tolerance(len(gates)) for (_, first), (_, second) in zip(theirs, ours, strict=True)
    )


def _statements(source: str) -> list[str]:
    statements = re.split(r"[;{}\n]", re.sub(r"//.*", "", source))
    return [" ".join(statement.split()) for statement in statements if statement.strip()]


def _parsed(statements: list[str]) -> tuple[NDArray[np.void], list[int]]:
    """Return the gates, on physical qubits, and the measured qubits."""
    gates, measured = [], []
    for statement in statements:
        if found := _MEASUREMENT.fullmatch(statement):
            measured.append(int(found[1]))
        elif (found := _GATE.fullmatch(statement)) and found[1] in _OPERATIONS:
            angles = [float(angle) for angle in found[2].split(",")] if found[2] else []
            if found[1] == "U":
                angles = [angles[0], angles[1] + angles[2], math.pi / 2 - angles[2]]
            gates.append((_OPERATIONS[found[1]], int(found[3]), int(found[4] or found[3]), [*angles, 0, 0, 0][:3]))
        elif not _NO_GATE.fullmatch(statement):
            raise InputError(
                f"the result is foreign: its circuit has {statement!r:.60}, which the program does not; if that is "
                "this program, translated to other gates, give only the result's measured qubits and measurements"
            )
    return np.array(gates, native.NATIVE), measured


def _by_wire(gates: NDArray[np.void], turn: float, wires: int) -> list[tuple[tuple[int, int], Matrix]]:
    """List each wire's two-qubit blocks and then its last gates, whatever their order in the text."""
    blocks, ends = two_qubit_blocks(native_gates(gates, turn), wires)
    listed: list[list[tuple[tuple[int, int], Matrix]]] = [[] for _ in range(wires)]
    for block in blocks:
        for wire in (block.a, block.b):
            listed[wire].append(((block.a, block.b), block.matrix))
    return [each for wire, end in enumerate(ends) for each in (*listed[wire], ((wire, wire), end))]


def _distance(first: Matrix, second: Matrix) -> float:
    """Return the largest difference between two unitaries, up to a global phase."""
    return float(np.abs(first * np.exp(1j * np.angle(np.vdot(first, second))) - second).max())
