"""The choices that a user makes about how operators are read."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal, NamedTuple, get_args

from qflo_compile.base.errors import InputError
from qflo_compile.problem.fermions import JORDAN_WIGNER, MAPPINGS
from qflo_compile.problem.pauli_sum import ActiveSpace

LabelOrder = Literal["cirq", "qiskit"]
CIRQ_ORDER, QISKIT_ORDER = LABEL_ORDERS = get_args(LabelOrder)


class SpaceRequest(NamedTuple):
    """The active space that a user asks for.

    Attributes:
        electrons: The number of active electrons, or None for those that the Hartree-Fock state puts in ``chosen``.
        chosen: The active orbitals, counted from 0, where the user named them.
    """

    electrons: int | None
    orbitals: int
    chosen: tuple[int, ...] = ()


@dataclass(frozen=True)
class Options:
    """The options of :func:`~qflo_compile.problem.readers.hamiltonian.read_hamiltonian`, and what is being read.

    Attributes:
        role: ``Hamiltonian`` or ``observable``, for messages. Only an observable may be one label with no coefficient.
        modes: The least number of modes to map a fermionic operator on. Bravyi-Kitaev strings depend on it.
        hamiltonian_space: The Hamiltonian's active space, to which an observable's integrals are restricted too.
        names: The tables, functions and constants that formulas may use.
        args: What the user's functions of time take beside the time.
    """

    label_order: str | None = None
    key: str | None = None
    mapping: str = JORDAN_WIGNER
    cutoff: float | None = None
    role: str = "Hamiltonian"
    modes: int = 1
    spin_orbitals: bool = False
    active_space: SpaceRequest | None = None
    hamiltonian_space: ActiveSpace | None = None
    names: Mapping[str, Any] = field(default_factory=dict)
    args: object = None

    def __post_init__(self) -> None:
        if self.label_order not in (None, *LABEL_ORDERS):
            raise InputError(
                f"label order must be cirq (qubit 0 leftmost) or qiskit (qubit 0 rightmost), got {self.label_order!r}"
            )
        if self.mapping not in MAPPINGS:
            raise InputError(f"mapping must be {' or '.join(MAPPINGS)}, got {self.mapping!r}")
        if self.cutoff is not None and not (isinstance(self.cutoff, Real) and 0 <= self.cutoff < math.inf):
            raise InputError(f"cutoff must be a number, 0 or more, got {self.cutoff!r}")


def active_space_size(size: object, orbitals: object = None) -> SpaceRequest | None:
    """Read the numbers of active electrons and orbitals, and the active orbitals themselves, counted from 1.

    >>> active_space_size("2, 3", "2-3,6")
    SpaceRequest(electrons=2, orbitals=3, chosen=(1, 2, 5))
    """
    chosen = () if orbitals is None else _orbital_numbers(orbitals)
    if size is None:
        return SpaceRequest(None, len(chosen), chosen) if chosen else None
    if not (match := re.fullmatch(r" *+([0-9]{1,9}) *+, *+([1-9][0-9]{0,8}) *+", _with_commas(size))):
        raise InputError(f"--active-space takes the numbers of electrons and of orbitals, as in 2,3; got {size!r}")
    if chosen and len(chosen) != int(match[2]):
        raise InputError(
            f"--active-space asks for {match[2]} orbitals, but --active-orbitals lists {len(chosen)}; make them agree"
        )
    return SpaceRequest(int(match[1]), int(match[2]), chosen)


def _orbital_numbers(given: object) -> tuple[int, ...]:
    numbers: list[int] = []
    written = _with_commas(given)
    for piece in written.split(","):
        match = re.fullmatch(r" *+([1-9][0-9]{0,3})(?: *+- *+([1-9][0-9]{0,3}))? *+", piece)
        if not match or not (run := range(int(match[1]) - 1, int(match[2] or match[1]))):
            raise InputError(f"--active-orbitals takes orbitals counted from 1, as in 2,3,6 or 2-5; got {written!r}")
        if repeated := set(run).intersection(numbers):
            raise InputError(f"--active-orbitals lists orbital {min(repeated) + 1} twice; list it once")
        numbers += run
    return tuple(numbers)


def _with_commas(given: object) -> str:
    return ",".join(map(str, given)) if isinstance(given, Iterable) and not isinstance(given, str) else str(given)
