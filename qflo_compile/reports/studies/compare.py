"""Is qFLO the right method for this problem? Every method is planned and compiled alike, and the costs compared."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial
from typing import Any, get_args

from estimators.errors import check_choice
from estimators.fault_tolerant import DEFAULT_T_COUNT_MODEL, TCountName
from estimators.notes import NoteKind
from estimators.plan import Node, Plan
from estimators.request import Objective, Request
from qflo_compile.base.errors import InputError, expect
from qflo_compile.base.progress import Progress
from qflo_compile.compiler.configure import make_compiler
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.jobs.job import Job, checked_seed, make_job
from qflo_compile.planning.methods.registry import NAMES, get_methods
from qflo_compile.planning.methods.trotter.calibrated import TRAJECTORIES
from qflo_compile.planning.plans import Schedule, make_plan
from qflo_compile.planning.truth import true_error
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.problem import Problem
from qflo_compile.reports.studies.comparison import Comparison, DepthAtPrecision, MethodCost
from qflo_compile.reports.studies.counting import estimate
from qflo_compile.reports.studies.curve import CurveReport
from qflo_compile.reports.studies.report import Report

# The precisions of a curve, in units of the observable's norm.
_CURVE_EPSILONS = (0.3, *(10.0**-decade for decade in range(1, 9)))
# A calibrated curve ends once the rotations × amplitudes simulated pass this, so that it takes some seconds at most.
_CURVE_WORK = 3e7
# Where lengths vary, the deepest of many programs is about this many standard deviations longer than their mean.
_TYPICAL_EXCESS = 4
_FEW_TERMS, _NEAREST = 20, 15

_NO_PLAN = NoteKind("no-plan", "info", "No {schedule} plan: {cause}.")
_TRANSFORMED = NoteKind("transformed", "detail", "{note}.")

_Planner = partial[Any]


def compare(
    problem: Problem | CurveProblem,
    *,
    epsilon: float,
    delta: float = 0.05,
    schedule: Schedule = "certified",
    compiler: Compiler | None = None,
    bias_share: float | None = None,
    max_amplification: float | None = None,
    objective: Objective = "depth",
    synthesis: TCountName | None = None,
    shift: bool = True,
    no_shift: bool = False,
    light_cone: bool = True,
    no_light_cone: bool = False,
    orbital_rotation: bool = True,
    no_orbital_rotation: bool = False,
    seed: int = 0,
    progress: Progress | None = None,
) -> Comparison:
    """Cost every method on one problem, each to within ``epsilon`` of the true value with probability 1 − ``delta``.

    Args:
        problem: What to estimate. For a curve, a row has the deepest circuit of any part and the totals of all parts.
        epsilon: The precision, in the observable's units.
        delta: The probability with which the precision may be missed.
        schedule: A method that cannot follow it takes the other of certified and calibrated, and its row says so.
        compiler: Compiles every method's programs. By default for the generic target.
        bias_share: The part of ``epsilon`` for bias, as in ``make_plan``.
        max_amplification: The cap on the weights' one-norm, as in ``make_plan``.
        objective: What each plan minimises, as in ``make_plan``.
        synthesis: The model of Clifford+T synthesis, by which T gates are counted.
        shift: Whether methods may use the symmetry shift.
        no_shift: The same as ``shift=False``, spelt as the command's flag.
        light_cone: Whether methods may leave out the terms beyond the observable's light cone.
        no_light_cone: The same as ``light_cone=False``.
        orbital_rotation: Whether methods may rotate a molecule's orbitals.
        no_orbital_rotation: The same as ``orbital_rotation=False``.
        seed: Picks the trajectories that are compiled.
        progress: Called with the methods done and the methods in all.

    Returns:
        A row for each method, and the winners by depth and by cost.

    >>> from qflo_compile import read_problem
    >>> problem = read_problem("heisenberg:4", time=0.2, observable="Z0", state="0101")
    >>> comparison = compare(problem, epsilon=0.1)
    >>> comparison.shallowest[0].method, comparison.row("trotter-extrapolated").basis
    ('te-pai', 'calibrated')
    """
    if not isinstance(problem, CurveProblem):
        expect(problem, Problem)
    if compiler is not None:
        expect(compiler, Compiler)
    check_choice("schedule", schedule, get_args(Schedule))
    if epsilon is None:
        raise InputError("methods are compared at one precision; give epsilon")
    request = Request(epsilon, delta, bias_share, max_amplification, objective=objective, synthesis=synthesis)
    compiler, seed = compiler or make_compiler(problem), checked_seed(seed)
    transforms: dict[str, Any] = {
        "shift": shift and not no_shift,
        "light_cone": light_cone and not no_light_cone,
        "orbital_rotation": orbital_rotation and not no_orbital_rotation,
    }
    planner = partial(make_plan, compiler=compiler, **transforms, **asdict(request))
    # What no method can plan for, such as too fine an epsilon, is an error rather than a table of empty rows.
    planner(problem)
    rows = []
    for done, method in enumerate(NAMES, 1):
        rows.append(_method_row(problem, method, schedule, planner, compiler, seed))
        if progress:
            progress(done, len(NAMES))
    longest, prices = max(problem.parts, key=lambda part: abs(part.time)), compiler.target.prices
    return Comparison(
        problem={
            "qubits": problem.qubits,
            "terms": len(longest.hamiltonian),
            "lambda": longest.hamiltonian.one_norm,
            "time": longest.time,
        },
        epsilon=float(epsilon),
        delta=request.delta,
        schedule=schedule,
        target=compiler.target.name,
        synthesis=synthesis or DEFAULT_T_COUNT_MODEL,
        price_source=prices.source if prices else None,
        rows=tuple(rows),
        question=problem.question,
    )


def _method_row(problem: Any, method: str, wanted: str, planner: _Planner, compiler: Compiler, seed: int) -> MethodCost:
    """Cost a method under the first schedule that it can follow, or say why there is none."""
    refusals: list[str] = []
    for schedule in dict.fromkeys((wanted, "certified", "calibrated")):
        if not any(schedule in each.schedules for each in get_methods(method)):
            continue
        try:
            plan = planner(problem, method=method, schedule=schedule)
        except InputError as error:
            refusals.append(_NO_PLAN(schedule=schedule, cause=str(error)))
            continue
        row = _costed_row(estimate(make_job(problem, plan, compiler, seed=seed)), planner)
        return replace(row, notes=(*refusals, *row.notes))
    return MethodCost(method, get_methods(method)[0].scaling, notes=tuple(refusals))


def _costed_row(report: Report | CurveReport, planner: _Planner) -> MethodCost:
    """Return the figures of a method's resource report, with its depth at other precisions."""
    resources, parts = report.resources, report.parts
    deepest = max(parts, key=lambda part: (part.resources.maximum("depth"), part.plan.max_steps))
    job, plan = deepest.job, deepest.plan
    errors = [true_error(part.job.problem, part.plan) for part in parts if not part.job.problem.observables]
    known = [error for error in errors if error is not None]
    return MethodCost(
        method=plan.method,
        scaling=get_methods(plan.method)[0].scaling,
        basis=plan.basis,
        counts_basis=resources.basis,
        nodes=len(plan.nodes),
        steps=report.plan.max_steps,
        rotations=max(job.source.length(replace(node, steps=node.longest)) for node in plan.nodes),
        depth=resources.maximum("depth"),
        two_qubit_depth=resources.maximum("two_qubit_depth"),
        two_qubit_gates=resources.maximum("two_qubit_gates"),
        t_gates=max(part.fault_tolerant.max_t_gates for part in parts),
        programs=report.plan.circuits,
        shots=report.plan.total_shots,
        total_gates=resources.shot_total("gates"),
        total_two_qubit_gates=resources.shot_total("two_qubit_gates"),
        total_t_gates=sum(part.fault_tolerant.shot_t_gates for part in parts),
        price=report.feasibility.price,
        fits=report.feasibility.fits,
        amplification=max(part.plan.amplification for part in parts),
        bias_bound=max(part.plan.bias_bound for part in parts),
        true_error=max(known, key=abs) if len(known) == len(parts) else None,
        notes=(*(_TRANSFORMED(note=record.note.rstrip(".")) for record in plan.chain), *report.notes),
        curve=_curve(job, planner, DepthAtPrecision(plan.epsilon, plan.max_steps, resources.maximum("depth"))),
    )


def _curve(job: Job, planner: _Planner, own: DepthAtPrecision) -> tuple[DepthAtPrecision, ...]:
    """Plan at other precisions, and estimate the depth of the deepest circuit of each."""
    points = [own]
    # Deepest first, so that the cost model measures its trend once.
    for plan in reversed(list(_other_plans(job, planner))):
        is_alike = (plan.transforms, plan.draws) == (job.plan.transforms, job.plan.draws)
        if is_alike and plan.max_steps == own.steps:
            depth = own.depth
        else:
            depth = _depth(
                job if is_alike else make_job(job.problem, plan, planner.keywords["compiler"], seed=job.seed),
                plan.nodes[0],
            )
        points.append(DepthAtPrecision(plan.epsilon, plan.max_steps, depth))
    return tuple(sorted(points, key=lambda point: -point.epsilon))


def _depth(job: Job, node: Node) -> int:
    costs = job.costs
    is_long = job.source.length(node) > costs.sample_length
    mean = costs.at(node).mean["depth"] if is_long else node.steps * costs.per_step(node)["depth"]
    return round(mean * (1 + _TYPICAL_EXCESS * job.source.length_deviation(node) / node.steps))


def _other_plans(job: Job, planner: _Planner) -> Iterator[Plan]:
    problem, plan = job.problem, job.plan
    amplitudes = (TRAJECTORIES if job.method.randomised and not job.method.draws_terms else 1) << job.drawn.qubits
    # A light cone or a Trotter step's remainder is found afresh at each precision, so only the nearest are tried.
    is_slow = (plan.transforms or plan.method == "pter") and len(problem.hamiltonian) > _FEW_TERMS
    for epsilon in (each * problem.norm for each in _CURVE_EPSILONS):
        if is_slow and not 1 <= epsilon / plan.epsilon < _NEAREST:
            continue
        other = plan
        if not 0.7 < epsilon / plan.epsilon < 1.4:
            try:
                other = planner(problem, method=plan.method, schedule=plan.schedule, epsilon=epsilon)
            except InputError:
                return
            yield other
        is_costly = plan.basis == "calibrated" and job.source.length(other.nodes[0]) * amplitudes > _CURVE_WORK
        if is_costly and epsilon < 1.4 * plan.epsilon:
            return
