"""The errors of qDRIFT and qFLO as measured on one small problem, rather than bounded."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from estimators.bounds import draw_variance_bound
from estimators.error_model import Candidate, ErrorModel
from estimators.plan import Node
from estimators.schedules import amplification, shallowest_nodes
from estimators.weights import richardson_weights
from qflo_compile.base.errors import InputError
from qflo_compile.planning.methods.source import Source
from qflo_compile.planning.methods.variance import safe_variance, sample_settings
from qflo_compile.problem.problem import Problem
from qflo_compile.simulation.channel import AveragedChannel
from qflo_compile.simulation.exact import exact_value
from qflo_compile.simulation.limits import CHANNEL_QUBITS

# The bias changes sign as the steps vary, so nodes must also pass when all are scaled up by these factors.
SCALES = (1, 1.25, 1.5, 2)
# How well each mean is known, in units of the observable's norm. It counts in the bias.
PRECISION = 1e-10
TRAJECTORIES = 256
# In the channel's units of work: about a minute.
MAX_WORK = 3e12
# Further nodes can shave a few steps by luck in where the bias crosses zero, at twice the circuits.
_LEAST_GAIN = 0.05
_TYPICAL_EVALUATIONS = 30
_WORK_PER_AMPLITUDE = 160
_RANGE_FACTOR, _TRIAL_POINTS, _MAX_POINTS = 4, 400, 48


class CalibratedModel(ErrorModel):
    """The true bias, from the exact averaged channel, and the variance, from simulated trajectories."""

    basis = "calibrated"

    def __init__(self, problem: Problem, source: Source) -> None:
        if problem.qubits > CHANNEL_QUBITS:
            raise _too_large(f"holds at most {CHANNEL_QUBITS} qubits, and this problem has {problem.qubits}")
        self._problem, self._source, self._norm = problem, source, problem.observable.one_norm
        self._squared_norms = np.square(problem.setting_norms)
        # Means settle on the scale of τ² steps, and some ten times further on their variance falls nearly as 1/N.
        self._settled = math.ceil(max(32, 4 * problem.tau, problem.tau**2 / 2))
        self._deepest_sample = 1 << (16 * self._settled).bit_length()

        channel = AveragedChannel(problem)
        sampling_work = 2 * TRAJECTORIES * self._deepest_sample * (2**problem.qubits + 32) * _WORK_PER_AMPLITUDE
        if (work := _TYPICAL_EVALUATIONS * channel.work(self._settled) + sampling_work) > MAX_WORK:
            size = f"{problem.qubits} qubits at λT = {problem.tau:.3g}"
            raise _too_large(f"would take {work / MAX_WORK:.2g} times its limit of work for {size}")
        exact = exact_value(problem)
        self._error = step_curve(
            cache(lambda steps: channel.value(steps) - exact), split=self._settled, precision=PRECISION * self._norm
        )
        self._sampled_variance = cache(self._measure_variance)

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer plain qDRIFT and the shallowest Chebyshev nodes, if so small a bias can be measured."""
        if tolerance < 2 * max_amplification * PRECISION * self._norm:
            return []
        found = shallowest_nodes(
            self._bias, tolerance, max_amplification, guess=self._settled, first_count=2, least_gain=_LEAST_GAIN
        )
        return [self.assess(steps) for steps in found]

    def assess(self, steps: tuple[int, ...]) -> Candidate:
        """Measure the bias of any nodes."""
        return Candidate.of(steps, richardson_weights(steps), self._bias(steps))

    def draw_variance(self, node: Node) -> NDArray[np.float64]:
        """Interpolate the variance between powers of two steps, and extrapolate it beyond the deepest."""
        if (steps := node.steps) >= self._deepest_sample:
            deepest, ratio = self._sampled_variance(self._deepest_sample), self._deepest_sample / steps
            # N times the variance still rises, as the channel's damping exp(−c/N) fades: by as much again as it did
            # over the last doubling.
            rise = np.clip(2 * deepest / self._sampled_variance(self._deepest_sample // 2), 1, 2)
            return deepest * ratio * rise ** (1 - ratio)
        below = 1 << (steps.bit_length() - 1)
        part = math.log2(steps / below)
        return self._sampled_variance(below) ** (1 - part) * self._sampled_variance(2 * below) ** part

    def _bias(self, steps: tuple[int, ...]) -> float:
        scaled = (scaled_steps(steps, scale) for scale in SCALES)
        worst = max(abs(np.dot(richardson_weights(nodes), list(map(self._error, nodes)))) for nodes in scaled)
        return float(worst) + amplification(steps) * PRECISION * self._norm

    def _measure_variance(self, steps: int) -> NDArray[np.float64]:
        # A draw too rare to be among the samples has probability below 3 in their number, and moves a mean by at
        # most 2 sin θ of the norm.
        tau = self._problem.tau
        unseen = 3 / TRAJECTORIES * draw_variance_bound(tau / steps, 1) * self._squared_norms
        measured = safe_variance(sample_settings(self._problem, self._source, Node(steps), TRAJECTORIES)) + unseen
        return np.maximum(np.minimum(measured, draw_variance_bound(tau, steps) * self._squared_norms), 1e-150)


def step_curve(error: Callable[[int], float], *, split: int, precision: float) -> Callable[[int], float]:
    """Interpolate a costly function of the steps N that is smooth in 1/N and vanishes with it.

    One polynomial serves from ``split`` steps up. Those for the ranges below are only fitted when they are asked for.
    """

    @cache
    def fitted(low: int, high: float) -> Callable[[int], float]:
        """Add Leja points in x = low/N until two running are predicted to the precision."""
        counts = np.unique(np.round(low / np.linspace(low / high or 1 / _TRIAL_POINTS, 1, _TRIAL_POINTS)))
        start, hits = low / high, 0
        points, values = [start], [error(int(high)) if start else 0.0]
        polynomial = np.polynomial.Chebyshev(values)
        factors = np.abs(low / counts - start)
        while hits < 2 and factors.any():
            if len(points) == _MAX_POINTS:
                return error
            steps = int(counts[factors.argmax()])
            hits = hits + 1 if abs(polynomial(low / steps) - error(steps)) <= precision else 0
            points, values = [*points, low / steps], [*values, error(steps)]
            polynomial = np.polynomial.Chebyshev.fit(points, values, len(points) - 1, domain=(start, 1))
            factors = factors * np.abs(low / counts - low / steps)
        return lambda steps: float(polynomial(low / steps))

    @cache
    def curve(steps: int) -> float:
        low, high = split, math.inf
        while steps < low:
            low, high = max(1, low // _RANGE_FACTOR), low - 1
        return fitted(low, high)(steps)

    return curve


def scaled_steps(steps: tuple[int, ...], scale: float) -> tuple[int, ...]:
    """Scale nodes by one of ``SCALES``. Working in quarters keeps integers of any size exact, and distinct."""
    return tuple(count * round(4 * scale) // 4 for count in steps)


def _too_large(cause: str) -> InputError:
    return InputError(
        f"the calibrated schedule simulates the problem exactly, which {cause}; use schedule certified, or the method "
        "trotter2, which can be calibrated on patches of a lattice"
    )
