"""Poisson draws, whose average is the exact evolution with Pauli noise of strength γ (docs/theory/method.md).

Biases here are for an observable of norm 1. Only a candidate's bias is in the observable's own units.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from estimators.error_model import Candidate, ErrorModel
from estimators.errors import InputError
from estimators.notes import NoteKind
from estimators.plan import AngleScheme, Node
from estimators.roots import least_steps

# A length exceeds its cap with at most this probability, however much bias there is to spend.
_LIKELIEST_REDRAW = 0.01
_RAREST_REDRAW = 1e-40
_ANGLES_BY_COST = NoteKind(
    "angles-by-cost",
    "info",
    "Angles are by cost: terms on few qubits take more and smaller steps, so that the others take fewer.",
)


@dataclass(frozen=True)
class AngleRatios:
    """The ratios of the terms' angles, which all nodes of a plan share, reduced to what the planner needs.

    Attributes:
        exponent: tan θ goes as a term's cost to this power; 0 gives equal angles.
        tau: A trajectory has τ²/γ + γ steps on average. With equal angles τ is λ|T|.
        largest_gamma: The γ at which the largest angle is π/4.

    >>> round(AngleRatios(0.0, 10.6, 10.6).mean_steps(0.5), 2)
    225.22
    """

    exponent: float
    tau: float
    largest_gamma: float

    def mean_steps(self, gamma: float) -> float:
        """Return the mean number of draws."""
        return self.tau * (self.tau / gamma) + gamma

    @property
    def least_steps(self) -> int:
        """The fewest mean steps that give angles of π/4 at most."""
        return math.ceil(self.mean_steps(self.largest_gamma))

    @property
    def shallowest_gamma(self) -> float:
        """The γ of ``least_steps``. A larger one would save less than a step, and add variance."""
        return self.gamma(self.least_steps)

    def gamma(self, steps: int) -> float:
        """Return the γ at which trajectories have so many steps on average."""
        if steps < self.least_steps:
            raise InputError(
                f"Poisson draws take at least {self.least_steps:,} steps on average here, got {steps:,}; "
                "give more, or use fixed lengths"
            )
        ratio = 2 * self.tau / steps
        return max(self.tau * ratio / (1 + math.sqrt(max(0.0, 1 - ratio**2))), sys.float_info.min)

    def gammas(self, steps: Sequence[int]) -> list[float]:
        """Return the γ of each of some distinct means, if double precision tells them apart."""
        gammas = list(map(self.gamma, steps))
        if len(set(gammas)) < len(gammas):
            raise InputError(f"the steps {list(steps)} are too close for Poisson draws at this λT; use fixed lengths")
        return gammas

    def node(self, gamma: float, weight: float = 1.0) -> Node:
        """Return the node of this γ, with no longest circuit yet."""
        mean = self.mean_steps(gamma)
        recipe = {"gamma": gamma, "mean_steps": mean, "angle_exponent": self.exponent}
        return Node(max(1, round(mean)), weight, recipe=recipe, label=f"γ = {gamma:.3g}")


@dataclass(frozen=True)
class PoissonModel(ErrorModel):
    """What all methods on Poisson draws share: their longest circuit and their variance."""

    angles: AngleRatios
    norms: tuple[float, ...]

    sub_gaussian = False

    @property
    def norm(self) -> float:
        """A bound on the observable's norm, identity aside."""
        return math.fsum(self.norms)

    @property
    def angle_rule(self) -> AngleScheme:
        return "cost" if self.angles.exponent else "equal"

    def node(self, steps: int) -> Node:
        """Return a node of about so many steps, which is hardly ever drawn again."""
        node = self.angles.node(self.angles.gamma(max(steps, self.angles.least_steps)))
        return self.capped([node], 0.0, 1e-12).nodes[0]

    def capped(self, nodes: Sequence[Node], bias: float, budget: float) -> Candidate:
        """Return the nodes with caps on their length, which add no more than ``budget`` to their bias."""
        amplification = math.fsum(abs(node.weight) for node in nodes)
        probability = min(_LIKELIEST_REDRAW, max(budget / (2 * amplification), _RAREST_REDRAW))
        capped = tuple(replace(node, cap=longest_steps(node.recipe["mean_steps"], probability)) for node in nodes)
        notes = (_ANGLES_BY_COST(),) if self.angles.exponent else ()
        return Candidate(capped, self.norm * (bias + redraw_bias(capped)), notes)

    def draw_variance(self, node: Node) -> NDArray[np.float64]:
        """Bound the variance between trajectories by 4γ, after Poincaré's inequality."""
        fraction = min(1.0, 4 * node.recipe["gamma"] / (1 - redraw_probability(node)))
        return np.maximum(np.square(self.norms) * fraction, sys.float_info.min)


def redraw_probability(node: Node) -> float:
    """Bound the probability that a node's length exceeds its cap, and is drawn again."""
    return tail_bound(node.recipe["mean_steps"], node.longest)


def redraw_bias(nodes: Sequence[Node]) -> float:
    """Bound what the caps on length add to the bias."""
    return 2 * math.fsum(abs(node.weight) * redraw_probability(node) for node in nodes)


def tail_bound(mean: float, cap: int) -> float:
    """Bound P(N > cap) for a Poisson N: Stirling's bound on the first term, and a geometric series for the rest.

    >>> round(tail_bound(100.0, 130), 4)
    0.0018
    """
    first, excess = cap + 1, float(cap + 1 - Fraction(mean))
    if excess <= 0:
        return 1.0
    ratio = excess / mean
    if ratio < 1e-4:  # The general form would cancel.
        exponent = excess * ratio / 2 * (1 - ratio / 3)
    else:
        exponent = first * (math.log(first) - math.log(mean) if ratio > 1 else math.log1p(ratio)) - excess
    return min(1.0, math.exp(-exponent) / math.sqrt(2 * math.pi * first) * (first + 1) / (excess + 1))


def longest_steps(mean: float, probability: float) -> int:
    """Return the least cap, above the mean, that a Poisson number exceeds with no more than this probability.

    >>> longest_steps(100.0, 1e-6)
    151
    """
    floor, guess = math.floor(mean), math.ceil(math.sqrt(-1.5 * mean * math.log(probability)))
    return floor + least_steps(lambda extra: tail_bound(mean, floor + extra), probability, guess)
