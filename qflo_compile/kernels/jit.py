"""How every hot loop is compiled, and the bit instructions that numba does not expose."""

import gc
import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic, register_jitable

from qflo_compile.kernels.notices import compile_listeners

_Function = TypeVar("_Function", bound=Callable[..., Any])
_IMPORT = re.compile(rb"^from qflo_compile\.([\w.]+) import", re.MULTILINE)


class _CompileNotice(event.Listener):
    """Announce a compilation, and pause garbage collection, which would take a tenth of its time.

    Numba raises this event only when its cache has nothing to offer. Compilations nest, under one lock.
    """

    def __init__(self) -> None:
        self._was_collecting: list[bool] = []

    def on_start(self, _event: Any) -> None:
        for listener in compile_listeners:
            listener()
        self._was_collecting.append(gc.isenabled())
        gc.disable()

    def on_end(self, _event: Any) -> None:
        if self._was_collecting and self._was_collecting.pop():
            gc.enable()


event.register("numba:compile", _CompileNotice())


_INNER_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function with numba: cached on disk, and releasing the GIL."""
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    # Numba watches only the function's own file, and would go on running the old code of anything that it calls.
    # It has no public way to watch more; a test shows that this one works.
    with suppress(AttributeError):
        compiled._cache._cache_file._source_stamp = _stamp(Path(function.__code__.co_filename))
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


@intrinsic
def popcount(_typing_context: Any, word: Any) -> Any:
    """Count the set bits of a 64-bit word. For use inside kernels."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.uint64), generate


@intrinsic
def lowest_bit(_typing_context: Any, word: Any) -> Any:
    """Give the position of the lowest set bit of a 64-bit word, or 64 for zero. For use inside kernels."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, False))

    return numba.int64(numba.uint64), generate


@intrinsic
def keep_scalar(_typing_context: Any) -> Any:
    """Keep the enclosing loop from being vectorised or unrolled. It emits no instruction.

    A loop over the words of a string usually runs once, and its vector version only costs time to compile and to skip.
    """

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
        return context.get_dummy_value()

    return numba.none(), generate
