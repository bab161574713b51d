"""From integrals of any source to a Pauli sum: the active space, the Hartree-Fock state and the mapping."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.fermions import basis_state
from qflo_compile.problem.limits import check_size
from qflo_compile.problem.pauli_sum import Origin, PauliSum
from qflo_compile.problem.readers.options import Options
from qflo_compile.problem.readers.sums.active_space import choose_space, describe, restricted_to
from qflo_compile.problem.readers.sums.expansion import WAY_OUT, expand
from qflo_compile.problem.readers.sums.fermion_terms import mapped_sum
from qflo_compile.problem.readers.sums.integrals import Integrals
from qflo_compile.problem.readers.sums.occupation import not_hartree_fock

_SPIN_ORDER = NoteKind("spin-order", "info", "mode 2p is orbital p with spin α, and 2p+1 with spin β")
_SPIN_ORBITAL_ORDER = NoteKind("spin-orbital-order", "info", "mode p is the file's spin orbital p + 1")
_RESTRICTED = NoteKind(
    "observable-in-active-space", "info", "the integrals were restricted to the Hamiltonian's active space"
)
_NOT_HARTREE_FOCK = NoteKind(
    "not-hartree-fock", "warning", "hartree-fock is not the Hartree-Fock state in these orbitals: {reason}"
)
_EARLY_CUTOFF = NoteKind(
    "cutoff-of-integrals",
    "info",
    "the cut-off dropped terms of total weight {weight:.2g} before the mapping, which counts in the error budget",
)


@np.errstate(over="ignore", invalid="ignore")
def map_integrals(
    integrals: Integrals,
    name: str,
    options: Options,
    *,
    format: str,
    notes: Iterable[str] = (),
    filled: NDArray[np.bool_] | None,
    by_symmetry: bool = False,
) -> PauliSum:
    """Return the Pauli sum of some integrals, with their Hartree-Fock state in its origin.

    Args:
        filled: The modes of the Hartree-Fock state, if the input gives a number of electrons.
        by_symmetry: The orbitals are listed symmetry by symmetry, and so not in order of energy.
    """
    notes, caveats, space = list(notes), list[str](), None
    is_observable = options.role == "observable"
    doubt = None if filled is None or is_observable else not_hartree_fock(integrals, filled)
    if options.active_space:
        space, doubts = choose_space(integrals, filled, options.active_space, name, by_energy=by_symmetry)
        caveats = list(
            filter(None, [describe(space, options.active_space[0], integrals.modes, options.mapping), *doubts])
        )
    elif options.hamiltonian_space and integrals.modes > len(options.hamiltonian_space.active):
        space = options.hamiltonian_space
        used = np.array([*space.frozen, *space.active])
        if used.max() >= integrals.modes or (integrals.restricted and (used[::2] + 1 != used[1::2]).any()):
            raise InputError(f"{name}: these integrals are not over the Hamiltonian's orbitals; use the same ones")
        notes.append(_RESTRICTED())
    if space:
        integrals = restricted_to(integrals, space)
        filled = None if filled is None else filled[list(space.active)]
    else:
        notes.append(_SPIN_ORDER() if integrals.has_spin else _SPIN_ORBITAL_ORDER())
    state = None if filled is None else basis_state(np.flatnonzero(filled).tolist(), integrals.modes, options.mapping)
    parts, dropped = expand(integrals, name, options.cutoff)
    if dropped:
        notes.append(_EARLY_CUTOFF(weight=dropped))
    origin = Origin(
        format,
        (*notes, *caveats),
        dropped_weight=dropped,
        hartree_fock=state,
        hartree_fock_warning=doubt and _NOT_HARTREE_FOCK(reason=doubt),
        caveats=tuple(caveats),
        active_space=space,
    )
    operator = mapped_sum(parts, integrals.modes, options, origin, lambda _: name, hermitian_part=True)
    kept = np.count_nonzero(np.abs(operator.coefficients) >= (options.cutoff or 0))
    check_size(name, terms=int(kept), qubits=operator.qubits, way_out=WAY_OUT)
    return operator
