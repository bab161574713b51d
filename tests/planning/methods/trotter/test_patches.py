"""Trotter error measured on patches, against the error on the whole of a lattice that is larger than they are."""

import pytest

import qflo_compile as qflo
from qflo_compile.planning.methods.trotter import calibrated, patches


@pytest.fixture(autouse=True)
def small_patches(monkeypatch):
    monkeypatch.setattr(patches, "_SIZES", (6, 8, 10))
    monkeypatch.setattr(patches, "_SMALLER_SIZES", (6, 8, 10))
    monkeypatch.setattr(calibrated, "_WHOLE_STEPS", 10**8)
    monkeypatch.setattr(calibrated, "_FEWEST_QUBITS_FOR_PATCHES", 10)


@pytest.mark.parametrize(
    ("hamiltonian", "observable", "time"),
    [
        ("heisenberg:13", "Z6", 0.6),
        ("ising:13", "Z2 Z3 - 0.5 X9", -1),
        ("ising:13", " + ".join(f"0.1 X{site}" for site in range(13)), 1),
        (["ising:13,field=0", ["ising:13,coupling=0", "1 - t"]], "Z6", 1.5),
    ],
)
def test_the_true_error_is_within_the_measured_one(hamiltonian, observable, time):
    problem = qflo.read_problem(hamiltonian, time=time, observable=observable, state="neel")
    plan = qflo.make_plan(problem, method="trotter2", schedule="calibrated", epsilon=0.02, light_cone=False)
    assert plan.basis == "calibrated"
    assert "patches" in [note.code for note in plan.notes]
    assert plan.bias_bound / 20 < abs(qflo.true_error(problem, plan)) <= plan.bias_bound * 1.001


def test_a_long_chain_takes_the_steps_of_a_short_one():
    def steps(sites):
        problem = qflo.read_problem(f"ising:{sites}", time=1, observable=f"Z{sites // 2}")
        return qflo.make_plan(problem, method="trotter2", schedule="calibrated", epsilon=0.02).max_steps

    assert steps(1000) == steps(40) < 20
