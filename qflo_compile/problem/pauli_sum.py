"""Real sums of Pauli strings: Hamiltonians and observables."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Complex, Real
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
class Skew:
    """The Hermitian B in an operator A + iB, and the message that refuses it where a Hermitian one is needed."""

    imaginary: PauliSum
    refusal: str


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
        neel: The Néel state of a lattice model. It is empty if the lattice has none, and None if there is no lattice.
        written: The operator as the user wrote it, if that was a short text or the name of a file.
        reading: The options that the user gave with a Hamiltonian, by which later observables are read too.
        skew: What keeps the input from being Hermitian. Only the readers see this, and they refuse it or take it out.
        drive: The terms that change with time, as the user gave them. It is not pickled or stored.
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
    neel: str | None = None
    written: str = field(default="", compare=False)
    reading: tuple[tuple[str, Any], ...] = field(default=(), compare=False)
    skew: Skew | None = field(default=None, compare=False)
    drive: Any = field(default=None, compare=False)

    def merged(self, other: Origin) -> Origin:
        """Return what is known about the sum of two operators, which must agree on what their qubits stand for."""
        for name, meaning in (
            ("qubit_names", "qubit names"),
            ("mapping", "mappings"),
            ("active_space", "active spaces"),
        ):
            if getattr(self, name) and getattr(other, name) and getattr(self, name) != getattr(other, name):
                raise InputError(f"operators with different {meaning} cannot be added; read both in the same way")
        return Origin(
            self.format if other.format in ("", self.format) else "a sum of operators",
            tuple(dict.fromkeys(self.notes + other.notes)),
            dropped_weight=self.dropped_weight + other.dropped_weight,
            hartree_fock=self.hartree_fock or other.hartree_fock,
            qubit_names=self.qubit_names or other.qubit_names,
            open_ended=self.open_ended and other.open_ended,
            label_order=self.label_order or other.label_order,
            mapping=self.mapping or other.mapping,
            hartree_fock_warning=self.hartree_fock_warning or other.hartree_fock_warning,
            active_space=self.active_space or other.active_space,
            caveats=tuple(dict.fromkeys(self.caveats + other.caveats)),
            neel=self.neel or other.neel,
        )


@dataclass(frozen=True, eq=False, repr=False)
class PauliSum:
    """identity·I + Σ coefficients[j]·strings[j], with real coefficients.

    Strings are distinct, none is the identity, and they stand in one canonical order, so nothing downstream depends
    on the order of terms in a file. Build one with :meth:`from_terms` or :meth:`from_pairs`.

    >>> h = PauliSum.from_pairs([("XI", 0.5), ("II", 2.0), ("ZZ", -0.25), ("XI", 0.5)])
    >>> h.qubits, len(h), h.one_norm, h.identity
    (2, 2, 1.25, 2.0)

    Sums can be added, subtracted, and multiplied by a real number. Adding a number changes the identity term.

    >>> (2 * h - PauliSum.from_pairs([("XI", 2.0)]) + 1).pairs()
    [('ZZ', -0.5)]
    """

    # NumPy's numbers then leave a product with a sum to __rmul__.
    __array_ufunc__ = None

    strings: PauliStrings
    coefficients: NDArray[np.float64]
    identity: float = 0.0
    origin: Origin = field(default_factory=Origin)

    @classmethod
    def from_terms(cls, strings: PauliStrings, coefficients: ArrayLike, *, origin: Origin | None = None) -> PauliSum:
        """Merge equal strings, set the identity aside, drop exact zeros and sort."""
        values = np.asarray(coefficients, np.float64)
        # Sorting by value too fixes the order of summation, and with it the last bit of each merged coefficient.
        keys = strings.sort_keys()
        order = np.lexsort((values, *keys))
        values = values[order]
        is_new = np.arange(len(values)) == 0
        is_identity = np.ones(len(values), bool)
        for key in keys:
            in_order = key[order]
            is_new[1:] |= in_order[1:] != in_order[:-1]
            is_identity &= in_order == 0
        starts = np.flatnonzero(is_new)
        with np.errstate(over="ignore", invalid="ignore"):
            _finite(np.abs(values).sum())
        values, is_identity = np.add.reduceat(values, starts), is_identity[starts]
        kept = np.flatnonzero(~is_identity & (values != 0))
        return cls(
            strings.take(order[starts[kept]]), values[kept], float(values[is_identity].sum()), origin or Origin()
        )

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

    def __add__(self, other: PauliSum | float) -> PauliSum:
        if isinstance(other, Real):
            return replace(
                self, identity=_finite(self.identity + float(other)), origin=replace(self.origin, written="")
            )
        if not isinstance(other, PauliSum):
            return NotImplemented
        qubits = max(self.qubits, other.qubits)
        if any(each.qubits < qubits and not each.origin.open_ended for each in (self, other)):
            raise InputError(
                f"operators on {self.qubits} and {other.qubits} qubits cannot be added; "
                f"give the smaller one idle qubits with .widened({qubits})"
            )
        strings = PauliStrings.joined([self.strings.widened(qubits), other.strings.widened(qubits)])
        coefficients = np.concatenate([self.coefficients, other.coefficients])
        total = PauliSum.from_terms(strings, coefficients, origin=self.origin.merged(other.origin))
        return replace(total, identity=_finite(self.identity + other.identity))

    def __mul__(self, factor: float) -> PauliSum:
        if not isinstance(factor, Complex):
            return NotImplemented
        if factor.imag:
            raise InputError(f"a Pauli sum is Hermitian, so it can be multiplied only by a real number, got {factor}")
        scale = _finite(float(factor.real))
        _finite(scale * self.one_norm)
        scaled = scale * self.coefficients
        kept = np.flatnonzero(scaled)
        origin = replace(self.origin, dropped_weight=abs(scale) * self.origin.dropped_weight, written="")
        return PauliSum(self.strings.take(kept), scaled[kept], _finite(scale * self.identity) + 0.0, origin)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> PauliSum:
        return self * -1

    def __sub__(self, other: PauliSum | float) -> PauliSum:
        return self + -other if isinstance(other, PauliSum | Real) else NotImplemented

    def __rsub__(self, other: float) -> PauliSum:
        return -self + other

    def __truediv__(self, divisor: float) -> PauliSum:
        return self * (1 / divisor) if isinstance(divisor, Complex) else NotImplemented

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


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise InputError("coefficients and their sum must be finite; check for NaN or infinity, or rescale")
    return value
