"""What each effort and aim asks of the search.

The prices were fitted on generated trajectories of lattice models, molecules, MaxCut and random strings. The counts
change by a per cent or so when any one of them is doubled or halved.
"""

from __future__ import annotations

from functools import lru_cache

from qflo_compile.passes.frame.beam import Search
from qflo_compile.passes.frame.value import Slopes

# The frame takes memory and, for each rotation, time in proportion to the square of the number of qubits.
MAX_QUBITS = 4096

_NARROW = Search(
    width=3,
    targets=1,
    slack=0,
    wires=6,
    pair_rotations=False,
    presence=1.0,
    regression=0.75,
    frame=0.008,
    closing=0.06,
    reach=20.0,
    depth=0.0,
    slopes=Slopes(fading=0.28, steepness=1.4, linear=0.04, flatness=0.6, spread=0.9, floor=0.0025),
)
# A wide beam can afford to look further ahead, and to lose its lead for a while.
_WIDE = _NARROW._replace(
    width=64,
    targets=2,
    slack=1,
    wires=8,
    presence=0.12,
    regression=0.9,
    slopes=Slopes(fading=0.18, steepness=1.0, linear=0.01, flatness=0.6, spread=2.3, floor=0.0045),
)
# On a graph a gate disturbs fewer rotations, and a frame that has spread is dearer to gather.
_COUPLED = _NARROW._replace(
    width=4,
    presence=0.3,
    regression=1.0,
    frame=0.04,
    slopes=Slopes(fading=0.18, steepness=0.55, linear=0.12, flatness=3.0, spread=3.5, floor=0.003),
)


@lru_cache(maxsize=64)
def searches(
    qubits: int, effort: str, *, shallow: bool, coupled: bool, pair_rotations: bool, measuring: bool
) -> tuple[Search, ...]:
    """Give the searches to run at effort "default" or "best", of which the cheapest result is kept."""
    if qubits > MAX_QUBITS:
        return ()
    chosen = [_COUPLED if coupled else _NARROW]
    if effort == "best":
        wide = _COUPLED._replace(width=48) if coupled else _WIDE
        # Left to roam, a frame can scramble sparse strings for good. Held tight, it may miss a better encoding.
        chosen += [wide, wide._replace(width=6, frame=0.1)]
    if shallow:
        chosen = [search._replace(targets=8, slack=8, depth=0.3) for search in chosen]
    return tuple(
        search._replace(
            width=_scaled_width(search.width, qubits),
            pair_rotations=pair_rotations,
            closing=0.0 if measuring else search.closing,
        )
        for search in chosen
    )


def _scaled_width(width: int, qubits: int) -> int:
    """Widen the beam for few qubits, where many states are alike, and narrow it where copying a frame is dear."""
    if qubits <= 5:
        return width * 3 // 2
    return max(1, min(width, 300_000 // qubits**2))
