"""The whole job in one call: plan, compile, run and extend in rounds, and combine."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, overload

from qflo_compile.base.errors import InputError, expect
from qflo_compile.base.progress import Progress
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.jobs.bundle.manifest import read_job, read_manifest
from qflo_compile.jobs.bundle.simulating import SUBMISSIONS, simulate
from qflo_compile.jobs.bundle.writing import recorded_seed, write_bundle
from qflo_compile.jobs.curve import make_compiler
from qflo_compile.jobs.execution.adapters import as_executor
from qflo_compile.jobs.execution.dispatch import Dispatcher, Policy
from qflo_compile.jobs.execution.executor import Executor
from qflo_compile.jobs.execution.folder import sole_runner, working_folder
from qflo_compile.jobs.execution.rounds import Runner, SimulatedRunner, job_of_first_round, run_rounds
from qflo_compile.jobs.execution.spending import Spending
from qflo_compile.jobs.job import checked_seed, make_job
from qflo_compile.jobs.results.combine import Estimate
from qflo_compile.jobs.results.curve import Curve
from qflo_compile.jobs.results.extending import extend
from qflo_compile.jobs.results.outcomes import BitOrder
from qflo_compile.planning.curve import make_plan
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.parts import part_name
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.readers.curves import Observables, Times
from qflo_compile.problem.readers.problem import as_curve

_SET_BY_RUN = ("compiler", "shard")


@overload
def run(problem: Problem, executor: Any = None, *, times: Times, **options: Any) -> Curve: ...
@overload
def run(problem: Problem, executor: Any = None, *, observables: Observables, **options: Any) -> Curve: ...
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
    progress: Progress | None = None,
    **options: Any,
) -> Estimate | Curve:
    """Estimate a problem's observable, in rounds that stop once ``epsilon`` is reached. See docs/how-to/run.md.

    Args:
        problem: From ``read_problem``.
        executor: A Qiskit ``SamplerV2``, a ``cirq.Sampler``, a Braket device, or a function ``(programs, shots)`` that
            gives a result for each ``Program``, or a job. Its device is the default target and coupling. With none,
            the programs are simulated here.
        epsilon: The precision, in the observable's units. Without it, the plan that the other options give runs whole.
        times: Those of a curve, in place of the problem's own time; as for ``read_problem``.
        observables: Those of a curve, in place of the problem's own observable; likewise.
        out: A folder for the programs, the results and the record of jobs. The same call carries on there after a stop.
        seed: For the trajectories and simulated shots. By default the folder's, or else one is drawn.
        rounds: Whether to size the run from its results. If not, the whole plan runs.
        max_price: The most US dollars to spend at the target's rates. Like ``max_circuits`` and ``max_shots``, it
            counts every job that was ever submitted from the folder, failed ones too.
        in_flight: The most jobs in the vendor's queue at once.
        job_programs: The most programs in one job, if fewer than the vendor's limit.
        retries: How often a failed program is submitted again.
        retrieve: From a job's id to the job or its results, or to None if it failed. Only a function needs one.
        resubmit: Give up on an earlier run's jobs that cannot be collected, and pay for their programs again.
        bit_order: Where c[0] stands in the plain bit strings that a function gives.
        progress: Called with the programs that have run and the programs written so far.
        options: Those of ``make_compiler``, ``make_plan`` and ``write_bundle``, and with no executor of ``simulate``,
            such as ``noise``.

    Returns:
        The estimate, or a curve if the problem has several times or observables. If a budget stopped the run short of
        ``epsilon``, the interval is wider and a note says so.

    Raises:
        InputError: For bad options, programs that the device cannot run, or a budget too small for a first round.
        ExecutionError: If a job keeps failing or cannot be reached.

    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("heisenberg:2", time=0.2, observable="Z0", state="01")
    >>> estimate = qflo.run(problem, epsilon=0.1, seed=1)
    >>> estimate.low < qflo.exact_value(problem) < estimate.high
    True
    """
    if not isinstance(problem, CurveProblem):
        expect(problem, Problem)
    if times is not None or observables is not None:
        problem = as_curve(problem, times, observables)
    compiling, planning, writing, simulating = _split(options, make_compiler, make_plan, write_bundle, simulate)
    if seed is None and out is not None:
        seed = recorded_seed(Path(out), force=writing.get("force", False))
    seed = checked_seed(seed)
    budget = Spending.at_most(planning.get("max_circuits"), planning.get("max_shots"), max_price)
    policy = Policy(budget, in_flight, job_programs, retries, resubmit, bit_order)
    compiler: Compiler
    if executor is None:
        vendor, compiler = None, make_compiler(problem, **compiling)
    else:
        if given := [name for name, value in simulating.items() if name not in writing and value is not None]:
            raise InputError(f"{given[0]} is for qflo's own simulator; leave it out, or give no executor")
        vendor = as_executor(executor, retrieve=retrieve, twirl_readout=bool(planning.get("twins")))
        compiler = _compiler_for(vendor, problem, compiling, out)
    if max_price is not None and compiler.target.prices is None:
        raise InputError(f"max_price needs rates, and {compiler.target.name} has none; give prices, or limit max_shots")
    planning |= {"epsilon": epsilon, "compiler": compiler}
    job: Any  # A Job for a Problem and a CurveJob for a curve, which a type checker cannot pair up.
    if rounds and epsilon is not None and planning.get("circuits") is None:
        job = job_of_first_round(problem, planning, seed, budget)
    else:
        plan: Any = make_plan(problem, **planning)
        job = make_job(problem, plan, compiler, seed=seed)

    extending = {name: writing[name] for name in writing.keys() & _keywords(extend)}
    with working_folder(out) as folder:
        bundle = write_bundle(job, folder, **{"archive": out is None} | writing)
        with sole_runner(folder):
            if vendor is None:
                runner: Runner = SimulatedRunner({"seed": seed, "progress": progress, **simulating})
            else:
                runner = Dispatcher(vendor, bundle, policy, progress)
            return run_rounds(bundle, runner, budget, extending)


def _keywords(function: Callable[..., Any]) -> set[str]:
    return {name for name, each in inspect.signature(function).parameters.items() if each.kind == each.KEYWORD_ONLY}


def _split(options: dict[str, Any], *functions: Callable[..., Any]) -> list[dict[str, Any]]:
    """Return each function the options that it takes."""
    keywords = list(map(_keywords, functions))
    if unknown := options.keys() - set().union(*keywords).difference(_SET_BY_RUN):
        takers = ", ".join(function.__name__ for function in functions)
        raise InputError(f"run has no option {min(unknown)!r}; it takes its own, and those of {takers}")
    return [{name: options[name] for name in names & options.keys()} for names in keywords]


def _compiler_for(
    executor: Executor, problem: Problem | CurveProblem, given: dict[str, Any], out: str | os.PathLike[str] | None
) -> Compiler:
    """Make the compiler for an executor's device, as it was when the folder's jobs were first submitted.

    A device's error rates change daily, and the best qubits with them. That must not make the same call another job.
    """
    options = executor.compiler_options(given)
    compiler: Compiler = make_compiler(problem, **options)
    is_live = executor.device is not None and options["coupling"] is executor.device
    if out is not None and is_live and given.get("layout") is None:
        first = Path(out) / part_name(0) if isinstance(problem, CurveProblem) else Path(out)
        with suppress(InputError):  # Writing the bundle says what is wrong with the folder.
            earlier = read_job(first, read_manifest(first)).compiler
            is_alike = len(earlier.placement.physical) == problem.qubits and earlier.target.name == compiler.target.name
            rates = (given.get("prices") or {}).items()
            is_alike &= all(getattr(earlier.target.prices, name, None) == rate for name, rate in rates)
            if is_alike and (first / SUBMISSIONS).exists():
                compiler = replace(compiler, target=earlier.target, placement=earlier.placement)
    executor.check_placement(compiler)
    return compiler
