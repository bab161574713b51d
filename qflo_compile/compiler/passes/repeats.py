"""Short trajectories mostly reduce to the same few programs, so the work on those is done once and kept."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

_Result = TypeVar("_Result")

MOST_ROTATIONS, MOST_LETTERS = 6, 128
"""Longer programs hardly ever repeat, and wider ones would take too much memory."""

_MOST_KEPT = 4096
_kept: dict[Hashable, Any] = {}


def once(key: Hashable | None, work: Callable[[], _Result]) -> _Result:
    """Return what ``work`` gave for this key before, which nobody may alter, or else do it. None keeps nothing.

    >>> once("six", lambda: 6), once("six", lambda: 7), once(None, lambda: 8)
    (6, 6, 8)
    """
    if key is None:
        return work()
    if (result := _kept.pop(key, None)) is None:
        result = work()
        if len(_kept) >= _MOST_KEPT:  # The half that was used longest ago goes.
            for old in list(_kept)[: _MOST_KEPT // 2]:
                _kept.pop(old, None)
    _kept[key] = result
    return result
