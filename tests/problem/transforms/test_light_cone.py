"""The light cone's bound against an ODE solver, and its independence of the system's size."""

from dataclasses import replace

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.base.errors import InputError
from qflo_compile.problem.profiles import Profile
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.transforms.light_cone import LightCone
from tests.planning.methods.driven import random_case
from tests.reference import dense_value, free_fermion_value, ising_chain, problem_of

CONE = LightCone()


@pytest.mark.parametrize("seed", range(8))
def test_the_answer_moves_by_no_more_than_the_bound(seed):
    case = random_case(seed, 5, (0.5, -0.6)[seed % 2], driven=seed % 4 < 2)
    gates = Rotations.from_pairs([("IIIXY", 0.4), ("IIZXI", -0.9), ("IIIIX", 0.3)])
    case.problem = problem = replace(case.problem, state=InitialState(case.problem.state.product, gates))
    tolerance = (0.003, 0.1)[seed // 4]
    record = CONE.choose(problem, tolerance=tolerance)
    labels = problem.hamiltonian.strings.labels()
    inside = case.value(
        {labels[term]: end for term, end in zip(record.data["terms"], record.data["ends"], strict=True)}
    )
    assert abs(inside - case.value()) <= CONE.error(problem, record) <= tolerance
    assert qflo.exact_value(CONE.apply(problem, record)) == pytest.approx(inside, abs=1e-7)


def test_the_bound_is_reached_by_a_term_that_turns_the_observable_at_full_speed():
    problem = problem_of([("XI", 1e-3), ("IZ", 1.0)], 1.0, [("ZI", 1.0)], "r0")
    record = CONE.choose(problem, tolerance=0.01)
    assert record.data["terms"] == []
    assert abs(dense_value(problem)) <= record.data["bias"] <= 1.00001 * abs(dense_value(problem))


@pytest.mark.parametrize("ramp", [False, True])
def test_a_long_ising_chain_agrees_with_free_fermions(ramp):
    problem = ising_chain(100, 0.8, 50, Profile.from_table([0, 1], [2, 0]) if ramp else None)
    record = CONE.choose(problem, tolerance=0.002)
    assert len(record.qubits) < 14
    exact = free_fermion_value(100, 0.8, 50, (lambda t: 2 - 2 * t) if ramp else (lambda t: 1.0))
    assert abs(qflo.exact_value(CONE.apply(problem, record)) - exact) <= record.data["bias"]


def test_the_cone_is_the_same_on_a_longer_chain():
    cones = []
    for sites in (100, 2000):
        problem = qflo.read_problem(f"heisenberg:{sites},disorder=0", time=1, observable=f"Z{sites // 2}", state="neel")
        cones.append(CONE.apply(problem, CONE.choose(problem, tolerance=0.002)))
    assert cones[0].digest == cones[1].digest
    assert cones[0].tau < 63


def test_each_of_several_observables_keeps_to_the_bound():
    [problem] = qflo.read_problem("ising:9", time=0.4, observables=["Z0", "Z1 Z2"], state="+" + "0" * 8).parts
    record = CONE.choose(problem, tolerance=0.02)
    for whole, cone in zip(problem.per_observable, CONE.apply(problem, record).per_observable, strict=True):
        assert cone.qubits < 9
        assert abs(qflo.exact_value(cone) - qflo.exact_value(whole)) <= record.data["bias"]


def test_a_long_evolution_keeps_what_is_connected_to_the_observable():
    problem = qflo.read_problem("X0 X1 + Z1 + Z0 + X2 + Z2 Z3", time=1e4, observable="Z0")
    record = CONE.choose(problem, tolerance=1e-3)
    assert (record.qubits, record.data["bias"]) == ((0, 1), 0.0)
    assert not CONE.apply(problem, record).is_driven


def test_a_record_of_another_problem_is_refused():
    record = CONE.choose(qflo.read_problem("ising:30", time=0.5, observable="Z15"), tolerance=0.01)
    with pytest.raises(InputError, match="does not fit"):
        CONE.apply(qflo.read_problem("ising:30", time=0.5, observable="Z0"), record)
    assert np.all(np.diff(record.qubits) == 1)
