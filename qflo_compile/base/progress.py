"""Lets a long step deep in the package be followed, without every function above it taking a callback."""

from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

Progress = Callable[[int, int], None]
"""Called with the work done so far and the work in all."""

_Item = TypeVar("_Item")

watcher: ContextVar[Callable[[str], Progress] | None] = ContextVar("watcher", default=None)
"""Returns the callback for a step with some label. The command sets it, and a call from Python stays silent."""


def progress_of(label: str) -> Progress:
    """Return the callback for a long step. It does nothing unless a command is watching."""
    watch = watcher.get()
    return watch(label) if watch else lambda done, total: None


def tracked(label: str, items: Sequence[_Item]) -> Iterator[_Item]:
    """Yield the items, and report how many are done before each of them and at the end."""
    show = progress_of(label)
    try:
        for done, item in enumerate(items):
            show(done, len(items))
            yield item
    finally:
        show(len(items), len(items))
