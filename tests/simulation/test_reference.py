"""Reference values beyond the state vector, against free fermions, exact evolution and published values."""

import sys
from itertools import islice

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.profiles import Profile
from qflo_compile.simulation import reference
from qflo_compile.simulation.propagation import propagated_values
from qflo_compile.simulation.reference import reference_value
from tests.reference import dense_value, free_fermion_value, heisenberg_reference, ising_chain
from tests.simulation.test_driven_and_wide import driven, ode_value

# ⟨X⟩ on the infinite square lattice, to about 0.001: Czarnik, Dziarmaga and Corboz, arXiv:1811.05497.
IPEPS = {0.2: 0.72103, 0.5: 0.10480}
SQUARE = {"observable": "X55", "state": "plus"}


@pytest.fixture
def small_patches(monkeypatch):
    monkeypatch.setattr(reference, "_PATCH_WORK", 1e8)


def test_a_small_problem_is_exact():
    found = reference_value(heisenberg_reference())
    assert (found.value, found.method) == (pytest.approx(dense_value(heisenberg_reference())), "state vector")


def test_a_curve_on_a_square_lattice_has_the_published_values():
    found = reference_value(qflo.read_problem("ising:10x10,field=0.304438", times=[0.5, 0.2], **SQUARE))
    assert found.value[:, 0] == pytest.approx([IPEPS[0.5], IPEPS[0.2]], abs=1e-3)
    assert found.error.max() < 1e-3


def test_the_estimated_error_of_patches_covers_the_true_one():
    times = [2.0, -1.0, 1.6]
    found = reference_value(CurveProblem.of({"X": ising_chain(100, 1, 50)}, times))
    assert found.method == "growing patches"
    errors = np.abs(found.value[:, 0] - [free_fermion_value(100, time, 50) for time in times])
    assert (errors <= found.error[:, 0]).all()
    assert found.error.max() < 1e-3


@pytest.mark.parametrize("time", [1.1, -0.9])
def test_pauli_propagation_converges_to_an_ode_solvers_value(time):
    pytest.importorskip("monoprop")
    [value] = islice(propagated_values(driven(time)[0], 1e9), 4, 5)
    assert value == pytest.approx(ode_value(time), abs=3e-5)


def test_pauli_propagation_takes_over_where_patches_are_too_small(small_patches):
    pytest.importorskip("monoprop")
    found = reference_value(ising_chain(70, 4.0, 35, Profile.from_table([0, 4], [1.5, 0.5])), tolerance=0.003)
    assert found.method == "Pauli propagation"
    assert abs(found.value - free_fermion_value(70, 4.0, 35, lambda t: 1.5 - t / 4)) <= found.error <= 0.003


def test_a_missing_library_is_named(small_patches, monkeypatch):
    monkeypatch.setitem(sys.modules, "monoprop", None)
    with pytest.raises(qflo.InputError, match=r"pip install 'qflo-compile\[reference\]'"):
        reference_value(ising_chain(70, 6.0, 35))
