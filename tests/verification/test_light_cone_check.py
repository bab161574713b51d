"""The check of a light cone accepts the planner's cones, and rejects damaged ones."""

from dataclasses import replace

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.profiles import Profile
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.transforms import chain
from qflo_compile.problem.transforms.light_cone import LightCone
from qflo_compile.verification.checks import Mismatch
from qflo_compile.verification.light_cone import check_light_cone
from tests.reference import ising_chain, random_pairs


def stage_of(problem, record=None):
    record = record or LightCone().choose(problem, tolerance=0.002)
    return chain.Stage(record, problem, LightCone().apply(problem, record))


def prepared(time):
    pairs = [
        ("I" * k + p + "I" * (68 - k), c)
        for k in range(55, 69)
        for p, c in random_pairs(np.random.default_rng(k), 2, 1)
    ]
    problem = ising_chain(70, time, 63, Profile.from_table([-1, 0.2, 0.2, 1], [1, -1, 0.5, 1.5]))
    return replace(problem, state=InitialState("01+r-" * 14, Rotations.from_pairs(pairs)))


@pytest.mark.parametrize(
    "problem",
    [prepared(0.8), prepared(-0.6), qflo.read_problem("ising:8x8", time=0.3, observable="Z27 - 0.5 X3 Y4")],
    ids=["driven", "backwards", "grid"],
)
def test_the_planners_bound_holds_and_is_not_loose(problem):
    stage = stage_of(problem)
    assert "qubits kept" in check_light_cone(stage)
    halved = replace(stage.record, data={**stage.record.data, "bias": stage.error / 2})
    with pytest.raises(Mismatch, match="can add"):
        check_light_cone(replace(stage, record=halved))


def test_terms_that_end_too_early_are_found():
    problem = ising_chain(40, 1.0, 20)
    record = stage_of(problem).record
    early = replace(record, data={**record.data, "ends": [0.9 * end for end in record.data["ends"]]})
    with pytest.raises(Mismatch, match="can add"):
        check_light_cone(stage_of(problem, early))


@pytest.mark.parametrize("part", ["coefficients", "observables", "initial state", "prepare"])
def test_a_cone_that_is_another_problem_is_found(part):
    stage = stage_of(prepared(0.5))
    cone, drive, state = stage.after, stage.after.hamiltonian, stage.after.state
    changes = {
        "coefficients": {"hamiltonian": DrivenSum.ending(drive.uncut, cone.time, 0.99 * drive.ends)},
        "observables": {"observable": -1 * cone.observable},
        "initial state": {"state": replace(state, product=state.product[1:] + "l")},
        "prepare": {"state": InitialState.from_product(state.product)},
    }
    with pytest.raises(Mismatch, match=part):
        check_light_cone(replace(stage, after=replace(cone, **changes[part])))
