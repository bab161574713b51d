"""Fermions on qubits: the Jordan-Wigner and Bravyi-Kitaev mappings, over whole arrays of terms.

Mode p has the Majorana operators γ(2p) = a† + a and γ(2p+1) = i(a† − a). Both mappings store parities of occupation
numbers, so γ(2p) flips every qubit that stores mode p and takes its sign from the modes below p. Jordan-Wigner stores
mode p on qubit p. Bravyi-Kitaev stores the partial sums of a Fenwick tree (Seeley, Richard and Love, 2012), with the
layout of OpenFermion's ``bravyi_kitaev``.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Final, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from qflo_compile.problem.strings import PauliStrings, word_count

FermionMapping = Literal["jordan-wigner", "bravyi-kitaev"]
JORDAN_WIGNER: Final = "jordan-wigner"
MAPPINGS = get_args(FermionMapping)

_POWERS_OF_I = np.array([1, 1j, -1, -1j])


SPIN_ORDERS = ("alternating", "blocks")


class Encoding(NamedTuple):
    """How a molecule's spin orbitals stand on the qubits.

    Attributes:
        spin_order: ``alternating`` puts the two spins of each orbital side by side, as qflo's readers of integrals do.
            ``blocks`` puts all of spin α first, as Qiskit Nature does.
    """

    mapping: str
    spin_order: str = SPIN_ORDERS[0]

    def modes(self, orbitals: int) -> NDArray[np.int64]:
        """Return the mode of each orbital, in a row for each spin.

        >>> Encoding("jordan-wigner", "blocks").modes(2).tolist()
        [[0, 1], [2, 3]]
        """
        modes = np.arange(2 * orbitals)
        return modes.reshape(2, orbitals) if self.spin_order == "blocks" else modes.reshape(orbitals, 2).T


@dataclass(frozen=True, eq=False)
class Majoranas:
    """Σ coefficients[k]·γ(indices[k, 0])·γ(indices[k, 1])···, all products being of one length."""

    indices: NDArray[np.int64]
    coefficients: NDArray[np.complex128]


def expand_ladders(modes: NDArray[np.int64], raising: NDArray[np.bool_], values: NDArray[np.complex128]) -> Majoranas:
    """Expand products of k ladder operators, given as (terms, k) arrays, into 2^k Majorana products each."""
    terms, length = modes.shape
    odd = np.array(list(itertools.product((0, 1), repeat=length)), np.int64).reshape(2**length, length)
    # a = (γ(2p) + iγ(2p+1))/2 and a† = (γ(2p) − iγ(2p+1))/2.
    powers = np.where(raising, 3, 1) @ odd.T
    coefficients = values[:, None] * _POWERS_OF_I[powers % 4] / 2**length
    return Majoranas((2 * modes[:, None, :] + odd).reshape(terms * 2**length, length), coefficients.ravel())


def map_majoranas(parts: Sequence[Majoranas], modes: int, mapping: str) -> tuple[PauliStrings, NDArray[np.complex128]]:
    """Return one Pauli string and its coefficient for each Majorana product. Equal strings are not merged.

    >>> strings, coefficients = map_majoranas([Majoranas(np.array([[1, 4]]), np.array([1j]))], 3, "jordan-wigner")
    >>> strings.labels(), coefficients.real.tolist()
    (['XZX'], [-1.0])
    """
    used = np.unique(np.concatenate([part.indices.ravel() for part in parts]))
    masks = [_masks(index, modes, mapping) for index in used.tolist()]
    flips, signs = (_words([mask[side] for mask in masks], modes) for side in (0, 1))
    count = sum(len(part.indices) for part in parts)
    all_x, all_z = (np.zeros((count, word_count(modes)), np.uint64) for _ in range(2))
    coefficients = np.zeros(count, np.complex128)
    start = 0
    for part in parts:
        rows = slice(start, start := start + len(part.indices))
        # The product so far is i^power·X^x·Z^z, and each factor is i^(index mod 2)·X^flips·Z^signs.
        x, z, power = all_x[rows], all_z[rows], (part.indices & 1).sum(axis=1)
        for factor in np.searchsorted(used, part.indices).T:
            flipped = flips[factor]
            power += 2 * _overlap(z, flipped)
            x ^= flipped
            z ^= signs[factor]
        # XZ = −iY on each qubit that has both.
        coefficients[rows] = part.coefficients * _POWERS_OF_I[(power - _overlap(x, z)) % 4]
    return PauliStrings(modes, all_x, all_z), coefficients


def majoranas_in(strings: PauliStrings, mapping: str) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
    """Return the modes p whose γ(2p), and those whose γ(2p+1), each string is a product of, as packed bits.

    >>> [int(each[0, 0]) for each in majoranas_in(PauliStrings.from_labels(["XZX"]), "jordan-wigner")]
    [4, 1]
    """
    modes, words = strings.qubits, word_count(strings.qubits)
    found = np.zeros((len(strings), 2 * words), np.uint64)
    for letters, tables in zip((strings.x, strings.z), _anticommuting(modes, mapping), strict=True):
        for byte, table in zip(letters.view(np.uint8).T, tables, strict=False):
            found ^= table.take(byte, axis=0)
    # A product of an even number anticommutes with its own factors, and any other product with all the rest.
    is_odd = np.bitwise_count(found).sum(axis=1) % 2 == 1
    found[is_odd] ^= np.tile(_words([(1 << modes) - 1], modes), 2)
    return found[:, :words], found[:, words:]


@lru_cache(maxsize=4)
def _anticommuting(modes: int, mapping: str) -> tuple[NDArray[np.uint64], ...]:
    """Return the Majorana operators that anticommute with each value of each byte of X letters, and of Z letters."""
    masks = [[_masks(2 * mode + odd, modes, mapping) for mode in range(modes)] for odd in (0, 1)]
    tables = np.zeros((2, -(-modes // 8), 256, 2 * word_count(modes)), np.uint64)
    for letter, qubit in itertools.product((0, 1), range(modes)):
        clashes = [sum((mask[1 - letter] >> qubit & 1) << mode for mode, mask in enumerate(half)) for half in masks]
        tables[letter, qubit // 8, np.arange(256) >> qubit % 8 & 1 == 1] ^= _words(clashes, modes).ravel()
    return tuple(tables)


def filled_modes(bits: str, mapping: str) -> NDArray[np.bool_]:
    """Return which modes are filled when the qubits have these values, qubit 0 leftmost.

    >>> filled_modes("1000", "bravyi-kitaev").tolist()
    [True, True, False, False]
    """
    ones, modes = int(bits[::-1], 2), len(bits)
    parities = (_masks(2 * p, modes, mapping)[1] ^ _masks(2 * p + 1, modes, mapping)[1] for p in range(modes))
    return np.array([(ones & parity).bit_count() % 2 == 1 for parity in parities])


def basis_state(occupied: Iterable[int], modes: int, mapping: str) -> str:
    """Return the qubits' values, qubit 0 leftmost, when the given modes are filled.

    >>> basis_state([0, 1], 4, "jordan-wigner"), basis_state([0, 1], 4, "bravyi-kitaev")
    ('1100', '1000')
    """
    bits = 0
    for mode in occupied:
        bits ^= _masks(2 * mode, modes, mapping)[0]
    return f"{bits:0{modes}b}"[::-1]


def _masks(index: int, modes: int, mapping: str) -> tuple[int, int]:
    """Return the qubits that γ(index) flips, and those whose parity is its sign, as bit masks."""
    mode, below = index // 2, (index + 1) // 2
    if mapping == JORDAN_WIGNER:
        return 1 << mode, (1 << below) - 1
    flips = signs = 0
    while mode < modes:
        flips |= 1 << mode
        mode |= mode + 1
    while below:
        signs |= 1 << (below - 1)
        below &= below - 1
    return flips, signs


def _words(masks: list[int], modes: int) -> NDArray[np.uint64]:
    words = word_count(modes)
    return np.frombuffer(b"".join(mask.to_bytes(8 * words, "little") for mask in masks), np.uint64).reshape(-1, words)


def _overlap(first: NDArray[np.uint64], second: NDArray[np.uint64]) -> NDArray[np.int64]:
    return np.bitwise_count(first & second).sum(axis=1, dtype=np.int64)
