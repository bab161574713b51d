"""Poisson draws: term j comes a Poisson number of times, |h_j T|·(t_j + 1/t_j) on average, at the angle arctan t_j.

The average over trajectories is then the exact evolution, with Pauli errors at random times: γ = Σ|h_j T|·t_j of them
on average. qFLO extrapolates those away, and TE-PAI cancels them. See docs/theory/method.md.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from estimators.plan import Node
from estimators.poisson import AngleRatios
from qflo_compile.planning.methods.method import Distribution, DrawnSteps
from qflo_compile.planning.methods.qflo import directions, wrong_angles
from qflo_compile.planning.methods.source import Key, Source
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.transforms.chain import Identical
from qflo_compile.simulation.limits import CHANNEL_QUBITS

if TYPE_CHECKING:
    from qflo_compile.planning.methods.sampling import TermSampler

Array = NDArray[np.float64]

FLIP = math.pi / 2
"""A rotation by this angle is the Pauli string itself."""

# A rotation about w qubits is taken to cost w − 0.9 two-qubit gates: one on a single qubit is nearly free.
_FREE_WEIGHT = 0.9
# No trajectory of a greater mean is compiled whole, so beyond it the length only needs to be about right.
_LONGEST_TABLE = 2e8
_DEVIATIONS = 10
# A source keeps the samplers of recent nodes, as long as they hold no more terms than this in all.
_CACHED_TERMS = 20_000_000


def angle_ratios(problem: Problem, exponent: float) -> Array:
    """Return each term's t_j over the largest: its cost to this power."""
    return weight_ratios(problem.hamiltonian.strings.weights(), exponent)


def weight_ratios(weights: NDArray[np.int64], exponent: float) -> Array:
    """Return the same for strings on these numbers of qubits."""
    costs = [max(0.0, weight - _FREE_WEIGHT) ** exponent for weight in range(weights.max() + 1)]
    ratios = np.array(costs)[weights]
    return np.asarray(ratios / ratios.max())


def angles_of(problem: Problem, exponent: float) -> AngleRatios:
    """Return what the planner needs of these ratios."""
    if not exponent:
        return AngleRatios(0.0, problem.tau, problem.tau)
    return _angles_by_cost(Identical(problem), exponent)


@lru_cache(maxsize=8)
def _angles_by_cost(key: Identical, exponent: float) -> AngleRatios:
    sizes, ratios = key.problem.term_areas, angle_ratios(key.problem, exponent)
    rising, falling = math.fsum((sizes * ratios).data), math.fsum((sizes / ratios).data)
    return AngleRatios(exponent, math.sqrt(rising) * math.sqrt(falling), rising)


def tangents(problem: Problem, gamma: float, exponent: float) -> Array:
    """Return each term's t_j."""
    return angle_ratios(problem, exponent) * (gamma / angles_of(problem, exponent).largest_gamma)


def flip_odds(problem: Problem, exponent: float) -> Array:
    """Return the probability that a Pauli error is each term: |h_j T|·t_j/γ."""
    sizes = problem.term_areas if problem.is_driven else np.abs(problem.constant_hamiltonian.coefficients)
    rates = sizes * angle_ratios(problem, exponent)
    return np.asarray(rates / math.fsum(rates.data))


class PoissonSource(Source):
    """A length from Poisson's distribution, drawn again if it exceeds the node's cap, and then so many terms."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        kept = int(np.clip(_CACHED_TERMS // max(1, len(problem.hamiltonian)), 1, 64))
        self._samplers = lru_cache(maxsize=kept)(self._sampler)

    def length(self, node: Node) -> int:
        """Count the draws, on average."""
        return node.steps

    def length_deviation(self, node: Node) -> float:
        """Return the square root of the mean length."""
        return math.sqrt(node.recipe["mean_steps"])

    def largest_angle(self, node: Node) -> float:
        """Return the angle of the costliest terms, or that of a Pauli insertion where the node has them."""
        if node.recipe.get("flips", "none") != "none":
            return FLIP
        return math.atan(node.recipe["gamma"] / angles_of(self._problem, node.recipe["angle_exponent"]).largest_gamma)

    def draw(self, node: Node, key: Key, *, limit: int | None = None) -> Rotations:
        """Return a trajectory, or only its first ``limit`` rotations."""
        uniforms = key.uniforms(1 + (node.longest if limit is None else min(limit, node.longest)))
        return self.terms(node, uniforms[1 : 1 + poisson_length(node, uniforms[0])])

    def terms(self, node: Node, uniforms: Array) -> Rotations:
        """Draw one of the node's terms for each number."""
        return self._samplers(node.recipe["gamma"], node.recipe["angle_exponent"]).draw(uniforms)

    def sample(self, node: Node, key: Key, length: int) -> Rotations:
        """Return so many of the node's draws, to learn what they cost."""
        return self.terms(node, key.uniforms(length))

    def _sampler(self, gamma: float, exponent: float) -> TermSampler:
        from qflo_compile.planning.methods.sampling import TermSampler

        hamiltonian, slopes = self._problem.constant_hamiltonian, tangents(self._problem, gamma, exponent)
        # NumPy's own arctangent rounds differently from one processor to the next.
        distinct, which = np.unique(slopes, return_inverse=True)
        angles = np.array(list(map(math.atan, distinct.tolist())))[which]
        rates = np.abs(hamiltonian.coefficients) * (1 + slopes**2) * (distinct[0] / slopes)
        return TermSampler(hamiltonian.strings, rates, angles * directions(self._problem))


def poisson_length(node: Node, uniform: float) -> int:
    """Turn a number in [0, 1) into a length, by inverting Poisson's distribution given that it keeps to the cap."""
    mean = node.recipe["mean_steps"]
    if mean > _LONGEST_TABLE:
        return min(node.longest, round(NormalDist(mean, math.sqrt(mean)).inv_cdf(max(uniform, 2.0**-54))))
    first, totals = _length_table(mean, node.longest)
    return first + int(totals.searchsorted(uniform, side="right"))


@lru_cache(maxsize=64)
def _length_table(mean: float, cap: int) -> tuple[int, Array]:
    """Return the shortest length that is not negligible, and the cumulative probabilities from there to the cap."""
    first = max(0, math.floor(mean - _DEVIATIONS * math.sqrt(mean)))
    totals = np.cumsum(np.cumprod(np.concatenate([[1.0], mean / np.arange(first + 1, cap + 1)])))
    return first, totals / totals[-1]


@lru_cache(maxsize=16)
def flip_counts(gamma: float, parity: str) -> tuple[list[int], NDArray[np.float64]]:
    """Return the numbers of insertions of this parity that are not negligible, and their cumulative probabilities."""
    counts, odds = [1 if parity == "odd" else 2], [1.0]
    while odds[-1] > 2.0**-60:
        odds.append(odds[-1] * gamma**2 / ((counts[-1] + 1) * (counts[-1] + 2)))
        counts.append(counts[-1] + 2)
    totals = np.cumsum(odds)
    return counts, totals / totals[-1]


class PoissonDistribution(Distribution):
    """The distribution of Poisson draws: on average, sin θ·cos θ adds up to h_j T for each term, and sin²θ to γ.

    Attributes:
        angles: Each term's θ.
        flip_odds: The probability that a Pauli error is each term.
    """

    def __init__(self, problem: Problem, node: Node) -> None:
        from scipy.special import pdtr

        self._gamma, self._cap = node.recipe["gamma"], node.longest
        self.angles = np.arctan(tangents(problem, self._gamma, node.recipe["angle_exponent"]))
        counts = problem.term_areas / (np.sin(2 * self.angles) / 2)
        flips = counts * np.sin(self.angles) * np.sin(self.angles)
        self._flips, self.flip_odds = float(flips.sum()), flips / flips.sum()
        self._mean, self._stated_mean = float(counts.sum()), node.recipe["mean_steps"]
        # Lengths are told apart in some dozens of ranges, of which the last ends at the cap.
        spaced = self._mean + math.sqrt(self._mean) * np.linspace(-4, 4, 33)
        self._ends = np.unique(np.clip(np.append(spaced.round(), self._cap), 0, self._cap))
        within = pdtr(self._ends, self._mean)
        self.odds = {"term": counts / self._mean, "length": np.diff(within, prepend=0.0) / within[-1]}

    def faults(self, steps: DrawnSteps) -> Iterator[str]:
        """Check the length and every angle."""
        if not np.allclose([self._flips, self._mean], [self._gamma, self._stated_mean], rtol=1e-9, atol=1e-300):
            yield f"has angles that give γ = {self._flips!r} in {self._mean!r} steps, which is not what the plan says"
        if len(steps.terms) > self._cap:
            yield f"has {len(steps.terms):,} steps, more than the plan's {self._cap:,}"
        yield from wrong_angles(self.sizes(steps), self.angles[steps.terms])

    def sizes(self, steps: DrawnSteps) -> Array:
        """Return the angles, counted in the direction in which each should turn."""
        return steps.angles

    def choices(self, steps: DrawnSteps) -> Mapping[str, Sequence[int] | NDArray[np.int64]]:
        """Return the terms, and the range in which the length falls."""
        lengths = self._ends[:-1].searchsorted([len(steps.terms)] if steps.whole else [])
        return {"term": steps.terms, "length": lengths}


def noisy_values(problem: Problem, exponent: float, gammas: Sequence[float]) -> list[float] | None:
    """Return F(γ) for each γ, the mean over trajectories with no cap; or None if that would take too long."""
    from qflo_compile.simulation.channel import MAX_WORK, AveragedChannel

    if problem.qubits > CHANNEL_QUBITS:
        return None
    channel = AveragedChannel(problem, flip_odds(problem, exponent))
    if sum(map(channel.noisy_work, set(gammas))) > MAX_WORK:
        return None
    return list(map(cache(channel.noisy_value), gammas))
