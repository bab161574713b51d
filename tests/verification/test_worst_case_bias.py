"""The bias bound of a fixed circuit holds for the worst state and observable, on problems where it is nearly tight."""

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.planning.methods.trotter import certified
from tests.reference import ode_state, pauli_matrix, rotations_matrix

PULSE = [("X", "(t < 0.1)", lambda t: t < 0.1), ("Z", "1.2 (t < 0.1)", lambda t: 1.2 * (t < 0.1))]
RAMP = [("X", "(1 - 4*t)", lambda t: 1 - 4 * t), ("Z", "0.4 sin(40*t)", lambda t: 0.4 * np.sin(40 * t))]
CONSTANT = [("X", "0.3", lambda t: 0.3), ("Z", "0.45", lambda t: 0.45)]


def worst_share_of_bound(terms, time, **options):
    problem = qflo.read_problem(
        " + ".join(f"{text} {letter}0" for letter, text, _ in terms), time=time, observable="Z0"
    )
    plan = qflo.make_plan(problem, light_cone=False, **options)
    job, parts = qflo.make_job(problem, plan, seed=1), [(pauli_matrix(letter), f) for letter, _, f in terms]
    exact = np.column_stack([ode_state(parts, time, column, [0.1]) for column in np.eye(2, dtype=complex)])
    phases = np.angle(np.linalg.eigvals(exact.conj().T @ rotations_matrix(job.rotations(job.slot(0)))))
    assert len(plan.nodes) == 1
    return 2 * np.sin(np.ptp(phases) / 2) / plan.bias_bound


@pytest.mark.parametrize("by_epoch", [0, 100], ids=["as for many terms", "as for few terms"])
@pytest.mark.parametrize("method", ["trotter1", "trotter2"])
def test_trotter_bounds_hold_and_are_within_reach(method, by_epoch, monkeypatch):
    monkeypatch.setattr(certified, "_MOST_TERMS_BY_EPOCH", by_epoch)
    shares = [
        worst_share_of_bound(terms, time, method=method, steps=[steps], circuits=1, shots=10)
        for terms in (PULSE, RAMP, CONSTANT)
        for time in (0.2, -0.15)
        for steps in (2, 40)
    ]
    assert 0.5 < max(shares) <= 1


def test_the_bound_of_pters_plain_steps_holds_and_is_within_reach():
    shares = [worst_share_of_bound(terms, 0.12, method="pter", epsilon=0.5) for terms in (PULSE, RAMP, CONSTANT)]
    assert 0.5 < max(shares) <= 1
