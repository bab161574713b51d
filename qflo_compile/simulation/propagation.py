"""Pauli propagation with the monoprop library: evolve an observable backwards, and drop its smallest Pauli strings."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from qflo_compile.base.errors import import_extra
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings

MOST_QUBITS = 1024
_PURPOSE = "growing patches did not reach the tolerance, and Pauli propagation"

# Suzuki's fourth-order formula is five second-order steps, between these shares of its time.
_SUZUKI = 1 / (4 - 4 ** (1 / 3))
_STAGES = np.array([0, _SUZUKI, 2 * _SUZUKI, 1 - 2 * _SUZUKI, 1 - _SUZUKI, 1])
_FROM_ZERO = {"1": ("X", 2), "+": ("Y", 1), "-": ("Y", -1), "r": ("X", -1), "l": ("X", 1)}
_FIRST_THRESHOLD, _THRESHOLD_RATIO, _STEP_RATIO = 3e-4, 4, 1.15
_MOST_STRINGS, _MOST_BREAKS = 2e7, 32
# The work of a gate, and of each string that it meets, in updates of one amplitude.
_PER_GATE, _PER_STRING = 1e4, 5.0


def propagated_values(problem: Problem, most_work: float) -> Iterator[float]:
    """Yield ever better values, until the next would exceed ``most_work`` in all.

    Each takes more Trotter steps and keeps smaller strings than the last, so their differences show both errors.
    """
    propagation, (terms, qubits) = _Propagation(problem), problem.hamiltonian.strings.support()
    fastest = np.bincount(qubits, problem.drive.peaks(0.0, problem.time)[terms]).max(initial=0)
    steps, threshold = 1 + math.ceil(fastest * abs(problem.time)), _FIRST_THRESHOLD
    while found := propagation.value(steps, threshold, most_work):
        value, work = found
        yield value
        most_work -= work
        if 2 * work > most_work:
            return
        steps, threshold = math.ceil(steps * _STEP_RATIO), threshold / _THRESHOLD_RATIO


class _Propagation:
    """One problem in the library's terms. Its gates are exp(+iθP), and each circuit acts before the previous one."""

    def __init__(self, problem: Problem) -> None:
        self._library = import_extra("monoprop", extra="reference", purpose=_PURPOSE)
        self._problem = problem
        self._terms = self._gates(problem.hamiltonian.strings)

    def value(self, steps: int, threshold: float, most_work: float) -> tuple[float, float] | None:
        """Return the value and the work, or None if it takes too much work or memory."""
        problem, observable = self._problem, self._problem.observable
        if (work := _PER_GATE * 2 * (len(_STAGES) - 1) * steps * len(self._terms)) > most_work:
            return None
        terms = dict(zip(self._paulis(observable.strings), observable.coefficients.tolist(), strict=True))
        propagator = self._library.PauliPropagator(
            self._library.PauliOperator(terms, num_qubits=problem.qubits),
            [],
            cutoff=problem.qubits,
            lower_atol=threshold * float(np.abs(observable.coefficients).max()),
        )
        for gates, angles in self._circuits_backwards(steps):
            propagator.propagate(self._library.Circuit(gates, problem.qubits, parameters=(-angles).tolist()))
            work += _PER_STRING * len(gates) * propagator.size()
            if work > most_work or propagator.size() > _MOST_STRINGS:
                return None
        return observable.identity + float(propagator.expectation_value()), work

    def _circuits_backwards(self, steps: int) -> Iterator[tuple[list[Any], Any]]:
        problem, drive = self._problem, self._problem.drive
        if problem.after:
            yield self._gates(problem.after.strings), problem.after.angles
        breaks = drive.breaks(0.0, problem.time)
        times = np.union1d(np.linspace(0, problem.time, steps + 1), breaks if len(breaks) <= _MOST_BREAKS else [])
        for end, start in itertools.pairwise(sorted(times.tolist(), key=abs, reverse=True)):
            for last, first in itertools.pairwise((start + (end - start) * _STAGES[::-1]).tolist()):
                middle = (first + last) / 2
                angles = np.concatenate([drive.integrals(first, middle), drive.integrals(middle, last)[::-1]])
                yield self._terms + self._terms[::-1], angles
        if preparation := _from_zeros(problem.state.product).then(problem.state.preparation):
            yield self._gates(preparation.strings), preparation.angles

    def _paulis(self, strings: PauliStrings) -> list[Any]:
        words = (label.split() for label in strings.sparse_labels())
        return [self._library.Pauli("".join(w[0] for w in each), [int(w[1:]) for w in each]) for each in words]

    def _gates(self, strings: PauliStrings) -> list[Any]:
        operator, gate = self._library.PauliOperator, self._library.ExpGate
        return [gate(operator({pauli: 1.0}, num_qubits=strings.qubits)) for pauli in self._paulis(strings)]


def _from_zeros(product: str) -> Rotations:
    turns = [(qubit, *_FROM_ZERO[symbol]) for qubit, symbol in enumerate(product) if symbol != "0"]
    strings = PauliStrings.from_sparse(len(product), [{qubit: letter} for qubit, letter, _ in turns])
    return Rotations(strings, np.array([quarters * math.pi / 4 for _, _, quarters in turns]))
