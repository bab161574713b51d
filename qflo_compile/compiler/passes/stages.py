"""The pipeline's one list of passes."""

from __future__ import annotations

from enum import StrEnum
from typing import Literal

Effort = Literal["fast", "default", "best"]
Aim = Literal["count", "depth"]


class Pass(StrEnum):
    """The passes, in the order in which reports credit them. Manifests store these names."""

    FLIPS = "moving flips"
    MERGING = "merging repeats"
    CANCELLING = "cancelling between ladders"
    LIGHT_CONE = "light cone"
    TRIVIAL = "trivial on the initial state"
    LAYERS = "parallel layers"
    FRAME = "Clifford frame"
    FOLDING = "measurement folding"
    FREE_START = "free start"
    BLOCKS = "two-qubit blocks"


FORMAT_1_PASSES = tuple(each for each in Pass if each not in (Pass.FLIPS, Pass.LAYERS, Pass.FREE_START))
"""The passes of a bundle whose manifest names none."""

SEARCHING_PASSES = frozenset({Pass.FRAME, Pass.FOLDING, Pass.BLOCKS})
"""The passes that effort "fast" leaves out."""

MEASURING_PASSES = frozenset({Pass.LIGHT_CONE, Pass.TRIVIAL, Pass.FOLDING, Pass.FREE_START})
"""The passes that keep only the distribution of the measured bits, and not the whole unitary."""
