"""What each effort and aim asks of the search.

The prices were fitted on generated trajectories of lattice models, molecules, MaxCut and random strings. The counts
change by a per cent or so when any one of them is doubled or halved.
"""

from __future__ import annotations

from functools import lru_cache

from qflo_compile.passes.frame.beam import Search
from qflo_compile.passes.frame.value import Prices, weight_prices


@lru_cache(maxsize=64)
def searches(
    qubits: int, effort: str, *, shallow: bool, coupled: bool, pair_rotations: bool, measuring: bool
) -> tuple[tuple[Prices, Search], ...]:
    """Give the searches to run, of which the cheapest result is kept."""
    if effort == "fast" or qubits > 4096:
        return ()
    prices = weight_prices(2 * qubits + 1, 0.33, 1.5, 0.6, 0.55, 0.02, 0.004)
    search = Search(
        3,
        8 if shallow else 1,
        8 * shallow,
        10,
        pair_rotations,
        0.45,
        0.8,
        0.01,
        0.0 if measuring else 0.2,
        8.0,
        0.3 * shallow,
    )
    if effort == "default":
        return ((prices, search),)
    return (prices, search), (prices, search._replace(width=64))
