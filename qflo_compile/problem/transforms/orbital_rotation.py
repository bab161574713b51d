"""Evolve a molecule in other orbitals, in which λ is smaller: exp(−iHT) = W†·exp(−iH′T)·W, with H′ = W·H·W†.

W becomes part of the state's preparation, and as much of W† as the observable needs follows the evolution, so the
state and the observable keep their meaning. docs/theory/orbital-rotation.md has the details.
"""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from estimators.notes import NoteKind
from estimators.transforms import Record
from qflo_compile.base.errors import InputError
from qflo_compile.problem.fermions import MAPPINGS, SPIN_ORDERS, Encoding, majoranas_in
from qflo_compile.problem.limits import MAX_TERMS
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.transforms.algebra import Reals
from qflo_compile.problem.transforms.givens import rotated_state, rotating_back
from qflo_compile.problem.transforms.molecule_tensors import MoleculeTensors
from qflo_compile.problem.transforms.transform import Transform

# With fewer orbitals, the Givens rotations cost about what a smaller λ saves.
_FEWEST_ORBITALS = 3
# In lattice models and other local Hamiltonians, the terms that move two electrons at once are less than this share.
_LEAST_DOUBLES_SHARE = 0.05
_SCREENED_TERMS = 2000
_LEAST_GAIN = 0.1
# A rotated coefficient below this share of the largest one is a rounding error. Stored plans rely on it.
_ROUNDED_ZERO = 1e-14
_ORTHOGONAL = 1e-12
_ROTATED = NoteKind(
    "orbital-rotation",
    "info",
    "Rotated the orbitals, which takes λ from {before:,.4g} to {after:,.4g} before any shift.",
)


class OrbitalRotation(Transform):
    """The change of orbitals as a transform. Qubits after the molecule's, such as an ancilla, are left as they are.

    Its record holds the ``mapping`` and the ``spin_order``; the ``matrix``, whose column k is new orbital k for both
    spins; and the ``remainder``, which bounds the one-norm of what rounding changed in the Hamiltonian.
    """

    name = "orbital_rotation"

    def choose(self, problem: Problem, *, tolerance: float) -> Record | None:
        """Return the orbitals of least λ, or None if the Hamiltonian is no molecule's or λ hardly falls.

        >>> from qflo_compile import read_problem
        >>> problem = read_problem("examples/h4.fcidump", time=1, observable="Z0", state="hartree-fock")
        >>> OrbitalRotation().choose(problem, tolerance=1e-6).note[:44]
        'Rotated the orbitals, which takes λ from 7.1'
        """
        hamiltonian = problem.hamiltonian
        if not isinstance(hamiltonian, PauliSum) or problem.after is not None:
            return None
        if (encoding := _encoding_of_molecule(hamiltonian)) is None:
            return None
        record = _best_rotation(_Keyed.of(hamiltonian), encoding, _electrons(problem.state, encoding.mapping))
        return record if record and self.error(problem, record) <= tolerance else None

    def apply(self, problem: Problem, record: Record) -> Problem:
        """Return the problem in the new orbitals, with the Givens rotations before and after the evolution."""
        encoding, matrix = _stored(record, problem.qubits)
        hamiltonian, _ = _rotated(_Keyed.of(problem.constant_hamiltonian), encoding, matrix.tobytes())
        after = rotating_back(problem.observable.strings, matrix, encoding)
        return replace(
            problem,
            hamiltonian=hamiltonian,
            state=rotated_state(problem.state, matrix, encoding),
            grouping=problem.settings,
            after=after if len(after) else None,
        )

    def error(self, problem: Problem, record: Record) -> float:
        """Bound the effect of rounding. The rotation itself is exact."""
        return float(2 * problem.norm * abs(problem.time) * record.data["remainder"])


@dataclass(frozen=True)
class _Keyed:
    """A Hamiltonian as a cache's key, so that all times and observables share one search and one rotation."""

    fingerprint: tuple[object, ...]
    hamiltonian: PauliSum = field(compare=False)

    @classmethod
    def of(cls, hamiltonian: PauliSum) -> _Keyed:
        digest = hashlib.sha256()
        for array in (hamiltonian.strings.x, hamiltonian.strings.z, hamiltonian.coefficients):
            digest.update(np.ascontiguousarray(array).data)
        return cls((digest.digest(), hamiltonian.qubits, hamiltonian.identity, hamiltonian.origin), hamiltonian)


def _encoding_of_molecule(hamiltonian: PauliSum) -> Encoding | None:
    """Return the encoding under which a sample of the terms looks like a molecule's, if there is one."""
    orbitals = hamiltonian.qubits // 2
    # In general orbitals a molecule has about 1.5·N⁴ terms.
    if orbitals < _FEWEST_ORBITALS or 1.5 * orbitals**4 > MAX_TERMS or not len(hamiltonian):
        return None
    totals = np.cumsum(np.abs(hamiltonian.coefficients))
    sample = hamiltonian.strings.take(totals.searchsorted(np.arange(_SCREENED_TERMS) / _SCREENED_TERMS * totals[-1]))
    for mapping in [hamiltonian.origin.mapping] if hamiltonian.origin.mapping else MAPPINGS:
        even, odd = majoranas_in(sample, mapping)
        if np.mean(np.bitwise_count(even ^ odd).sum(axis=1) == 4) < _LEAST_DOUBLES_SHARE:
            continue
        evens, odds = (np.unpackbits(each.copy().view(np.uint8), axis=1, bitorder="little") for each in (even, odd))
        for encoding in (Encoding(mapping, order) for order in SPIN_ORDERS):
            by_spin = [each[:, encoding.modes(orbitals)].sum(axis=2) for each in (evens, odds)]
            if np.array_equal(*by_spin) and evens.sum(axis=1).max() <= 2:
                return encoding
    return None


def _electrons(state: InitialState, mapping: str) -> int | None:
    """Return the number of electrons in a state, if it is definite."""
    # Not at the top: a stored rotation is applied without SciPy.
    from qflo_compile.problem.transforms.definite_sums import definite_sums
    from qflo_compile.problem.transforms.symmetries import Modes

    modes = state.qubits // 2 * 2
    weights = (np.arange(state.qubits) < modes).astype(np.int64)[None]
    sums = definite_sums(weights, Modes.of(state.qubits, mapping), state)
    return (modes - int(sums.values[0])) // 2 if sums is not None and len(sums.values) else None


@lru_cache(maxsize=1)
def _tensors(key: _Keyed, encoding: Encoding) -> MoleculeTensors | None:
    return MoleculeTensors.of(key.hamiltonian, encoding)


@lru_cache(maxsize=4)
def _best_rotation(key: _Keyed, encoding: Encoding, electrons: int | None) -> Record | None:
    from qflo_compile.problem.transforms.orbital_search import search_orbitals

    hamiltonian = key.hamiltonian
    if (tensors := _tensors(key, encoding)) is None:
        return None
    orbitals = search_orbitals(tensors, electrons)
    if not orbitals.one_norm < (1 - _LEAST_GAIN) * orbitals.unrotated_one_norm:
        return None
    rotated, remainder = _rotated(key, encoding, orbitals.matrix.tobytes())
    note = _ROTATED(before=hamiltonian.one_norm, after=rotated.one_norm)
    data = {**encoding._asdict(), "matrix": orbitals.matrix.tolist(), "remainder": remainder}
    return Record(OrbitalRotation.name, note, data)


@lru_cache(maxsize=2)
def _rotated(key: _Keyed, encoding: Encoding, entries: bytes) -> tuple[PauliSum, float]:
    """Return W·H·W†, and a bound on the one-norm of its rounding errors."""
    hamiltonian = key.hamiltonian
    if (tensors := _tensors(key, encoding)) is None:
        raise InputError("the plan rotates orbitals, but the Hamiltonian is not a molecule's; make the plan again")
    matrix = np.frombuffer(entries).reshape(tensors.one_body.shape[1:])
    tensors = tensors.rotated(matrix)
    _tensors.cache_clear()  # They were kept only to serve both the search and this rotation.
    smallest = _ROUNDED_ZERO * float(np.abs(hamiltonian.coefficients).max())
    rotated, dropped = tensors.mapped(hamiltonian.qubits, encoding, smallest)
    # Each of four passes errs by at most N^1.5·eps times the 2-norm, and the one-norm of N⁴ errors is N² times theirs.
    rounding = 8 * len(matrix) ** 3.5 * np.finfo(np.float64).eps * math.sqrt(np.square(hamiltonian.coefficients).sum())
    origin = replace(hamiltonian.origin, mapping=encoding.mapping, hartree_fock=None)
    return replace(rotated, identity=hamiltonian.identity, origin=origin), dropped + float(rounding)


def _stored(record: Record, qubits: int) -> tuple[Encoding, Reals]:
    """Return a record's encoding and matrix, which must be a rotation of this problem's orbitals."""
    orbitals = qubits // 2
    encoding = Encoding(record.data.get("mapping", ""), record.data.get("spin_order", SPIN_ORDERS[0]))
    is_known = encoding.mapping in MAPPINGS and encoding.spin_order in SPIN_ORDERS
    try:
        matrix = np.array(record.data["matrix"], np.float64).reshape(orbitals, orbitals)
    except (KeyError, TypeError, ValueError):
        matrix = np.zeros((orbitals, orbitals))
    is_orthogonal = np.allclose(matrix.T @ matrix, np.eye(orbitals), rtol=0, atol=_ORTHOGONAL)
    if not is_orthogonal or np.linalg.det(matrix) < 0 or not is_known:
        raise InputError(f"the plan's orbital rotation is not a rotation of {orbitals} orbitals; make the plan again")
    return encoding, matrix
