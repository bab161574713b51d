"""Solve Schrödinger's equation for a state vector, under a constant Hamiltonian or one that changes with time."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.simulation.pauli_action import Turns, Vector, derivative, index_masks, numbers_of, turn_all, turns_of

_TOLERANCE = 1e-12
# What the Runge-Kutta solver takes at that tolerance, in evaluations: for each interval, and for each unit of ∫λ dt.
_PER_INTERVAL, _PER_AREA = 26, 30
# An evaluation also costs a pass through Python, and one for each function of time, in updates of one amplitude.
_PER_CALL, _PER_PROFILE = 5000, 2000


def evolved(hamiltonian: PauliSum | DrivenSum, vector: Vector, start: float, end: float) -> Vector:
    """Return the vector after the evolution from ``start`` to ``end``, with the identity term left out."""
    turns = turns_of(*index_masks(hamiltonian.strings), len(vector))
    if isinstance(hamiltonian, PauliSum):
        return _by_series(turns, hamiltonian.coefficients * (end - start), vector)
    for first, last in pairwise(hamiltonian.breaks(start, end).tolist()):
        if hamiltonian.swings(first, last).any():
            vector = solved(lambda time, now: derivative(now, turns, hamiltonian.at(time)), vector, first, last)
        else:
            vector = _by_series(turns, hamiltonian.integrals(first, last), vector)
    return vector


def solved(rate: Callable[[float, Any], Any], value: NDArray[Any], start: float, end: float) -> NDArray[Any]:
    """Integrate dy/dt = rate(t, y) over an interval inside which the rate is smooth. It may jump at either end."""
    from scipy.integrate import DOP853

    earliest, latest = math.nextafter(min(start, end), math.inf), math.nextafter(max(start, end), -math.inf)

    def inside(time: float, flat: NDArray[Any]) -> Any:
        return rate(min(max(time, earliest), latest), flat.reshape(value.shape)).ravel()

    smallest = _TOLERANCE / math.sqrt(value.size)
    solver = DOP853(inside, start, value.ravel(), end, rtol=_TOLERANCE, atol=smallest, first_step=abs(end - start))
    # The first step tries the whole interval, which suits a fine table, and may overflow before it is shortened.
    with np.errstate(over="ignore", invalid="ignore"):
        while solver.status == "running":
            message = solver.step()
    if solver.status == "failed":
        raise ArithmeticError(f"the evolution could not be integrated at t = {solver.t:g}: {message}")
    return np.asarray(solver.y).reshape(value.shape)


def evolving_work(hamiltonian: PauliSum | DrivenSum, start: float, end: float) -> float:
    """Estimate the work of :func:`evolved`, in updates of one amplitude by one string."""
    size = 2.0**hamiltonian.qubits
    if isinstance(hamiltonian, PauliSum):
        return _series_terms(hamiltonian.one_norm * abs(end - start)) * ((len(hamiltonian) + 4) * size + _PER_CALL)
    per_evaluation = (len(hamiltonian) + 12) * size + 4 * _PER_CALL + _PER_PROFILE * len(hamiltonian.profiles)
    return evaluations(hamiltonian, start, end) * per_evaluation


def evaluations(hamiltonian: DrivenSum, start: float, end: float) -> float:
    """Estimate how often :func:`solved` evaluates the rate, over all intervals between two times."""
    return _PER_INTERVAL * len(hamiltonian.breaks(start, end)) + _PER_AREA * float(hamiltonian.areas(start, end).sum())


def _series_terms(tau: float) -> float:
    """Return the order beyond which the Bessel function J_k(τ) is below 10⁻¹⁶."""
    return float(math.ceil(tau + 12 * tau ** (1 / 3) + 8))


def _by_series(turns: Turns, angles: NDArray[np.float64], start: Vector) -> Vector:
    """Apply exp(−i Σ angle·P) = exp(−iτx) = J₀(τ) + 2 Σ J_k(τ)·S_k, where τ = Σ|angle| and S_k = (−i)^k·T_k(x).

    T_k is Chebyshev's polynomial, so S_(k+1) = −2ix·S_k + S_(k−1). This is about three times as fast as SciPy's
    ``expm_multiply`` (see benchmarks/simulating.py), and needs no memory for a matrix.
    """
    from scipy.linalg.blas import daxpy
    from scipy.special import jv

    if not (tau := float(np.abs(angles).sum())):
        return start
    bessels = jv(np.arange(_series_terms(tau)), tau)
    previous, current, ones = numbers_of(start), numbers_of(derivative(start, turns, angles / tau)), np.ones(len(turns))
    total = bessels[0] * previous + 2 * bessels[1] * current
    for bessel in bessels[2:]:
        turn_all(previous, current, turns, ones, 2 * angles / tau, 1)
        previous, current = current, previous
        total = daxpy(current, total, a=2 * bessel)
    return np.asarray(total.view(np.complex128)[: len(start)])
