"""A Hamiltonian's terms grouped into excitations, each of which conserves what the Hamiltonian conserves.

An excitation is the strings that agree once every Y is read as X, and that have the same parity of Ys. They commute.
A commutator with a Z turns an X into a Y or back, so it cannot mix two excitations: each one conserves every sum of Z
that the whole Hamiltonian does. Under Bravyi-Kitaev the same is said of modes in place of qubits.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qflo_compile.problem.fermions import JORDAN_WIGNER, SPIN_ORDERS, Encoding, majoranas_in
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.transforms.algebra import Indices, Reals, Words, distinct_rows, overlap
from qflo_compile.problem.transforms.symmetries import Modes, violations

# Rounding in a file breaks a conservation distribution by less than this share of a weight.
_ROUNDED = 1e-6
# A term that a cut-off removed adds at most this many times its size to the commutators with the electron counts.
_VIOLATION_PER_CUT = 4
# A matrix element below this share of its excitation's weight is the rounding error of a zero.
_ZERO = 1e-14
_MOST_STATES, _MOST_OPEN_QUBITS = 512, 8


@dataclass(frozen=True, eq=False)
class Excitations:
    """The excitations that can be drawn. Excitation k is the terms ``terms[starts[k]:starts[k + 1]]``.

    Attributes:
        weights: The sum of the absolute coefficients of each.
        counted: For each count that the Hamiltonian conserves, a row with a 1 for each mode that it counts. The rows
            are the two spins, or all modes together, or none.
        broken_share: The share of the weight that is left out, because a cut-off removed a part of an excitation and
            the rest would change those counts.
    """

    hamiltonian: PauliSum
    terms: Indices
    starts: Indices
    weights: Reals
    counted: Indices
    broken_share: float

    @classmethod
    def of(cls, hamiltonian: PauliSum, mapping: str, *, diagonal: bool = False) -> Excitations:
        """Group the terms. Those made only of Z move no electron, and are left out unless ``diagonal``.

        >>> h = PauliSum.from_pairs([("XXI", 1.0), ("YYI", 1.0), ("IXX", 0.5), ("IYY", 0.5), ("ZIZ", 3.0)])
        >>> excitations = Excitations.of(h, "jordan-wigner")
        >>> excitations.weights.tolist(), excitations.counted.tolist()
        ([2.0, 1.0], [[1, 1, 1]])
        """
        x, z = hamiltonian.strings.x, hamiltonian.strings.z
        spectators = z & ~x if mapping == JORDAN_WIGNER else np.bitwise_and(*majoranas_in(hamiltonian.strings, mapping))
        _, kinds = distinct_rows(x, spectators, (overlap(x, z) % 2).astype(np.uint64)[:, None])
        # Excitations are numbered in the order of their first terms, and not in that of a hash.
        firsts = np.unique(kinds, return_index=True)[1]
        kinds = np.argsort(np.argsort(firsts))[kinds]
        weights = np.bincount(kinds, np.abs(hamiltonian.coefficients)).astype(np.float64)
        counted, violated = _conserved_counts(hamiltonian, mapping)
        wanted = x[np.sort(firsts)].any(axis=1) | diagonal
        broken = np.bincount(kinds, violated) > _ROUNDED * weights
        drawn = wanted & ~broken
        terms = np.flatnonzero(drawn[kinds])
        terms = terms[np.argsort(kinds[terms], kind="stable")]
        starts = np.append(0, np.cumsum(np.bincount(kinds)[drawn]))
        broken_share = float(weights[broken].sum() / weights[wanted].sum()) if broken.any() else 0.0
        return cls(hamiltonian, terms, starts, weights[drawn], counted, broken_share)

    def __len__(self) -> int:
        return len(self.weights)

    def members(self, excitation: int) -> Indices:
        """Return the positions of an excitation's terms in the Hamiltonian."""
        return self.terms[self.starts[excitation] : self.starts[excitation + 1]]


def _conserved_counts(hamiltonian: PauliSum, mapping: str) -> tuple[Indices, Reals]:
    """Return the finest counts that only rounding and the cut-off break, and how far each term breaks them."""
    qubits, modes = hamiltonian.qubits, Modes.of(hamiltonian.qubits, mapping)
    spins = (Encoding(mapping, order).modes(qubits // 2) for order in (() if qubits % 2 else SPIN_ORDERS))
    choices = [np.array([np.isin(np.arange(qubits), each) for each in of_spins], np.int64) for of_spins in spins]
    allowed = _ROUNDED * hamiltonian.one_norm + _VIOLATION_PER_CUT * hamiltonian.origin.dropped_weight
    for counted in (*choices, np.ones((1, qubits), np.int64)):
        if (violated := violations(hamiltonian, modes, counted)).sum() <= allowed:
            return counted, violated
    return np.zeros((0, qubits), np.int64), np.zeros(len(hamiltonian))


class IdleFilter:
    """Drops each excitation that annihilates every basis state which the circuit can have reached before it.

    The states are listed on the qubits that are followed, and the other qubits may hold anything. Whenever the list
    grows too long, fewer qubits are followed. So the list covers the true states, and what is dropped does nothing.
    """

    def __init__(self, excitations: Excitations, state: InitialState) -> None:
        self._excitations = excitations
        self._action = lru_cache(maxsize=2**14)(self._action_of)
        self._open = _as_int(np.bitwise_or.reduce(state.preparation.strings.x, axis=0))
        self._open |= sum(1 << qubit for qubit, symbol in enumerate(state.product) if symbol not in "01")
        self._start = sum(1 << qubit for qubit, symbol in enumerate(state.product) if symbol == "1") & ~self._open

    def active(self, drawn: Iterable[int]) -> Iterator[int]:
        """Yield the excitations that may do something, in their order."""
        states, open_qubits = {self._start}, self._open
        for excitation in drawn:
            action = self._action(excitation)
            patterns = {state & action.deciding for state in states}
            moving = {pattern for pattern in patterns if action.moves(pattern, open_qubits)}
            if not moving:
                continue
            yield excitation
            flips = action.flips & ~open_qubits
            states |= {state ^ flips for state in states if state & action.deciding in moving}
            if len(states) > _MOST_STATES:
                states, open_qubits = _shortened(states, open_qubits)

    def _action_of(self, excitation: int) -> _Action:
        hamiltonian, rows = self._excitations.hamiltonian, self._excitations.members(excitation)
        x, z = hamiltonian.strings.x[rows], hamiltonian.strings.z[rows]
        # A string is i^(number of Ys)·X^x·Z^z, and the parity of that number is the same for all of them.
        signed = hamiltonian.coefficients[rows] * (1 - (overlap(x, z) & 2))
        return _Action(_as_int(x[0]), [_as_int(each) for each in z ^ z[0]], signed.tolist())


class _Action:
    """What an excitation does to a basis state b: it flips some qubits, with the factor Σ value·(−1)^(signs·b)."""

    def __init__(self, flips: int, signs: list[int], values: list[float]) -> None:
        self.flips, self.deciding = flips, 0
        for each in signs:
            self.deciding |= each
        self._terms, self._zero = list(zip(signs, values, strict=True)), _ZERO * math.fsum(map(abs, values))

    def moves(self, pattern: int, open_qubits: int) -> bool:
        """Return whether the factor can be other than zero, whatever the open qubits hold."""
        unknown = _bits(self.deciding & open_qubits)
        if len(unknown) > _MOST_OPEN_QUBITS:
            return True
        states = [pattern]
        for bit in unknown:
            states += [state | bit for state in states]
        return any(abs(self._factor(state)) > self._zero for state in states)

    def _factor(self, state: int) -> float:
        return math.fsum(-value if (signs & state).bit_count() % 2 else value for signs, value in self._terms)


def _shortened(states: set[int], open_qubits: int) -> tuple[set[int], int]:
    """Stop following the qubits that vary most, until the list has half of its greatest length."""
    varying, first = 0, min(states)
    for state in states:
        varying |= state ^ first
    imbalance = {bit: abs(2 * sum(bool(state & bit) for state in states) - len(states)) for bit in _bits(varying)}
    for bit in sorted(imbalance, key=imbalance.__getitem__):
        if 2 * len(states) <= _MOST_STATES:
            break
        states, open_qubits = {state & ~bit for state in states}, open_qubits | bit
    return states, open_qubits


def _bits(mask: int) -> list[int]:
    return [1 << place for place in range(mask.bit_length()) if mask >> place & 1]


def _as_int(words: Words) -> int:
    return int.from_bytes(words.tobytes(), "little")
