"""Which bound each product formula takes, and what its user is told."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial

from estimators.trotter_bounds import FOURTH_ORDER_CONSTANT, formula_bound, permutation_bound, permutation_spread
from estimators.trotter_models import BoundedFormula, UnboundedExtrapolation
from qflo_compile.planning.methods.trotter.commutators import any_order_constant, error_constant
from qflo_compile.planning.methods.trotter.grouping import Groups
from qflo_compile.problem.problem import Problem


def exact_model(problem: Problem, *, extrapolates: bool) -> BoundedFormula:
    """Return the model of a problem whose terms all commute, or that takes no time."""
    note = "All terms commute, or no time passes, so a single step is exact."
    return BoundedFormula(problem.setting_norms, lambda steps: 0.0, extrapolates=extrapolates, notes=(note,))


def formula_model(problem: Problem, groups: Groups, order: int) -> BoundedFormula:
    """Bound orders 1 and 2 by their commutators, and order 4 by λ alone."""
    notes: tuple[str, ...]
    if order == 4:
        constant = FOURTH_ORDER_CONSTANT
        notes = ("The fourth-order bound ignores commutators, so it is loose where most terms commute.",)
    else:
        found = error_constant(groups, order)
        constant, notes = found.value, tuple(_fallback_note(found.expanded_groups, len(groups)))
    return BoundedFormula(problem.setting_norms, partial(formula_bound, constant, order, problem.tau), notes=notes)


def shuffled_model(problem: Problem, groups: Groups) -> BoundedFormula:
    """Take the better of the bound for the average over orders and the bound that holds for each order."""
    constant, largest = any_order_constant(groups), float(groups.one_norms.max()) * abs(problem.time)

    def bias(steps: int) -> float:
        return min(permutation_bound(len(groups), largest, 2, steps), formula_bound(constant, 2, problem.tau, steps))

    return BoundedFormula(problem.setting_norms, bias, partial(permutation_spread, constant, problem.tau))


def extrapolated_model(problem: Problem, groups: Groups) -> BoundedFormula:
    """Assess nodes chosen by hand, and plan none."""
    note = "This bound adds up the nodes' own bounds and credits extrapolation with nothing; calibrate to see its gain."
    second_order = cache(partial(formula_model, problem, groups, 2))  # Deferred, so that a refusal comes at once.
    return UnboundedExtrapolation(
        problem.setting_norms, lambda steps: second_order().bias(steps), extrapolates=True, notes=(note,)
    )


def _fallback_note(expanded: int, groups: int) -> Iterator[str]:
    if expanded < groups:
        yield (
            f"There are too many terms to expand the commutators of {groups - expanded:,} of the {groups:,} groups. "
            "Those are bounded by the weight of the terms that anticommute, which is looser."
        )
