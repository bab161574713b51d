"""From measured shots to the extrapolated value and its interval.

The value is the observable's constant plus Σ weight·mean over the nodes, whatever method gave the weights. They need
not add up to 1, and nodes may share their steps. Nodes and settings are independent.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from estimators.means import CircuitMeans, sampling_error
from estimators.plan import Plan
from estimators.weights import richardson_weights


@dataclass(frozen=True)
class NodeEstimate:
    """The observable's mean at one node. ``circuits`` and ``shots`` are totals of what came back."""

    steps: int
    weight: float
    mean: float
    standard_error: float
    circuits: int
    shots: int
    label: str = ""


@dataclass(frozen=True)
class Extrapolation:
    """The true value lies between ``low`` and ``high`` with probability about ``confidence``, hardware noise aside.

    Attributes:
        value: The observable's constant, plus Σ weight·(mean − constant) over the nodes.
        low: ``value − sampling_error − bias_bound``.
        high: ``value + sampling_error + bias_bound``.
        standard_error: The statistical error of ``value``, from the data.
        sampling_error: Half the width of the statistical interval.
        bias_bound: The plan's bound on the error that no number of shots removes.
        confidence: 1 − δ.
        nodes: Deepest first.
    """

    value: float
    low: float
    high: float
    standard_error: float
    sampling_error: float
    bias_bound: float
    confidence: float
    nodes: tuple[NodeEstimate, ...]


def extrapolate(plan: Plan, measured: Sequence[Sequence[CircuitMeans]], *, identity: float = 0.0) -> Extrapolation:
    """Combine ``measured[node][setting]``, and add the observable's ``identity`` coefficient.

    >>> import numpy as np
    >>> from estimators.plan import Allocation, Node
    >>> nodes = Node(8, 2.0, (Allocation(4, 50),)), Node(4, -1.0, (Allocation(4, 50),))
    >>> plan = Plan("qflo", "manual", "bounded", True, 1.0, 0.05, 0.01, 0.99, nodes)
    >>> def circuits(*means):
    ...     return [CircuitMeans(np.full(4, 50.0), np.array(means), 1 - np.array(means) ** 2, one_norm=1.0)]
    >>> estimate = extrapolate(plan, [circuits(0.2, 0.4, 0.4, 0.6), circuits(0.1, 0.3, 0.3, 0.5)])
    >>> round(estimate.value, 6), round(estimate.standard_error, 6)
    (0.5, 0.182574)
    """
    nodes = tuple(
        NodeEstimate(
            node.steps,
            node.weight,
            identity + math.fsum(each.mean.value for each in row),
            math.sqrt(math.fsum(each.mean.variance for each in row)),
            sum(len(each.shots) for each in row),
            round(sum(float(each.shots.sum()) for each in row)),
            node.label,
        )
        for node, row in zip(plan.weighted_nodes, measured, strict=True)
    )
    terms = [(node.weight, each.mean) for node, row in zip(plan.weighted_nodes, measured, strict=True) for each in row]
    value = identity + math.fsum(weight * mean.value for weight, mean in terms)
    error = sampling_error(terms, plan.delta)
    half_width = error + plan.bias_bound
    standard_error = math.hypot(*(node.weight * node.standard_error for node in nodes))
    return Extrapolation(
        value, value - half_width, value + half_width, standard_error, error, plan.bias_bound, 1 - plan.delta, nodes
    )


def step_bias(
    steps: Sequence[int], means: Sequence[float], standard_errors: Sequence[float], *, power: int
) -> tuple[float, float]:
    """Estimate the bias of the first node from the second, taking it to fall as 1/steps^power. This is no bound.

    Returns:
        The first node's mean less the value at infinitely many steps, and the standard error of that difference.

    >>> round(step_bias([8, 4], [0.51, 0.54], [0.003, 0.004], power=2)[0], 9)
    0.01
    """
    share = -richardson_weights(tuple(steps[:2]), power=power)[1]
    return share * (means[1] - means[0]), share * math.hypot(*standard_errors[:2])
