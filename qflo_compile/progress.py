"""Lets a long step deep in the package be followed, without every function above it taking a callback."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

Progress = Callable[[int, int], None]
"""Called with the work done so far and the work in all."""

_Item = TypeVar("_Item")

watcher: ContextVar[Callable[[str], AbstractContextManager[Progress]] | None] = ContextVar("watcher", default=None)
"""Opens a display for a step with the given label. The command sets it; a library call stays silent."""


def tracked(label: str, items: Sequence[_Item]) -> Iterator[_Item]:
    """Give the items, telling the watcher of each one that is done."""
    watch = watcher.get()
    with watch(label) if watch else nullcontext() as show:
        for done, item in enumerate(items, 1):
            yield item
            if show:
                show(done, len(items))
