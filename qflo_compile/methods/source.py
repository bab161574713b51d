"""The seam between a simulation method and the compiler: a source of rotation lists."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from qflo_compile.problem.rotations import Rotations


@dataclass(frozen=True)
class Key:
    """Everything that one trajectory depends on. ``node`` and ``setting`` are positions in the plan."""

    seed: int
    node: int
    setting: int
    index: int

    def uniforms(self, count: int) -> NDArray[np.float64]:
        """Give the first ``count`` numbers in [0, 1) of this trajectory's own stream, the same in every release."""
        stream = np.random.Philox(key=self.seed, counter=[0, self.index, self.setting, self.node])
        return (stream.random_raw(count) >> np.uint64(11)) * 2.0**-53


class Source(Protocol):
    """The trajectories of one method for one Hamiltonian and time. Nothing downstream knows which method it is."""

    def length(self, steps: int) -> int:
        """Count the rotations in a trajectory of ``steps`` steps."""
        ...

    def draw(self, steps: int, key: Key, *, limit: int | None = None) -> Rotations:
        """Give a trajectory of ``steps`` steps, or only its first ``limit`` rotations, in time linear in the result."""
        ...
