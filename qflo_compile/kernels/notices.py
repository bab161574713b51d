"""Who wants to hear that numba has started compiling. Kept apart, so that listening does not import numba."""

from collections.abc import Callable

compile_listeners: set[Callable[[], None]] = set()
