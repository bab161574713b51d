"""What a whole curve costs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from estimators.resources import Resources
from qflo_compile.base.display import Displayable
from qflo_compile.base.progress import tracked
from qflo_compile.compiler.targets.feasibility import Feasibility
from qflo_compile.jobs.curve import CurveJob
from qflo_compile.planning.curve import CurvePlan
from qflo_compile.planning.forecast import NoiseForecast
from qflo_compile.planning.least_error import NoiseAdvice, noise_record
from qflo_compile.problem.parts import part_record
from qflo_compile.reports.studies.report import Report


@dataclass(frozen=True, repr=False)
class CurveReport(Displayable):
    """The totals of a whole curve, with the ``Report`` of each of its ``parts``."""

    job: CurveJob
    parts: tuple[Report, ...]

    @property
    def plan(self) -> CurvePlan:
        return self.job.plan

    @cached_property
    def resources(self) -> Resources:
        """The counts of all parts' nodes."""
        return Resources(tuple(node for report in self.parts for node in report.resources.nodes))

    @cached_property
    def feasibility(self) -> Feasibility:
        """The jobs and the price of all parts, with the fidelity of the worst."""
        found = [report.feasibility for report in self.parts]
        prices = [each.price for each in found if each.price is not None]
        return replace(
            min(found, key=lambda each: each.fidelity),
            problems=self._gathered([each.problems for each in found]),
            warnings=self._gathered([each.warnings for each in found]),
            jobs=sum(each.jobs for each in found),
            price=sum(prices) if prices else None,
        )

    @property
    def plan_price(self) -> float | None:
        """The price of all parts' whole plans, of which a job in rounds has only a part so far."""
        prices = [report.plan_price for report in self.parts if report.plan_price is not None]
        return sum(prices) if prices else None

    @property
    def noise(self) -> NoiseForecast:
        """The error that hardware noise is expected to add at the noisiest point."""
        return self._noisiest.noise

    @property
    def noise_advice(self) -> NoiseAdvice | None:
        """The options that would do best at that point."""
        return self._noisiest.noise_advice

    @property
    def _noisiest(self) -> Report:
        return max(self.parts, key=lambda report: report.noise.remaining)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about the plans."""
        return self._gathered([report.notes for report in self.parts])

    @property
    def logical_counts(self) -> dict[str, int]:
        """The counts of the program with the most rotations, as Azure's resource estimator takes them."""
        return max(self.parts, key=lambda report: report.resources.maximum("rotations")).logical_counts

    def _gathered(self, messages: Sequence[Iterable[str]]) -> tuple[str, ...]:
        """Keep the largest part's wording of each message."""
        sizes = [(each.resources.maximum("two_qubit_gates"), each.resources.programs) for each in self.parts]
        largest_first = sorted(range(len(sizes)), key=sizes.__getitem__, reverse=True)
        return self.job.problem.gathered({part: messages[part] for part in largest_first})

    def to_dict(self) -> dict[str, Any]:
        """Return the totals and every part's report as JSON data."""
        problem = self.job.problem
        parts = [
            part_record(problem, part) | each.to_dict()
            for part, each in enumerate(tracked("Parts reported", self.parts))
        ]
        return {
            "times": list(problem.times),
            "observables": list(problem.observables),
            "plan": self.plan.to_dict(),
            "resources": {**self.resources.to_dict(), "max_steps": self.plan.max_steps},
            "feasibility": self.feasibility.to_dict(),
            "plan_price": self.plan_price,
            "noise": noise_record(self.noise, self.noise_advice),
            **{key: parts[0][key] for key in ("target", "effort", "layout", "seed")},
            "parts": parts,
        }

    def __repr__(self) -> str:
        return f"<CurveReport: {self.resources.programs:,} programs in {len(self.parts):,} parts>"
