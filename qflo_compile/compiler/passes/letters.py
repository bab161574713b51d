"""Pauli letters and packed strings inside kernels. A letter's code is its X bit plus twice its Z bit."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.intrinsics import keep_scalar, popcount
from qflo_compile.base.jit import inner

Words = NDArray[np.uint64]
Integers = NDArray[np.int64]

ZERO, ONE = np.uint64(0), np.uint64(1)
# Numba's int() keeps a narrow type, and would compile a function once more for each type that it is called with.
as_int = cast(Callable[[Any], int], np.int64)


@inner
def bit(position: int) -> np.uint64:
    """Return the word with only bit ``position % 64`` set."""
    return ONE << np.uint64(position & 63)


@inner
def next_letter(letter: int) -> int:
    """Step round X, Z, Y. Of the product letter·next_letter(letter) the phase is −i."""
    return 1 if letter == 3 else letter + 1


@inner
def letter_of(x: Words, z: Words, row: int, qubit: int) -> int:
    """Read one letter of a packed string."""
    word, mask = qubit >> 6, bit(qubit)
    return int(x[row, word] & mask != 0) + 2 * int(z[row, word] & mask != 0)


@inner
def anticommute(x: Words, z: Words, first: int, second: int) -> bool:
    """Return whether two packed strings anticommute."""
    clashes = ZERO
    for word in range(x.shape[1]):
        keep_scalar()
        clashes ^= (x[first, word] & z[second, word]) ^ (z[first, word] & x[second, word])
    return bool(popcount(clashes) & 1)
