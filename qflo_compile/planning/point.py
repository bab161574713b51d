"""The plan of one named method for one problem: choose its draws, and leave the transforms to ``reductions``."""

from __future__ import annotations

from dataclasses import replace

from estimators.notes import Note, NoteKind
from estimators.plan import Plan
from estimators.request import Request
from qflo_compile.base.errors import InputError
from qflo_compile.planning.methods.method import Method
from qflo_compile.planning.methods.registry import METHODS, get_methods
from qflo_compile.planning.options import Options
from qflo_compile.planning.reductions import cheapest_plan
from qflo_compile.planning.search import Search
from qflo_compile.planning.task import PlanningTask, most_shots
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.transforms.chain import drawn_problem

WORTHWHILE = 1.1
"""Another plan than the usual one is only worth having if it gains this factor."""

_OTHER_DRAWS = NoteKind("other-draws", "detail", "The draws are {draws}: that serves the budget or objective better.")
_MEASURED = NoteKind("calibrated", "info", "The errors of this plan were measured on this one problem, not proved.")
_SAVING = NoteKind(
    "calibrated-saving",
    "detail",
    "The certified plan needs {circuit_ratio:.3g} times the circuits ({circuits:,} against {own_circuits:,}) and "
    "{step_ratio:.3g} times the steps ({steps:,} against {own_steps:,}).",
)
_CIRCUITS_IGNORED = NoteKind(
    "circuits-ignored",
    "info",
    "All circuits of a node and setting would be the same, so their number is left to the planner.",
)
_CIRCUITS_JOINED = NoteKind(
    "circuits-joined",
    "info",
    "The {circuits:,} circuits asked for would be the same, so one takes all {shots:,} shots.",
)


def plan_method(problem: Problem, options: Options) -> Plan:
    """Plan the method that the options name, or qFLO if they name none."""
    usual, *others = _methods(problem, options)
    if options.angles == "cost" and usual.draws != "poisson":
        raise InputError("angles by cost need Poisson draws; use te-pai, or qflo with draws=poisson")
    notes: list[Note] = []
    if not usual.randomised:
        options = replace(options, request=_one_program(options, notes))
    plan = _with_better_draws(problem, options, usual, others if options.angles != "cost" else [])
    if plan.basis == "calibrated":
        notes += [_MEASURED(), *_saving(problem, options, plan)]
    return replace(plan, notes=(*notes, *plan.notes))


def _with_better_draws(problem: Problem, options: Options, usual: Method, others: list[Method]) -> Plan:
    """Plan with the usual draws, unless a budget or an objective is served better by the others.

    Random lengths need room below a cap on depth, and their bound on sampling is the weaker for few circuits.
    """
    request = options.request

    def planner(method: Method) -> Plan:
        task = PlanningTask(problem, method, options.schedule, options.angles, options.compiler)
        return cheapest_plan(task, options)

    def score(plan: Plan) -> float:
        return PlanningTask.of(problem, plan, options.compiler).cost(plan) if request.epsilon else plan.epsilon

    search = Search(planner).ranked(score, WORTHWHILE).among([{"method": usual}])
    if not (search.trials and request.epsilon and request.objective in ("depth", "gates")):
        search.among({"method": method} for method in others)
    plan = search.best.plan
    if plan.draws == usual.on(drawn_problem(problem, plan)).draws:
        return plan
    return replace(plan, notes=(*plan.notes, _OTHER_DRAWS(draws=plan.draws)))


def _methods(problem: Problem, options: Options) -> list[Method]:
    """Return the method that the options mean and, where draws were left open, any that could stand in for it."""
    name, draws, schedule = "qflo" if options.method is None else options.method, options.draws, options.schedule
    named, with_draws = get_methods(name, draws), f" with {draws} draws" if draws else ""
    if not (able := [method for method in named if schedule in method.schedules]):
        offered = ", ".join(dict.fromkeys(each for method in named for each in method.schedules))
        raise InputError(f"the schedule of {name}{with_draws} is one of {offered}, got {schedule!r}")
    if not problem.is_driven:
        return [method for method in able if draws or method.is_usual(schedule, by_hand=bool(options.request.steps))]
    if driven := [method for method in able if method.handles_driven and schedule != "paper"]:
        return driven
    names = ", ".join(dict.fromkeys(method.name for method in METHODS if method.handles_driven))
    raise InputError(
        f"{name}{with_draws} under the {schedule} schedule needs a constant Hamiltonian, but this one changes with "
        f"time; use the certified schedule with its usual draws and one of the methods {names}"
    )


def _one_program(options: Options, notes: list[Note]) -> Request:
    """Give one program the shots asked of its identical copies, where the target takes so many."""
    request = options.request
    if not request.circuits:
        return replace(request, circuits=1) if request.shots and not request.epsilon else request
    if not request.shots:
        notes.append(_CIRCUITS_IGNORED())
        return replace(request, circuits=None)
    total, most = request.circuits * request.shots, most_shots(options.compiler)
    if request.circuits == 1 or (most and total > most):
        return request
    notes.append(_CIRCUITS_JOINED(circuits=request.circuits, shots=total))
    return replace(request, circuits=1, shots=total)


def _saving(problem: Problem, options: Options, plan: Plan) -> list[Note]:
    """Compare a calibrated plan with the certified one of the same precision, where the method has one."""
    options = replace(options, schedule="certified", request=options.request.unlimited(plan.epsilon))
    try:
        certified = _with_better_draws(problem, options, _methods(problem, options)[0], [])
    except InputError:
        return []
    circuits = {"circuits": certified.circuits, "own_circuits": plan.circuits}
    steps = {"steps": certified.max_steps, "own_steps": plan.max_steps}
    ratios = {"circuit_ratio": certified.circuits / plan.circuits, "step_ratio": certified.max_steps / plan.max_steps}
    return [_SAVING(**circuits, **steps, **ratios)]
