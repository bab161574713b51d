"""The orbital rotation inside whole jobs: the written programs give the right answer."""

import numpy as np
import pytest
from scipy.linalg import expm

import qflo_compile as qflo
from tests.problem.transforms.molecules import in_blocks
from tests.reference import product_vector, sum_matrix

MOLECULE = in_blocks(3, 2)[0]
STATE, TIME = "110100", -2.0


def _is_rotated(plan):
    return [[record.name for record in part.transforms] for part in plan.parts] == [["orbital_rotation"]] * len(
        plan.parts
    )


@pytest.mark.parametrize(
    ("question", "left", "right"),
    [
        ({"observable": "Z1"}, "Z1", None),
        ({"amplitude": True}, None, None),
        ({"observable": "X0", "correlator": "Y0"}, "X0", "Y0"),
    ],
)
def test_the_written_programs_of_a_reopened_bundle_give_the_exact_value(question, left, right, tmp_path):
    problem = qflo.read_problem(MOLECULE, times=[TIME], state=STATE, **question)
    start, evolution = product_vector(STATE), expm(-1j * TIME * sum_matrix(qflo.read_hamiltonian(MOLECULE)))
    a, b = (sum_matrix(qflo.read_hamiltonian(each).widened(6)) if each else np.eye(64) for each in (left, right))
    exact = np.vdot(evolution @ start if left else start, a @ evolution @ b @ start)
    plan = qflo.make_plan(problem, method="qdrift", max_steps=600, circuits=20, shots=100)
    assert _is_rotated(plan)
    qflo.write_bundle(qflo.make_job(problem, plan, seed=1), tmp_path, workers=1)
    bundle = qflo.open_bundle(tmp_path)
    qflo.simulate(bundle, seed=1, workers=1)
    found = [record["value"] for record in qflo.combine(bundle).to_dict()["series"]]
    assert found == pytest.approx([exact.real, exact.imag][: len(found)], abs=0.1)
