"""A state's value: an estimate of the entanglers that it has yet to pay for. The less the better.

It adds up each pending rotation's weight, at a price that falls with the number of its predecessors; the weight of the
frame itself, which adds to the cost of the rotations beyond the window and of the final Clifford gate; and, when
depth is the aim, how far each wire has run ahead. Nothing here can make a circuit wrong, only longer.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.jit import inner
from qflo_compile.compiler.passes.frame.lanes import LANES
from qflo_compile.compiler.passes.frame.window import FALL, PREDECESSORS, RISE, WEIGHT
from qflo_compile.compiler.passes.letters import Integers

# One entangler in the units of a lane, small enough for 64 lanes to add up in 16 bits; and in the units of a value.
LANE_UNIT, FINE = 400, 16
UNIT = LANE_UNIT * FINE

# By predecessors and weight, one word: a rotation's price in the low half, then its rise and its fall in 16 bits each.
Prices = NDArray[np.int64]
_TOTAL_MASK, _RISE, _FALL = (1 << 32) - 1, 32, 48


class StepPrices(NamedTuple):
    """The prices that change as the search goes on.

    Attributes:
        frame: Of one letter in the frame's rows.
        lateness: Of one unit of :func:`lateness`, or zero when depth does not matter.
        horizon: The depth that lateness is measured against.
    """

    frame: int
    lateness: float
    horizon: int


class Slopes(NamedTuple):
    """The price, in entanglers, of one more weight in a rotation of weight w with k predecessors.

    It is (1 + fading·k)^−steepness · (linear + (1 − linear)·(1 + flatness)/(w + flatness + spread·k)) + floor: highest
    for light rotations near the front layer, since those are done first, in nearly the present frame.
    """

    fading: float
    steepness: float
    linear: float
    flatness: float
    spread: float
    floor: float


@lru_cache(maxsize=32)
def weight_prices(qubits: int, slopes: Slopes) -> Prices:
    """Tabulate, by predecessors and weight, a rotation's price and how it changes with one more and one less weight."""
    heaviest = 2 * qubits
    predecessors, weight = np.ogrid[:LANES, : heaviest + 1]
    concave = (1 + slopes.flatness) / (np.maximum(weight, 1) + slopes.flatness + slopes.spread * predecessors)
    slope = (1 + slopes.fading * predecessors) ** -slopes.steepness * (slopes.linear + (1 - slopes.linear) * concave)
    rise = np.rint(LANE_UNIT * (slope + slopes.floor)) * (weight > 0)
    rise = np.pad(rise, ((0, 1), (0, 0))).astype(np.int64)  # The last row is for the slots that are done.
    fall = np.pad(rise[:, :-1], ((0, 0), (1, 0)))
    return np.asarray(fall.cumsum(axis=1) | rise << _RISE | fall << _FALL)


@inner
def set_base_prices(base_prices: Integers, prices: Prices, typical: float, presence: float, regression: float) -> None:
    """Tabulate the part of a pending rotation's price that depends only on its number of predecessors.

    By the time a blocked rotation reaches the front its weight will have drifted towards the ``typical`` one.
    """
    weight = int(typical)
    at_front = _interpolated(prices[0, weight], typical - weight)
    for predecessors in range(LANES):
        blocked = _interpolated(prices[predecessors, weight], typical - weight)
        base_prices[predecessors] = int(presence * LANE_UNIT + regression * (at_front - blocked))


@inner
def _interpolated(price: int, fraction: float) -> float:
    return (price & _TOTAL_MASK) + fraction * (price >> _RISE & 0xFFFF)


@inner
def window_value(lanes: NDArray[np.int16], prices: Prices, base_prices: Integers, looked_up: Integers) -> int:
    """Return the value of the pending rotations, and fill in the lanes RISE and FALL. ``looked_up`` is overwritten."""
    total = 0
    for slot in range(LANES):
        predecessors, weight = np.uint16(lanes[PREDECESSORS, slot]), np.uint16(lanes[WEIGHT, slot])
        looked_up[slot] = prices[predecessors, weight]
        total += base_prices[predecessors]
    for slot in range(LANES):  # A loop of its own, so that it is vectorised.
        price = looked_up[slot]
        total += price & _TOTAL_MASK
        lanes[RISE, slot], lanes[FALL, slot] = price >> _RISE, price >> _FALL
    return FINE * total


@inner
def frame_value(letters: int, depths: Integers, step_prices: StepPrices) -> int:
    """Return the value of the letters in the frame's own rows, and of the wires' depths."""
    late = 0
    for wire in range(len(depths) if step_prices.lateness else 0):
        late += lateness(depths[wire], step_prices.horizon)
    return step_prices.frame * letters + int(step_prices.lateness * late)


@inner
def lateness(depth: int, horizon: int) -> int:
    """Return 2^(depth − horizon + 12), whose sum over the wires is a smooth measure of the largest depth."""
    return 1 << min(max(depth - horizon + 12, 0), 36)
