"""The check of an orbital rotation accepts any true rotation, and rejects each kind of damage."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import special_ortho_group

import qflo_compile as qflo
from estimators.transforms import Record
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.transforms.chain import Stage
from qflo_compile.problem.transforms.orbital_rotation import OrbitalRotation
from qflo_compile.verification.checks import Mismatch
from qflo_compile.verification.orbitals import check_orbital_rotation
from tests.problem.transforms.molecules import in_blocks
from tests.reference import ROOT

STATES = ["10110100", "0+1r0011", "prepared"]


def stage_of(mapping="jordan-wigner", state=STATES[0], observable="Z2 + 0.5 X1 Z2 X3 - Y0"):
    product = STATES[0] if state == "prepared" else state
    problem = qflo.read_problem(
        ROOT / "examples/h4.fcidump", time=-1, observable=observable, state=product, mapping=mapping
    )
    if state == "prepared":
        problem = replace(problem, state=InitialState(product, Rotations.from_pairs([("XYIIZZXI", 0.3)])))
    matrix = special_ortho_group.rvs(4, random_state=1)
    record = Record("orbital_rotation", "", {"mapping": mapping, "matrix": matrix.tolist(), "remainder": 0.0})
    return Stage(record, problem, OrbitalRotation().apply(problem, record))


def nudged(rotations, position=-2):
    angles = rotations.angles.copy()
    angles[position] += 1e-6
    return replace(rotations, angles=angles)


@pytest.mark.parametrize("mapping", ["jordan-wigner", "bravyi-kitaev"])
@pytest.mark.parametrize("state", STATES)
def test_a_true_rotation_passes_and_a_wrong_preparation_does_not(mapping, state):
    stage = stage_of(mapping, state)
    assert "agree" in check_orbital_rotation(stage)
    damaged = replace(stage.after.state, preparation=nudged(stage.after.state.preparation))
    with pytest.raises(Mismatch, match="initial state"):
        check_orbital_rotation(replace(stage, after=replace(stage.after, state=damaged)))


@pytest.mark.parametrize("term", [0, 17, 200])
def test_one_wrong_coefficient_is_found(term):
    stage = stage_of()
    hamiltonian = stage.after.hamiltonian
    wrong = replace(hamiltonian, coefficients=hamiltonian.coefficients + 1e-6 * (np.arange(len(hamiltonian)) == term))
    with pytest.raises(Mismatch, match="drawn Hamiltonian"):
        check_orbital_rotation(replace(stage, after=replace(stage.after, hamiltonian=wrong)))


def test_wrong_or_missing_rotations_before_the_measurement_are_found():
    stage = stage_of(observable="Z2")
    for after in (nudged(stage.after.after), None):
        with pytest.raises(Mismatch, match="observable"):
            check_orbital_rotation(replace(stage, after=replace(stage.after, after=after)))


def test_spins_in_separate_blocks_are_told_from_interleaved_ones():
    problem = qflo.read_problem(in_blocks(3, 0)[0], time=1, observable="Z1", state="110010")
    data = {"mapping": "jordan-wigner", "matrix": special_ortho_group.rvs(3, random_state=1).tolist(), "remainder": 0.0}
    record = Record("orbital_rotation", "", data | {"spin_order": "blocks"})
    stage = Stage(record, problem, OrbitalRotation().apply(problem, record))
    assert "agree" in check_orbital_rotation(stage)
    with pytest.raises(Mismatch):
        check_orbital_rotation(replace(stage, record=replace(record, data=data)))
