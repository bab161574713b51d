"""Each program's shots, reduced to three numbers, so that a million programs take a few tens of megabytes."""

from __future__ import annotations

import numpy as np

from estimators.extrapolation import Sample
from qflo_compile.errors import InputError
from qflo_compile.jobs.job import Job
from qflo_compile.results.reading import Measured

_REMEMBERED_OUTCOMES = 200_000


class Tally:
    """The number of shots, and the sum of their values and of their squares, for every program of a job.

    Attributes:
        shots: Zero for a program with no result.
        repeated: Whether a program had more than one result.
    """

    def __init__(self, job: Job, *, pool_repeats: bool) -> None:
        self._job, self._pool_repeats = job, pool_repeats
        self.shots, self._sums, self._squares = np.zeros((3, job.circuits))
        self.repeated = np.zeros(job.circuits, bool)
        self._values: list[dict[str, float]] = [{} for _ in job.settings]
        self._remembered = 0

    def add(self, measured: Measured) -> None:
        """Count one result. A copy of an earlier one is counted once, and a different one is refused, unless pooled."""
        number, values = measured.slot.number, self._decoded(measured)
        shots = total = squares = 0.0
        for outcome, count in measured.counts.items():
            shots += count
            total += count * values[outcome]
            squares += count * values[outcome] ** 2
        shots = round(shots)
        if self.shots[number]:
            self.repeated[number] = True
            if not self._pool_repeats:
                earlier = (self.shots[number], self._sums[number], self._squares[number])
                if not np.allclose(earlier, (shots, total, squares), rtol=1e-9, atol=1e-12 * (shots * squares) ** 0.5):
                    raise InputError(
                        f"{measured.where}: program {measured.slot.name} is repeated with other counts; remove one of "
                        "them, or use --pool-repeats if the program really ran again"
                    )
                return
        self.shots[number] += shots
        self._sums[number] += total
        self._squares[number] += squares

    def sample(self, numbers: range, one_norm: float) -> Sample:
        """Give what came back for a run of programs."""
        present = numbers.start + np.flatnonzero(self.shots[numbers.start : numbers.stop])
        shots = self.shots[present]
        means = self._sums[present] / shots
        return Sample(shots, means, np.maximum(self._squares[present] / shots - means**2, 0.0), one_norm)

    def _decoded(self, measured: Measured) -> dict[str, float]:
        """Give a table with the value of each of this result's outcomes."""
        if self._remembered > _REMEMBERED_OUTCOMES:
            self._values, self._remembered = [{} for _ in self._values], 0
        values = self._values[measured.slot.setting]
        if unknown := [outcome for outcome in measured.counts if outcome not in values]:
            bits = np.frombuffer("".join(unknown).encode(), np.uint8).reshape(len(unknown), -1) - np.uint8(ord("0"))
            values.update(zip(unknown, self._job.settings[measured.slot.setting].values(bits).tolist(), strict=True))
            self._remembered += len(unknown)
        return values
