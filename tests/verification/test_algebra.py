"""The verifier's own algebra, against dense matrices."""

import math
from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.compiler.passes.pauli_form import PauliForm
from qflo_compile.compiler.passes.stages import Pass
from qflo_compile.compiler.pipeline import Experiment
from qflo_compile.compiler.qasm.reader import read_program
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.simulation.gate_blocks import two_qubit_blocks
from qflo_compile.simulation.statevector import outcome_probabilities
from qflo_compile.verification.checks import Mismatch
from qflo_compile.verification.forms import check_steps, read_form
from qflo_compile.verification.lowering import check_lowering
from qflo_compile.verification.products import masks, merged, pruned, require_same, unpacked
from qflo_compile.verification.synthesis import check_circuit
from qflo_compile.verification.tableau import Tableau
from tests.reference import distance_up_to_phase, pauli_matrix, product_vector, random_pairs, rotation_matrix
from tests.verification.bundles import small_problem


def dense_label(x, z, qubits):
    return "".join("IXZY"[(x >> q & 1) + 2 * (z >> q & 1)] for q in range(qubits))


def matrix_of(rotations, qubits):
    matrices = [rotation_matrix(dense_label(x, z, qubits), angle) for x, z, angle in rotations]
    return reduce(lambda done, matrix: matrix @ done, matrices, np.eye(2**qubits))


def from_pairs(*pairs):
    return unpacked(Rotations.from_pairs(pairs))


@pytest.mark.parametrize("seed", range(10))
def test_the_tableau_pushes_clifford_gates_through(seed):
    rng = np.random.default_rng(seed)
    pairs = [(p, a if a > 0.4 else int(rng.integers(-5, 6)) * (math.pi / 4)) for p, a in random_pairs(rng, 3, 25)]
    tableau = Tableau(3)
    remaining = tableau.absorb(from_pairs(*pairs))
    assert len(remaining) < len(pairs)
    clifford = matrix_of(from_pairs(*pairs), 3) @ matrix_of(remaining, 3).conj().T
    for x, z in product(range(8), repeat=2):
        *image, sign = tableau.image(x, z)
        conjugated = clifford.conj().T @ pauli_matrix(dense_label(x, z, 3)) @ clifford
        assert np.allclose(conjugated, sign * pauli_matrix(dense_label(*image, 3)))


@pytest.mark.parametrize("seed", range(20))
def test_merging_keeps_the_unitary_and_pruning_the_distribution(seed):
    rng = np.random.default_rng(seed)
    terms = ["XXII", "IZZI", "IIYX", "ZIII", "IIIX", "IIZI", "IYII", "ZIIX"]
    rotations = from_pairs(*((terms[k], rng.choice([-0.3, 0.3, 0.5])) for k in rng.integers(len(terms), size=14)))
    shorter = merged(rotations)
    assert distance_up_to_phase(matrix_of(rotations, 4), matrix_of(shorter, 4)) < 1e-13
    [axes] = masks(PauliStrings.from_labels(["ZYZX"]))
    shortest = pruned(shorter, axes, masks(PauliStrings.from_labels(["ZIII", "IIXX"])))
    assert len(shortest) < len(rotations)
    for string in ("ZIII", "IIXX", "ZIXX"):
        states = [matrix_of(each, 4) @ product_vector("1r0-") for each in (rotations, shortest)]
        before, after = (np.vdot(state, pauli_matrix(string) @ state) for state in states)
        assert after == pytest.approx(before, abs=1e-13)


def test_repeats_merge_only_across_what_commutes():
    require_same(from_pairs(("XX", 0.25), ("ZZ", 0.25), ("XX", 0.25)), from_pairs(("ZZ", 0.25), ("XX", 0.5)), stage="")
    with pytest.raises(Mismatch, match="do not cancel"):
        require_same(
            from_pairs(("XX", 0.25), ("ZI", 0.25), ("XX", 0.25)), from_pairs(("XX", 0.5), ("ZI", 0.25)), stage=""
        )


def test_a_full_unitary_may_drop_nothing():
    trajectory = Rotations.from_pairs([("ZI", 0.1), ("XI", 0.2), ("IY", 0.3)])
    experiment = Experiment(InitialState.from_product("00"), PauliStrings.from_labels(["ZI"]))
    steps = [(Pass.MERGING, PauliForm(Rotations.from_pairs([("XI", 0.2)]), "00", experiment.readout))]
    check_steps(trajectory, experiment, steps, full_unitary=False)
    with pytest.raises(Mismatch):
        check_steps(trajectory, experiment, steps, full_unitary=True)


def test_a_folded_measurement_is_no_full_unitary():
    problem = small_problem()
    compiler, rotations = qflo.make_compiler(problem), Rotations.from_pairs(problem.hamiltonian.pairs())
    experiment = Experiment(problem.state, PauliStrings.from_labels(["ZXIY"]))
    derivation = compiler.derive(rotations, experiment)
    form, circuit = read_form(derivation.form), derivation.circuit
    check_circuit(form, circuit, full_unitary=False)
    with pytest.raises(Mismatch, match="not the whole unitary"):
        check_circuit(form, circuit, full_unitary=True)


@pytest.mark.parametrize("field", ["angle", "turns", "p"])
def test_no_altered_gate_of_a_synthesised_circuit_gets_past(field):
    problem = small_problem()
    compiler = qflo.make_compiler(problem, coupling="line", full_unitary=True)
    rotations = Rotations.from_pairs(problem.hamiltonian.pairs())
    experiment = Experiment(problem.state, problem.settings[0].bits)
    derivation = compiler.derive(rotations, experiment)
    form, circuit = read_form(derivation.form), derivation.circuit
    positions = np.flatnonzero(circuit.gates[field])
    assert len(positions) > 5
    for position in positions:
        gates = circuit.gates.copy()
        gates[field][position] = -gates[field][position] if field == "angle" else gates[field][position] % 3 + 1
        with pytest.raises(Mismatch):
            check_circuit(form, replace(circuit, gates=gates), full_unitary=True)


def test_blocks_meet_when_one_between_them_vanishes():
    zz, xx = rotation_matrix("ZZ", 0.3), rotation_matrix("XY", 0.2)
    [block], ends = two_qubit_blocks([(0, 1, zz), (1, 2, xx), (1, 2, xx.conj().T), (1, 0, xx)], 3)
    assert (block.a, block.b, block.start) == (0, 1, 1)
    whole = reduce(np.kron, ends) @ np.kron(block.matrix, np.eye(2))
    assert distance_up_to_phase(whole, np.kron(rotation_matrix("YX", 0.2) @ zz, np.eye(2))) < 1e-14


@pytest.mark.parametrize("target", ["generic", "ibm-eagle", "ionq", "quantinuum"])
def test_no_dropped_gate_that_moves_the_distribution_gets_past(target):
    problem = small_problem()
    compiler = qflo.make_compiler(problem, target=target)
    rotations = Rotations.from_pairs(problem.hamiltonian.pairs())
    experiment = Experiment(problem.state, problem.settings[0].bits)
    circuit, text = compiler.synthesise(rotations, experiment), compiler.compile(rotations, experiment).text
    written = read_program(text, compiler.target, compiler.placement)
    honest, moved = outcome_probabilities(written), 0
    for position in range(len(written.gates)):
        damaged = replace(written, gates=np.delete(written.gates, position))
        if np.abs(outcome_probabilities(damaged) - honest).max() > 1e-8:
            moved += 1
            with pytest.raises(Mismatch):
                check_lowering(circuit, damaged, compiler.placement.physical, full_unitary=False)
    assert moved > len(written.gates) / 2
