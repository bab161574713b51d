"""The five Trotter methods.

Whatever needs numba is imported on use, so that listing the methods, or planning another, never waits for it.
"""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from estimators.error_model import ErrorModel
from qflo_compile.methods.method import Method
from qflo_compile.methods.source import Source
from qflo_compile.problem.problem import Problem

if TYPE_CHECKING:
    from qflo_compile.methods.trotter.grouping import Groups

# Each living Hamiltonian's groups, by its identity: plans and jobs all need them, and a large one takes seconds.
_GROUPS: dict[int, Groups] = {}


@dataclass(frozen=True)
class _Formula:
    """The parts of one Trotter method."""

    order: int
    shuffled: bool = False
    extrapolates: bool = False

    def method(self, name: str, description: str) -> Method:
        models = {"certified": self.certified, "calibrated": self.calibrated}
        return Method(name, description, self.source, models, self.node_means, randomised=self.shuffled)

    def source(self, problem: Problem) -> Source:
        from qflo_compile.methods.trotter.sources import FormulaSource, ShuffledSource

        groups = _groups(problem)
        if self.shuffled and not _is_exact(problem, groups):
            return ShuffledSource(groups, time=problem.time)
        return FormulaSource(groups, time=problem.time, order=self.order)

    def certified(self, problem: Problem) -> ErrorModel:
        from qflo_compile.methods.trotter.certified import (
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

    def calibrated(self, problem: Problem) -> ErrorModel:
        from qflo_compile.methods.trotter.calibrated import calibrated_formula, calibrated_shuffle

        groups = _groups(problem)
        if _is_exact(problem, groups):
            return self.certified(problem)
        if self.shuffled:
            return calibrated_shuffle(problem, groups)
        return calibrated_formula(problem, groups, self.order, extrapolates=self.extrapolates)

    def node_means(self, problem: Problem, steps: Sequence[int]) -> Sequence[float] | None:
        from qflo_compile.methods.trotter.means import formula_in_reach, formula_mean, shuffled_in_reach, shuffled_mean
        from qflo_compile.methods.trotter.sources import FormulaSource

        groups = _groups(problem)
        if self.shuffled and not _is_exact(problem, groups):
            in_reach = shuffled_in_reach(problem, groups, max(steps))
            return [shuffled_mean(problem, groups, count) for count in steps] if in_reach else None
        source = FormulaSource(groups, time=problem.time, order=self.order)
        in_reach = formula_in_reach(problem, source, max(steps))
        return [formula_mean(problem, source, count) for count in steps] if in_reach else None


def _groups(problem: Problem) -> Groups:
    from qflo_compile.methods.trotter.grouping import commuting_groups

    hamiltonian = problem.hamiltonian
    if (key := id(hamiltonian)) not in _GROUPS:
        _GROUPS[key] = commuting_groups(hamiltonian)
        weakref.finalize(hamiltonian, _GROUPS.pop, key, None)
    return _GROUPS[key]


def _is_exact(problem: Problem, groups: Groups) -> bool:
    return len(groups) <= 1 or not problem.tau


TROTTER_METHODS = (
    _Formula(1).method("trotter1", "first-order Trotter, on groups of commuting terms"),
    _Formula(2).method("trotter2", "second-order Trotter-Suzuki"),
    _Formula(4).method("trotter4", "fourth-order Trotter-Suzuki"),
    _Formula(2, shuffled=True).method("trotter-random", "second order, with the groups shuffled in every step"),
    _Formula(2, extrapolates=True).method(
        "trotter-extrapolated", "second order at several depths, extrapolated; calibrated only"
    ),
)
