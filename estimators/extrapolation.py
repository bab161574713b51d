"""From measured shots to the extrapolated value and its interval.

The value is Σ weight·mean over the nodes (Watson, arXiv:2411.04240). Shots of one circuit share its trajectory, so
they are correlated, and the error bar comes from the spread of per-circuit means. Nodes and settings are independent.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.plan import Plan
from estimators.weights import richardson_weights

_CURVE_POINTS = 41


@dataclass(frozen=True, eq=False)
class Sample:
    """What came back for one node and measurement setting: one entry per circuit, for one circuit or more.

    Attributes:
        shots: The number of shots.
        means: The mean of their values.
        variances: The mean squared distance of their values from that mean.
        one_norm: No shot's value is further from zero than this.
        spread: A bound on the variance between trajectories, which a lone circuit cannot show.
    """

    shots: NDArray[np.float64]
    means: NDArray[np.float64]
    variances: NDArray[np.float64]
    one_norm: float
    spread: float = math.inf


@dataclass(frozen=True)
class NodeEstimate:
    """The observable's mean at one depth. ``circuits`` and ``shots`` are totals of what came back."""

    steps: int
    weight: float
    mean: float
    standard_error: float
    circuits: int
    shots: int


@dataclass(frozen=True)
class Extrapolation:
    """The true value lies between ``low`` and ``high`` with probability about ``confidence``, hardware noise aside.

    Attributes:
        value: Σ weight·mean over the nodes.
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

    def curve(self) -> tuple[list[float], list[float]]:
        """Give points (1/N, mean) of the polynomial through the nodes, from 1/N = 0 to the shallowest node."""
        steps, weights = [node.steps for node in self.nodes], [node.weight for node in self.nodes]
        # The weights tell whether the method's error runs in powers of 1/N or of its square.
        power = min((1, 2), key=lambda power: math.dist(richardson_weights(steps, power), weights))
        fractions = np.linspace(0, 1, _CURVE_POINTS)
        known = [(min(steps) / count) ** power for count in steps]
        means = np.zeros(_CURVE_POINTS)
        for node, here in zip(self.nodes, known, strict=True):  # Lagrange's form
            means += node.mean * math.prod((fractions**power - x) / (here - x) for x in known if x != here)
        return (fractions / float(min(steps))).tolist(), means.tolist()


@dataclass(frozen=True)
class _Mean:
    """A sample's mean, with the variance of that mean in two versions."""

    value: float
    variance: float  # The best estimate.
    safe_variance: float  # No less than the noise of the shots, however well a few circuits happen to agree.
    freedom: float  # The degrees of freedom of the estimate; infinite for a bound.
    shot_reach: float  # How far one more shot could move the mean.


def extrapolate(plan: Plan, samples: Sequence[Sequence[Sample]], *, identity: float = 0.0) -> Extrapolation:
    """Combine ``samples[node][setting]``, and add the observable's ``identity`` coefficient.

    The statistical part is Student's interval, with the degrees of freedom of Welch and Satterthwaite. A spread that
    comes from a handful of rare outcomes is often too small, and zero if none was seen. So, much as in Agresti and
    Coull's interval, the variance also counts z² further shots at the far end of the range, z being the normal
    quantile. That term falls as 1/shots², and matters for small samples only.

    >>> from estimators.plan import Allocation, Node
    >>> nodes = Node(8, 2.0, (Allocation(4, 50),)), Node(4, -1.0, (Allocation(4, 50),))
    >>> plan = Plan("qflo", "manual", "bounded", True, 1.0, 0.05, 0.01, 0.99, nodes)
    >>> def sample(*means):
    ...     return [Sample(np.full(4, 50.0), np.array(means), 1 - np.array(means) ** 2, one_norm=1.0)]
    >>> estimate = extrapolate(plan, [sample(0.2, 0.4, 0.4, 0.6), sample(0.1, 0.3, 0.3, 0.5)])
    >>> round(estimate.value, 6), round(estimate.standard_error, 6)
    (0.5, 0.182574)
    """
    from scipy.special import ndtri, stdtrit

    means = [[_mean(sample, randomised=plan.randomised) for sample in row] for row in samples]
    nodes = tuple(
        NodeEstimate(
            node.steps,
            node.weight,
            identity + math.fsum(mean.value for mean in row),
            math.sqrt(math.fsum(mean.variance for mean in row)),
            sum(len(sample.shots) for sample in settings),
            round(sum(float(sample.shots.sum()) for sample in settings)),
        )
        for node, row, settings in zip(plan.nodes, means, samples, strict=True)
    )
    weighted = [(node.weight, mean) for node, row in zip(plan.nodes, means, strict=True) for mean in row]
    value = identity + math.fsum(weight * mean.value for weight, mean in weighted)
    variance = math.fsum(weight**2 * mean.safe_variance for weight, mean in weighted)
    shares = [(weight**2 * mean.safe_variance / variance if variance else 0.0, mean) for weight, mean in weighted]
    inverse_freedom = math.fsum(share**2 / mean.freedom for share, mean in shares)
    normal = -float(ndtri(plan.delta / 2))
    student = -float(stdtrit(1 / inverse_freedom, plan.delta / 2)) if inverse_freedom > 1e-9 else normal
    reach = max(abs(weight) * mean.shot_reach for weight, mean in weighted)
    sampling_error = math.hypot(student * math.sqrt(variance), normal**2 * reach)
    half_width = sampling_error + plan.bias_bound
    standard_error = math.hypot(*(node.weight * node.standard_error for node in nodes))
    return Extrapolation(
        value,
        value - half_width,
        value + half_width,
        standard_error,
        sampling_error,
        plan.bias_bound,
        1 - plan.delta,
        nodes,
    )


def _mean(sample: Sample, *, randomised: bool) -> _Mean:
    circuits, shots = len(sample.shots), float(sample.shots.sum())
    if randomised and circuits > 1:
        # Every circuit counts alike, whatever its shots: each is one draw of a trajectory.
        value = float(sample.means.mean())
        variance, freedom = float(sample.means.var(ddof=1)) / circuits, circuits - 1.0
        shot_noise = float((sample.variances / np.maximum(sample.shots - 1, 1)).sum()) / circuits**2
        reach = (sample.one_norm + abs(value)) * float((1 / sample.shots).mean()) / circuits
        return _Mean(value, variance, max(variance, shot_noise), freedom, reach)
    value = float(sample.shots @ sample.means) / shots
    if shots < 2:
        variance, freedom = sample.one_norm**2, math.inf
    else:
        squares = float(sample.shots @ (sample.variances + (sample.means - value) ** 2))
        variance, freedom = squares / shots / (shots - 1), shots - 1
    if randomised and sample.spread > 0:
        with_spread = min(variance + sample.spread, sample.one_norm**2)
        freedom = freedom * (with_spread / variance) ** 2 if with_spread < 1e6 * variance else math.inf
        variance = with_spread
    return _Mean(value, variance, variance, freedom, (sample.one_norm + abs(value)) / shots)
