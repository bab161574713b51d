"""Check, at any width, that a problem in rotated orbitals is the user's problem after a unitary W.

W acts linearly on the Majorana operators, W·γ(a)·W† = Σ_b R[a, b]·γ(b), and so does every Givens rotation. Circuits are
therefore compared as orthogonal matrices. A sum of products of k Majorana operators is an antisymmetric form in k
vectors, and two sums are compared by their values at a few random vectors, which differ almost surely if the sums do.
None of the code that maps fermions to qubits or rotates them is used.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.problem.transforms.chain import Stage
from qflo_compile.verification.checks import Mismatch

Array = NDArray[np.float64]

_PROBES = 3
_ROUNDING = 1e-10
# A difference whose coefficients have the one-norm r changes a form's value by about r at most, and rarely by 20·r.
_PROBE_SCALE = 20
_NUMBERS_AT_ONCE = 2**22
_POWERS_OF_I = np.array([1, 1j, -1, -1j])


def check_orbital_rotation(stage: Stage) -> str:
    """Return what was found, or raise ``Mismatch``."""
    given, rotated, data = stage.before, stage.after, getattr(stage.record, "data", {})
    majoranas, orbitals = _Majoranas(given.qubits, data["mapping"]), np.array(data["matrix"], np.float64)
    matrix = np.eye(2 * given.qubits)
    # Each mode has two Majorana operators. The two spins of an orbital are neighbours, or stand in separate blocks.
    blocks = 2 if data.get("spin_order") == "blocks" else 1
    turn = np.kron(np.eye(blocks), np.kron(orbitals, np.eye(4 // blocks)))
    matrix[: len(turn), : len(turn)] = turn
    if not np.allclose(matrix @ matrix.T, np.eye(len(matrix)), rtol=0, atol=_ROUNDING):
        raise Mismatch("the matrix of orbitals is not orthogonal")
    measured = [[each.observable for each in problem.per_observable] for problem in (given, rotated)]
    if given.after is not None or rotated.time != given.time or measured[0] != measured[1]:
        raise Mismatch("it changes the time or the observables")
    _check_state(given.state, rotated.state, matrix, majoranas)

    rng = np.random.default_rng(0)
    probes = rng.normal(size=(_PROBES, len(matrix), len(matrix))) / np.sqrt(np.arange(1, len(matrix) + 1))[:, None]
    before, after = given.constant_hamiltonian, rotated.constant_hamiltonian
    gap = np.abs(majoranas.form(before, probes @ matrix.T) - majoranas.form(after, probes)).max()
    allowed = _PROBE_SCALE * data["remainder"] + _ROUNDING * np.linalg.norm(before.coefficients)
    if not gap <= allowed or before.identity != after.identity:
        raise Mismatch(f"the drawn Hamiltonian is not the problem's in the new orbitals: it is off by about {gap:.2g}")

    terms = PauliSum(given.observable.strings, rng.normal(size=len(given.observable)))
    back = majoranas.matrix(rotated.after or Rotations.empty(given.qubits))
    gap = np.abs(majoranas.form(terms, probes @ matrix.T) - majoranas.form(terms, probes @ back)).max()
    if not gap <= _ROUNDING * math.sqrt(len(terms)):
        raise Mismatch("the rotations before the measurement do not bring the observable back to the old orbitals")
    return "the Hamiltonian, state and observable agree"


def _check_state(given: InitialState, rotated: InitialState, matrix: Array, majoranas: _Majoranas) -> None:
    """A determinant is fixed by its correlation matrix. Any other state must be followed by the whole of W."""
    if not len(given.preparation) and set(given.product + rotated.product) <= {"0", "1"}:
        circuit = majoranas.matrix(rotated.preparation)
        found = circuit.T @ majoranas.correlations(rotated.product) @ circuit
        wanted = matrix.T @ majoranas.correlations(given.product) @ matrix
    else:
        own, added = np.split(np.arange(len(rotated.preparation)), [len(given.preparation)])
        strings, angles = rotated.preparation.strings, rotated.preparation.angles
        if InitialState(rotated.product, Rotations(strings.take(own), angles[own])) != given:
            raise Mismatch("the preparation does not begin with that of the problem's initial state")
        found, wanted = majoranas.matrix(Rotations(strings.take(added), angles[added])), matrix
    if not np.allclose(found, wanted, rtol=0, atol=_ROUNDING):
        raise Mismatch("the Givens rotations do not take the initial state to the new orbitals")


class _Majoranas:
    """The operators γ(2j) = X^u·Z^p(j) and γ(2j + 1) = i·X^u·Z^p(j + 1) of each mode j.

    Filling mode j flips the qubits u, and the qubits p(j) hold the parity of the modes before j.
    """

    def __init__(self, qubits: int, mapping: str) -> None:
        modes = np.arange(qubits)
        # Qubit q holds the parity of the modes from firsts[q] to q.
        firsts = modes & (modes + 1) if mapping == "bravyi-kitaev" else modes
        flips = (firsts <= modes[:, None]) & (modes[:, None] <= modes)
        parities = np.zeros((qubits + 1, qubits), bool)
        for mode in modes:
            parities[mode + 1] = parities[firsts[mode]] | (modes == mode)
        self._x = np.repeat(flips, 2, axis=0).astype(np.float32)
        self._z = np.repeat(parities, 2, axis=0)[1:-1].astype(np.float32)
        # The power of i that is gained by taking the Zs of one operator past the Xs of another.
        self._crossings = 2 * (self._z @ self._x.T).astype(np.int64)

    def products(
        self, strings: PauliStrings
    ) -> list[tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.complex128]]]:
        """Write strings as phase·γ(a)·γ(b)⋯ with a < b < ⋯. For each length, return the rows, indices and phases."""
        codes = strings.codes()
        clashes = (codes & 1).astype(np.float32) @ self._z.T + (codes >> 1).astype(np.float32) @ self._x.T
        is_factor = clashes.astype(np.uint16) % 2 == 1
        # A product anticommutes with its own factors if their number is even, and otherwise with all the others.
        is_factor ^= is_factor.sum(axis=1, keepdims=True) % 2 == 1
        lengths, ys, found = is_factor.sum(axis=1), (codes == 3).sum(axis=1), []
        for length in np.unique(lengths).tolist():
            rows = np.flatnonzero(lengths == length)
            indices = np.nonzero(is_factor[rows])[1].reshape(len(rows), length)
            earlier, later = np.triu_indices(length, 1)
            powers = (indices % 2).sum(axis=1) + self._crossings[indices[:, earlier], indices[:, later]].sum(axis=1)
            found.append((rows, indices, _POWERS_OF_I[(ys[rows] - powers) % 4]))
        return found

    def form(self, operator: PauliSum, probes: Array) -> NDArray[np.complex128]:
        """For each matrix of probes, replace a product of k operators by the minor of its first k rows, and add up."""
        total, chunk = np.zeros(len(probes), complex), max(1, _NUMBERS_AT_ONCE // len(self._x))
        for start in range(0, len(operator), chunk):
            strings = operator.strings.take(np.arange(start, min(start + chunk, len(operator))))
            for rows, indices, phases in self.products(strings):
                minors = probes[:, : indices.shape[1], indices].transpose(0, 2, 1, 3)
                total += np.linalg.det(minors) @ (phases * operator.coefficients[start + rows])
        return total

    def matrix(self, circuit: Rotations) -> Array:
        """Return the R of a circuit C of rotations about pairs of operators, with C·γ(a)·C† = Σ_b R[a, b]·γ(b)."""
        matrix = np.eye(len(self._x))
        for _, pairs, phases in (found := self.products(circuit.strings)):
            if len(found) > 1 or pairs.shape[1] != 2:
                raise Mismatch("a rotation before or after the evolution is no Givens rotation")
            # exp(φ·γ(a)·γ(b)) takes γ(a) to cos 2φ·γ(a) − sin 2φ·γ(b).
            for pair, angle in zip(pairs, 2 * circuit.angles * phases.imag, strict=True):
                cosine, sine = math.cos(angle), math.sin(angle)
                matrix[:, pair] = matrix[:, pair] @ np.array([[cosine, -sine], [sine, cosine]])
        return matrix

    def correlations(self, bits: str) -> Array:
        """Return the means of i·γ(a)·γ(b) in a basis state, up to one overall sign. Only a mode's own pair has one."""
        signs = 1 - 2 * ((self._z[::2] + self._z[1::2]) @ np.array(list(bits), np.float32) % 2)
        return np.kron(np.diag(signs), [[0.0, 1.0], [-1.0, 0.0]])
