"""Lay a chain of qubits along a device on which no path is long enough, or on which such a path is hard to find."""

from __future__ import annotations

import random

import numpy as np
from numpy.typing import NDArray

_MOVES_PER_SITE = 2500
_RETREAT = 0.22  # The chance that a move shortens the path, which lets it back out of dead ends.


def snake(costs: NDArray[np.float64], qubits: int) -> NDArray[np.int64]:
    """Return sites for a chain: the longest path found, and then as many short side trips from it as are needed.

    ``costs`` is the array of edge costs of a connected device, and is infinite where there is no edge.

    >>> star = np.full((4, 4), np.inf)
    >>> star[0, 1:] = star[1:, 0] = 1
    >>> int(snake(star, 3)[1]), sorted(snake(star, 4).tolist())
    (0, [0, 1, 2, 3])
    """
    neighbours = [np.flatnonzero(np.isfinite(row)).tolist() for row in costs]
    chain = _long_path(neighbours, qubits)
    # A side trip lengthens the next bond, and most of all if it starts from another side trip.
    detours = dict.fromkeys(chain, 0)
    while len(chain) < qubits:
        trips = [(site, other) for site in chain for other in neighbours[site] if other not in detours]
        site, other = min(trips, key=lambda trip: (detours[trip[0]], costs[trip]))
        chain.insert(chain.index(site) + 1, other)
        detours[site] = detours[other] = detours[site] + 1
    return np.array(chain)


def _long_path(neighbours: list[list[int]], length: int) -> list[int]:
    """Return a path of up to ``length`` sites, from a seeded random walk among paths.

    A move shortens the path, or steps from its end to a neighbour. If that neighbour is on the path already, the part
    beyond it is reversed, which gives the path a new end (Pósa's rotation).
    """
    draw = random.Random(0).random
    path, on_path, best = [0], {0}, [0]
    for _ in range(_MOVES_PER_SITE * len(neighbours)):
        if len(best) == length:
            break
        if draw() < 0.1:
            path.reverse()
        options = neighbours[path[-1]]
        site = options[int(draw() * len(options))]
        if len(path) > 1 and draw() < _RETREAT:
            on_path.remove(path.pop())
        elif site not in on_path:
            path.append(site)
            on_path.add(site)
            best = path.copy() if len(path) > len(best) else best
        elif site != path[-2]:
            place = path.index(site)
            path[place + 1 :] = path[:place:-1]
    return best
