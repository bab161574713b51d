"""The exact means of qDRIFT trajectories in which blocks of quarter turns replace some of the steps, as in qSWIFT.

In the terms of ``channel``, a quarter turn on a fair coin is 1 + L/2 on average, and K/2 when it is counted with its
direction's sign. For one term, K_j² = 2L_j and K_j³ = −4K_j.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qflo_compile.problem.problem import Problem
from qflo_compile.simulation.channel import MAX_WORK, AveragedChannel, Matrix
from qflo_compile.simulation.limits import CHANNEL_QUBITS

Pattern = tuple[int, ...]


def block_means(problem: Problem, steps: int, patterns: Sequence[Pattern]) -> dict[Pattern, tuple[float, float]] | None:
    """Return each pattern's mean, and its mean times the product of its signs; None if that would take too long.

    The first includes the observable's identity term.
    """
    if problem.qubits > CHANNEL_QUBITS:
        return None
    channel = AveragedChannel(problem)
    # Beside the plain density matrix, each pattern has two that hold the sum over its blocks' places so far.
    prefixes = sorted({pattern[:count] for pattern in patterns for count in range(1, len(pattern) + 1)})
    rows = {(prefix, signed): 1 + 2 * at + signed for at, prefix in enumerate(prefixes) for signed in (False, True)}
    if channel.work(steps) * (1 + len(prefixes) + sum(prefix[-1] for prefix in prefixes)) > MAX_WORK:
        return None

    def change(stack: Matrix) -> Matrix:
        result = np.array([channel.step_change(problem.tau / steps, density) for density in stack])
        for (prefix, signed), row in rows.items():
            result[row] += _block(channel, stack[rows.get((prefix[:-1], signed), 0)], prefix[-1], signed) / steps
        return result

    start = np.zeros((1 + len(rows), *channel.start.shape))
    start[0] = channel.start
    stack, constant = channel.power(change, start, steps), problem.observable.identity
    means: dict[Pattern, tuple[float, float]] = {(): (channel.mean(stack[0]), 0.0)}
    for pattern in filter(None, patterns):
        scale = steps ** len(pattern) / math.comb(steps, len(pattern))
        plain, signed = (scale * (channel.mean(stack[rows[pattern, each]]) - constant) for each in (False, True))
        means[pattern] = constant + plain, signed
    return means


def _block(channel: AveragedChannel, density: Matrix, size: int, signed: bool) -> Matrix:
    """Average a block of independent terms and a block of one term, the latter with the sign − if signs count."""

    def turn(matrix: Matrix) -> Matrix:
        return channel.commutator(matrix) / 2 if signed else matrix + channel.dephasing(matrix) / 2

    independent = once = turn(density)
    for _ in range(size - 1):
        independent = turn(independent)
    if not signed:
        return (independent + once) / 2
    repeated = (-1) ** ((size - 1) // 2) * (once if size % 2 else channel.dephasing(density) / 2)
    return (independent - repeated) / 2
