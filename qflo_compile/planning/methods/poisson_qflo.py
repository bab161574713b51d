"""qFLO on Poisson draws, which extrapolates e^γ·F(γ) to γ = 0, and qDRIFT on them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from estimators.error_model import Candidate, ErrorModel, only_steps
from estimators.plan import Node, Plan
from estimators.poisson import PoissonModel, redraw_bias
from estimators.poisson_nodes import poisson_bias, poisson_weights, shallowest_gammas
from estimators.qdrift_models import PaperModel
from estimators.schedules import paper_nodes
from estimators.trend import CURVE_POINTS, Trend, polynomial
from estimators.weights import cancels
from qflo_compile.planning.methods.angles import choose_angles
from qflo_compile.planning.methods.method import AngleChoice, Distribution
from qflo_compile.planning.methods.poisson import PoissonDistribution, PoissonSource, noisy_values
from qflo_compile.planning.methods.qflo import QDrift, QDriftVariant, Qflo
from qflo_compile.planning.methods.source import Source
from qflo_compile.planning.methods.timed_draws import DrivenDistribution, DrivenSource
from qflo_compile.problem.problem import Problem

# The part of the bias that pays for a longest circuit. More would shorten that one, but lengthen the mean.
_CAP_SHARE = 0.02
# Several nodes take many times the circuits of one, which is not worth fewer steps than this.
_LEAST_SAVING = 3
_MARGIN = 1 - 1e-9


@dataclass(frozen=True)
class PoissonQdriftModel(PoissonModel):
    """One node of weight 1. It is the exact value unless a Pauli error occurs, so its bias is at most 2(1 − e^−γ)."""

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer the largest γ."""
        return [self._unweighted(-math.log1p(-min(0.5, self._allowed(tolerance) / 2)), tolerance)]

    def assess(self, steps: tuple[int, ...]) -> Candidate:
        """Bound the bias at a mean number of steps."""
        return self._unweighted(self.angles.gamma(only_steps("qdrift", steps)))

    def _allowed(self, tolerance: float) -> float:
        """Return what the caps on length leave of a tolerance, for an observable of norm 1."""
        return tolerance / self.norm * (1 - _CAP_SHARE) * _MARGIN

    def _unweighted(self, gamma: float, tolerance: float | None = None) -> Candidate:
        gamma = min(gamma, self.angles.shallowest_gamma)
        return self._candidate([gamma], [1.0], -2 * math.expm1(-gamma), tolerance)

    def _candidate(
        self, gammas: Sequence[float], weights: Sequence[float], bias: float, tolerance: float | None
    ) -> Candidate:
        nodes = list(map(self.angles.node, gammas, weights))
        return self.capped(nodes, bias, _CAP_SHARE * (min(bias, 1.0) if tolerance is None else tolerance / self.norm))


class PoissonQfloModel(PoissonQdriftModel):
    """Weights b_j·e^(γ_j), whose bias is at most |Σ w_j − 1|."""

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer plain qDRIFT, one weighted node, and the shallowest of several, each if it gains on the last."""
        allowed = self._allowed(tolerance)
        offers = list(super().candidates(tolerance, max_amplification))
        lone = min(math.log1p(allowed), math.log(max_amplification) * _MARGIN, self.angles.shallowest_gamma)
        if lone > offers[-1].nodes[0].recipe["gamma"]:
            offers.append(self._weighted([lone], tolerance))
        if offers[-1].steps[0] > self.angles.least_steps + _LEAST_SAVING:
            gammas = shallowest_gammas(allowed, max_amplification, self.angles.largest_gamma)
            if gammas and gammas[0] > offers[-1].nodes[0].recipe["gamma"]:
                offers.append(self._weighted(gammas, tolerance))
        return offers

    def assess(self, steps: tuple[int, ...]) -> Candidate:
        """Bound the bias at any mean numbers of steps."""
        return self._weighted(self.angles.gammas(steps))

    def _weighted(self, gammas: Sequence[float], tolerance: float | None = None) -> Candidate:
        return self._candidate(gammas, poisson_weights(gammas), poisson_bias(gammas), tolerance)


class PoissonPaperModel(PoissonQfloModel):
    """The paper's printed steps, as means."""

    bias_share = PaperModel.bias_share

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer the paper's one choice of nodes."""
        ours = self.assess(paper_nodes(self.angles.tau, tolerance / self.norm))
        return [replace(ours, bias=max(ours.bias, tolerance))]


class PoissonQflo(QDriftVariant):
    """The paper's extrapolation, in γ rather than 1/N."""

    name, description, scaling = Qflo.name, Qflo.description, Qflo.scaling
    draws = "poisson"
    handles_driven = True
    schedules: tuple[str, ...] = ("certified", "paper")

    def is_usual(self, schedule: str, *, by_hand: bool) -> bool:
        return schedule == "certified" and not by_hand

    def source(self, problem: Problem) -> Source:
        return (DrivenSource if problem.is_driven else PoissonSource)(problem)

    def error_model(self, problem: Problem, schedule: str = "certified", angles: AngleChoice = "equal") -> ErrorModel:
        model = PoissonPaperModel if schedule == "paper" else PoissonQfloModel
        return model(choose_angles(problem, angles, gamma=0.08), problem.setting_norms)

    def node_means(self, problem: Problem, nodes: Sequence[Node]) -> Sequence[float] | None:
        return noisy_values(problem, nodes[0].recipe["angle_exponent"], _gammas(nodes))

    def distribution(self, problem: Problem, node: Node) -> Distribution:
        return (DrivenDistribution if problem.is_driven else PoissonDistribution)(problem, node)

    def check_weights(self, problem: Problem, plan: Plan) -> tuple[bool, str]:
        gammas, weights = _gammas(plan.weighted_nodes), [node.weight for node in plan.weighted_nodes]
        if weights == [1.0]:
            holds, bias, claim = True, -2 * math.expm1(-gammas[0]), "one node, of weight 1"
        else:
            lagrange = [weight * math.exp(-gamma) for weight, gamma in zip(weights, gammas, strict=True)]
            holds = cancels(list(map(Fraction, gammas)), lagrange)
            bias = abs(math.fsum([*weights, -1.0])) - 1e-15 * plan.amplification
            claim = f"they keep the trajectories without Pauli errors, and cancel those with up to {len(gammas) - 1}"
        bias = min(bias + redraw_bias(plan.weighted_nodes), 1 + plan.amplification) * math.fsum(problem.setting_norms)
        holds &= (
            len({node.recipe["angle_exponent"] for node in plan.weighted_nodes}) == 1
            and bias * _MARGIN <= plan.bias_bound
        )
        return holds, f"{claim}; the rest, and the cap on length, are within the bias bound"

    def trend(self, nodes: Sequence[Node], means: Sequence[float], constant: float) -> Trend:
        gammas = _gammas(nodes)
        at = np.linspace(0, gammas[-1], CURVE_POINTS)
        scaled = [math.exp(gamma) * (mean - constant) for gamma, mean in zip(gammas, means, strict=True)]
        values = constant + np.exp(-at) * polynomial(gammas, scaled, at)
        curve = ((), ()) if [node.weight for node in nodes] == [1.0] else (tuple(at.tolist()), tuple(values.tolist()))
        return Trend("Extrapolation to γ = 0", "γ, the mean number of Pauli errors", tuple(gammas), curve)


class PoissonQdrift(PoissonQflo):
    """One node of the same draws."""

    name, description, scaling = QDrift.name, QDrift.description, QDrift.scaling
    schedules = ("certified",)

    def is_usual(self, schedule: str, *, by_hand: bool) -> bool:
        return False

    def error_model(self, problem: Problem, schedule: str = "certified", angles: AngleChoice = "equal") -> ErrorModel:
        return PoissonQdriftModel(choose_angles(problem, angles, gamma=0.005), problem.setting_norms)


def _gammas(nodes: Sequence[Node]) -> list[float]:
    return [node.recipe["gamma"] for node in nodes]
