"""What the planner needs to know of a method's errors on one problem. All of it is in the observable's units."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from estimators.errors import InputError
from estimators.plan import AngleScheme, ErrorBasis, Node


@dataclass(frozen=True)
class Candidate:
    """Nodes that a plan could use.

    Attributes:
        nodes: Deepest first, with no circuits allocated yet.
        bias: The most by which Σ weight·mean misses the true value; infinite when nothing is known.
        notes: What the user should hear if these nodes are chosen.

    >>> Candidate.of((8, 4), (2.0, -1.0), 0.01).amplification
    3.0
    """

    nodes: tuple[Node, ...]
    bias: float
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, steps: Sequence[int], weights: Sequence[float], bias: float, notes: tuple[str, ...] = ()) -> Candidate:
        """Return nodes whose whole recipe is their number of steps."""
        return cls(tuple(map(Node, steps, weights)), bias, notes)

    @property
    def steps(self) -> tuple[int, ...]:
        return tuple(node.steps for node in self.nodes)

    @property
    def weights(self) -> tuple[float, ...]:
        return tuple(node.weight for node in self.nodes)

    @property
    def longest(self) -> int:
        """The most steps that any trajectory can have."""
        return max(node.longest for node in self.nodes)

    @property
    def amplification(self) -> float:
        """The one-norm of the weights: the factor by which they amplify noise."""
        return math.fsum(map(abs, self.weights))


class ErrorModel(ABC):
    """The bias and the variance of one method, on one problem, under one schedule.

    A search calls each function up to a few hundred times, so a model keeps whatever is costly to find.

    Attributes:
        basis: Whether the errors are proved, or measured on this problem.
        bias_share: The part of ε for bias, where the schedule fixes it.
        sub_gaussian: Whether :meth:`draw_variance` is a sub-Gaussian variance proxy. If not, it is only a variance.
        compares_steps: Whether a second number of steps, chosen by hand, gives an estimate of the first one's bias.
    """

    basis: ErrorBasis = "bounded"
    bias_share: ClassVar[float | None] = None
    sub_gaussian: ClassVar[bool] = True
    compares_steps: ClassVar[bool] = False

    @property
    def angle_rule(self) -> AngleScheme:
        """How the angles of a trajectory's steps are chosen."""
        return "equal"

    @abstractmethod
    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer the shallowest nodes whose bias and amplification are within these limits, and any worthy others.

        Offer none when the tolerance is out of reach. The planner drops those that exceed either limit.
        """

    @abstractmethod
    def assess(self, steps: tuple[int, ...]) -> Candidate:
        """Return the nodes and bias for steps chosen by hand: distinct, positive and deepest first."""

    @abstractmethod
    def draw_variance(self, node: Node) -> NDArray[np.float64]:
        """Return, for each measurement setting, the variance (or variance proxy) of its mean between trajectories.

        Zero says that all trajectories are the same, so one program serves for all of the setting's shots.
        """

    def require(self, tolerance: float, max_amplification: float) -> None:  # noqa: B027
        """Raise ``InputError`` if no plan is worth searching for. Most methods have nothing to refuse."""

    def fewest_steps(self, most_steps: int | None) -> int:
        """Return the steps of the shallowest circuits, for a precision so coarse that any bias would do."""
        return 1

    def node(self, steps: int) -> Node:
        """Return a typical node of about so many steps, to learn what its programs cost."""
        return Node(steps)


def only_steps(method: str, steps: tuple[int, ...], instead: str = "the method qflo") -> int:
    """Return the one number of steps at which a method runs, and refuse more."""
    if len(steps) > 1:
        raise InputError(f"{method} runs at one number of steps, got {list(steps)}; give one, or use {instead}")
    return steps[0]
