"""The whole job in one call: plan, compile, run and extend in rounds, and combine."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, overload

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError, expect
from qflo_compile.base.progress import Progress, progress_of
from qflo_compile.compiler.configure import COMPILER_OPTIONS
from qflo_compile.jobs.bundle.folder import AnyBundle
from qflo_compile.jobs.bundle.manifest import MANIFEST
from qflo_compile.jobs.bundle.space import DEFAULT_MAX_SIZE, expected_size, format_size, parse_size
from qflo_compile.jobs.bundle.writing import WRITING_OPTIONS, recorded_seed, write_bundle
from qflo_compile.jobs.execution.folder import has_submissions, sole_runner, working_folder
from qflo_compile.jobs.execution.resuming import resumed_bundle
from qflo_compile.jobs.execution.rounds import first_job, run_rounds
from qflo_compile.jobs.execution.runners import make_runner
from qflo_compile.jobs.job import checked_seed
from qflo_compile.jobs.results.curve import Curve
from qflo_compile.jobs.results.estimate import Estimate
from qflo_compile.jobs.results.outcomes import BitOrder
from qflo_compile.planning.plans import make_plan
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.readers.curves import Observables, Times
from qflo_compile.problem.readers.problem import as_curve

_log = logging.getLogger(__name__)

# The options of simulate. Any that are neither these nor the compiler's or the bundle's are make_plan's.
_SIMULATING = ("noise", "readout_error", "simulator")

_LARGE_BYTES = 200_000_000
_LARGE = NoteKind("large-run", "warning", "Compiling {programs:,} programs, about {size}, into {folder}.")


@overload
def run(problem: Problem, executor: Any = None, *, times: Times, **options: Any) -> Curve: ...
@overload
def run(problem: Problem, executor: Any = None, *, observables: Observables, **options: Any) -> Curve: ...
@overload
def run(problem: Problem, executor: Any = None, *, amplitude: Literal[True], **options: Any) -> Curve: ...
@overload
def run(problem: Problem, executor: Any = None, *, correlator: object, **options: Any) -> Curve: ...
@overload
def run(
    problem: Problem,
    executor: Any = None,
    *,
    epsilon: float | None = None,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    rounds: bool = True,
    max_price: float | None = None,
    in_flight: int = 4,
    job_programs: int | None = None,
    retries: int = 2,
    retrieve: Callable[[str], Any] | None = None,
    resubmit: bool = False,
    bit_order: BitOrder | None = None,
    device_name: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Estimate: ...
@overload
def run(problem: CurveProblem, executor: Any = None, **options: Any) -> Curve: ...
def run(
    problem: Problem | CurveProblem,
    executor: Any = None,
    *,
    epsilon: float | None = None,
    times: Times | None = None,
    observables: Observables | None = None,
    amplitude: bool = False,
    correlator: object = None,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    rounds: bool = True,
    max_price: float | None = None,
    in_flight: int = 4,
    job_programs: int | None = None,
    retries: int = 2,
    retrieve: Callable[[str], Any] | None = None,
    resubmit: bool = False,
    bit_order: BitOrder | None = None,
    device_name: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Estimate | Curve:
    """Estimate a problem's observable, in rounds that stop once ``epsilon`` is reached. See docs/how-to/run.md.

    Args:
        problem: From ``read_problem``.
        executor: A Qiskit ``SamplerV2``, a ``cirq.Sampler``, a Braket device, or a function ``(programs, shots)`` that
            returns a job, or a result for each ``Program``. Its device is the default target and coupling. With none,
            the programs are simulated here.
        epsilon: The precision, in the observable's units. Without it, the plan that the other options give runs whole.
        times: The times of a curve, in place of the problem's own time, as for ``read_problem``.
        observables: The observables of a curve, in place of the problem's own, as for ``read_problem``.
        amplitude: Estimate ⟨ψ|exp(−iHT)|ψ⟩ in place of the problem's observable, as for ``read_problem``.
        correlator: An operator B, to estimate ⟨ψ|A(T)·B|ψ⟩ for the problem's observable A, as for ``read_problem``.
        out: A folder for the programs, the results and the record of jobs. The same call carries on there after a
            stop, or with a larger budget.
        seed: For the trajectories and simulated shots. By default the folder's seed is used, or else one is drawn.
        rounds: Whether to size the run from its results. If not, the whole plan runs.
        max_price: The most US dollars to spend at the target's rates. Like ``max_circuits`` and ``max_shots``, it
            counts every job that a vendor ever accepted from the folder, including those that failed.
        in_flight: The most jobs in the vendor's queue at once.
        job_programs: The most programs in one job, if fewer than the vendor's limit.
        retries: How often a failed program is submitted again.
        retrieve: A function from a job's id to the job, to its results, or to None if it failed. It is needed only
            if the executor is a function.
        resubmit: Pay again for the programs of earlier jobs that were cancelled, or cannot be collected or read.
        bit_order: Where c[0] stands in the plain bit strings that a function returns. If it differs from an earlier
            run's, the stored results are read again.
        device_name: The name under which the folder records the executor. A folder refuses any other name, so give
            one to tell a function that calls a simulator from one that calls a device.
        progress: Called with the programs that have run and the programs written so far.
        options: Those of ``make_compiler``, ``make_plan`` and ``write_bundle``. With no executor, also those of
            ``simulate``, such as ``noise``.

    Returns:
        The estimate, or a curve if the problem has several times or observables. If a budget stopped the run short of
        ``epsilon``, the interval is wider and a note says so.

    Raises:
        InputError: For bad options, programs that the device cannot run, or a budget too small for a first round.
        ExecutionError: If a job keeps failing, was cancelled or cannot be reached.

    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("heisenberg:2", time=0.2, observable="Z0", state="01")
    >>> estimate = qflo.run(problem, epsilon=0.1, seed=1)
    >>> estimate.low < qflo.exact_value(problem) < estimate.high
    True
    """
    if not isinstance(problem, CurveProblem):
        expect(problem, Problem)
    if times is not None or observables is not None or amplitude or correlator is not None:
        problem = as_curve(problem, times, observables, amplitude=amplitude, correlator=correlator)
    compiling, writing, simulating = (
        _take(options, names) for names in (COMPILER_OPTIONS, WRITING_OPTIONS, _SIMULATING)
    )
    planning: dict[str, Any] = {**_planning_options(options), "epsilon": epsilon}
    force = writing.get("force", False)
    seed = checked_seed(recorded_seed(Path(out), force=force) if seed is None and out is not None else seed)
    runner = make_runner(
        executor,
        max_circuits=planning.get("max_circuits"),
        max_shots=planning.get("max_shots"),
        max_price=max_price,
        in_flight=in_flight,
        job_programs=job_programs,
        retries=retries,
        retrieve=retrieve,
        resubmit=resubmit,
        bit_order=bit_order,
        device_name=device_name,
        twirl_readout=bool(planning.get("twins")),
        progress=progress,
        seed=seed,
        **simulating,
        **_only(writing, "force", "workers", "scheduler"),
    )
    planning["compiler"] = runner.compiler(problem, **compiling)
    job = first_job(problem, planning, seed, rounds=rounds)
    runner.check(job)

    writing.setdefault("archive", out is None)
    with working_folder(out) as folder:
        bundle = None
        if not force or has_submissions(folder):
            # A backend, unlike a shape or a file, reports new error rates every day.
            coupling = compiling.get("coupling")
            is_live = runner.device is not None if coupling is None else not isinstance(coupling, str)
            bundle = resumed_bundle(folder, job, planning | compiling, writing, is_live=is_live)
        bundle = bundle or _write(job, folder, writing)
        with sole_runner(folder):
            extending = _only(writing, "max_size", "workers", "scheduler")
            return run_rounds(bundle, runner, extending, is_kept=out is not None)


def _only(options: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def _take(options: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """Remove these options from the others, and return them."""
    return {name: options.pop(name) for name in names if name in options}


def _planning_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options that are left for ``make_plan``, and refuse any that it does not have."""
    if unknown := options.keys() - ((make_plan.__kwdefaults__ or {}).keys() - {"compiler"}):
        raise InputError(
            f"run has no option {min(unknown)!r}; it takes its own, and those of make_compiler, make_plan, "
            "write_bundle and simulate. The options of read_problem go to that function"
        )
    return options


def _write(job: Any, folder: Path, writing: dict[str, Any]) -> AnyBundle:
    """Compile a job into the folder, and say beforehand how large it is."""
    size = sum(expected_size(part, archive=writing["archive"]) for part in job.parts)
    is_new = not any(folder.glob(MANIFEST)) and not any(folder.glob(f"*/{MANIFEST}"))
    if is_new and _LARGE_BYTES <= size <= parse_size(writing.get("max_size", DEFAULT_MAX_SIZE)):
        _log.warning("%s", _LARGE(programs=job.circuits, size=format_size(size), folder=str(folder)))
    show = progress_of(f"Compiling about {format_size(size)} of programs")
    bundle: AnyBundle = write_bundle(job, folder, **writing, progress=show)
    return bundle
