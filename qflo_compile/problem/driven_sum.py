"""Hamiltonians whose coefficients change with time."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.problem.pauli_sum import Origin, PauliSum
from qflo_compile.problem.profiles import Array, Profile
from qflo_compile.problem.strings import PauliStrings

Indices = NDArray[np.int64]

IDENTITY = -1
"""The term of an entry that multiplies the identity."""

NEEDS_CONSTANT = (
    "the Hamiltonian changes with time, but this needs a constant one; "
    "the methods te-pai, pter and qflo (with Poisson draws) take a time-dependent Hamiltonian"
)
# Functions that multiply the same string are added, so that they can cancel, unless that takes more numbers than this.
_MOST_MERGED_NUMBERS = 200_000
# A time may lie outside the span by this share of it, which rounding explains.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class DrivenSum:
    """H(t) = Σ_e amplitudes[e]·profiles[shapes[e]](t)·strings[terms[e]], summed over entries e.

    Many terms share one profile, so a long table on a large lattice is held once. A string may have several entries.
    There are no ``coefficients``: code that needs a constant Hamiltonian gets an ``InputError``.

    Attributes:
        strings: Distinct strings in the order of a ``PauliSum``, without the identity.
        time: The evolution runs from 0 to this time, which ``Problem`` sets. Means are taken over that interval.
        error: The sum over entries of ∫|given function − profile| dt, times the amplitude.
        error_is_bounded: Whether ``error`` is a bound. Otherwise it is an estimate.
        ends: Inside a light cone, the value of |t| at which each string is switched off. The profiles include that.
        uncut: Inside a light cone, the same strings with the coefficients that they had before they were switched off.

    >>> field, coupling = PauliSum.from_pairs([("XI", 1.0)]), PauliSum.from_pairs([("ZZ", 0.5)])
    >>> h = DrivenSum.from_parts([(coupling, None), (field, Profile.from_table([0, 2], [1, -1]))])
    >>> h.strings.labels(), h.at(0.5).tolist(), h.areas(0, 2).tolist()
    (['ZZ', 'XI'], [0.5, 0.5], [1.0, 1.0])
    """

    strings: PauliStrings
    profiles: tuple[Profile, ...]
    terms: Indices
    shapes: Indices
    amplitudes: Array
    time: float = 0.0
    error: float = 0.0
    error_is_bounded: bool = True
    origin: Origin = field(default_factory=Origin)
    ends: Array | None = None
    uncut: PauliSum | DrivenSum | None = None

    @classmethod
    def from_parts(cls, parts: Iterable[tuple[PauliSum, Profile | None]], *, origin: Origin | None = None) -> DrivenSum:
        """Build Σ f_m(t)·H_m from pairs (H_m, f_m), where None stands for a constant. One must be a profile."""
        parts = list(parts)
        spans = [profile.span for _, profile in parts if profile is not None]
        start, end = max(span[0] for span in spans), min(span[1] for span in spans)
        if start >= end:
            raise InputError("the Hamiltonian's functions of time have no interval in common; each must start at t = 0")
        qubits, one = max(operator.qubits for operator, _ in parts), Profile.constant(1.0, start, end)
        sums = [operator.widened(qubits) if operator.qubits < qubits else operator for operator, _ in parts]
        # Profiles are ordered by their content, so that nothing depends on the order in which the parts were written.
        keys = [json.dumps((profile or one).to_record()) for _, profile in parts]
        distinct = dict(sorted(zip(keys, (profile or one for _, profile in parts), strict=True), key=lambda x: x[0]))
        places = {key: place for place, key in enumerate(distinct)}
        shapes = np.array([places[key] for key in keys], np.int64)

        strings, terms = _distinct(PauliStrings.joined([each.strings for each in sums]))
        entries = _summed(
            np.concatenate([terms, np.full(len(sums), IDENTITY)]),
            np.concatenate([np.repeat(shapes, [len(each) for each in sums]), shapes]),
            np.concatenate([*(each.coefficients for each in sums), [each.identity for each in sums]]),
        )
        driven = cls(strings, tuple(distinct.values()), *entries, time=end, origin=origin or Origin())
        errors = np.array([profile.error for profile in driven.profiles])[driven.shapes] * np.abs(driven.amplitudes)
        is_bounded = all(profile.error_is_bounded for profile in driven.profiles)
        error = math.fsum(errors[driven.terms != IDENTITY].tolist())
        return replace(driven._merged()._tidied(), error=error, error_is_bounded=is_bounded)

    @classmethod
    def from_constant(cls, operator: PauliSum, time: float) -> DrivenSum:
        """Write a constant sum in this form, for an evolution to ``time``. Its terms keep their order."""
        one = Profile.constant(1.0, *sorted((0.0, time or 1.0)))
        terms, amplitudes = np.arange(IDENTITY, len(operator)), np.append(operator.identity, operator.coefficients)
        return cls(operator.strings, (one,), terms, np.zeros_like(terms), amplitudes, time, origin=operator.origin)

    @property
    def qubits(self) -> int:
        return self.strings.qubits

    def __len__(self) -> int:
        """Count the strings, identity aside."""
        return len(self.strings)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The first and last time at which every coefficient is known."""
        return max(each.span[0] for each in self.profiles), min(each.span[1] for each in self.profiles)

    def until(self, time: float) -> DrivenSum:
        """Return the Hamiltonian of an evolution from 0 to ``time``, which its profiles must cover."""
        start, end = self.span
        slack = _ROUNDING * (end - start)
        if min(0.0, time) < start - slack or max(0.0, time) > end + slack:
            raise InputError(
                f"the evolution runs from t = 0 to {time:.12g}, but the Hamiltonian is only given from "
                f"t = {start:.12g} to {end:.12g}; extend its tables or shorten the time"
            )
        return self if time == self.time else replace(self, time=time)

    @cached_property
    def one_norm(self) -> float:
        """λ: the mean over the evolution of the sum of the absolute coefficients."""
        if not self.time:
            return math.fsum(np.abs(self.at(0.0)).tolist())
        return math.fsum(self.areas(0.0, self.time).tolist()) / abs(self.time)

    @cached_property
    def identity(self) -> float:
        """The mean over the evolution of the identity's coefficient."""
        own = self.terms == IDENTITY
        profiles = [self.profiles[shape] for shape in self.shapes[own]]
        means = [each.integral(0.0, self.time) / self.time if self.time else each.at(0.0) for each in profiles]
        return math.fsum((self.amplitudes[own] * means).tolist())

    @property
    def coefficients(self) -> NoReturn:
        raise InputError(NEEDS_CONSTANT)

    def pairs(self) -> NoReturn:
        """Refuse, since there is no one list of coefficients. Use :meth:`snapshot`."""
        raise InputError(NEEDS_CONSTANT)

    to_cirq = pairs

    def at(self, time: float) -> Array:
        """Return each string's coefficient at a time."""
        return self.per_term(lambda profile: profile.at(time), self.amplitudes)

    def integrals(self, start: float, end: float) -> Array:
        """Integrate each string's coefficient from ``start`` to ``end``, which may be the earlier time."""
        return self.per_term(lambda profile: profile.integral(start, end), self.amplitudes)

    def areas(self, start: float, end: float) -> Array:
        """Bound the integral of each string's absolute coefficient between two times."""
        return self.per_term(lambda profile: profile.area(start, end), np.abs(self.amplitudes))

    def peaks(self, start: float, end: float) -> Array:
        """Bound each string's absolute coefficient between two times."""
        return self.per_term(lambda profile: max(map(abs, profile.limits(start, end))), np.abs(self.amplitudes))

    def swings(self, start: float, end: float) -> Array:
        """Bound the difference between each coefficient's largest and smallest value between two times."""
        return self.per_term(lambda profile: float(np.ptp(profile.limits(start, end))), np.abs(self.amplitudes))

    def per_term(self, measure: Callable[[Profile], float], amplitudes: Array) -> Array:
        """Measure each profile, and add the results up for each string with these amplitudes."""
        measured = np.array([measure(profile) for profile in self.profiles])[self.shapes]
        return np.bincount(self.terms - IDENTITY, measured * amplitudes, len(self) + 1)[1:].astype(np.float64)

    def breaks(self, start: float, end: float) -> Array:
        """List the times from ``start`` to ``end``, both included, between which every coefficient is a polynomial."""
        times = np.concatenate([profile.breaks for profile in self.profiles])
        times = np.union1d(times[(times > min(start, end)) & (times < max(start, end))], [start, end])
        return np.asarray(times if start <= end else times[::-1], np.float64)

    def snapshot(self, time: float) -> PauliSum:
        """Return the Hamiltonian at one time."""
        operator = PauliSum.from_terms(self.strings, self.at(time), origin=self.origin)
        own = self.terms == IDENTITY
        values = [self.profiles[shape].at(time) for shape in self.shapes[own]]
        return replace(operator, identity=math.fsum((self.amplitudes[own] * values).tolist()))

    @property
    def parts(self) -> list[tuple[PauliSum, Profile]]:
        """The pairs (H_m, f_m) whose products add up to H(t)."""
        parts = []
        for shape, profile in enumerate(self.profiles):
            terms, amplitudes = self.terms[self.shapes == shape], self.amplitudes[self.shapes == shape]
            own = terms == IDENTITY
            operator = PauliSum(self.strings.take(terms[~own]), amplitudes[~own], float(amplitudes[own].sum()))
            parts.append((operator, profile))
        return parts

    def widened(self, qubits: int) -> DrivenSum:
        """Add idle qubits on the right, up to ``qubits`` in all."""
        return replace(self, strings=self.strings.widened(qubits), uncut=self.uncut and self.uncut.widened(qubits))

    def take(self, terms: Indices) -> DrivenSum:
        """Keep the identity and the strings at these positions, which must be in increasing order."""
        kept = np.isin(self.terms, np.append(terms, IDENTITY))
        entries = {name: getattr(self, name)[kept] for name in ("terms", "shapes", "amplitudes")}
        return replace(self, **entries, ends=None, uncut=None)._tidied()

    @classmethod
    def ending(cls, operator: PauliSum | DrivenSum, time: float, ends: Array) -> DrivenSum:
        """Switch string j off from |t| = ``ends[j]`` on, in an evolution to ``time``."""
        drive = operator.until(time) if isinstance(operator, DrivenSum) else cls.from_constant(operator, time)
        entry_ends = np.append(ends, abs(time))[drive.terms]
        pairs, shapes = np.unique(np.column_stack([drive.shapes, entry_ends]), axis=0, return_inverse=True)
        profiles = tuple(drive.profiles[int(shape)].between(0.0, time).ended(end) for shape, end in pairs.tolist())
        return replace(drive, profiles=profiles, shapes=shapes.ravel(), ends=ends, uncut=operator)

    def to_dict(self, *, largest: int = 10) -> dict[str, Any]:
        """Summarise the sum as JSON data. A term's coefficient is the mean of its absolute value."""
        sizes = self.areas(0.0, self.time) / abs(self.time) if self.time else np.abs(self.at(0.0))
        return PauliSum(self.strings, sizes, self.identity, self.origin).to_dict(largest=largest) | {
            "time_dependent": True,
            "interpolation_error": self.error,
            "interpolation_error_is_bounded": self.error_is_bounded,
        }

    def to_record(self) -> dict[str, Any]:
        """Return everything but the strings, the time and the origin as JSON data."""
        return {
            "profiles": [profile.to_record() for profile in self.profiles],
            "terms": self.terms.tolist(),
            "shapes": self.shapes.tolist(),
            "amplitudes": self.amplitudes.tolist(),
            "error": float(self.error),
            "error_is_bounded": bool(self.error_is_bounded),
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any], strings: PauliStrings, origin: Origin | None = None) -> DrivenSum:
        """Rebuild a sum from :meth:`to_record` and its strings."""
        profiles = tuple(map(Profile.from_record, record["profiles"]))
        terms, shapes = np.array(record["terms"], np.int64), np.array(record["shapes"], np.int64)
        amplitudes = np.array(record["amplitudes"], np.float64)
        if not (
            profiles
            and terms.shape == shapes.shape == amplitudes.shape == (len(terms),)
            and ((terms >= IDENTITY) & (terms < len(strings)) & (shapes >= 0) & (shapes < len(profiles))).all()
        ):
            raise InputError("the stored time-dependent Hamiltonian is damaged; compile the problem again")
        error, is_bounded = float(record["error"]), bool(record["error_is_bounded"])
        return cls(strings, profiles, terms, shapes, amplitudes, 0.0, error, is_bounded, origin or Origin())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DrivenSum) and self.strings == other.strings and self.to_record() == other.to_record()

    def __repr__(self) -> str:
        return f"<DrivenSum: {self.qubits} qubits, {len(self)} terms that change with time, mean λ={self.one_norm:g}>"

    def _merged(self) -> DrivenSum:
        """Give each string with several entries one profile, which strings with the same mixture share."""
        mixtures: dict[tuple[tuple[int, float], ...], list[int]] = {}
        _, firsts, counts = np.unique(self.terms, return_index=True, return_counts=True)
        for first, count in zip(firsts[counts > 1].tolist(), counts[counts > 1].tolist(), strict=True):
            ratios = self.amplitudes[first : first + count] / self.amplitudes[first]
            mixture = tuple(zip(self.shapes[first : first + count].tolist(), ratios.tolist(), strict=True))
            mixtures.setdefault(mixture, []).append(first)
        numbers = sum(self.profiles[shape].bernstein.size + 100 for mixture in mixtures for shape, _ in mixture)
        if numbers > _MOST_MERGED_NUMBERS:
            return self
        profiles, shapes = list(self.profiles), self.shapes.copy()
        for mixture, entries in mixtures.items():
            shapes[entries] = len(profiles)
            profiles.append(reduce(Profile.__add__, (self.profiles[shape].scaled(ratio) for shape, ratio in mixture)))
        terms, amplitudes = self.terms[firsts], self.amplitudes[firsts]
        return replace(self, profiles=tuple(profiles), terms=terms, shapes=shapes[firsts], amplitudes=amplitudes)

    def _tidied(self) -> DrivenSum:
        """Remove the strings and profiles that no entry uses."""
        used, terms = np.unique(np.append(IDENTITY, self.terms), return_inverse=True)
        kept, shapes = np.unique(self.shapes, return_inverse=True)
        profiles = tuple(self.profiles[shape] for shape in kept) or self.profiles
        strings = self.strings if len(used) > len(self) else self.strings.take(used[1:])
        return replace(self, strings=strings, profiles=profiles, terms=terms[1:] + IDENTITY, shapes=shapes)


def _distinct(strings: PauliStrings) -> tuple[PauliStrings, Indices]:
    """Return the distinct strings in the order of a ``PauliSum``, and the place of each given string among them."""
    order = np.lexsort(strings.sort_keys())
    ordered, is_new = strings.take(order), np.ones(len(strings), bool)
    is_new[1:] = ((ordered.x[1:] != ordered.x[:-1]) | (ordered.z[1:] != ordered.z[:-1])).any(axis=1)
    places = np.empty(len(strings), np.int64)
    places[order] = np.cumsum(is_new) - 1
    return ordered.take(np.flatnonzero(is_new)), places


def _summed(terms: Indices, shapes: Indices, amplitudes: Array) -> tuple[Indices, Indices, Array]:
    """Sort the entries, add those of the same term and profile, and drop zeros."""
    order = np.lexsort((amplitudes, shapes, terms))
    terms, shapes = terms[order], shapes[order]
    starts = np.flatnonzero(np.append(True, (np.diff(terms) != 0) | (np.diff(shapes) != 0)))
    sums = np.add.reduceat(amplitudes[order], starts)
    return terms[starts][sums != 0], shapes[starts][sums != 0], sums[sums != 0]
