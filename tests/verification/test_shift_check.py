"""The check of the shift passes what is right, at any width, and catches each way of being wrong."""

from dataclasses import replace

import cirq
import pytest

import qflo_compile as qflo
from estimators.shift import Shift, ShiftPart
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.transforms.shift import apply_shift
from qflo_compile.verification.shift import check_shift
from tests.problem.transforms.cases import CASES, distance, molecule, with_noise
from tests.verification.bundles import checks_of, having


def planned(problem):
    return qflo.make_plan(problem, epsilon=0.1, angles="equal", light_cone=False, orbital_rotation=False)


def checked(problem, plan, shift=None):
    plan = replace(plan, shift=shift or plan.shift)
    return check_shift(problem, apply_shift(problem, plan.shift).hamiltonian, plan)


def wide():
    """Sixty pairs of modes, each with one particle spread over both."""
    line = cirq.LineQubit.range(120)
    pairs = cirq.Circuit([cirq.X(a), cirq.ISWAP(a, b) ** 0.4] for a, b in zip(line[::2], line[1::2], strict=True))
    return qflo.read_problem("hubbard:6x10", time=0.01, observable="Z70", state=pairs)


def undone():
    """|1100⟩, reached from eigenstates of X and Y."""
    a, b, c, d = cirq.LineQubit.range(4)
    problem = molecule("h2", cirq.Circuit(cirq.H(a), cirq.S(b), cirq.H(b), cirq.H(c), cirq.S(d), cirq.H(d)))
    return replace(problem, state=InitialState("-r+l", problem.state.preparation))


@pytest.mark.parametrize("make", [*CASES.values(), wide, undone, lambda: with_noise(molecule("h4"), 1e-8)])
def test_right_shifts_pass(make):
    problem = make()
    plan = planned(problem)
    assert plan.shift.parts
    assert checked(problem, plan).status == "passed"


def with_first_part(shift, **changes):
    return replace(shift, parts=(replace(shift.parts[0], **changes), *shift.parts[1:]))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda part: {"value": part.value + 2}, "S is not s"),
        (lambda part: {"conserved": (*part.conserved, ("Z1", 1), ("Z3", 1), ("Z0", -1), ("Z2", -1))}, "not commute"),
        (lambda part: {"factor": (*part.factor, ("X0", 0.1))}, "each O commuting"),
    ],
    ids=["wrong sector", "not conserved", "factor leaves the sector"],
)
def test_a_wrong_shift_changes_the_evolution_and_is_caught(damage, cause):
    problem = CASES["lih"]()
    plan = planned(problem)
    wrong = with_first_part(plan.shift, **damage(plan.shift.parts[0]))
    assert distance(problem, apply_shift(problem, wrong)) > 1e-5
    check = checked(problem, plan, wrong)
    assert check.status == "failed"
    assert cause in check.detail


def test_a_wrong_sector_is_caught_past_what_can_be_simulated():
    problem = wide()
    plan = planned(problem)
    assert checked(problem, plan, with_first_part(plan.shift, value=2)).status == "failed"


def test_a_drawn_hamiltonian_that_is_not_the_recorded_shift_is_caught():
    problem = molecule("h4")
    plan = planned(problem)
    drawn = apply_shift(problem, plan.shift).hamiltonian
    coefficients = drawn.coefficients.copy()
    coefficients[-1] *= -1
    assert check_shift(problem, replace(drawn, coefficients=coefficients), plan).status == "failed"


def test_a_remainder_that_the_plan_does_not_pay_for_is_caught():
    problem = with_noise(molecule("h4"), 1e-8)
    plan = planned(problem)
    assert checked(problem, plan, replace(plan.shift, remainder=0.0)).status == "failed"


def test_a_sum_whose_values_are_not_whole_is_refused():
    problem = molecule("h2")
    halves = Shift("", (ShiftPart((("Z0", 0.5), ("Z2", 0.5)), 0, (("", 1.0),)),))
    assert "whole coefficients" in checked(problem, planned(problem), halves).detail


def test_a_bundle_is_drawn_from_its_stored_shift_and_fails_if_that_is_wrong(tmp_path):
    problem = molecule("h2")
    plan = qflo.make_plan(problem, circuits=2, shots=10, max_steps=40)
    wrong = replace(plan, shift=with_first_part(plan.shift, value=2))
    for name, each in (("right", plan), ("wrong", wrong)):
        job = qflo.make_job(problem, each, seed=1)
        bundle = qflo.open_bundle(qflo.write_bundle(job, tmp_path / name, workers=1).path)
        assert bundle.job.problem.hamiltonian == problem.hamiltonian
        assert bundle.job.drawn.hamiltonian == job.drawn.hamiltonian != problem.hamiltonian
        checks = checks_of(bundle)
        assert checks["shift"].status == ("passed" if each is plan else "failed")
        assert bool(having("failed", checks)) == (each is wrong)
