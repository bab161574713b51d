"""qDRIFT trajectories: terms drawn independently, in proportion to the size of their coefficients."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.kernels.jit import kernel
from qflo_compile.methods.source import Key
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings


class QDriftSource:
    """Each step is exp(−iθ·sign(h_j T)·P_j) with θ = λ|T|/N, for a term drawn with probability |h_j|/λ.

    Campbell, arXiv:1811.08017, for U = exp(−iHT). The identity term is never drawn.
    """

    def __init__(self, problem: Problem) -> None:
        coefficients = problem.hamiltonian.coefficients
        self._strings = problem.hamiltonian.strings
        self._tau = problem.tau
        self._signs = np.sign(coefficients) * np.sign(problem.time)
        totals = np.cumsum(np.abs(coefficients))
        self._thresholds = totals / totals[-1:]
        # Where to start looking for a number in each of some equal slices of [0, 1): a draw then takes constant
        # expected time. Their count is a power of two, so that a number's slice is found without rounding.
        slices = 2 << len(coefficients).bit_length()
        self._starts = np.searchsorted(self._thresholds, np.arange(slices) / slices, side="right")

    def length(self, steps: int) -> int:
        """Count the rotations: one per step, or none when nothing evolves."""
        return steps if self._tau else 0

    def draw(self, steps: int, key: Key, *, limit: int | None = None) -> Rotations:
        """Give a trajectory of ``steps`` steps, or only its first ``limit`` rotations."""
        count = self.length(steps) if limit is None else min(limit, self.length(steps))
        strings = self._strings
        x, z, angles = _draw(
            key.uniforms(count), self._thresholds, self._starts, strings.x, strings.z, self._signs, self._tau / steps
        )
        return Rotations(PauliStrings(strings.qubits, x, z), angles)


@kernel
def _draw(
    uniforms: NDArray[np.float64],
    thresholds: NDArray[np.float64],
    starts: NDArray[np.int64],
    term_x: NDArray[np.uint64],
    term_z: NDArray[np.uint64],
    signs: NDArray[np.float64],
    angle: float,
) -> tuple[NDArray[np.uint64], NDArray[np.uint64], NDArray[np.float64]]:
    count, words = len(uniforms), term_x.shape[1]
    x, z, angles = np.empty((count, words), np.uint64), np.empty((count, words), np.uint64), np.empty(count)
    for step in range(count):
        term = starts[int(uniforms[step] * len(starts))]
        while thresholds[term] <= uniforms[step]:
            term += 1
        for word in range(words):
            x[step, word], z[step, word] = term_x[term, word], term_z[term, word]
        angles[step] = signs[term] * angle
    return x, z, angles
