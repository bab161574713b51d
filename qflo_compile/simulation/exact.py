"""Exact evolution of a state vector, U = exp(−iHT). Qubit 0 is the most significant bit of an amplitude's index."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise
from typing import overload

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError, expect
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.simulation.limits import MATRIX_QUBITS, STATE_QUBITS
from qflo_compile.simulation.pauli_action import Vector, derivative, expectations, index_masks, rotated, turns_of

MAX_QUBITS = STATE_QUBITS
# Work is counted in updates of one amplitude by one string, of which a core does some 5·10⁸ a second.
MAX_WORK = 1e10
_CHEAP_WORK = 1e9
_SMOOTH_POINTS = 161

ExactCurve = tuple[list[float], NDArray[np.float64]]

_HALF = math.sqrt(0.5)
_KETS: dict[str, tuple[complex, complex]] = {
    "0": (1, 0),
    "1": (0, 1),
    "+": (_HALF, _HALF),
    "-": (_HALF, -_HALF),
    "r": (_HALF, 1j * _HALF),
    "l": (_HALF, -1j * _HALF),
}


def state_vector(state: InitialState) -> Vector:
    """Return the amplitudes of an initial state, its preparation included."""
    _require_qubits(state.qubits, STATE_QUBITS)
    product = reduce(np.kron, (_KETS[symbol] for symbol in state.product), np.ones(1, complex))
    return evolve(state.preparation, product) if len(state.preparation) else product


def evolve(rotations: Rotations, state: InitialState | Vector, repeats: int = 1) -> Vector:
    """Apply rotations, ``repeats`` times over, to an initial state or to a copy of a vector.

    >>> flipped = evolve(Rotations.from_pairs([("XI", math.pi / 2)]), InitialState.from_product("00"))
    >>> abs(flipped).round(12).tolist()
    [0.0, 0.0, 1.0, 0.0]
    """
    vector = state_vector(state) if isinstance(state, InitialState) else np.asarray(state, np.complex128)
    _require_match(vector, rotations.qubits)
    return rotated(vector, *index_masks(rotations.strings), rotations.angles, repeats)


def expectation(observable: PauliSum, vector: Vector) -> float:
    """Return ⟨vector|observable|vector⟩ for a unit vector, identity included."""
    _require_match(vector, observable.qubits)
    values = expectations(np.ascontiguousarray(vector, np.complex128), *index_masks(observable.strings))
    return observable.identity + float(values @ observable.coefficients)


def pauli_matrix(operator: PauliSum) -> NDArray[np.complex128]:
    """Return a Pauli sum as a dense matrix, identity aside."""
    _require_qubits(operator.qubits, MATRIX_QUBITS)
    columns = np.arange(2**operator.qubits)
    matrix = np.zeros((len(columns), len(columns)), np.complex128)
    for x, z, coefficient in zip(*index_masks(operator.strings), operator.coefficients, strict=True):
        phase = 1j ** int(x & z).bit_count()  # Y = iXZ
        matrix[columns ^ x, columns] += coefficient * phase * (-1.0) ** np.bitwise_count(columns & z)
    return matrix


def exact_in_reach(problem: Problem) -> bool:
    """Return whether :func:`exact_value` takes no more than some tens of seconds."""
    return evolution_work(problem, [problem.time], len(problem.observable)) <= MAX_WORK


def evolution_work(problem: Problem, times: Sequence[float], terms: int) -> float:
    """Return the work of :func:`exact_states`, and of measuring ``terms`` strings at each time."""
    if problem.qubits > STATE_QUBITS:
        return math.inf
    ends = (terms * len(times) + len(problem.state.preparation)) * 2**problem.qubits
    return ends + min(_series_work(problem, times), _diagonalising_work(problem, times))


def exact_state(problem: Problem) -> Vector:
    """Return exp(−iHT)|state⟩, with the Hamiltonian's identity term, a global phase, left out."""
    return next(exact_states(problem, [problem.time]))


def exact_states(problem: Problem, times: Sequence[float]) -> Iterator[Vector]:
    """Do as :func:`exact_state` for each of ``times``, earliest first, in place of the problem's own."""
    hamiltonian = problem.hamiltonian
    if evolution_work(problem, times, len(problem.observable)) > MAX_WORK:
        raise InputError(
            f"exact evolution of {problem.qubits} qubits and {len(hamiltonian):,} terms to λT = "
            f"{hamiltonian.one_norm * max(map(abs, times)):.3g} would take too long; use fewer qubits (at most "
            f"{STATE_QUBITS}) or a shorter time"
        )
    vector = state_vector(problem.state)
    if not any(times) or _series_work(problem, times) < _diagonalising_work(problem, times):
        for earlier, time in pairwise([0.0, *sorted(times)]):
            yield (vector := _evolve_by_series(hamiltonian, time - earlier, vector))
    else:
        energies, basis = np.linalg.eigh(pauli_matrix(hamiltonian))
        amplitudes = basis.conj().T @ vector
        yield from (basis @ (np.exp(-1j * time * energies) * amplitudes) for time in sorted(times))


@overload
def exact_value(problem: Problem) -> float: ...
@overload
def exact_value(problem: CurveProblem) -> NDArray[np.float64]: ...
def exact_value(problem: Problem | CurveProblem) -> float | NDArray[np.float64]:
    """Return the value that a plan estimates, on a system small enough to simulate.

    Args:
        problem: From ``read_problem``.

    Returns:
        The observable's expectation after exp(−iHT), from a state vector. A curve gives an array, with a row for each
        time and a column for each observable.

    >>> from qflo_compile import read_problem
    >>> round(exact_value(read_problem("X0", time=-0.3, observable="Y0")), 9)  # sin 0.6
    0.564642473
    """
    if isinstance(problem, CurveProblem):
        return _values(problem, problem.times)
    expect(problem, Problem)
    return expectation(problem.observable, exact_state(problem))


def cheap_curve(problem: CurveProblem, *, smooth: bool) -> ExactCurve | None:
    """Return times and the exact values there, if that takes a moment. With ``smooth``, between the times too."""
    own = list(problem.times)
    between = sorted({*own, *np.linspace(min(own), max(own), _SMOOTH_POINTS).tolist()})
    terms = sum(len(each) for each in problem.operators)
    for times in (between, own) if smooth else (own,):
        if evolution_work(problem.parts[0], times, terms) <= _CHEAP_WORK:
            return times, _values(problem, times)
    return None


def _values(problem: CurveProblem, times: Sequence[float]) -> NDArray[np.float64]:
    order, operators = np.argsort(times), problem.operators
    values = np.empty((len(times), len(operators)))
    for row, vector in zip(order, exact_states(problem.parts[0], times), strict=True):
        values[row] = [expectation(each, vector) for each in operators]
    return values


def _series_terms(tau: float) -> int:
    """Past this order the Bessel function J_k(τ) is below 10⁻¹⁶."""
    return math.ceil(tau + 12 * tau ** (1 / 3) + 8)


def _series_work(problem: Problem, times: Sequence[float]) -> float:
    rate = problem.hamiltonian.one_norm
    terms = sum(float(_series_terms(rate * abs(time - earlier))) for earlier, time in pairwise([0.0, *sorted(times)]))
    # Each term of the series also costs a pass through Python, worth some thousands of updates.
    return terms * ((len(problem.hamiltonian) + 4) * 2**problem.qubits + 5000)


def _diagonalising_work(problem: Problem, times: Sequence[float]) -> float:
    size = 2**problem.qubits
    return size**3 / 2 + (len(times) - 1) * size**2 if problem.qubits <= MATRIX_QUBITS else math.inf


def _evolve_by_series(hamiltonian: PauliSum, time: float, start: Vector) -> Vector:
    """Sum exp(−iτx) = J₀(τ) + 2 Σ J_k(τ)·S_k, where S_k = (−i)^k·T_k(x) and T_k is Chebyshev's polynomial of x = ±H/λ.

    The recurrence is S_(k+1) = −2ix·S_k + S_(k−1). This takes several times fewer products than SciPy's
    ``expm_multiply``, as benchmarks/simulating.py shows.
    """
    from scipy.special import jv

    if not (tau := hamiltonian.one_norm * abs(time)):
        return start
    turns = turns_of(*index_masks(hamiltonian.strings), len(start))
    scaled = np.sign(time) * hamiltonian.coefficients / hamiltonian.one_norm
    bessels = jv(np.arange(_series_terms(tau)), tau)
    previous, current = start, derivative(start, turns, scaled)
    total = bessels[0] * previous + 2 * bessels[1] * current
    for bessel in bessels[2:]:
        previous, current = current, derivative(current, turns, 2 * scaled) + previous
        total += 2 * bessel * current
    return np.asarray(total)


def _require_qubits(qubits: int, most: int) -> None:
    if qubits > most:
        raise InputError(f"exact simulation holds at most {most} qubits, got {qubits}")


def _require_match(vector: Vector, qubits: int) -> None:
    if np.shape(vector) != (2**qubits,):
        raise InputError(f"a state of {qubits} qubits has {2**qubits} amplitudes, got the shape {np.shape(vector)}")
