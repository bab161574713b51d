"""Real sums of Pauli strings: Hamiltonians and observables."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.problem.strings import PauliStrings

if TYPE_CHECKING:
    import cirq


@dataclass(frozen=True)
class ActiveSpace:
    """Which of a molecule's modes are ``frozen``, and which are ``active``, in the order of the qubits."""

    frozen: tuple[int, ...]
    active: tuple[int, ...]


@dataclass(frozen=True)
class Origin:
    """What a reader knows about a sum beyond its terms.

    Attributes:
        format: The input format that was recognised.
        notes: Choices the user should hear of, such as the order of dense labels or a coefficient cut-off.
        dropped_weight: The sum of the absolute coefficients that a cut-off removed.
        hartree_fock: The Hartree-Fock basis state under the mapping used, where the input gives electron counts.
        qubit_names: The name of each qubit, where the input names them instead of numbering them.
        open_ended: The input does not state its number of qubits, so idle ones may follow the last that it uses.
        label_order: The order in which dense labels were read, ``cirq`` or ``qiskit``, if there were any.
        mapping: How fermions were mapped to qubits, if they were.
        hartree_fock_warning: Why ``hartree_fock`` is not the Hartree-Fock state in the input's orbitals, if it is not.
        active_space: The modes that the qubits stand for, if an active space was chosen.
        caveats: The notes that bear on what the answer means. Bundles keep them, and reports repeat them.
    """

    format: str = ""
    notes: tuple[str, ...] = ()
    dropped_weight: float = 0.0
    hartree_fock: str | None = None
    qubit_names: tuple[str, ...] = ()
    open_ended: bool = False
    label_order: str | None = None
    mapping: str | None = None
    hartree_fock_warning: str | None = None
    active_space: ActiveSpace | None = None
    caveats: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class PauliSum:
    """identity·I + Σ coefficients[j]·strings[j], with real coefficients.

    Strings are distinct, none is the identity, and they stand in one canonical order, so nothing downstream depends
    on the order of terms in a file. Build one with :meth:`from_terms` or :meth:`from_pairs`.

    >>> h = PauliSum.from_pairs([("XI", 0.5), ("II", 2.0), ("ZZ", -0.25), ("XI", 0.5)])
    >>> h.qubits, len(h), h.one_norm, h.identity
    (2, 2, 1.25, 2.0)
    """

    strings: PauliStrings
    coefficients: NDArray[np.float64]
    identity: float = 0.0
    origin: Origin = field(default_factory=Origin)

    @classmethod
    def from_terms(cls, strings: PauliStrings, coefficients: ArrayLike, *, origin: Origin | None = None) -> PauliSum:
        """Merge equal strings, set the identity aside, drop exact zeros and sort."""
        values = np.asarray(coefficients, np.float64)
        # Sorting by value too fixes the order of summation, and with it the last bit of each merged coefficient.
        order = np.lexsort((values, *strings.z.T, *strings.x.T))
        strings, values = strings.take(order), values[order]
        is_new = np.ones(len(values), bool)
        is_new[1:] = ((strings.x[1:] != strings.x[:-1]) | (strings.z[1:] != strings.z[:-1])).any(axis=1)
        starts = np.flatnonzero(is_new)
        with np.errstate(over="ignore", invalid="ignore"):
            if not np.isfinite(np.abs(values).sum()):
                raise InputError("coefficients and their sum must be finite; check for NaN or infinity, or rescale")
        strings, values = strings.take(starts), np.add.reduceat(values, starts)
        is_identity = strings.weights() == 0
        kept = np.flatnonzero(~is_identity & (values != 0))
        return cls(strings.take(kept), values[kept], float(values[is_identity].sum()), origin or Origin())

    @classmethod
    def from_pairs(cls, pairs: Iterable[tuple[str, float]]) -> PauliSum:
        """Build from (dense label, coefficient) pairs, qubit 0 leftmost."""
        rows = list(pairs)
        return cls.from_terms(PauliStrings.from_labels([label for label, _ in rows]), [value for _, value in rows])

    @property
    def qubits(self) -> int:
        return self.strings.qubits

    @cached_property
    def one_norm(self) -> float:
        """λ: the sum of the absolute coefficients, identity aside."""
        return math.fsum(np.abs(self.coefficients).tolist())

    def __len__(self) -> int:
        """Count the terms, identity aside."""
        return len(self.coefficients)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, PauliSum)
            and self.strings == other.strings
            and self.identity == other.identity
            and np.array_equal(self.coefficients, other.coefficients)
        )

    def __repr__(self) -> str:
        return f"<PauliSum: {self.qubits} qubits, {len(self)} terms, λ={self.one_norm:g}, identity={self.identity:g}>"

    def widened(self, qubits: int) -> PauliSum:
        """Add idle qubits on the right, up to ``qubits`` in all."""
        return replace(self, strings=self.strings.widened(qubits))

    def pairs(self) -> list[tuple[str, float]]:
        """Return (dense label, coefficient) pairs, qubit 0 leftmost, identity aside.

        Returns:
            A pair for each term, as ``read_hamiltonian`` takes them.

        >>> from qflo_compile import read_hamiltonian
        >>> read_hamiltonian("0.5 X0 Y2 + 2 I").pairs()
        [('XIY', 0.5)]
        """
        return list(zip(self.strings.labels(), self.coefficients.tolist(), strict=True))

    def to_dict(self, *, largest: int = 10) -> dict[str, Any]:
        """Summarise the sum as JSON data, with its ``largest`` terms."""
        rows = np.argsort(-np.abs(self.coefficients), kind="stable")[:largest]
        terms = zip(self.strings.take(rows).sparse_labels(), self.coefficients[rows].tolist(), strict=True)
        return {
            "qubits": self.qubits,
            "terms": len(self),
            "lambda": self.one_norm,
            "identity": self.identity,
            "max_weight": int(self.strings.weights().max(initial=0)),
            "format": self.origin.format,
            "label_order": self.origin.label_order,
            "notes": list(self.origin.notes),
            "dropped_weight": self.origin.dropped_weight,
            "hartree_fock": self.origin.hartree_fock,
            "hartree_fock_warning": self.origin.hartree_fock_warning,
            "largest_terms": [{"term": term, "coefficient": coefficient} for term, coefficient in terms],
        }

    def to_cirq(self) -> cirq.PauliSum:
        """Return the sum on line qubits, identity included.

        Returns:
            A ``cirq.PauliSum`` in which qubit i is ``LineQubit(i)``.

        >>> from qflo_compile import read_hamiltonian
        >>> print(read_hamiltonian("0.5 X0 Y2").to_cirq())
        0.500*X(q(0))*Y(q(2))
        """
        import cirq

        gates = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}
        terms = [
            cirq.PauliString(
                qubit_pauli_map={cirq.LineQubit(q): gates[letter] for q, letter in enumerate(label) if letter != "I"},
                coefficient=coefficient,
            )
            for label, coefficient in self.pairs()
        ]
        if self.identity:
            terms.append(cirq.PauliString(coefficient=self.identity))
        return cirq.PauliSum.from_pauli_strings(terms)
