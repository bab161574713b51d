"""Gates, circuits and shots at ε = 0.01 on lattices, for TE-PAI in the light cone and for PTER."""

from __future__ import annotations

import argparse
import math
import time
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np
from cases import print_table

import qflo_compile as qflo
from estimators.poisson import AngleRatios, longest_steps
from estimators.poisson_nodes import poisson_bias, poisson_weights, shallowest_gammas
from qflo_compile.planning.methods.pter.method import Pter
from qflo_compile.planning.methods.variance import sample_settings
from qflo_compile.problem.transforms.chain import drawn_problem

EPSILON = 0.01
MAGNETISATION = " + ".join(f"0.01 Z{site}" for site in range(100))
# The Hamiltonian, T, the observable and the initial state.
PROBLEMS = {
    "`heisenberg:8`": ("heisenberg:8", 1, "Z3", "neel"),
    "`ising:100`": ("ising:100", 1, "Z50", "0" * 100),
    "`ising:10x10`, T = 0.5": ("ising:10x10", 0.5, "Z55", "0" * 100),
    "`heisenberg:100,disorder=0`": ("heisenberg:100,disorder=0", 1, "Z50", "neel"),
    "`hubbard:1x50`": ("hubbard:1x50", 1, "Z50", "1001" * 25),
    "`ising:100`, magnetisation": ("ising:100", 1, MAGNETISATION, "0" * 100),
}
CHAINS = {
    f"`{model}`".replace("N", str(sites)): (model.replace("N", str(sites)), 1, f"Z{sites // 2}", state or "0" * sites)
    for model, state in (("ising:N", None), ("heisenberg:N,disorder=0", "neel"))
    for sites in (100, 10_000)
}
# These are narrow enough to simulate every circuit of a run.
SIMULATED = ("`heisenberg:8`", "`ising:100`")
_PROGRAMS, _TRAJECTORIES = 60, 2000


def read(hamiltonian: str, duration: float, observable: str, state: str) -> qflo.Problem:
    return qflo.read_problem(hamiltonian, time=duration, observable=observable, state=state)


def planned(case: tuple[str, float, str, str], **options: Any) -> dict[str, float]:
    """Plan, and compile the first programs of each node."""
    problem, start = read(*case), time.process_time()
    plan = qflo.make_plan(problem, epsilon=EPSILON, **options)
    seconds, job = time.process_time() - start, qflo.make_job(problem, plan, seed=1)
    gates = fmean(job.program(number).two_qubit_count for run in job.slots.runs for number in run.numbers[:_PROGRAMS])
    row = {"qubits": job.drawn.qubits, "steps": plan.nodes[0].steps, "two-qubit gates": gates}
    return row | {"circuits": plan.circuits, "shots": plan.total_shots, "CPU seconds to plan": seconds}


def in_rounds(case: tuple[str, float, str, str], **options: Any) -> dict[str, float]:
    """Simulate a run that stops once it has reached ε."""
    problem = read(*case)
    estimate = qflo.run(problem, epsilon=EPSILON, method="pter", seed=1, workers=1, **options)
    return {"circuits": estimate.circuits, "shots": estimate.shots, "error": estimate.value - qflo.exact_value(problem)}


def extrapolated(case: tuple[str, float, str, str]) -> dict[str, float]:
    """Compare qFLO on the remainder with TE-PAI at the γ of qFLO's deepest node, and so at the same depth.

    With many shots, rounds need (1.96·Σ|w|·σ/(ε − bias))² circuits, where σ is the deviation between trajectories.
    """
    problem = read(*case)
    gammas = shallowest_gammas(EPSILON / 4, 3.0, 1.0)
    plan = qflo.make_plan(problem, epsilon=EPSILON, method="pter", max_amplification=math.exp(2 * gammas[0]))
    drawn, first = drawn_problem(problem, plan), plan.nodes[0]
    source, tau = Pter().source(drawn), first.recipe["remainder_tau"]
    rivals = []
    for gamma, weight in zip(gammas, poisson_weights(gammas), strict=True):
        mean = AngleRatios(0.0, tau, tau).mean_steps(gamma)
        recipe = {**first.recipe, "gamma": gamma, "mean_steps": mean, "max_draws": longest_steps(mean, 1e-12)}
        rivals.append(replace(first, weight=weight, recipe=recipe))

    def circuits(nodes: Any, bias: float) -> float:
        deviations = [np.std(sample_settings(drawn, source, node, _TRAJECTORIES)) for node in nodes]
        return float(1.96 * np.dot(np.abs([node.weight for node in nodes]), deviations) / (EPSILON - bias)) ** 2

    return {
        "steps": first.steps,
        "TE-PAI": circuits(plan.nodes, plan.bias_bound),
        "qFLO": circuits(rivals, plan.bias_bound + poisson_bias(gammas)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", action="store_true", help="also simulate whole runs, which takes some minutes")
    options = parser.parse_args()
    for method in ("te-pai", "pter"):  # Load the compiled kernels before anything is timed.
        planned(("ising:20", 0.5, "Z9", "0" * 20), method=method)
    print_table("--method te-pai", {name: planned(case, method="te-pai") for name, case in CHAINS.items()})
    for objective in ("depth", "circuits"):
        rows = {name: planned(case, method="pter", objective=objective) for name, case in PROBLEMS.items()}
        print_table(f"--method pter --objective {objective}", rows)
    print_table("Circuits for the remainder by each method", {name: extrapolated(PROBLEMS[name]) for name in SIMULATED})
    for objective in ("depth", "circuits") if options.rounds else ():
        rows = {name: in_rounds(PROBLEMS[name], objective=objective) for name in SIMULATED}
        print_table(f"--method pter --objective {objective}, in rounds", rows)


if __name__ == "__main__":
    main()
