"""Small circuits for every target, and what they should do."""

import cirq
import numpy as np
import pytest

from qflo_compile.compiler.passes.circuit import ENTANGLER, GATE, PAIR_ROTATION, QUARTER_TURNS, ROTATION, Circuit
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.qasm.program import build_program
from qflo_compile.compiler.qasm.to_cirq import program_to_cirq
from qflo_compile.compiler.targets.registry import TARGETS
from qflo_compile.problem.strings import LETTERS
from tests.reference import circuit_matrix

every_target = pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)
every_format = pytest.mark.parametrize(
    ("target", "format"),
    [pytest.param(target, form, id=f"{name}-{form}") for name, target in TARGETS.items() for form in target.formats],
)

# Three wires in a row, out of order on the device, with one edge that runs one way.
BENT = Placement((4, 1, 12), ((1, 0), (1, 2), (2, 1)), ("3_4", "3_5", "10_5"))


def rotation(letter, wire, radians):
    """R(letter, radians), as rx, ry and rz take their angles."""
    return (ROTATION, LETTERS.index(letter), 0, 0, wire, 0, radians / 2)


def turns(letter, wire, count):
    return (QUARTER_TURNS, LETTERS.index(letter), 0, count, wire, 0, 0.0)


def entangler(letters, a, b):
    return (ENTANGLER, LETTERS.index(letters[0]), LETTERS.index(letters[1]), 0, a, b, 0.0)


def pair_rotation(letters, a, b, radians):
    return (PAIR_ROTATION, LETTERS.index(letters[0]), LETTERS.index(letters[1]), 0, a, b, radians / 2)


def circuit_of(qubits, gates, measured=()):
    return Circuit(qubits, np.array(gates, GATE), np.array(measured, np.int32), np.arange(qubits, dtype=np.int32))


def program_of(target, qubits, gates, measured=(), format="qasm3"):
    """Build a program on the target's first qubits, all coupled."""
    placement = Placement(tuple(range(target.first_qubit, target.first_qubit + qubits)))
    return build_program(circuit_of(qubits, gates, measured), target, placement, format)


def random_circuit(rng, target, length, measured=()):
    """Gates for BENT. Angles that cancel, complete a Clifford gate or lie far out of range are common."""

    def angle():
        return rng.choice([rng.uniform(-4, 4), rng.uniform(-60, 60), 0.3, -0.3, np.pi / 4 * rng.integers(-8, 9), 1e-15])

    shares = rng.dirichlet([1, 1, 1])
    gates = []
    for kind in rng.choice(3, length, p=shares):
        letters, wire = "".join(rng.choice(list("XYZ"), 2)), rng.integers(3)
        pair = rng.permutation([1, rng.choice([0, 2])])
        if kind == 0:
            gates.append(rotation(letters[0], wire, angle()))
        elif kind == 1:
            gates.append(turns(letters[0], wire, rng.integers(1, 4)))
        elif target.pair_rotations and rng.random() < 0.6:
            gates.append(pair_rotation(letters, *pair, angle()))
        else:
            gates.append(entangler(letters, *pair))
    return circuit_of(3, gates, measured)


def unitary_of(program):
    """The matrix of a program's text as Cirq reads it, in the order of the wires."""
    circuit = program_to_cirq(program.text, program.target, program.placement, program.format)
    return circuit.unitary(qubit_order=[cirq.LineQubit(qubit) for qubit in program.placement.physical])


def outcomes_of(state, measured):
    """The probability of each outcome of measuring these wires, the first most significant."""
    wires = len(state).bit_length() - 1
    return np.einsum((abs(state) ** 2).reshape((2,) * wires), range(wires), [int(wire) for wire in measured]).ravel()


def dense_outcomes(circuit):
    return outcomes_of(circuit_matrix(circuit)[:, 0], circuit.measured)
