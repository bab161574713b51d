"""How many circuits and shots each node and setting gets.

A stratum is one node and one setting. Let b be its weight, a the setting's norm, and w its ``draw_variance``: a
variance proxy of the mean between trajectories. Its C circuits of S shots add b²·min(a², w + a²/S)/C to the variance
proxy V of the estimate, and P(|error| > t) ≤ 2·exp(−t²/2V). Where w is only a variance, Bernstein's inequality puts V +
Mt/3 in place of V. See docs/theory/method.md.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from estimators.plan import Allocation
from estimators.roots import least_passing

Array = NDArray[np.float64]

# Once shot noise is this many times below the variance between trajectories, more shots of a circuit buy nothing.
_SATURATION = 100
_UNLIMITED_SHOTS = 1e60
# Aim this much below the allowed variance, so that rounding cannot take the result above it.
_MARGIN = 1 - 1e-9
# How far the cost of a circuit, against that of a shot, is moved to meet a cap on the totals.
_MAX_TILT = 1e14
_MAX_REFINEMENTS = 20


@dataclass(frozen=True)
class Rates:
    """What one circuit costs, in any unit: max(minimum, circuit + shots·shot). Both rates are positive."""

    circuit: float
    shot: float
    minimum: float = 0.0

    def of(self, shots: int) -> float:
        """Return the cost of one circuit with so many shots."""
        return max(self.minimum, self.circuit + shots * self.shot)


@dataclass(frozen=True)
class Bounds:
    """What an allocation must keep to.

    Attributes:
        circuits: The circuits of every node and setting, if they are fixed.
        least_shots: The fewest shots of one circuit.
        most_shots: The most shots of one circuit.
        max_circuits: The most circuits in all.
        max_shots: The most shots in all.
    """

    circuits: int | None = None
    least_shots: int = 1
    most_shots: int | None = None
    max_circuits: int | None = None
    max_shots: int | None = None


@dataclass(frozen=True)
class Strata:
    """The noise of each stratum, times its weight squared, as (nodes, settings) arrays.

    Attributes:
        shot_noise: b²a², the proxy of a single shot.
        draw_variance: b²w, which only more circuits reduce.
        sub_gaussian: Whether ``draw_variance`` is a sub-Gaussian variance proxy, and not only a variance.
    """

    shot_noise: Array
    draw_variance: Array
    sub_gaussian: bool = True

    @classmethod
    def of(
        cls,
        weights: Sequence[float],
        norms: Sequence[float],
        draw_variances: Sequence[Array],
        *,
        sub_gaussian: bool = True,
    ) -> Strata:
        """Combine the nodes' weights and variances with the settings' norms."""
        squares = np.square(weights)[:, None]
        shot_noise = np.maximum(squares * np.square(norms), 1e-200)
        # A variance that is not zero must stay so, however small: it marks the stratum as random.
        draw_variance = np.clip(squares * np.array(draw_variances), shot_noise / _UNLIMITED_SHOTS, shot_noise)
        return cls(shot_noise, np.where(np.array(draw_variances) > 0, draw_variance, 0.0), sub_gaussian)

    def proxy(self, shots: Array) -> Array:
        """Return what one circuit of each stratum adds to V."""
        if self.sub_gaussian:
            return np.minimum(self.shot_noise, self.draw_variance + self.shot_noise / shots)
        return self.draw_variance + (self.shot_noise - self.draw_variance) / shots

    def variance(self, circuits: Array, shots: Array, error: float) -> float:
        """Return the V for which 2·exp(−error²/2V) bounds the probability of a larger error."""
        variance = float((self.proxy(shots) / circuits).sum())
        return min(variance + self._range(circuits) * error / 3, self._hoeffding(circuits))

    def error(self, circuits: Array, shots: Array, confidence: float) -> float:
        """Return the error t at which t²/V is ``confidence``."""
        variance, offset = (self.proxy(shots) / circuits).sum(), confidence * self._range(circuits) / 6
        bernstein = offset + math.sqrt(offset**2 + confidence * variance)
        return min(bernstein, math.sqrt(confidence * self._hoeffding(circuits)))

    def as_proxies(self, error: float) -> Strata:
        """Share Bernstein's term among the strata's variances. It is a guide to the allocation, and no bound."""
        if self.sub_gaussian:
            return self
        share = min(1.0, 2 * error / 3 / float(np.sqrt(self.shot_noise).sum()))
        return replace(self, draw_variance=np.minimum(self.shot_noise, self.draw_variance + share * self.shot_noise))

    def _range(self, circuits: Array) -> float:
        """Return Bernstein's M: the most by which one circuit can move the estimate from its mean."""
        return 0.0 if self.sub_gaussian else float((2 * np.sqrt(self.shot_noise) / circuits).max())

    def _hoeffding(self, circuits: Array) -> float:
        return math.inf if self.sub_gaussian else float((self.shot_noise / circuits).sum())


@dataclass(frozen=True)
class Sampling:
    """Circuits and shots for every stratum, as whole numbers, with what they cost and the error that they leave."""

    circuits: Array
    shots: Array
    cost: float
    error: float

    def allocations(self, bounds: Bounds) -> list[tuple[Allocation, ...]]:
        """Return each node's allocations in exact integers, with any count that ``bounds`` fixes as it was given."""
        most_shots = bounds.most_shots or math.inf

        @cache  # Of thousands of settings, most are alike.
        def allocation(circuits: float, shots: float) -> Allocation:
            return Allocation(bounds.circuits or int(circuits), int(min(max(shots, bounds.least_shots), most_shots)))

        return [tuple(map(allocation, *rows)) for rows in zip(self.circuits.tolist(), self.shots.tolist(), strict=True)]


@dataclass(frozen=True)
class _Goal:
    """A sampling error, and the largest V that keeps to it."""

    error: float
    variance: float


def allocate(strata: Strata, error: float, delta: float, rates: Sequence[Rates], bounds: Bounds) -> Sampling | None:
    """Reach a sampling error at least cost, or return None when the totals cannot be kept.

    With the circuits fixed the error may be out of reach; the result then comes as near as it can.

    >>> strata = Strata.of([1.0], [1.0], [np.array([0.01])])
    >>> allocate(strata, 0.05, 0.05, [Rates(circuit=100, shot=1)], Bounds()).allocations(Bounds())
    [(Allocation(circuits=60, shots=97),)]
    """
    confidence = 2 * (math.log(2) - math.log(delta))
    goal = _Goal(error, _MARGIN * error**2 / confidence)
    table = np.array([(each.circuit, each.shot, each.minimum) for each in rates]).T[:, :, None]
    # Rates that differ between nodes spend more circuits and shots than equal ones, so under a cap those come next.
    for prices in (table, table.mean(axis=1, keepdims=True)):
        counts = _within_totals(strata, goal, prices, bounds)
        if counts is not None:
            circuits, shots = counts
            reached = strata.error(circuits, shots, confidence)
            return Sampling(circuits, shots, float((circuits * _cost(table, shots)).sum()), reached)
        if (table == table[:, :1]).all():
            break
    return None


def _cost(prices: Array, shots: Array) -> Array:
    circuit, shot, minimum = prices
    return np.asarray(np.maximum(minimum, circuit + shot * shots))


def _within_totals(strata: Strata, goal: _Goal, prices: Array, bounds: Bounds) -> tuple[Array, Array] | None:
    """Find the cheapest counts; where a total is too large, price circuits higher or lower until it is not."""

    def counts(tilt: float) -> tuple[Array, Array]:
        tilted = prices if tilt == 1 else prices * np.array([tilt, 1, 0])[:, None, None]
        solve = _free_counts if bounds.circuits is None else _shots_for_fixed_circuits
        return solve(strata, goal, tilted, bounds)

    def few_circuits(circuits: Array, _shots: Array) -> bool:
        return _at_most(circuits, bounds.max_circuits)

    def few_shots(circuits: Array, shots: Array) -> bool:
        return _at_most(circuits * shots, bounds.max_shots)

    result = counts(1)
    if not few_circuits(*result):
        tilt = least_passing(lambda tilt: few_circuits(*counts(tilt)), 1, _MAX_TILT, precision=0.01)
        result = counts(tilt) if tilt else result
    elif not few_shots(*result):
        tilt = least_passing(lambda tilt: few_shots(*counts(1 / tilt)), 1, _MAX_TILT, precision=0.01)
        result = counts(1 / tilt) if tilt else result
    return result if few_circuits(*result) and few_shots(*result) else None


def _at_most(counts: Array, cap: int | None) -> bool:
    total = float(counts.sum())
    return cap is None or (total if total < 2**53 else total / _MARGIN) <= cap


def _useful_shots(strata: Strata, bounds: Bounds) -> Array:
    """Return the most shots per circuit that are allowed and worth taking."""
    saturated = np.ceil(
        _SATURATION * strata.shot_noise / np.maximum(strata.draw_variance, strata.shot_noise / _UNLIMITED_SHOTS)
    )
    return np.clip(saturated, float(bounds.least_shots), float(bounds.most_shots or math.inf))


def _free_counts(strata: Strata, goal: _Goal, prices: Array, bounds: Bounds) -> tuple[Array, Array]:
    """Balance the strata, and aim lower for as long as Bernstein's term, which is not a sum over strata, asks it."""
    proxies, aim = strata.as_proxies(goal.error), goal.variance
    for refinement in range(_MAX_REFINEMENTS):
        counts = _balanced_counts(proxies, aim, prices, bounds)
        if strata.sub_gaussian or (reached := strata.variance(*counts, goal.error)) <= goal.variance:
            break
        aim *= goal.variance / reached / (1 + 1e-4 * 2**refinement)
    return counts


def _balanced_counts(strata: Strata, variance: float, prices: Array, bounds: Bounds) -> tuple[Array, Array]:
    circuit, shot, minimum = prices
    # The part of the variance that more shots reduce.
    falling = strata.shot_noise if strata.sub_gaussian else strata.shot_noise - strata.draw_variance
    least, most = np.full_like(strata.draw_variance, bounds.least_shots), _useful_shots(strata, bounds)
    with np.errstate(divide="ignore"):
        balanced = np.sqrt(circuit / shot * (falling / strata.draw_variance))
    shots = np.clip(np.maximum(np.round(balanced), np.floor((minimum - circuit) / shot)), least, most)
    # The proxy never exceeds a², so with a large variance the fewest shots can do better than the balanced number.
    fewest_is_better = strata.proxy(least) * _cost(prices, least) < strata.proxy(shots) * _cost(prices, shots)
    shots = np.where(fewest_is_better & (strata.draw_variance > 0), least, shots)

    # Lagrange's condition for the least cost: each stratum's part of V goes as √(proxy·cost).
    proxy = strata.proxy(shots)
    parts = np.sqrt(proxy) * np.sqrt(_cost(prices, shots))
    allowed = variance * (parts / parts.sum())
    # A random stratum keeps two circuits, so that its variance can be measured from the results.
    circuits = np.maximum(np.ceil(proxy / allowed), np.where(strata.draw_variance > 0, 2.0, 1.0))

    # Rounding the circuits up leaves room, which fewer shots take back.
    room = circuits * allowed - strata.draw_variance
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        needed = np.where(room > 0, np.ceil(falling / room), shots)
    return circuits, np.where(circuits * allowed >= strata.shot_noise, least, np.clip(needed, least, shots))


def _shots_for_fixed_circuits(strata: Strata, goal: _Goal, prices: Array, bounds: Bounds) -> tuple[Array, Array]:
    circuits = np.full_like(strata.draw_variance, bounds.circuits)
    least, most = float(bounds.least_shots), _useful_shots(strata, bounds)
    shape = np.sqrt(strata.shot_noise / prices[1])

    def shots(scale: float) -> Array:
        scaled = np.clip(np.ceil(scale * shape / shape.max()), least, most)
        return np.where(strata.proxy(scaled) < strata.shot_noise, scaled, least)

    def is_enough(scale: float) -> bool:
        return strata.variance(circuits, shots(scale), goal.error) <= goal.variance

    return circuits, shots(least_passing(is_enough, 1, _UNLIMITED_SHOTS, precision=1e-4) or _UNLIMITED_SHOTS)
