"""Exact values under time-dependent Hamiltonians, and within the light cone of a large system."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.integrate

import qflo_compile as qflo
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.profiles import Profile
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.simulation.channel import AveragedChannel
from qflo_compile.simulation.exact import exact_value
from qflo_compile.simulation.influence import Influence, Patches
from tests import reference
from tests.reference import free_fermion_value, ising_chain, random_pairs, sum_matrix

TIMES, VALUES = [-2, -0.5, 0.4, 0.4, 0.9, 2], [1.5, -1, 0.7, -1.2, -1.2, 0.5]


def table(t):
    return np.interp(t, TIMES, VALUES)


def driven(time):
    """Return a problem whose table has a jump and a flat stretch, and its Hamiltonian as dense parts."""
    rng = np.random.default_rng(3)
    fixed, varying, observable = (qflo.PauliSum.from_pairs(random_pairs(rng, 3, count)) for count in (5, 4, 6))
    hamiltonian = DrivenSum.from_parts([(fixed, None), (varying, Profile.from_table(TIMES, VALUES))])
    after = Rotations.from_pairs(random_pairs(rng, 3, 4))
    problem = qflo.Problem(hamiltonian, time, observable, InitialState.from_product("+r1"), after=after)
    return problem, [(sum_matrix(fixed), lambda t: 1), (sum_matrix(varying), table)]


def ode_value(time):
    problem, parts = driven(time)
    final = reference.ode_state(parts, time, reference.state_vector(problem.state), TIMES)
    final = reference.rotations_matrix(problem.after) @ final
    return np.vdot(final, sum_matrix(problem.observable) @ final).real


def test_a_driven_curve_follows_an_ode_solver_in_both_directions_of_time():
    times = [1.7, -1.3, 0.0, 0.4]
    expected = [ode_value(time) for time in times]
    assert [exact_value(driven(time)[0]) for time in times] == pytest.approx(expected, abs=1e-8)
    assert exact_value(CurveProblem.of({"A": driven(1.0)[0]}, times))[:, 0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("time", [1.1, -0.8])
def test_the_driven_channel_follows_lindblads_equation(time):
    problem, _ = driven(time)
    drive, slopes = problem.drive, np.linspace(0.05, 0.3, len(problem.drive))
    paulis = np.array([reference.pauli_matrix(label) for label in drive.strings.labels()])

    def rate(elapsed, flat):
        density, now = flat.reshape(8, 8), drive.at(np.sign(time) * elapsed)
        hamiltonian = np.sign(time) * np.tensordot(now, paulis, 1)
        flips = np.tensordot(slopes * abs(now), paulis @ density @ paulis - density, 1)
        return (flips - 1j * (hamiltonian @ density - density @ hamiltonian)).ravel()

    start, after = reference.state_vector(problem.state), reference.rotations_matrix(problem.after)
    final = scipy.integrate.solve_ivp(
        rate, (0, abs(time)), np.outer(start, start.conj()).ravel(), rtol=1e-9, atol=1e-11
    )
    expected = np.trace(sum_matrix(problem.observable) @ after @ final.y[:, -1].reshape(8, 8) @ after.conj().T).real
    flips = slopes * problem.term_areas
    assert AveragedChannel(problem, flips / flips.sum()).noisy_value(flips.sum()) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("time", "site"), [(1.0, 50), (-0.7, 98)])
def test_a_chain_of_100_sites_has_its_free_fermion_value(time, site):
    assert exact_value(ising_chain(100, time, site)) == pytest.approx(free_fermion_value(100, time, site), abs=1e-6)


def test_a_driven_chain_of_100_sites_has_its_free_fermion_value():
    problem = ising_chain(100, 0.5, 64, Profile.from_table([0, 1], [1.5, -1.5]))
    assert exact_value(problem) == pytest.approx(free_fermion_value(100, 0.5, 64, lambda t: 1.5 - 3 * t), abs=1e-6)


def test_an_observable_on_every_site_is_taken_term_by_term():
    problem = ising_chain(30, 0.2, 0)
    weights = np.linspace(-1, 2, 30)
    terms = [("I" * site + "X" + "I" * (29 - site), weight) for site, weight in enumerate(weights)]
    problem = replace(problem, observable=qflo.PauliSum.from_pairs([*terms, ("I" * 30, 2.0)]))
    expected = 2 + weights @ [free_fermion_value(30, 0.2, site) for site in range(30)]
    assert exact_value(problem) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_the_error_of_every_patch_is_within_its_bound(seed):
    rng, qubits = np.random.default_rng(seed), 7

    def bonds(sites):
        return [("I" * k + p + "I" * (qubits - 2 - k), c) for k in sites for p, c in random_pairs(rng, 2, 2)]

    state = InitialState("0+r1-l0", Rotations.from_pairs(bonds([4, 1, 2])))
    observable = qflo.PauliSum.from_pairs([("ZIIIIII", 1.0), ("XYIIIII", -0.5)])
    problem = qflo.Problem(qflo.PauliSum.from_pairs(bonds(range(6))), rng.uniform(-1, 1), observable, state)
    patches = Patches(problem, observable, Influence(problem.drive).of_terms(observable, [problem.time]))
    expected = reference.dense_value(problem)
    for size in range(2, qubits + 1):
        assert abs(exact_value(patches.problem(size)) - expected) <= patches.errors[size] + 1e-12
    assert patches.errors[5] <= patches.errors[3] / 3


def test_a_value_that_settles_is_given_where_the_proof_would_need_too_many_qubits(monkeypatch):
    monkeypatch.setattr("qflo_compile.simulation.exact.STATE_QUBITS", 16)
    problem = ising_chain(100, 1.3, 50)
    assert exact_value(problem) == pytest.approx(free_fermion_value(100, 1.3, 50), abs=1e-6)
    with pytest.raises(qflo.InputError, match="larger tolerance"):
        exact_value(problem, tolerance=1e-6)


def test_a_cone_that_is_too_wide_names_the_ways_out():
    problem = ising_chain(100, 6.0, 50)
    with pytest.raises(qflo.InputError, match="larger tolerance, or call reference_value"):
        exact_value(problem)
    with pytest.raises(qflo.InputError, match="tolerance must be"):
        exact_value(problem, tolerance=-1)


def test_the_true_error_of_a_curve_is_that_of_its_worst_point():
    problem = qflo.read_problem("heisenberg:3", times=[0.2, -0.6], observables=["Z0", "Z1"], state="01+")
    plan = qflo.make_plan(problem, steps=[10], circuits=2, shots=10)
    each = [qflo.true_error(part, own) for part, own in zip(problem.parts, plan.parts, strict=True)]
    assert qflo.true_error(problem, plan) == max(each, key=abs) != 0


@pytest.mark.parametrize("name", ["exact_value", "true_error", "verify"])
def test_the_public_functions_can_be_pickled(name):
    assert pickle.loads(pickle.dumps(getattr(qflo, name))) is getattr(qflo, name)
