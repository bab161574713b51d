"""The interface between a simulation method and the compiler: a source of rotation lists."""

from __future__ import annotations

import math
import threading
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.plan import Node
from qflo_compile.problem.rotations import Rotations

_SPARE_BITS = np.uint64(11)


@dataclass(frozen=True)
class Key:
    """Everything that one trajectory depends on. ``node`` and ``setting`` are positions in the plan."""

    seed: int
    node: int
    setting: int
    index: int

    def uniforms(self, count: int) -> NDArray[np.float64]:
        """Return the first ``count`` numbers in [0, 1) of this trajectory's own stream, the same in every release."""
        stream, unused = _philox(threading.get_ident())
        position = {"key": (self.seed, 0), "counter": (0, self.index, self.setting, self.node)}
        stream.state = unused | {"state": position}
        return (stream.random_raw(count) >> _SPARE_BITS) * 2.0**-53


@lru_cache(maxsize=64)
def _philox(_thread: int) -> tuple[np.random.Philox, Any]:
    """Return a thread's own stream and the state of an unused one. Moving a stream is quicker than making one."""
    stream = np.random.Philox(0)
    return stream, stream.state


class Source(ABC):
    """The trajectories of one method for one Hamiltonian and time. Nothing downstream knows which method it is."""

    @abstractmethod
    def length(self, node: Node) -> int:
        """Count the rotations in a trajectory of this node, on average."""

    @abstractmethod
    def draw(self, node: Node, key: Key, *, limit: int | None = None) -> Rotations:
        """Return a trajectory of this node, or only its first ``limit`` rotations, in time linear in the result.

        Where a very long trajectory's rotations are ordered by random times, those are a sample from throughout it.
        """

    def length_deviation(self, node: Node) -> float:
        """Return the standard deviation of a trajectory's length."""
        return 0.0

    def largest_angle(self, node: Node) -> float:
        """Bound the angle by which one random choice can turn the state."""
        return math.pi / 2


def distinct_places(uniforms: NDArray[np.float64], length: int) -> list[int]:
    """Turn k numbers in [0, 1) into k of ``length`` places, in order, each set as likely as any other (Floyd).

    >>> distinct_places(np.array([0.5, 0.4]), 5)
    [2, 4]
    """
    places: set[int] = set()
    for last, uniform in enumerate(uniforms.tolist(), length - len(uniforms)):
        place = min(last, int(uniform * (last + 1)))
        places.add(last if place in places else place)
    return sorted(places)
