"""A simulation method. Shots, budgets, objectives, prices, compiling and combining are alike for every method."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from estimators.error_model import ErrorModel
from estimators.plan import Draws, Node, Plan
from estimators.trend import Trend, richardson_trend
from estimators.weights import cancels
from qflo_compile.planning.methods.source import Source
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.strings import PauliStrings

AngleChoice = Literal["auto", "equal", "cost"]


@dataclass(frozen=True)
class DrawnSteps:
    """A trajectory as verification reads it.

    Attributes:
        terms: The term of the Hamiltonian that each rotation is about.
        angles: Each rotation's angle, counted in the direction of its term's coefficient times T.
        whole: False if these are only the first rotations.
    """

    terms: NDArray[np.int64]
    angles: NDArray[np.float64]
    whole: bool = True


class Distribution(ABC):
    """The distribution of one node's trajectories, stated independently of the code that draws them.

    Attributes:
        odds: For each kind of independent random choice, the probability of each outcome.
        strings: The distinct strings that rotations may be about, if the signs of the angles vary or the strings are
            not the Hamiltonian's terms. ``DrawnSteps`` then refers to these, and holds the angles as they are.
    """

    odds: Mapping[str, NDArray[np.float64]]
    strings: PauliStrings | None = None

    @abstractmethod
    def faults(self, steps: DrawnSteps) -> Iterator[str]:
        """Yield each reason why a whole trajectory cannot come from this distribution."""

    def choices(self, steps: DrawnSteps) -> Mapping[str, Sequence[int] | NDArray[np.int64]]:
        """Return the outcomes that a trajectory shows, for each kind of choice in ``odds``."""
        return {}


class Method(ABC):
    """Everything that sets one method apart from another.

    A method's file imports whatever needs numba on use, so that a certified plan never waits for it.

    Attributes:
        name: What ``method=`` calls it.
        draws: Whether its lengths are Poisson numbers or fixed. This tells apart two methods of one name.
        description: One line for lists of methods.
        scaling: How its depth grows.
        schedules: The ways in which it can choose its nodes.
        randomised: False when all programs of a node and setting are the same, so that one is enough.
        draws_terms: Whether its depth follows λ, because it draws terms by their size.
        handles_driven: Whether it takes a Hamiltonian that changes with time, and so one cut to a light cone.
    """

    name: str
    draws: Draws = "fixed"
    description: str
    scaling: str
    schedules: tuple[str, ...] = ("certified",)
    randomised: bool = True
    draws_terms: bool = True
    handles_driven: bool = False

    def is_usual(self, schedule: str, *, by_hand: bool) -> bool:
        """Return whether its name means this method when no draws are asked for."""
        return True

    def on(self, problem: Problem) -> Method:
        """Return the method that runs on this problem: itself, unless the problem is trivial for a simpler one."""
        return self

    @abstractmethod
    def source(self, problem: Problem) -> Source:
        """Return the trajectories."""

    @abstractmethod
    def error_model(self, problem: Problem, schedule: str = "certified", angles: AngleChoice = "equal") -> ErrorModel:
        """Return the errors under one of its schedules. A problem that is too large raises ``InputError`` at once."""

    @abstractmethod
    def node_means(self, problem: Problem, nodes: Sequence[Node]) -> Sequence[float] | None:
        """Return each node's exact mean, identity included; or None, at once, if that would take too long."""

    @abstractmethod
    def distribution(self, problem: Problem, node: Node) -> Distribution:
        """Return the distribution against which verification checks a node's trajectories."""

    @abstractmethod
    def check_weights(self, problem: Problem, plan: Plan) -> tuple[bool, str]:
        """Return whether the weights do what the method needs of them, and what that is."""

    def trend(self, nodes: Sequence[Node], means: Sequence[float], constant: float) -> Trend:
        """Return how to plot the nodes' means, of which ``constant`` is the observable's identity term."""
        axis = ", ".join(f"{position}: {node.name}" for position, node in enumerate(nodes, 1))
        return Trend("The nodes and their weighted sum", axis, tuple(range(1, len(nodes) + 1)))


class RichardsonMethod(Method):
    """A method whose nodes are numbers of steps N, and whose error is a series in 1/N^power."""

    power = 1

    def check_weights(self, problem: Problem, plan: Plan) -> tuple[bool, str]:
        """Check that the weights add up to 1 and cancel one more order of the error for each further node."""
        holds = cancels(
            [Fraction(1, node.steps**self.power) for node in plan.weighted_nodes],
            [n.weight for n in plan.weighted_nodes],
        )
        if len(plan.weighted_nodes) == 1:
            return holds, "one node, of weight 1"
        series = "1/N" if self.power == 1 else "1/N²"
        return holds, f"they add up to 1 and cancel the error to order {len(plan.weighted_nodes) - 1} in {series}"

    def trend(self, nodes: Sequence[Node], means: Sequence[float], constant: float) -> Trend:
        """Plot the means against 1/N."""
        return richardson_trend([node.steps for node in nodes], means, self.power)
