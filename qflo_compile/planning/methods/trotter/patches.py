"""Small patches of a large lattice, on which a product formula's error can be measured.

The error in a local observable comes from the terms near it. A sum of terms gets a patch around each of them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from qflo_compile.planning.methods.trotter.grouping import Integers
from qflo_compile.planning.methods.trotter.timeline import Timeline
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings

MOST_TERMS = 12
"""Of an observable with more terms than this, a sample is measured."""

# The qubits of each patch in turn. The smaller sizes are for observables of several terms, which take several patches.
_SIZES, _SMALLER_SIZES, _FEW_TERMS = (12, 16, 20), (10, 13, 16), 2


@dataclass(frozen=True)
class Patch:
    """The problem of one string of the observable on some qubits around it, with the steps of the whole lattice."""

    problem: Problem
    timeline: Timeline


@dataclass(frozen=True)
class Patches:
    """Growing patches around the observable's strings, or around a sample of them.

    Attributes:
        weights: What each string stands for in the observable.
        growing: For each string, its patches from the smallest up.
        is_sample: Whether there are more strings than these.
    """

    weights: NDArray[np.float64]
    growing: list[list[Patch]]
    is_sample: bool


def patches_of(problem: Problem, timeline: Timeline) -> Patches | None:
    """Return the patches, or None if they cannot hold the neighbours of a string and the neighbours of those."""
    coefficients = problem.observable.coefficients
    terms, weights = np.arange(len(coefficients)), coefficients
    if len(terms) > MOST_TERMS:
        # A fixed seed makes plans repeatable. An even stride could fall in step with the lattice.
        sizes = np.abs(coefficients)
        terms = np.random.default_rng(0).choice(terms, MOST_TERMS, p=sizes / sizes.sum())
        weights = np.sign(coefficients[terms]) * sizes.sum() / MOST_TERMS
    rows, qubits = timeline.groups.strings.support()
    touches = csr_array((np.ones(len(rows)), (rows, qubits)), shape=(len(timeline.epochs), problem.qubits))
    growing = []
    for term in terms:
        string = problem.observable.strings.take(np.array([term]))
        shells = list(_shells(touches, string.support()[1]))
        needed = sum(map(len, shells[:3]))
        if needed > _SIZES[-1]:
            return None
        counts = _SMALLER_SIZES if len(terms) > _FEW_TERMS and needed <= _SMALLER_SIZES[-1] else _SIZES
        nearest = np.concatenate(shells)
        patches = (np.sort(nearest[: max(count, len(shells[0]))]) for count in counts)
        growing.append([_patch(problem, timeline, string, qubits) for qubits in patches])
    return Patches(weights, growing, len(coefficients) > MOST_TERMS)


def _shells(touches: csr_array, start: Integers) -> Iterator[Integers]:
    """Yield some qubits, then those that share a term with them, and so on until the largest patch is filled."""
    inside, shell = np.zeros(touches.shape[1], bool), start
    while len(shell) and inside.sum() <= _SIZES[-1]:
        yield shell
        inside[shell] = True
        shell = np.flatnonzero((touches.T @ (touches @ inside) > 0) & ~inside)


def _patch(problem: Problem, timeline: Timeline, string: PauliStrings, qubits: Integers) -> Patch:
    """Keep the terms, and the rotations of the preparation, that lie wholly on these qubits."""
    is_inside = _lie_on(timeline.groups.strings, qubits)
    groups, whole = timeline.groups.only(is_inside), timeline.hamiltonian
    terms = np.sort(groups.order)
    if isinstance(whole, DrivenSum):
        hamiltonian: PauliSum | DrivenSum = replace(whole.take(terms), strings=_on(whole.strings.take(terms), qubits))
    else:
        hamiltonian = PauliSum(_on(whole.strings.take(terms), qubits), whole.coefficients[terms])
    groups = replace(groups, strings=_on(groups.strings, qubits), order=terms.searchsorted(groups.order))
    preparation = problem.state.preparation
    kept = np.flatnonzero(_lie_on(preparation.strings, qubits))
    state = InitialState(
        "".join(problem.state.product[qubit] for qubit in qubits),
        Rotations(_on(preparation.strings.take(kept), qubits), preparation.angles[kept]),
    )
    return Patch(
        Problem(hamiltonian, problem.time, PauliSum(_on(string, qubits), np.ones(1)), state),
        Timeline(hamiltonian, problem.time, groups, timeline.epochs[is_inside]),
    )


def _lie_on(strings: PauliStrings, qubits: Integers) -> NDArray[np.bool_]:
    rows, used = strings.support()
    return np.bincount(rows[~np.isin(used, qubits)], minlength=len(strings)) == 0


def _on(strings: PauliStrings, qubits: Integers) -> PauliStrings:
    return PauliStrings.from_codes(strings.codes()[:, qubits])
