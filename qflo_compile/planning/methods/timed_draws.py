"""Poisson draws where coefficients change with time: term j comes at the rate |h_j(t)|·(t_j + 1/t_j), in time order.

The average is again the exact evolution with Pauli insertions, so qFLO and TE-PAI keep their bounds.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from estimators.plan import Node
from qflo_compile.planning.methods.method import DrawnSteps
from qflo_compile.planning.methods.poisson import (
    FLIP,
    PoissonDistribution,
    PoissonSource,
    flip_counts,
    poisson_length,
    tangents,
    weight_ratios,
)
from qflo_compile.planning.methods.source import Key
from qflo_compile.planning.methods.timeline import NUMBERS_PER_DRAW, Array, Indices, TimedSampler, Timeline
from qflo_compile.problem.driven_sum import IDENTITY
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations

# Of a longer trajectory, a limited draw gives rotations from throughout, since its beginning cannot be drawn alone.
_LONGEST_WHOLE = 100_000
_ORDER_SLICES, _MOST_ORDER_CELLS = 512, 5_000_000


class TimedDraws:
    """The draws and insertions of one node, from a timeline whose members have these tangents of their angles."""

    def __init__(self, timeline: Timeline, slopes: Array) -> None:
        # NumPy's own arctangent rounds differently from one processor to the next.
        distinct, which = np.unique(slopes, return_inverse=True)
        self._strings, self._angles = timeline.strings, np.array(list(map(math.atan, distinct.tolist())))[which]
        self._draws = TimedSampler(timeline, (1 + slopes**2) * (distinct[0] / slopes))
        self._flips = TimedSampler(timeline, slopes / distinct[-1])

    def trajectory(self, node: Node, key: Key, most: int | None = None) -> tuple[Array, Rotations]:
        """Return the times and rotations of a trajectory in order, with at most so many draws."""
        first, second = key.uniforms(2)
        flips, length = 0, poisson_length(node, first)
        if (parity := node.recipe.get("flips", "none")) != "none":
            counts, totals = flip_counts(node.recipe["gamma"], parity)
            flips = counts[int(totals.searchsorted(second, side="right"))]
        size = flips + (length if most is None else min(length, most))
        return self.from_numbers(key.uniforms(2 + NUMBERS_PER_DRAW * size)[2:], flips)

    def from_numbers(self, uniforms: Array, flips: int = 0) -> tuple[Array, Rotations]:
        """Make so many insertions from the first numbers and draws from the rest, and put them in order."""
        numbers = uniforms.reshape(-1, NUMBERS_PER_DRAW)
        times, members, signs = self._draws.draw(numbers)
        angles = self._angles[members] * signs
        if flips:
            times[:flips], members[:flips], _ = self._flips.draw(numbers[:flips])
            angles[:flips] = FLIP
        order = np.argsort(times, kind="stable")
        return times[order], Rotations(self._strings.take(members[order]), angles[order])


class DrivenSource(PoissonSource):
    """The trajectories of qFLO or TE-PAI, for a Hamiltonian that changes with time."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._timeline = Timeline.of(problem.drive)
        self._timed = lru_cache(maxsize=64)(self._timed_draws)

    def draw(self, node: Node, key: Key, *, limit: int | None = None) -> Rotations:
        """Return a trajectory, or only ``limit`` of its rotations: the first, unless it is very long."""
        draws = self._timed(node.recipe["gamma"], node.recipe["angle_exponent"])
        return draws.trajectory(node, key, limit if node.steps > _LONGEST_WHOLE else None)[1].first(limit)

    def sample(self, node: Node, key: Key, length: int) -> Rotations:
        """Return so many draws from throughout the evolution, in order."""
        draws = self._timed(node.recipe["gamma"], node.recipe["angle_exponent"])
        return draws.from_numbers(key.uniforms(NUMBERS_PER_DRAW * length))[1]

    def _timed_draws(self, gamma: float, exponent: float) -> TimedDraws:
        largest = tangents(self._problem, gamma, exponent).max()
        return TimedDraws(self._timeline, largest * weight_ratios(self._timeline.strings.weights(), exponent))


class DrivenDistribution(PoissonDistribution):
    """Poisson draws whose signs and order follow the coefficients' course in time."""

    def __init__(self, problem: Problem, node: Node) -> None:
        super().__init__(problem, node)
        self.strings = problem.hamiltonian.strings
        areas, integrals = problem.term_areas, problem.drive.integrals(0.0, problem.time)
        rates = 1 / np.sin(2 * self.angles)
        signed = np.concatenate([rates * (areas + integrals), rates * (areas - integrals)]).clip(0)
        self.odds = {**self.odds, "term with its sign": signed / signed.sum()}
        if (earlier := _earlier_odds(problem, rates)) is not None:
            self.odds |= {"earlier term of a pair": earlier}
        self._is_spread = node.steps > _LONGEST_WHOLE

    def sizes(self, steps: DrawnSteps) -> Array:
        """Return the angles without their signs, which vary."""
        return np.abs(steps.angles)

    def choices(self, steps: DrawnSteps) -> Mapping[str, Sequence[int] | Indices]:
        """Add the signs, and the earlier of each of some random pairs of draws, which are independent."""
        if not (steps.whole or self._is_spread):
            return {}
        count = len(steps.terms)
        pairs = np.random.default_rng(count).permutation(count)[: count - count % 2].reshape(-1, 2)
        return {
            **super().choices(steps),
            "term with its sign": steps.terms + len(self.angles) * (steps.angles < 0),
            "earlier term of a pair": steps.terms[pairs.min(axis=1)],
        }


def _earlier_odds(problem: Problem, rates: Array) -> Array | None:
    """Return the probability that the earlier of two draws is each term, or None if that takes too much memory."""
    drive = problem.drive
    grid = np.union1d(np.linspace(0, problem.time, _ORDER_SLICES + 1), drive.breaks(0.0, problem.time))
    grid = np.interp(np.arange(4 * len(grid) - 3) / 4, np.arange(len(grid)), grid)
    if len(grid := np.unique(grid)) * len(drive.profiles) > _MOST_ORDER_CELLS:
        return None
    areas = np.array([np.abs(profile.on(grid).masses).sum(axis=1) for profile in drive.profiles])
    areas = areas if problem.time > 0 else areas[:, ::-1]
    own = drive.terms != IDENTITY
    terms, shapes, entry_rates = drive.terms[own], drive.shapes[own], np.abs(drive.amplitudes[own])
    entry_rates = entry_rates * rates[terms]
    totals = np.bincount(shapes, entry_rates, len(areas)) @ areas
    later = totals.sum() - np.cumsum(totals) + totals / 2
    odds = np.bincount(terms, entry_rates * (areas @ later)[shapes], len(drive))
    return np.asarray(odds / odds.sum())
