"""A time-dependent Hamiltonian as the user gave it, and its interpolation over the time of an evolution."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from estimators.notes import Note, NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import Origin, PauliSum, Skew
from qflo_compile.problem.profiles import Profile
from qflo_compile.problem.readers.driven.formulas import FINAL_TIME, TIME, Formula
from qflo_compile.problem.readers.driven.interpolation import argument_range, interpolate
from qflo_compile.problem.readers.options import Options
from qflo_compile.problem.readers.sums.hermitian import IMAGINARY_TOLERANCE, hermitian_parts, notes_without
from qflo_compile.problem.readers.sums.qubit_names import on_common_qubits
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.problem.transforms.cutoff import cut_off

BOUNDED = NoteKind(
    "interpolation-bounded",
    "detail",
    "the formulas were replaced by polynomials; the integrated error is bounded by {error:.1g}, and counts in ε",
)
ESTIMATED = NoteKind(
    "interpolation-estimated",
    "info",
    "the functions of time were sampled; their integrated error ({error:.1g}) is estimated, not bounded",
)
SPAN = NoteKind("drive-span", "info", "means are taken from t = 0 to {time:g}")
ONE_SWEEP = NoteKind(
    "one-sweep", "info", "T is {time:g} and s is t/{time:g} at every time, so the curve follows one evolution"
)
PART_OF_SCHEDULE = NoteKind(
    "part-of-schedule", "info", "{table} is used only up to s = {reached:g}; write (s) in place of (t) for all of it"
)
DROPPED = NoteKind("drive-cutoff", "info", "the cut-off dropped terms of total weight {weight:.2g}, which counts in ε")
FREQUENCY_UNIT = NoteKind(
    "frequency-unit", "info", "tables in {unit} are used as they are; for exp(−2πiHt), write the factor 2*pi yourself"
)
_KINDS = (BOUNDED, ESTIMATED, SPAN, ONE_SWEEP, PART_OF_SCHEDULE, DROPPED, FREQUENCY_UNIT)

# A table may fall short of the time by this share of its length, which rounding explains.
_ROUNDING = 1e-9
_HERMITICITY_CHECKS = 64


class Part(NamedTuple):
    """An operator, which need not be Hermitian, and the function of time that multiplies it, if any."""

    operator: PauliSum
    formula: Formula | None = None
    name: str = ""


@dataclass(frozen=True, eq=False)
class Drive:
    """H(t) = Σ formula(t)·operator, over parts on the same qubits.

    Attributes:
        cutoff: Terms that stay below this size are dropped.
        strings: Those of the sum that was made from this drive, if one was.
    """

    parts: tuple[Part, ...]
    cutoff: float = 0.0
    strings: PauliStrings | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as None. A user's functions often cannot be pickled, and other processes need only the polynomials."""
        return type(None), ()

    def over(self, times: Sequence[float] | None, origin: Origin) -> DrivenSum:
        """Interpolate from 0 to each of the times. With none, do so over the tables' own length, or else up to 1."""
        final = max(times or (0.0,), key=abs) or self._natural_end()
        start, end = min(0.0, final, *(times or ())), max(0.0, final, *(times or ()))
        notes = [] if times else [SPAN(time=final)]
        if len(times or ()) > 1 and any(node == FINAL_TIME for node in self.nodes()):
            notes.append(ONE_SWEEP(time=final))
        hermitian: list[tuple[PauliSum, Profile | None]] = []
        skew: list[tuple[PauliSum, Profile | None]] = []
        known: dict[Formula, tuple[Profile, Profile | None]] = {}
        for operator, given, name in self.parts:
            real: Profile | None = None
            imaginary: Profile | None = None
            if given is not None:
                if given not in known:
                    formula = given.ending_at(final)
                    notes += _check_ranges(formula, start, end)
                    known[given] = interpolate(formula, start, end, name)
                real, imaginary = known[given]
            # (u + iv)(A + iB) = uA − vB + i(uB + vA)
            a, b = hermitian_parts(operator)
            hermitian += [(a, real), *([(-b, imaginary)] if imaginary else [])]
            skew += [(b, real), *([(a, imaginary)] if imaginary else [])]
        _check_hermitian(skew, hermitian, start, end)
        kept = [(self._cut(operator, profile), profile) for operator, profile in hermitian]
        driven = DrivenSum.from_parts(kept).until(final)
        dropped = math.fsum(operator.origin.dropped_weight * _peak(profile) for operator, profile in kept)
        if dropped:
            notes.append(DROPPED(weight=dropped))
        if driven.error or not driven.error_is_bounded:
            notes.append((BOUNDED if driven.error_is_bounded else ESTIMATED)(error=driven.error))
        earlier = notes_without(origin.notes, *_KINDS)
        every_note = tuple(dict.fromkeys([*earlier, *notes]))
        drive = replace(self, strings=driven.strings)
        return replace(driven, origin=replace(origin, notes=every_note, dropped_weight=dropped, drive=drive, skew=None))

    def nodes(self) -> Iterator[Formula]:
        """Yield every operation in the formulas."""
        return (node for part in self.parts if part.formula for node in part.formula.nodes())

    def _natural_end(self) -> float:
        """Return the last time that all tables cover, among those whose argument is proportional to the time."""
        ends = []
        for node in self.nodes():
            rate, rest = node.arguments[0].split() if node.operation in ("table", "function") else (0.0, None)
            if rest == TIME and rate.real > 0:
                limits = node.value.profile.span if node.operation == "table" else node.value.knots
                ends += [last / rate.real for last in limits[-1:] if last > 0]
        return min(ends, default=1.0)

    def _cut(self, operator: PauliSum, profile: Profile | None) -> PauliSum:
        """Drop the terms that stay below the cut-off at all times."""
        return cut_off(operator, self.cutoff / peak) if (peak := _peak(profile)) else operator


def combined(read_parts: Callable[[Options], Sequence[Part]], options: Options, format: str) -> PauliSum:
    """Return the sum of some parts. If any changes with time, that is an empty sum whose origin has the ``drive``."""
    parts = read_parts(options)
    modes = max(part.operator.qubits for part in parts)
    # A fermionic operator's strings can depend on the number of modes, so all are mapped on the same number.
    if any(part.operator.origin.mapping and part.operator.qubits < modes for part in parts):
        parts = read_parts(replace(options, modes=modes))
    parts = [inner for part in parts for inner in _flattened(part)]
    split = on_common_qubits([half for part in parts for half in hermitian_parts(part.operator)])
    origin = replace(reduce(Origin.merged, (each.origin for each in split)), format=format)
    refusals = [part.operator.origin.skew.refusal for part in parts if part.operator.origin.skew]
    if not any(part.formula for part in parts):
        real, imaginary = sum(split[2::2], split[0]), sum(split[3::2], split[1])
        is_hermitian = imaginary.one_norm + abs(imaginary.identity) <= IMAGINARY_TOLERANCE * real.one_norm
        return replace(real, origin=replace(origin, skew=None if is_hermitian else Skew(imaginary, refusals[0])))
    aligned = [
        part._replace(operator=replace(real, origin=replace(real.origin, skew=Skew(imaginary, ""))))
        for part, real, imaginary in zip(parts, split[::2], split[1::2], strict=True)
    ]
    return replace(split[0] * 0, origin=replace(origin, drive=Drive(tuple(aligned))))


def _flattened(part: Part) -> Iterator[Part]:
    """Yield a part or, if its operator changes with time itself, that operator's parts times its formula."""
    if part.operator.origin.drive is None:
        yield part
        return
    for inner in part.operator.origin.drive.parts:
        formulas = [each for each in (part.formula, inner.formula) if each]
        yield Part(inner.operator, reduce(Formula.__mul__, formulas) if formulas else None, inner.name or part.name)


def _peak(profile: Profile | None) -> float:
    return 1.0 if profile is None else float(np.abs(profile.bernstein).max())


def _check_ranges(formula: Formula, start: float, end: float) -> Iterator[Note]:
    """Refuse a table that does not cover the time, and yield notes on how tables are used."""
    for node in formula.nodes():
        is_table = node.operation == "table"
        if not is_table and not (node.operation == "function" and node.value.knots):
            continue
        first, *_, last = node.value.profile.span if is_table else node.value.knots
        low, high = argument_range(node.arguments[0], start, end)
        is_schedule = is_table and node.value.is_schedule and node.arguments[0] == TIME
        if not first - _ROUNDING * (last - first) <= low <= high <= last + _ROUNDING * (last - first):
            stretch = "its first column is s, so write (s) in place of (t) to stretch it over the whole evolution"
            way_out = stretch if is_schedule else "extend it, or shorten the time"
            raise InputError(
                f"{node.value.name} does not cover the time: it runs from {first:.10g} to {last:.10g}, but is needed "
                f"from {round(low, 10) + 0.0:g} to {high:.10g}; {way_out}"
            )
        if is_schedule and high < last - _ROUNDING:
            yield PART_OF_SCHEDULE(table=node.value.name, reached=high)
        if is_table and node.value.unit:
            yield FREQUENCY_UNIT(unit=node.value.unit)


def _check_hermitian(
    skew: Sequence[tuple[PauliSum, Profile | None]],
    hermitian: Sequence[tuple[PauliSum, Profile | None]],
    start: float,
    end: float,
) -> None:
    """Refuse a Hamiltonian whose anti-Hermitian parts do not cancel, to within the error of their interpolation."""
    skew = [(operator, profile) for operator, profile in skew if len(operator) or operator.identity]
    if not skew:
        return
    whole = Profile.constant(1.0, start, end)
    left = [(operator, profile or whole) for operator, profile in skew]
    rest = DrivenSum.from_parts(left)
    scale = math.fsum((each.one_norm + abs(each.identity)) * (f or whole).area(start, end) for each, f in hermitian)
    allowed = 10 * math.fsum((each.one_norm + abs(each.identity)) * f.error for each, f in left) + 1e-9 * scale
    times = start + (end - start) * (np.arange(_HERMITICITY_CHECKS) + 0.5) / _HERMITICITY_CHECKS
    sizes = [abs(snapshot.identity) + snapshot.one_norm for snapshot in map(rest.snapshot, times.tolist())]
    if max(np.mean(sizes) * (end - start), rest.areas(start, end).sum()) > allowed:
        raise InputError(
            f"the Hamiltonian is not Hermitian near t = {times[np.argmax(sizes)]:g}; give each term a real "
            "coefficient, or add its Hermitian conjugate"
        )
