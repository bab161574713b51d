"""From a problem and a precision, a budget or a choice by hand, to a plan."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from estimators.error_model import ErrorModel
from estimators.plan import Plan
from estimators.planner import solve
from estimators.request import Request
from estimators.search import Subject
from qflo_compile.errors import InputError, expect
from qflo_compile.methods.method import Method
from qflo_compile.methods.objectives import objective_rates, steps_within_gates
from qflo_compile.methods.registry import get_method
from qflo_compile.problem.problem import Problem

if TYPE_CHECKING:
    from qflo_compile.compiler import Compiler

# Past this, the steps that a plan needs no longer fit the range of a double.
_MAX_TAU = 1e30
# Caps on amplification, each with a share for bias.
_TRADE_OFFS = ((10, 0.25), (5, 0.25), (3, 0.25), (2, 0.25), (2, 0.1), (1.5, 0.1), (1.2, 0.1), (1, 0.25), (1, 0.65))
# A deeper plan is only worth showing if it cuts the work by this factor.
_WORTHWHILE = 1.1


def make_plan(
    problem: Problem,
    *,
    method: str = "qflo",
    epsilon: float | None = None,
    delta: float = 0.05,
    schedule: str = "certified",
    bias_share: float | None = None,
    max_amplification: float | None = None,
    steps: int | Sequence[int] | None = None,
    circuits: int | None = None,
    shots: int | None = None,
    max_steps: int | None = None,
    max_circuits: int | None = None,
    max_shots: int | None = None,
    max_two_qubit_gates: int | None = None,
    objective: str = "depth",
    synthesis: str | None = None,
    compiler: Compiler | None = None,
) -> Plan:
    """Choose the nodes, weights, circuits and shots. Whatever is given is kept, and the rest is planned.

    Args:
        problem: What to estimate.
        method: ``qflo``, ``qdrift`` or one of the Trotter methods.
        epsilon: The precision, in the observable's units. Without it, the plan has the best one that the rest allows.
        delta: The probability with which the precision may be missed.
        schedule: ``certified`` (proved bounds), ``calibrated`` (measured, on small systems) or ``paper``.
        bias_share: The part of ``epsilon`` for bias. By default a quarter, unless a budget or objective needs another.
        max_amplification: The cap on ‖b‖₁, the factor by which noise grows. By default 3.
        steps: The nodes, by hand.
        circuits: The circuits of each node and measurement setting, by hand.
        shots: The shots of each circuit, by hand.
        max_steps: The most steps in one circuit.
        max_circuits: The most circuits in all.
        max_shots: The most shots in all.
        max_two_qubit_gates: The most two-qubit gates in one compiled circuit.
        objective: What to minimise: the deepest circuit's ``depth``, the ``gates`` run over all shots, the number of
            ``circuits``, or the ``price`` at the target's rates.
        synthesis: A model of Clifford+T synthesis, for whose error a part of ``epsilon`` is set aside.
        compiler: Its target gives the shot limits, prices and gate counts. By default the generic target.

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
    chosen = get_method(method)
    notes: list[str] = []
    if not chosen.randomised:
        request = _one_program(request, compiler, notes)
    plan = _solve(problem, chosen, schedule, request, compiler)
    if plan.basis == "calibrated":
        notes.append("The errors of this plan were measured on this one problem, not proved.")
        notes += _saving(problem, chosen, request, compiler, plan)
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
    usual = Request(epsilon=plan.epsilon, delta=plan.delta, synthesis=plan.synthesis)
    plans = [plan]
    for cap, share in _TRADE_OFFS:
        request = replace(usual, max_amplification=cap, bias_share=share)
        with suppress(InputError):  # Not every method reaches every precision at every amplification.
            plans.append(_solve(problem, get_method(plan.method), schedule, request, compiler))
    front: list[Plan] = []
    for each in sorted(plans, key=lambda each: (each.max_steps, each.work)):
        if not front or each.work * (1 if each is plan else _WORTHWHILE) < front[-1].work:
            front.append(each)
    return front


def _solve(problem: Problem, method: Method, schedule: str, request: Request, compiler: Compiler | None) -> Plan:
    if schedule not in method.error_models:
        raise InputError(f"the schedule of {method.name} is one of {', '.join(method.error_models)}, got {schedule!r}")
    if problem.tau > _MAX_TAU:
        raise InputError(f"λT is {problem.tau:.3g}, past the {_MAX_TAU:g} that can be planned for; check the units")
    model = _error_model(_Identical(problem), method.name, schedule)
    most_steps = request.max_steps
    if request.max_two_qubit_gates:
        within_gates = steps_within_gates(problem, compiler, method, request.max_two_qubit_gates)
        most_steps = min(filter(None, (most_steps, within_gates)), default=None)
    subject = Subject(
        method=method.name,
        schedule=schedule,
        model=model,
        norms=problem.setting_norms,
        fixed_bias=problem.cutoff_error,
        rates=objective_rates(request.objective, problem, compiler, method),
        least_shots=compiler.target.limits.min_shots if compiler else 1,
        most_shots=_most_shots(compiler),
        most_steps=most_steps,
    )
    return replace(
        solve(subject, request), problem_digest=problem.digest, target=compiler.target.name if compiler else None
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


def _saving(problem: Problem, method: Method, request: Request, compiler: Compiler | None, plan: Plan) -> list[str]:
    """Compare a calibrated plan with the certified one of the same precision, where the method has one."""
    try:
        certified = _solve(problem, method, "certified", request.unlimited(plan.epsilon), compiler)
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
def _error_model(key: _Identical, method: str, schedule: str) -> ErrorModel:
    """Keep recent models, so that several plans for one problem share one calibration."""
    return get_method(method).error_models[schedule](key.problem)
