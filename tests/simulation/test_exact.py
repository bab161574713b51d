from dataclasses import replace

import numpy as np
import pytest

from qflo_compile.base.errors import InputError
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.simulation.exact import evolve, exact_in_reach, exact_value, expectation, pauli_matrix
from tests import reference
from tests.reference import dense_value, heisenberg_reference, one_qubit_example, problem_of, random_pairs


def test_the_reference_value():
    assert exact_value(heisenberg_reference()) == pytest.approx(0.3357807766109, abs=1e-12)


@pytest.mark.parametrize(("letter", "value"), [("X", -0.402359148), ("Y", -0.825182144), ("Z", 0.396461278)])
def test_the_signs_of_a_one_qubit_evolution(letter, value):
    assert exact_value(one_qubit_example(letter)) == pytest.approx(value, abs=1e-9)


@pytest.mark.parametrize("qubits", [1, 2, 4])
def test_rotations_and_sums_act_as_their_matrices(qubits):
    rng = np.random.default_rng(qubits)
    rotations = Rotations.from_pairs(random_pairs(rng, qubits, 30))
    state = InitialState("lr-1"[:qubits], Rotations.from_pairs(random_pairs(rng, qubits, 3)))
    expected = np.linalg.matrix_power(reference.rotations_matrix(rotations), 3) @ reference.state_vector(state)
    assert evolve(rotations, state, repeats=3) == pytest.approx(expected, abs=1e-12)

    operator = PauliSum.from_pairs([*random_pairs(rng, qubits, 8), ("I" * qubits, 2.0)])
    matrix = reference.sum_matrix(operator)
    assert pauli_matrix(operator) + operator.identity * np.eye(2**qubits) == pytest.approx(matrix)
    assert expectation(operator, expected) == pytest.approx(np.vdot(expected, matrix @ expected).real)


def test_the_first_rotation_acts_first_and_the_callers_vector_is_kept():
    start = np.array([1, 0], complex)
    final = evolve(Rotations.from_pairs([("X", np.pi / 4), ("Z", np.pi / 4)]), start)
    assert expectation(PauliSum.from_pairs([("X", 1.0)]), final) == pytest.approx(1)
    assert start.tolist() == [1, 0]


@pytest.mark.parametrize(("qubits", "time"), [(3, 0.0), (3, -0.7), (3, 300.0), (8, 1e-9), (8, -0.7), (8, 20.0)])
def test_diagonalising_and_the_series_both_match_the_matrix_exponential(qubits, time):
    rng = np.random.default_rng(5)
    observable = [*random_pairs(rng, qubits, 12), ("Z" + "I" * (qubits - 1), 1.0)]
    problem = problem_of(random_pairs(rng, qubits, 12), time, observable, "+0r1-l00"[:qubits])
    assert exact_value(problem) == pytest.approx(dense_value(problem), abs=1e-10)


def test_sixteen_free_spins_follow_the_closed_form():
    fields = [("I" * site + "X" + "I" * (15 - site), 0.1 * (site + 1)) for site in range(16)]
    problem = problem_of(fields, 0.3, [("IIY" + "I" * 13, 1.0)], "0" * 16)
    assert exact_value(problem) == pytest.approx(-np.sin(2 * 0.3 * 0.3), abs=1e-12)
    assert not exact_in_reach(replace(problem, time=1e6))


def test_a_large_system_or_a_wrong_vector_is_refused():
    with pytest.raises(InputError, match="70 qubits"):
        exact_value(problem_of([("X" * 70, 1.0)], 1, [("Z" * 70, 1.0)], "0" * 70))
    with pytest.raises(InputError, match="4 amplitudes"):
        evolve(Rotations.from_pairs([("XX", 0.1)]), np.ones(2))


def test_rotations_of_a_vector_larger_than_the_cache_act_qubit_by_qubit():
    rng, qubits = np.random.default_rng(2), 16
    near = [("I" * 4 + label, angle) for label, angle in random_pairs(rng, qubits - 4, 6)]
    pairs = [*near[:3], *random_pairs(rng, qubits, 3), ("ZI" * 8, 0.4), *near[3:]]
    start = expected = rng.normal(size=2**qubits) + 1j * rng.normal(size=2**qubits)
    for label, angle in pairs:
        image = expected
        for qubit, letter in enumerate(label):
            image = np.einsum("ij,ajb->aib", reference.PAULIS[letter], image.reshape(2**qubit, 2, -1)).ravel()
        expected = np.cos(angle) * expected - 1j * np.sin(angle) * image
    assert np.abs(evolve(Rotations.from_pairs(pairs), start) - expected).max() < 1e-12
