"""Which bound each product formula takes, and what its user is told."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise

import numpy as np

from estimators.notes import Note, NoteKind
from estimators.trotter_bounds import (
    FOURTH_ORDER_CONSTANT,
    SECOND_ORDER_SHARES,
    formula_bound,
    permutation_bound,
    permutation_variance,
)
from estimators.trotter_models import BoundedFormula, UnboundedExtrapolation
from qflo_compile.planning.methods.trotter.commutators import anticommuting_sum, any_order_constant, error_constant
from qflo_compile.planning.methods.trotter.grouping import Groups, packed_rows
from qflo_compile.planning.methods.trotter.timeline import EPOCHS, Timeline, steps_before
from qflo_compile.problem.driven_sum import IDENTITY, DrivenSum
from qflo_compile.problem.problem import Problem

# With more terms than this, a time-dependent Hamiltonian is bounded once, by its largest coefficients at any time.
_MOST_TERMS_BY_EPOCH = 1500

_EXACT = NoteKind("exact-step", "detail", "All terms commute, or no time passes, so a single step is exact.")
_NO_COMMUTATORS = NoteKind(
    "loose-fourth-order",
    "detail",
    "The fourth-order bound ignores commutators, so it is loose where most terms commute.",
)
_SECOND_ORDER_BOUND = NoteKind(
    "driven-fourth-order",
    "info",
    "With time dependence the bound on trotter4 is only of second order; calibrate to see its gain.",
)
_ADDED_BOUNDS = NoteKind(
    "added-bounds",
    "detail",
    "This bound adds up the nodes' own bounds and credits extrapolation with nothing; calibrate to see its gain.",
)
_NOT_EXPANDED = NoteKind(
    "commutators-not-expanded",
    "detail",
    "There are too many terms to expand the commutators of {left:,} of the {groups:,} groups. "
    "Those are bounded by the weight of the terms that anticommute, which is looser.",
)

_Bound = Callable[[int], float]
"""The bias at a number of steps, for an observable of norm 1."""


def exact_model(problem: Problem, *, extrapolates: bool) -> BoundedFormula:
    """Return the model of a problem whose terms all commute, or that takes no time."""
    return BoundedFormula(problem.setting_norms, lambda steps: 0.0, extrapolates=extrapolates, notes=(_EXACT(),))


def formula_model(problem: Problem, timeline: Timeline, order: int) -> BoundedFormula:
    """Bound orders 1 and 2 by their commutators, and order 4 by λ alone or, with time dependence, part by part."""
    is_driven, notes = isinstance(timeline.hamiltonian, DrivenSum), list[Note]()
    shares = np.abs(SECOND_ORDER_SHARES.get(order, (1.0,)))
    if order == 4:
        notes.append(_SECOND_ORDER_BOUND() if is_driven else _NO_COMMUTATORS())

    def of_groups(groups: Groups) -> _Bound:
        if order == 4 and not is_driven:
            return partial(formula_bound, FOURTH_ORDER_CONSTANT, order, _tau(groups, timeline))
        found = error_constant(groups, min(order, 2), signed=not is_driven)
        if found.expanded_groups < len(groups):
            notes.append(_NOT_EXPANDED(left=len(groups) - found.expanded_groups, groups=len(groups)))
        return partial(formula_bound, found.value * float(np.sum(shares**3)), min(order, 2), _tau(groups, timeline))

    bias = _over_epochs(timeline, of_groups, averaging=float(np.sum(shares**2)))
    bias(EPOCHS)  # Expands the commutators, which may add a note.
    return BoundedFormula(problem.setting_norms, bias, notes=tuple(notes[:1]))


def shuffled_model(problem: Problem, timeline: Timeline) -> BoundedFormula:
    """Take the better of the bound for the average over orders and the bound that holds for each order."""
    constant = cache(any_order_constant)

    def of_groups(groups: Groups) -> _Bound:
        largest = float(groups.one_norms.max()) * abs(timeline.time)
        for_each_order = partial(formula_bound, constant(groups), 2, _tau(groups, timeline))
        return lambda steps: min(permutation_bound(len(groups), largest, 2, steps), for_each_order(steps))

    # This constant rises with every coefficient, so that of all terms at their largest serves every step.
    every = timeline.groups if timeline.is_uniform else timeline.in_epoch(0, EPOCHS)
    draw_variance = partial(permutation_variance, constant(every), _tau(every, timeline))
    return BoundedFormula(problem.setting_norms, _over_epochs(timeline, of_groups), draw_variance)


def extrapolated_model(problem: Problem, timeline: Timeline) -> BoundedFormula:
    """Assess nodes chosen by hand, and plan none."""
    second_order = cache(partial(formula_model, problem, timeline, 2))  # Deferred, so that a refusal comes at once.
    return UnboundedExtrapolation(
        problem.setting_norms, lambda steps: second_order().bias(steps), extrapolates=True, notes=(_ADDED_BOUNDS(),)
    )


def averaging_error(hamiltonian: DrivenSum, time: float) -> float:
    """Bound what replacing H(t) by its mean over each step costs, as a number to divide by steps².

    One step of length Δ errs in the spectral norm by at most ½∫∫‖[H(t), H(s)]‖ over s < t. Two anticommuting strings
    with coefficients f and g add 2·|f(t)·g(s) − g(t)·f(s)| to that norm, which is zero if they share a profile. The
    integral of |f(t) − f(s)| is at most Δ²/4 times the total variation of f in the step, jumps included. So all steps
    together err by at most Δ²/4·Σ (variation of f)·max|g| over ordered pairs, and a mean by twice that.
    """
    curves = [profile.between(0.0, time).bernstein.ravel() for profile in hamiltonian.profiles]
    variations, peaks = np.array([(np.abs(np.diff(each)).sum(), np.abs(each).max()) for each in curves]).T
    entries = hamiltonian.terms != IDENTITY
    shapes, sizes = hamiltonian.shapes[entries], np.abs(hamiltonian.amplitudes[entries])
    rows = packed_rows(hamiltonian.strings)[hamiltonian.terms[entries]]
    return time**2 / 2 * anticommuting_sum(rows, sizes * variations[shapes], sizes * peaks[shapes], shapes)


def _over_epochs(timeline: Timeline, bound_of: Callable[[Groups], _Bound], averaging: float = 1.0) -> _Bound:
    """Add up the errors of the steps, each bounded by the terms of the epoch in which it begins."""
    if timeline.is_uniform:
        return bound_of(timeline.groups)
    hamiltonian = timeline.hamiltonian
    is_driven = isinstance(hamiltonian, DrivenSum)
    averaging *= averaging_error(hamiltonian, timeline.time) if isinstance(hamiltonian, DrivenSum) else 0.0

    @cache
    def in_epoch(epoch: int, steps_last: int) -> _Bound:
        groups = timeline.in_epoch(epoch, steps_last)
        return bound_of(groups) if len(groups) > 1 else lambda _steps: 0.0

    def bias(steps: int) -> float:
        is_coarse = is_driven and len(hamiltonian) > _MOST_TERMS_BY_EPOCH
        steps_last = EPOCHS if is_coarse or (is_driven and steps < EPOCHS) else 1
        counts = (last - first for first, last in pairwise(steps_before(steps)))
        errors = (
            count / steps * in_epoch(0 if is_coarse else epoch, steps_last)(steps)
            for epoch, count in enumerate(counts)
            if count
        )
        return math.fsum(errors) + averaging / steps / steps

    return bias


def _tau(groups: Groups, timeline: Timeline) -> float:
    return math.fsum(np.abs(groups.coefficients).tolist()) * abs(timeline.time)
