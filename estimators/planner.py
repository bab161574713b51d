"""From a request to a plan, or to a refusal that says what could be done."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from decimal import ROUND_CEILING, Context

from estimators.error_model import Candidate
from estimators.errors import InputError
from estimators.notes import Note, NoteKind
from estimators.plan import Plan
from estimators.request import BUDGETS, BY_HAND, MAX_AMPLIFICATION, Request
from estimators.search import FINEST_EPSILON, LEAST_BIAS_SHARE, Option, PlanSearch, Subject

# In units of the observable's norm. Double precision cannot hold a finer answer.
_MIN_EPSILON = 1e-18
# No choice by hand leaves a larger error than this, in the same units.
_MAX_EPSILON = 1e3 * MAX_AMPLIFICATION
_NOTABLE_AMPLIFICATION = 10
_OPEN_DEPTH = f"bias keeps at least {LEAST_BIAS_SHARE:.0%} of epsilon, unless max_steps allows deeper circuits"
# For each cause of a fixed bias: what to call it, and how to lessen it.
_CAUSES = {
    "cutoff": ("the terms dropped by the coefficient cut-off", "lower cutoff"),
    "shift": ("the shift by symmetries that hold only nearly", "use no_shift"),
    "light_cone": ("the terms outside the light cone", "use no_light_cone"),
    "orbital_rotation": ("rounding in the orbital rotation", "use no_orbital_rotation"),
    "interpolation": ("the interpolation of the time-dependent coefficients", "give them as tables"),
}

_FINEST = NoteKind(
    "finest-epsilon", "info", "The budget ({budget}) allows at least this epsilon, the finest that is searched for."
)
_BEST_WITHIN = NoteKind("best-epsilon", "info", "This is the best epsilon within {budget}.")
_LEAST_SHARE = NoteKind("least-bias-share", "detail", f"Here {_OPEN_DEPTH}.")
_UNLIMITED = NoteKind(
    "unlimited-shots",
    "warning",
    "Nothing limits the circuits or shots: add max_circuits or max_shots for a plan that you can afford.",
)
_STEPS_WITHIN = NoteKind(
    "steps-within-gates", "detail", "Judged from a compiled sample, the budget allows nodes of up to {steps:,} steps."
)
_UNKNOWN_BIAS = NoteKind(
    "unknown-bias",
    "warning",
    "The bias of these steps is unknown, so only the sampling error (±{sampling:.2g}) is controlled.{advice}",
)
_NO_PROMISE = NoteKind(
    "no-promise",
    "warning",
    "Epsilon is no smaller than the observable's norm, {norm:g}, so this plan promises nothing.",
)
_AMPLIFIED = NoteKind(
    "large-amplification",
    "warning",
    "These nodes amplify noise {factor:.3g} times, hardware noise included; fewer nodes, further apart, amplify less.",
)
_FIXED_BIAS = NoteKind("fixed-bias", "detail", "The bias bound includes {bias:.3g} for {cause}.")
_ONE_CIRCUIT = NoteKind(
    "one-circuit",
    "warning",
    "With one circuit per node and setting, the results cannot show the variance between trajectories.",
)
_SHOTS_REFUSED = NoteKind(
    "shots-refused", "warning", "The target takes {allowed} shots per circuit, and will refuse {shots:,}."
)


class OutOfReach(InputError):
    """A request whose limits allow no better precision than ``reach``."""

    def __init__(self, message: str, reach: float = math.inf) -> None:
        super().__init__(message)
        self.reach = reach


def solve(subject: Subject, request: Request) -> Plan:
    """Plan for the request's precision or, when it has none, for the best one within reach."""
    _check_precision(subject, request)
    search = PlanSearch(subject, request)
    if search.by_hand:
        _check_nodes(search, search.by_hand)
    elif request.epsilon:
        search.require(request.epsilon)
    epsilon = request.epsilon or _best_epsilon(search)
    option = search.best(min(epsilon, _MAX_EPSILON * subject.norm)) if epsilon else None
    if not epsilon or not option:
        raise _refusal(search)
    return _plan(search, option, epsilon)


def _check_precision(subject: Subject, request: Request) -> None:
    if not 1e-60 <= subject.norm <= 1e60:
        raise InputError(f"the observable's norm must be from 1e-60 to 1e60, got {subject.norm:g}; rescale it")
    if request.epsilon is None:
        return
    if request.epsilon < _MIN_EPSILON * subject.norm:
        raise InputError(
            f"epsilon={request.epsilon:g} is finer than double precision can hold for an observable of norm "
            f"{subject.norm:g}; give at least {_round_up(_MIN_EPSILON * subject.norm)}"
        )
    if request.epsilon <= subject.fixed_bias:
        cause, way_out = _CAUSES[max(subject.fixed_biases, key=subject.fixed_biases.__getitem__)]
        raise InputError(
            f"{cause} can move the answer by {subject.fixed_bias:.3g}, which leaves nothing of "
            f"epsilon={request.epsilon:g}; {way_out} or raise epsilon"
        )


def _check_nodes(search: PlanSearch, nodes: Candidate) -> None:
    request = search.request
    cap = request.max_amplification or MAX_AMPLIFICATION
    if nodes.amplification > cap:
        raise InputError(
            f"{request.describe(['steps'])} amplify noise {nodes.amplification:.3g} times, above the limit of {cap:g}; "
            "use fewer nodes or spread them out, such as each half of the one before"
        )
    if excess := search.subject.excess(nodes):
        raise InputError(f"a node of {excess[0]:,} steps exceeds the {excess[1]:,} that the budget allows")
    is_random = search.subject.model.draw_variance(nodes.nodes[0]).any()
    limits_shots = request.max_shots or ((request.circuits or request.max_circuits) and (is_random or request.shots))
    if request.epsilon is None and not limits_shots:
        raise InputError("steps alone do not set the precision; add circuits=C and shots=S, or epsilon=E")


def _best_epsilon(search: PlanSearch) -> float | None:
    request, subject = search.request, search.subject
    if not (search.by_hand and request.circuits and request.shots):
        # A budget that cannot beat a blind guess is refused. What is chosen by hand is always assessed.
        is_by_hand = request.steps or request.circuits
        return search.least_epsilon(subject.norm * (_MAX_EPSILON if is_by_hand else 1))
    if not (sampling := search.sample(search.by_hand, 0.0)):
        return None
    error = search.by_hand.bias + subject.fixed_bias + sampling.error
    epsilon = error / (1 - search.synthesis_share)
    while error + search.synthesis_share * epsilon > epsilon:
        epsilon = math.nextafter(epsilon, math.inf)
    return epsilon


def _plan(search: PlanSearch, option: Option, epsilon: float) -> Plan:
    subject, request, candidate = search.subject, search.request, option.candidate
    allocations = option.sampling.allocations(search.bounds)
    plan = Plan(
        method=subject.method,
        schedule="manual" if request.steps else subject.schedule,
        basis=subject.model.basis,
        randomised=any(subject.model.draw_variance(node).any() for node in candidate.nodes),
        epsilon=epsilon,
        delta=request.delta,
        bias_bound=candidate.bias + subject.fixed_bias,
        sampling_error=option.sampling.error,
        weighted_nodes=tuple(
            replace(node, allocations=row) for node, row in zip(candidate.nodes, allocations, strict=True)
        ),
        synthesis_error=search.synthesis_share * epsilon,
        synthesis=request.synthesis,
        angles=subject.model.angle_rule,
        objective=request.objective,
        fixed_shots=request.shots,
        max_two_qubit_gates=request.max_two_qubit_gates,
    )
    return replace(plan, notes=(*candidate.notes, *_notes(subject, request, plan)))


def _notes(subject: Subject, request: Request, plan: Plan) -> Iterator[Note]:
    if request.epsilon is None and (budget := request.describe(BUDGETS)) and not (request.steps and request.circuits):
        if plan.epsilon <= FINEST_EPSILON * subject.norm:
            yield _FINEST(budget=budget)
        else:
            yield _BEST_WITHIN(budget=budget)
            if _depth_is_open(subject, request):
                yield _LEAST_SHARE()
        if not (request.max_circuits or request.max_shots or request.circuits):
            yield _UNLIMITED()
    if subject.most_mean_steps:
        yield _STEPS_WITHIN(steps=subject.most_mean_steps)
    if not plan.knows_bias(subject.norm):
        can_compare = len(plan.nodes) == 1 and subject.model.compares_steps
        advice = " Give two step counts to estimate it from the results." if can_compare else ""
        yield _UNKNOWN_BIAS(sampling=plan.sampling_error, advice=advice)
    elif plan.epsilon >= subject.norm:
        yield _NO_PROMISE(norm=subject.norm)
    if plan.amplification > _NOTABLE_AMPLIFICATION:
        yield _AMPLIFIED(factor=plan.amplification)
    for name, bias in subject.fixed_biases.items():
        if bias > plan.bias_bound / 100:
            yield _FIXED_BIAS(bias=bias, cause=_CAUSES[name][0])
    if plan.randomised and request.circuits == 1:
        yield _ONE_CIRCUIT()
    if request.shots and not subject.least_shots <= request.shots <= (subject.most_shots or math.inf):
        allowed = f"{subject.least_shots:,} " + (f"to {subject.most_shots:,}" if subject.most_shots else "or more")
        yield _SHOTS_REFUSED(allowed=allowed, shots=request.shots)


def _depth_is_open(subject: Subject, request: Request) -> bool:
    """Return whether only the least share for bias keeps circuits from being deeper, and so more precise."""
    is_fixed = request.steps or request.bias_share or subject.model.bias_share
    return not (subject.depth_is_capped or request.max_two_qubit_gates or is_fixed)


def _refusal(search: PlanSearch) -> OutOfReach:
    """Return a refusal that says what precision the limits allow, and what the precision needs without them."""
    subject, request = search.subject, search.request
    limits = request.describe((*BY_HAND, *BUDGETS)) or f"the {subject.schedule} schedule"
    if subject.most_mean_steps:
        limits += f" (so at most {subject.most_mean_steps:,} steps)"
    wanted = request.epsilon or subject.norm / 2
    reach = search.least_epsilon(subject.norm) if request.epsilon else None
    parts = [
        f"epsilon={wanted:g} is out of reach with {limits}, which allows epsilon={_round_up(reach)} at best"
        if reach
        else f"no epsilon below the observable's norm, {subject.norm:g}, is within reach with {limits}"
    ]
    free = PlanSearch(replace(subject, most_steps=None, most_mean_steps=None), request.unlimited(wanted))
    try:
        option = free.best(wanted)
    except InputError:  # The method has no bound to plan from.
        option = None
    if option:
        plan = _plan(free, option, wanted)
        parts.append(
            f"without these limits epsilon={wanted:g} takes {plan.max_steps:,} steps, {plan.circuits:,} circuits and "
            f"{plan.total_shots:,} shots"
        )
    if request.max_amplification and not option:
        parts.append(f"{subject.method} may need more than max_amplification={request.max_amplification:g}")
    elif subject.depth_is_capped:
        parts.append("a larger max_amplification trades shots for depth")
    if reach and _depth_is_open(subject, request):
        parts.append(_OPEN_DEPTH)
    if subject.model.basis == "calibrated" and not option:
        parts.append("the certified schedule reaches any epsilon")
    return OutOfReach("; ".join(parts), reach or math.inf)


def _round_up(value: float) -> str:
    """Write a value to three figures, never below it, so that it can be given back as an option."""
    return f"{float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(repr(value))):g}"
