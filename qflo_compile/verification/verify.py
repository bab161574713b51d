"""Verify a bundle: every file against the index, a sample against its trajectories, and the plan's numbers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from numbers import Integral
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.folder import AnyBundle, Bundle, expect_bundle
from qflo_compile.jobs.bundle.index import Entry
from qflo_compile.jobs.bundle.runner import Progress, run_tasks
from qflo_compile.jobs.decoding import per_observable
from qflo_compile.jobs.job import Job
from qflo_compile.planning.methods.sqdrift import is_sampling
from qflo_compile.problem.parts import in_part, part_name, shares_of
from qflo_compile.verification import grammar
from qflo_compile.verification.ancilla import check_quantity
from qflo_compile.verification.checks import Check, Claim, Tally, Verification, over_parts
from qflo_compile.verification.coverage import Coverage, Reach
from qflo_compile.verification.files import check_block, check_strays
from qflo_compile.verification.plan import check_bias, check_decoding, check_weights
from qflo_compile.verification.programs import Sampled, check_program, is_reproducible
from qflo_compile.verification.remainder import check_remainder
from qflo_compile.verification.sample import Sample
from qflo_compile.verification.samples import check_samples
from qflo_compile.verification.trajectories import check_draws
from qflo_compile.verification.transforms import check_transforms

_Task = list[Entry] | Sampled


def verify(
    bundle: AnyBundle,
    *,
    every_program: bool = False,
    sample: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Verification:
    """Check a bundle's written programs. A fault in them is a failed check, not an exception.

    Every file is hashed, read and recounted. A sample from every node is compared with its trajectories: by algebra
    at any width, and by simulating what Cirq reads up to 20 qubits. docs/theory/verification.md describes each check.

    Args:
        bundle: What to check. Every part of a curve is checked, and a check passes if it fails in none.
        every_program: Compare all programs with their trajectories, however long that takes.
        sample: Compare this many from each node, however long that takes. By default up to 5, within bounded work.
        workers: Local processes; all cores by default.
        scheduler: A Dask scheduler's address or a ``dask.distributed.Client``, to check there.
        progress: Called with the work done and the work in all, counting each file and each comparison as one.

    Returns:
        The checks. Its ``passed`` is true only if none failed and a program of every node was compared.

    Raises:
        InputError: If the index is damaged.

    >>> import tempfile
    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("heisenberg:4", time=0.1, observable="Z0", state="0101")
    >>> job = qflo.make_job(problem, qflo.make_plan(problem, steps=[40, 20], circuits=3, shots=10), seed=7)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     verification = qflo.verify(qflo.write_bundle(job, folder))
    >>> verification.passed, {check.status for check in verification.checks}
    (True, {'passed'})
    """
    expect_bundle(bundle)
    if sample is not None and not (isinstance(sample, Integral) and sample >= 1):
        raise InputError(f"sample must be a whole number of programs per node, at least 1, got {sample!r}")
    if sample is not None and every_program:
        raise InputError("ask for a sample or for every program, not both")
    problem, found = bundle.job.problem, []
    for part, share in enumerate(shares_of(progress, [each.job.circuits for each in bundle.parts])):
        size = bundle.parts[part].job.circuits if every_program else sample
        with in_part(problem, part):
            found.append(_verify_part(bundle.parts[part], size, workers, scheduler, share))
    if isinstance(bundle, Bundle):
        return found[0]
    deepest_first = sorted(range(len(found)), key=lambda part: -bundle.parts[part].job.plan.max_steps)
    doubts = problem.gathered({part: [each.doubt] for part, each in enumerate(found) if each.doubt})
    named = {f"{bundle.problem.label(part)} ({part_name(part)})": found[part] for part in deepest_first}
    merged, quantity = over_parts(named, "; ".join(doubts) or None), bundle.problem.quantity
    return replace(merged, checks=(*merged.checks, check_quantity(bundle.problem, quantity))) if quantity else merged


def _verify_part(
    bundle: Bundle, sample: int | None, workers: int | None, scheduler: Any, progress: Progress | None
) -> Verification:
    job, programs = bundle.job, bundle.job.circuits
    chosen = Sample(job, sample)
    tallies: defaultdict[str, Tally] = defaultdict(Tally)
    coverage, done = Coverage(), 0
    with closing(run_tasks(_run, bundle, _tasks(bundle, chosen), workers=workers, scheduler=scheduler)) as results:
        for work, found, reach in results:
            if reach is not None:
                coverage.add(reach)
            for name, tally in found.items():
                tallies[name].add(tally)
            done += work
            if progress:
                progress(done, programs + len(chosen))
    tallies["index"].add(check_strays(bundle))
    return Verification(
        (
            *(tallies[name].as_check(name, claim, programs) for name, claim in _claims(bundle).items()),
            _check_decodings(job),
            *(check_samples(job) if is_sampling(job.plan) else _check_estimate(job, bounded=sample is None)),
        ),
        programs,
        coverage.compared,
        coverage.doubt,
    )


def _check_decodings(job: Job) -> Check:
    """Check the stored tables, and then those that each of several observables takes from them."""
    check = check_decoding(job.settings, job.drawn.observable)
    if check.status == "failed" or not job.problem.observables:
        return check
    checks = (check_decoding(each.settings, each.problem.observable) for each in per_observable(job))
    return next((each for each in checks if each.status == "failed"), check)


def _check_estimate(job: Job, *, bounded: bool) -> Iterator[Check]:
    """Check that the trajectories, weighted as the plan says, estimate the problem's observable."""
    yield check_draws(job)
    yield from check_transforms(job.problem, job.plan)
    if job.method.name == "pter":
        from qflo_compile.planning.methods.pter.trajectories import steps_of

        node = job.plan.weighted_nodes[0]
        yield check_remainder(job.drawn, steps_of(job.drawn, node), node.recipe["cutoff"], bounded=bounded)
    yield check_weights(job.drawn, job.plan)
    yield check_bias(job.problem, job.plan)


def _tasks(bundle: Bundle, sample: Sample) -> Iterator[_Task]:
    for entries in bundle.entry_blocks():
        yield entries
        yield from sample.among(entries)


def _run(bundle: Bundle, task: _Task) -> tuple[int, dict[str, Tally], Reach | None]:
    if isinstance(task, Sampled):
        return 1, *check_program(bundle, task)
    return len(task), check_block(bundle, task), None


def _claims(bundle: Bundle) -> dict[str, Claim]:
    """Return what it means for a program to pass each check."""
    compiler, reproducible = bundle.job.compiler, is_reproducible(bundle)
    target, whole = compiler.target, compiler.full_unitary
    rotations = "whole unitary" if whole else "rotations, apart from those that cannot affect the result,"
    last_gates = "" if whole else ", apart from final gates that do not affect the measurement"
    final_state = " and its whole final state" if whole and reproducible else ""
    likeness = ", and has the two-qubit gates of the program that it stands for" if reproducible else ""
    claims = {
        "index": Claim(
            "files match their hashes and counts",
            "the file is present, with the hash and the counts that the index gives; there are no other files",
        ),
        "gates": Claim(
            f"use only the gates of {target.name}",
            f"only the gates of {target.name} ({', '.join(target.gate_names)}), with legal angles and edges",
        ),
        "grammar": Claim("were read by an independent parser", grammar.claim(compiler.format)),
        "synthesis": Claim(
            "circuits equal their Pauli rotations",
            f"a Clifford tableau shows that the synthesised circuit has the trajectory's {rotations} and measures the "
            "setting's Pauli strings",
        ),
        "lowering": Claim(
            "texts equal their circuits", f"block by block, the text is the synthesised circuit{last_gates}"
        ),
        "simulation": Claim(
            "give the right distribution",
            f"as Cirq reads it, the text gives the trajectory's joint distribution of the bits{final_state}",
        ),
    }
    if bundle.job.plan.twins:
        claims["twins"] = Claim(
            "give their known outcome", f"the text gives its known outcome with certainty{likeness}"
        )
    return claims
