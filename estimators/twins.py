"""How many noise-estimation circuits a plan needs, and how far a value that is corrected by them can be trusted.

Each is called a twin of the program whose two-qubit gates it has, after the option ``twins``.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.plan import Allocation, Plan

LEAST_DAMPING = 0.1
"""A string that keeps less of its mean than this has all but vanished, and is not corrected."""

MISMATCH = 0.25
"""The part by which a twin's count of faults is taken to differ from its program's, even where no string spreads."""

_LEAST_SIGNAL = 0.35

# A program's count of faults varies between trajectories by about this part of itself.
_VARIATION = 0.4
# This many twins show their own variance. A device can be worse than it reports, so they also have this share at least.
_FEWEST, _LEAST_SHARE = 8, 0.05
# Twins differ little, so each takes up to this many shots, while their variance stays this part of the shot noise.
_MOST_SHOTS, _SPREAD_SHARE = 100, 0.25


def with_twins(
    plan: Plan,
    dampings: Sequence[Sequence[float]],
    draw_variances: Sequence[Sequence[float]],
    least_shots: int = 1,
    most_shots: int | None = None,
) -> Plan:
    """Return the plan with twins for each node.

    A mean divided by its twins' has the sum of their relative variances. For a given number of shots that is least
    when they are shared in the ratio of the two standard deviations (Neyman's allocation).

    Args:
        plan: One without twins.
        dampings: For each node and setting, the part of a mean that is expected to survive the noise.
        draw_variances: For each, the bound on the variance between trajectories, over the square of the setting's norm.
        least_shots: The fewest that the vendor takes for one circuit.
        most_shots: The most.

    >>> from estimators.plan import Node
    >>> plan = Plan("qdrift", "manual", "bounded", True, 0.5, 0.05, 0.1, 0.4, (Node(50, 1.0, (Allocation(9000, 2),)),))
    >>> [with_twins(plan, [[damping]], [[0.5]]).twins[0][0] for damping in (0.95, 0.6)]
    [Allocation(circuits=72, shots=64), Allocation(circuits=1204, shots=10)]
    """
    least = plan.fixed_shots if plan.fixed_shots and plan.randomised else least_shots
    most = plan.fixed_shots or min(_MOST_SHOTS, most_shots or _MOST_SHOTS)

    def allocation(own: Allocation, damping: float, variance: float) -> Allocation:
        total = twins_share(own.shots, damping, variance) * own.circuits * own.shots
        between, within = _variances(damping, variance)
        shots = max(own.shots, min(most, int(_SPREAD_SHARE * within / between)) if between else most)
        # Twins come in pairs of opposite outcomes. Identical programs can have any number.
        circuits = max(2 * math.ceil(total / shots / 2), _FEWEST)
        circuits = min(circuits, own.circuits) if plan.randomised else circuits
        return Allocation(circuits, max(min(least, own.shots), math.ceil(total / circuits)))

    rows = zip(plan.weighted_nodes, dampings, draw_variances, strict=True)
    return replace(plan, twins=tuple(tuple(map(allocation, node.allocations, *row)) for node, *row in rows))


def spreading_error(means: ArrayLike, dampings: ArrayLike, mismatches: ArrayLike) -> NDArray[np.float64]:
    """Return the allowance for the noise that a string meets once it has spread, and that its twin does not measure.

    If a twin keeps d of its signal, and the parts of the spread string meet a fraction m more or fewer faults, then
    each part is corrected wrongly by a factor of up to d^(−m). The parts can cancel in the mean x, so the error does
    not vanish with x. The allowance is (|x| + 0.35)·(d^(−m) − 1), whose constant was fitted to simulations.

    >>> spreading_error([0.65, 0.65], [0.25, 0.25], [0.0, 0.5])
    array([0., 1.])
    """
    return (np.abs(means) + _LEAST_SIGNAL) * np.expm1(np.abs(np.log(dampings)) * mismatches)


def twins_share(shots: int, damping: float, variance: float) -> float:
    """Return the twins' shots over their programs'. It is also about the part that they add to the variance."""
    between, within = _variances(damping, variance)
    ratio = (between + within / shots) / (variance + (1 - variance) / shots)
    return min(1.0, max(_LEAST_SHARE, math.sqrt(ratio)))


def _variances(damping: float, variance: float) -> tuple[float, float]:
    """Return the variance between twins, and that of one shot."""
    damping = min(max(damping, LEAST_DAMPING), 1.0)
    return (_VARIATION * damping * math.log(damping)) ** 2 if variance else 0.0, 1 - damping**2
