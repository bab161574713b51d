"""One search over methods, options and transforms: plan each alternative, and keep the best by a stated score."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from estimators.plan import Plan
from estimators.planner import OutOfReach
from qflo_compile.base.errors import InputError

Changes = Mapping[str, Any]
"""Keywords for a search's planner."""


@dataclass(frozen=True)
class Trial:
    """A plan, and the changes that gave it."""

    changes: Changes
    plan: Plan


class Search:
    """Keeps the plan of least score. A lone plan is never scored, since scoring may mean compiling.

    Args:
        planner: Makes a plan from keywords, or raises ``InputError``.

    Attributes:
        trials: Every plan that was made, in order.
    """

    def __init__(self, planner: Callable[..., Plan]) -> None:
        self._planner = planner
        self._refusals: list[InputError] = []
        self.trials: list[Trial] = []
        self.ranked(lambda _plan: 0.0)

    def ranked(self, score: Callable[[Plan], float], margin: float = 1.0) -> Search:
        """State what to minimise, and the factor that a plan must gain to displace an earlier one."""
        self._measure, self._margin, self._scores = score, margin, dict[int, float]()
        return self

    def add(self, changes: Changes, plan: Plan) -> None:
        """Enter a plan that is already made."""
        self.trials.append(Trial(changes, plan))

    def among(self, alternatives: Iterable[Changes]) -> Search:
        """Plan each alternative. Not every method meets every request, so a refusal is only remembered."""
        for changes in alternatives:
            try:
                self.add(changes, self._planner(**changes))
            except InputError as error:
                self._refusals.append(error)
        return self

    @property
    def plans(self) -> list[Plan]:
        return [trial.plan for trial in self.trials]

    @property
    def best(self) -> Trial:
        """The best trial. If there is none, the refusal that came nearest to the precision is raised."""
        if not self.trials:
            within = [each for each in self._refusals if isinstance(each, OutOfReach)]
            raise min(within, key=lambda refusal: refusal.reach, default=self._refusals[-1])
        best, *others = self.trials
        for trial in others:
            if self._margin * self.score(trial) < self.score(best):
                best = trial
        return best

    def score(self, trial: Trial) -> float:
        """Return the score of one of the trials. It is infinite if the plan cannot be compiled for the device."""
        if id(trial) not in self._scores:
            try:
                self._scores[id(trial)] = self._measure(trial.plan)
            except InputError:
                self._scores[id(trial)] = math.inf
        return self._scores[id(trial)]
