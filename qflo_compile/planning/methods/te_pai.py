"""TE-PAI: Poisson draws whose Pauli errors are cancelled by inserted Paulis, with weights of either sign.

Kiumi and Koczor, arXiv:2410.16850, in continuous time. It has no bias. The three nodes share one γ, and have no
insertions, an odd number and an even number, drawn from Poisson(γ) given that. Stored plans call an insertion a
*flip*. See docs/theory/method.md.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from estimators.error_model import Candidate, ErrorModel, only_steps
from estimators.plan import Node, Plan
from estimators.poisson import PoissonModel, redraw_bias
from qflo_compile.planning.methods.angles import choose_angles
from qflo_compile.planning.methods.method import AngleChoice, Distribution, DrawnSteps
from qflo_compile.planning.methods.poisson import (
    FLIP,
    PoissonDistribution,
    PoissonSource,
    flip_counts,
    flip_odds,
    noisy_values,
    poisson_length,
)
from qflo_compile.planning.methods.qflo import QDriftVariant
from qflo_compile.planning.methods.source import Key, Source, distinct_places
from qflo_compile.planning.methods.timed_draws import DrivenDistribution, DrivenSource
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations

if TYPE_CHECKING:
    from qflo_compile.planning.methods.sampling import TermSampler

_LABELS = {"none": "no flips", "odd": "odd flips", "even": "even flips"}
# What the cap on length costs, in units of the observable's norm, unless a budget of steps needs a tighter one.
_NEGLIGIBLE_BIAS = 1e-12
# Above this the weights amplify noise more than a plan may.
_LARGEST_GAMMA = 20.0


class TePaiModel(PoissonModel):
    """The largest γ that the cap on ‖w‖₁ = e^(2γ) allows, whatever the precision."""

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer a longest circuit that costs next to nothing, and the shortest that the tolerance pays for."""
        gamma = self._largest_gamma(max_amplification)
        allowed = tolerance / self.norm * (1 - 1e-9)
        budgets = dict.fromkeys((min(_NEGLIGIBLE_BIAS, allowed / 100), allowed)) if gamma else ()
        return [self.capped(self._nodes(gamma), 0.0, budget) for budget in budgets]

    def shallowest(self, max_amplification: float) -> Candidate:
        """Return the nodes of the largest γ, with a longest circuit that costs next to nothing."""
        return self.capped(self._nodes(self._largest_gamma(max_amplification)), 0.0, _NEGLIGIBLE_BIAS)

    def assess(self, steps: tuple[int, ...]) -> Candidate:
        """Return the nodes of one mean number of steps."""
        gamma = min(self.angles.gamma(only_steps("te-pai", steps)), _LARGEST_GAMMA)
        return self.capped(self._nodes(gamma), 0.0, _NEGLIGIBLE_BIAS)

    def draw_variance(self, node: Node) -> NDArray[np.float64]:
        """Bound the variance between trajectories. One insertion can move a mean anywhere in its range."""
        return super().draw_variance(node) if node.recipe["flips"] == "none" else np.square(self.norms)

    def node(self, steps: int) -> Node:
        """Return a node without insertions, since those cost no two-qubit gates."""
        node = super().node(steps)
        return replace(node, recipe={**node.recipe, "flips": "none"})

    def _largest_gamma(self, max_amplification: float) -> float:
        return min(math.log(max_amplification) / 2 * (1 - 1e-9), self.angles.shallowest_gamma)

    def _nodes(self, gamma: float) -> list[Node]:
        plain, growth = self.angles.node(gamma), math.exp(gamma)
        weights = {"none": growth, "odd": -growth * math.sinh(gamma), "even": 2 * growth * math.sinh(gamma / 2) ** 2}
        return [
            replace(plain, weight=weight, recipe={**plain.recipe, "flips": flips}, label=_LABELS[flips])
            for flips, weight in weights.items()
            if weight
        ]


class TePaiSource(PoissonSource):
    """Poisson draws, with Pauli insertions at uniformly random places among them."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._flip_samplers = lru_cache(maxsize=4)(self._flip_sampler)

    def draw(self, node: Node, key: Key, *, limit: int | None = None) -> Rotations:
        """Return a trajectory, or only its first ``limit`` rotations."""
        if node.recipe["flips"] == "none":
            return super().draw(node, key, limit=limit)
        counts, totals = flip_counts(node.recipe["gamma"], node.recipe["flips"])
        most, start = node.longest + counts[-1], 2 + counts[-1]
        uniforms = key.uniforms(start + (most if limit is None else min(limit, most)))
        flips = counts[int(totals.searchsorted(uniforms[1], side="right"))]
        length = poisson_length(node, uniforms[0]) + flips
        numbers = uniforms[start : start + length]
        places = [place for place in distinct_places(uniforms[2 : 2 + flips], length) if place < len(numbers)]
        drawn, flipped = (
            self.terms(node, numbers),
            self._flip_samplers(node.recipe["angle_exponent"]).draw(numbers[places]),
        )
        drawn.strings.x[places], drawn.strings.z[places] = flipped.strings.x, flipped.strings.z
        drawn.angles[places] = FLIP
        return drawn

    def _flip_sampler(self, exponent: float) -> TermSampler:
        from qflo_compile.planning.methods.sampling import TermSampler

        odds = flip_odds(self._problem, exponent)
        return TermSampler(self._problem.hamiltonian.strings, odds, np.full(len(odds), FLIP))


class TePaiDistribution(Distribution):
    """Poisson draws, and insertions whose number has the node's parity and whose terms follow the Pauli errors."""

    def __init__(self, draws: PoissonDistribution, node: Node) -> None:
        self._draws, self._parity = draws, node.recipe["flips"]
        self.odds, self.strings = dict(draws.odds), draws.strings
        if self._parity != "none":
            counts = np.arange(100)
            poisson = np.cumprod(np.append(1.0, node.recipe["gamma"] / counts[1:])) * (_parity(counts) == self._parity)
            self.odds |= {"inserted term": self._draws.flip_odds, "number of insertions": poisson / poisson.sum()}
            if draws.strings is None:  # Otherwise the draws need not be spread over time as the insertions are.
                self.odds |= {"half in which an insertion stands": np.full(2, 0.5)}

    def faults(self, steps: DrawnSteps) -> Iterator[str]:
        """Check the number of insertions, and the draws."""
        is_flip = np.abs(steps.angles) == FLIP
        if _parity(is_flip.sum()) != self._parity:
            yield f"has {is_flip.sum()} flips, in the node of {_LABELS[self._parity]}"
        yield from self._draws.faults(DrawnSteps(steps.terms[~is_flip], steps.angles[~is_flip]))

    def choices(self, steps: DrawnSteps) -> Mapping[str, Sequence[int] | NDArray[np.int64]]:
        """Return the draws' choices, the insertions' terms and number, and the half in which a lone one stands."""
        is_flip = np.abs(steps.angles) == FLIP
        found = dict(self._draws.choices(DrawnSteps(steps.terms[~is_flip], steps.angles[~is_flip], steps.whole)))
        places = np.flatnonzero(is_flip)
        # Only a lone insertion in an even length is as likely to stand in either half.
        is_even = steps.whole and len(places) == 1 and len(is_flip) % 2 == 0
        halves = 2 * places[: int(is_even)] // max(1, len(is_flip))
        found |= {"inserted term": steps.terms[places], "half in which an insertion stands": halves}
        return found | {"number of insertions": [len(places)] if steps.whole else []}


def _parity(flips: NDArray[np.int64] | np.int64) -> NDArray[np.str_]:
    return np.where(flips == 0, "none", np.where(flips % 2, "odd", "even"))


class TePai(QDriftVariant):
    """Kiumi and Koczor, arXiv:2410.16850."""

    name = "te-pai"
    draws = "poisson"
    handles_driven = True
    description = "Poisson draws with their error cancelled by signed samples: no bias, at a depth free of ε"
    scaling = "(λT)²"

    def source(self, problem: Problem) -> Source:
        return DrivenSource(problem) if problem.is_driven else TePaiSource(problem)

    def error_model(self, problem: Problem, schedule: str = "certified", angles: AngleChoice = "equal") -> ErrorModel:
        return TePaiModel(choose_angles(problem, angles, gamma=math.log(3) / 2), problem.setting_norms)

    def node_means(self, problem: Problem, nodes: Sequence[Node]) -> Sequence[float] | None:
        gamma = nodes[0].recipe["gamma"]
        values = noisy_values(problem, nodes[0].recipe["angle_exponent"], [0.0, gamma, 2 * gamma])
        return None if values is None else means_by_parity(nodes, values, problem.observable.identity)

    def distribution(self, problem: Problem, node: Node) -> Distribution:
        return TePaiDistribution(
            (DrivenDistribution if problem.is_driven else PoissonDistribution)(problem, node), node
        )

    def check_weights(self, problem: Problem, plan: Plan) -> tuple[bool, str]:
        bias = redraw_bias(plan.weighted_nodes) * math.fsum(problem.setting_norms)
        holds = undoes_flips(plan.weighted_nodes) and bias * (1 - 1e-9) <= plan.bias_bound
        return holds, "they cancel the Pauli errors exactly, and the cap on length is within the bias bound"


def means_by_parity(nodes: Sequence[Node], values: Sequence[float], constant: float) -> list[float]:
    """Return the nodes' means, given the means F(0), F(γ) and F(2γ) without insertions and the observable's constant.

    The mean with k insertions, times (zγ)^k/k! and summed over k, is e^(zγ)·F((1 + z)·γ).
    """
    gamma = nodes[0].recipe["gamma"]
    minus, none, plus = (math.exp(z * gamma) * (value - constant) for z, value in enumerate(values, -1))
    sums = {"none": none, "odd": (plus - minus) / 2, "even": (plus + minus) / 2 - none}
    masses = {"none": 1.0, "odd": math.sinh(gamma), "even": 2 * math.sinh(gamma / 2) ** 2}
    return [constant + sums[node.recipe["flips"]] / masses[node.recipe["flips"]] for node in nodes]


def undoes_flips(nodes: Sequence[Node]) -> bool:
    """Return whether the nodes share their angles, and have the weights of the series of e^γ·e^(−γΦ)."""
    gamma = nodes[0].recipe["gamma"]
    series = math.exp(gamma) * np.cumprod(np.append(1.0, -gamma / np.arange(1, 100)))
    given = {node.recipe["flips"]: node.weight for node in nodes}
    wanted = {flips: series[_parity(np.arange(100)) == flips].sum() for flips in _LABELS}
    return (
        len(given) == len(nodes)
        and all(math.isclose(given.get(flips, 0), wanted[flips], rel_tol=1e-12, abs_tol=1e-300) for flips in wanted)
        and len({(node.recipe["gamma"], node.recipe["angle_exponent"]) for node in nodes}) == 1
    )
