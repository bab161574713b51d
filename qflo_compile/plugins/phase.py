"""The global phase that synthesis loses, at any width.

A synthesised circuit is exp(iφ) times its rotations whatever their non-Clifford angles are, so those may be set to
zero. The circuit and the inverse of the rotations are then a Clifford circuit equal to exp(iφ), and φ is found by
following one amplitude of a stabiliser state through it.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from qflo_compile.compiler.passes.circuit import ENTANGLER, QUARTER_TURNS, Circuit
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import X, Z

_Pauli = tuple[int, int, int]  # i^k·X^x·Z^z as (x, z, k), with one bit for each qubit


def phase_of_synthesis(rotations: Rotations, circuit: Circuit) -> float:
    """Return the φ for which a circuit is exp(iφ) times the rotations whose own angles it holds."""
    state, gates = _StabiliserState(circuit.qubits), circuit.gates
    all_turns = np.where(gates["kind"] == QUARTER_TURNS, gates["turns"], _quarter_turns(gates["angle"])).tolist()
    for (kind, a, p, b, q), turns in zip(gates[["kind", "a", "p", "b", "q"]].tolist(), all_turns, strict=True):
        first = _hermitian(bool(p & X) << a, bool(p & Z) << a)
        second = _hermitian(bool(q & X) << b, bool(q & Z) << b) if kind >= ENTANGLER else (0, 0, 0)
        if kind == ENTANGLER:  # It is exp(iπ/4·(1 − P − Q + PQ)).
            state.eighths += 1
            state.turn(first, 1)
            state.turn(second, 1)
            turns = -1
        state.turn(_product(first, second), turns)
    strings, all_turns = rotations.strings, _quarter_turns(rotations.angles)
    for row in np.flatnonzero(all_turns)[::-1]:
        x, z = (int.from_bytes(words[row].astype("<u8").tobytes(), "little") for words in (strings.x, strings.z))
        state.turn(_hermitian(x, z), -int(all_turns[row]))
    if not state.is_initial():
        raise RuntimeError("the synthesised circuit is not its rotations; please report this, with the circuit")
    return state.eighths % 8 * math.pi / 4


def _quarter_turns(angles: NDArray[np.float64]) -> NDArray[np.int64]:
    """Return k mod 8 for an angle that is exactly the float k·(π/4), and 0 for any other."""
    quarters = np.rint(angles / (math.pi / 4))
    return np.where((quarters * (math.pi / 4) == angles) & (abs(quarters) < 2**20), quarters % 8, 0).astype(np.int64)


def _hermitian(x: int, z: int) -> _Pauli:
    return x, z, (x & z).bit_count()


def _product(left: _Pauli, right: _Pauli) -> _Pauli:
    return left[0] ^ right[0], left[1] ^ right[1], (left[2] + right[2] + 2 * (left[1] & right[0]).bit_count()) & 3


class _StabiliserState:
    """A state that starts as |0…0⟩.

    Attributes:
        basis: A basis state whose amplitude is not zero.
        eighths: The phase of that amplitude, in units of π/4.
    """

    def __init__(self, qubits: int) -> None:
        self.basis = self.eighths = 0
        self._qubits = qubits
        # Generators of the stabiliser group in echelon form: entry j has its leading bit at j, with x above z.
        self._generators: dict[int, _Pauli] = {qubit + 1: (0, 1 << qubit, 0) for qubit in range(qubits)}

    def is_initial(self) -> bool:
        return self.basis == 0 and max(self._generators) <= self._qubits

    def turn(self, pauli: _Pauli, turns: int) -> None:
        """Apply exp(−i·turns·(π/4)·P)."""
        if turns & 1:
            self._quarter_turn(pauli)
        if turns & 2:  # −iP
            x, z, k = pauli
            self.eighths += 2 * (k - 1) + 4 * (z & self.basis).bit_count()
            self.basis ^= x
            for lead in self._anticommuting(pauli):
                self._generators[lead] = _product(self._generators[lead], (0, 0, 2))
        self.eighths += turns & 4

    def _quarter_turn(self, pauli: _Pauli) -> None:
        """Apply (1 − iP)/√2."""
        generators, (x, z, k) = self._generators, pauli
        rest = pauli
        while rest[0] and (generator := generators.get(self._lead(rest))):
            rest = _product(rest, generator)
        if not rest[0]:  # P acts on the state as a diagonal string, so the amplitude is multiplied by 1 + i^power.
            power = (rest[2] - 1 + 2 * (rest[1] & self.basis).bit_count()) & 3
            if power == 2:  # It vanishes, and the one that P leads to doubles.
                self.eighths += 2 * (k - 1) + 4 * (z & self.basis).bit_count()
                self.basis ^= x
            else:
                self.eighths += (0, 1, 0, -1)[power]
        if leads := self._anticommuting(pauli):
            pivot = generators.pop(lowest := min(leads))
            for lead in leads:
                if lead != lowest:
                    generators[lead] = _product(generators[lead], pivot)
            turned = _product((x, z, k + 3), pivot)
            while generator := generators.get(lead := self._lead(turned)):
                turned = _product(turned, generator)
            generators[lead] = turned

    def _lead(self, pauli: _Pauli) -> int:
        return pauli[0].bit_length() + self._qubits if pauli[0] else pauli[1].bit_length()

    def _anticommuting(self, pauli: _Pauli) -> list[int]:
        x, z, _ = pauli
        return [lead for lead, each in self._generators.items() if (x & each[1] ^ z & each[0]).bit_count() & 1]
