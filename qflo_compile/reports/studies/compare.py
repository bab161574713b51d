"""Is qFLO the right method for this problem? Every method is planned and compiled alike, and the costs compared."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from functools import partial
from typing import get_args

from estimators.errors import check_choice
from estimators.fault_tolerant import DEFAULT_T_COUNT_MODEL, TCountName
from estimators.plan import Plan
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
from qflo_compile.problem.problem import Problem
from qflo_compile.reports.studies.comparison import Comparison, DepthAtPrecision, MethodCost
from qflo_compile.reports.studies.report import Report

# The precisions of a curve, in units of the observable's norm.
_CURVE_EPSILONS = (0.3, *(10.0**-decade for decade in range(1, 9)))
# A calibrated curve ends once the rotations × amplitudes simulated pass this, so that it takes some seconds at most.
_CURVE_WORK = 3e7
# Where lengths vary, the deepest of many programs is about this many standard deviations longer than their mean.
_TYPICAL_EXCESS = 4
_ROUGH_NOTE = "One step is longer than the sample that is compiled, so gates are scaled from its heaviest groups alone."

_Planner = Callable[..., Plan]


def compare(
    problem: Problem,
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
    seed: int = 0,
    progress: Progress | None = None,
) -> Comparison:
    """Cost every method on one problem, each to within ``epsilon`` of the true value with probability 1 − ``delta``.

    Args:
        problem: What to estimate.
        epsilon: The precision, in the observable's units.
        delta: The probability with which the precision may be missed.
        schedule: A method that cannot follow it takes the other of certified and calibrated, and its row says so.
        compiler: Compiles every method's programs. By default for the generic target.
        bias_share: As for ``make_plan``, for every method.
        max_amplification: Likewise.
        objective: Likewise.
        synthesis: Likewise. It is also the model by which T gates are counted.
        shift: Likewise, for the methods whose depth follows λ.
        no_shift: The same as ``shift=False``, spelt as the command's flag.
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
    expect(problem, Problem)
    if compiler is not None:
        expect(compiler, Compiler)
    check_choice("schedule", schedule, get_args(Schedule))
    if epsilon is None:
        raise InputError("methods are compared at one precision; give epsilon")
    request = Request(epsilon, delta, bias_share, max_amplification, objective=objective, synthesis=synthesis)
    compiler, seed = compiler or make_compiler(problem), checked_seed(seed)
    planner = partial(make_plan, problem, compiler=compiler, shift=shift, no_shift=no_shift, **asdict(request))
    # What no method can plan for, such as too fine an epsilon, is an error rather than nine empty rows.
    planner()
    rows = []
    for done, method in enumerate(NAMES, 1):
        rows.append(_method_row(problem, method, schedule, planner, compiler, seed))
        if progress:
            progress(done, len(NAMES))
    hamiltonian, prices = problem.hamiltonian, compiler.target.prices
    return Comparison(
        problem={
            "qubits": problem.qubits,
            "terms": len(hamiltonian),
            "lambda": hamiltonian.one_norm,
            "time": problem.time,
        },
        epsilon=float(epsilon),
        delta=request.delta,
        schedule=schedule,
        target=compiler.target.name,
        synthesis=synthesis or DEFAULT_T_COUNT_MODEL,
        price_source=prices.source if prices else None,
        rows=tuple(rows),
    )


def _method_row(
    problem: Problem, method: str, wanted: str, planner: _Planner, compiler: Compiler, seed: int
) -> MethodCost:
    """Cost a method under the first schedule that it can follow, or say why there is none."""
    refusals: list[str] = []
    for schedule in dict.fromkeys((wanted, "certified", "calibrated")):
        if not any(schedule in each.schedules for each in get_methods(method)):
            continue
        try:
            plan = planner(method=method, schedule=schedule)
        except InputError as error:
            cause, _, _way_out = str(error).partition("; ")
            refusals.append(f"No {schedule} plan: {cause}.")
            continue
        job = make_job(problem, plan, compiler, seed=seed)
        row, shifted = _costed_row(job), [f"Shift: {plan.shift.note}."] if plan.shift.parts else []
        own = DepthAtPrecision(plan.epsilon, plan.max_steps, row.depth or 0)
        return replace(row, notes=(*refusals, *shifted, *row.notes), curve=_curve(job, planner, own))
    return MethodCost(method, get_methods(method)[0].scaling, notes=tuple(refusals))


def _costed_row(job: Job) -> MethodCost:
    """Return the figures that ``estimate`` would."""
    report = Report(job, job.expected_resources)
    plan, resources = report.plan, report.resources
    is_rough = not job.samples_whole_steps
    return MethodCost(
        method=plan.method,
        scaling=get_methods(plan.method)[0].scaling,
        basis=plan.basis,
        counts_basis=resources.basis,
        nodes=len(plan.nodes),
        steps=plan.max_steps,
        rotations=max(job.source.length(replace(node, steps=node.longest)) for node in plan.nodes),
        depth=resources.maximum("depth"),
        two_qubit_depth=resources.maximum("two_qubit_depth"),
        two_qubit_gates=resources.maximum("two_qubit_gates"),
        t_gates=report.fault_tolerant.max_t_gates,
        programs=plan.circuits,
        shots=plan.total_shots,
        total_gates=resources.shot_total("gates"),
        total_two_qubit_gates=resources.shot_total("two_qubit_gates"),
        total_t_gates=report.fault_tolerant.shot_t_gates,
        price=report.feasibility.price,
        fits=report.feasibility.fits,
        amplification=plan.amplification,
        bias_bound=plan.bias_bound,
        true_error=true_error(job.problem, plan),
        notes=(*plan.notes, _ROUGH_NOTE) if is_rough else plan.notes,
    )


def _curve(job: Job, planner: _Planner, own: DepthAtPrecision) -> tuple[DepthAtPrecision, ...]:
    """Plan at other precisions, and cost the deepest circuit of each."""
    costs, plans = job.costs, list(_other_plans(job, planner))
    depths = {own.steps: own.depth}
    # Deepest first, so that the cost model measures its trend once.
    for plan in reversed(plans):
        if plan.max_steps not in depths:
            node = plan.nodes[0]
            is_long = job.source.length(node) > costs.sample_length
            mean = costs.at(node).mean["depth"] if is_long else node.steps * costs.per_step(node)["depth"]
            depths[plan.max_steps] = round(
                mean * (1 + _TYPICAL_EXCESS * job.source.length_deviation(node) / node.steps)
            )
    points = [own, *(DepthAtPrecision(plan.epsilon, plan.max_steps, depths[plan.max_steps]) for plan in plans)]
    return tuple(sorted(points, key=lambda point: -point.epsilon))


def _other_plans(job: Job, planner: _Planner) -> Iterator[Plan]:
    problem, plan = job.problem, job.plan
    amplitudes = (TRAJECTORIES if job.method.randomised and not job.method.draws_terms else 1) << problem.qubits
    for epsilon in (each * problem.observable.one_norm for each in _CURVE_EPSILONS):
        other = plan
        if not 0.7 < epsilon / plan.epsilon < 1.4:
            try:
                other = planner(method=plan.method, schedule=plan.schedule, epsilon=epsilon)
            except InputError:
                return
            yield other
        is_costly = plan.basis == "calibrated" and job.source.length(other.nodes[0]) * amplitudes > _CURVE_WORK
        if is_costly and epsilon < 1.4 * plan.epsilon:
            return
