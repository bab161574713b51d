"""Which chain of transforms a plan takes: the shift, an orbital rotation and then the shift, or the light cone.

The cone is never chained with the shift. Terms that end early break the symmetries that a shift relies on, and a shift
couples distant qubits, which leaves no cone.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from estimators.plan import Plan
from estimators.request import Request
from estimators.shift import Shift
from qflo_compile.base.errors import InputError
from qflo_compile.planning.options import Options
from qflo_compile.planning.scores import Costed, scorer
from qflo_compile.planning.search import Search
from qflo_compile.planning.task import PlanningTask
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.transforms.chain import stages, subject_of
from qflo_compile.problem.transforms.light_cone import LightCone
from qflo_compile.problem.transforms.orbital_rotation import OrbitalRotation
from qflo_compile.problem.transforms.shift import choose_shift

# A shift by inexact symmetries may take a tenth of the usual share of ε for bias. With no ε, this much of the norm.
_SHIFT_SHARE_OF_BIAS, _USUAL_BIAS_SHARE, _SHIFT_PRECISION = 0.1, 0.25, 1e-7
# The cone's part of the share for bias. It is larger for the methods that have little bias of their own.
_CONE_SHARES_OF_BIAS, _USUAL_CONE_SHARE = {"te-pai": 0.8, "pter": 0.6}, 0.2
# Where circuits are what is paid for, the cone takes only this part of that, which leaves more of ε for sampling.
_THRIFTY_CONE = 0.2
# With no ε, the cone is first given these parts of the norm in turn, to learn what precision is in reach.
_TRIAL_PRECISIONS = (1e-4, 1e-2)
# A cone that cuts τ by the first factor is taken without planning the whole problem. Below the second it is not tried.
_DECISIVE_CONE, _NEGLIGIBLE_CONE = 3.0, 1.08
# With more terms than this, a rotation is taken without shifting and planning the molecule as it was read.
_MOST_TERMS_COMPARED, _LONG_EVOLUTION = 100_000, 10
# A transform must gain this factor.
_MARGIN = 1.1
# Plans of fewer gates than the first number, whose rough counts are within the second factor, are compiled to tell.
_SHORT, _CLOSE = 10_000, 3.0
# A chain that takes bias from sampling needs more shots. By depth, half the gates are worth 2⁴ times the shots.
_SHOTS_EXPONENT = 0.25


def cheapest_plan(task: PlanningTask, options: Options) -> Plan:
    """Plan a task, which has no transforms yet, with those that the options allow and that make it cheapest."""
    problem, request = task.problem, options.request
    cone, rotated = _in_light_cone(task, options), _rotated(task, options)
    search = Search(lambda task: task.solve(request))
    if cone and _DECISIVE_CONE * cone.drawn.tau < problem.tau:
        if search.among([{"task": cone}]).trials:
            return search.best.plan
        cone = None
    if rotated and len(problem.hamiltonian) > _MOST_TERMS_COMPARED and _outweighs_its_gates(rotated.drawn):
        return rotated.solve(request)
    search.among({"task": each} for each in (_shifted(task, options), rotated, cone) if each)
    measure = request.objective if request.epsilon else "depth" if request.steps else "epsilon"

    def cheapest(closeness: float) -> Plan:
        by_measure = scorer(problem, task.compiler, measure, search.plans, closeness=closeness)
        exponent = _SHOTS_EXPONENT if measure == "depth" else 0
        return search.ranked(lambda plan: by_measure(plan) * plan.total_shots**exponent, _MARGIN).best.plan

    plan = cheapest(1)
    # In a short circuit the compiler removes much of what a cone would, and shortens the change of orbitals.
    is_in_doubt = len(search.trials) > 1 and (rotated or (plan.transforms and not plan.qubits))
    return cheapest(_CLOSE) if is_in_doubt and Costed(problem, plan, task.compiler).rough_gates < _SHORT else plan


def _shifted(task: PlanningTask, options: Options) -> PlanningTask:
    reason = _against_shift(task, options) if options.shift else "--no-shift was given"
    if reason:
        return replace(task, shift=Shift(f"none: {reason}"))
    subject = stages(task.problem, task.chain)[-1].after if task.chain else subject_of(task.problem, Shift.name)
    return replace(task, shift=choose_shift(subject, tolerance=_exact_tolerance(task, options.request)))


def _rotated(task: PlanningTask, options: Options) -> PlanningTask | None:
    if not options.orbital_rotation or _against_shift(task, options):
        return None
    rotation = OrbitalRotation()
    record = rotation.choose(subject_of(task.problem, rotation.name), tolerance=_exact_tolerance(task, options.request))
    return None if record is None else _shifted(replace(task, transforms=(record,)), options)


def _outweighs_its_gates(rotated: Problem) -> bool:
    """Return whether the evolution, of about τ² rotations, is far longer than the change of orbitals around it."""
    return rotated.tau**2 > _LONG_EVOLUTION * (len(rotated.state.preparation) + len(rotated.after or ()))


def _against_shift(task: PlanningTask, options: Options) -> str | None:
    """Return the reason, if there is one, not to lower λ by a shift or a rotation."""
    reasons = {
        f"the depth of {task.method.name} does not follow λ": not task.method.draws_terms,
        "the steps were given by hand": options.request.steps,
        "the paper's schedule is followed as printed": task.schedule == "paper",
        "a whole unitary must be right on every state": task.compiler and task.compiler.full_unitary,
        "the Hamiltonian changes with time": task.problem.is_driven,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def _exact_tolerance(task: PlanningTask, request: Request) -> float:
    """Return the bias allowed to a transform that would be exact but for rounding in the input."""
    if request.epsilon is None:
        return _SHIFT_PRECISION * task.problem.norm
    return _SHIFT_SHARE_OF_BIAS * min(request.bias_share or 1, _USUAL_BIAS_SHARE) * request.epsilon


def _in_light_cone(task: PlanningTask, options: Options) -> PlanningTask | None:
    """Return the task inside the light cone, unless that is ruled out or gains next to nothing."""
    request, method, problem = options.request, task.method, task.problem
    is_ruled_out = task.schedule == "paper" or (task.compiler and task.compiler.full_unitary)
    if not (options.light_cone and method.handles_driven) or is_ruled_out:
        return None
    if subject_of(problem, Shift.name) is not problem:  # Every term of an amplitude acts on the measured qubit.
        return None
    share = min(request.bias_share or 1, _USUAL_BIAS_SHARE) * _CONE_SHARES_OF_BIAS.get(method.name, _USUAL_CONE_SHARE)
    if request.objective in ("circuits", "price") or request.epsilon is None:
        share *= _THRIFTY_CONE

    def within(tolerance: float) -> PlanningTask | None:
        record = LightCone().choose(problem, tolerance=tolerance)
        if record is None:
            return None
        inside = replace(task, transforms=(record,), shift=Shift("none: the light cone is cheaper"))
        # Steps by hand describe the circuit that the user wants, which only a loss of qubits is a reason to change.
        is_smaller = record.qubits or (not request.steps and _NEGLIGIBLE_CONE * inside.drawn.tau < problem.tau)
        return inside if is_smaller else None

    if request.epsilon is not None:
        return within(share * request.epsilon)
    for precision in _TRIAL_PRECISIONS:
        with suppress(InputError):
            trial = within(precision * problem.norm)
            return trial and within(share * min(trial.solve(request).sampling_error, problem.norm))
    return None
