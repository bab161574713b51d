"""Bit strings for sample-based diagonalisation, in one call: draw, compile, run and pool."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from qflo_compile.base.errors import InputError
from qflo_compile.base.progress import progress_of, tracked
from qflo_compile.compiler.configure import COMPILER_OPTIONS
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.jobs.bundle.folder import Bundle, stored_jobs
from qflo_compile.jobs.bundle.writing import WRITING_OPTIONS, recorded_seed, write_bundle
from qflo_compile.jobs.execution.folder import has_submissions, sole_runner, working_folder
from qflo_compile.jobs.execution.resuming import resumed_bundle
from qflo_compile.jobs.execution.runners import make_runner
from qflo_compile.jobs.job import Job, checked_seed, make_job
from qflo_compile.jobs.results.samples import Samples, read_samples
from qflo_compile.planning.methods.sqdrift import sampling_plan
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.readers.curves import Times, read_times
from qflo_compile.problem.readers.problem import read_problem
from qflo_compile.problem.strings import PauliStrings

# The further options, by the function that takes them.
_READING = ("label_order", "key", "mapping", "cutoff", "spin_orbitals", "active_space", "active_orbitals")
_RUNNING = (
    *("max_price", "max_shots", "max_circuits", "in_flight", "job_programs", "retries", "retrieve", "resubmit"),
    *("bit_order", "device_name", "progress", "noise", "readout_error", "simulator", "force", "workers", "scheduler"),
)
# A small Hamiltonian may fit a cap at any depth, so the search for the most steps ends here.
_MOST_STEPS_UNDER_CAP = 256
_TRIAL_CIRCUITS = 20
# A dry run with more circuits than this estimates their gates from a sample.
_MOST_COUNTED_CIRCUITS = 2000


def sample(
    hamiltonian: object,
    executor: Any = None,
    *,
    times: Times | float,
    state: object = None,
    steps: int | Sequence[int] | None = None,
    circuits: int = 100,
    shots: int = 100,
    max_two_qubit_gates: int | None = None,
    keep_diagonal: bool = False,
    dry_run: bool = False,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    **options: Any,
) -> Samples:
    """Measure every qubit after short random evolutions, for sample-based diagonalisation (SqDRIFT).

    Each circuit draws whole excitations, so without noise every shot keeps the number of electrons of each spin, and
    any other sum of Z that the Hamiltonian conserves. See docs/how-to/sample.md.

    Args:
        hamiltonian: Anything that ``read_hamiltonian`` reads, or a ``Problem`` for its Hamiltonian and state.
        executor: What runs the circuits, as for ``run``. With none, they are simulated here.
        times: The evolution times: a number, a list, or text such as ``"1,10"``.
        state: The initial state, as for ``read_problem``. By default it is ``"hartree-fock"``.
        steps: The number of excitations that each circuit draws, or several such numbers.
        circuits: The circuits for each time and each number of steps.
        shots: The shots of each circuit.
        max_two_qubit_gates: The most two-qubit gates in any circuit. Without ``steps``, as many are drawn as fit.
        keep_diagonal: Also draw the terms that are made only of Z. They change phases, but move no electron.
        dry_run: Count the gates and the price, and run nothing. With ``out``, the programs are written.
        out: A folder for the programs, the results and the record of jobs. The same call carries on there after a stop.
        seed: For the draws and for simulated shots. By default the folder's seed is used, or else one is drawn.
        options: Those of ``read_hamiltonian``, ``make_compiler`` and ``write_bundle``, and those of ``run`` that
            concern the executor or the simulator, such as ``max_price`` and ``noise``.

    Returns:
        The counts, with qubit 0 leftmost, and the circuits' resources. ``to_sqd()`` converts them for
        ``qiskit-addon-sqd``.

    >>> import qflo_compile as qflo
    >>> samples = qflo.sample("examples/h2.fcidump", times=[1, 4], steps=2, circuits=3, shots=50, seed=1)
    >>> sorted(samples.counts), samples.electrons, samples.kept_share
    (['0011', '1100'], (1, 1), 1.0)
    """
    if unknown := options.keys() - {*_READING, *COMPILER_OPTIONS, *WRITING_OPTIONS, *_RUNNING}:
        raise InputError(f"sample has no option {min(unknown)!r}; help(sample) lists those that it takes")
    if steps is None and max_two_qubit_gates is None:
        raise InputError("give --steps, the excitations in each circuit, or --max-two-qubit-gates to fit them to")
    moments = read_times([float(times)] if isinstance(times, Real) else times)  # type: ignore[arg-type]
    step_counts = None if steps is None else _step_counts(steps)
    circuits, shots = _count("circuits", circuits), _count("shots", shots)
    cap = None if max_two_qubit_gates is None else _count("max_two_qubit_gates", max_two_qubit_gates, least=0)
    problem = _sampled_problem(hamiltonian, state, max(moments, key=abs), _only(options, _READING))
    force = options.get("force", False)
    seed = checked_seed(recorded_seed(Path(out), force=force) if seed is None and out is not None else seed)
    runner = make_runner(executor, seed=seed, **_only(options, _RUNNING))
    compiler = runner.compiler(problem, **_only(options, COMPILER_OPTIONS))
    _check_shots(shots, compiler)

    def job_with(counts: Sequence[int]) -> Job:
        plan = sampling_plan(problem, moments, counts, circuits, shots, diagonal=keep_diagonal)
        return make_job(problem, replace(plan, max_two_qubit_gates=cap), compiler, seed=seed)

    job = job_with(step_counts or [1]) if cap is None else _within_cap(job_with, step_counts, cap)
    runner.check(job)
    if dry_run and out is None and job.circuits > _MOST_COUNTED_CIRCUITS:
        return Samples(job, job.expected_resources)
    with working_folder(out) as folder:
        coupling = options.get("coupling")
        is_live = runner.device is not None if coupling is None else not isinstance(coupling, str)
        asked = {"steps": steps, "circuits": circuits, "max_two_qubit_gates": cap, **_only(options, COMPILER_OPTIONS)}
        bundle = _written(job, folder, asked, {"archive": out is None, **_only(options, WRITING_OPTIONS)}, is_live)
        if dry_run:
            return Samples(bundle.job, bundle.count_resources(check_files=False))
        with sole_runner(folder):
            runner.run(bundle)
        return read_samples(bundle, (), bit_order=None, pool_repeats=False)


def _only(options: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def _count(name: str, value: object, *, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, got {value!r}")
    return int(value)


def _step_counts(steps: object) -> list[int]:
    is_list = isinstance(steps, Iterable) and not isinstance(steps, str)
    counts = [_count("steps", each) for each in (steps if is_list else [steps])]  # type: ignore[attr-defined]
    if not counts or len(set(counts)) < len(counts):
        raise InputError(f"steps must be one number, or several different ones, got {counts}")
    return counts


def _check_shots(shots: int, compiler: Compiler) -> None:
    limits, name = compiler.target.limits, compiler.target.name
    if shots < limits.min_shots:
        raise InputError(f"{name} takes at least {limits.min_shots:,} shots of a circuit, got {shots:,}; raise --shots")
    if limits.program_shots and shots > limits.program_shots:
        raise InputError(
            f"{name} takes at most {limits.program_shots:,} shots of a circuit, got {shots:,}; "
            "lower --shots and raise --circuits"
        )


def _sampled_problem(source: object, state: object, time: float, reading: Mapping[str, Any]) -> Problem:
    """Return the problem whose observable, the sum of every qubit's Z, makes classical bit q the value of qubit q."""
    if isinstance(source, Problem):
        state = source.state if state is None else state
        source = source.constant_hamiltonian
    state = "hartree-fock" if state is None else state
    problem = read_problem(source, time=time, observable="Z0", state=state, **reading)
    strings = PauliStrings.from_sparse(problem.qubits, ({qubit: "Z"} for qubit in range(problem.qubits)))
    return Problem(
        problem.constant_hamiltonian, time, PauliSum.from_terms(strings, np.ones(len(strings))), problem.state
    )


def _within_cap(job_with: Callable[[Sequence[int]], Job], steps: Sequence[int] | None, cap: int) -> Job:
    """Return the job of the given steps, or else of about the most steps, whose every circuit keeps to a cap."""

    def fits(job: Job, circuits: int | None = None) -> bool:
        numbers = [number for run in job.slots.runs for number in islice(run.numbers, circuits)]
        tried = tracked(f"Counting the gates of {job.plan.max_steps:,} steps", numbers)
        return all(job.program(number).two_qubit_count <= cap for number in tried)

    if steps is not None:
        if not fits(job := job_with(steps)):
            raise InputError(
                f"a circuit of {max(steps):,} steps has more than {cap:,} two-qubit gates; "
                "leave out --steps to draw as many as fit"
            )
        return job
    # A few circuits give an upper limit quickly, and then all circuits must fit.
    low, high = 0, 1
    while high <= _MOST_STEPS_UNDER_CAP and fits(job_with([high]), _TRIAL_CIRCUITS):
        high *= 2
    count = min(high - 1, _MOST_STEPS_UNDER_CAP)
    while count > low:
        low, high = (count, high) if fits(job_with([count])) else (low, count)
        count = min((low + high + 1) // 2, high - 1, _MOST_STEPS_UNDER_CAP)
    if not low:
        raise InputError(f"even one excitation can need more than {cap:,} two-qubit gates; raise --max-two-qubit-gates")
    return job_with([low])


def _written(job: Job, folder: Path, asked: Mapping[str, Any], writing: Mapping[str, Any], is_live: bool) -> Bundle:
    """Write a job, or go on with the folder's own if only a device's error rates or qflo's release have changed."""
    bundle: Any = None
    with suppress(InputError):  # Writing the bundle says what is wrong with the folder.
        recipes = [[node.recipe for node in each.plan.nodes] for each in (job, *stored_jobs(folder))]
        if recipes == recipes[:1] * 2 and (not writing.get("force") or has_submissions(folder)):
            bundle = resumed_bundle(folder, job, asked, writing, is_live=is_live)
    written: Bundle = bundle or write_bundle(job, folder, **writing, progress=progress_of("Programs written"))
    return written
