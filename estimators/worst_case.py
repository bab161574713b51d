"""The errors of several observables that share their shots, where each one's were measured on its own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from estimators.error_model import Candidate, ErrorModel
from estimators.plan import Node

_TIGHTENINGS = 12
_TIGHTER = 0.7


class WorstCase(ErrorModel):
    """The largest bias and variance of some models, whose nodes must follow from their steps alone.

    Args:
        models: One for each observable.
        places: For each model, the positions of its measurement settings among all that are shared.
    """

    def __init__(self, models: Sequence[ErrorModel], places: Sequence[Sequence[int]]) -> None:
        self._models, self._places = models, places
        self._settings = 1 + max(map(max, places))
        self.basis = models[0].basis

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer those of each model's nodes that suit all. A measured bias need not fall with depth, so none may."""
        for attempt in range(_TIGHTENINGS):
            asked = tolerance * _TIGHTER**attempt
            offered = {
                each.steps: None for model in self._models for each in model.candidates(asked, max_amplification)
            }
            suiting = [each for each in map(self.assess, offered) if each.bias <= tolerance]
            if suiting or not offered:
                return suiting
        return []

    def assess(self, steps: tuple[int, ...]) -> Candidate:
        """Return the nodes with the largest bias of any observable."""
        return max((model.assess(steps) for model in self._models), key=lambda candidate: candidate.bias)

    def draw_variance(self, node: Node) -> NDArray[np.float64]:
        """Return the largest variance of any observable in each setting."""
        largest = np.zeros(self._settings)
        for model, places in zip(self._models, self._places, strict=True):
            np.maximum.at(largest, list(places), model.draw_variance(node))
        return largest
