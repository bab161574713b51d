"""Each program's shots, reduced to three numbers, so that a million programs take a few tens of megabytes."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from estimators.means import CircuitMeans, pool_settings
from qflo_compile.base.errors import InputError
from qflo_compile.jobs.decoding import per_observable
from qflo_compile.jobs.job import Job
from qflo_compile.jobs.results.kept import KeptCounts
from qflo_compile.jobs.slots import Slot
from qflo_compile.simulation.sampling import SimulatedNoise

_REMEMBERED_OUTCOMES = 200_000


class ShotTotals:
    """For every program of a job, the number of shots, and each observable's sum of their values and of their squares.

    Attributes:
        job: Whose programs they are.
        observables: The job once for each observable, with its decoding.
        shots: Zero for a program with no result.
        repeated: Whether a program had more than one result.
        kept: The counts themselves, if the job has noise-estimation circuits.
        simulated_noise: That of the results, if any come from a noisy simulation.
        notes: What the readers passed over in the results.
    """

    def __init__(self, job: Job, *, pool_repeats: bool = False) -> None:
        self.pool_repeats = pool_repeats
        self.observables = per_observable(job)
        self.shots, self.repeated = np.zeros(0), np.zeros(0, bool)
        self._sums = np.zeros((0, 2, len(self.observables)))
        self._values: list[dict[str, NDArray[np.float64]]] = [{} for _ in job.settings]
        self._remembered = 0
        self.kept = KeptCounts()
        self.simulated_noise: SimulatedNoise | None = None
        self.notes: list[str] = []
        self.grow(job)

    def grow(self, job: Job) -> None:
        """Make room for the same job with further rounds."""
        self.job, more = job, (0, job.circuits - len(self.shots))
        self.shots, self.repeated = np.pad(self.shots, more), np.pad(self.repeated, more)
        self._sums = np.pad(self._sums, (more, (0, 0), (0, 0)))

    def add(self, slot: Slot, counts: Mapping[str, float], where: str = "a result") -> None:
        """Count one result, whose outcomes have c[0] leftmost.

        A copy of an earlier result is counted once, and a different one is refused, unless repeats are pooled.
        """
        number, table = slot.number, self._decoded(slot.setting, counts)
        weights, values = np.fromiter(counts.values(), float), np.array([table[outcome] for outcome in counts])
        shots, sums = round(sum(counts.values())), (weights @ values, weights @ (values * values))
        if self.shots[number]:
            self.repeated[number] = True
            if not self.pool_repeats:
                tolerance = 1e-12 * shots * np.abs(values).max()
                if shots != self.shots[number] or not np.allclose(self._sums[number], sums, rtol=1e-9, atol=tolerance):
                    raise InputError(
                        f"{where}: program {slot.name} is repeated with other counts; remove one of them, or use "
                        "--pool-repeats if the program really ran again"
                    )
                return
        self.shots[number] += shots
        self._sums[number] += sums
        if self.job.plan.twins:
            self.kept.add(slot, counts, self.job.known_outcome(slot))

    def circuit_means(self, observable: int = 0) -> list[list[CircuitMeans]]:
        """Return what came back for each weighted node and setting.

        Raises:
            InputError: If one of them has no result.
        """
        job = self.observables[observable]
        nodes, settings = range(len(job.plan.weighted_nodes)), range(len(job.settings))
        draw_variances = job.draw_variances
        rows = (
            [self._of(observable, node, each, float(draw_variances[node][each])) for each in settings] for node in nodes
        )
        return list(map(pool_settings, rows))

    def _of(self, observable: int, node: int, setting: int, draw_variance_bound: float) -> CircuitMeans:
        job, runs = self.job, self.job.slots.runs_of(node, setting)
        present = [run.numbers.start + np.flatnonzero(self.shots[run.numbers.start : run.numbers.stop]) for run in runs]
        numbers = np.concatenate(present)
        if not len(numbers):
            part = f" for measurement setting {setting}" if len(job.settings) > 1 else ""
            ends = (runs[0].numbers[0], runs[-1].numbers[-1])
            raise InputError(
                f"node {node} ({job.plan.nodes[node].name}) has no result{part}, and nothing can be "
                f"extrapolated without it: missing are {' to '.join(dict.fromkeys(job.slot(n).name for n in ends))}; "
                "run some of those, and give their results too"
            )
        shots = self.shots[numbers]
        means, squares = self._sums[numbers, :, observable].T / shots
        planned = np.repeat([float(run.shots) for run in runs], [len(each) for each in present])
        return CircuitMeans(
            shots,
            means,
            np.maximum(squares - means**2, 0.0),
            self.observables[observable].settings[setting].one_norm,
            draw_variance_bound,
            float(job.largest_angles[node]),
            planned if np.ptp(planned) else None,
        )

    def _decoded(self, setting: int, counts: Mapping[str, float]) -> dict[str, NDArray[np.float64]]:
        """Return a table with each observable's value for each of these outcomes."""
        if self._remembered > _REMEMBERED_OUTCOMES:
            self._values, self._remembered = [{} for _ in self._values], 0
        table = self._values[setting]
        if unknown := [outcome for outcome in counts if outcome not in table]:
            bits = np.frombuffer("".join(unknown).encode(), np.uint8).reshape(len(unknown), -1) - np.uint8(ord("0"))
            values = np.column_stack([job.settings[setting].values(bits) for job in self.observables])
            table.update(zip(unknown, values, strict=True))
            self._remembered += len(unknown)
        return table
