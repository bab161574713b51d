"""From the user's input through the written programs to the answer, against solutions that share no code with qflo."""

from dataclasses import replace

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.problem.transforms import orbital_rotation
from tests.reference import ROOT, free_fermion_value, ising_chain, ode_state, pauli_matrix, product_vector
from tests.simulation.test_reference import IPEPS, SQUARE
from tests.verification.bundles import checks_of, having
from tests.verification.test_orbital_check import stage_of


def answer(problem, folder, **options):
    job = qflo.make_job(problem, qflo.make_plan(problem, **options), seed=5)
    qflo.simulate(bundle := qflo.write_bundle(job, folder, archive=True, workers=1), seed=5, workers=1)
    checks = checks_of(qflo.open_bundle(folder), sample=1)
    assert not having("failed", checks)
    return qflo.combine(bundle).value, having("passed", checks)


@pytest.mark.parametrize(("method", "time"), [("te-pai", 1.2), ("pter", -1.2), ("trotter2", 1.2)])
def test_the_programs_of_a_driven_problem_follow_an_ode_solver(method, time, tmp_path):
    problem = qflo.read_problem("0.3 Z0 Z1 + cos(2*t) X0 + t Z0", time=time, observable="X0", state="0+")
    drive = [(pauli_matrix("XI"), lambda t: np.cos(2 * t)), (pauli_matrix("ZI"), lambda t: t)]

    def solution(parts):
        final = ode_state([(pauli_matrix("ZZ"), lambda t: 0.3), *parts], time, product_vector("0+"))
        return np.vdot(final, pauli_matrix("XI") @ final).real

    backwards = [(matrix, lambda t, f=f: f(time - t)) for matrix, f in drive]
    assert abs(solution(drive) - solution(backwards)) > 0.45  # The order in time matters.
    value, passed = answer(problem, tmp_path, method=method, epsilon=0.2)
    assert value == pytest.approx(solution(drive), abs=0.2)
    assert "bias" in passed


def test_the_programs_of_a_chain_of_100_sites_give_its_free_fermion_value(tmp_path):
    value, passed = answer(ising_chain(100, 0.5, 63), tmp_path, method="te-pai", epsilon=0.2)
    assert value == pytest.approx(free_fermion_value(100, 0.5, 63), abs=0.2)
    assert {"light cone", "simulation"} <= passed


def test_a_run_on_a_square_lattice_gives_the_published_value():
    problem = qflo.read_problem("ising:10x10,field=0.304438", time=0.2, **SQUARE)
    assert qflo.run(problem, method="pter", epsilon=0.1, seed=1, workers=1).value == pytest.approx(IPEPS[0.2], abs=0.1)


@pytest.mark.parametrize("name", ["light cone", "orbital rotation"])
def test_a_bundle_whose_transform_is_damaged_fails(name, tmp_path, monkeypatch):
    """The programs are compiled from the damaged problem, so they agree with their trajectories."""
    if name == "light cone":
        problem = ising_chain(40, 0.5, 20)
        plan = qflo.make_plan(problem, method="te-pai", epsilon=0.9)
        [record] = plan.transforms
        record = replace(record, data={**record.data, "ends": [0.8 * end for end in record.data["ends"]]})
    else:
        problem = qflo.read_problem(ROOT / "examples/h4.fcidump", time=0.1, observable="Z2", state="hartree-fock")
        record, true_back = stage_of().record, orbital_rotation.rotating_back
        monkeypatch.setattr(orbital_rotation, "rotating_back", lambda a, matrix, b: true_back(a, matrix.T, b))
    plan = replace(qflo.make_plan(problem, steps=[3], circuits=1, shots=10, method="trotter2"), transforms=(record,))
    bundle = qflo.write_bundle(qflo.make_job(problem, plan, seed=1), tmp_path, workers=1)
    assert name in having("failed", checks_of(bundle))
