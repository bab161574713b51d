"""The check of PTER's remainders accepts the planner's, and rejects damaged ones."""

from dataclasses import replace

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.planning.methods.pter import expansion, trajectories
from qflo_compile.verification.remainder import check_remainder
from tests.reference import ising_chain
from tests.simulation.test_driven_and_wide import driven
from tests.verification.bundles import checks_of, having, small_problem

CUTOFF = 1e-9


def with_piece(steps, **changes):
    first, *others = steps[-1].pieces
    return (*steps[:-1], replace(steps[-1], pieces=(replace(first, **changes), *others)))


@pytest.mark.parametrize(
    "problem", [small_problem(-0.7), driven(0.9)[0], driven(-0.8)[0], ising_chain(70, 0.5, 64)], ids=str
)
def test_true_remainders_pass_and_damaged_ones_fail(problem):
    steps = expansion.expand(problem, 4, CUTOFF)
    assert check_remainder(problem, steps, CUTOFF).status == "passed"
    piece, last = steps[-1].pieces[0], steps[-1]
    signs = np.where(piece.areas == piece.areas.max(), -1, 1)[:, None]
    damaged = {
        "is off by": with_piece(steps, bernstein=piece.bernstein * signs),
        "is off": with_piece(steps, bernstein=piece.bernstein[:, ::-1]),
        "does not cover": with_piece(steps, start=0.01),
        "are not those": (*steps[:-1], replace(last, rotations=replace(last.rotations, angles=-last.rotations.angles))),
        "remainder of step 3": (*steps[:-1], replace(last, pieces=())),
    }
    for cause, wrong in damaged.items():
        check = check_remainder(problem, wrong, CUTOFF)
        assert (check.status, cause in check.detail) == ("failed", True), cause


def test_an_understated_error_is_found():
    steps = expansion.expand(problem := small_problem(), 4, 1e-5)
    assert check_remainder(problem, with_piece(steps, error=steps[-1].pieces[0].error / 10), 1e-5).status == "failed"


def test_a_bundle_drawn_from_a_wrong_remainder_fails(tmp_path, monkeypatch):
    """The programs agree with their trajectories, and the chain is too wide for the check of the bias."""
    problem = qflo.read_problem("ising:12", time=0.6, observable="Z5")
    plan = qflo.make_plan(problem, method="pter", epsilon=0.9, light_cone=False)
    true_steps = trajectories.steps_of(problem, plan.nodes[0])
    wrong = with_piece(true_steps, bernstein=-true_steps[-1].pieces[0].bernstein)
    monkeypatch.setattr(trajectories, "expand", lambda *arguments: wrong)
    bundle = qflo.write_bundle(qflo.make_job(problem, plan, seed=1), tmp_path, workers=1)
    assert having("failed", checks_of(bundle, sample=1)) == {"remainder"}


def test_a_plan_in_which_nothing_evolves_has_no_remainder_to_check(tmp_path):
    problem = small_problem(0.0)
    job = qflo.make_job(problem, qflo.make_plan(problem, method="pter", epsilon=0.5), seed=1)
    checks = checks_of(qflo.write_bundle(job, tmp_path, workers=1))
    assert ("remainder" in checks, having("failed", checks)) == (False, set())
