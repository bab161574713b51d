"""The five Trotter methods."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from estimators.error_model import ErrorModel
from estimators.plan import Node, Plan
from qflo_compile.planning.methods.method import AngleChoice, Distribution, DrawnSteps, RichardsonMethod
from qflo_compile.planning.methods.source import Source
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.problem import Problem

if TYPE_CHECKING:
    from qflo_compile.planning.methods.trotter.timeline import Timeline


class _FormulaDistribution(Distribution):
    """Each term's angles add up to h_j·T."""

    def __init__(self, problem: Problem) -> None:
        self._wanted, self.odds = np.abs(problem.hamiltonian.coefficients * problem.time), {}

    def faults(self, steps: DrawnSteps) -> Iterator[str]:
        totals = np.bincount(steps.terms, steps.angles, len(self._wanted))
        rounding = 1e-12 + 1e-15 * len(steps.terms) / max(1, len(totals))
        for term in np.flatnonzero(~np.isclose(totals, self._wanted, rtol=rounding, atol=1e-300))[:1]:
            yield f"turns by {float(totals[term])!r} in the direction of a term, not by {float(self._wanted[term])!r}"


class _TimedDistribution(Distribution):
    """Each term acts in whole steps, at least until its end, and its angles add up to its integral over them.

    The same must hold half-way through, except for the terms whose rotations are joined from step to step.
    """

    def __init__(self, problem: Problem, timeline: Timeline, steps: int) -> None:
        drive, self.odds, self.strings = problem.drive, {}, problem.hamiltonian.strings
        uncut = timeline.hamiltonian
        uncut = uncut if isinstance(uncut, DrivenSum) else DrivenSum.from_constant(uncut, problem.time)
        self._steps = timeline.steps_of_terms(steps)[np.argsort(timeline.groups.order)]
        ends = np.full(len(uncut), abs(problem.time)) if drive.ends is None else drive.ends
        self._ends_too_early = self._steps * abs(problem.time) / steps < ends * (1 - 1e-12)
        self._wanted = np.zeros((2, len(uncut)))
        for row, counts in zip(self._wanted, (self._steps, self._steps // 2), strict=True):
            for count in np.unique(counts).tolist():
                row[counts == count] = uncut.integrals(0.0, problem.time * count / steps)[counts == count]
        self._rounding = (1e-12 + 1e-15 * steps) * uncut.areas(0.0, problem.time) + 1e-300

    def faults(self, steps: DrawnSteps) -> Iterator[str]:
        if self._ends_too_early.any():
            yield "ends a term before the light cone does"
        terms = len(self._steps)
        counts, order = np.bincount(steps.terms, minlength=terms), np.argsort(steps.terms, kind="stable")
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order)) - np.repeat(np.cumsum(counts) - counts, counts)
        is_early = ranks < (counts // self._steps * (self._steps // 2))[steps.terms]
        totals = np.array([np.bincount(steps.terms, steps.angles * weight, terms) for weight in (1.0, is_early)])
        is_wrong = np.abs(totals - self._wanted) > self._rounding
        is_wrong[1] &= counts % self._steps == 0
        for half, term in np.argwhere(is_wrong)[:1]:
            when = " in the first half of its steps" if half else ""
            yield f"turns about a term by {float(totals[half, term])!r}{when}, not {float(self._wanted[half, term])!r}"


class _Formula(RichardsonMethod):
    """One product formula."""

    schedules = ("certified", "calibrated")
    draws_terms = False
    handles_driven = True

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
        self.power = order

    def error_model(self, problem: Problem, schedule: str = "certified", angles: AngleChoice = "equal") -> ErrorModel:
        from qflo_compile.planning.methods.trotter import certified

        timeline = self._timeline(problem)
        if timeline.is_exact:
            return certified.exact_model(problem, extrapolates=self.extrapolates)
        if schedule == "calibrated":
            from qflo_compile.planning.methods.trotter.calibrated import CalibratedFormula

            return CalibratedFormula(
                problem, timeline, self._source, is_random=self.shuffled, extrapolates=self.extrapolates
            )
        if self.shuffled:
            return certified.shuffled_model(problem, timeline)
        if self.extrapolates:
            return certified.extrapolated_model(problem, timeline)
        return certified.formula_model(problem, timeline, self.order)

    def distribution(self, problem: Problem, node: Node) -> Distribution:
        if not problem.is_driven:
            return _FormulaDistribution(problem)
        timeline = self._timeline(problem)
        return _TimedDistribution(problem, timeline, 1 if timeline.is_exact else node.steps)

    def source(self, problem: Problem) -> Source:
        return self._source(self._timeline(problem))

    def check_weights(self, problem: Problem, plan: Plan) -> tuple[bool, str]:
        """Without extrapolation, the deepest node is the estimate, and any other is only compared with it."""
        if self.extrapolates or len(plan.weighted_nodes) == 1:
            return super().check_weights(problem, plan)
        holds = [node.weight for node in plan.weighted_nodes] == [1, 0]
        return holds, "the deeper node has weight 1, and the other only shows its bias"

    def node_means(self, problem: Problem, nodes: Sequence[Node]) -> Sequence[float] | None:
        from qflo_compile.planning.methods.trotter import means

        timeline, steps = self._timeline(problem), [node.steps for node in nodes]
        if self.shuffled and not timeline.is_exact:
            in_reach = timeline.is_uniform and means.shuffled_in_reach(problem, timeline.groups, max(steps))
            return [means.shuffled_mean(problem, timeline.groups, count) for count in steps] if in_reach else None
        source = self._source(timeline)
        in_reach = means.formula_in_reach(problem, source, max(steps))
        return [means.formula_mean(problem, source, count) for count in steps] if in_reach else None

    def _timeline(self, problem: Problem) -> Timeline:
        from qflo_compile.planning.methods.trotter.timeline import Timeline

        # Nodes that are extrapolated must all approach one Hamiltonian, so their terms cannot end with their steps.
        return Timeline.of(problem, ends_early=not self.extrapolates)

    def _source(self, timeline: Timeline) -> Source:
        from qflo_compile.planning.methods.trotter.sources import FormulaSource, ShuffledSource, TimedSource

        shuffled = self.shuffled and not timeline.is_exact
        if not timeline.is_uniform:
            return TimedSource(timeline, order=self.order, shuffled=shuffled)
        if shuffled:
            return ShuffledSource(timeline.groups, time=timeline.time)
        return FormulaSource(timeline.groups, time=timeline.time, order=self.order)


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
