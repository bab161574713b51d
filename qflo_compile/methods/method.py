"""A simulation method, as a value. Shots, budgets, objectives and prices are planned alike for every method."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from estimators.error_model import ErrorModel
from qflo_compile.methods.source import Source
from qflo_compile.problem.problem import Problem


@dataclass(frozen=True)
class Method:
    """Everything that sets one method apart from another.

    Attributes:
        name: What ``method=`` calls it.
        description: One line for lists of methods.
        source: Gives the trajectories for a problem.
        error_models: For each schedule offered, gives the errors on a problem. The schedule named "calibrated" is a
            measurement and the others are bounds. A problem that is too large raises ``InputError`` at once.
        node_means: Gives the exact mean of the observable, identity included, at each number of steps; or None,
            at once, when that would take more than some seconds.
        randomised: False when all programs of a node and setting are the same, so that one is enough.
    """

    name: str
    description: str
    source: Callable[[Problem], Source]
    error_models: Mapping[str, Callable[[Problem], ErrorModel]]
    node_means: Callable[[Problem, Sequence[int]], Sequence[float] | None]
    randomised: bool = True
