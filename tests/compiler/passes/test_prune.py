"""Pruning by the light cone and by the initial state."""

import numpy as np
import pytest

from qflo_compile.compiler.passes.pauli_form import axes_of
from qflo_compile.compiler.passes.prune import drop_outside_light_cone, drop_trivial_on_state
from qflo_compile.compiler.pipeline import Experiment
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings
from tests.compiler.passes.checks import commute, expected_distribution, random_experiment, random_rotations
from tests.reference import distance_up_to_phase, product_vector, rotations_matrix


def test_the_light_cone_keeps_the_joint_distribution():
    rng, dropped = np.random.default_rng(0), 0
    for _ in range(100):
        qubits = rng.integers(1, 6)
        rotations, experiment = random_rotations(rng, qubits, 10), random_experiment(rng, qubits)
        kept = drop_outside_light_cone(rotations, experiment.bits)
        assert np.allclose(
            expected_distribution(kept, experiment), expected_distribution(rotations, experiment), 0, 1e-13
        )
        dropped += len(rotations) - len(kept)
    assert dropped > 200


def test_dropping_trivial_rotations_keeps_the_state():
    rng, dropped = np.random.default_rng(1), 0
    for _ in range(150):
        qubits = rng.integers(1, 4)
        rotations, experiment = random_rotations(rng, qubits, 8), random_experiment(rng, qubits)
        kept, start = (
            drop_trivial_on_state(rotations, axes_of(experiment.state.product)),
            product_vector(experiment.state.product),
        )
        assert distance_up_to_phase(rotations_matrix(kept) @ start, rotations_matrix(rotations) @ start) < 1e-13
        dropped += len(rotations) - len(kept)
    assert dropped > 150


@pytest.mark.parametrize("qubits", [5, 64, 65, 130])
def test_both_rules_drop_exactly_what_a_full_search_does(qubits):
    rng = np.random.default_rng(qubits)
    sparse = [{int(q + k) % qubits: str(rng.choice(list("XZZ"))) for k in range(2)} for q in rng.integers(-8, 8, 120)]
    rotations = Rotations(PauliStrings.from_sparse(qubits, sparse), np.arange(1.0, 121))
    experiment = Experiment(InitialState.from_product("1" * qubits), PauliStrings.from_sparse(qubits, [{0: "Z"}]))
    cone, acting = [(experiment.bits.labels()[0], 0.0)], []
    for label, angle in reversed(rotations.pairs()):
        if not all(commute(label, later) for later, _ in cone):
            cone.insert(0, (label, angle))
    for label, angle in rotations.pairs():
        if "X" in label or not all(commute(label, earlier) for earlier, _ in acting):
            acting.append((label, angle))
    assert drop_outside_light_cone(rotations, experiment.bits).pairs() == cone[:-1]
    assert drop_trivial_on_state(rotations, axes_of(experiment.state.product)).pairs() == acting


def test_a_conserved_parity_is_trivial_however_late_it_comes():
    pairs = [("XXI", 0.1), ("IYY", 0.2), ("ZII", 0.3), ("ZZZ", 0.4)]
    assert drop_trivial_on_state(Rotations.from_pairs(pairs), PauliStrings.from_labels(["ZZZ"])).pairs() == pairs[:3]
