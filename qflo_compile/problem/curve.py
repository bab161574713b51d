"""Several observables at several times, as the ordinary problems that answer them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from estimators.notes import Note, as_note
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.settings import colour_terms, coloured_settings
from qflo_compile.problem.strings import PauliStrings

_NAMES_SHOWN = 4

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Quantity:
    """A complex quantity whose real and imaginary parts are a curve's two observables.

    Attributes:
        name: The quantity in a few words.
        start: The user's initial state in a few words, without the ancilla.
        centre: The energy around which its spectrum lies.
        constant: The coefficient of the identity in the user's Hamiltonian.
        definition: The user's operators or phases as JSON data, against which ``verify`` checks the parts.
        at_times: Returns the same problem at other times. A problem that was read from a bundle has none.
    """

    kind: Literal["amplitude", "correlator"]
    name: str
    start: str
    centre: float
    constant: float
    definition: Mapping[str, Any] = field(hash=False, repr=False)
    at_times: Callable[[Sequence[float]], CurveProblem] | None = field(default=None, compare=False, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the quantity as JSON data, from which ``Quantity(**data)`` makes it again."""
        return {name: value for name, value in vars(self).items() if name != "at_times"}


@dataclass(frozen=True, repr=False)
class CurveProblem:
    """Every observable at every time. Get one from ``read_problem`` with ``times`` or ``observables``.

    Attributes:
        observables: Their names.
        groups: The positions in ``observables`` of those that share their shots.
        parts: One problem for each time and group, time by time.
        weights: For each part, its factor in the answer, or none if all are 1. An observable that is in several groups
            is their weighted sum.
        quantity: The amplitude or correlator whose real and imaginary parts the observables are, if any.
    """

    times: tuple[float, ...]
    observables: tuple[str, ...]
    groups: tuple[tuple[int, ...], ...]
    parts: tuple[Problem, ...]
    weights: tuple[float, ...] = ()
    quantity: Quantity | None = None

    @classmethod
    def of(cls, problems: Mapping[str, Problem], times: Sequence[float]) -> CurveProblem:
        """Return the curve of named problems, which differ only in their observable, at each of the times."""
        shared = _share_shots(list(problems.values()))
        parts = tuple(replace(each, time=time, grouping=each.settings) for time in times for each in shared.values())
        return cls(tuple(times), tuple(problems), tuple(shared), parts)

    @property
    def hamiltonian(self) -> PauliSum | DrivenSum:
        return self.parts[0].hamiltonian

    @property
    def qubits(self) -> int:
        return self.parts[0].qubits

    @property
    def is_one_evolution(self) -> bool:
        """Whether all parts evolve one state under one Hamiltonian, so that one simulation passes through them all."""
        first = self.parts[0]
        return not self.quantity and all(
            each.hamiltonian is first.hamiltonian or each.hamiltonian == first.hamiltonian for each in self.parts
        )

    @property
    def has_sums(self) -> bool:
        """Whether some point is the weighted mean of several parts."""
        return any(weight < 1 for weight in self.weights)

    def points(self, found: Sequence[Sequence[_Value]]) -> list[list[list[tuple[float, _Value]]]]:
        """Sort what was found for each part's observables by time and observable, each item with its weight."""
        rows: list[list[list[tuple[float, _Value]]]] = [[[] for _ in self.observables] for _ in self.times]
        for part, values in enumerate(found):
            time, group = divmod(part, len(self.groups))
            for column, value in zip(self.groups[group], values, strict=True):
                rows[time][column].append((self.weights[part] if self.weights else 1.0, value))
        return rows

    def assemble(self, values: Sequence[Sequence[float]]) -> NDArray[np.float64]:
        """Return a row for each time and a column for each observable, from the values of each part's observables."""
        return np.array(
            [[math.fsum(weight * value for weight, value in terms) for terms in row] for row in self.points(values)]
        )

    def point_error(self, biases: Sequence[float], sampling_errors: Sequence[float]) -> float:
        """Return the largest error of any point, from those of the parts. Biases add, and the others add in squares."""
        found = [
            [pair] * len(self.place(part)[1]) for part, pair in enumerate(zip(biases, sampling_errors, strict=True))
        ]
        return max(
            math.fsum(weight * bias for weight, (bias, _) in terms)
            + math.hypot(*(weight * error for weight, (_, error) in terms))
            for row in self.points(found)
            for terms in row
        )

    def place(self, part: int) -> tuple[int, tuple[int, ...]]:
        """Return the positions of a part's time and of its observables."""
        time, group = divmod(part, len(self.groups))
        return time, self.groups[group]

    def names(self, part: int) -> list[str]:
        """Return the names of a part's observables."""
        return [self.observables[position] for position in self.place(part)[1]]

    @property
    def operators(self) -> list[PauliSum]:
        """The observables themselves, in the order of their names."""
        found: dict[int, PauliSum] = {}
        for group, problem in zip(self.groups, self.parts, strict=False):
            found.update(zip(group, problem.observables or [problem.observable], strict=True))
        return [found[position] for position in sorted(found)]

    def group_name(self, part: int) -> str:
        """Name a part's observables in a few words."""
        return _listed(self.names(part))

    def label(self, part: int) -> str:
        """Return the words that tell a part from the others in a message."""
        return f"T={self.parts[part].time:.10g}" + (f" for {self.group_name(part)}" if len(self.groups) > 1 else "")

    def gathered(self, notes: Mapping[int, Iterable[str]]) -> tuple[Note, ...]:
        """Return the parts' notes, each with the parts that it concerns. Those that differ only in figures merge."""
        alike: dict[Hashable, dict[int, Note]] = {}
        for part, own in notes.items():
            earlier = Counter[Hashable]()  # One part's own notes are never merged with each other.
            for note in map(as_note, dict.fromkeys(own)):
                alike.setdefault((note.topic, earlier[note.topic]), {})[part] = note
                earlier[note.topic] += 1
        gathered = []
        for found in alike.values():
            (first, note), *others = found.items()
            if len(found) < len(self.parts) or len(set(found.values())) > 1:
                labels = [self.label(part) for part, _ in others]
                more = ", ".join(labels) if len(labels) <= _NAMES_SHOWN else f"{len(labels):,} more parts"
                note = note.about(f"At {self.label(first)}{f' (and likewise at {more})' if more else ''}")
            gathered.append(note)
        return tuple(gathered)

    @property
    def question(self) -> str:
        """The observables, times and state in a few words."""
        first, last = min(self.times), max(self.times)
        when = f"{len(self.times):,} times, T={first:g} to {last:g}," if len(self.times) > 1 else f"T={first:g}"
        if self.quantity:
            return f"{self.quantity.name} at {when} from {self.quantity.start}"
        return f"{_listed(self.observables)} at {when} from {self.parts[0].start}"

    def __repr__(self) -> str:
        return f"<CurveProblem: {self.question}; {self.qubits} qubits, {len(self.hamiltonian)} terms>"


def _listed(names: Sequence[str]) -> str:
    return "; ".join(names) if len(names) <= _NAMES_SHOWN else f"{len(names):,} observables, {names[0]} to {names[-1]}"


def _share_shots(problems: Sequence[Problem]) -> dict[tuple[int, ...], Problem]:
    """Group the problems whose observables are cheaper to measure together, and give each group one problem."""
    if len(problems) == 1:
        return {(0,): problems[0]}
    observables = [problem.observable for problem in problems]
    # The settings of all strings together, and each observable's one-norm in each of them.
    union = _union(observables)
    colours = dict(zip(union.strings.labels(), colour_terms(union).tolist(), strict=True))
    count = max(colours.values()) + 1
    norms: list[NDArray[Any]] = [
        np.bincount([colours[label] for label in each.strings.labels()], np.abs(each.coefficients), count)
        for each in observables
    ]
    shared = {}
    for group in _cheapest_groups(norms):
        shared[group] = problems[group[0]]
        if len(group) > 1:
            members = tuple(observables[position] for position in group)
            union = _union(members)
            settings = coloured_settings(union, np.array([colours[label] for label in union.strings.labels()]))
            shared[group] = replace(shared[group], observable=union, observables=members, grouping=settings)
    return shared


def _cheapest_groups(norms: Sequence[NDArray[np.float64]]) -> list[tuple[int, ...]]:
    """Join observables, largest first, wherever that takes fewer shots than measuring them apart.

    A group's shots grow as the square of the sum, over settings, of the largest norm that any member has there.
    """
    members: list[list[int]] = []
    largest: list[NDArray[np.float64]] = []
    for position in sorted(range(len(norms)), key=lambda position: -norms[position].sum()):
        own = norms[position]
        excess = [np.maximum(each, own).sum() / math.hypot(each.sum(), own.sum()) for each in largest]
        if excess and min(excess) <= 1:
            best = int(np.argmin(excess))
            members[best].append(position)
            largest[best] = np.maximum(largest[best], own)
        else:
            members.append([position])
            largest.append(own)
    return sorted(tuple(sorted(group)) for group in members)


def _union(observables: Sequence[PauliSum]) -> PauliSum:
    """Return a sum that has every string of the observables. Its coefficients only say which strings matter most."""
    x, z = (np.vstack([getattr(each.strings, part) for each in observables]) for part in "xz")
    sizes = np.concatenate([np.abs(each.coefficients) for each in observables])
    origin = max((each.origin for each in observables), key=lambda origin: origin.dropped_weight)
    return PauliSum.from_terms(PauliStrings(observables[0].qubits, x, z), sizes, origin=origin)
