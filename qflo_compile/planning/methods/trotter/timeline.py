"""A Hamiltonian as the product formulas see it: its groups, and which terms act in which step.

Inside a light cone the terms end one after another. Each end is rounded up, first to the end of an *epoch*, one of a
few equal parts of the evolution, and then to the end of a step. The cone's bound holds for any later end.
"""

from __future__ import annotations

import weakref
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qflo_compile.planning.methods.trotter.grouping import Groups, Integers, commuting_groups
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.profiles import Profile

EPOCHS = 16

# Each living Hamiltonian's groups, by its identity: plans and jobs all need them, and a large one takes seconds.
_GROUPS: dict[int, Groups] = {}


@dataclass(frozen=True, eq=False)
class Timeline:
    """The terms in the order of their groups.

    Attributes:
        hamiltonian: With no term ended early.
        groups: For a time-dependent Hamiltonian, the coefficients in here are only the terms' mean sizes.
        epochs: For how many epochs, from the first, each term acts.
    """

    hamiltonian: PauliSum | DrivenSum
    time: float
    groups: Groups
    epochs: Integers

    @classmethod
    def of(cls, problem: Problem, *, ends_early: bool = True) -> Timeline:
        """Return a problem's timeline. Without ``ends_early``, every term of a light cone acts to the end."""
        hamiltonian, ends = problem.hamiltonian, None
        if isinstance(hamiltonian, DrivenSum) and hamiltonian.uncut is not None:
            ends, hamiltonian = hamiltonian.ends, hamiltonian.uncut
        groups = _groups(hamiltonian)
        epochs = np.full(len(hamiltonian), EPOCHS)
        if ends is not None and ends_early:
            epochs = _ending_together(groups, np.ceil(ends[groups.order] / abs(problem.time) * EPOCHS).clip(1, EPOCHS))
        return cls(hamiltonian, problem.time, groups, epochs)

    @cached_property
    def is_uniform(self) -> bool:
        """Whether all steps are the same."""
        return isinstance(self.hamiltonian, PauliSum) and bool((self.epochs == EPOCHS).all())

    @property
    def is_exact(self) -> bool:
        """Whether one step has no error, because all terms commute or no time passes."""
        return len(self.groups) <= 1 or not self.time or not self.groups.coefficients.any()

    def steps_of_terms(self, steps: int) -> Integers:
        """Count, for each term, the steps in which it acts. They are the first ones."""
        return np.array(steps_before(steps), np.int64)[self.epochs]

    def in_epoch(self, epoch: int, steps_last: float) -> Groups:
        """Return the terms that act in a step which begins in this epoch, with their largest coefficients.

        ``steps_last`` is the most epochs that a step lasts.
        """
        coefficients = self.groups.coefficients
        if isinstance(self.hamiltonian, DrivenSum):
            start, end = (self.time * min(1.0, each / EPOCHS) for each in (epoch, epoch + 1 + steps_last))
            coefficients = self.hamiltonian.peaks(start, end)[self.groups.order]
        return replace(self.groups, coefficients=coefficients).only((self.epochs > epoch) & (coefficients != 0))

    def integrals(self, terms: Integers, starts: NDArray[np.float64], ends: NDArray[np.float64]) -> NDArray[np.float64]:
        """Integrate the coefficient of each of these terms between two times of its own, given as shares of T."""
        hamiltonian = self.hamiltonian
        if isinstance(hamiltonian, PauliSum):
            return np.asarray(self.groups.coefficients[terms] * self.time * (ends - starts))
        found, places = np.zeros(len(terms)), self.groups.order[terms]
        for shape, profile in enumerate(hamiltonian.profiles):
            own = hamiltonian.shapes == shape
            amplitudes = np.bincount(hamiltonian.terms[own] + 1, hamiltonian.amplitudes[own], len(hamiltonian) + 1)[1:]
            used = np.flatnonzero(amplitudes[places])
            before, after = (_running_integrals(profile, self.time * each[used]) for each in (starts, ends))
            found[used] += amplitudes[places[used]] * (after - before)
        return found


def steps_before(steps: int) -> list[int]:
    """Count the steps that begin before each epoch does, and lastly all of them.

    >>> steps_before(3)[:8]
    [0, 1, 1, 1, 1, 1, 2, 2]
    """
    return [-(-steps * epoch // EPOCHS) for epoch in range(EPOCHS + 1)]


def _groups(hamiltonian: PauliSum | DrivenSum) -> Groups:
    if (key := id(hamiltonian)) not in _GROUPS:
        sizes = hamiltonian
        if isinstance(sizes, DrivenSum):
            sizes = PauliSum(sizes.strings, sizes.areas(0.0, sizes.time) / abs(sizes.time or 1.0))
        _GROUPS[key] = commuting_groups(sizes)
        weakref.finalize(hamiltonian, _GROUPS.pop, key, None)
    return _GROUPS[key]


def _ending_together(groups: Groups, epochs: NDArray[np.float64]) -> Integers:
    """Let the terms of a group that act on the same qubits end with the last of them, since they share their gates."""
    group = np.repeat(np.arange(len(groups), dtype=np.uint64), np.diff(groups.starts))
    keys = np.column_stack([group, groups.strings.x | groups.strings.z])
    blocks = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    latest = np.zeros(len(blocks), np.int64)
    np.maximum.at(latest, blocks, epochs.astype(np.int64))
    return latest[blocks]


def _running_integrals(profile: Profile, times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Integrate a profile from its beginning to each time. Running sums of its masses give that polynomial."""
    times, places = np.unique(times, return_inverse=True)
    masses = profile.masses
    segments = (profile.breaks.searchsorted(times, side="right") - 1).clip(0, len(masses) - 1)
    shares = ((times - profile.breaks[segments]) / np.diff(profile.breaks)[segments])[:, None]
    rows = np.pad(masses[segments].cumsum(axis=1), ((0, 0), (1, 0)))
    while rows.shape[1] > 1:
        rows = (1 - shares) * rows[:, :-1] + shares * rows[:, 1:]
    return np.asarray((np.append(0.0, masses.sum(axis=1).cumsum())[segments] + rows[:, 0])[places])
