"""Measure how often the interval that `--twins` corrects holds the truth, on deep Trotter and PTER circuits.

The truth is the same programs' value without noise, and the plan's bias bound is left out of the interval, so that
only the allowance for noise is tested. That allowance was fitted on the chains `heisenberg:N` and `ising:N` with their
default parameters, of up to six sites. None of the problems here is among those.
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from cases import ROOT

import qflo_compile as qflo
from estimators.twins import MISMATCH
from qflo_compile.jobs.results.combine import estimates_from
from qflo_compile.jobs.results.totals import ShotTotals
from qflo_compile.simulation.sampling import SimulatedNoise, sample_counts

SHOTS = 20_000
XY = " + ".join(f"0.8 X{k} X{k + 1} + 0.8 Y{k} Y{k + 1} + {0.3 * k - 0.5:.1f} Z{k}" for k in range(5)).replace(
    "+ -", "- "
)
# The Hamiltonian, the observable and the state.
PROBLEMS = [
    ("xxz:6,delta=0.5", "Z2", "neel"),
    ("ising:2x3", "Z1", "000000"),
    ("ising:6,field=0.6", "X2", "plus"),
    ("heisenberg:2x2", "Z0 Z1", "0110"),
    ("hubbard:1x3", "Z0", "100110"),
    ("syk:10", "Z1", "01010"),
    (XY, "0.5 Z0 - 0.5 Z3", "111000"),
    (ROOT / "examples" / "h2.fcidump", "Z0", "hartree-fock"),
]
TARGETS: list[dict[str, Any]] = [{}, {"target": "ibm-heron", "coupling": "line"}, {"target": "quantinuum"}]
TIMES, GATES = (0.3, 0.8, 1.6, 3.0), (70, 300, 1500)
FAULTS = (0.3, 1.0, 2.5)  # The two-qubit gates of a program times their error rate.
BANDS = ((50, 200), (200, 800), (800, 2001))


class Trial(NamedTuple):
    """One noisy run. ``error`` and the two half widths are None if no corrected value was given."""

    raw_error: float
    error: float | None = None
    half_width: float | None = None
    half_width_without_spreading: float | None = None


def estimate_under(job: qflo.Job, programs: list[Any], noise: float, shots: int, seed: int) -> qflo.Estimate:
    totals, rng = ShotTotals(job), np.random.default_rng(seed)
    for slot, program in programs:
        totals.add(slot, sample_counts(program.text, job.compiler, shots, rng, SimulatedNoise(noise)))
    return estimates_from(totals)[0]


def job_of(problem: qflo.Problem, compiling: dict[str, Any], **planning: Any) -> qflo.Job:
    compiler = qflo.make_compiler(problem, **compiling)
    return qflo.make_job(problem, qflo.make_plan(problem, compiler=compiler, **planning), compiler, seed=1)


def trotter_jobs() -> Iterator[qflo.Job]:
    """Yield each problem at each time and depth, on the targets in turn."""
    for number, ((model, observable, state), time, gates) in enumerate(product(PROBLEMS, TIMES, GATES)):
        problem = qflo.read_problem(model, time=time, observable=observable, state=state)
        compiling, options = TARGETS[(number + number // 3) % 3], {"method": "trotter2", "circuits": 1, "shots": SHOTS}
        per_step = max(1, job_of(problem, compiling, steps=8, **options).program(0).two_qubit_count / 8)
        yield job_of(problem, compiling, steps=max(1, round(gates / per_step)), twins=True, **options)


def pter_jobs() -> Iterator[qflo.Job]:
    for number, ((model, observable, state), time) in enumerate(product(PROBLEMS, TIMES[:3])):
        problem = qflo.read_problem(model, time=time, observable=observable, state=state)
        yield job_of(problem, TARGETS[number % 3], method="pter", circuits=8, shots=SHOTS, twins=True)


def trials(job: qflo.Job, programs: list[Any], gates: float) -> Iterator[Trial]:
    truth = estimate_under(job, programs, 0.0, 10**9, 0).value
    for seed, faults in enumerate(FAULTS):
        estimate = estimate_under(job, programs, faults / gates, SHOTS, seed)
        if (found := estimate.mitigated) is None:
            yield Trial(abs(estimate.value - truth))
            continue
        # The truth is that of these very trajectories, so the interval need allow only for their shots.
        sampling = 3 / found.damping / SHOTS**0.5 if job.plan.randomised else found.sampling_error
        signal = abs(found.value - job.problem.observable.identity)
        before = sampling - MISMATCH * signal * np.log(found.damping)
        yield Trial(abs(estimate.value - truth), abs(found.value - truth), sampling + found.model_error, before)


def print_row(label: str, runs: list[Trial]) -> None:
    given: list[Any] = [run for run in runs if run.error is not None]
    held = np.mean([run.error <= run.half_width for run in given])
    before = np.mean([run.error <= run.half_width_without_spreading for run in given])
    medians = (median(getattr(run, name) for run in given) for name in ("raw_error", "error", "half_width"))
    figures = " | ".join(f"{each:.3f}" for each in medians)
    print(f"| {label} | {len(runs)} | {len(given)} | {held:.0%} | {before:.0%} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", choices=("trotter2", "pter"), default="trotter2")
    method = parser.parse_args().method
    by_band: dict[tuple[int, int], list[Trial]] = defaultdict(list)
    for job in trotter_jobs() if method == "trotter2" else pter_jobs():
        programs = list(job.programs())
        gates = float(np.mean([program.two_qubit_count for slot, program in programs if slot.node == 0]))
        if band := next((band for band in BANDS if band[0] <= gates < band[1]), None):
            by_band[band] += trials(job, programs, gates)
    headings = (
        "Runs | Corrected | Covered | Without the allowance for spreading | Raw error | Corrected error | Half width"
    )
    print(f"| Two-qubit gates | {headings} |\n|---|" + "--:|" * 7)
    for (low, high), runs in sorted(by_band.items()):
        print_row(f"{low} to {high - 1:,}", runs)
    print_row("all", [run for runs in by_band.values() for run in runs])


if __name__ == "__main__":
    main()
