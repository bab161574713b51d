"""Lists of Pauli strings, packed into machine words."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError

# A letter's code is its X bit plus twice its Z bit, so the product of two letters is the XOR of their codes.
LETTERS = "IXZY"
X, Z, Y = 1, 2, 3

_FEW_WORDS = 8
_NOT_A_LETTER = 255
_CODES = bytes(LETTERS.index(chr(byte)) if chr(byte) in LETTERS else _NOT_A_LETTER for byte in range(256))


def word_count(qubits: int) -> int:
    """Return the number of 64-bit words that hold one bit per qubit."""
    return max(1, -(-qubits // 64))


@dataclass(frozen=True, eq=False)
class PauliStrings:
    """Unsigned Pauli strings on any number of qubits.

    Qubit q of string k is bit ``q % 64`` of ``x[k, q // 64]`` and ``z[k, q // 64]``. Both bits set mean Y.

    >>> PauliStrings.from_labels(["XIY", "IZI"]).sparse_labels()
    ['X0 Y2', 'Z1']
    """

    qubits: int
    x: NDArray[np.uint64]
    z: NDArray[np.uint64]

    @classmethod
    def from_codes(cls, codes: NDArray[np.uint8]) -> PauliStrings:
        """Pack a (strings, qubits) array of letter codes."""
        rows, qubits = codes.shape
        whole_bytes = np.zeros((rows, -(-qubits // 8), 8), np.uint8)
        whole_bytes.reshape(rows, 8 * whole_bytes.shape[1])[:, :qubits] = codes
        return cls(qubits, _pack(whole_bytes & np.uint8(X)), _pack(whole_bytes & np.uint8(Z)))

    @classmethod
    def from_labels(cls, labels: Sequence[str]) -> PauliStrings:
        """Pack dense labels of equal length, qubit 0 leftmost."""
        qubits = len(labels[0]) if labels else 0
        if len(set(map(len, labels))) > 1:
            other = next(label for label in labels if len(label) != qubits)
            raise InputError(f"Pauli labels must have equal length, got {labels[0]!r} and {other!r}; pad with I")
        codes = "".join(labels).encode("ascii", "replace").translate(_CODES)
        if (position := codes.find(_NOT_A_LETTER)) >= 0:
            raise InputError(f"a Pauli label holds only I, X, Y and Z, got {labels[position // qubits]!r}")
        return cls.from_codes(np.frombuffer(codes, np.uint8).reshape(len(labels), qubits))

    @classmethod
    def from_sparse(cls, qubits: int, strings: Iterable[Mapping[int, str]]) -> PauliStrings:
        """Pack strings given as ``{qubit: letter}``."""
        rows = list(strings)
        codes = np.zeros((len(rows), qubits), np.uint8)
        for row, letters in zip(codes, rows, strict=True):
            for qubit, letter in letters.items():
                row[qubit] = LETTERS.index(letter)
        return cls.from_codes(codes)

    @classmethod
    def joined(cls, parts: Sequence[PauliStrings]) -> PauliStrings:
        """Put lists of strings on the same qubits one after another."""
        return cls(
            parts[0].qubits, np.concatenate([part.x for part in parts]), np.concatenate([part.z for part in parts])
        )

    def __len__(self) -> int:
        return len(self.x)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, PauliStrings)
            and self.qubits == other.qubits
            and np.array_equal(self.x, other.x)
            and np.array_equal(self.z, other.z)
        )

    def take(self, rows: NDArray[np.integer]) -> PauliStrings:
        """Pick strings by position, with repeats."""
        return PauliStrings(self.qubits, self.x.take(rows, axis=0), self.z.take(rows, axis=0))

    def widened(self, qubits: int) -> PauliStrings:
        """Add idle qubits on the right, up to ``qubits`` in all."""
        if qubits < self.qubits:
            raise InputError(f"an operator on {self.qubits} qubits does not fit on {qubits}")
        padding = ((0, 0), (0, word_count(qubits) - self.x.shape[1]))
        return PauliStrings(qubits, np.pad(self.x, padding), np.pad(self.z, padding))

    def weights(self) -> NDArray[np.int64]:
        """Count each string's non-identity letters."""
        return np.bitwise_count(self.x | self.z).sum(axis=1, dtype=np.int64)

    def support(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the string and the qubit of every non-identity letter, in order, without unpacking the zero words."""
        used = self.x | self.z
        rows, words = np.divmod(np.flatnonzero(used != 0), used.shape[1])
        which, bits = np.nonzero(_unpack(used[rows, words][:, None], 64))
        return rows[which], 64 * words[which] + bits

    def sort_keys(self) -> list[NDArray[np.uint64]]:
        """Return keys for ``numpy.lexsort`` that put the strings in their canonical order. The identity's are all 0.

        That order compares x and then z, each as one long integer. A local term on a large lattice is nearly all zero
        words, so its keys are only the positions and values of the other words, from the most significant one.
        """
        keys = []
        for words in (self.z, self.x):
            width = words.shape[1]
            if width <= _FEW_WORDS or (most := np.count_nonzero(words, axis=1).max(initial=0)) > width // 4:
                keys += list(words.T)
                continue
            rows, positions = np.divmod(np.flatnonzero(words != 0), width)
            ranks = np.searchsorted(rows, rows, side="right") - 1 - np.arange(len(rows))
            packed = np.zeros((2 * most, len(self)), np.uint64)
            packed[2 * ranks, rows], packed[2 * ranks + 1, rows] = positions + 1, words[rows, positions]
            keys += list(packed[::-1])
        return keys

    def codes(self) -> NDArray[np.uint8]:
        """Unpack to a (strings, qubits) array of letter codes."""
        return _unpack(self.x, self.qubits) | (_unpack(self.z, self.qubits) << np.uint8(1))

    def labels(self) -> list[str]:
        """Return dense labels, qubit 0 leftmost."""
        letters = np.frombuffer(LETTERS.encode(), np.uint8)[self.codes()]
        return [row.tobytes().decode() for row in letters]

    def sparse_labels(self) -> list[str]:
        """Return labels such as ``X0 Y2``. The identity's label is empty."""
        return [" ".join(f"{LETTERS[row[q]]}{q}" for q in np.flatnonzero(row)) for row in self.codes()]


def _pack(bits: NDArray[np.uint8]) -> NDArray[np.uint64]:
    """Pack a (strings, bytes, 8) array. Packing it flat is several times faster than row by row."""
    rows, size, _ = bits.shape
    packed = np.zeros((rows, 8 * word_count(8 * size)), np.uint8)
    packed[:, :size] = np.packbits(bits, bitorder="little").reshape(rows, size)
    return packed.view(np.uint64)


def _unpack(words: NDArray[np.uint64], qubits: int) -> NDArray[np.uint8]:
    return np.unpackbits(words.view(np.uint8), axis=1, count=qubits, bitorder="little")
