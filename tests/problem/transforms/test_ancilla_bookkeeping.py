"""The errors and energies that the ancilla's problem inherits from the system, and its driven Hamiltonian."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.profiles import Profile
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.transforms.ancilla import amplitude_problem, system_of
from tests.reference import product_vector, sum_matrix

ZERO = InitialState.from_product("0")


@pytest.mark.parametrize("state", ["01", "+l", "r-", "1r"])
def test_the_centre_of_the_spectrum_is_the_energy_of_a_product_state(state):
    labels = map("".join, product("IXYZ", repeat=2))
    hamiltonian = PauliSum.from_pairs(zip(labels, np.random.default_rng(0).normal(size=16), strict=True))
    curve, vector = amplitude_problem(hamiltonian, InitialState.from_product(state), [1.0]), product_vector(state)
    assert curve.quantity.centre == pytest.approx(np.vdot(vector, sum_matrix(hamiltonian) @ vector).real)


def test_dropped_terms_are_halved_with_the_hamiltonian_and_restored_with_it():
    hamiltonian = PauliSum.from_pairs([("X", 1.0), ("Z", 0.5)])
    hamiltonian = replace(hamiltonian, origin=replace(hamiltonian.origin, dropped_weight=0.06))
    part = amplitude_problem(hamiltonian, ZERO, [1.0]).parts[0]
    assert part.hamiltonian.origin.dropped_weight == pytest.approx(0.03)
    # A copy is not among the recent Hamiltonians, so its system is worked out again.
    system = system_of(replace(part, hamiltonian=replace(part.hamiltonian))).hamiltonian
    assert system.pairs() == hamiltonian.pairs()
    assert system.origin.dropped_weight == pytest.approx(0.06)


def test_the_interpolation_error_is_halved_and_includes_that_of_the_identity():
    ramp, offset = (replace(Profile.from_table([0, 1], [1, end]), error=error) for end, error in ((2, 1e-3), (3, 1e-4)))
    parts = [(PauliSum.from_pairs([("X", -3.0)]), ramp), (PauliSum.from_pairs([("I", -5.0)]), offset)]
    part = amplitude_problem(DrivenSum.from_parts(parts), ZERO, [1.0]).parts[0]
    assert part.hamiltonian.error == pytest.approx((3 * 1e-3 + 5 * 1e-4) / 2)


@pytest.mark.parametrize("qubits", [63, 64, 70])
def test_the_system_is_found_again_whichever_word_holds_the_ancilla(qubits):
    hamiltonian = PauliSum.from_pairs([("X" * qubits, 1.0), ("Y" + "I" * (qubits - 1), 0.5)])
    part = amplitude_problem(hamiltonian, InitialState.from_product("0" * qubits), [1.0]).parts[0]
    system = system_of(replace(part, hamiltonian=replace(part.hamiltonian)))
    assert system.hamiltonian.pairs() == hamiltonian.pairs()
