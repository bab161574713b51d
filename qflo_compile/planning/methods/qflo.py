"""qFLO as in the paper, on trajectories of fixed length, and plain qDRIFT as its one-node case."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from estimators.error_model import ErrorModel
from estimators.plan import Node
from estimators.qdrift_models import CertifiedModel, ExactModel, PaperModel, SingleNode
from qflo_compile.planning.methods.method import AngleChoice, Distribution, DrawnSteps, Method, RichardsonMethod
from qflo_compile.planning.methods.source import Key, Source
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations


class QDriftSource(Source):
    """Each step is exp(−iθ·sign(h_j T)·P_j) with θ = λ|T|/N, for a term drawn with probability |h_j|/λ.

    Campbell, arXiv:1811.08017, for U = exp(−iHT). The identity term is never drawn.
    """

    def __init__(self, problem: Problem) -> None:
        from qflo_compile.planning.methods.sampling import TermSampler

        self._tau = problem.tau
        # Where nothing evolves nothing is drawn, and the Hamiltonian need not be constant.
        sizes = np.abs(problem.constant_hamiltonian.coefficients) if self._tau else np.ones(len(problem.hamiltonian))
        self._sampler = TermSampler(problem.hamiltonian.strings, sizes, directions(problem) if self._tau else sizes)

    def length(self, node: Node) -> int:
        """Count the rotations: one per step, or none when nothing evolves."""
        return node.steps if self._tau else 0

    def draw(self, node: Node, key: Key, *, limit: int | None = None) -> Rotations:
        """Return a trajectory, or only its first ``limit`` rotations."""
        count = self.length(node) if limit is None else min(limit, self.length(node))
        return self._sampler.draw(key.uniforms(count), self._tau / node.steps)

    def largest_angle(self, node: Node) -> float:
        """Return θ."""
        return self._tau / node.steps


class QDriftDistribution(Distribution):
    """N steps of λ|T|/N, about terms that come in proportion to their size."""

    def __init__(self, problem: Problem, node: Node) -> None:
        self._count, self._angle = node.steps if problem.tau else 0, problem.tau / node.steps
        self.odds = {"term": problem.term_areas / problem.term_areas.sum()} if problem.tau else {}
        self.strings = problem.hamiltonian.strings if problem.is_driven else None

    def faults(self, steps: DrawnSteps) -> Iterator[str]:
        """Check the length and every angle."""
        if len(steps.angles) != self._count:
            yield f"has {len(steps.angles):,} steps, not {self._count:,}"
        yield from wrong_angles(steps.angles, self._angle)

    def choices(self, steps: DrawnSteps) -> Mapping[str, Sequence[int] | NDArray[np.int64]]:
        """Return the terms."""
        return {"term": steps.terms}


class Qflo(RichardsonMethod):
    """Watson, arXiv:2411.04240."""

    name = "qflo"
    description = "qDRIFT at several depths, extrapolated to infinitely many steps"
    scaling = "(λT)² log(1/ε)"
    schedules: tuple[str, ...] = ("certified", "calibrated", "paper")

    def source(self, problem: Problem) -> Source:
        return QDriftSource(problem)

    def error_model(self, problem: Problem, schedule: str = "certified", angles: AngleChoice = "equal") -> ErrorModel:
        if is_trivial(problem):
            return ExactModel(len(problem.settings))
        if schedule == "calibrated":
            from qflo_compile.planning.methods.calibrated import CalibratedModel

            return CalibratedModel(problem, self.source(problem))
        return (PaperModel if schedule == "paper" else CertifiedModel)(problem.tau, problem.setting_norms)

    def node_means(self, problem: Problem, nodes: Sequence[Node]) -> Sequence[float] | None:
        from qflo_compile.simulation.channel import channel_values

        return channel_values(problem, [node.steps for node in nodes])

    def distribution(self, problem: Problem, node: Node) -> Distribution:
        return QDriftDistribution(problem, node)


class QDrift(Qflo):
    """Campbell, arXiv:1811.08017."""

    name = "qdrift"
    description = "terms drawn at random, at one depth"
    scaling = "(λT)²/ε"
    schedules = ("certified", "calibrated")

    def error_model(self, problem: Problem, schedule: str = "certified", angles: AngleChoice = "equal") -> ErrorModel:
        return SingleNode(super().error_model(problem, schedule))


QFLO = Qflo()


class QDriftVariant(Method):
    """A method that refines qDRIFT, and has nothing to add where one step of that is exact."""

    def on(self, problem: Problem) -> Method:
        return QFLO if is_trivial(problem) else self


def is_trivial(problem: Problem) -> bool:
    """Return whether there is at most one constant term, or nothing evolves."""
    return (len(problem.hamiltonian) == 1 and not problem.is_driven) or not problem.tau


def directions(problem: Problem) -> NDArray[np.float64]:
    """Return sign(h_j T) for each term."""
    return np.asarray(np.sign(problem.constant_hamiltonian.coefficients) * np.sign(problem.time))


def wrong_angles(angles: NDArray[np.float64], wanted: NDArray[np.float64] | float) -> Iterator[str]:
    """Name the first angle that is not the wanted one, but for rounding."""
    expected = np.broadcast_to(wanted, angles.shape)
    for step in np.flatnonzero(~np.isclose(angles, expected, rtol=1e-12, atol=math.ulp(0.0)))[:1]:
        yield f"turns by {float(angles[step])!r} in the direction of a term, not by {float(expected[step])!r}"
