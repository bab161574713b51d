"""One method on one problem, to be planned for any precision or budget."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

from estimators.error_model import ErrorModel
from estimators.plan import Plan
from estimators.planner import OutOfReach, solve
from estimators.request import Request
from estimators.search import Subject
from estimators.shift import Shift
from estimators.transforms import Record
from estimators.worst_case import WorstCase
from qflo_compile.base.errors import InputError
from qflo_compile.planning.methods.method import AngleChoice, Method
from qflo_compile.planning.objectives import objective_rates, steps_within_gates
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.transforms.chain import Chain, Identical, drawn_problem, transform_errors

if TYPE_CHECKING:
    from qflo_compile.compiler.pipeline import Compiler

# Past this, the steps that a plan needs no longer fit the range of a double.
_MAX_TAU = 1e30
# Another plan than the usual one is only worth having if it gains this factor.
WORTHWHILE = 1.1


@dataclass(frozen=True)
class PlanningTask:
    """What is planned for, apart from the precision and the budget."""

    problem: Problem
    shift: Shift
    method: Method
    schedule: str
    angles: AngleChoice
    compiler: Compiler | None
    transforms: tuple[Record, ...] = ()

    @property
    def chain(self) -> Chain:
        return (*self.transforms, self.shift) if self.shift.parts else self.transforms

    @property
    def drawn(self) -> Problem:
        """The problem whose Hamiltonian is drawn from."""
        return drawn_problem(self.problem, self.chain)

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
        """Return what the plan's objective charges for it."""
        method = self.method.on(self.drawn)
        model = _error_model(Identical(self.drawn), method, self.schedule, plan.angles)
        rates = objective_rates(plan.objective, self.drawn, self.compiler, method, model)
        return sum(each.circuits * rates(node.steps).of(each.shots) for node in plan.nodes for each in node.allocations)

    def _solve(self, request: Request, angles: AngleChoice) -> Plan:
        problem, compiler, method = self.drawn, self.compiler, self.method.on(self.drawn)
        if problem.tau > _MAX_TAU:
            raise InputError(f"λT is {problem.tau:.3g}, past the {_MAX_TAU:g} that can be planned for; check the units")
        model = _error_model(Identical(problem), method, self.schedule, "equal" if method.draws == "fixed" else angles)
        gates = request.max_two_qubit_gates
        subject = Subject(
            method=self.method.name,
            schedule=self.schedule,
            model=model,
            norms=problem.setting_norms,
            fixed_bias=sum(transform_errors(self.problem, self.chain).values()),
            rates=objective_rates(request.objective, problem, compiler, method, model),
            least_shots=compiler.target.limits.min_shots if compiler else 1,
            most_shots=most_shots(compiler),
            most_steps=request.max_steps,
            most_mean_steps=steps_within_gates(problem, compiler, method, model, gates) if gates else None,
        )
        return replace(
            solve(subject, request),
            draws=method.draws,
            one_norm=problem.hamiltonian.one_norm,
            shift=self.shift,
            transforms=self.transforms,
            problem_digest=self.problem.digest,
            target=compiler.target.name if compiler else None,
        )


def with_better_draws(usual: PlanningTask, other: PlanningTask, request: Request) -> Plan:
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
        plan = rival if gain > WORTHWHILE else plan
    if plan.draws == usual.method.on(usual.drawn).draws:
        return plan
    return replace(
        plan, notes=(*plan.notes, f"The draws are {plan.draws}: that serves the budget or objective better.")
    )


def most_shots(compiler: Compiler | None) -> int | None:
    return compiler.target.limits.program_shots if compiler else None


@lru_cache(maxsize=16)
def _error_model(key: Identical, method: Method, schedule: str, angles: AngleChoice) -> ErrorModel:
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
