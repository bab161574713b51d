"""Drawing a Hamiltonian's terms independently, each in constant time."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.jit import kernel
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings

# With more, the table would take as much memory as a large molecule's terms.
_MOST_SLICES = 2**20


class TermSampler:
    """Turns numbers in [0, 1) into rotations about terms, term j with a probability in proportion to ``rates[j]``.

    >>> sampler = TermSampler(PauliStrings.from_labels(["X", "Z"]), np.array([3.0, 1.0]), np.array([0.1, -0.2]))
    >>> sampler.draw(np.array([0.7, 0.8]), scale=2.0).pairs()
    [('X', 0.2), ('Z', -0.4)]
    """

    def __init__(self, strings: PauliStrings, rates: NDArray[np.float64], angles: NDArray[np.float64]) -> None:
        self._strings, self._angles = strings, angles
        totals = np.cumsum(rates)
        self._thresholds = totals / totals[-1:]
        # Where to start looking for a number in each of some equal slices of [0, 1): a draw then takes constant
        # expected time. Their count is a power of two, so that a number's slice is found without rounding.
        slices = min(2 << len(rates).bit_length(), _MOST_SLICES)
        self._starts = np.searchsorted(self._thresholds, np.arange(slices) / slices, side="right")

    def draw(self, uniforms: NDArray[np.float64], scale: float = 1.0) -> Rotations:
        """Return one rotation for each number, by its term's angle times ``scale``."""
        strings = self._strings
        x, z, angles = _draw(uniforms, self._thresholds, self._starts, strings.x, strings.z, self._angles, scale)
        return Rotations(PauliStrings(strings.qubits, x, z), angles)


@kernel
def _draw(
    uniforms: NDArray[np.float64],
    thresholds: NDArray[np.float64],
    starts: NDArray[np.int64],
    term_x: NDArray[np.uint64],
    term_z: NDArray[np.uint64],
    term_angles: NDArray[np.float64],
    scale: float,
) -> tuple[NDArray[np.uint64], NDArray[np.uint64], NDArray[np.float64]]:
    count, words = len(uniforms), term_x.shape[1]
    x, z, angles = np.empty((count, words), np.uint64), np.empty((count, words), np.uint64), np.empty(count)
    for step in range(count):
        term = starts[int(uniforms[step] * len(starts))]
        while thresholds[term] <= uniforms[step]:
            term += 1
        for word in range(words):
            x[step, word], z[step, word] = term_x[term, word], term_z[term, word]
        angles[step] = term_angles[term] * scale
    return x, z, angles
