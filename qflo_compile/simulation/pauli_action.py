"""Pauli strings acting on state vectors. Qubit 0 is the most significant bit of an amplitude's index.

The kernels see a vector as real numbers, where the lowest bit of a position chooses the real or the imaginary part.
Then −iP exchanges positions in pairs, up to signs, and a rotation turns each pair in its plane. They work on blocks of
64 bytes with the processor's vector instructions. Exact evolution and the sampling of programs share them.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import int64, uint64
from numba.extending import intrinsic
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import popcount
from qflo_compile.base.jit import inlined, inner, kernel
from qflo_compile.problem.strings import PauliStrings

Vector = NDArray[np.complex128]
Masks = NDArray[np.int64]
Numbers = NDArray[np.floating[Any]]
Turns = NDArray[np.int64]
"""A row (x, z, sign, size) for each string P. Among the first ``size`` positions, −iP takes position k to k xor x,
with a minus sign if the parity of k & z differs from ``sign``."""

BLOCK_BYTES = 64
BLOCK = 8
"""The numbers in a block, in double precision."""

# Strings are applied to this many blocks at a time, which fit in the processor's second-level cache.
_CHUNK = 2**12
# Aligning a shorter array takes more time than it saves.
_LONGEST_UNALIGNED = 2**9


def index_masks(strings: PauliStrings) -> tuple[Masks, Masks]:
    """Return each string's X bits and Z bits in the order of an index's bits, for at most 62 qubits."""
    codes, places = strings.codes(), 1 << np.arange(strings.qubits - 1, -1, -1)
    return (codes & 1) @ places, (codes >> 1) @ places


def turns_of(xs: Masks, zs: Masks, amplitudes: int) -> Turns:
    """Return the action of some strings on the real numbers of a vector."""
    power = (np.bitwise_count(xs & zs).astype(np.int64) + 3) & 3  # −iP = i^power·X^x·Z^z, because Y = iXZ.
    odd = power & 1  # An odd power of i exchanges the two parts, with a sign for the imaginary one.
    return np.column_stack([2 * xs + odd, 2 * zs + odd, power >> 1, np.full(len(xs), 2 * amplitudes)])


def aligned_zeros(count: int, dtype: type[np.floating[Any]] = np.float64) -> Numbers:
    """Return at least ``count`` zeros in whole blocks. Those of a long array each lie in one line of the cache."""
    if count <= _LONGEST_UNALIGNED:
        return np.zeros(max(count, BLOCK), dtype)
    room = np.zeros(count + BLOCK_BYTES, dtype)
    return room[-room.ctypes.data % BLOCK_BYTES // room.itemsize :][:count]


def rotated(vector: Vector, xs: Masks, zs: Masks, angles: NDArray[np.float64], repeats: int = 1) -> Vector:
    """Return the vector after exp(−i·angle·P) for each string in turn, ``repeats`` times over."""
    numbers = numbers_of(vector)
    turn_all(numbers, numbers, turns_of(xs, zs, len(vector)), np.cos(angles), np.sin(angles), repeats)
    return numbers.view(np.complex128)[: len(vector)]


def derivative(vector: Vector, turns: Turns, coefficients: NDArray[np.float64]) -> Vector:
    """Return −iH·vector, the right side of Schrödinger's equation for H = Σ coefficient·P."""
    result = aligned_zeros(2 * len(vector))
    turn_all(result, numbers_of(vector), turns, np.ones(len(turns)), np.array(coefficients), 1)
    return result.view(np.complex128)[: len(vector)]


def numbers_of(vector: Vector) -> Numbers:
    """Return a copy of a vector in the form that the kernels take."""
    numbers = aligned_zeros(2 * len(vector))
    numbers.view(np.complex128)[: len(vector)] = vector
    return numbers


@inlined
def parity(word: int) -> int:
    """Return the parity of the set bits."""
    return popcount(uint64(word)) & 1


@intrinsic
def _turn_pair(_typing_context: Any, target: Any, source: Any, factors: Any, places: Any) -> Any:
    """Turn two blocks, for ``places`` = (low, high, row, within). Nothing checks the bounds.

    With c as block 2 of ``factors``, s as the given row, and M moving number k of a block to k xor ``within``:
    target[low] becomes c·target[low] − s·M(source[high]), and target[high] becomes c·target[high] + M(s·source[low]).
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        width = 8 * BLOCK_BYTES // target.dtype.bitwidth
        block, order = ir.VectorType(context.get_value_type(target.dtype), width), ir.VectorType(ir.IntType(32), width)
        low, high, row, within = (builder.extract_value(arguments[3], k) for k in range(4))

        def address(argument: int, position: Any) -> Any:
            data = context.make_array(signature.args[argument])(context, builder, arguments[argument]).data
            return builder.gep(builder.bitcast(data, block.as_pointer()), [position])

        def load(argument: int, position: Any) -> Any:
            return builder.load(address(argument, position), align=4)

        def moved(numbers: Any) -> Any:
            for bit in (1, 2, 4):
                swapped = builder.shuffle_vector(numbers, numbers, order([k ^ bit for k in range(width)]))
                is_set = builder.icmp_unsigned("!=", builder.and_(within, within.type(bit)), within.type(0))
                numbers = builder.select(is_set, swapped, numbers)
            return numbers

        cosine, sine = load(2, row.type(2)), load(2, row)
        new_low = builder.fsub(builder.fmul(cosine, load(0, low)), builder.fmul(sine, moved(load(1, high))))
        new_high = builder.fadd(builder.fmul(cosine, load(0, high)), moved(builder.fmul(sine, load(1, low))))
        builder.store(new_low, address(0, low), align=4)
        builder.store(new_high, address(0, high), align=4)
        return context.get_dummy_value()

    return numba.void(target, source, factors, numba.types.UniTuple(int64, 4)), generate


@inlined
def _highest_bit(word: int) -> int:
    while word & (word - 1):
        word &= word - 1
    return word


@inlined
def turn_blocks(
    target: Numbers, source: Numbers, factors: Numbers, x: int, z: int, within: int, start: int, stop: int
) -> None:
    """Turn the pairs of blocks (b, b xor x) whose lower one lies in a range that is aligned to its size.

    The three blocks of ``factors`` are the sines where b & z has even parity, the sines where it is odd, and cosines.
    """
    top, low = _highest_bit(x), start
    while low < stop and not low & top:
        _turn_pair(target, source, factors, (low, low ^ x, parity(low & z), within))
        low = ((low | top) + 1) & ~top


@inner
def turn(
    target: Numbers, source: Numbers, factors: Numbers, row: Turns, cosine: float, sine: float, start: int, stop: int
) -> None:
    """Set target to cosine·target + sine·(−iP)·source for one string, in a range of blocks of double precision."""
    x, z, sign, size = row[0], row[1], row[2], row[3]
    for k in range(BLOCK):
        signed = -sine if parity(k & z) ^ sign else sine
        factors[k], factors[BLOCK + k], factors[2 * BLOCK + k] = signed, -signed, cosine
    turn_blocks(target, source, factors, x >> 3, z >> 3, x & 7, start, min(stop, max(1, size >> 3)))


@kernel
def turn_all(target: Numbers, source: Numbers, turns: Turns, cosines: Numbers, sines: Numbers, repeats: int) -> None:
    """Apply :func:`turn` for each string in order, ``repeats`` times over.

    With one vector as target and source these are rotations. With cosines of 1 they add up a sum of strings.
    """
    factors, blocks = np.empty(3 * BLOCK), len(target) // BLOCK
    for _ in range(repeats):
        first = 0
        while first < len(turns):
            # Consecutive strings that stay within a chunk are all applied to it while it is in the cache.
            last = first + 1
            while last < len(turns) and (turns[first, 0] | turns[last, 0]) < BLOCK * _CHUNK:
                last += 1
            for start in range(0, blocks, _CHUNK):
                for k in range(first, last):
                    turn(target, source, factors, turns[k], cosines[k], sines[k], start, start + _CHUNK)
            first = last


@kernel
def expectations(vector: Vector, xs: Masks, zs: Masks) -> NDArray[np.float64]:
    """Return ⟨vector|P|vector⟩ for each string."""
    values = np.empty(len(xs))
    for k in range(len(xs)):
        x, z, total = xs[k], zs[k], 0j
        for index in range(len(vector)):
            total += vector[index ^ x].conjugate() * (1.0 - 2.0 * parity(index & z)) * vector[index]
        values[k] = (total * (1 + 0j, 1j, -1 + 0j, -1j)[popcount(uint64(x & z)) & 3]).real
    return values
