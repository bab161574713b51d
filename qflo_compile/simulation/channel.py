"""The qDRIFT channel averaged over all trajectories, applied exactly to a density matrix.

One step is E = 1 + D, with D = (sin 2θ / 2)·K + sin²θ·L, K(ρ) = −i·sign(T)·[H, ρ]/λ and L(ρ) = Σ p_j P_j ρ P_j − ρ.
A Hermitian matrix is held as the real matrix Re ρ + Im ρ, which loses nothing, as the parts are symmetric and
antisymmetric, and makes every product a real one. Neither K nor L then costs more for more terms.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.problem.problem import Problem
from qflo_compile.simulation.evolution import evaluations, solved
from qflo_compile.simulation.exact import observable_matrix, state_vector
from qflo_compile.simulation.limits import CHANNEL_QUBITS
from qflo_compile.simulation.pauli_action import index_masks

Matrix = NDArray[np.float64]

# Work is counted in floating-point operations of matrix products, of which a core does some 5·10¹⁰ a second.
MAX_WORK = 1e12

# (1 + D)^n is summed as a binomial series over stretches with n‖D‖ at most this. The terms grow to e^8 before they
# fall, which costs three digits; shorter stretches would take more terms in all.
_STRETCH_NORM = 8
_STRETCH_TERMS = 36
_NEGLIGIBLE = 1e-16
# An evaluation for a time-dependent Hamiltonian builds K and L anew, and costs as much as this many applications.
_DRIVEN_WORK = 10


class AveragedChannel:
    """Computes means over all trajectories, in a time that stops growing at about 10·λ|T| steps.

    Args:
        problem: Of at most ``CHANNEL_QUBITS`` qubits.
        flips: The p_j of L, if they are not |h_j|/λ. Where the Hamiltonian changes with time they are the shares of
            the whole evolution, each spread over it in proportion to |h_j(t)|, and only :meth:`noisy_value` applies.
    """

    def __init__(self, problem: Problem, flips: NDArray[np.float64] | None = None) -> None:
        if problem.qubits > CHANNEL_QUBITS:
            raise InputError(f"the exact averaged channel holds at most {CHANNEL_QUBITS} qubits, got {problem.qubits}")
        self._problem, size = problem, 2**problem.qubits
        self._tau, self._identity = problem.tau, problem.observable.identity
        vector = state_vector(problem.state)
        self.start = _packed(np.outer(vector, vector.conj()))
        self._observable = _packed(observable_matrix(problem))

        # With the entries ρ[i, i ^ x] as column x, a Walsh-Hadamard transform of the columns gives the coefficient of
        # each Pauli string, and L only rescales those: by −2 times the probability of drawing an anticommuting term.
        rows = np.arange(size)[:, None]
        self._by_flips = rows * size + (rows ^ rows.T)
        self._hadamards = _hadamard(problem.qubits // 2), _hadamard(problem.qubits - problem.qubits // 2)
        self._masks = index_masks(problem.hamiltonian.strings)
        self._flips = problem.term_areas / (problem.tau or 1) if flips is None else flips
        self._use(problem.drive.integrals(0.0, problem.time) / (problem.tau or 1), self._flips)
        # K's norm: the widest gap between energies, which is often far below its bound of 2.
        generator = self._real if self._imaginary is None else self._real + 1j * self._imaginary
        self._gap = float(np.ptp(np.linalg.eigvalsh(generator)))

    def _use(self, coefficients: NDArray[np.float64], flips: NDArray[np.float64]) -> None:
        """Set the Hamiltonian of K and the probabilities of L."""
        (xs, zs), size = self._masks, len(self.start)
        table = np.zeros((size, size))
        # A string with an odd number of Ys is imaginary. The real form holds both kinds, which transposing separates.
        table[zs, xs] = coefficients * np.array([1, 1, -1, -1])[np.bitwise_count(xs & zs) & 3]
        packed = self._transform(table).take(self._by_flips).T
        self._real = (packed + packed.T) / 2
        self._imaginary = (packed - packed.T) / 2 if (np.bitwise_count(xs & zs) & 1).any() else None
        table[zs, xs] = flips
        self._damping = (self._transform(self._transform(table.T).T) - flips.sum()).T / size

    def value(self, steps: int) -> float:
        """Return f(N), the observable's mean after N equal steps."""
        return self.mean(self.power(partial(self.step_change, self._tau / steps), self.start, steps))

    def noisy_value(self, gamma: float) -> float:
        """Return F(γ), the mean after exact evolution with a Poisson(γ) number of Pauli insertions: exp(τK + γL)."""
        if self._problem.is_driven:
            return self._driven_value(gamma)

        def change(density: Matrix) -> Matrix:
            return self._tau * self.commutator(density) + gamma * self.dephasing(density)

        density, stretches = self.start, math.ceil(self._noisy_norm(gamma) / _STRETCH_NORM)
        for _ in range(stretches):
            density = _series(change, density, (1 / (stretches * order) for order in itertools.count(1)))
        return self.mean(density)

    def _driven_value(self, gamma: float) -> float:
        """Integrate Lindblad's equation. The Pauli insertions also damp the state when time runs backwards."""
        drive, time, areas = self._problem.drive, self._problem.time, self._problem.term_areas
        slopes = math.copysign(gamma, time) * np.divide(self._flips, areas, out=np.zeros(len(areas)), where=areas > 0)

        def rate(now: float, density: Matrix) -> Matrix:
            sizes = drive.per_term(lambda profile: abs(profile.at(now)), np.abs(drive.amplitudes))
            self._use(drive.at(now), slopes * sizes)
            return self.commutator(density) + self.dephasing(density)

        density = self.start
        for first, last in itertools.pairwise(drive.breaks(0.0, time).tolist()):
            density = solved(rate, density, first, last)
        return self.mean(density)

    def mean(self, density: Matrix) -> float:
        """Return the observable's mean, identity included."""
        return self._identity + float(np.vdot(self._observable, density))

    def step_change(self, angle: float, density: Matrix) -> Matrix:
        """Apply D, for steps of this angle."""
        return math.sin(2 * angle) / 2 * self.commutator(density) + math.sin(angle) ** 2 * self.dephasing(density)

    def power(self, change: Callable[[Matrix], Matrix], density: Matrix, steps: int) -> Matrix:
        """Apply (1 + change)^steps, for a change of about the size of D at so many steps."""
        norm = _step_norm(self._tau / steps, self._gap)
        stretch = steps if norm * steps <= _STRETCH_NORM else max(1, int(_STRETCH_NORM / norm))
        for done in range(0, steps, stretch):
            count = min(stretch, steps - done)
            density = _series(change, density, ((count - order + 1) / order for order in range(1, count + 1)))
        return density

    def work(self, steps: int) -> float:
        """Estimate what :meth:`value` takes, in the units of ``MAX_WORK``."""
        return self._work(min(steps, _series_terms(steps * _step_norm(self._tau / steps, self._gap))))

    def noisy_work(self, gamma: float) -> float:
        """Estimate what :meth:`noisy_value` takes."""
        if (problem := self._problem).is_driven:
            return self._work(
                _DRIVEN_WORK * evaluations(problem.drive, 0.0, problem.time) * (1 + gamma / (self._tau or 1))
            )
        return self._work(_series_terms(self._noisy_norm(gamma)))

    def _work(self, applications: float) -> float:
        size, products = len(self.start), 2 if self._imaginary is None else 4
        # Passes over memory and through Python are counted at what they cost beside the products.
        return applications * (2 * products * size**3 + 600 * size**2 + 6e5)

    def _noisy_norm(self, gamma: float) -> float:
        return self._tau * self._gap + 2 * gamma

    def commutator(self, density: Matrix) -> Matrix:
        """Apply K. For H = S + iA it is [Mᵀ, S] + [A, M] on the real form M."""
        result = density.T @ self._real - self._real @ density.T
        if self._imaginary is not None:
            result += self._imaginary @ density - density @ self._imaginary
        return result

    def dephasing(self, density: Matrix) -> Matrix:
        """Apply L. The reordering is its own inverse, and so is the transform but for a factor in the damping."""
        coefficients = self._transform(density.take(self._by_flips))
        return self._transform(self._damping * coefficients).take(self._by_flips)

    def _transform(self, matrix: Matrix) -> Matrix:
        """Take the Walsh-Hadamard transform of each column, half of the qubits at a time."""
        first, second = self._hadamards
        halfway = (first @ matrix.reshape(len(first), -1)).reshape(len(first), len(second), -1)
        return (second @ halfway).reshape(matrix.shape)


def channel_values(problem: Problem, steps: Sequence[int]) -> list[float] | None:
    """Return f(N), the observable's mean over all trajectories of N steps, or None if that would take too long.

    >>> from qflo_compile import read_problem
    >>> [round(value, 12) for value in channel_values(read_problem("ising:2", time=0, observable="Z0"), [5, 10])]
    [1.0, 1.0]
    """
    if problem.qubits > CHANNEL_QUBITS:
        return None
    channel = AveragedChannel(problem)
    return [channel.value(count) for count in steps] if sum(map(channel.work, steps)) <= MAX_WORK else None


def _series(change: Callable[[Matrix], Matrix], density: Matrix, multiples: Iterable[float]) -> Matrix:
    """Sum a power series in ``change``, given the ratio of each coefficient to the one before."""
    total, term = density.copy(), density
    for order, multiple in enumerate(multiples, 1):
        term = multiple * change(term)
        total += term
        if order > _STRETCH_NORM and np.vdot(term, term) < _NEGLIGIBLE**2:
            break
    return total


def _series_terms(norm: float) -> float:
    return _STRETCH_TERMS * (norm / _STRETCH_NORM + 0.5)


def _step_norm(angle: float, gap: float) -> float:
    return abs(math.sin(2 * angle)) / 2 * gap + 2 * math.sin(angle) ** 2


def _packed(hermitian: NDArray[np.complex128]) -> Matrix:
    return hermitian.real + hermitian.imag


def _hadamard(qubits: int) -> Matrix:
    indices = np.arange(2**qubits)
    return np.asarray((-1.0) ** np.bitwise_count(indices[:, None] & indices))
