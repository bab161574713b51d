"""Small jobs, and ways to look at the folders that they are written to."""

from dataclasses import replace

import qflo_compile as qflo
from tests.reference import heisenberg_reference


def small_job(*, time=0.1, steps=(8, 4), circuits=5, shots=10, seed=3, **options):
    """A job of several blocks, of two programs each."""
    problem = heisenberg_reference(time)
    plan = qflo.make_plan(problem, steps=list(steps), circuits=circuits, shots=shots)
    job = qflo.make_job(problem, plan, qflo.make_compiler(problem, **options), seed=seed)
    return replace(job, block_sizes=(2,) * len(steps))


def contents(folder):
    """Every file's bytes, and None for every folder."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None for path in folder.rglob("*")
    }
