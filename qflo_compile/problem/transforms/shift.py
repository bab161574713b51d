"""Lower λ by shifting the Hamiltonian by conserved quantities: H − Σ O·(S − s) evolves the initial state as H does."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from estimators.shift import LabelledTerms, Shift, ShiftPart
from qflo_compile.base.errors import InputError
from qflo_compile.problem.fermions import MAPPINGS
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.problem.transforms.algebra import Reals, product_phase
from qflo_compile.problem.transforms.transform import Transform

# What is left of a term that the shift cancels, as a share of the largest coefficient. Stored plans rely on it.
_CANCELLED = 1e-13
_LEAST_GAIN = 1e-3
_MAX_QUBITS = 20_000
# X and Y letters, times the words that a string takes: of the whole Hamiltonian, and of the part that is searched.
_MAX_WORDS, _MAX_SEARCHED_WORDS = 160_000_000, 50_000_000
_TOO_LARGE = "none: the Hamiltonian is too large to search for conserved sums of Z"


class SymmetryShift(Transform):
    """The shift as a transform. Its record is a ``Shift``, which also says why there is none."""

    name = Shift.name

    def choose(self, problem: Problem, *, tolerance: float) -> Shift:
        """Find the shift of least λ."""
        return choose_shift(problem, tolerance=tolerance)

    def apply(self, problem: Problem, record: Shift) -> Problem:
        """Return the problem with the shifted Hamiltonian."""
        return apply_shift(problem, record)

    def error(self, problem: Problem, record: Shift) -> float:
        """Bound the effect of symmetries that hold only nearly."""
        return shift_error(problem, record)


def choose_shift(problem: Problem, *, tolerance: float) -> Shift:
    """Find the shift of least λ that moves the answer by at most ``tolerance``, or say why there is none.

    It depends on the Hamiltonian and the state alone, so other times and observables share the work.

    >>> from qflo_compile import read_problem
    >>> choose_shift(read_problem("hubbard:2x2", time=1, observable="Z0", state="10010110"), tolerance=1e-6)
    <Shift: λ from 20 to 12, by 2 conserved sums of Z>
    >>> choose_shift(read_problem("ising:4", time=1, observable="Z0"), tolerance=1e-6)
    <Shift: none: no sum of Z commutes with the Hamiltonian>
    """
    for strict in (False, True):
        shift = _best_shift(_Start.of(problem), strict=strict)
        if (error := shift_error(problem, shift)) <= tolerance:
            return shift
    return Shift(f"none: the Hamiltonian or the state is only nearly symmetric, which could add {error:.2g} of bias")


def apply_shift(problem: Problem, shift: Shift) -> Problem:
    """Return the problem with the shifted Hamiltonian. This needs no solver, and gives the same bits on any machine."""
    if not shift.parts:
        return problem
    return replace(problem, hamiltonian=_shifted(_Start.of(problem), shift.parts)[0], grouping=problem.settings)


def shift_error(problem: Problem, shift: Shift) -> float:
    """Bound how far a shift moves a problem's answer."""
    return shift.error(problem.norm, problem.time)


@dataclass(frozen=True)
class _Start:
    """A Hamiltonian and an initial state, as a cache's key."""

    fingerprint: tuple[object, ...]
    hamiltonian: PauliSum = field(compare=False)
    state: InitialState = field(compare=False)

    @classmethod
    def of(cls, problem: Problem) -> _Start:
        hamiltonian = problem.constant_hamiltonian
        digest = Problem(hamiltonian, 0.0, PauliSum.from_pairs([("Z" * problem.qubits, 1.0)]), problem.state).digest
        return cls((digest, hamiltonian.identity, hamiltonian.origin), hamiltonian, problem.state)


@lru_cache(maxsize=4)
def _best_shift(start: _Start, *, strict: bool) -> Shift:
    hamiltonian = start.hamiltonian
    if not len(hamiltonian):
        return Shift("none: λ is already 0")
    if hamiltonian.qubits > _MAX_QUBITS or _words(hamiltonian) > _MAX_WORDS:
        return Shift(_TOO_LARGE)
    # A Pauli sum does not say how it was mapped from fermions, if it was.
    mappings = [hamiltonian.origin.mapping] if hamiltonian.origin.mapping else MAPPINGS
    found = [_shift_under(mapping, start, strict=strict) for mapping in mappings]
    return min(found, key=lambda each: each[0])[1]


def _shift_under(mapping: str, start: _Start, *, strict: bool) -> tuple[float, Shift]:
    """Return the best shift by sums over the modes of one mapping, after the λ that it leaves."""
    # Not at the top: a stored shift is applied without SciPy.
    from qflo_compile.problem.transforms.definite_sums import definite_sums
    from qflo_compile.problem.transforms.symmetries import (
        Commutators,
        Modes,
        conserves_nothing,
        remainder,
        searched_part,
    )

    hamiltonian, before = start.hamiltonian, start.hamiltonian.one_norm
    modes = Modes.of(hamiltonian.qubits, mapping)
    if _words(searched := searched_part(hamiltonian, modes)) > _MAX_SEARCHED_WORDS:
        return before, Shift(_TOO_LARGE)
    commutators = None if conserves_nothing(searched, modes) else Commutators.of(searched, modes)
    if commutators is None or not len(conserved := commutators.conserved(strict=strict)):
        return before, Shift("none: no sum of Z commutes with the Hamiltonian")
    if (sums := definite_sums(conserved, modes, start.state)) is None:
        return before, Shift("none: could not verify that the initial state is an eigenstate of a symmetry")
    if not len(sums.weights):
        return before, Shift("none: the initial state is not an eigenstate of any conserved sum of Z")
    from qflo_compile.problem.transforms.factors import best_factors  # The solver is slow to import.

    factors = best_factors(searched, modes, commutators.flips, sums)
    used = [number for number, factor in enumerate(factors) if len(factor) or factor.identity]
    strings = PauliStrings(hamiltonian.qubits, np.zeros_like(modes.z), modes.z)
    parts = tuple(
        ShiftPart(_terms(PauliSum.from_terms(strings, sums.weights[k])), int(sums.values[k]), _terms(factors[k]))
        for k in used
    )
    shifted, cancelled = _shifted(start, parts)
    if shifted.one_norm > before * (1 - _LEAST_GAIN):
        return before, Shift("none: the conserved sums of Z do not lower λ")
    note = f"λ from {before:.4g} to {shifted.one_norm:.4g}, by {len(parts)} conserved sum{'s' * (len(parts) > 1)} of Z"
    unconserved = remainder(hamiltonian, modes, sums.weights[used]) + cancelled
    return shifted.one_norm, Shift(note, parts, unconserved, float(sums.deviations[used].sum()))


@lru_cache(maxsize=4)
def _shifted(start: _Start, parts: tuple[ShiftPart, ...]) -> tuple[PauliSum, float]:
    """Return H − Σ O·(S − s), and the weight that rounding left on cancelled terms, which are dropped."""
    hamiltonian, qubits = start.hamiltonian, start.hamiltonian.qubits
    if not parts:
        return hamiltonian, 0.0
    pieces = [(hamiltonian.strings.x, hamiltonian.strings.z, hamiltonian.coefficients)]
    for part in parts:
        factor, amounts = _unpacked(part.factor, qubits)
        conserved, weights = _unpacked((*part.conserved, ("", -part.value)), qubits)
        x, z = factor.x[:, None], factor.z[:, None]
        phases = product_phase(x, z, conserved.x, conserved.z)
        commute = phases % 2 == 0  # The other products cancel in pairs, since O commutes with S.
        values = (phases - 1) * np.outer(amounts, weights)
        pieces.append(((x ^ conserved.x)[commute], (z ^ conserved.z)[commute], values[commute]))
    x, z, values = (np.concatenate(column) for column in zip(*pieces, strict=True))
    total = PauliSum.from_terms(PauliStrings(qubits, x, z), values)
    sizes = np.abs(total.coefficients)
    cancelled = sizes < _CANCELLED * np.abs(hamiltonian.coefficients).max(initial=0)
    kept, identity = np.flatnonzero(~cancelled), hamiltonian.identity + total.identity
    shifted = PauliSum(total.strings.take(kept), total.coefficients[kept], identity, hamiltonian.origin)
    return shifted, math.fsum(sizes[cancelled].tolist())


def _words(hamiltonian: PauliSum) -> int:
    x = hamiltonian.strings.x
    return int(np.bitwise_count(x).sum()) * int(x.shape[1])


def _terms(operator: PauliSum) -> LabelledTerms:
    pairs = zip(operator.strings.sparse_labels(), operator.coefficients.tolist(), strict=True)
    return tuple(sorted([("", operator.identity), *pairs] if operator.identity else pairs))


def _unpacked(terms: LabelledTerms, qubits: int) -> tuple[PauliStrings, Reals]:
    try:
        letters = ({int(word[1:]): word[0] for word in label.split()} for label, _ in terms)
        return PauliStrings.from_sparse(qubits, letters), np.array([value for _, value in terms], np.float64)
    except (ValueError, IndexError) as error:
        raise InputError(f"the plan's shift is not a Pauli sum on {qubits} qubits; make the plan again") from error
