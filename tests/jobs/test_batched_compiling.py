"""Programs that are compiled in batches are those that are compiled one at a time."""

import pytest

import qflo_compile as qflo
from qflo_compile.problem.rotations import Rotations


@pytest.mark.parametrize("options", [{"steps": [30, 2]}, {"steps": [6], "twins": True}])
def test_batches_give_the_same_programs_in_the_same_order(options):
    problem = qflo.read_problem("heisenberg:4", time=0.5, observable="Z0 + X1", state="0101")
    job = qflo.make_job(problem, qflo.make_plan(problem, circuits=70, shots=10, **options), seed=1)
    slots = [job.slot(number) for number in range(job.circuits)]
    assert list(job.programs_in(slots)) == [job.program_in(slot) for slot in slots]


def test_a_long_trajectory_is_compiled_before_the_next_is_drawn():
    problem = qflo.read_problem("heisenberg:4", time=0.5, observable="Z0", state="0101")
    trajectories = iter([(Rotations.from_pairs([("XXII", 1e-6)] * 50_000), None)] * 3)
    next(qflo.make_compiler(problem).compile_each(trajectories))
    assert len(list(trajectories)) == 2
