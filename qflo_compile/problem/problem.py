"""The question to answer: the value of an observable after evolving a state under a Hamiltonian."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from estimators.notes import Note, as_note
from qflo_compile.base.errors import InputError
from qflo_compile.problem.driven_sum import NEEDS_CONSTANT, DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.settings import Setting, decodings, group_terms
from qflo_compile.problem.state import InitialState

_TERMS_SHOWN = 4
_CHARACTERS_SHOWN = 60


@dataclass(frozen=True, repr=False)
class Problem:
    """⟨state| exp(iHT) · observable · exp(−iHT) |state⟩, with all parts on the same qubits.

    Attributes:
        hamiltonian: A constant sum, or one that changes with time. The evolution then runs from t = 0 to ``time``.
        observables: Several observables that are decoded from the same shots, or none. With them, ``observable`` only
            lists the strings to measure, and values come from :attr:`per_observable`.
        grouping: The measurement settings, where they are already decided.
        after: Rotations that are applied after the evolution and before the measurement, if there are any.
    """

    hamiltonian: PauliSum | DrivenSum
    time: float
    observable: PauliSum
    state: InitialState
    observables: tuple[PauliSum, ...] = ()
    grouping: tuple[Setting, ...] = field(default=(), compare=False)
    after: Rotations | None = None

    def __post_init__(self) -> None:
        if isinstance(self.hamiltonian, DrivenSum) and math.isfinite(self.time):
            object.__setattr__(self, "hamiltonian", self.hamiltonian.until(self.time))
        if not math.isfinite(self.time) or not math.isfinite(self.tau):
            raise InputError(f"time, and λ times it, must be finite, got time {self.time}")
        for name, qubits in (("observable", self.observable.qubits), ("state", self.state.qubits)):
            if qubits != self.qubits:
                raise InputError(f"the {name} has {qubits} qubits but the Hamiltonian has {self.qubits}")
        if not len(self.observable):
            raise InputError(
                f"the observable is the constant {self.observable.identity:g}, so there is nothing to measure; "
                "give one with a Pauli term, such as Z0"
            )

    @property
    def qubits(self) -> int:
        return self.hamiltonian.qubits

    @property
    def parts(self) -> tuple[Problem, ...]:
        """The problem itself. A curve has a part for each time and group of observables, and a single point has one."""
        return (self,)

    def gathered(self, notes: Mapping[int, Iterable[str]]) -> tuple[Note, ...]:
        """Return the notes of the one part, each once."""
        return tuple(map(as_note, dict.fromkeys(notes.get(0, ()))))

    def error_basis(self, basis: str) -> str:
        """Return a plan's ``basis``, or ``interpolated`` if its proof rests on samples of a user's function of time."""
        is_sampled = isinstance(self.hamiltonian, DrivenSum) and not self.hamiltonian.error_is_bounded
        return "interpolated" if basis == "bounded" and is_sampled else basis

    @property
    def tau(self) -> float:
        """λ·|T|, which is Σ ∫|h_j(t)| dt where the Hamiltonian changes with time."""
        return self.hamiltonian.one_norm * abs(self.time)

    @property
    def is_driven(self) -> bool:
        """Whether the Hamiltonian changes with time."""
        return isinstance(self.hamiltonian, DrivenSum)

    @cached_property
    def drive(self) -> DrivenSum:
        """The Hamiltonian as a function of time, even if it is constant."""
        if isinstance(self.hamiltonian, DrivenSum):
            return self.hamiltonian
        return DrivenSum.from_constant(self.hamiltonian, self.time)

    @property
    def constant_hamiltonian(self) -> PauliSum:
        """The Hamiltonian, for code that needs a constant one. Any other raises ``InputError``."""
        if isinstance(self.hamiltonian, DrivenSum):
            raise InputError(NEEDS_CONSTANT)
        return self.hamiltonian

    @cached_property
    def term_areas(self) -> NDArray[np.float64]:
        """Each term's share of ``tau``: |h_j·T|, or ∫|h_j(t)| dt."""
        if isinstance(self.hamiltonian, DrivenSum):
            return self.hamiltonian.areas(0.0, self.time)
        return np.abs(self.hamiltonian.coefficients * self.time)

    @property
    def interpolation_bias(self) -> float:
        """How far the answer can move because the Hamiltonian's functions of time were replaced by polynomials."""
        return 2 * self.norm * self.hamiltonian.error if isinstance(self.hamiltonian, DrivenSum) and self.time else 0.0

    @cached_property
    def settings(self) -> tuple[Setting, ...]:
        """The observable's terms, grouped into measurement settings."""
        return self.grouping or group_terms(self.observable)

    @cached_property
    def per_observable(self) -> tuple[Problem, ...]:
        """The problem of each observable alone, on the same settings, in some of which it may have no terms."""
        if not self.observables:
            return (self,)
        decoded = zip(self.observables, decodings(self.settings, self.observables), strict=True)
        return tuple(replace(self, observable=each, observables=(), grouping=settings) for each, settings in decoded)

    @cached_property
    def setting_norms(self) -> tuple[float, ...]:
        """The one-norm of each measurement setting; the largest, where several observables share it."""
        shared = zip(*(each.settings for each in self.per_observable), strict=True)
        return tuple(max(setting.one_norm for setting in settings) for settings in shared)

    @property
    def norm(self) -> float:
        """A bound on the norm of any observable of the problem, identity aside."""
        return math.fsum(self.setting_norms) if self.observables else self.observable.one_norm

    @cached_property
    def digest(self) -> str:
        """A short hash that tells this problem from any other."""
        sums, preparation = (self.hamiltonian, self.observable, *self.observables), self.state.preparation
        found = hashlib.sha256(repr((float(self.time), self.state.product, [len(each) for each in sums])).encode())
        for strings, values in (
            *((each.strings, _numbers(each)) for each in sums),
            (preparation.strings, preparation.angles),
        ):
            for array in (strings.x, strings.z, values):
                found.update(array.tobytes())
        if self.after is not None:
            found.update(b"after" + self.after.strings.x.tobytes() + self.after.strings.z.tobytes())
            found.update(self.after.angles.tobytes())
        return found.hexdigest()[:16]

    @property
    def question(self) -> str:
        """The observable, time and state in a few words, with qubit 0 leftmost."""
        measured = f"{len(self.observables):,} observables" if self.observables else observable_name(self.observable)
        return f"{measured} at T = {self.time:g} from {self.start}"

    @property
    def start(self) -> str:
        """The initial state in a few words."""
        return self.state.description

    def __repr__(self) -> str:
        return f"<Problem: {self.question}; {self.qubits} qubits, {len(self.hamiltonian)} terms, λT={self.tau:g}>"


def observable_name(observable: PauliSum) -> str:
    """Write out a short observable, and describe a long one."""
    if observable.origin.written:
        return observable.origin.written
    if len(observable) > _TERMS_SHOWN:
        return f"an observable of {len(observable):,} terms"
    terms = [("", observable.identity)] if observable.identity else []
    terms += zip(observable.strings.sparse_labels(), observable.coefficients.tolist(), strict=True)
    written = (label if label and value == 1 else f"{value:g} {label}".strip() for label, value in terms)
    return _shortened(" + ".join(written).replace("+ -", "- "))


def _numbers(operator: PauliSum | DrivenSum) -> NDArray[np.generic]:
    """Return all that defines a sum beside its strings, for a hash."""
    if isinstance(operator, DrivenSum):
        return np.frombuffer(json.dumps(operator.to_record()).encode(), np.uint8)
    return operator.coefficients


def _shortened(text: str) -> str:
    return text if len(text) <= _CHARACTERS_SHOWN else text[:_CHARACTERS_SHOWN] + "…"
