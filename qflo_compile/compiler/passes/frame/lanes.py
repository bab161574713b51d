"""Vector instructions on a row of 64 int16 lanes, one for each bit of a mask. For use inside kernels.

They are written in LLVM's portable vector types, so they compile, with equal results, for any processor.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 64

_ROW = ir.VectorType(ir.IntType(16), LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)


def _pointer(context: Any, builder: Any, row_type: Any, row: Any) -> Any:
    return builder.bitcast(context.make_array(row_type)(context, builder, row).data, _ROW.as_pointer())


def _load(context: Any, builder: Any, row_type: Any, row: Any) -> Any:
    return builder.load(_pointer(context, builder, row_type, row), align=2)


def _select(builder: Any, mask: Any, lanes: Any, otherwise: int) -> Any:
    return builder.select(builder.bitcast(mask, _FLAGS), lanes, _ROW([otherwise] * LANES))


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _reduce(builder: Any, operation: str, lanes: Any) -> Any:
    signature = ir.FunctionType(_ROW.element, [_ROW])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.vector.reduce.{operation}.v64i16")
    return builder.sext(builder.call(function, [lanes]), ir.IntType(64))


@intrinsic
def masked_difference(_typing_context: Any, plus: Any, plus_mask: Any, minus: Any, minus_mask: Any) -> Any:
    """Sum the marked lanes of ``plus``, less the marked lanes of ``minus``. The result must fit 16 bits."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        added = _select(builder, arguments[1], _load(context, builder, plus, arguments[0]), 0)
        taken = _select(builder, arguments[3], _load(context, builder, minus, arguments[2]), 0)
        return _reduce(builder, "add", builder.sub(added, taken))

    return numba.int64(plus, numba.uint64, minus, numba.uint64), generate


@intrinsic
def masked_differences(_typing_context: Any, plus: Any, plus_masks: Any, minus: Any, minus_masks: Any) -> Any:
    """Return :func:`masked_difference` for each of four pairs of masks, as the 16-bit fields of one word.

    The four sums share their last steps, so they take little longer than one.
    """

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        added, taken = _load(context, builder, plus, arguments[0]), _load(context, builder, minus, arguments[2])
        masks = zip(*(cgutils.unpack_tuple(builder, arguments[index]) for index in (1, 3)), strict=True)
        rows = [builder.sub(_select(builder, up, added, 0), _select(builder, down, taken, 0)) for up, down in masks]
        rows = [_fold(builder, row, row, range(LANES // 2), LANES // 2) for row in rows]
        # Interleaving two rows while adding their halves keeps the lanes of each sum apart.
        pairs = [_fold(builder, rows[k], rows[k + 1], _interleaved(LANES // 2, 1), LANES // 4) for k in (0, 2)]
        sums = _fold(builder, pairs[0], pairs[1], _interleaved(LANES // 2, 2), LANES // 4)
        for half in (16, 8, 4):
            sums = _fold(builder, sums, sums, range(half), half)
        return builder.bitcast(sums, ir.IntType(64))

    masks = numba.types.UniTuple(numba.uint64, 4)
    return numba.int64(plus, masks, minus, masks), generate


def _fold(builder: Any, first: Any, second: Any, lanes: Sequence[int], offset: int) -> Any:
    """Add these lanes of two joined vectors to the lanes ``offset`` further on."""
    choice = ir.VectorType(ir.IntType(32), len(lanes))
    return builder.add(*(builder.shuffle_vector(first, second, choice([k + by for k in lanes])) for by in (0, offset)))


def _interleaved(size: int, run: int) -> list[int]:
    """List the lower halves of two joined vectors of ``size`` lanes, taking ``run`` lanes from each in turn."""
    return [vector + start + k for start in range(0, size // 2, run) for vector in (0, size) for k in range(run)]


@intrinsic
def masked_minimum(_typing_context: Any, row: Any, mask: Any) -> Any:
    """Return the least of the marked lanes."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _reduce(
            builder, "smin", _select(builder, arguments[1], _load(context, builder, row, arguments[0]), 2**15 - 1)
        )

    return numba.int64(row, numba.uint64), generate


@intrinsic
def at_most(_typing_context: Any, row: Any, limit: Any) -> Any:
    """Mark the lanes that do not exceed ``limit``."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        limits = _spread(builder, builder.trunc(arguments[1], _ROW.element))
        flags = builder.icmp_signed("<=", _load(context, builder, row, arguments[0]), limits)
        return builder.bitcast(flags, ir.IntType(LANES))

    return numba.uint64(row, numba.int64), generate


@intrinsic
def step_lanes(_typing_context: Any, row: Any, up: Any, down: Any) -> Any:
    """Add one to the lanes marked ``up`` and take one from those marked ``down``."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        ups, downs = (builder.zext(builder.bitcast(mask, _FLAGS), _ROW) for mask in arguments[1:])
        lanes = builder.sub(builder.add(_load(context, builder, row, arguments[0]), ups), downs)
        builder.store(lanes, _pointer(context, builder, row, arguments[0]), align=2)
        return context.get_dummy_value()

    return numba.none(row, numba.uint64, numba.uint64), generate


@intrinsic
def count_members(_typing_context: Any, row: Any, sets: Any, mask: Any) -> Any:
    """Set each marked lane k to the number of marked members of ``sets[k]``, and every other lane to 64."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        words = ir.VectorType(ir.IntType(64), LANES)
        data = context.make_array(sets)(context, builder, arguments[1]).data
        members = builder.and_(
            builder.load(builder.bitcast(data, words.as_pointer()), align=8), _spread(builder, arguments[2])
        )
        count = cgutils.get_or_insert_function(builder.module, ir.FunctionType(words, [words]), "llvm.ctpop.v64i64")
        counts = _select(builder, arguments[2], builder.trunc(builder.call(count, [members]), _ROW), LANES)
        builder.store(counts, _pointer(context, builder, row, arguments[0]), align=2)
        return context.get_dummy_value()

    return numba.none(row, sets, numba.uint64), generate


@intrinsic
def copy_entry(_typing_context: Any, array: Any, target: Any, source: Any) -> Any:
    """Do ``array[target] = array[source]`` on a C-ordered array, without the slow general code of slice assignment."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        fields = context.make_array(array)(context, builder, arguments[0])
        size, data = builder.extract_value(fields.strides, 0), builder.bitcast(fields.data, cgutils.voidptr_t)
        to, of = (builder.gep(data, [builder.mul(index, size)]) for index in arguments[1:])
        cgutils.raw_memcpy(builder, to, of, size, 1)
        return context.get_dummy_value()

    return numba.none(array, numba.int64, numba.int64), generate
