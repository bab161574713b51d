"""Lets a long step deep in the package be followed, without every function above it taking a callback."""

from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

Progress = Callable[[int, int], None]
"""Called with the work done so far and the work in all."""

_Item = TypeVar("_Item")

watcher: ContextVar[Callable[[str], Progress] | None] = ContextVar("watcher", default=None)
"""Gives the callback for a step with some label. The command sets it; a library call stays silent."""


def tracked(label: str, items: Sequence[_Item]) -> Iterator[_Item]:
    """Return the items, telling the watcher before each how many are done."""
    show = watch(label) if (watch := watcher.get()) else None
    for done, item in enumerate(items):
        if show:
            show(done, len(items))
        yield item
