"""Several observables from one job's shots: each is another decoding of the same classical bits."""

from __future__ import annotations

from dataclasses import replace

from qflo_compile.jobs.job import Job


def per_observable(job: Job) -> tuple[Job, ...]:
    """Return the job once for each of its observables, with the same programs and that observable's decoding."""
    if not job.problem.observables:
        return (job,)
    problems = replace(job.problem, grouping=job.settings).per_observable
    return tuple(replace(job, problem=problem, settings=problem.settings) for problem in problems)
