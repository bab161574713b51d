"""The five Trotter methods."""

from __future__ import annotations

import weakref
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from estimators.error_model import ErrorModel
from estimators.plan import Node
from qflo_compile.planning.methods.method import AngleChoice, DrawnSteps, Law, RichardsonMethod
from qflo_compile.planning.methods.source import Source
from qflo_compile.problem.problem import Problem

if TYPE_CHECKING:
    from qflo_compile.planning.methods.trotter.grouping import Groups

# Each living Hamiltonian's groups, by its identity: plans and jobs all need them, and a large one takes seconds.
_GROUPS: dict[int, Groups] = {}


class _FormulaLaw(Law):
    """Each term's angles add up to h_j·T."""

    def __init__(self, problem: Problem) -> None:
        self._wanted, self.odds = np.abs(problem.hamiltonian.coefficients * problem.time), {}

    def faults(self, steps: DrawnSteps) -> Iterator[str]:
        totals = np.bincount(steps.terms, steps.angles, len(self._wanted))
        rounding = 1e-12 + 1e-15 * len(steps.terms) / max(1, len(totals))
        for term in np.flatnonzero(~np.isclose(totals, self._wanted, rtol=rounding, atol=1e-300))[:1]:
            yield f"turns by {float(totals[term])!r} in the direction of a term, not by {float(self._wanted[term])!r}"


class _Formula(RichardsonMethod):
    """One product formula."""

    schedules = ("certified", "calibrated")
    draws_terms = False
    power = 2

    def __init__(
        self,
        name: str,
        description: str,
        scaling: str,
        order: int,
        *,
        shuffled: bool = False,
        extrapolates: bool = False,
    ) -> None:
        self.name, self.description, self.scaling, self.order = name, description, scaling, order
        self.shuffled, self.randomised, self.extrapolates = shuffled, shuffled, extrapolates

    def error_model(self, problem: Problem, schedule: str = "certified", angles: AngleChoice = "equal") -> ErrorModel:
        return self._calibrated(problem) if schedule == "calibrated" else self._certified(problem)

    def law(self, problem: Problem, node: Node) -> Law:
        return _FormulaLaw(problem)

    def source(self, problem: Problem) -> Source:
        from qflo_compile.planning.methods.trotter.sources import FormulaSource, ShuffledSource

        groups = _groups(problem)
        if self.shuffled and not _is_exact(problem, groups):
            return ShuffledSource(groups, time=problem.time)
        return FormulaSource(groups, time=problem.time, order=self.order)

    def _certified(self, problem: Problem) -> ErrorModel:
        from qflo_compile.planning.methods.trotter.certified import (
            exact_model,
            extrapolated_model,
            formula_model,
            shuffled_model,
        )

        groups = _groups(problem)
        if _is_exact(problem, groups):
            return exact_model(problem, extrapolates=self.extrapolates)
        if self.shuffled:
            return shuffled_model(problem, groups)
        return extrapolated_model(problem, groups) if self.extrapolates else formula_model(problem, groups, self.order)

    def _calibrated(self, problem: Problem) -> ErrorModel:
        from qflo_compile.planning.methods.trotter.calibrated import calibrated_formula, calibrated_shuffle

        groups = _groups(problem)
        if _is_exact(problem, groups):
            return self._certified(problem)
        if self.shuffled:
            return calibrated_shuffle(problem, groups)
        return calibrated_formula(problem, groups, self.order, extrapolates=self.extrapolates)

    def node_means(self, problem: Problem, nodes: Sequence[Node]) -> Sequence[float] | None:
        from qflo_compile.planning.methods.trotter.means import (
            formula_in_reach,
            formula_mean,
            shuffled_in_reach,
            shuffled_mean,
        )
        from qflo_compile.planning.methods.trotter.sources import FormulaSource

        groups, steps = _groups(problem), [node.steps for node in nodes]
        if self.shuffled and not _is_exact(problem, groups):
            in_reach = shuffled_in_reach(problem, groups, max(steps))
            return [shuffled_mean(problem, groups, count) for count in steps] if in_reach else None
        source = FormulaSource(groups, time=problem.time, order=self.order)
        in_reach = formula_in_reach(problem, source, max(steps))
        return [formula_mean(problem, source, count) for count in steps] if in_reach else None


def _groups(problem: Problem) -> Groups:
    from qflo_compile.planning.methods.trotter.grouping import commuting_groups

    hamiltonian = problem.hamiltonian
    if (key := id(hamiltonian)) not in _GROUPS:
        _GROUPS[key] = commuting_groups(hamiltonian)
        weakref.finalize(hamiltonian, _GROUPS.pop, key, None)
    return _GROUPS[key]


def _is_exact(problem: Problem, groups: Groups) -> bool:
    return len(groups) <= 1 or not problem.tau


# The scalings are the first table of Watson, arXiv:2411.04240. α and β are norms of nested commutators.
TROTTER_METHODS = (
    _Formula("trotter1", "first-order Trotter, on groups of commuting terms", "L³ (αT)²/ε", 1),
    _Formula("trotter2", "second-order Trotter-Suzuki", "L^2.5 (αT)^1.5/ε^0.5", 2),
    _Formula("trotter4", "fourth-order Trotter-Suzuki", "L^2.25 (αT)^1.25/ε^0.25", 4),
    _Formula(
        "trotter-random", "second order, with the groups shuffled in every step", "L² (ΛT)^1.5/ε^0.5", 2, shuffled=True
    ),
    _Formula(
        "trotter-extrapolated",
        "second order at several depths, extrapolated; calibrated only",
        "L^2.5 (βT)^1.5 polylog(1/ε)",
        2,
        extrapolates=True,
    ),
)
