"""Several observables from one job's shots: each is another decoding of the same classical bits."""

from __future__ import annotations

from dataclasses import replace

from estimators.shift import Shift
from qflo_compile.jobs.job import Job


def per_observable(job: Job) -> tuple[Job, ...]:
    """Return the job once for each of its observables, with the same programs and that observable's decoding.

    Where there are several, each has the drawn problem as its own, so that no transform is applied again.
    """
    if not job.problem.observables:
        return (job,)
    problems = replace(job.drawn, grouping=job.settings).per_observable
    plan = replace(job.plan, transforms=(), shift=Shift(job.plan.shift.note))
    return tuple(replace(job, problem=problem, plan=plan, settings=problem.settings) for problem in problems)
