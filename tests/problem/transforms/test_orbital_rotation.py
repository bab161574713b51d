"""The orbital rotation, against dense matrices."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import special_ortho_group

import qflo_compile as qflo
from estimators.transforms import Record
from qflo_compile.problem.fermions import Encoding
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.transforms.molecule_tensors import MoleculeTensors
from qflo_compile.problem.transforms.orbital_norm import Factorised, Point, SmoothedNorm
from qflo_compile.problem.transforms.orbital_rotation import OrbitalRotation
from qflo_compile.problem.transforms.shift import apply_shift, choose_shift
from tests.problem.transforms.molecules import in_blocks
from tests.reference import ROOT, product_vector, random_pairs, rotation_matrix, sum_matrix

H4 = ROOT / "examples/h4.fcidump"
ROTATION = OrbitalRotation()


def _applied(rotations, vector):
    for pair in rotations.pairs() if rotations else ():
        vector = rotation_matrix(*pair) @ vector
    return vector


def _start(problem):
    return _applied(problem.state.preparation, product_vector(problem.state.product))


def _evolved(problem):
    return expm(-1j * problem.time * sum_matrix(problem.hamiltonian)) @ _start(problem)


def _value(problem):
    final = _applied(problem.after, _evolved(problem))
    return np.vdot(final, sum_matrix(problem.observable) @ final).real


def _random_record(orbitals, mapping, seed):
    matrix = special_ortho_group.rvs(orbitals, random_state=seed)
    return Record(ROTATION.name, "", {"mapping": mapping, "matrix": matrix.tolist(), "remainder": 0.0})


def _three_orbitals(**options):
    return qflo.read_problem(H4, time=-1.3, active_space=(4, 3), **{"observable": "Z0", **options})


@pytest.mark.parametrize("mapping", ["jordan-wigner", "bravyi-kitaev"])
@pytest.mark.parametrize("seed", range(8))
def test_any_orbitals_keep_the_value_of_any_observable_in_any_state(mapping, seed):
    rng = np.random.default_rng(seed)
    state = "".join(rng.choice(list("01" if seed % 2 else "01+r"), 6))
    observable = [*random_pairs(rng, 6, 20 * (seed % 3 == 0)), ("IIZIII", 1.0), ("IXZXII", 0.5), ("YIIIII", 0.3)]
    problem = _three_orbitals(state=state, observable=observable, mapping=mapping, cutoff=0.02 * (seed % 2))
    rotated = ROTATION.apply(problem, _random_record(3, mapping, seed))
    assert rotated.hamiltonian != problem.hamiltonian
    assert _value(rotated) == pytest.approx(_value(problem), abs=1e-12)
    amplitudes = [np.vdot(_start(each), _evolved(each)) for each in (problem, rotated)]
    assert amplitudes[1] == pytest.approx(amplitudes[0], abs=1e-12)


@pytest.mark.parametrize("order", [[0, 1, 2], [1, 2, 0], [2, 1, 0]])
def test_a_matrix_of_signs_and_exchanges_needs_no_special_care(order):
    matrix = np.eye(3)[order] * [-1, -1, 1]
    matrix[:, 0] *= np.linalg.det(matrix)
    record = Record(ROTATION.name, "", {"mapping": "jordan-wigner", "matrix": matrix.tolist(), "remainder": 0.0})
    for state in ("101001", "+01r01"):
        problem = _three_orbitals(state=state, observable="X0 Z1 X2 + X0 + Y0 Z1 Z2 Z3 Y4 + Z5")
        assert _value(ROTATION.apply(problem, record)) == pytest.approx(_value(problem), abs=1e-12)


def test_an_extra_qubit_that_is_entangled_with_the_molecule_is_left_alone():
    small = _three_orbitals(state="111100")
    state = InitialState("111100+", Rotations.from_pairs([("ZZXIIIZ", 0.4), ("IXZYIIY", 0.7)]))
    problem = qflo.read_problem(small.hamiltonian.widened(7), time=0.8, observable="Z0 Z1 X2 X6 + Z4 Y6")
    problem = replace(problem, state=state)
    assert _value(ROTATION.apply(problem, _random_record(3, "jordan-wigner", 1))) == pytest.approx(_value(problem))


def test_a_determinant_and_one_occupation_take_only_the_rotations_that_they_need():
    problem = qflo.read_problem(H4, time=1, observable="Z2", state="hartree-fock")
    rotated = ROTATION.apply(problem, _random_record(4, "jordan-wigner", 0))
    assert (len(rotated.state.preparation), len(rotated.after)) == (2 * 2 * (2 * 2), 2 * 3)


def test_the_chosen_orbitals_lower_the_shifted_norm_and_keep_the_answer():
    problem = qflo.read_problem(H4, time=1, observable="Z2", state="hartree-fock")
    record = ROTATION.choose(problem, tolerance=1e-9)
    plain, both = (
        apply_shift(each, choose_shift(each, tolerance=1e-9)) for each in (problem, ROTATION.apply(problem, record))
    )
    assert both.tau < 0.85 * plain.tau
    assert _value(both) == pytest.approx(_value(problem), abs=1e-10)
    assert ROTATION.choose(problem, tolerance=0) is None


@pytest.mark.parametrize("state", ["110010", "1+00r1"])
def test_an_operator_with_its_spins_in_blocks_is_rotated_too(state):
    problem = qflo.read_problem(in_blocks(3, 0)[0], time=1.1, observable="Z1 + X3 Z4 X5", state=state)
    record = ROTATION.choose(problem, tolerance=1e-6)
    assert record.data["spin_order"] == "blocks"
    assert _value(ROTATION.apply(problem, record)) == pytest.approx(_value(problem), abs=1e-10)


@pytest.mark.parametrize("hamiltonian", ["hubbard:1x50", "heisenberg:8", "ising:6", "X0 X1 X2 X3 X4 X5 + Z0"])
def test_other_hamiltonians_are_not_searched(hamiltonian):
    assert ROTATION.choose(qflo.read_problem(hamiltonian, time=1, observable="Z0"), tolerance=1) is None


def test_a_damaged_matrix_is_refused():
    record = _random_record(3, "jordan-wigner", 0)
    record.data["matrix"][0][0] += 1e-6
    with pytest.raises(qflo.InputError, match="not a rotation of 3 orbitals"):
        ROTATION.apply(_three_orbitals(), record)


def test_the_smoothed_norm_is_that_of_the_pauli_sum_and_has_the_right_gradient():
    problem, record = _three_orbitals(), _random_record(3, "jordan-wigner", 3)
    integrals = Factorised.of(MoleculeTensors.of(problem.hamiltonian, Encoding("jordan-wigner")))
    norm, matrix = SmoothedNorm(integrals, 4), np.array(record.data["matrix"])
    unshifted = Point(matrix, np.zeros((2, 3, 3)))
    assert integrals.unit * SmoothedNorm(integrals, None)(unshifted, 1e-12)[0] == pytest.approx(
        ROTATION.apply(problem, record).hamiltonian.one_norm, rel=1e-5
    )
    shifts, change, turn = np.random.default_rng(0).normal(size=(3, 2, 3, 3)) / 10
    shifts, change, turn = shifts + shifts.mT, change + change.mT, turn[0] - turn[0].T
    values = [norm(Point(matrix @ expm(t * turn), shifts + t * change), 0.1)[0] for t in (-0.01, 0.01)]
    gradient = norm(Point(matrix, shifts), 0.1)[1]
    slope = np.vdot(gradient.matrix, matrix @ turn) + np.vdot(gradient.shifts, change)
    assert slope == pytest.approx((values[1] - values[0]) / 0.02, rel=5e-3)
