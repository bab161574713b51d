"""Time planning, sampling and calibration on one core, and measure how often calibrated plans keep their promise.

Run: OPENBLAS_NUM_THREADS=1 python benchmarks/planning.py
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import qflo_compile as qflo
from estimators.plan import Node, Plan
from qflo_compile.planning.methods.qflo import QDriftSource
from qflo_compile.planning.methods.registry import method_of
from qflo_compile.planning.methods.source import Key
from qflo_compile.planning.methods.variance import sample_settings
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.problem.transforms.chain import drawn_problem
from qflo_compile.simulation.exact import exact_value

REFERENCE = [(f"{'I' * site}{2 * letter}{'I' * (2 - site)}", 1.0) for site in range(3) for letter in "XYZ"]
REFERENCE += [("ZIII", 0.3), ("IZII", -0.7), ("IIZI", 0.5), ("IIIZ", -0.1)]
REPEATS = 200


def seconds(task: Callable[[], Any], repeats: int = 1) -> float:
    start = time.process_time()
    for _ in range(repeats):
        task()
    return (time.process_time() - start) / repeats


def problem_at(hamiltonian: PauliSum, tau: float) -> Problem:
    qubits = hamiltonian.qubits
    observable = PauliSum.from_pairs([("Z".ljust(qubits, "I"), 1.0)])
    return Problem(
        hamiltonian, tau / hamiltonian.one_norm, observable, InitialState.from_product(("01" * qubits)[:qubits])
    )


def random_sum(qubits: int, terms: int) -> PauliSum:
    rng = np.random.default_rng(0)
    strings = PauliStrings.from_codes(rng.integers(0, 4, (terms, qubits), np.uint8))
    return PauliSum.from_terms(strings, rng.normal(size=terms))


def time_plans(chain: PauliSum) -> None:
    requests: list[tuple[float, dict[str, Any]]] = [
        (10.6, {"epsilon": 0.01}),
        (10.6, {"epsilon": 1e-12}),
        (1e6, {"epsilon": 0.01}),
        (1e6, {"epsilon": 1e-12}),
        (10.6, {"epsilon": 0.01, "objective": "gates"}),
        (1e6, {"epsilon": 1e-12, "objective": "gates"}),
        (10.6, {"max_steps": 3000, "max_circuits": 1000, "max_shots": 10**5}),
    ]
    for tau, options in requests:
        taken = seconds(partial(qflo.make_plan, problem_at(chain, tau), **options))
        print(f"plan, λT = {tau:g}, {options}: {taken:.3f} s")


def draw_with_numpy(hamiltonian: PauliSum, probabilities: np.ndarray, steps: int) -> tuple[PauliStrings, np.ndarray]:
    terms = np.random.default_rng(0).choice(len(hamiltonian), steps, p=probabilities)
    return hamiltonian.strings.take(terms), np.sign(hamiltonian.coefficients[terms]) / steps


def time_sampling() -> None:
    hamiltonian = random_sum(100, 250_000)
    source = QDriftSource(problem_at(hamiltonian, 1e3))
    probabilities = np.abs(hamiltonian.coefficients) / hamiltonian.one_norm
    source.draw(Node(1), Key(0, 0, 0, 0))
    for steps, repeats in ((100, 200), (10**6, 3)):
        ours = seconds(partial(source.draw, Node(steps), Key(0, 0, 0, 0)), repeats)
        peer = seconds(partial(draw_with_numpy, hamiltonian, probabilities, steps), repeats)
        print(f"draw {steps:,} of 250,000 terms: {1e3 * ours:.3f} ms, {peer / ours:.1f}× as fast as NumPy's choice")


def time_calibration() -> None:
    for qubits, terms, tau in ((8, 400, 10), (8, 400, 30), (9, 400, 10)):
        task = partial(qflo.make_plan, problem_at(random_sum(qubits, terms), tau), epsilon=0.01, schedule="calibrated")
        print(f"calibrate {qubits} qubits, {terms} terms, λT = {tau}: {seconds(task):.1f} s")


def repeated_errors(problem: Problem, plan: Plan) -> np.ndarray:
    """Run a plan for Z0 many times over, on trajectories other than the 256 that calibrated it."""
    problem = drawn_problem(problem, plan)
    source, rng = method_of(problem, plan).source(problem), np.random.default_rng(0)
    estimates = np.zeros(REPEATS)
    for node in plan.nodes:
        means = sample_settings(problem, source, node, 256 + REPEATS * node.circuits)[256:].reshape(REPEATS, -1)
        ones = rng.binomial(node.shots, np.clip((1 + means) / 2, 0, 1))
        estimates += node.weight * (2 * ones.mean(axis=1) / node.shots - 1)
    return np.abs(estimates - exact_value(problem))


def measure_coverage(chain: PauliSum) -> None:
    problem = problem_at(chain, 10.6)
    for objective in ("depth", "circuits"):
        plan = qflo.make_plan(problem, epsilon=0.2, schedule="calibrated", objective=objective)
        hits = np.sum(repeated_errors(problem, plan) <= plan.epsilon)
        print(f"calibrated for {objective}, {plan.circuits} circuits: {hits} of {REPEATS} repeats within ε = 0.2")


if __name__ == "__main__":
    reference = PauliSum.from_pairs(REFERENCE)
    qflo.make_plan(problem_at(reference, 1), epsilon=0.1, schedule="calibrated")  # Loads the modules and kernels.
    time_plans(reference)
    time_sampling()
    time_calibration()
    measure_coverage(reference)
