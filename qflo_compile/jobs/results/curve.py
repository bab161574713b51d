"""The answer to a curve: an estimate for every time and observable."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.notes import Note, as_note
from estimators.spectrum import Spectrum, spectrum
from qflo_compile.base.display import Displayable
from qflo_compile.base.errors import InputError
from qflo_compile.jobs.results.estimate import Estimate, weighted_sum
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.parts import part_name


class Band(NamedTuple):
    """Values and the ends of their intervals, with a row for each time and a column for each observable."""

    value: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]


@dataclass(frozen=True, repr=False)
class Curve(Displayable):
    """Every observable at every time. Each interval holds for its own point, not for all points at once.

    ``value``, ``low``, ``high`` and ``standard_error`` are arrays with a row for each time and a column for each
    observable.

    Attributes:
        parts: For each part of the problem, the estimates of its observables.
        reading_notes: What was passed over in the results.
    """

    problem: CurveProblem
    parts: tuple[tuple[Estimate, ...], ...]
    reading_notes: tuple[str, ...] = ()

    @property
    def times(self) -> NDArray[np.float64]:
        return np.array(self.problem.times)

    @property
    def observables(self) -> tuple[str, ...]:
        return self.problem.observables

    @cached_property
    def estimates(self) -> list[list[Estimate]]:
        """The whole ``Estimate`` of each point, by time and then by observable."""
        return [[weighted_sum(terms, self.parts[0][0]) for terms in row] for row in self.problem.points(self.parts)]

    @property
    def value(self) -> NDArray[np.float64]:
        return self._array("value")

    @property
    def low(self) -> NDArray[np.float64]:
        return self._array("low")

    @property
    def high(self) -> NDArray[np.float64]:
        return self._array("high")

    @property
    def standard_error(self) -> NDArray[np.float64]:
        return self._array("standard_error")

    @property
    def mitigated(self) -> Band | None:
        """The arrays corrected for hardware noise, with NaN where that failed. None if no point is corrected."""
        found = [[estimate.mitigated for estimate in row] for row in self.estimates]
        if not any(map(any, found)):
            return None
        return Band(
            *(np.array([[getattr(each, end, np.nan) for each in row] for row in found]) for end in Band._fields)
        )

    @property
    def confidence(self) -> float:
        return self.parts[0][0].confidence

    @property
    def circuits(self) -> int:
        """The number of programs whose results were used. One that serves several observables counts once."""
        return sum(estimates[0].circuits for estimates in self.parts)

    @property
    def shots(self) -> int:
        return sum(estimates[0].shots for estimates in self.parts)

    @property
    def holds(self) -> bool:
        """False if the results show that some point's interval cannot be trusted; ``notes`` say which."""
        return all(each.holds for estimates in self.parts for each in estimates)

    @property
    def missing(self) -> tuple[str, ...]:
        """The names of the programs with no result."""
        return tuple(f"{part_name(part)}-{name}" for part, each in enumerate(self.parts) for name in each[0].missing)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know, with the times and observables that it is about."""
        notes = {part: _notes(self.problem.names(part), estimates) for part, estimates in enumerate(self.parts)}
        return (*self.reading_notes, *self.problem.gathered(notes))

    @property
    def series(self) -> list[dict[str, Any]]:
        """A record for each point, time by time, as ``pandas.DataFrame`` takes them."""
        return [
            {"time": time, "observable": name} | _record(estimate)
            for time, row in zip(self.problem.times, self.estimates, strict=True)
            for name, estimate in zip(self.observables, row, strict=True)
        ]

    @property
    def complex_value(self) -> NDArray[np.complex128]:
        """An amplitude or a correlator at each time, as complex numbers."""
        if not self.problem.quantity:
            raise InputError("only an amplitude or a correlator has complex values; use value for other curves")
        return np.asarray(self.value @ [1, 1j])

    @cached_property
    def spectrum(self) -> Spectrum | None:
        """The spectrum of an amplitude or a correlator. None for other curves, and if the times are too few.

        It needs at least four times that reach or pass through zero. An amplitude's value at zero is known to be 1.
        """
        if not (quantity := self.problem.quantity):
            return None
        times, values = self.times, self.complex_value
        sampling, bias = self._array("sampling_error"), self._array("bias_bound")
        if quantity.kind == "amplitude" and not times.min() <= 0 <= times.max():
            times, values = np.append(times, 0.0), np.append(values, 1.0)
            sampling, bias = (np.pad(errors, ((0, 1), (0, 0))) for errors in (sampling, bias))
        return spectrum(times, values, sampling, bias, centre=quantity.centre)

    def to_dict(self) -> dict[str, Any]:
        """Return the curve as JSON data."""
        totals = {key: getattr(self, key) for key in ("series", "confidence", "holds", "circuits", "shots")}
        axes = {"times": list(self.problem.times), "observables": list(self.observables)}
        data = {**totals, **axes, "missing": list(self.missing), "notes": list(self.notes)}
        if self.problem.quantity:
            data |= {"quantity": self.problem.quantity.kind, "spectrum": self.spectrum and self.spectrum.to_dict()}
        return data

    def _array(self, name: str) -> NDArray[np.float64]:
        return np.array([[getattr(estimate, name) for estimate in row] for row in self.estimates])

    def __repr__(self) -> str:
        return f"<Curve: {self.problem.question}, by {self.circuits:,} circuits>"


def _notes(names: Sequence[str], estimates: Sequence[Estimate]) -> list[Note]:
    """Return the notes of one part, each with the observables that it concerns unless it concerns them all."""
    about: dict[Note, list[str]] = {}
    for name, estimate in zip(names, estimates, strict=True):
        for note in map(as_note, dict.fromkeys(estimate.notes)):
            about.setdefault(note, []).append(name)
    return [note if len(some) == len(names) else note.about(f"For {'; '.join(some)}") for note, some in about.items()]


def _record(estimate: Estimate) -> dict[str, Any]:
    return {key: value for key, value in estimate.to_dict().items() if key not in ("missing", "repeated", "nodes")}
