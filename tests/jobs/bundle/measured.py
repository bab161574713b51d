"""Small bundles with known answers, for the tests of results."""

import numpy as np

import qflo_compile as qflo
from tests.reference import rotations_matrix, state_vector, sum_matrix


def small_bundle(folder, *, observable="Z0 + 0.5 Z2", steps=(8, 4), circuits=3, shots=100, seed=7, **options):
    """A disordered chain with no mirror symmetry, whose two classical bits mostly differ."""
    problem = qflo.read_problem("heisenberg:3", time=0.1, observable=observable, state="011")
    compiler = qflo.make_compiler(problem, **options)
    plan = qflo.make_plan(problem, steps=list(steps), circuits=circuits, shots=shots)
    return qflo.write_bundle(qflo.make_job(problem, plan, compiler, seed=seed), folder, workers=1)


def mean_of_trajectories(job, observable):
    """What a job with one setting gives after infinitely many shots, from dense matrices."""
    total = 0.0
    for slot in map(job.slot, range(job.plan.circuits)):
        final = rotations_matrix(job.rotations(slot)) @ state_vector(job.problem.state)
        node = job.plan.nodes[slot.node]
        total += node.weight * np.vdot(final, sum_matrix(observable) @ final).real / node.circuits
    return total
