"""What a plan costs, in terms that let plans of different methods and transforms be compared."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from estimators.plan import Plan
from qflo_compile.planning.methods.source import Key, Source
from qflo_compile.planning.task import PlanningTask
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations

if TYPE_CHECKING:
    from qflo_compile.compiler.pipeline import Compiler

_ROUGH_ROTATIONS, _COMPILED_SAMPLES = 2000, 6


class Costed:
    """A plan with its costs, each found when it is first needed.

    Gates are the mean two-qubit gates of the deepest node, plus one, so that a circuit without any still counts.
    """

    def __init__(self, problem: Problem, plan: Plan, compiler: Compiler | None) -> None:
        self.plan, self._task = plan, PlanningTask.of(problem, plan, compiler)

    @cached_property
    def _source(self) -> Source:
        return self._task.method.source(self._task.drawn)

    @cached_property
    def rough_gates(self) -> float:
        """A count without compiling: one gate for each letter of a rotation after its first."""
        node, drawn = self.plan.nodes[0], self._task.drawn
        sample = self._source.draw(node, Key(0, 0, 0, 0), limit=_ROUGH_ROTATIONS)
        evolution = _extra_letters(sample) * self._source.length(node) / max(1, len(sample))
        return 1 + evolution + _extra_letters(drawn.state.preparation) + _extra_letters(drawn.after)

    @cached_property
    def compiled_gates(self) -> float:
        """A count from a small sample of compiled programs."""
        from qflo_compile.planning.costs import CostModel  # Not at the top: planning alone needs no numba.

        model = CostModel(self._task.drawn, self._source, self._task.drawn_compiler)
        return 1 + model.at(self.plan.nodes[0], _COMPILED_SAMPLES).mean["two_qubit_gates"]

    def by(self, measure: str, *, compiled: bool = False) -> float:
        """Return the cost by one of the objectives, or the plan's ``epsilon``."""
        if measure in ("epsilon", "circuits"):
            return float(getattr(self.plan, measure))
        if measure == "price":
            return self._task.cost(self.plan)
        gates = self.compiled_gates if compiled else self.rough_gates
        return gates * self.plan.work / self.plan.nodes[0].steps if measure == "gates" else gates


def scorer(
    problem: Problem, compiler: Compiler | None, measure: str, rivals: Sequence[Plan], *, closeness: float
) -> Callable[[Plan], float]:
    """Return a score by a measure. Plans are compiled for it only if their rough scores are too close to tell.

    Args:
        problem: The user's problem.
        compiler: For that problem.
        measure: An objective, or ``epsilon``.
        rivals: All the plans that are compared.
        closeness: The factor within which two rough scores are too close to tell.
    """
    costs = {id(plan): Costed(problem, plan, compiler) for plan in rivals}

    def score(plan: Plan) -> float:
        least, second, *_ = sorted(each.by(measure) for each in costs.values())
        is_close = max(second, costs[id(plan)].by(measure)) < closeness * least
        return costs[id(plan)].by(measure, compiled=is_close)

    return score


def _extra_letters(rotations: Rotations | None) -> int:
    return int((rotations.strings.weights() - 1).clip(0).sum()) if rotations else 0
