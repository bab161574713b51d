"""Where to put the nodes."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from estimators.roots import least_steps
from estimators.weights import richardson_weights

Steps = tuple[int, ...]

# How many node counts in a row may bring no gain before the search stops adding nodes.
_PATIENCE = 2
_ROUNDING_TRIES = 8


def amplification(steps: Steps) -> float:
    """Return ‖b‖₁ for these nodes.

    >>> amplification((16, 8, 4))
    5.0
    """
    return math.fsum(map(abs, richardson_weights(steps)))


def chebyshev_nodes(deepest: int, count: int, max_amplification: float) -> Steps | None:
    """Pack nodes as closely below ``deepest`` as a cap on ‖b‖₁ allows; None when integers cannot do it.

    They are Chebyshev's extreme points in 1/N, which of all nodes in an interval amplify least.

    >>> chebyshev_nodes(4758, 3, 3.0)
    (4758, 1394, 816)
    """
    if count == 1:
        return (deepest,)
    half_angle = math.acosh(max_amplification) / (2 * count - 2)
    if half_angle == 0:
        return None
    width = 1 / math.sinh(half_angle) ** 2
    inner = [round(deepest / (1 + width * math.sin(math.pi * j / (2 * count - 2)) ** 2)) for j in range(1, count - 1)]
    shallowest = math.floor(deepest / (1 + width))
    # Rounding raises ‖b‖₁ a little, and moving the last node outwards lowers it again.
    for slack in range(3):
        steps = (deepest, *inner, shallowest - slack * (1 + (shallowest >> 32)))
        if steps[-1] < 1 or len(set(steps)) < count:
            break
        if amplification(steps) <= max_amplification:
            return steps
    return None


def shallowest_nodes(
    bias: Callable[[Steps], float],
    tolerance: float,
    max_amplification: float,
    *,
    guess: int,
    first_count: int,
    least_gain: float = 0.0,
) -> list[Steps]:
    """Search over the number of nodes for those whose deepest is shallowest.

    Args:
        bias: The bias of given nodes.
        tolerance: The most bias allowed.
        max_amplification: The cap on ‖b‖₁.
        guess: Roughly the steps that a single node needs.
        first_count: The number of nodes to try first.
        least_gain: The fraction by which a set of nodes must be shallower to be preferred.

    Returns:
        A single node, then each set of nodes that was shallower than all before it.
    """

    def nodes_at(count: int, deepest: int) -> Steps | None:
        # With few steps, rounding can spoil one depth and spare the next.
        depths = range(deepest, max(0, deepest - _ROUNDING_TRIES), -1)
        return next(filter(None, (chebyshev_nodes(depth, count, max_amplification) for depth in depths)), None)

    def bias_at(count: int, deepest: int) -> float:
        steps = nodes_at(count, deepest)
        return math.inf if steps is None else bias(steps)

    found: list[Steps] = [(least_steps(partial(bias_at, 1), tolerance, guess),)]

    def improves(count: int) -> bool:
        to_beat = found[-1][0] - 1 - int(least_gain * found[-1][0])
        if bias_at(count, to_beat) > tolerance:
            return False
        deepest = least_steps(partial(bias_at, count), tolerance, to_beat)
        found.append(nodes_at(count, deepest) or found[-1])
        return True

    # Few nodes are cheap to try, and when steps are few it is rounding that decides, so none of those is skipped.
    for count in range(first_count, 1, -1):
        improves(count)
    count, misses = max(1, first_count), 0
    while misses < _PATIENCE:
        count += 1
        misses = 0 if improves(count) else misses + 1
    return found


def paper_ratios(count: int) -> Steps:
    """Return y_j = ⌈(√8·m/π) / sin(π(2j−1)/(8m))⌉² (Watson, arXiv:2411.04240, after Low, Kliuchnikov and Wiebe).

    >>> paper_ratios(5)
    (3364, 400, 144, 81, 49)
    """
    radius = math.sqrt(8) * count / math.pi
    return tuple(math.ceil(radius / math.sin(math.pi * (2 * j + 1) / (8 * count))) ** 2 for j in range(count))


def paper_nodes(tau: float, tolerance: float) -> Steps:
    """Return the paper's printed schedule for an observable of norm 1. Its ε is twice the tolerance for bias.

    There are m = ⌈ln(1/ε)⌉ nodes in the ratios y_j, the shallowest with 4(8τ)²(‖b‖₁/tolerance)^(1/m) steps. The
    lemma behind this assumes 8τ ≥ 1, so a smaller τ is planned as 1/8. Where rounding up would merge nodes or
    spoil their weights, they are a whole multiple of the ratios.

    >>> paper_nodes(10.6, 0.005)[0]
    6293133
    """
    ratios = paper_ratios(max(1, math.ceil(-math.log(2 * tolerance))))
    shallowest = 4 * max(1.0, 8 * tau) ** 2 * (amplification(ratios) / tolerance) ** (1 / len(ratios))
    scale = Fraction(shallowest) / ratios[-1]
    steps = tuple(math.ceil(scale * ratio) for ratio in ratios)
    if len(set(steps)) == len(steps) and amplification(steps) < 1.1 * amplification(ratios):
        return steps
    return tuple(math.ceil(scale) * ratio for ratio in ratios)
