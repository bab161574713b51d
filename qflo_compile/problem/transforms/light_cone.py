"""The light cone: leave out each term for as long before the measurement as it can hardly reach the observable."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from estimators.transforms import Record
from qflo_compile.base.errors import InputError
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.problem.transforms.algebra import Indices, Words, nonzero_bits
from qflo_compile.problem.transforms.influence import Influence, influence
from qflo_compile.problem.transforms.transform import Transform

# A cone that keeps every qubit must remove this share of τ.
_LEAST_GAIN = 0.1
# Thresholds come from a fixed ladder, so that rounding in distant terms cannot change which terms are kept.
_THRESHOLDS_PER_OCTAVE = 32


class LightCone(Transform):
    """Each term ends at the time after which its influence on the observable is below one threshold.

    Leaving term j out over a stretch of time moves the answer by at most 2·∫|h_j|·C_j dt, for any initial state, with
    C_j as in :mod:`~qflo_compile.problem.transforms.influence`. The bound still holds if a term is kept for longer.

    >>> from qflo_compile import read_problem
    >>> problem = read_problem("ising:100", time=1, observable="Z50")
    >>> record = LightCone().choose(problem, tolerance=0.002)
    >>> record.qubits[0], record.qubits[-1], round(LightCone().apply(problem, record).tau)
    (45, 55, 12)
    """

    name = "light_cone"

    def choose(self, problem: Problem, *, tolerance: float) -> Record | None:
        """Return the smallest cone whose error is within the tolerance, or None if it keeps nearly everything."""
        if problem.after is not None or not problem.tau or (found := influence(problem, tolerance)) is None:
            return None
        is_kept = _kept_slices(found, tolerance)
        lasts = len(is_kept) - is_kept.sum(axis=0)
        terms, ends = found.terms[is_kept[-1]], found.times[lasts[is_kept[-1]]]
        qubits, tau = _needed_qubits(problem, terms), float(found.areas[is_kept].sum())
        if len(qubits) == problem.qubits and tau > (1 - _LEAST_GAIN) * problem.tau:
            return None
        bias = math.fsum(found.errors[~is_kept].tolist())
        note = (
            f"kept {len(qubits):,} of {problem.qubits:,} qubits and {len(terms):,} of {len(problem.hamiltonian):,} "
            f"terms; λT falls from {problem.tau:.4g} to {tau:.4g}, for a bias of at most {bias:.2g}"
        )
        data = {"bias": bias, "terms": terms.tolist(), "ends": ends.tolist()}
        return Record(self.name, note, data, tuple(qubits.tolist()) if len(qubits) < problem.qubits else None)

    def apply(self, problem: Problem, record: Record) -> Problem:
        """Return the problem of the terms and qubits inside the cone."""
        terms, ends = np.array(record.data["terms"], np.int64), np.array(record.data["ends"], np.float64)
        qubits = np.array(range(problem.qubits) if record.qubits is None else record.qubits, np.int64)
        if not (
            terms.shape == ends.shape
            and ((terms >= 0) & (terms < len(problem.hamiltonian)) & (ends > 0)).all()
            and (np.diff(terms) > 0).all()
            and np.array_equal(qubits, _needed_qubits(problem, terms))
            and problem.after is None
        ):
            raise InputError("the plan's light cone does not fit this problem; make the plan again")

        def narrowed(operator: PauliSum) -> PauliSum:
            return replace(operator, strings=_on_qubits(operator.strings, qubits))

        hamiltonian = _with_terms(problem, terms)
        hamiltonian = replace(hamiltonian, strings=_on_qubits(hamiltonian.strings, qubits))
        if (ends < abs(problem.time)).any():
            hamiltonian = DrivenSum.ending(hamiltonian, problem.time, ends)
        preparation = problem.state.preparation
        needed = np.flatnonzero(_preparation_cone(preparation, _support(_used_strings(problem, terms)))[0])
        state = InitialState(
            "".join(problem.state.product[qubit] for qubit in qubits),
            Rotations(_on_qubits(preparation.strings.take(needed), qubits), preparation.angles[needed]),
        )
        return replace(
            problem,
            hamiltonian=hamiltonian,
            observable=narrowed(problem.observable),
            state=state,
            observables=tuple(map(narrowed, problem.observables)),
            grouping=tuple(replace(setting, bits=_on_qubits(setting.bits, qubits)) for setting in problem.settings),
        )

    def error(self, problem: Problem, record: Record) -> float:
        """Return the bound that the search found."""
        return float(record.data["bias"])


def _kept_slices(found: Influence, tolerance: float) -> NDArray[np.bool_]:
    """Leave out the slices of least influence until the tolerance is spent, and mark the rest."""
    with np.errstate(divide="ignore"):
        levels = np.ceil(np.log2(found.bounds) * _THRESHOLDS_PER_OCTAVE)
    levels[:, found.is_border] = -np.inf
    ladder, rungs = np.unique(levels, return_inverse=True)
    spent = np.cumsum(np.bincount(rungs.ravel(), found.errors.ravel()))
    affordable = ladder[spent <= tolerance * (1 - 1e-9)]
    is_kept = np.maximum.accumulate(levels > affordable.max(initial=-np.inf), axis=0)
    return np.asarray(is_kept & (found.areas * is_kept).any(axis=0))


def _with_terms(problem: Problem, terms: Indices) -> PauliSum | DrivenSum:
    hamiltonian = problem.hamiltonian
    if isinstance(hamiltonian, DrivenSum):
        return hamiltonian.take(terms)
    return replace(hamiltonian, strings=hamiltonian.strings.take(terms), coefficients=hamiltonian.coefficients[terms])


def _needed_qubits(problem: Problem, terms: Indices) -> Indices:
    """List the qubits that these terms, the measurements and the preparation of all of those act on."""
    _, support = _preparation_cone(problem.state.preparation, _support(_used_strings(problem, terms)))
    return np.sort(nonzero_bits(support[None])[1])


def _used_strings(problem: Problem, terms: Indices) -> list[PauliStrings]:
    bits = (setting.bits for setting in problem.settings)
    return [problem.hamiltonian.strings.take(terms), problem.observable.strings, *bits]


def _support(tables: list[PauliStrings]) -> Words:
    return np.asarray(np.bitwise_or.reduce(np.vstack([table.x | table.z for table in tables]), axis=0))


def _preparation_cone(preparation: Rotations, support: Words) -> tuple[NDArray[np.bool_], Words]:
    """Mark the rotations that the state of some qubits depends on, and return the qubits that those involve."""
    supports, is_needed = preparation.strings.x | preparation.strings.z, np.zeros(len(preparation), bool)
    for place in reversed(range(len(preparation))):
        if (supports[place] & support).any():
            is_needed[place], support = True, support | supports[place]
    return is_needed, support


def _on_qubits(strings: PauliStrings, qubits: Indices) -> PauliStrings:
    """Keep only these qubits of each string. Strings in the order of a ``PauliSum`` stay in that order."""
    if len(qubits) == strings.qubits:
        return strings
    x, z = ((words[:, qubits // 64] >> (qubits % 64).astype(np.uint64)) & 1 for words in (strings.x, strings.z))
    return PauliStrings.from_codes((x + 2 * z).astype(np.uint8))
