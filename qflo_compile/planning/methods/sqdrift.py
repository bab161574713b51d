"""SqDRIFT (arXiv:2508.02578): qDRIFT over whole excitations, whose measured bit strings are the result.

Excitation g, of weight w_g, is drawn with probability w_g/λ, and applied as exp(−i·(λt/N)·H_g/w_g). Nothing is
estimated, so its plans come from :func:`sampling_plan` and have no precision. A node's recipe holds its ``time``, the
fermion ``mapping`` or None, and whether ``diagonal`` terms are drawn and ``idle`` excitations kept.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from estimators.error_model import ErrorModel
from estimators.plan import Allocation, Node, Plan
from qflo_compile.base.errors import InputError
from qflo_compile.planning.methods.method import AngleChoice, Distribution, DrawnSteps, Method
from qflo_compile.planning.methods.source import Key, Source
from qflo_compile.problem.fermions import JORDAN_WIGNER
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations

if TYPE_CHECKING:
    from qflo_compile.problem.excitations import Excitations, IdleFilter

NAME = "sqdrift"
NO_ESTIMATE = "the job samples bit strings and estimates nothing, so it has no precision"


def is_sampling(plan: Plan) -> bool:
    """Return whether a plan is for bit strings, and not for an estimate."""
    return plan.method == NAME


def sampling_plan(
    problem: Problem, times: Sequence[float], steps: Sequence[int], circuits: int, shots: int, *, diagonal: bool
) -> Plan:
    """Return a plan with a node for each number of steps and each time."""
    recipe = {"mapping": problem.hamiltonian.origin.mapping, "diagonal": diagonal, "idle": False}
    allocations = (Allocation(circuits, shots),)
    nodes = tuple(
        Node(count, 0.0, allocations, {"time": time, **recipe}, label=f"{count:,} excitations, T = {time:g}")
        for count in sorted(steps, reverse=True)
        for time in times
    )
    # No value is promised, so the precision is the whole range of the sum of Z that stands in for an observable.
    whole_range = 2 * problem.norm
    return Plan(
        method=NAME,
        schedule="manual",
        basis="bounded",
        randomised=True,
        epsilon=whole_range,
        delta=0.05,
        bias_bound=whole_range,
        sampling_error=0.0,
        weighted_nodes=nodes,
        one_norm=problem.hamiltonian.one_norm,
        fixed_shots=shots,
        problem_digest=problem.digest,
    )


class SqDriftSource(Source):
    """Draws excitations, and drops those that provably do nothing."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._prepared = lru_cache(maxsize=2)(self._prepare)

    def excitations(self, node: Node) -> Excitations:
        """Return the excitations that a node draws from."""
        return self._prepared(node.recipe["mapping"], node.recipe["diagonal"])[0]

    def length(self, node: Node) -> int:
        """Count the rotations that are drawn on average, before the idle ones are dropped."""
        excitations = self.excitations(node)
        if not len(excitations):
            return 0
        return math.ceil(node.steps * float(np.average(np.diff(excitations.starts), weights=excitations.weights)))

    def draw(self, node: Node, key: Key, *, limit: int | None = None) -> Rotations:
        """Return a trajectory, or only its first ``limit`` rotations."""
        excitations, idle_filter, totals = self._prepared(node.recipe["mapping"], node.recipe["diagonal"])
        if not len(excitations) or not node.recipe["time"]:
            return Rotations.empty(self._problem.qubits)
        drawn = (totals[:-1].searchsorted(key.uniforms(node.steps) * totals[-1], side="right")).tolist()
        terms: list[int] = []
        weights: list[float] = []
        for excitation in drawn if node.recipe["idle"] else idle_filter.active(drawn):
            if limit is not None and len(terms) >= limit:
                break
            terms += excitations.members(excitation).tolist()
            weights += [excitations.weights[excitation]] * (len(terms) - len(weights))
        hamiltonian, rows = excitations.hamiltonian, np.array(terms[:limit], np.int64)
        angles = totals[-1] * node.recipe["time"] / node.steps * hamiltonian.coefficients[rows] / weights[:limit]
        return Rotations(hamiltonian.strings.take(rows), angles)

    def _prepare(self, mapping: str | None, diagonal: bool) -> tuple[Excitations, IdleFilter, NDArray[np.float64]]:
        from qflo_compile.problem.excitations import Excitations, IdleFilter  # They need SciPy.

        excitations = Excitations.of(self._problem.constant_hamiltonian, mapping or JORDAN_WIGNER, diagonal=diagonal)
        return excitations, IdleFilter(excitations, self._problem.state), np.cumsum(excitations.weights)


class SqDriftDistribution(Distribution):
    """At most N whole excitations, each turned by λt/N in all. Where none is dropped, they come by their weights."""

    def __init__(self, problem: Problem, node: Node) -> None:
        self._node, self._excitations = node, SqDriftSource(problem).excitations(node)
        self.strings, weights = problem.hamiltonian.strings, self._excitations.weights
        self._begun_by = np.full(len(self.strings), -1)
        self._begun_by[self._excitations.terms[self._excitations.starts[:-1]]] = np.arange(len(weights))
        self._angle = math.fsum(weights.tolist()) * node.recipe["time"] / node.steps
        self.odds = {"excitation": weights / weights.sum()} if node.recipe["idle"] and self._angle else {}

    def faults(self, steps: DrawnSteps) -> Iterator[str]:
        """Check that the rotations are whole excitations, with the right angles and not too many."""
        drawn = self.choices(steps)["excitation"]
        members = [self._excitations.members(each) for each in drawn]
        if not np.array_equal(np.concatenate([np.zeros(0, np.int64), *members]), steps.terms):
            yield "is not a sequence of whole excitations"
            return
        if len(drawn) > self._node.steps:
            yield f"has {len(drawn):,} excitations, more than {self._node.steps:,}"
        sizes = [self._excitations.hamiltonian.coefficients[rows] for rows in members]
        wanted = np.concatenate([np.zeros(0), *(self._angle * each / np.abs(each).sum() for each in sizes)])
        if not np.allclose(steps.angles, wanted, rtol=1e-9, atol=0):
            yield f"does not turn each excitation by {self._angle!r}"

    def choices(self, steps: DrawnSteps) -> Mapping[str, Sequence[int] | NDArray[np.int64]]:
        """Return the excitations."""
        begun = self._begun_by[steps.terms]
        return {"excitation": begun[begun >= 0]}


class SqDrift(Method):
    """Piccinelli et al., arXiv:2508.02578. It is no choice of ``make_plan``, since it estimates nothing."""

    name = NAME
    description = "whole excitations drawn at random, for the bit strings of sample-based diagonalisation"
    scaling = "chosen by the user"
    schedules = ()

    def source(self, problem: Problem) -> SqDriftSource:
        return SqDriftSource(problem)

    def error_model(self, problem: Problem, schedule: str = "certified", angles: AngleChoice = "equal") -> ErrorModel:
        raise InputError(f"{NO_ESTIMATE}; for more bit strings, run `qflo sample` again with another seed and folder")

    def node_means(self, problem: Problem, nodes: Sequence[Node]) -> None:
        return None

    def distribution(self, problem: Problem, node: Node) -> Distribution:
        return SqDriftDistribution(problem, node)

    def check_weights(self, problem: Problem, plan: Plan) -> tuple[bool, str]:
        return not any(node.weight for node in plan.nodes), "they are all zero, since nothing is estimated"
