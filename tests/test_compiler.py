"""The whole pipeline against dense matrices, over random graphs, states and observables."""

import numpy as np
import pytest

from tests.passes.checks import (
    PAIR_TARGET,
    compiler_for,
    distribution_error,
    random_edges,
    random_experiment,
    random_rotations,
    respects,
    unitary_error,
)


def random_compilers(rng, effort, coupled, count):
    for _ in range(count):
        qubits = int(rng.integers(1, 6))
        yield compiler_for(
            qubits,
            random_edges(rng, qubits) if coupled else None,
            target=str(rng.choice(["generic", PAIR_TARGET])),
            effort=effort,
            minimise=str(rng.choice(["count", "depth"])),
            full_unitary=bool(rng.random() < 0.25),
        )


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("effort", ["fast", "default", "best"])
def test_a_whole_unitary_equals_its_rotations(effort, coupled):
    rng = np.random.default_rng(1)
    for compiler in random_compilers(rng, effort, coupled, 40):
        qubits = len(compiler.placement.physical)
        rotations = random_rotations(rng, qubits, rng.choice([0, 1, 3, 12, 40, 150]))
        circuit = compiler.synthesise(rotations)
        assert unitary_error(circuit, rotations) < 1e-12
        assert respects(circuit, compiler.placement.edges)
        assert coupled or circuit.final_wires.tolist() == list(range(qubits))


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("effort", ["fast", "default", "best"])
def test_the_joint_distribution_of_the_bits_is_kept(effort, coupled):
    rng = np.random.default_rng(2)
    for compiler in random_compilers(rng, effort, coupled, 60):
        qubits = len(compiler.placement.physical)
        rotations = random_rotations(rng, qubits, rng.choice([0, 1, 3, 12, 40]))
        experiment = random_experiment(rng, qubits)
        circuit = compiler.synthesise(rotations, experiment)
        assert distribution_error(circuit, rotations, experiment) < 1e-12
        assert respects(circuit, compiler.placement.edges)
