"""From a problem and a precision, a budget or a choice by hand, to a plan."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, get_args

from estimators.errors import check_choice
from estimators.fault_tolerant import TCountName
from estimators.plan import Draws, Plan
from estimators.request import Objective, Request
from estimators.shift import Shift
from qflo_compile.base.errors import InputError, expect
from qflo_compile.planning.methods.method import AngleChoice, Method
from qflo_compile.planning.methods.registry import MethodName, get_methods, method_of
from qflo_compile.planning.task import WORTHWHILE, PlanningTask, most_shots, with_better_draws
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.transforms.chain import drawn_problem
from qflo_compile.problem.transforms.shift import choose_shift

if TYPE_CHECKING:
    from qflo_compile.compiler.pipeline import Compiler

Schedule = Literal["certified", "calibrated", "paper"]

# Caps on amplification, each with a share for bias.
_TRADE_OFFS = ((10, 0.25), (5, 0.25), (3, 0.25), (2, 0.25), (2, 0.1), (1.5, 0.1), (1.2, 0.1), (1, 0.25), (1, 0.65))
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
    light_cone: bool = True,
    no_light_cone: bool = False,
    orbital_rotation: bool = True,
    no_orbital_rotation: bool = False,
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
        light_cone: Leave out the terms and qubits that can barely reach the observable, where that makes the plan
            cheaper. The error of this is part of the proved bias. It is off for the paper's schedule and whole
            unitaries.
        no_light_cone: The same as ``light_cone=False``.
        orbital_rotation: Evolve a molecule in orbitals that have a lower λ, where that makes the plan cheaper. It is
            off wherever the shift is.
        no_orbital_rotation: The same as ``orbital_rotation=False``.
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
        from qflo_compile.compiler.pipeline import Compiler  # Not at the top: planning alone needs no numba.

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
    check_choice("angles", angles, get_args(AngleChoice))
    if twins or objective == "error":
        from qflo_compile.planning.least_error import plan_for_noise  # It compiles a sample, and so needs numba.

        return plan_for_noise(make_plan, problem, options)
    chosen, *others = _methods("qflo" if method is None else method, draws, schedule, request)
    if angles == "cost" and chosen.draws != "poisson":
        raise InputError("angles by cost need Poisson draws; use te-pai, or qflo with draws=poisson")
    notes: list[str] = []
    if not chosen.randomised:
        request = _one_program(request, compiler, notes)
    reason = "--no-shift was given" if no_shift or not shift else _against_shift(chosen, schedule, request, compiler)
    found = Shift(f"none: {reason}") if reason else choose_shift(problem, tolerance=_shift_tolerance(problem, request))
    task = PlanningTask(problem, found, chosen, schedule, angles, compiler)
    if others and angles != "cost":
        plan = with_better_draws(task, replace(task, method=others[0]), request)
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
    method = method_of(drawn_problem(problem, plan), plan)
    task = PlanningTask(problem, plan.shift, method, schedule, plan.angles, compiler, plan.transforms)
    usual = Request(epsilon=plan.epsilon, delta=plan.delta, synthesis=plan.synthesis)
    plans = [plan]
    for cap, share in _TRADE_OFFS:
        request = replace(usual, max_amplification=cap, bias_share=share)
        with suppress(InputError):  # Not every method reaches every precision at every amplification.
            plans.append(task.solve(request))
    front: list[Plan] = []
    for each in sorted(plans, key=lambda each: (each.max_steps, each.work)):
        if not front or each.work * (1 if each is plan else WORTHWHILE) < front[-1].work:
            front.append(each)
    return front


def _methods(name: str, draws: Draws | None, schedule: str, request: Request) -> list[Method]:
    """Return the method that the options mean and, where draws were left open, any that could stand in for it."""
    named = get_methods(name, draws)
    if not (able := [method for method in named if schedule in method.schedules]):
        offered = ", ".join(dict.fromkeys(each for method in named for each in method.schedules))
        raise InputError(
            f"the schedule of {name}{f' with {draws} draws' * bool(draws)} is one of {offered}, got {schedule!r}"
        )
    return [method for method in able if draws or method.is_usual(schedule, by_hand=bool(request.steps))]


def _against_shift(method: Method, schedule: str, request: Request, compiler: Compiler | None) -> str | None:
    """Return the reason, if there is one, to draw from the Hamiltonian as it was read."""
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


def _one_program(request: Request, compiler: Compiler | None, notes: list[str]) -> Request:
    """Return one program the shots asked of its identical copies, where the target takes so many."""
    if not request.circuits:
        return replace(request, circuits=1) if request.shots and not request.epsilon else request
    if not request.shots:
        notes.append("All circuits of a node and setting would be the same, so their number is left to the planner.")
        return replace(request, circuits=None)
    total, most = request.circuits * request.shots, most_shots(compiler)
    if request.circuits == 1 or (most and total > most):
        return request
    notes.append(f"The {request.circuits:,} circuits asked for would be the same, so one takes all {total:,} shots.")
    return replace(request, circuits=1, shots=total)


def _saving(task: PlanningTask, request: Request, plan: Plan) -> list[str]:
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
