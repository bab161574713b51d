"""The errors of product formulas under the certified schedule. Their calibration is in ``methods.trotter``."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.error_model import Candidate, ErrorModel
from estimators.errors import InputError
from estimators.plan import Node
from estimators.roots import least_steps
from estimators.weights import richardson_weights


def formula_weights(steps: tuple[int, ...], *, extrapolates: bool) -> tuple[float, ...]:
    """Weigh the nodes of a product formula. The error of the symmetric second-order one is a series in 1/steps².

    Without extrapolation the deeper node is the estimate, and a second one serves only to estimate its bias.

    >>> formula_weights((3, 1), extrapolates=True)
    (1.125, -0.125)
    """
    if extrapolates:
        return richardson_weights(steps, power=2)
    if len(steps) > 2:
        raise InputError(
            f"this method runs at one number of steps, or at two to estimate its bias, got {list(steps)}; "
            "give fewer, or use trotter-extrapolated"
        )
    return (1.0, 0.0)[: len(steps)]


@dataclass(frozen=True)
class BoundedFormula(ErrorModel):
    """A product formula with a proved error.

    Attributes:
        norms: The one-norm of each measurement setting.
        bias: The bias at so many steps, for an observable of norm 1. It falls with the steps.
        variance: The variance proxy between trajectories, likewise; None if they are all the same.
        extrapolates: Whether several nodes may be combined. Their biases then add, so this only serves plans by hand.
        notes: What the user should hear of the bound.

    >>> BoundedFormula((2.0,), lambda steps: 1 / steps**2).candidates(0.0002, 3.0)[0].steps
    (100,)
    """

    compares_steps = True

    norms: tuple[float, ...]
    bias: Callable[[int], float]
    variance: Callable[[int], float] | None = None
    extrapolates: bool = False
    notes: tuple[str, ...] = ()

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer the fewest steps."""
        return [self.assess((least_steps(lambda steps: self.assess((steps,)).bias, tolerance, guess=1),))]

    def assess(self, steps: tuple[int, ...]) -> Candidate:
        """Bound the bias of any nodes."""
        weights = formula_weights(steps, extrapolates=self.extrapolates)
        bias = sum(abs(weight) * self.bias(count) for weight, count in zip(weights, steps, strict=True) if weight)
        return Candidate.of(steps, weights, math.fsum(self.norms) * bias, self.notes)

    def draw_variance(self, node: Node) -> NDArray[np.float64]:
        """Bound the variance between trajectories."""
        if self.variance is None:
            return np.zeros(len(self.norms))
        # An underflow to zero would say that the trajectories are all the same.
        return np.maximum(np.square(self.norms) * self.variance(node.steps), np.finfo(float).tiny)


class UnboundedExtrapolation(BoundedFormula):
    """Extrapolated Trotter, for which we know of no bound with constants that can be computed."""

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Refuse, naming the schedule that works."""
        raise InputError(
            "trotter-extrapolated has no usable error bound; use schedule calibrated, or give the steps by hand"
        )
