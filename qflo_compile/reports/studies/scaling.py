"""Sweep ε and λT with compiled circuits, and check the paper's table of depth and total gates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import product
from typing import Any

from estimators.plan import Draws, Node
from estimators.scaling import CLAIMS, RULE, Fit, check_grid, fit_claim, in_log_regime, regime_ends
from qflo_compile.base.display import Displayable
from qflo_compile.base.errors import InputError, expect
from qflo_compile.compiler.configure import make_compiler
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.jobs.bundle.runner import Progress
from qflo_compile.planning.costs import CostModel
from qflo_compile.planning.methods.qflo import QDriftSource
from qflo_compile.planning.plans import make_plan
from qflo_compile.planning.truth import true_error
from qflo_compile.problem.problem import Problem

DEFAULT_TAUS = (2.0, 10.0, 100.0, 1000.0, 10_000.0)
DEFAULT_PRECISIONS = (1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12)
SCHEDULES: dict[str, dict[str, Any]] = {
    "certified": {"draws": "poisson"},
    "certified-fixed": {"draws": "fixed"},
    "paper": {"schedule": "paper"},
    "qdrift": {"method": "qdrift"},
}
JUDGED = ("certified", "certified-fixed")

# The paper's claims are about the Hamiltonian as it was read.
_AS_READ: dict[str, Any] = {"shift": False, "light_cone": False, "orbital_rotation": False}
_TRUTH_TAU = 10.0
_TRUTH_QUBITS = 5
_SHALLOWER_SAMPLES = 2  # The shallower nodes count only towards the total gates, where their errors average out.


@dataclass(frozen=True)
class SweepPoint:
    """One schedule at one λT and ε.

    Attributes:
        steps: Of the deepest node; with Poisson draws, on average.
        depth: The mean depth of the deepest node's compiled programs.
        gates: Compiled gates over all programs and shots.
        whole: Whether the deepest programs were compiled whole, rather than scaled up from a sample.
        depth_ratio: ``depth`` over (λT)² ln(1/ε).
        gates_ratio: ``gates`` over (λT)² ln²(1/ε)/ε².
        fitted: Whether λT ≥ ln(1/ε), so that the point counts towards the verdict.
        true_error: The size of the bias, from the exact channel; given for one λT on small systems.
    """

    schedule: str
    tau: float
    epsilon: float
    nodes: int
    steps: int
    depth: int
    gates: int
    whole: bool
    depth_ratio: float
    gates_ratio: float
    fitted: bool
    true_error: float | None
    draws: Draws


@dataclass(frozen=True, repr=False)
class Scaling(Displayable):
    """A sweep and its verdicts.

    Attributes:
        fits: By schedule, then by claim (``depth`` or ``gates``).
        regime_ends: For each λT, the first ε at which the certified schedule has left the log regime, if it does.
        shown_tau: The λT at which true errors were sought.
    """

    problem: Problem
    points: tuple[SweepPoint, ...]
    fits: dict[str, dict[str, Fit]]
    regime_ends: dict[float, float | None]
    shown_tau: float

    @property
    def passed(self) -> bool:
        """Whether the certified schedule meets both claims, with Poisson draws and with fixed lengths."""
        return all(fit.passed for name in JUDGED for fit in self.fits[name].values())

    def to_dict(self) -> dict[str, Any]:
        """Return the sweep as JSON data."""
        return {
            "passed": self.passed,
            "rule": RULE,
            "fits": {name: {claim: asdict(fit) for claim, fit in fits.items()} for name, fits in self.fits.items()},
            "log_regime_ends": [{"tau": tau, "epsilon": epsilon} for tau, epsilon in self.regime_ends.items()],
            "points": [asdict(point) for point in self.points],
        }

    def __repr__(self) -> str:
        return f"<Scaling: {len(self.points)} points, certified schedule {'passes' if self.passed else 'fails'}>"


def scaling(
    problem: Problem,
    *,
    taus: Sequence[float] = DEFAULT_TAUS,
    epsilons: Sequence[float] | None = None,
    compiler: Compiler | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Scaling:
    """Check depth O((λT)² log 1/ε) and total gates O((λT)² log²(1/ε)/ε²) for four schedules.

    They are the certified one with Poisson draws and with fixed lengths, the paper's as printed, and plain qDRIFT.

    Args:
        problem: Its time is replaced by each λT in turn.
        taus: The values of λT.
        epsilons: The precisions; by default 1e-2 to 1e-12 times the observable's norm.
        compiler: What the circuits are compiled with.
        seed: For the sampled trajectories.
        progress: Called with the points done and the points in all.

    Returns:
        The points, the fits and the verdict.

    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("heisenberg:3", time=1, observable="Z0", state="010")
    >>> fast = qflo.make_compiler(problem, effort="fast")
    >>> sweep = qflo.scaling(problem, taus=[100, 1000], epsilons=[1e-2, 1e-4, 1e-6], compiler=fast)
    >>> sweep.passed, sweep.fits["qdrift"]["depth"].passed
    (True, False)
    """
    expect(problem, Problem)
    if compiler is not None:
        expect(compiler, Compiler)
    norm, rate = problem.observable.one_norm, problem.hamiltonian.one_norm
    epsilons = [norm * precision for precision in DEFAULT_PRECISIONS] if epsilons is None else epsilons
    if problem.is_driven:
        raise InputError("the paper's claims are about a constant Hamiltonian, but this one changes with time")
    if not rate:
        raise InputError("the Hamiltonian is a multiple of the identity, so λT cannot be swept")
    if not all(0 < tau < math.inf for tau in taus) or not all(0 < epsilon < norm / 2 for epsilon in epsilons):
        raise InputError(f"each λT must be positive, and each ε between 0 and {norm / 2:g}, half the observable's norm")
    taus, epsilons = sorted(set(taus)), sorted(set(epsilons), reverse=True)
    check_grid([(tau, epsilon / norm) for tau in taus for epsilon in epsilons])
    # The sweep is about the method, so the error of a reader's cut-off, which grows with T, is left out.
    exact = replace(problem.hamiltonian, origin=replace(problem.hamiltonian.origin, dropped_weight=0.0))
    problems = {tau: replace(problem, hamiltonian=exact, time=tau / rate) for tau in taus}
    shown_tau = min(taus, key=lambda tau: abs(math.log(tau / _TRUTH_TAU)))
    # Gate counts depend on the number of steps and not on their angle, so one model serves every λT and both draws.
    costs = CostModel(problem, QDriftSource(problems[shown_tau]), compiler or make_compiler(problem), seed)
    grid = list(product(SCHEDULES, taus, epsilons))
    points = []
    for schedule, tau, epsilon in grid:
        points.append(_point(problems[tau], schedule, tau, epsilon, costs, with_truth=tau == shown_tau))
        if progress:
            progress(len(points), len(grid))

    def series(schedule: str, quantity: str) -> list[tuple[float, float, float]]:
        return [(p.tau, p.epsilon / norm, getattr(p, quantity)) for p in points if p.schedule == schedule]

    fits = {name: {key: fit_claim(claim, series(name, key)) for key, claim in CLAIMS.items()} for name in SCHEDULES}
    ends = {tau: end and end * norm for tau, end in regime_ends(series("certified", "steps")).items()}
    return Scaling(problem, tuple(points), fits, ends, shown_tau)


def _point(
    problem: Problem, schedule: str, tau: float, epsilon: float, costs: CostModel, *, with_truth: bool
) -> SweepPoint:
    plan = make_plan(problem, epsilon=epsilon, angles="equal", **_AS_READ, **SCHEDULES[schedule])
    precision = epsilon / problem.observable.one_norm
    deepest, *others = (Node(node.steps) for node in plan.nodes)
    counts = [costs.at(deepest), *(costs.at(node, _SHALLOWER_SAMPLES) for node in others)]
    depth = round(counts[0].mean["depth"])
    gates = sum(round(each.mean["gates"]) * node.total_shots for each, node in zip(counts, plan.nodes, strict=True))
    error = true_error(problem, plan) if with_truth and problem.qubits <= _TRUTH_QUBITS else None
    return SweepPoint(
        schedule,
        tau,
        epsilon,
        len(plan.nodes),
        plan.nodes[0].steps,
        depth,
        gates,
        counts[0].whole,
        depth / CLAIMS["depth"].at(tau, precision),
        gates / CLAIMS["gates"].at(tau, precision),
        in_log_regime(tau, precision),
        None if error is None else abs(error),
        plan.draws,
    )
