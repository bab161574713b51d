"""The errors of qDRIFT and of qFLO, its extrapolation, under the certified schedule and the paper's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from estimators.bounds import bias_bound, draw_variance_bound, least_certified_steps
from estimators.error_model import Candidate, ErrorModel, only_steps
from estimators.plan import Node
from estimators.schedules import paper_nodes, shallowest_nodes
from estimators.weights import richardson_weights


@dataclass(frozen=True)
class CertifiedModel(ErrorModel):
    """The proved bounds, for τ = λ|T| > 0 and the one-norms of the measurement settings.

    >>> CertifiedModel(10.6, (1.0,)).candidates(0.005, 3.0)[-1].steps
    (4758, 1394, 816)
    """

    tau: float
    norms: tuple[float, ...]

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer plain qDRIFT and the shallowest Chebyshev nodes."""
        norm = math.fsum(self.norms)
        found = shallowest_nodes(
            lambda steps: norm * bias_bound(self.tau, steps),
            tolerance,
            max_amplification,
            guess=least_certified_steps(self.tau) + math.floor(4 * self.tau**2 * norm / tolerance),
            # Each node divides the bias by about 4, or by more when τ is small.
            first_count=round(math.log(norm / tolerance) / math.log(4 + 16 / self.tau)),
        )
        return [self.assess(steps) for steps in found]

    def assess(self, steps: tuple[int, ...]) -> Candidate:
        """Bound the bias of any nodes."""
        least = least_certified_steps(self.tau)
        notes = (f"The bound on the bias needs at least {least:,} steps in every node.",) if min(steps) < least else ()
        bias = math.fsum(self.norms) * bias_bound(self.tau, steps)
        return Candidate.of(steps, richardson_weights(steps), bias, notes)

    def draw_variance(self, node: Node) -> NDArray[np.float64]:
        """Bound the variance between trajectories."""
        # A tiny τ must not underflow to zero, which would say that the trajectories are all the same.
        return np.maximum(np.square(self.norms) * draw_variance_bound(self.tau, node.steps), np.finfo(float).tiny)


class PaperModel(CertifiedModel):
    """The schedule as printed in Watson, arXiv:2411.04240, with the bias that the paper claims for it."""

    bias_share = 0.5

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer the paper's one choice of nodes."""
        ours = self.assess(paper_nodes(self.tau, tolerance / math.fsum(self.norms)))
        note = "The paper's schedule is for reference: the certified one gives the same guarantee with far less depth."
        return [replace(ours, bias=max(ours.bias, tolerance), notes=(note,))]


@dataclass(frozen=True)
class ExactModel(ErrorModel):
    """For a Hamiltonian of at most one term, or no time: every trajectory is the evolution itself."""

    settings: int

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer one step."""
        return [self.assess((1,))]

    def assess(self, steps: tuple[int, ...]) -> Candidate:
        """Return no bias."""
        note = "With at most one term, or no time, a single step is exact."
        return Candidate.of(steps, richardson_weights(steps), 0.0, (note,))

    def draw_variance(self, node: Node) -> NDArray[np.float64]:
        """Return no variance."""
        return np.zeros(self.settings)


class SingleNode(ErrorModel):
    """Another model of fixed lengths, held to one node: plain qDRIFT."""

    def __init__(self, model: ErrorModel) -> None:
        self._model, self.basis = model, model.basis

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer only what amplifies nothing."""
        return self._model.candidates(tolerance, 1.0)

    def assess(self, steps: tuple[int, ...]) -> Candidate:
        """Assess one node, and refuse more."""
        return self._model.assess((only_steps("qdrift", steps),))

    def draw_variance(self, node: Node) -> NDArray[np.float64]:
        """Return the other model's variance."""
        return self._model.draw_variance(node)
