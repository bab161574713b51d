"""From a problem and a precision, a budget or a choice by hand, to a plan."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Literal, get_args

from estimators.error_model import ErrorModel
from estimators.fault_tolerant import TCountName
from estimators.plan import Draws, Plan
from estimators.planner import OutOfReach, solve
from estimators.request import Objective, Request
from estimators.search import Subject
from estimators.shift import Shift
from estimators.worst_case import WorstCase
from qflo_compile.errors import InputError, expect
from qflo_compile.methods.method import AngleChoice, Method
from qflo_compile.methods.objectives import objective_rates, steps_within_gates
from qflo_compile.methods.registry import MethodName, get_methods, method_of
from qflo_compile.problem.problem import Problem
from qflo_compile.transforms.cutoff import cutoff_error
from qflo_compile.transforms.shift import apply_shift, choose_shift, shift_error

if TYPE_CHECKING:
    from qflo_compile.compiler import Compiler

Schedule = Literal["certified", "calibrated", "paper"]

# Past this, the steps that a plan needs no longer fit the range of a double.
_MAX_TAU = 1e30
# Caps on amplification, each with a share for bias.
_TRADE_OFFS = ((10, 0.25), (5, 0.25), (3, 0.25), (2, 0.25), (2, 0.1), (1.5, 0.1), (1.2, 0.1), (1, 0.25), (1, 0.65))
# A deeper plan is only worth having if it gains this factor.
_WORTHWHILE = 1.1
# A shift by inexact symmetries may take a tenth of the usual share of ε for bias. With no ε, this much of the norm.
_SHIFT_SHARE_OF_BIAS, _USUAL_BIAS_SHARE, _SHIFT_PRECISION = 0.1, 0.25, 1e-7


def make_plan(
    problem: Problem,
    *,
    method: MethodName | None = None,
    epsilon: float | None = None,
    delta: float = 0.05,
    schedule: Schedule = "certified",
    draws: Draws | None = None,
    angles: AngleChoice = "auto",
    shift: bool = True,
    no_shift: bool = False,
    bias_share: float | None = None,
    max_amplification: float | None = None,
    steps: int | Sequence[int] | None = None,
    circuits: int | None = None,
    shots: int | None = None,
    max_steps: int | None = None,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    max_two_qubit_gates: int | None = None,
    objective: Objective = "depth",
    synthesis: TCountName | None = None,
    twins: bool = False,
    compiler: Compiler | None = None,
) -> Plan:
    """Choose the nodes, weights, circuits and shots. Whatever is given is kept, and the rest is planned.

    Args:
        problem: What to estimate.
        method: ``qflo`` (the default), ``te-pai``, ``qswift``, ``qdrift`` or one of the Trotter methods.
        epsilon: The precision, in the observable's units. Without it, the plan has the best one that the rest allows.
        delta: The probability with which the precision may be missed.
        schedule: ``certified`` (proved bounds), ``calibrated`` (measured, on small systems) or ``paper``.
        draws: Whether a trajectory's length is a ``poisson`` number or ``fixed``. By default Poisson for qflo's
            certified schedule, unless ``steps`` are given or fixed lengths serve a budget or an objective better.
        angles: With Poisson draws, ``equal`` or by each term's ``cost`` in gates. ``auto`` takes the latter where a
            trial shows that it saves two-qubit gates, unless it is rotations that are paid for or capped.
        shift: Draw from a Hamiltonian of lower λ that evolves the initial state alike, where conserved sums of Z give
            one. It is off anyway for product formulas, ``steps`` by hand, the paper's schedule and whole unitaries.
        no_shift: The same as ``shift=False``, spelt as the command's flag.
        bias_share: The part of ``epsilon`` for bias. By default a quarter, unless a budget or objective needs another.
        max_amplification: The cap on the weights' one-norm, the factor by which noise grows. By default 3.
        steps: The nodes, by hand.
        circuits: The circuits of each node and measurement setting, by hand.
        shots: The shots of each circuit, by hand.
        max_steps: The most steps in one circuit.
        max_circuits: The most circuits in all.
        max_shots: The most shots in all.
        max_two_qubit_gates: The most two-qubit gates in one compiled circuit.
        objective: What to minimise: the deepest circuit's ``depth``, the ``gates`` run over all shots, the number of
            ``circuits``, the ``price`` at the target's rates, or the ``error``: ε and that expected from the device's
            noise together, by choosing whichever of method, ``max_amplification`` and ``bias_share`` are not given.
        synthesis: A model of Clifford+T synthesis, for whose error a part of ``epsilon`` is set aside.
        twins: Add programs of known outcome, by which ``combine`` corrects for hardware noise. Budgets include them.
        compiler: Its target gives the shot limits, prices and gate counts. By default the generic target.

    Returns:
        The plan, whose ``notes`` say what the user should know of it.

    Raises:
        InputError: An option is invalid or the limits cannot be met; the message then says what could be.

    >>> from qflo_compile import read_problem
    >>> problem = read_problem("heisenberg:4", time=1, observable="Z0", state="0101")
    >>> plan = make_plan(problem, epsilon=0.1)
    >>> plan.bias_bound + plan.sampling_error <= 0.1, plan.amplification <= 3
    (True, True)
    >>> [node.weight for node in make_plan(problem, steps=[200, 100], circuits=50, shots=20).nodes]
    [2.0, -1.0]
    """
    options = {name: value for name, value in locals().items() if name != "problem"}
    expect(problem, Problem)
    if compiler is not None:
        from qflo_compile.compiler import Compiler  # Not at the top: planning alone needs no numba.

        expect(compiler, Compiler)
    counts: dict[str, Any] = {"steps": steps, "circuits": circuits, "shots": shots}
    request = Request(
        epsilon=epsilon,
        delta=delta,
        bias_share=bias_share,
        max_amplification=max_amplification,
        **counts,
        max_steps=max_steps,
        max_circuits=max_circuits,
        max_shots=max_shots,
        max_two_qubit_gates=max_two_qubit_gates,
        objective=objective,
        synthesis=synthesis,
    )
    if angles not in get_args(AngleChoice):
        raise InputError(f"angles must be one of {', '.join(get_args(AngleChoice))}, got {angles!r}")
    if twins or objective == "error":
        from qflo_compile.methods.least_error import plan_for_noise  # It compiles a sample, and so needs numba.

        return plan_for_noise(make_plan, problem, options)
    chosen, *others = _methods("qflo" if method is None else method, draws, schedule, request)
    if angles == "cost" and chosen.draws != "poisson":
        raise InputError("angles by cost need Poisson draws; use te-pai, or qflo with draws=poisson")
    notes: list[str] = []
    if not chosen.randomised:
        request = _one_program(request, compiler, notes)
    reason = "--no-shift was given" if no_shift or not shift else _against_shift(chosen, schedule, request, compiler)
    found = Shift(f"none: {reason}") if reason else choose_shift(problem, tolerance=_shift_tolerance(problem, request))
    task = _Task(problem, found, chosen, schedule, angles, compiler)
    if others and angles != "cost":
        plan = _with_better_draws(task, replace(task, method=others[0]), request)
    else:
        plan = task.solve(request)
    if plan.basis == "calibrated":
        notes.append("The errors of this plan were measured on this one problem, not proved.")
        [certified, *_] = _methods(chosen.name, draws, "certified", replace(request, steps=None, epsilon=plan.epsilon))
        notes += _saving(replace(task, method=certified, schedule="certified"), request, plan)
    return replace(plan, notes=(*notes, *plan.notes))


def trade_off(problem: Problem, plan: Plan, compiler: Compiler | None = None) -> list[Plan]:
    """Show what depth costs: a few plans at the same precision, each deeper than the last and less work.

    Work is steps times shots, over all circuits. The plans differ in ``max_amplification`` and ``bias_share`` only.
    ``plan`` is among them unless another is both shallower and less work.

    >>> from qflo_compile import read_problem
    >>> problem = read_problem("heisenberg:4", time=1, observable="Z0", state="0101")
    >>> first, *_, last = trade_off(problem, make_plan(problem, epsilon=0.01))
    >>> first.max_steps < last.max_steps, first.work > last.work
    (True, True)
    """
    schedule = "calibrated" if plan.basis == "calibrated" else "certified"
    method = method_of(apply_shift(problem, plan.shift), plan)
    task = _Task(problem, plan.shift, method, schedule, plan.angles, compiler)
    usual = Request(epsilon=plan.epsilon, delta=plan.delta, synthesis=plan.synthesis)
    plans = [plan]
    for cap, share in _TRADE_OFFS:
        request = replace(usual, max_amplification=cap, bias_share=share)
        with suppress(InputError):  # Not every method reaches every precision at every amplification.
            plans.append(task.solve(request))
    front: list[Plan] = []
    for each in sorted(plans, key=lambda each: (each.max_steps, each.work)):
        if not front or each.work * (1 if each is plan else _WORTHWHILE) < front[-1].work:
            front.append(each)
    return front


def _methods(name: str, draws: Draws | None, schedule: str, request: Request) -> list[Method]:
    """Give the method that the options mean and, where draws were left open, any that could stand in for it."""
    named = get_methods(name, draws)
    if not (able := [method for method in named if schedule in method.schedules]):
        offered = ", ".join(dict.fromkeys(each for method in named for each in method.schedules))
        raise InputError(
            f"the schedule of {name}{f' with {draws} draws' * bool(draws)} is one of {offered}, got {schedule!r}"
        )
    return [method for method in able if draws or method.is_usual(schedule, by_hand=bool(request.steps))]


def _against_shift(method: Method, schedule: str, request: Request, compiler: Compiler | None) -> str | None:
    """Give the reason, if there is one, to draw from the Hamiltonian as it was read."""
    reasons = {
        f"the depth of {method.name} does not follow λ": not method.draws_terms,
        "the steps were given by hand": request.steps,
        "the paper's schedule is followed as printed": schedule == "paper",
        "a whole unitary must be right on every state": compiler and compiler.full_unitary,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def _shift_tolerance(problem: Problem, request: Request) -> float:
    if request.epsilon is None:
        return _SHIFT_PRECISION * problem.norm
    return _SHIFT_SHARE_OF_BIAS * min(request.bias_share or 1, _USUAL_BIAS_SHARE) * request.epsilon


@dataclass(frozen=True)
class _Task:
    """What is planned for, apart from the precision and the budget."""

    problem: Problem
    shift: Shift
    method: Method
    schedule: str
    angles: AngleChoice
    compiler: Compiler | None

    @property
    def drawn(self) -> Problem:
        """The problem whose Hamiltonian is drawn from."""
        return _drawn(_Identical(self.problem), self.shift)

    def solve(self, request: Request) -> Plan:
        """Plan. Angles by cost add rotations, so they are not chosen where those are paid for or capped."""
        if self.angles != "auto" or self.method.draws == "fixed":
            return self._solve(request, self.angles)
        if request.synthesis or request.steps or self.schedule == "paper":
            return self._solve(request, "equal")
        if request.max_steps is None:
            return self._solve(request, "auto")
        with suppress(InputError):  # A budget that the usual plan fits changes nothing.
            usual = self._solve(replace(request, max_steps=None), "auto") if request.epsilon else None
            if usual and usual.max_steps <= request.max_steps:
                return usual
        return self._solve(request, "equal")

    def cost(self, plan: Plan) -> float:
        """Give what the plan's objective charges for it."""
        method = self.method.on(self.drawn)
        model = _error_model(_Identical(self.drawn), method, self.schedule, plan.angles)
        rates = objective_rates(plan.objective, self.drawn, self.compiler, method, model)
        return sum(each.circuits * rates(node.steps).of(each.shots) for node in plan.nodes for each in node.allocations)

    def _solve(self, request: Request, angles: AngleChoice) -> Plan:
        problem, compiler, method = self.drawn, self.compiler, self.method.on(self.drawn)
        if problem.tau > _MAX_TAU:
            raise InputError(f"λT is {problem.tau:.3g}, past the {_MAX_TAU:g} that can be planned for; check the units")
        model = _error_model(_Identical(problem), method, self.schedule, "equal" if method.draws == "fixed" else angles)
        gates = request.max_two_qubit_gates
        subject = Subject(
            method=self.method.name,
            schedule=self.schedule,
            model=model,
            norms=problem.setting_norms,
            fixed_bias=cutoff_error(problem) + shift_error(problem, self.shift),
            rates=objective_rates(request.objective, problem, compiler, method, model),
            least_shots=compiler.target.limits.min_shots if compiler else 1,
            most_shots=_most_shots(compiler),
            most_steps=request.max_steps,
            most_mean_steps=steps_within_gates(problem, compiler, method, model, gates) if gates else None,
        )
        return replace(
            solve(subject, request),
            draws=method.draws,
            one_norm=problem.hamiltonian.one_norm,
            shift=self.shift,
            problem_digest=self.problem.digest,
            target=compiler.target.name if compiler else None,
        )


def _with_better_draws(usual: _Task, other: _Task, request: Request) -> Plan:
    """Plan with the usual draws, unless a budget or an objective is served better by the others.

    Random lengths need room below a cap on depth, and their bound on sampling is the weaker for few circuits.
    """
    plans, refusals = [], []
    for task in (usual, other):
        try:
            plans.append(task.solve(request))
        except InputError as error:
            refusals.append(error)
        if not refusals and request.epsilon and request.objective in ("depth", "gates"):
            return plans[0]
    if not plans:
        within = [each for each in refusals if isinstance(each, OutOfReach)]
        raise min(within, key=lambda refusal: refusal.reach, default=refusals[-1])
    plan, rival = plans[0], plans[-1]
    if plan is not rival:
        gain = usual.cost(plan) / other.cost(rival) if request.epsilon else plan.epsilon / rival.epsilon
        plan = rival if gain > _WORTHWHILE else plan
    if plan.draws == usual.method.on(usual.drawn).draws:
        return plan
    return replace(
        plan, notes=(*plan.notes, f"The draws are {plan.draws}: that serves the budget or objective better.")
    )


def _most_shots(compiler: Compiler | None) -> int | None:
    return compiler.target.limits.program_shots if compiler else None


def _one_program(request: Request, compiler: Compiler | None, notes: list[str]) -> Request:
    """Give one program the shots asked of its identical copies, where the target takes so many."""
    if not request.circuits:
        return replace(request, circuits=1) if request.shots and not request.epsilon else request
    if not request.shots:
        notes.append("All circuits of a node and setting would be the same, so their number is left to the planner.")
        return replace(request, circuits=None)
    total, most = request.circuits * request.shots, _most_shots(compiler)
    if request.circuits == 1 or (most and total > most):
        return request
    notes.append(f"The {request.circuits:,} circuits asked for would be the same, so one takes all {total:,} shots.")
    return replace(request, circuits=1, shots=total)


def _saving(task: _Task, request: Request, plan: Plan) -> list[str]:
    """Compare a calibrated plan with the certified one of the same precision, where the method has one."""
    try:
        certified = task.solve(request.unlimited(plan.epsilon))
    except InputError:
        return []
    return [
        f"The certified plan needs {certified.circuits / plan.circuits:.3g} times the circuits ({certified.circuits:,} "
        f"against {plan.circuits:,}) and {certified.max_steps / plan.max_steps:.3g} times the steps "
        f"({certified.max_steps:,} against {plan.max_steps:,})."
    ]


@dataclass(frozen=True, eq=False)
class _Identical:
    """A problem as a cache's key: equal only to the same object."""

    problem: Problem

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identical) and self.problem is other.problem

    def __hash__(self) -> int:
        return id(self.problem)


@lru_cache(maxsize=16)
def _drawn(key: _Identical, shift: Shift) -> Problem:
    """Give the same object each time, by which its error models are then found."""
    return apply_shift(key.problem, shift)


@lru_cache(maxsize=16)
def _error_model(key: _Identical, method: Method, schedule: str, angles: AngleChoice) -> ErrorModel:
    """Keep recent models, so that several plans for one problem share one calibration or trial."""
    problem = key.problem
    if schedule != "calibrated" or not problem.observables:
        return method.error_model(problem, schedule, angles)
    # A bound takes only the settings' norms, but a measurement is of one observable.
    models, places = [], []
    for each in problem.per_observable:
        own = {place: setting for place, setting in enumerate(each.settings) if setting.terms}
        models.append(method.error_model(replace(each, grouping=tuple(own.values())), schedule, angles))
        places.append(list(own))
    return WorstCase(models, places)
