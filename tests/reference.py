"""Slow, obvious twins in dense matrices (qubit 0 is the left tensor factor), and the problems that tests share."""

from functools import reduce
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import scipy.integrate
import scipy.linalg

from qflo_compile.compiler.passes import circuit as ir
from qflo_compile.problem.driven_sum import DrivenSum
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


def ode_state(parts, time, vector, jumps=()):
    """Solve Schrödinger's equation for H(t) = Σ f(t)·matrix, given as (matrix, f) pairs."""
    stops = sorted({0.0, time, *(t for t in jumps if min(0, time) < t < max(0, time))}, reverse=time < 0)
    for start, end in pairwise(stops):
        inside = sorted((start + 1e-14 * (end - start), end - 1e-14 * (end - start)))

        def rate(t, now, inside=inside):
            return -1j * sum(f(np.clip(t, *inside)) * (matrix @ now) for matrix, f in parts)

        vector = scipy.integrate.solve_ivp(rate, (start, end), vector, rtol=1e-10, atol=1e-12).y[:, -1]
    return vector


def ising_chain(sites, time, site, field=None):
    """H = −Σ ZZ − g(t)·Σ X on an open chain, from all +, measuring X on one site. ``field`` is a Profile, or None."""
    bonds = PauliSum.from_pairs([("I" * k + "ZZ" + "I" * (sites - 2 - k), -1.0) for k in range(sites - 1)])
    fields = [("I" * k + "X" + "I" * (sites - 1 - k), -1.0) for k in range(sites)]
    hamiltonian = PauliSum.from_pairs(bonds.pairs() + fields)
    if field is not None:
        hamiltonian = DrivenSum.from_parts([(bonds, None), (PauliSum.from_pairs(fields), field)])
    observable = PauliSum.from_pairs([(fields[site][0], 1.0)])
    return Problem(hamiltonian, time, observable, InitialState.from_product("+" * sites))


def free_fermion_value(sites, time, site, field=lambda t: 1.0):
    """Solve `ising_chain` with Majoranas, where X_k = i·m(2k)·m(2k+1) and Z_k·Z_(k+1) = i·m(2k+1)·m(2k+2)."""
    on_sites, on_bonds = (np.diag(1.0 * (np.arange(2 * sites - 1) % 2 == k), 1) for k in (0, 1))
    on_sites, on_bonds = on_sites - on_sites.T, on_bonds - on_bonds.T

    def rate(t, rows):
        return (rows.reshape(2, -1) @ (2 * (field(t) * on_sites + on_bonds))).ravel()

    start = np.eye(2 * sites)[2 * site : 2 * site + 2].ravel()
    first, second = scipy.integrate.solve_ivp(rate, (time, 0), start, rtol=1e-11, atol=1e-13).y[:, -1].reshape(2, -1)
    return first @ on_sites @ second
