"""The choices that a user makes about how operators are read."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

from qflo_compile.errors import InputError
from qflo_compile.problem.fermions import JORDAN_WIGNER, MAPPINGS

CIRQ_ORDER, QISKIT_ORDER = LABEL_ORDERS = ("cirq", "qiskit")


@dataclass(frozen=True)
class Options:
    """The options of :func:`~qflo_compile.readers.hamiltonian.read_hamiltonian`, and what is being read.

    Attributes:
        role: ``Hamiltonian`` or ``observable``, for messages. Only an observable may be one label with no coefficient.
        modes: The least number of modes to map a fermionic operator on. Bravyi-Kitaev strings depend on it.
    """

    label_order: str | None = None
    key: str | None = None
    mapping: str = JORDAN_WIGNER
    cutoff: float | None = None
    role: str = "Hamiltonian"
    modes: int = 1

    def __post_init__(self) -> None:
        if self.label_order not in (None, *LABEL_ORDERS):
            raise InputError(
                f"label order must be cirq (qubit 0 leftmost) or qiskit (qubit 0 rightmost), got {self.label_order!r}"
            )
        if self.mapping not in MAPPINGS:
            raise InputError(f"mapping must be {' or '.join(MAPPINGS)}, got {self.mapping!r}")
        if self.cutoff is not None and not (isinstance(self.cutoff, Real) and 0 <= self.cutoff < math.inf):
            raise InputError(f"cutoff must be a number, 0 or more, got {self.cutoff!r}")
