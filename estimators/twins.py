"""How many twins a plan needs, and how far a value that is divided by them can be trusted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from estimators.plan import Allocation, Plan

LEAST_DAMPING = 0.1
"""A string that keeps less of its mean than this has all but vanished, and is not corrected."""

MISMATCH = 0.25
"""The part by which a twin's count of faults is taken to differ from its program's. It is a rule of thumb."""

# A program's count of faults varies between trajectories by about this part of itself.
_VARIATION = 0.4
# So many twins show their own spread. A device can be worse than it reports, so they also have this share at least.
_FEWEST, _LEAST_SHARE = 8, 0.05


def with_twins(
    plan: Plan, dampings: Sequence[Sequence[float]], spreads: Sequence[Sequence[float]], least_shots: int = 1
) -> Plan:
    """Add a node of twins for each node.

    A mean divided by its twins' has the sum of their relative variances. For a given cost that is least when their
    circuits are in the ratio of their standard deviations (Neyman's allocation).

    Args:
        plan: One without twins.
        dampings: For each node and setting, the part of a mean that is expected to survive the noise.
        spreads: For each, the bound on the variance between trajectories, over the square of the setting's norm.
        least_shots: The fewest that the vendor takes.

    >>> from estimators.plan import Node
    >>> plan = Plan("qdrift", "manual", "bounded", True, 0.5, 0.05, 0.1, 0.4, (Node(50, 1.0, (Allocation(1000, 20),)),))
    >>> [with_twins(plan, [[damping]], [[0.5]]).nodes[1].circuits for damping in (0.95, 0.6)]
    [100, 299]
    """
    twins = []
    for position, node in enumerate(plan.nodes):
        cells = zip(node.allocations, dampings[position], spreads[position], strict=True)
        allocations = tuple(_allocation(*cell, least_shots, randomised=plan.randomised) for cell in cells)
        twins.append(
            replace(node, weight=0.0, allocations=allocations, label=f"twins of {node.name}", twin_of=position)
        )
    return replace(plan, nodes=(*plan.nodes, *twins))


def twins_share(shots: int, damping: float, spread: float) -> float:
    """Give the twins' shots over their programs'. It is also the part that they add to the variance."""
    damping, spread = min(max(damping, LEAST_DAMPING), 1.0), min(spread, 1.0)
    between = (_VARIATION * damping * math.log(damping)) ** 2 if spread else 0.0
    ratio = (between + (1 - damping**2) / shots) / (spread + (1 - spread) / shots)
    return min(1.0, max(_LEAST_SHARE, math.sqrt(ratio)))


def _allocation(own: Allocation, damping: float, spread: float, least_shots: int, *, randomised: bool) -> Allocation:
    wanted = twins_share(own.shots, damping, spread) * own.circuits
    # Twins come in pairs of opposite outcomes. Identical programs have as many as they like, which share the shots.
    circuits = max(2 * math.ceil(wanted / 2), _FEWEST)
    if randomised:
        return Allocation(min(circuits, own.circuits), own.shots)
    return Allocation(circuits, min(own.shots, max(least_shots, math.ceil(wanted * own.shots / circuits))))
