"""Rotations that are whole Pauli gates, or other Clifford gates, within a trajectory."""

import math
from dataclasses import replace

import numpy as np
import pytest

from qflo_compile.compiler.passes.stages import Pass
from qflo_compile.compiler.pipeline import EFFORTS, Experiment
from qflo_compile.compiler.targets.registry import TARGETS
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.verification.checks import Mismatch
from qflo_compile.verification.forms import check_steps
from tests.compiler.passes.checks import compiler_for, drawn, line, proved, random_experiment, random_rotations


def with_flips(rotations, rng, count, angle=math.pi / 2):
    """Put rotations by ±angle about the trajectory's own strings at random places."""
    places, terms = rng.integers(len(rotations), size=(2, count))
    rows = np.insert(np.arange(len(rotations)), places, terms)
    return Rotations(
        rotations.strings.take(rows), np.insert(rotations.angles, places, rng.choice([-angle, angle], count))
    )


def middle_z(qubits):
    state = InitialState.from_product(("01" * qubits)[:qubits])
    return Experiment(state, PauliStrings.from_sparse(qubits, [{qubits // 2: "Z"}]))


@pytest.mark.parametrize("target", TARGETS)
def test_flips_cost_no_two_qubit_gate_and_no_rotation(target):
    rng = np.random.default_rng(0)
    plain = drawn("hubbard:2x2", 60)
    plain = replace(plain, angles=rng.uniform(0.1, 0.2, 60))  # No two cancel, whatever their signs.
    flipped = with_flips(plain, rng, 5)
    for effort in EFFORTS:
        compiler = compiler_for(8, line(8) if rng.random() < 0.5 else None, target, effort=effort)
        for experiment in (None, middle_z(8)):
            counts = [compiler.compile(rotations, experiment).counts for rotations in (plain, flipped)]
            assert len({(each["two_qubit_gates"], each["rotations"]) for each in counts}) == 1


def test_rotations_merge_across_a_flip_and_may_cancel():
    pairs = [("XXI", 0.1), ("ZIZ", -math.pi / 2), ("XXI", 0.1)]
    counts = compiler_for(3, effort="fast").compile(Rotations.from_pairs(pairs)).counts
    assert (counts["two_qubit_gates"], counts["rotations"], counts["gates"]) == (0, 0, 2)


def test_short_programs_full_of_clifford_rotations_are_proved():
    rng = np.random.default_rng(1)
    for _ in range(80):
        qubits = int(rng.integers(1, 6))
        rotations = random_rotations(rng, qubits, rng.choice([0, 1, 4, 25]), cliffords=rng.choice([0.2, 1]))
        experiment = random_experiment(rng, qubits)
        proved(compiler_for(qubits), rotations, experiment)
        proved(compiler_for(qubits, full_unitary=True), rotations, replace(experiment, bits=middle_z(qubits).bits))


@pytest.mark.parametrize("angle", [math.pi / 2, math.pi / 4])
def test_wide_programs_with_clifford_rotations_are_proved(angle):
    rotations = with_flips(drawn("heisenberg:70", 300), np.random.default_rng(2), 9, angle)
    for full_unitary in (False, True):
        proved(compiler_for(70, full_unitary=full_unitary), rotations, middle_z(70))


def test_a_wrong_sign_or_a_lost_flip_is_caught():
    rotations = Rotations.from_pairs([("XXI", 0.1), ("ZIZ", math.pi / 2), ("IYY", 0.2), ("IIX", -math.pi / 2)])
    (name, form), _ = compiler_for(3, full_unitary=True).derive(rotations, middle_z(3)).steps
    assert name == Pass.FLIPS
    unsigned = replace(form.rotations, angles=np.abs(form.rotations.angles))
    # This flip differs from the right one by a string that commutes with both rotations.
    for wrong in (replace(form, rotations=unsigned), replace(form, flip=PauliStrings.from_labels(["YIY"]))):
        with pytest.raises(Mismatch, match="moves Pauli insertions changed"):
            check_steps(rotations, middle_z(3), [(name, wrong)], full_unitary=True)
