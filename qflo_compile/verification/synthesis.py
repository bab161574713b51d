"""From a trajectory to a circuit of Clifford gates and rotations, checked by tableau at any width.

The compiler hands over what it made at each stage. Nothing it says is believed: each stage is compared with the one
before by this package's own algebra.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from qflo_compile.compiler.passes.circuit import ENTANGLER, PAIR_ROTATION, QUARTER_TURNS, ROTATION, Circuit
from qflo_compile.problem.strings import LETTERS
from qflo_compile.verification.checks import Mismatch
from qflo_compile.verification.forms import Form, preparing
from qflo_compile.verification.products import (
    Rotation,
    label,
    on_qubit,
    require_same,
    turns_to_z,
)
from qflo_compile.verification.tableau import Tableau

_QUARTER = math.pi / 4


def check_circuit(form: Form, circuit: Circuit, *, full_unitary: bool) -> None:
    """Require that a circuit prepares a form's product state, applies its rotations and measures its strings.

    The form's qubits start on its ``wires``, and any other wire is a further qubit in |0⟩.
    """
    if form.wires is not None and not full_unitary:
        circuit = _renumbered(circuit, form.wires, len(form.product))
    expected, found = preparing(form.product.ljust(circuit.qubits, "0")), Tableau(circuit.qubits)
    rotations = expected.absorb(form.flip + form.rotations)
    require_same(rotations, found.absorb(_rotations(circuit.gates)), stage="synthesis")
    bits, measured = form.bits, circuit.measured.tolist()
    if len(measured) != len(bits):
        raise Mismatch(f"synthesis measures {len(measured)} bits, not {len(bits)}")
    for bit, (wanted, wire) in enumerate(zip(form.measured(expected), measured, strict=True)):
        if found.image(*on_qubit("Z", wire)) != wanted:
            sign = "−" if bit in form.negated else "+"
            raise Mismatch(f"after synthesis, bit {bit} does not measure {sign}{label(*bits[bit])}")
    if full_unitary:
        expected.absorb(turns_to_z(bits))
        for qubit, wire in enumerate(circuit.final_wires.tolist()):
            if any(found.image(*on_qubit(each, wire)) != expected.image(*on_qubit(each, qubit)) for each in "XZ"):
                raise Mismatch(f"synthesis leaves a Clifford gate on qubit {qubit}, so it is not the whole unitary")


def rotation_counts(circuit: Circuit) -> dict[str, int]:
    """Count the non-Clifford rotations, and the most on any path, which a program's text no longer shows."""
    depths, count = [0] * circuit.qubits, 0
    for kind, a, b in circuit.gates[["kind", "a", "b"]].tolist():
        other = b if kind in (ENTANGLER, PAIR_ROTATION) else a
        rotates = kind in (ROTATION, PAIR_ROTATION)
        depths[a] = depths[other] = max(depths[a], depths[other]) + rotates
        count += rotates
    return {"rotations": count, "rotation_depth": max(depths)}


def _renumbered(circuit: Circuit, wires: Sequence[int], qubits: int) -> Circuit:
    """Call ``wires`` 0, 1, 2, … and the circuit's other wires by the numbers that follow."""
    order = [*wires, *sorted(set(range(circuit.qubits)) - set(wires))]
    if len(wires) != qubits or len(order) != circuit.qubits:
        raise Mismatch("synthesis does not start each qubit on a wire of its own")
    names, gates = np.argsort(order).astype(np.int32), circuit.gates.copy()
    gates["a"], gates["b"] = names[gates["a"]], names[gates["b"]]
    return Circuit(circuit.qubits, gates, names[circuit.measured], names[circuit.final_wires])


def _rotations(gates: NDArray[np.void]) -> Iterator[Rotation]:
    """Write each gate as rotations. Up to phase, (1 + P + Q − PQ)/2 is exp(−i·(π/4)·(P + Q − PQ))."""
    for kind, p, q, turns, a, b, angle in gates[["kind", "p", "q", "turns", "a", "b", "angle"]].tolist():
        x, z = on_qubit(LETTERS[p], a)
        if kind in (ROTATION, QUARTER_TURNS):
            yield Rotation(x, z, angle if kind == ROTATION else turns * _QUARTER)
            continue
        other_x, other_z = on_qubit(LETTERS[q], b)
        if kind == ENTANGLER:
            yield Rotation(x, z, _QUARTER)
            yield Rotation(other_x, other_z, _QUARTER)
        yield Rotation(x | other_x, z | other_z, -_QUARTER if kind == ENTANGLER else angle)
