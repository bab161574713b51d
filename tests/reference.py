"""Slow, obvious twins in dense matrices (qubit 0 is the left tensor factor), and the problems that tests share."""

from functools import reduce
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

from qflo_compile.compiler.passes import circuit as ir
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import LETTERS

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the outside data files are absent")

PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
KETS = {"0": [1, 0], "1": [0, 1], "+": [1, 1], "-": [1, -1], "r": [1, 1j], "l": [1, -1j]}


def pauli_matrix(label):
    return reduce(np.kron, [PAULIS[letter] for letter in label]).astype(complex)


def sum_matrix(pauli_sum):
    return pauli_sum.identity * np.eye(2**pauli_sum.qubits) + sum(c * pauli_matrix(p) for p, c in pauli_sum.pairs())


def rotation_matrix(label, angle):
    return np.cos(angle) * np.eye(2 ** len(label)) - 1j * np.sin(angle) * pauli_matrix(label)


def rotations_matrix(rotations):
    return reduce(lambda done, pair: rotation_matrix(*pair) @ done, rotations.pairs(), np.eye(2**rotations.qubits))


def product_vector(product):
    vector = reduce(np.kron, [np.array(KETS[symbol], complex) for symbol in product])
    return vector / np.linalg.norm(vector)


def state_vector(state):
    return rotations_matrix(state.preparation) @ product_vector(state.product)


def circuit_matrix(circuit):
    """The unitary of a `passes.circuit.Circuit` on its wires, measurements and final permutation aside."""

    def label(letters):
        return "".join(LETTERS[letters.get(wire, 0)] for wire in range(circuit.qubits))

    total = np.eye(2**circuit.qubits, dtype=complex)
    for gate in circuit.gates:
        p, q = {int(gate["a"]): gate["p"]}, {int(gate["b"]): gate["q"]}
        if gate["kind"] == ir.ROTATION:
            matrix = rotation_matrix(label(p), gate["angle"])
        elif gate["kind"] == ir.QUARTER_TURNS:
            matrix = rotation_matrix(label(p), gate["turns"] * np.pi / 4)
        elif gate["kind"] == ir.PAIR_ROTATION:
            matrix = rotation_matrix(label(p | q), gate["angle"])
        else:
            matrix = (sum(pauli_matrix(label(each)) for each in ({}, p, q)) - pauli_matrix(label(p | q))) / 2
        total = matrix @ total
    return total


def distance_up_to_phase(first, second):
    overlap = np.vdot(first, second)
    return np.abs(first * (overlap / abs(overlap) if abs(overlap) else 1) - second).max()


def dense_value(problem):
    final = scipy.linalg.expm(-1j * problem.time * sum_matrix(problem.hamiltonian)) @ state_vector(problem.state)
    return np.vdot(final, sum_matrix(problem.observable) @ final).real


def random_pairs(rng, qubits, count):
    return [("".join(rng.choice(list("IXYZ"), qubits)), rng.uniform(-1, 1)) for _ in range(count)]


def problem_of(hamiltonian, time, observable, state):
    """Build a problem from (label, coefficient) pairs and a product state."""
    return Problem(
        PauliSum.from_pairs(hamiltonian), time, PauliSum.from_pairs(observable), InitialState.from_product(state)
    )


def heisenberg_reference(time=1.0):
    """The reference problem of docs/theory/method.md: λ = 10.6, and ⟨Z0(1)⟩ = 0.3357807766109."""
    bonds = [("I" * site + 2 * letter + "I" * (2 - site), 1.0) for site in range(3) for letter in "XYZ"]
    fields = [("I" * site + "Z" + "I" * (3 - site), mu) for site, mu in enumerate((0.3, -0.7, 0.5, -0.1))]
    return problem_of(bonds + fields, time, [("ZIII", 1.0)], "0101")


def one_qubit_example(letter, time=1.0):
    """H = 0.6 X − 0.4 Z from |0⟩, measuring X, Y or Z."""
    return problem_of([("X", 0.6), ("Z", -0.4)], time, [(letter, 1.0)], "0")
