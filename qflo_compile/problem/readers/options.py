"""The choices that a user makes about how operators are read."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from numbers import Real
from typing import Literal, get_args

from qflo_compile.base.errors import InputError
from qflo_compile.problem.fermions import JORDAN_WIGNER, MAPPINGS
from qflo_compile.problem.pauli_sum import ActiveSpace

LabelOrder = Literal["cirq", "qiskit"]
CIRQ_ORDER, QISKIT_ORDER = LABEL_ORDERS = get_args(LabelOrder)


@dataclass(frozen=True)
class Options:
    """The options of :func:`~qflo_compile.problem.readers.hamiltonian.read_hamiltonian`, and what is being read.

    Attributes:
        role: ``Hamiltonian`` or ``observable``, for messages. Only an observable may be one label with no coefficient.
        modes: The least number of modes to map a fermionic operator on. Bravyi-Kitaev strings depend on it.
        hamiltonian_space: The Hamiltonian's active space, to which an observable's integrals are restricted too.
    """

    label_order: str | None = None
    key: str | None = None
    mapping: str = JORDAN_WIGNER
    cutoff: float | None = None
    role: str = "Hamiltonian"
    modes: int = 1
    spin_orbitals: bool = False
    active_space: tuple[int, int] | None = None
    hamiltonian_space: ActiveSpace | None = None

    def __post_init__(self) -> None:
        if self.label_order not in (None, *LABEL_ORDERS):
            raise InputError(
                f"label order must be cirq (qubit 0 leftmost) or qiskit (qubit 0 rightmost), got {self.label_order!r}"
            )
        if self.mapping not in MAPPINGS:
            raise InputError(f"mapping must be {' or '.join(MAPPINGS)}, got {self.mapping!r}")
        if self.cutoff is not None and not (isinstance(self.cutoff, Real) and 0 <= self.cutoff < math.inf):
            raise InputError(f"cutoff must be a number, 0 or more, got {self.cutoff!r}")


def active_space_size(given: object) -> tuple[int, int] | None:
    """Read the numbers of active electrons and orbitals.

    >>> active_space_size("2, 3"), active_space_size([2, 3])
    ((2, 3), (2, 3))
    """
    if given is None:
        return None
    written = ",".join(map(str, given)) if isinstance(given, tuple | list) else str(given)
    if not (match := re.fullmatch(r" *+([0-9]{1,9}) *+, *+([1-9][0-9]{0,8}) *+", written)):
        raise InputError(f"--active-space takes the numbers of electrons and of orbitals, as in 2,3; got {given!r}")
    return int(match[1]), int(match[2])
