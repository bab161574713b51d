"""From a problem and a precision, a budget or a choice by hand, to a plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

from estimators.fault_tolerant import TCountName
from estimators.plan import Draws, Plan
from estimators.request import Objective, Request
from qflo_compile.base.errors import expect
from qflo_compile.planning.auto import plan_best_method
from qflo_compile.planning.curve import CurvePlan, check_parts, plan_curve
from qflo_compile.planning.methods.method import AngleChoice
from qflo_compile.planning.methods.registry import MethodName
from qflo_compile.planning.options import Options
from qflo_compile.planning.point import WORTHWHILE, plan_method
from qflo_compile.planning.search import Search
from qflo_compile.planning.task import PlanningTask
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.parts import AnyProblem, in_part
from qflo_compile.problem.problem import Problem

if TYPE_CHECKING:
    from qflo_compile.compiler.pipeline import Compiler

Schedule = Literal["certified", "calibrated", "paper"]

# Caps on amplification, each with a share for bias.
_TRADE_OFFS = ((10, 0.25), (5, 0.25), (3, 0.25), (2, 0.25), (2, 0.1), (1.5, 0.1), (1.2, 0.1), (1, 0.25), (1, 0.65))


class _Keywords(TypedDict, total=False):
    """The keywords of ``make_plan``, so that a type checker knows them for both kinds of problem."""

    method: MethodName | Literal["auto"] | None
    epsilon: float | None
    delta: float
    schedule: Schedule
    draws: Draws | None
    angles: AngleChoice
    shift: bool
    no_shift: bool
    light_cone: bool
    no_light_cone: bool
    orbital_rotation: bool
    no_orbital_rotation: bool
    bias_share: float | None
    max_amplification: float | None
    steps: int | Sequence[int] | None
    circuits: int | None
    shots: int | None
    max_steps: int | None
    max_circuits: int | None
    max_shots: int | None
    max_two_qubit_gates: int | None
    objective: Objective
    synthesis: TCountName | None
    twins: bool
    compiler: Compiler | None


@overload
def make_plan(problem: Problem, **options: Unpack[_Keywords]) -> Plan: ...
@overload
def make_plan(problem: CurveProblem, **options: Unpack[_Keywords]) -> CurvePlan: ...
def make_plan(
    problem: AnyProblem,
    *,
    method: MethodName | Literal["auto"] | None = None,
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
) -> Plan | CurvePlan:
    """Choose the nodes, weights, circuits and shots. Whatever is given is kept, and the rest is planned.

    Args:
        problem: What to estimate.
        method: ``qflo`` (the default), ``te-pai``, ``pter``, ``qswift``, ``qdrift`` or one of the Trotter methods.
            ``auto`` takes the one that is best for the objective, and a note says why.
        epsilon: The precision, in the observable's units. Without it, the plan has the best one that the rest allows.
        delta: The probability with which the precision may be missed.
        schedule: ``certified`` (proved bounds), ``calibrated`` (measured by simulation) or ``paper``.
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
        The plan, whose ``notes`` say what the user should know of it. A curve gets a ``CurvePlan``, with a plan for
        each time; ``max_circuits`` and ``max_shots`` are then its totals.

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
    if not isinstance(problem, CurveProblem):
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
    options = Options(
        request,
        method=method,
        schedule=schedule,
        draws=draws,
        angles=angles,
        shift=shift and not no_shift,
        light_cone=light_cone and not no_light_cone,
        orbital_rotation=orbital_rotation and not no_orbital_rotation,
        twins=twins,
        compiler=compiler,
    )
    check_parts(len(problem.parts))
    notes: tuple[str, ...] = ()
    if method == "auto" and objective != "error":
        # One method serves a whole curve, and the longest evolution decides which.
        best = plan_best_method(max(problem.parts, key=lambda part: part.tau), options)
        if isinstance(problem, Problem) and not twins:
            return best
        options, notes = options.changed(method=best.method), best.notes[:1]

    def plan_part(part: int, **changes: Any) -> Plan:
        with in_part(problem, part):
            plan = _plan_point(problem.parts[part], options.changed(**changes))
        return replace(plan, notes=(*notes, *plan.notes))

    return plan_part(0) if isinstance(problem, Problem) else plan_curve(problem, request, plan_part)


def trade_off(problem: AnyProblem, plan: Plan | CurvePlan, compiler: Compiler | None = None) -> list[Plan]:
    """Show what depth costs: a few plans at the same precision, each deeper than the last and less work.

    Work is steps times shots, over all circuits. The plans differ in ``max_amplification`` and ``bias_share`` only.
    ``plan`` is among them unless another is both shallower and less work. For a curve, they are of its deepest part.

    >>> from qflo_compile import read_problem
    >>> problem = read_problem("heisenberg:4", time=1, observable="Z0", state="0101")
    >>> first, *_, last = trade_off(problem, make_plan(problem, epsilon=0.01))
    >>> first.max_steps < last.max_steps, first.work > last.work
    (True, True)
    """
    part, own = max(zip(problem.parts, plan.parts, strict=True), key=lambda pair: pair[1].max_steps)
    if own.method == "pter":  # Each further plan would take seconds, and its objective already chooses the trade.
        return [own]
    task, usual = PlanningTask.of(part, own, compiler), Options.like(own, compiler).request
    search = Search(lambda **changes: task.solve(replace(usual, **changes)))
    search.among({"max_amplification": cap, "bias_share": share} for cap, share in _TRADE_OFFS)
    front: list[Plan] = []
    for each in sorted([own, *search.plans], key=lambda each: (each.max_steps, each.work)):
        if not front or each.work * (1 if each is own else WORTHWHILE) < front[-1].work:
            front.append(each)
    return front


def _plan_point(problem: Problem, options: Options) -> Plan:
    is_least_error = options.request.objective == "error"
    if not (options.twins or is_least_error):
        return plan_method(problem, options)
    # These compile a sample, and so need numba.
    from qflo_compile.planning.forecast import NoiseModel
    from qflo_compile.planning.least_error import plan_least_error, plan_with_twins

    model = NoiseModel(problem, options.compiler)
    return plan_least_error(model, options) if is_least_error else plan_with_twins(model, options)
