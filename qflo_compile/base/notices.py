"""What happens while one of our kernels is compiled. Kept apart, so that listening does not import numba."""

import gc
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

compile_listeners: set[Callable[[], None]] = set()
"""Called whenever numba starts to compile a kernel that it will keep in its cache."""


@contextmanager
def compiling(*, cached: bool) -> Iterator[None]:
    """Announce a compilation, and pause garbage collection during it, which would take a tenth of its time."""
    for listener in compile_listeners if cached else (_warn_of_no_cache,):
        listener()
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("qflo_compile").warning(
        "numba cannot write its cache beside qflo or in the home folder, so every process compiles qflo's loops "
        "afresh, which can take a minute. Set NUMBA_CACHE_DIR to a folder that you can write to."
    )
