"""Is qFLO the right method for this problem? Every method is planned and compiled alike, and the costs compared."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import asdict, replace

from estimators.fault_tolerant import DEFAULT_SYNTHESIS, SYNTHESIS_SHARE
from estimators.plan import Plan
from estimators.request import Request
from estimators.rivals import QSWIFT_ORDER, Needs, qswift_needs, te_pai_needs
from estimators.search import DEFAULT_AMPLIFICATION, DEFAULT_BIAS_SHARE
from qflo_compile.compiler import Compiler
from qflo_compile.configure import make_compiler
from qflo_compile.errors import InputError, expect
from qflo_compile.jobs.job import Job, checked_seed, make_job
from qflo_compile.methods.planning import make_plan
from qflo_compile.methods.registry import METHODS
from qflo_compile.methods.trotter.calibrated import TRAJECTORIES
from qflo_compile.methods.truth import true_error
from qflo_compile.problem.problem import Problem
from qflo_compile.studies.comparison import Comparison, Point, Row
from qflo_compile.studies.report import Report

# The first table of Watson, arXiv:2411.04240, at the orders that we run. α and β are norms of nested commutators.
SCALINGS = {
    "qflo": "(λT)² log(1/ε)",
    "qdrift": "(λT)²/ε",
    "trotter1": "L³ (αT)²/ε",
    "trotter2": "L^2.5 (αT)^1.5/ε^0.5",
    "trotter4": "L^2.25 (αT)^1.25/ε^0.25",
    "trotter-random": "L² (ΛT)^1.5/ε^0.5",
    "trotter-extrapolated": "L^2.5 (βT)^1.5 polylog(1/ε)",
    "qswift": f"(λT)²/ε^(1/{QSWIFT_ORDER})",
    "te-pai": "(λT)²",
}

# The precisions of a curve, in units of the observable's norm.
_CURVE_EPSILONS = (0.3, *(10.0**-decade for decade in range(1, 9)))
# A calibrated curve ends once the rotations × amplitudes simulated pass this, so that it takes some seconds at most.
_CURVE_WORK = 3e7
_ROUGH_NOTE = "One step is longer than the sample that is compiled, so gates are scaled from its heaviest groups alone."


def compare(
    problem: Problem,
    *,
    epsilon: float,
    delta: float = 0.05,
    schedule: str = "certified",
    compiler: Compiler | None = None,
    bias_share: float | None = None,
    max_amplification: float | None = None,
    objective: str = "depth",
    synthesis: str | None = None,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Cost every method on one problem, each to within ``epsilon`` of the true value with probability 1 − ``delta``.

    A method that cannot follow ``schedule`` on this problem takes the other of certified and calibrated, and its row
    says so. ``seed`` picks the trajectories that are compiled, and ``progress`` is told how many methods are done of
    how many. The other options are those of ``make_plan``, and hold for every method.

    >>> from qflo_compile import read_problem
    >>> problem = read_problem("heisenberg:4", time=0.2, observable="Z0", state="0101")
    >>> comparison = compare(problem, epsilon=0.1)
    >>> comparison.shallowest[0].method, comparison.row("trotter-extrapolated").basis
    ('trotter2', 'calibrated')
    """
    expect(problem, Problem)
    if compiler is not None:
        expect(compiler, Compiler)
    if schedule not in METHODS["qflo"].error_models:
        raise InputError(f"schedule must be one of {', '.join(METHODS['qflo'].error_models)}, got {schedule!r}")
    if epsilon is None:
        raise InputError("methods are compared at one precision; give epsilon")
    request = Request(epsilon, delta, bias_share, max_amplification, objective=objective, synthesis=synthesis)
    compiler, seed = compiler or make_compiler(problem), checked_seed(seed)
    # What no method can plan for, such as too fine an epsilon, is an error rather than nine empty rows.
    _plan(problem, "qflo", "certified", request, compiler)
    rows = []
    for done, method in enumerate(METHODS, 1):
        rows.append(_method_row(problem, method, schedule, request, compiler, seed))
        if progress:
            progress(done, len(METHODS))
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
        synthesis=synthesis or DEFAULT_SYNTHESIS,
        price_source=prices.source if prices else None,
        rows=(*rows, *_formula_rows(problem, float(epsilon), request)),
    )


def _plan(problem: Problem, method: str, schedule: str, request: Request, compiler: Compiler) -> Plan:
    return make_plan(problem, method=method, schedule=schedule, compiler=compiler, **asdict(request))


def _method_row(problem: Problem, method: str, wanted: str, request: Request, compiler: Compiler, seed: int) -> Row:
    """Cost a method under the first schedule that it can follow, or say why there is none."""
    refusals: list[str] = []
    for schedule in dict.fromkeys((wanted, "certified", "calibrated")):
        if schedule not in METHODS[method].error_models:
            continue
        try:
            plan = _plan(problem, method, schedule, request, compiler)
        except InputError as error:
            cause, _, _way_out = str(error).partition("; ")
            refusals.append(f"No {schedule} plan: {cause}.")
            continue
        job = make_job(problem, plan, compiler, seed=seed)
        row = _costed_row(job)
        own = Point(plan.epsilon, plan.max_steps, row.depth or 0)
        return replace(row, notes=(*refusals, *row.notes), curve=_curve(job, request, own))
    return Row(method, SCALINGS[method], notes=tuple(refusals))


def _costed_row(job: Job) -> Row:
    """Give the figures that ``estimate`` would."""
    report = Report(job, job.expected_resources, savings=(), counted=False)
    plan, resources = report.plan, report.resources
    is_rough = not job.samples_whole_steps
    return Row(
        method=plan.method,
        scaling=SCALINGS[plan.method],
        basis=plan.basis,
        counts_basis=resources.basis,
        nodes=len(plan.nodes),
        steps=plan.max_steps,
        rotations=job.source.length(plan.max_steps),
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


def _curve(job: Job, request: Request, own: Point) -> tuple[Point, ...]:
    """Plan at other precisions, and cost the deepest circuit of each."""
    costs, steps_at = job.costs, dict(_steps_by_epsilon(job, request))
    depths = {own.steps: own.depth}
    # Deepest first, so that the cost model measures its trend once.
    for steps in sorted(set(steps_at.values()) - {own.steps}, reverse=True):
        is_long = job.source.length(steps) > costs.sample_length
        depths[steps] = round(costs.at(steps).mean["depth"] if is_long else steps * costs.per_step(steps)["depth"])
    points = [own, *(Point(epsilon, steps, depths[steps]) for epsilon, steps in steps_at.items())]
    return tuple(sorted(points, key=lambda point: -point.epsilon))


def _steps_by_epsilon(job: Job, request: Request) -> Iterator[tuple[float, int]]:
    problem, plan = job.problem, job.plan
    amplitudes = (TRAJECTORIES if plan.method == "trotter-random" else 1) << problem.qubits
    for epsilon in (each * problem.observable.one_norm for each in _CURVE_EPSILONS):
        steps = plan.max_steps
        if not 0.7 < epsilon / plan.epsilon < 1.4:
            try:
                finer = replace(request, epsilon=epsilon)
                steps = _plan(problem, plan.method, plan.schedule, finer, job.compiler).max_steps
            except InputError:
                return
            yield epsilon, steps
        is_costly = plan.basis == "calibrated" and job.source.length(steps) * amplitudes > _CURVE_WORK
        if is_costly and epsilon < 1.4 * plan.epsilon:
            return


def _formula_rows(problem: Problem, epsilon: float, request: Request) -> Iterator[Row]:
    """Cost qSWIFT and TE-PAI, with the same parts of ``epsilon`` set aside as in a plan."""
    left = epsilon * (1 - SYNTHESIS_SHARE if request.synthesis else 1) - problem.cutoff_error
    precision = {"epsilon": left / problem.observable.one_norm, "delta": request.delta}
    needs = qswift_needs(problem.tau, **precision, bias_share=request.bias_share or DEFAULT_BIAS_SHARE)
    yield _formula_row(problem, "qswift", needs, f"Order {QSWIFT_ORDER}, with one extra qubit.")
    if (cap := request.max_amplification or DEFAULT_AMPLIFICATION) > 1:
        needs = te_pai_needs(problem.tau, **precision, max_amplification=cap)
        yield _formula_row(problem, "te-pai", needs, "Steps are the mean number of gates, which varies by circuit.")
    else:
        yield Row("te-pai", SCALINGS["te-pai"], compiled=False, notes=("It needs an amplification above 1.",))


def _formula_row(problem: Problem, method: str, needs: Needs, note: str) -> Row:
    return Row(
        method=method,
        scaling=SCALINGS[method],
        basis="bounded",
        compiled=False,
        steps=needs.steps,
        rotations=needs.steps,
        programs=needs.shots,
        shots=needs.shots,
        amplification=needs.amplification,
        bias_bound=needs.bias * problem.observable.one_norm + problem.cutoff_error,
        notes=(note,),
    )
