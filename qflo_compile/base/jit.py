"""How every hot loop is compiled. Nothing here changes how numba treats the host program's own functions."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from qflo_compile.base import notices

_Function = TypeVar("_Function", bound=Callable[..., Any])
_IMPORT = re.compile(rb"^from qflo_compile\.([\w.]+) import", re.MULTILINE)
_KERNEL_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function with numba: cached on disk where a folder can be written, and releasing the GIL."""
    compiled, cached = numba.njit(**_KERNEL_OPTIONS)(function), True
    if compiled is function:  # NUMBA_DISABLE_JIT
        return function
    try:
        compiled.enable_caching()
    except (RuntimeError, OSError):
        cached = False
    # Numba has no public way to do either of these for one function alone; tests show that they work.
    with suppress(AttributeError):
        # It watches only the function's own file, and would go on running the old code of anything that it calls.
        compiled._cache._cache_file._source_stamp = _stamp(Path(function.__code__.co_filename))
    with suppress(AttributeError):
        # This runs only when the cache has nothing to offer.
        compiled._compiler.compile = notices.compiling(cached=cached)(compiled._compiler.compile)
    return cast(_Function, compiled)


@cache
def _stamp(file: Path) -> bytes:
    """Hash a source file, with the files of this package that it imports at its top, and theirs in turn."""
    source = file.read_bytes()
    digest = hashlib.sha256(source)
    for module in _IMPORT.findall(source):
        imported = Path(__file__).parents[1].joinpath(*module.decode().split(".")).with_suffix(".py")
        if imported.is_file():
            digest.update(_stamp(imported))
    return digest.digest()


def inner(function: _Function) -> _Function:
    """Compile a function that only kernels call, and that allocates nothing.

    It gets no Python wrapper and no reference counting, so it compiles sooner and passing arrays to it is free.
    """
    return cast(_Function, register_jitable(**_INNER_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """Like :func:`inner`, but always merged into its callers. For small steps of a hot loop that pass tuples."""
    return cast(_Function, register_jitable(**_INNER_OPTIONS, forceinline=True)(function))
