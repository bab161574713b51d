"""The answer for one observable at one time."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

from estimators.extrapolation import Extrapolation
from estimators.trend import Trend
from qflo_compile.base.display import Displayable
from qflo_compile.jobs.results.mitigation import Mitigated
from qflo_compile.simulation.sampling import SimulatedNoise


@dataclass(frozen=True, repr=False)
class Estimate(Extrapolation, Displayable):
    """The answer, with the attributes of ``Extrapolation`` and an account of the results behind it.

    Attributes:
        missing: The names of the programs with no result.
        repeated: The names of the programs with more than one.
        notes: What the user should know about this estimate. They name the first missing and repeated programs.
        trend: How the method plots its nodes' means.
        caveat: Why the interval does not hold, if it does not.
        mitigated: The value with hardware noise divided out by twins. None without twins, or if a note refuses it.
        twin_circuits: The twins that have a result.
        twin_shots: Their shots, in all.
        simulated_noise: The noise that the results were simulated with, if they were.
        value_range: The least and the most that the observable can be, by its one-norm.
        question: The observable, the time and the initial state, in a few words.
        method: The plan's method.
        basis: What the plan's bias rests on, such as a proved bound or a calibration.
    """

    missing: tuple[str, ...]
    repeated: tuple[str, ...]
    notes: tuple[str, ...]
    trend: Trend
    caveat: str | None = None
    mitigated: Mitigated | None = None
    twin_circuits: int = 0
    twin_shots: int = 0
    simulated_noise: SimulatedNoise | None = None
    value_range: tuple[float, float] = (-math.inf, math.inf)
    question: str = ""
    method: str = ""
    basis: str = ""

    @property
    def interval(self) -> tuple[float, float]:
        """The part of the interval from ``low`` to ``high`` that the observable can reach. This is what is printed."""
        return self.within_range(self.low, self.high)

    def within_range(self, low: float, high: float) -> tuple[float, float]:
        """Cut an interval to the values that the observable can take."""
        least, most = self.value_range
        return min(max(low, least), most), max(min(high, most), least)

    @property
    def holds(self) -> bool:
        """False if the results show that the interval cannot be trusted; ``caveat`` says why."""
        return self.caveat is None

    @property
    def circuits(self) -> int:
        """The number of programs whose results were used."""
        return sum(node.circuits for node in self.nodes) + self.twin_circuits

    @property
    def shots(self) -> int:
        """Their shots, in all."""
        return sum(node.shots for node in self.nodes) + self.twin_shots

    def curve(self) -> tuple[list[float], list[float]]:
        """Return the x and y of the curve along which the nodes' means are extrapolated, if they are."""
        return list(self.trend.curve[0]), list(self.trend.curve[1])

    def to_dict(self) -> dict[str, Any]:
        """Return the estimate as JSON data."""
        data = {name: list(value) if isinstance(value, tuple) else value for name, value in vars(self).items()}
        for name in ("trend", "value_range", "question", "method", "basis"):
            del data[name]
        for name in ("mitigated", "simulated_noise"):
            data[name] = getattr(self, name) and asdict(getattr(self, name))
        derived = {"holds": self.holds, "circuits": self.circuits, "shots": self.shots}
        return {**data, **derived, "nodes": [asdict(node) for node in self.nodes]}

    def __repr__(self) -> str:
        partial = f", {len(self.missing):,} programs missing" if self.missing else ""
        partial += f", corrected by twins to {self.mitigated.value:.6g}" if self.mitigated else ""
        partial += ", simulated with noise" if self.simulated_noise else ""
        void = "" if self.holds else " DOES NOT HOLD"
        low, high = self.interval
        return (
            f"<Estimate: {self.value:.6g}, {100 * self.confidence:.10g}% interval [{low:.6g}, {high:.6g}]"
            f"{void}, standard error {self.standard_error:.2g}{partial}>"
        )
