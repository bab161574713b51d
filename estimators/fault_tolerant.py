"""T gates for the rotations of a plan, under a named model of Clifford+T synthesis.

An accuracy δ is half the diamond distance from the wanted rotation, which the operator norm bounds. R such rotations
move a mean by at most 2‖A‖Rδ, and extrapolation multiplies each node's error by the size of its weight.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any, Literal

from estimators.errors import InputError, check_choice
from estimators.plan import Plan

TCountName = Literal["ross-selinger", "mixed", "repeat-until-success", "mixed-fallback", "azure", "beverland"]

# The part of ε that a plan sets aside. T counts grow only as its logarithm, while shots pay for it squared.
CLIFFORD_T_SHARE = 0.05
DEFAULT_T_COUNT_MODEL = "ross-selinger"
# The published fits say nothing of coarser rotations than this, so none is made coarser.
_COARSEST_ACCURACY = 0.01


@dataclass(frozen=True)
class TCountModel:
    """One rotation at accuracy δ takes slope·log₂(1/δ) + offset T gates, whatever its angle.

    Attributes:
        is_mean: Whether that is the mean of a random protocol. Otherwise it is rounded up for each rotation.
        ancillas: The extra qubits that the protocol uses.
    """

    name: str
    slope: float
    offset: float
    is_mean: bool
    ancillas: int
    source: str

    def per_rotation(self, accuracy: float) -> float:
        """Return the T gates of one rotation."""
        if not 0 < accuracy < 1:
            raise InputError(f"a rotation's accuracy must be strictly between 0 and 1, got {accuracy!r}")
        count = self.offset - self.slope * math.log2(accuracy)
        return count if self.is_mean else math.ceil(count)


T_COUNT_MODELS = {
    model.name: model
    for model in (
        TCountModel("ross-selinger", 3.0, 0.0, False, 0, "arXiv:1403.2975, leading term in the typical case"),
        TCountModel("mixed", 1.5, 0.0, True, 0, "arXiv:2510.05816, leading term of a random mixture"),
        TCountModel("repeat-until-success", 1.149, 9.2, True, 1, "arXiv:1404.5320"),
        TCountModel("mixed-fallback", 0.53, 4.86, True, 1, "arXiv:2203.10064, with Qualtran's constants"),
        TCountModel("azure", 0.53, 4.86, False, 1, "as the Azure Quantum resource estimator counts in QDK 1.33"),
        TCountModel("beverland", 0.53, 5.3, False, 1, "Beverland et al., as coded in Qualtran"),
    )
}


def get_t_count_model(name: str) -> TCountModel:
    """Look up a model by name."""
    check_choice("synthesis", name, T_COUNT_MODELS)
    return T_COUNT_MODELS[name]


def t_gates(model: str, rotations: int, accuracy: float) -> int:
    """Count the T gates of some rotations, as an exact integer however many there are.

    >>> t_gates("ross-selinger", 10**20 + 1, 1e-8)
    8000000000000000000080
    """
    return math.ceil(Fraction(get_t_count_model(model).per_rotation(accuracy)) * int(rotations))


@dataclass(frozen=True)
class FaultTolerantCost:
    """What a plan's rotations cost in T gates.

    Attributes:
        model: The name of the synthesis model.
        accuracy: The accuracy of each rotation.
        t_per_rotation: The T gates of each rotation.
        error: The most by which synthesis moves the estimate.
        within_epsilon: Whether the plan set that error aside. If not, it comes on top of ε.
        node_t_gates: The T gates of one program of each node.
        max_t_gates: The most of any program.
        total_t_gates: The sum over programs, once each.
        shot_t_gates: The sum over all shots.
    """

    model: str
    accuracy: float
    t_per_rotation: float
    error: float
    within_epsilon: bool
    node_t_gates: tuple[int, ...]
    max_t_gates: int
    total_t_gates: int
    shot_t_gates: int

    def to_dict(self) -> dict[str, Any]:
        """Return the cost as JSON data."""
        return {**asdict(self), "node_t_gates": list(self.node_t_gates)}


def fault_tolerant_cost(plan: Plan, norm: float, rotations: Sequence[int]) -> FaultTolerantCost:
    """Cost a plan under its own synthesis model, or else under the default one with the error on top of ε.

    Args:
        plan: The plan.
        norm: A bound on the observable's norm, identity aside.
        rotations: The most non-Clifford rotations in one program of each node. The totals take every program to have
            this many; for other counts, call :func:`t_gates` with the model and accuracy found here.

    >>> from estimators.plan import Allocation, Node
    >>> node = Node(1000, 1.0, (Allocation(circuits=10, shots=100),))
    >>> cost = fault_tolerant_cost(Plan("qdrift", "manual", "bounded", True, 0.4, 0.05, 0.1, 0.3, (node,)), 1.0, [1000])
    >>> cost.model, round(cost.accuracy, 12), cost.max_t_gates, cost.within_epsilon
    ('ross-selinger', 1e-05, 50000, False)
    """
    model = plan.synthesis or DEFAULT_T_COUNT_MODEL
    allowed = plan.synthesis_error if plan.synthesis else CLIFFORD_T_SHARE * plan.epsilon
    pairs = [(node, math.ceil(count)) for node, count in zip(plan.nodes, rotations, strict=True)]
    sensitivity = 2 * norm * math.fsum(abs(node.weight) * count for node, count in pairs)
    accuracy = min(_COARSEST_ACCURACY, allowed / sensitivity if sensitivity else math.inf)
    per_node = tuple(t_gates(model, count, accuracy) for _, count in pairs)
    return FaultTolerantCost(
        model=model,
        accuracy=accuracy,
        t_per_rotation=get_t_count_model(model).per_rotation(accuracy),
        error=min(allowed, sensitivity * accuracy),
        within_epsilon=plan.synthesis is not None,
        node_t_gates=per_node,
        max_t_gates=max(per_node),
        total_t_gates=t_gates(model, sum(node.circuits * count for node, count in pairs), accuracy),
        shot_t_gates=t_gates(model, sum(node.total_shots * count for node, count in pairs), accuracy),
    )


def azure_counts(*, qubits: int, rotations: int, rotation_depth: int, measurements: int) -> dict[str, int]:
    """Return one program's logical counts as ``qdk.estimator.LogicalCounts`` takes them.

    The estimator synthesises the rotations itself, so ``tCount`` is zero. To match a plan, set its error budget for
    rotations to their number times :attr:`FaultTolerantCost.accuracy`.

    >>> azure_counts(qubits=4, rotations=900, rotation_depth=700, measurements=1)["rotationCount"]
    900
    """
    return {
        "numQubits": int(qubits),
        "tCount": 0,
        "rotationCount": math.ceil(rotations),
        "rotationDepth": math.ceil(rotation_depth),
        "cczCount": 0,
        "ccixCount": 0,
        "measurementCount": int(measurements),
    }
