"""What each effort and aim asks of the search.

The prices are fitted on generated trajectories of lattice models, molecules, MaxCut and random strings, which
``benchmarks/fit_prices.py`` does. Any change alters programs' bytes, and so what older bundles are verified against.
"""

from __future__ import annotations

from functools import lru_cache

from qflo_compile.compiler.passes.frame.beam import BeamSettings
from qflo_compile.compiler.passes.frame.value import Slopes

# The frame takes memory and, for each rotation, time in proportion to the square of the number of qubits.
MAX_QUBITS = 4096
# Strings count as heavy from this mean number of letters.
HEAVY_WEIGHT = 7
# On fewer qubits the window sees far enough along each wire as it is.
_LEAST_SWEPT = 20
_WIDENED = 10

# Here ``band`` is given for each qubit.
_NARROW = BeamSettings(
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
    band=4,
)
# A wide beam can afford to look further ahead, and to keep states that are worse for a while.
_WIDE = _NARROW._replace(
    width=64,
    targets=2,
    slack=1,
    wires=8,
    band=12,
    presence=0.12,
    regression=0.9,
    slopes=Slopes(fading=0.18, steepness=1.0, linear=0.01, flatness=0.6, spread=2.3, floor=0.0045),
)
# Among long strings one letter more or less costs much the same at any weight.
_HEAVY = _NARROW._replace(
    wires=10,
    presence=2.0,
    regression=2.0,
    frame=0.003,
    closing=0.015,
    slopes=Slopes(fading=0.15, steepness=3.3, linear=0.75, flatness=0.4, spread=3.7, floor=0.0025),
)
# On a graph a gate disturbs fewer rotations, and a frame that has spread costs more to undo.
_COUPLED = _NARROW._replace(
    width=4,
    presence=0.3,
    regression=1.0,
    frame=0.04,
    slopes=Slopes(fading=0.18, steepness=0.55, linear=0.12, flatness=3.0, spread=3.5, floor=0.003),
)


@lru_cache(maxsize=64)
def searches(
    qubits: int, effort: str, *, heavy: bool, coupled: bool, shallow: bool, pair_rotations: bool
) -> tuple[BeamSettings, ...]:
    """Return the searches for effort "default" or "best". The last one keeps the frame near the identity.

    A frame with a low price finds the best encodings of structured strings, but can make sparse random ones dense.
    """
    usual = _COUPLED if coupled else _HEAVY if heavy else _NARROW
    chosen = [usual, usual._replace(frame=0.15)]
    if effort == "best":
        wide = usual._replace(width=48, band=12) if coupled or heavy else _WIDE
        chosen = [*chosen[:1], wide, wide._replace(width=6, frame=0.1), *chosen[1:]]
    if shallow:
        chosen = [search._replace(targets=8, slack=8, depth=0.3, band=0) for search in chosen]
    return tuple(
        search._replace(
            width=_scaled_width(search.width, qubits),
            band=search.band * qubits if qubits >= _LEAST_SWEPT else 0,
            pair_rotations=pair_rotations,
        )
        for search in chosen
    )


def widened(search: BeamSettings) -> BeamSettings:
    """Widen a narrow beam, for a program so short that the search is a small part of its time."""
    if search.width >= _WIDENED:
        return search
    width = min(_WIDENED, 3 * search.width)
    return search._replace(width=width, targets=max(2, search.targets), slack=max(1, search.slack))


def _scaled_width(width: int, qubits: int) -> int:
    """Widen the beam for few qubits, where many states are alike, and narrow it where copying a frame is slow."""
    if qubits <= 5:
        return width * 3 // 2
    return max(1, min(width, 300_000 // qubits**2))
