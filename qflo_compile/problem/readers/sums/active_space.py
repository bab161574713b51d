"""An active space: the core is frozen, and the highest orbitals are dropped, as in CASCI."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.fermions import JORDAN_WIGNER
from qflo_compile.problem.pauli_sum import ActiveSpace
from qflo_compile.problem.readers.options import SpaceRequest
from qflo_compile.problem.readers.sums.integrals import Entries, Integrals
from qflo_compile.problem.readers.sums.occupation import fock_matrices

ACTIVE_SPACE = NoteKind(
    "active-space",
    "warning",
    "the active space of {size} is your own approximation, and its error is outside ε. Counting orbitals from 1, "
    "frozen: {frozen}; dropped: {dropped}. {holders} 0 to {last} are orbitals {active}",
)
SPLIT_SHELL = NoteKind(
    "active-space-splits-shell",
    "warning",
    "the {kind} orbitals are not apart in energy from the active ones, so the active space cuts through a degenerate "
    "shell or the orbitals are not in order of energy; check that it is the one you want",
)

# Orbital energies this close are those of one degenerate shell.
_DEGENERATE = 1e-6
_MODES_LISTED = 16


def choose_space(
    integrals: Integrals, filled: NDArray[np.bool_] | None, size: SpaceRequest, name: str, *, by_energy: bool
) -> tuple[ActiveSpace, list[str]]:
    """Return the frozen and the active modes, and warnings about the choice.

    Args:
        filled: The modes of the Hartree-Fock state.
        size: The active electrons and orbitals.
        by_energy: Rank the orbitals by their energies, and not by their order in the input.
    """
    electrons, orbitals, chosen = size
    refused = f"{name}: --active-orbitals" if chosen else f"{name}: --active-space {electrons},{orbitals}"
    if not integrals.has_spin:
        raise InputError(f"{refused} needs to know each orbital's spin, which --spin-orbitals does not tell")
    if filled is None:
        raise InputError(f"{refused} needs the number of electrons, which is missing or impossible (NELEC, MS2)")
    if chosen or electrons is None:
        return _chosen_space(filled, size, refused), []
    counts, total = filled.reshape(-1, 2).sum(axis=0), int(filled.sum())
    unpaired = int(abs(counts[0] - counts[1]))
    if (total - electrons) % 2 or not unpaired <= electrons <= total:
        raise InputError(
            f"{refused} does not fit {total} electrons, {unpaired} of them unpaired: only pairs are frozen, "
            f"so give an {'odd' if total % 2 else 'even'} number from {unpaired or 2} to {total}"
        )
    core = (total - electrons) // 2
    if not counts.max() - core <= orbitals <= integrals.modes // 2 - core:
        raise InputError(
            f"{refused} does not fit: with {core} of the {integrals.modes // 2} orbitals frozen, "
            f"give from {counts.max() - core} to {integrals.modes // 2 - core} orbitals"
        )
    levels = fock_matrices(integrals, filled)[1].diagonal().real.reshape(-1, 2)
    shells = filled.reshape(-1, 2).astype(int)
    if integrals.restricted:
        levels, shells = (each.mean(axis=1, keepdims=True).repeat(2, axis=1) for each in (levels, shells))
    ranks = np.lexsort((levels.T.round(6) * by_energy, -shells.T)).T
    frozen, active = (2 * np.sort(part, axis=0) + [0, 1] for part in (ranks[:core], ranks[core : core + orbitals]))
    space = ActiveSpace(tuple(map(int, frozen.flat)), tuple(map(int, active.flat)))
    return space, list(_doubts(np.take_along_axis(levels, ranks, axis=0), core, core + orbitals))


def _chosen_space(filled: NDArray[np.bool_], request: SpaceRequest, refused: str) -> ActiveSpace:
    """Make the named orbitals active, in the order given, and freeze the other occupied ones."""
    if (last := max(request.chosen) + 1) > len(filled) // 2:
        raise InputError(f"{refused} names orbital {last}, but the orbitals are numbered 1 to {len(filled) // 2}")
    active = [2 * orbital + spin for orbital in request.chosen for spin in (0, 1)]
    frozen = np.setdiff1d(np.flatnonzero(filled), active).tolist()
    if unpaired := [mode for mode in frozen if mode ^ 1 not in frozen]:
        raise InputError(f"{refused} leaves out orbital {unpaired[0] // 2 + 1}, whose electron is unpaired; include it")
    if request.electrons not in (None, held := int(filled[active].sum())):
        raise InputError(
            f"{refused} names orbitals that hold {held} electrons in the Hartree-Fock state, but --active-space asks "
            f"for {request.electrons}; the occupied orbitals are {_orbitals(np.flatnonzero(filled).tolist())}"
        )
    return ActiveSpace(tuple(frozen), tuple(active))


def restricted_to(integrals: Integrals, space: ActiveSpace) -> Integrals:
    """Return the operator on the active modes, when the frozen ones are filled and all others empty."""
    frozen = np.isin(np.arange(integrals.modes), space.frozen)
    bare, fock = fock_matrices(integrals, frozen)
    constant = integrals.constant + (bare + fock).diagonal()[frozen].real.sum() / 2
    step = 2 if integrals.restricted else 1
    kept = np.array(space.active[::step])
    field = np.triu(fock[np.ix_(kept, kept)])
    one_body = replace(integrals.one_body, indices=np.argwhere(field), values=field[field != 0])
    places = np.full(integrals.modes // step, -1)
    places[kept // step] = np.arange(len(kept))
    two_body = Entries(places[integrals.two_body.indices], integrals.two_body.values, integrals.two_body.real_orbitals)
    inside = two_body.take(two_body.indices.min(axis=1) >= 0)
    return replace(integrals, modes=len(space.active), constant=float(constant), one_body=one_body, two_body=inside)


def describe(space: ActiveSpace, electrons: int | None, modes: int, mapping: str) -> str | None:
    """Return a note on what was left out, and on which orbital each qubit is; or None if nothing has changed.

    >>> describe(ActiveSpace((0, 1), (2, 3, 4, 5)), 2, 12, JORDAN_WIGNER).split(". ")[1:]
    ['Counting orbitals from 1, frozen: 1; dropped: 4-6', 'Qubits 0 to 3 are orbitals 2α 2β 3α 3β']
    """
    if space.active == tuple(range(modes)):
        return None
    first = space.active[0]
    is_long_run = len(space.active) > _MODES_LISTED and space.active == tuple(range(first, first + len(space.active)))
    dropped = sorted(set(range(modes)) - {*space.frozen, *space.active})
    holders = "Qubits" if mapping == JORDAN_WIGNER else "Qubits hold parities of modes, and modes"
    size = f"{'' if electrons is None else f'{electrons} electrons in '}{len(space.active) // 2} orbitals"
    return ACTIVE_SPACE(
        size=size,
        frozen=_orbitals(space.frozen),
        dropped=_orbitals(dropped),
        holders=holders,
        last=len(space.active) - 1,
        active=f"{_orbitals(space.active)}, α and β in turn" if is_long_run else _spin_orbitals(space.active),
    )


def _doubts(levels: NDArray[np.float64], core: int, end: int) -> Iterator[str]:
    for cut, kind in ((core, "frozen"), (end, "dropped")):
        if 0 < cut < len(levels) and (levels[:cut].max(axis=0) > levels[cut:].min(axis=0) - _DEGENERATE).any():
            yield SPLIT_SHELL(kind=kind)


def _spin_orbitals(modes: Sequence[int]) -> str:
    return " ".join(f"{mode // 2 + 1}{'αβ'[mode % 2]}" for mode in modes)


def _orbitals(modes: Sequence[int]) -> str:
    orbitals = sorted({mode // 2 + 1 for mode in modes})
    if 2 * len(orbitals) != len(modes):
        return _spin_orbitals(modes)
    runs = [[p for _, p in run] for _, run in itertools.groupby(enumerate(orbitals), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs) or "none"
