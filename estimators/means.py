"""The mean over one kind of circuit, and the sampling error of a weighted sum of such means.

Shots of one circuit share its trajectory, so they are correlated. Errors therefore come from the variance of the
circuits' means.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# A setting's variance is drawn towards that of its node as if by this many circuits for each other setting.
_PRIOR_CIRCUITS = 16


@dataclass(frozen=True)
class Mean:
    """A measured mean, with what its part of an interval needs.

    Attributes:
        variance: The best estimate of the variance of ``value``.
        safe_variance: No less than the noise of the shots, however well a few circuits happen to agree.
        freedom: The degrees of freedom of that estimate; infinite for a bound.
        shot_reach: How far one more shot could move ``value``.
        draw_reach: How far one more random draw, in any of the circuits, could move it.
    """

    value: float
    variance: float
    safe_variance: float
    freedom: float
    shot_reach: float
    draw_reach: float = 0.0


@dataclass(frozen=True, eq=False)
class CircuitMeans:
    """What came back for one node and measurement setting: one entry per circuit, for one circuit or more.

    Attributes:
        shots: The number of shots.
        means: The mean of their values.
        variances: The mean squared distance of their values from that mean.
        one_norm: No shot's value is further from zero than this.
        draw_variance_bound: A bound on the variance between trajectories. Zero says that the circuits are all the same.
        largest_angle: Of one random draw. A rotation by θ moves a circuit's mean by at most 2·one_norm·sin θ.
        planned_shots: The shots that were asked for, where they differ between circuits.
        pooled: Stands in for :attr:`components`; see :func:`pool_settings`.
    """

    shots: Array
    means: Array
    variances: Array
    one_norm: float
    draw_variance_bound: float = math.inf
    largest_angle: float = math.pi / 2
    planned_shots: Array | None = None
    pooled: tuple[float, float] | None = None

    @cached_property
    def mean(self) -> Mean:
        return self._over_circuits() if self.draw_variance_bound > 0 and len(self.shots) > 1 else self._over_shots()

    @property
    def shot_range(self) -> float:
        """How far a shot's value can be from the mean."""
        return self.one_norm + abs(float(self.means.mean()))

    @property
    def draw_range(self) -> float:
        """How far one random draw can move a circuit's mean."""
        turn = 2 * self.one_norm * math.sin(min(self.largest_angle, math.pi / 2))
        return min(self.shot_range, turn) if self.draw_variance_bound > 0 else 0.0

    @cached_property
    def components(self) -> tuple[float, float]:
        """Estimate (w, s), where a circuit's mean over S shots has the variance w + s/S."""
        return self.pooled or self.own_components()

    def own_components(self, doubt: float = 1.0) -> tuple[float, float]:
        """Estimate them from these circuits alone.

        Each counts ``doubt`` more observations at the far end of its range, so that neither is zero for want of data.
        """
        repeats, most = float((self.shots - 1).sum()), self.one_norm**2
        noise = float(self.shots @ self.variances) / repeats if repeats else self._variance_of_means
        noise += min(doubt * self.shot_range**2 / float(self.shots.sum()), max(0.0, most - noise))
        if not (self.draw_variance_bound and most) or len(self.shots) < 2:
            return min(self.draw_variance_bound, most), noise
        draw_variance, blur = self._variance_of_means + noise / float(self.shots.sum()), noise / self.shots
        for _ in range(2):  # Circuits of many shots show the variance best, by how much depends on the variance itself.
            weights = 1 / (draw_variance + blur)
            squares = (self.means - weights @ self.means / weights.sum()) ** 2 / (1 - weights / weights.sum())
            information = float(weights @ weights)
            measured = max(0.0, float(weights**2 @ (squares - blur)) / information)
            # What shot noise could hide is not taken for zero, which would put too many shots on too few circuits.
            draw_variance = math.hypot(measured, math.sqrt(2 * doubt / information))
        draw_variance += doubt * self.draw_range**2 / len(self.shots)
        return max(measured, min(draw_variance, self.draw_variance_bound, most)), noise

    @property
    def _variance_of_means(self) -> float:
        return float(self.means.var(ddof=1)) if len(self.means) > 1 else self.one_norm**2

    def _over_circuits(self) -> Mean:
        # A circuit is weighed by the shots planned for it. Those that came back may depend on its trajectory.
        weights = np.ones(len(self.shots))
        if self.planned_shots is not None and self.one_norm:
            draw_variance, noise = self.components
            weights = 1 / (draw_variance + noise / self.planned_shots)
        weights /= weights.sum()
        squares = weights**2
        value = float(weights @ self.means)
        variance = float((squares / (1 - weights)) @ (self.means - value) ** 2)
        shot_noise = float(squares @ (self.variances / np.maximum(self.shots - 1, 1)))
        share = float(squares.sum())  # One over the effective number of circuits.
        shot_reach = self.shot_range * float(squares @ (1 / self.shots))
        freedom = max(1.0, 1 / share - 1)
        draw_reach = float(reach_of_draws(self.draw_range, self.draw_variance_bound, 1 / share))
        return Mean(value, variance, max(variance, shot_noise), freedom, shot_reach, draw_reach)

    def _over_shots(self) -> Mean:
        """Pool the shots of identical circuits. A lone random circuit is also charged the bound on the variance."""
        shots = float(self.shots.sum())
        value = float(self.shots @ self.means) / shots
        if shots < 2:
            variance, freedom = self.one_norm**2, math.inf
        else:
            squares = float(self.shots @ (self.variances + (self.means - value) ** 2))
            variance, freedom = squares / shots / (shots - 1), shots - 1
        if self.draw_variance_bound > 0:
            with_draws = min(variance + self.draw_variance_bound, self.one_norm**2)
            freedom = freedom * (with_draws / variance) ** 2 if with_draws < 1e6 * variance else math.inf
            variance = with_draws
        return Mean(value, variance, variance, freedom, (self.one_norm + abs(value)) / shots)


def reach_of_draws(draw_range: Array | float, draw_variance_bound: Array | float, circuits: Array | float) -> Array:
    """Return how far one more draw could move a mean over circuits.

    About four such draws are allowed for, and they need not count for more than two standard errors of the bound.
    """
    return np.asarray(np.minimum(draw_range / circuits, np.sqrt(draw_variance_bound / circuits) / 2))


def pool_settings(row: Sequence[CircuitMeans]) -> list[CircuitMeans]:
    """Draw the variance of each of a node's settings towards that of them all, in units of their norms.

    Where outcomes are skewed, a few circuits' variance goes with their mean. Sizing or weighing rounds by it biases
    that mean a little, and such biases add up over settings faster than their errors do. So the more settings there
    are, the more circuits each needs before its own variance counts.
    """
    used = [each for each in row if each.one_norm]
    if len(used) < 2:
        return list(row)
    own = np.array([each.own_components(1 / len(used)) for each in used])
    squares = np.array([[each.one_norm**2] for each in used])
    counts = np.array([[len(each.shots) if each.draw_variance_bound else each.shots.sum()] for each in used])
    usual, prior = squares * (counts * own / squares).sum(axis=0) / counts.sum(), _PRIOR_CIRCUITS * (len(used) - 1)
    pooled = iter(((counts * own + prior * usual) / (counts + prior)).tolist())
    return [replace(each, pooled=tuple(next(pooled))) if each.one_norm else each for each in row]


def normal_quantile(delta: float) -> float:
    """Return the z that a normal variable exceeds, on either side, with probability ``delta``."""
    from scipy.special import ndtri

    return -float(ndtri(delta / 2))


def sampling_error(terms: Sequence[tuple[float, Mean]], delta: float) -> float:
    """Return half the width of an interval for Σ weight·mean over independent (weight, mean) terms.

    It is Student's, with the degrees of freedom of Welch and Satterthwaite. A variance that comes from a few rare
    events is often too small, and zero if none was seen: an outcome that few shots give, or a weak term that few
    trajectories draw. So, much as in Agresti and Coull's interval, the variance also counts z² further events of the
    kind that would move the sum most, z being the normal quantile. That part of the variance falls as 1/shots² or
    1/circuits², and matters for small samples only. The interval is approximate, not proved.

    >>> agreeing = CircuitMeans(np.full(5, 1e6), np.zeros(5), np.ones(5), one_norm=1.0, largest_angle=0.01)
    >>> round(sampling_error([(1.0, agreeing.mean)], 0.05), 3)
    0.015
    """
    from scipy.special import stdtrit

    parts = [weight**2 * mean.safe_variance for weight, mean in terms]
    variance, normal = math.fsum(parts), normal_quantile(delta)
    inverse_freedom = math.fsum(
        (part / variance) ** 2 / mean.freedom for part, (_, mean) in zip(parts, terms, strict=True) if part
    )
    student = -float(stdtrit(1 / inverse_freedom, delta / 2)) if inverse_freedom > 1e-9 else normal
    reach = max(abs(weight) * max(mean.shot_reach, mean.draw_reach) for weight, mean in terms)
    return math.hypot(student * math.sqrt(variance), normal**2 * reach)
