"""What the planner needs to know of a method's errors on one problem. All of it is in the observable's units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Candidate:
    """Nodes that a plan could use.

    Attributes:
        steps: The steps of each node, deepest first.
        weights: Each node's weight. They sum to 1.
        bias: The most by which Σ weight·mean misses the true value; infinite when nothing is known.
        notes: What the user should hear if these nodes are chosen.

    >>> Candidate((8, 4), (2.0, -1.0), 0.01).amplification
    3.0
    """

    steps: tuple[int, ...]
    weights: tuple[float, ...]
    bias: float
    notes: tuple[str, ...] = ()

    @property
    def amplification(self) -> float:
        """‖b‖₁: the factor by which extrapolation amplifies noise."""
        return math.fsum(map(abs, self.weights))


class ErrorModel(Protocol):
    """The bias and the spread of one method, on one problem, under one schedule.

    A search calls each function up to a few hundred times, so a model keeps whatever is costly to find.
    """

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer the shallowest nodes whose bias and amplification are within these limits, and any worthy others.

        Offer none when the tolerance is out of reach. The planner drops those that exceed either limit.
        """
        ...

    def assess(self, steps: tuple[int, ...]) -> Candidate:
        """Give the weights and bias of nodes chosen by hand: distinct, positive and deepest first."""
        ...

    def spread(self, steps: int) -> NDArray[np.float64]:
        """Give, for each measurement setting, the variance (or variance proxy) of its mean between trajectories.

        Zero says that all trajectories are the same, so one program serves for all of the setting's shots.
        """
        ...
