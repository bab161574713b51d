"""Dense checks of synthesised circuits, and the random problems that they run on."""

from functools import cache

import numpy as np

from qflo_compile.compiler.passes import circuit as ir
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.pipeline import Compiler, Experiment
from qflo_compile.compiler.targets.registry import TARGETS
from qflo_compile.problem.readers.models import build_model
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import LETTERS, PauliStrings
from qflo_compile.verification.forms import check_steps
from qflo_compile.verification.synthesis import check_circuit
from tests.reference import circuit_matrix, distance_up_to_phase, pauli_matrix, rotations_matrix, state_vector

PAIR_TARGET = next(name for name, target in TARGETS.items() if target.pair_rotations)


def compiler_for(qubits, edges=None, target="generic", **options):
    return Compiler(TARGETS[target], Placement(tuple(range(qubits)), edges), **options)


def line(qubits):
    return tuple((wire, wire + 1) for wire in range(qubits - 1))


def random_edges(rng, qubits):
    """A random tree on shuffled wires, and up to two more edges, each pointing one way."""
    wires = rng.permutation(qubits).tolist()
    edges = [(wires[k], wires[rng.integers(k)]) for k in range(1, qubits)]
    edges += [tuple(rng.choice(qubits, 2, replace=False).tolist()) for _ in range(rng.integers(3) * (qubits > 2))]
    return tuple(edges)


def random_rotations(rng, qubits, count, *, cliffords=0.15):
    """Draws from a few strings of a random density, so that many repeat or commute; some are Clifford gates."""
    if not count:
        return Rotations.empty(qubits)
    density = rng.uniform(0.2, 0.9)
    chances = [1 - density, density / 3, density / 3, density / 3]
    terms = ["".join(rng.choice(list("IXYZ"), qubits, p=chances)) for _ in range(rng.integers(1, 4 * qubits + 2))]
    angles = np.where(rng.random(count) < cliffords, rng.integers(-5, 6, count) * np.pi / 4, rng.uniform(-1, 1, count))
    return Rotations.from_pairs(zip(rng.choice(terms, count).tolist(), angles.tolist(), strict=True))


def random_experiment(rng, qubits):
    """A random state, sometimes with a circuit, and independent strings that agree on each qubit."""
    preparation = random_rotations(rng, qubits, rng.choice([0, 0, 5]), cliffords=0.7)
    state = InitialState("".join(rng.choice(list("01+-rl"), qubits)), preparation)
    rows = np.eye(qubits, dtype=np.uint8)[rng.permutation(qubits)]
    for _ in range(rng.choice([0, 2 * qubits]) * (qubits > 1)):
        first, second = rng.choice(qubits, 2, replace=False)
        rows[first] ^= rows[second]
    codes = rows[: rng.integers(1, qubits + 1)] * rng.integers(1, 4, qubits, dtype=np.uint8)
    return Experiment(state, PauliStrings.from_codes(codes))


def entanglers(circuit):
    return int((circuit.gates["kind"] >= ir.ENTANGLER).sum())


def unitary_error(circuit, rotations):
    qubits = circuit.qubits
    by_wire = circuit_matrix(circuit).reshape((2,) * qubits + (-1,))
    by_qubit = by_wire.transpose([*circuit.final_wires, qubits]).reshape(2**qubits, -1)
    return distance_up_to_phase(by_qubit, rotations_matrix(rotations))


def joint_distribution(vector, labels):
    """The chance of each outcome of measuring commuting strings, the first string's bit most significant."""
    branches = [vector]
    for label in labels:
        matrix = pauli_matrix(label)
        branches = [(branch + sign * matrix @ branch) / 2 for branch in branches for sign in (1, -1)]
    return np.array([np.vdot(branch, branch).real for branch in branches])


def expected_distribution(rotations, experiment):
    return joint_distribution(rotations_matrix(rotations) @ state_vector(experiment.state), experiment.bits.labels())


def distribution_error(circuit, rotations, experiment):
    labels = ["I" * wire + "Z" + "I" * (circuit.qubits - 1 - wire) for wire in circuit.measured]
    found = joint_distribution(circuit_matrix(circuit)[:, 0], labels)
    return np.abs(found - expected_distribution(rotations, experiment)).max()


def respects(circuit, edges):
    pairs = circuit.gates[circuit.gates["kind"] >= ir.ENTANGLER][["a", "b"]].tolist()
    return edges is None or {frozenset(pair) for pair in pairs} <= {frozenset(edge) for edge in edges}


def commute(first, second):
    return sum(p != q and "I" not in (p, q) for p, q in zip(first, second, strict=True)) % 2 == 0


@cache
def _conjugation(kind, p, q, turns):
    """What a Clifford gate makes of each pair of letters, read off its dense matrix: two letters and a sign."""
    gate = circuit_matrix(ir.Circuit(2, np.array([(kind, p, q, turns, 0, 1, 0.0)], ir.GATE), None, None))
    paulis = np.array([pauli_matrix(first + second) for first in LETTERS for second in LETTERS])
    overlaps = np.einsum("aij,bji->ab", gate @ paulis @ gate.conj().T, paulis).real
    images = np.abs(overlaps).argmax(axis=1)
    return images // 4, images % 4, np.sign(overlaps[range(16), images])


def does_rotations(circuit, rotations, bits=None):
    """Check a circuit of any width by pushing the rotations, and the bits or else each X and Z, through its gates."""
    qubits, count = circuit.qubits, len(rotations)
    generators = np.concatenate([letter * np.eye(qubits, dtype=int) for letter in (1, 2)])
    before = generators if bits is None else bits.codes().astype(int)
    after = generators[:, np.argsort(circuit.final_wires)] if bits is None else generators[qubits + circuit.measured]
    codes = np.concatenate([rotations.strings.codes(), before])
    angles, pending = np.concatenate([rotations.angles, np.ones(len(before))]), np.arange(len(codes)) < count
    for kind, p, q, turns, a, b, angle in circuit.gates.tolist():
        if kind == ir.ROTATION:
            found = np.flatnonzero(pending & (angles == angle) & (codes[:, a] == p))
            found = found[np.count_nonzero(codes[found], axis=1) == 1]
            if not len(found):
                return False
            if (pending & (codes[:, a] != 0) & (codes[:, a] != p))[: found[0]].any():
                return False
            pending[found[0]] = False
        else:
            b = b if kind == ir.ENTANGLER else a - 1
            on_a, on_b, signs = (table[4 * codes[:, a] + codes[:, b]] for table in _conjugation(kind, p, q, turns))
            codes[:, a], codes[:, b], angles = on_a, on_b, angles * signs
    returned = np.array_equal(codes[count:], after) and (angles[count:] == 1).all()
    return returned and not pending.any()


def drawn(model, steps):
    """A qDRIFT trajectory of a built-in model."""
    hamiltonian = build_model(model)
    chances = np.abs(hamiltonian.coefficients) / hamiltonian.one_norm
    terms = np.random.default_rng(0).choice(len(hamiltonian), steps, p=chances)
    return Rotations(hamiltonian.strings.take(terms), 0.01 * np.sign(hamiltonian.coefficients[terms]))


def proved(compiler, rotations, experiment):
    """Take a derivation through the verifier's own algebra, which raises at any difference, and give it."""
    derivation, whole = compiler.derive(rotations, experiment), compiler.full_unitary
    form = check_steps(rotations, experiment, derivation.steps, full_unitary=whole)
    check_circuit(form, derivation.circuit, full_unitary=whole)
    return derivation
