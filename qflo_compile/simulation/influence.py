"""How much each term of a Hamiltonian can change an observable, and the patch of a large system that matters.

Let A(t) be the observable evolved backwards from the measurement to the time t, a its one-norm, and c_j(t) a bound on
‖[P_j, A(t)]‖/2a. Going backwards, c_j grows at the rate 2·Σ|h_k|·c_k, summed over the terms k that anticommute with j,
and it never exceeds 1 (Wang and Hazzard, arXiv:1908.03997). Changing h_j(t) by d_j(t) then moves the answer by at most
2a·Σ ∫|d_j|·c_j dt, for any initial state.

The planner's light cone rests on the same theorem. This module shares no code with it, so that ``verify`` can use it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

# Beyond this many pairs of terms that share a qubit, the Hamiltonian is taken to have no light cone.
_MOST_PAIRS = 3e7
_SLICES = 16


def influence_of(problem: Problem) -> Influence | None:
    """Return the bounds for a problem's terms, or None if it has no light cone, as a molecule has not."""
    strings = problem.hamiltonian.strings
    if problem.after is not None or float(strings.weights().sum()) ** 2 / strings.qubits > _MOST_PAIRS:
        return None
    pairs = np.square(np.bincount(strings.support()[1]), dtype=np.float64).sum()
    return Influence(problem.drive) if pairs <= _MOST_PAIRS else None


class Influence:
    """Integrates the bounds c_j for the terms of one Hamiltonian."""

    def __init__(self, drive: DrivenSum) -> None:
        self._drive, self._neighbours = drive, _anticommuting(drive.strings, drive.strings)

    def slices(
        self, observable: PauliSum, times: Sequence[float], sizes: Callable[[float, float], Array]
    ) -> Iterator[tuple[float, float, Array]]:
        """Yield the ends of each interval between ``times``, and the mean over it of each 2a·c_j.

        The times lead from the measurement backwards, and ``sizes`` gives each |h_j| between two of them.
        """
        from scipy.integrate import RK45

        terms, norm = len(self._drive), observable.one_norm
        bounds = _anticommuting(self._drive.strings, observable.strings) @ np.abs(observable.coefficients) / norm
        for later, earlier in pairwise(times):
            speeds = 2 * abs(later - earlier) * sizes(later, earlier)

            def rate(_: float, state: Array, speeds: Array = speeds) -> Array:
                capped = np.minimum(state[:terms], 1.0)
                return np.concatenate([self._neighbours @ (speeds * capped), capped])

            solver = RK45(rate, 0.0, np.append(bounds, np.zeros(terms)), 1.0, rtol=1e-4, atol=1e-17, first_step=1.0)
            while solver.status == "running":
                solver.step()
            bounds, means = np.clip(solver.y.reshape(2, terms), 0.0, 1.0)
            yield later, earlier, 2 * norm * means

    def of_terms(self, observable: PauliSum, times: Sequence[float]) -> Array:
        """Bound how far leaving out each term moves the observable, at any of the times."""
        drive, total = self._drive, np.zeros(len(self._drive))
        for end in {min(0.0, *times), max(0.0, *times)} - {0.0}:
            grid = np.linspace(end, 0, _SLICES + 1).tolist()
            for later, earlier, means in self.slices(observable, grid, drive.peaks):
                total += abs(later - earlier) * drive.peaks(later, earlier) * means
        return total


class Patches:
    """The growing sets of qubits around an observable, with the error of keeping only the terms inside each.

    Attributes:
        errors: Entry k bounds the error of the patch of k qubits. It is infinite until the observable fits.
    """

    def __init__(self, problem: Problem, observable: PauliSum, influences: Array) -> None:
        self._problem, self._observable = problem, observable
        measured = np.unique(observable.strings.support()[1])
        terms, qubits = problem.hamiltonian.strings.support()
        scores = np.zeros(problem.qubits)
        np.maximum.at(scores, qubits, influences[terms])
        scores[measured] = math.inf
        self._order = np.argsort(-scores, kind="stable")
        # Each term comes in with the last of its qubits.
        self._ranks = np.zeros(len(influences), np.int64)
        np.maximum.at(self._ranks, terms, np.argsort(self._order)[qubits])
        self.errors = np.bincount(self._ranks, influences, problem.qubits + 1)[::-1].cumsum()[::-1]
        self.errors[: len(measured)] = math.inf

    def smallest(self, tolerance: float) -> int:
        """Return the size of the smallest patch whose error is within a tolerance."""
        return int(np.argmax(self.errors <= tolerance))

    def problem(self, size: int) -> Problem:
        """Return the problem on a patch, widened by whatever its preparation needs."""
        whole, is_kept = self._problem, self._ranks < size
        preparation = needed_rotations(whole.state.preparation, self._order[:size])
        kept = np.union1d(self._order[:size], preparation.strings.support()[1])
        product = "".join(whole.state.product[qubit] for qubit in kept)
        state = InitialState(product, Rotations(on_qubits(preparation.strings, kept), preparation.angles))
        hamiltonian = whole.hamiltonian
        if isinstance(hamiltonian, DrivenSum):
            hamiltonian = hamiltonian.take(np.flatnonzero(is_kept))
        else:
            hamiltonian = PauliSum(hamiltonian.strings.take(np.flatnonzero(is_kept)), hamiltonian.coefficients[is_kept])
        hamiltonian = replace(hamiltonian, strings=on_qubits(hamiltonian.strings, kept))
        observable = replace(self._observable, strings=on_qubits(self._observable.strings, kept))
        return Problem(hamiltonian, whole.time, observable, state)


def needed_rotations(preparation: Rotations, qubits: Indices) -> Rotations:
    """Return the rotations of a preparation on which the state of some qubits depends."""
    supports: list[list[int]] = [[] for _ in range(len(preparation))]
    for row, qubit in np.transpose(preparation.strings.support()).tolist():
        supports[row].append(qubit)
    inside, is_needed = set(qubits.tolist()), np.zeros(len(preparation), bool)
    for row in reversed(range(len(preparation))):
        if not inside.isdisjoint(supports[row]):
            inside.update(supports[row])
            is_needed[row] = True
    return Rotations(preparation.strings.take(np.flatnonzero(is_needed)), preparation.angles[is_needed])


def on_qubits(strings: PauliStrings, qubits: Indices) -> PauliStrings:
    """Return the letters that the strings have on some qubits, in the order given."""
    rows = np.arange(len(strings))[:, None]
    return PauliStrings.from_codes(_bits(strings.x, rows, qubits) + 2 * _bits(strings.z, rows, qubits))


def _bits(words: NDArray[np.uint64], rows: Indices, qubits: Indices) -> NDArray[np.uint8]:
    return (words[rows, qubits // 64] >> (qubits % 64).astype(np.uint64) & np.uint64(1)).astype(np.uint8)


def _anticommuting(first: PauliStrings, second: PauliStrings) -> csr_array:
    """Return the sparse matrix that has a 1 wherever a string of the first list anticommutes with one of the second."""
    from scipy.sparse import csr_array

    def parts(strings: PauliStrings) -> list[csr_array]:
        places, shape = strings.support(), (len(strings), strings.qubits)
        return [csr_array((_bits(words, *places), places), shape, np.float64) for words in (strings.x, strings.z)]

    (x, z), (other_x, other_z) = parts(first), parts(second)
    clashes = csr_array(x @ other_z.T + z @ other_x.T)
    clashes.data %= 2
    clashes.eliminate_zeros()
    return clashes
