"""Mean two-qubit gates of the deepest node at ε = 0.01 with default options, and the job's circuits and shots."""

from __future__ import annotations

import argparse
from dataclasses import replace
from statistics import fmean

from cases import ROOT, print_table

import qflo_compile as qflo
from qflo_compile.compiler.passes.stages import FORMAT_1_PASSES, Pass

EPSILON = 0.01
# The Hamiltonian, T, the observable and the initial state.
PROBLEMS = {
    "LiH": (ROOT / "examples" / "lih.fcidump", 1, "Z2", "hartree-fock"),
    "H4": (ROOT / "examples" / "h4.fcidump", 1, "Z2", "hartree-fock"),
    "`syk:12`": ("syk:12", 2, "Z0", "000000"),
    "`heisenberg:8`": ("heisenberg:8", 1, "Z3", "01010101"),
}
# Enough programs that a mean is good to about 2%, since the shortest ones differ most.
_SAMPLED_STEPS, _FEWEST, _MOST = 100_000, 8, 600


def deepest_gates(problem: qflo.Problem, plan: qflo.Plan, compiler: qflo.Compiler) -> float:
    """Return the largest mean of any node that has the most steps, from the job's own first programs."""
    job, means = qflo.make_job(problem, plan, compiler, seed=1), []
    for run in job.slots.runs:
        steps = plan.nodes[run.node].steps
        if steps == plan.nodes[0].steps:
            numbers = run.numbers[: min(_MOST, max(_FEWEST, _SAMPLED_STEPS // steps))]
            means.append(fmean(job.program(number).two_qubit_count for number in numbers))
    return max(means)


def with_and_without(problem: qflo.Problem, method: str) -> dict[str, float]:
    """Compile one plan with and without the free start, with all pairs coupled and on a line."""
    plan = qflo.make_plan(problem, epsilon=EPSILON, method=method)
    row: dict[str, float] = {}
    for name, coupling in (("gates", None), ("on a line", "line")):
        compiler = qflo.make_compiler(problem, coupling=coupling)
        plain = replace(compiler, passes=tuple(each for each in Pass if each != Pass.FREE_START))
        row[name], row[f"{name}, no free start"] = (deepest_gates(problem, plan, each) for each in (compiler, plain))
    return row | {"circuits": plan.circuits, "shots": plan.total_shots}


def as_first_released(problem: qflo.Problem) -> dict[str, float]:
    """Fixed lengths, equal angles, no shift and no free start."""
    plan = qflo.make_plan(problem, epsilon=EPSILON, draws="fixed", shift=False)
    compiler = replace(qflo.make_compiler(problem), passes=FORMAT_1_PASSES)
    return {"gates": deepest_gates(problem, plan, compiler), "circuits": plan.circuits, "shots": plan.total_shots}


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    problems = {
        name: qflo.read_problem(hamiltonian, time=time, observable=observable, state=state)
        for name, (hamiltonian, time, observable, state) in PROBLEMS.items()
    }
    for method in ("qflo", "te-pai"):
        print_table(f"--method {method}", {name: with_and_without(each, method) for name, each in problems.items()})
    print_table("qflo 0.1.0's protocol and passes", {name: as_first_released(each) for name, each in problems.items()})


if __name__ == "__main__":
    main()
