"""Two-qubit blocks against dense matrices and Cirq's count of the entanglers that a gate needs."""

import cirq
import numpy as np
import pytest

from qflo_compile.compiler.passes import circuit as ir
from qflo_compile.compiler.passes.blocks.resynthesis import resynthesise_blocks
from qflo_compile.problem.rotations import Rotations
from tests.compiler.passes.checks import compiler_for, entanglers
from tests.reference import circuit_matrix, distance_up_to_phase


def random_circuit(rng, qubits, length, scale, kinds=(ir.ROTATION, ir.QUARTER_TURNS, ir.ENTANGLER)):
    """Gates from a random few letters, since blocks of few letters are the degenerate ones."""
    gates = np.zeros(length, ir.GATE)
    letters = rng.choice([1, 2, 3], rng.integers(2, 6))
    for gate in gates:
        gate["kind"], (gate["a"], gate["b"]) = rng.choice(kinds), rng.choice(qubits, 2, replace=False)
        gate["p"], gate["q"] = rng.choice(letters, 2)
        gate["turns"] = rng.integers(1, 4) * (gate["kind"] == ir.QUARTER_TURNS)
        gate["angle"] = rng.choice([-1, 1, rng.uniform(0.5, 2)]) * rng.choice(scale)
    wires = np.arange(qubits, dtype=np.int32)
    return ir.Circuit(qubits, gates, wires[:0], wires)


@pytest.mark.parametrize("scale", [[1.0], [0.005], [1e-5], [1e-9], [1e-9, 1.0], [np.pi / 8], [np.pi / 4 + 1e-9], [1e6]])
def test_a_block_is_kept_to_rounding_in_at_most_three_entanglers(scale):
    rng = np.random.default_rng(0)
    for _ in range(60):
        circuit = random_circuit(rng, 2, rng.integers(5, 40), scale)
        shorter = resynthesise_blocks(circuit, pair_rotations=False)
        assert distance_up_to_phase(circuit_matrix(shorter), circuit_matrix(circuit)) < 1e-14
        assert entanglers(shorter) <= min(3, entanglers(circuit))
        assert ir.PAIR_ROTATION not in shorter.gates["kind"]


def test_a_block_gets_as_few_entanglers_as_cirq_says_it_needs():
    rng, counts = np.random.default_rng(1), set()
    for _ in range(200):
        circuit = random_circuit(rng, 2, rng.integers(6, 16), [0.7])
        if entanglers(circuit) >= 3:
            needed = cirq.num_cnots_required(circuit_matrix(circuit), atol=1e-11)
            assert entanglers(resynthesise_blocks(circuit, pair_rotations=False)) == needed
            counts.add(needed)
    assert counts == {0, 1, 2, 3}


@pytest.mark.parametrize("pair_rotations", [False, True])
def test_blocks_among_other_wires_keep_the_whole_unitary(pair_rotations):
    rng, saved = np.random.default_rng(2), 0
    for _ in range(30):
        circuit = random_circuit(rng, rng.integers(2, 5), 60, [0.3], kinds=range(3 + pair_rotations))
        shorter = resynthesise_blocks(circuit, pair_rotations=pair_rotations)
        assert distance_up_to_phase(circuit_matrix(shorter), circuit_matrix(circuit)) < 1e-13
        saved += entanglers(circuit) - entanglers(shorter)
    assert saved > 100


def test_a_block_with_an_angle_near_rounding_error_is_left_alone():
    rotations = Rotations.from_pairs([("ZZ", 0.1), ("XI", 1e-20), ("ZZ", 0.2), ("IX", 0.3), ("ZZ", 0.4)])
    circuit = compiler_for(2, effort="fast").synthesise(rotations)
    assert entanglers(circuit) >= 4
    assert np.array_equal(resynthesise_blocks(circuit, pair_rotations=False).gates, circuit.gates)


def test_a_long_block_does_not_drift():
    step, repeats = [("XX", 0.003), ("ZI", 0.002), ("IY", -0.001), ("YZ", 0.004), ("XI", 0.002), ("IZ", 0.001)], 2**14
    compiler = compiler_for(2, effort="fast")
    shorter = resynthesise_blocks(compiler.synthesise(Rotations.from_pairs(step * repeats)), pair_rotations=False)
    expected = np.linalg.matrix_power(circuit_matrix(compiler.synthesise(Rotations.from_pairs(step))), repeats)
    assert entanglers(shorter) == 3
    assert distance_up_to_phase(circuit_matrix(shorter), expected) < 1e-10
