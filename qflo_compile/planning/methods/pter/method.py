"""PTER, as one of the methods.

Murota, Kikuchi, Rinaldi, Sauvage and Todo, "Unbiased Hamiltonian Simulation by Reversing Trotter Error Dynamics",
arXiv:2606.29741. The construction of the remainder and its bound are described in docs/theory/pter.md.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from estimators.error_model import ErrorModel
from estimators.plan import Node, Plan
from estimators.poisson import redraw_bias
from qflo_compile.planning.methods.method import AngleChoice, Distribution
from qflo_compile.planning.methods.qflo import QDriftVariant
from qflo_compile.planning.methods.source import Key, Source
from qflo_compile.planning.methods.te_pai import means_by_parity, undoes_flips
from qflo_compile.problem.problem import Problem
from qflo_compile.simulation.limits import CHANNEL_QUBITS

_BY_COST = 0.5


class Pter(QDriftVariant):
    """Second-order Trotter steps, before each of which TE-PAI runs the remainder that makes it exact."""

    name = "pter"
    draws = "poisson"
    description = "a few Trotter steps, whose error a few random rotations undo; for lattices"
    scaling = "(λT)^1.2 or less"
    draws_terms = False
    handles_driven = True

    def source(self, problem: Problem) -> Source:
        from qflo_compile.planning.methods.pter.trajectories import PterSource

        return PterSource(problem)

    def error_model(self, problem: Problem, schedule: str = "certified", angles: AngleChoice = "equal") -> ErrorModel:
        from qflo_compile.planning.methods.pter.model import PterModel

        return PterModel(problem, _BY_COST if angles == "cost" else 0.0)

    def node_means(self, problem: Problem, nodes: Sequence[Node]) -> Sequence[float] | None:
        if problem.qubits > CHANNEL_QUBITS:
            return None
        from qflo_compile.planning.methods.pter.means import noisy_values, trajectory_value
        from qflo_compile.planning.methods.pter.trajectories import steps_of

        if not (gamma := nodes[0].recipe["gamma"]):
            return [trajectory_value(problem, self.source(problem).draw(node, Key(0, 0, 0, 0))) for node in nodes]
        exponent = nodes[0].recipe["angle_exponent"]
        values = noisy_values(problem, steps_of(problem, nodes[0]), exponent, [0.0, gamma, 2 * gamma])
        return None if values is None else means_by_parity(nodes, values, problem.observable.identity)

    def distribution(self, problem: Problem, node: Node) -> Distribution:
        from qflo_compile.planning.methods.pter.trajectories import PterDistribution

        return PterDistribution(problem, node)

    def check_weights(self, problem: Problem, plan: Plan) -> tuple[bool, str]:
        from qflo_compile.planning.methods.pter.trajectories import draws_of, steps_of

        nodes = plan.weighted_nodes
        pieces = [piece for step in steps_of(problem, nodes[0]) for piece in step.pieces]
        bias = 2 * math.fsum(piece.error for piece in pieces)
        holds = len({(node.steps, node.recipe["cutoff"], node.recipe["outer_group"]) for node in nodes}) == 1
        if nodes[0].recipe["gamma"]:
            holds &= undoes_flips(nodes)
            bias += redraw_bias(list(map(draws_of, nodes)))
            claim = (
                "they cancel the Pauli insertions exactly, and what the remainder leaves out is within the bias bound"
            )
        else:
            holds &= [node.weight for node in nodes] == [1.0]
            bias += 2 * math.fsum(float(piece.areas.sum()) for piece in pieces)
            claim = "one node, of weight 1, whose whole remainder is within the bias bound"
        bias = min(bias, 1 + plan.amplification) * math.fsum(problem.setting_norms)
        return holds and bias * (1 - 1e-9) <= plan.bias_bound, claim
