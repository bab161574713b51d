"""How the two-qubit gates that a measured string meets change when the program's rotations spread it over other qubits.

A noise-estimation circuit meets the gates that a string meets when every angle is zero. In the real program, each
rotation that anticommutes with the string turns a part of it into another string, so that it grows as it is carried
back in time. That growth is followed here as a random walk over Pauli strings, at any width.

One rotation by θ moves a share sin²(2θ) of a string's weight. But successive rotations about the same term add their
amplitudes and not their weights, so many small steps move far more than the sum of those shares. The walk therefore
moves with probability ``coherence``·|sin 2θ| where that is larger. This is a model, and no bound.
"""

from __future__ import annotations

import math

import numpy as np
from numba import int64
from numpy.typing import NDArray

from qflo_compile.base.jit import inlined, kernel
from qflo_compile.compiler.passes.circuit import ENTANGLER, PAIR_ROTATION, QUARTER_TURNS, Circuit
from qflo_compile.problem.settings import Setting
from qflo_compile.problem.strings import Z

_WALKERS = 256
_FEWEST_WALKERS, _MOST_STRINGS = 32, 64


def coherence_of(areas: NDArray[np.float64]) -> float:
    """Return the walk's rate, from each term's total angle |h·T|.

    After an angle x, a term has moved (2x)² of the weight, and the walk 2x·coherence. Their means over the evolution
    agree for a coherence of 4|h·T|/3. It is at most 1, since a string cannot spread faster than its terms turn it.

    >>> coherence_of(np.array([0.3, 0.3])), coherence_of(np.array([2.0]))
    (0.4, 1.0)
    """
    total = float(areas.sum())
    return min(1.0, round(4 / 3 * float(areas @ areas) / total, 12)) if total else 0.0


def mismatches(circuit: Circuit, setting: Setting, coherence: float) -> NDArray[np.float64]:
    """Return, for each of a setting's strings, by what part its count of gates differs from its twin's.

    That is the root mean square of n/n₀ − 1, where a walk meets n gates and the unrotated string n₀. The heaviest
    strings are followed, and the others are given their mean.
    """
    order = np.argsort([-abs(coefficient) for coefficient, _ in setting.terms], kind="stable")[:_MOST_STRINGS]
    gates, rng = np.require(circuit.gates, requirements=("C", "W")), np.random.default_rng(0)
    walkers, found = max(_FEWEST_WALKERS, _WALKERS // max(1, len(order))), np.zeros(len(setting.terms))
    for term in order.tolist():
        letters = np.zeros(circuit.qubits, np.int64)
        letters[circuit.measured[list(setting.terms[term][1])]] = Z
        if unrotated := _gates_met(gates, letters, -1.0, 1, rng)[0]:
            met = _gates_met(gates, letters, coherence, walkers, rng)
            found[term] = math.sqrt(np.mean((met / unrotated - 1) ** 2))
    if len(order) < len(found):
        found[np.setdiff1d(np.arange(len(found)), order)] = found[order].mean()
    return found


@inlined
def _anticommute(letter: int, other: int) -> bool:
    return letter != 0 and other != 0 and letter != other


@kernel
def _gates_met(
    gates: NDArray[np.void], at_end: NDArray[np.int64], coherence: float, walkers: int, rng: np.random.Generator
) -> NDArray[np.int64]:
    """Return, for each walk, the number of two-qubit gates that touch a string on its way back through a circuit.

    ``at_end`` has the string's letter on each wire. With a negative ``coherence``, no rotation changes it.
    """
    met, letters = np.zeros(walkers, np.int64), at_end.copy()
    for walker in range(walkers):
        for wire in range(len(letters)):
            letters[wire] = at_end[wire]
        for index in range(len(gates) - 1, -1, -1):
            gate = gates[index]
            a, b, p, q = int64(gate.a), int64(gate.b), int64(gate.p), int64(gate.q)
            on_a = _anticommute(letters[a], p)
            on_b = gate.kind >= ENTANGLER and _anticommute(letters[b], q)
            if gate.kind >= ENTANGLER and letters[a] | letters[b]:
                met[walker] += 1
            if gate.kind == ENTANGLER:
                letters[a] ^= p * on_b
                letters[b] ^= q * on_a
            elif gate.kind == QUARTER_TURNS:
                letters[a] ^= p * (on_a and gate.turns & 1 == 1)
            elif on_a != on_b and coherence >= 0:
                sine = abs(math.sin(2 * gate.angle))
                if rng.random() < max(sine * sine, min(0.5, coherence * sine)):
                    letters[a] ^= p
                    if gate.kind == PAIR_ROTATION:
                        letters[b] ^= q
    return met
