"""Machine instructions that numba does not expose. For use inside kernels."""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

BLOCK = 32


@intrinsic
def popcount(_typing_context: Any, word: Any) -> Any:
    """Count the set bits of a 64-bit word."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.uint64), generate


@intrinsic
def lowest_bit(_typing_context: Any, word: Any) -> Any:
    """Return the position of the lowest set bit of a 64-bit word, or 64 for zero."""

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


@intrinsic
def bits_of(_typing_context: Any, value: Any) -> Any:
    """Return the 64 bits of a double as an integer."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(64))

    return numba.int64(numba.float64), generate


@intrinsic
def leading_zeros(_typing_context: Any, word: Any) -> Any:
    """Count the zero bits above the highest set bit."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], context.get_constant(numba.boolean, False))

    return numba.int64(numba.int64), generate


@intrinsic
def wide_product(_typing_context: Any, high: Any, low: Any, factor: Any) -> Any:
    """Multiply a number of two words by a positive word, and return the upper two of the product's three words."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, wide = ir.IntType(64), ir.IntType(128)
        high, low, factor = (builder.zext(argument, wide) for argument in arguments)
        upper = builder.add(builder.mul(high, factor), builder.lshr(builder.mul(low, factor), wide(64)))
        words = [builder.trunc(builder.lshr(upper, wide(64)), word), builder.trunc(upper, word)]
        return context.make_tuple(builder, signature.return_type, words)

    return numba.types.UniTuple(numba.int64, 2)(numba.uint64, numba.uint64, numba.int64), generate


@intrinsic
def copy_block(_typing_context: Any, to: Any, at: Any, source: Any, start: Any) -> Any:
    """Copy ``BLOCK`` bytes between contiguous byte arrays, in one load and one store. Nothing checks the bounds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def pointer(index: int) -> Any:
            data = context.make_array(signature.args[index])(context, builder, arguments[index]).data
            return builder.bitcast(builder.gep(data, [arguments[index + 1]]), block.as_pointer())

        block = ir.VectorType(ir.IntType(8), BLOCK)
        builder.store(builder.load(pointer(2), align=1), pointer(0), align=1)
        return context.get_dummy_value()

    return numba.void(to, numba.int64, source, numba.int64), generate
