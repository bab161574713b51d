"""One method on one transformed problem, to be planned for any precision or budget."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

from estimators.error_model import ErrorModel
from estimators.plan import Plan
from estimators.planner import solve
from estimators.request import Request
from estimators.search import Subject
from estimators.shift import Shift
from estimators.transforms import Record, kept_qubits
from estimators.worst_case import WorstCase
from qflo_compile.base.errors import InputError
from qflo_compile.planning.methods.method import AngleChoice, Method
from qflo_compile.planning.methods.registry import method_of
from qflo_compile.planning.objectives import objective_rates, steps_within_gates
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.transforms.chain import Chain, Identical, drawn_problem, transform_errors

if TYPE_CHECKING:
    from qflo_compile.compiler.pipeline import Compiler

# Beyond this, the steps that a plan needs no longer fit the range of a double.
_MAX_TAU = 1e30


@dataclass(frozen=True)
class PlanningTask:
    """What is planned for, apart from the precision and the budget.

    Attributes:
        problem: The user's problem.
        compiler: The compiler for the user's problem, if one was given.
        transforms: The records of the transforms that come before the shift.
    """

    problem: Problem
    method: Method
    schedule: str
    angles: AngleChoice
    compiler: Compiler | None
    transforms: tuple[Record, ...] = ()
    shift: Shift = Shift()  # noqa: RUF009  It is frozen.

    @classmethod
    def of(cls, problem: Problem, plan: Plan, compiler: Compiler | None) -> PlanningTask:
        """Return the task with a plan's method and transforms."""
        schedule = "calibrated" if plan.basis == "calibrated" else "certified"
        method = method_of(drawn_problem(problem, plan), plan)
        return cls(problem, method, schedule, plan.angles, compiler, plan.transforms, plan.shift)

    @property
    def chain(self) -> Chain:
        return (*self.transforms, self.shift) if self.shift.parts else self.transforms

    @cached_property
    def drawn(self) -> Problem:
        """The problem that programs are drawn from."""
        return drawn_problem(self.problem, self.chain)

    @cached_property
    def drawn_compiler(self) -> Compiler:
        """The compiler for that problem. Making one needs numba, which planning alone does not."""
        from qflo_compile.compiler.configure import make_compiler

        if self.compiler is None:
            return make_compiler(self.drawn)
        qubits, compiler = kept_qubits(self.transforms), self.compiler
        if len(compiler.placement.physical) in (self.problem.qubits, self.drawn.qubits):
            return compiler.narrowed(self.drawn, qubits if self.drawn.qubits < self.problem.qubits else None)
        # This is the compiler of a job with another light cone, and it is being asked about a rival plan.
        if compiler.site is not None:
            return compiler.narrowed(self.drawn, tuple(range(self.drawn.qubits)))
        if compiler.placement.edges is not None:
            raise InputError("the compiler was made for other qubits; call make_compiler with this problem")
        return replace(compiler, placement=make_compiler(self.drawn).placement)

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
        rates = objective_rates(plan.objective, self.drawn, self._compiler_for(plan.objective), method, model)
        return sum(each.circuits * rates(node.steps).of(each.shots) for node in plan.nodes for each in node.allocations)

    def _compiler_for(self, objective: str) -> Compiler | None:
        """Place the qubits only if the objective compiles anything."""
        return self.drawn_compiler if self.compiler and objective == "price" else self.compiler

    def _solve(self, request: Request, angles: AngleChoice) -> Plan:
        problem, compiler, method = self.drawn, self.compiler, self.method.on(self.drawn)
        if problem.tau > _MAX_TAU:
            raise InputError(f"λT is {problem.tau:.3g}, but at most {_MAX_TAU:g} can be planned for; check the units")
        model = _error_model(Identical(problem), method, self.schedule, "equal" if method.draws == "fixed" else angles)
        gates = request.max_two_qubit_gates
        subject = Subject(
            method=self.method.name,
            schedule=self.schedule,
            model=model,
            norms=problem.setting_norms,
            fixed_biases=dict(self._fixed_biases()),
            rates=objective_rates(request.objective, problem, self._compiler_for(request.objective), method, model),
            least_shots=compiler.target.limits.min_shots if compiler else 1,
            most_shots=most_shots(compiler),
            most_steps=request.max_steps,
            most_mean_steps=steps_within_gates(problem, self.drawn_compiler, method, model, gates) if gates else None,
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

    def _fixed_biases(self) -> Iterator[tuple[str, float]]:
        yield from transform_errors(self.problem, self.chain).items()
        yield "interpolation", self.problem.interpolation_bias


def most_shots(compiler: Compiler | None) -> int | None:
    """Return the most shots that the target takes for one circuit, if it has a limit."""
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
