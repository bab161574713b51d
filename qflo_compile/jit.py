"""How every hot loop is compiled, and the bit instructions that numba does not expose."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic, register_jitable

from qflo_compile.notices import compile_listeners

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _CompileNotice(event.Listener):
    """Numba raises this event only when its cache has nothing to offer."""

    def on_start(self, _event: Any) -> None:
        for listener in compile_listeners:
            listener()

    def on_end(self, _event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def kernel(function: _Function) -> _Function:
    """Compile a function with numba: cached on disk, and releasing the GIL.

    The cache notices edits to the function's own file only. After editing a kernel that kernels of other files
    call, run ``make clean``.
    """
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function))


def inner(function: _Function) -> _Function:
    """Compile a function that only kernels call, and that allocates nothing.

    It gets no Python wrapper and no reference counting, so it compiles sooner and passing arrays to it is free.
    """
    return cast(_Function, register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True)(function))


def inlined(function: _Function) -> _Function:
    """Like :func:`inner`, but always merged into its callers. For small steps of a hot loop that pass tuples."""
    return cast(_Function, register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function))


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
