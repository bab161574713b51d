"""The answer for one observable at one time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from operator import attrgetter
from typing import Any

from estimators.extrapolation import Extrapolation
from estimators.trend import Trend
from qflo_compile.base.display import Displayable
from qflo_compile.jobs.results.mitigation import Mitigated
from qflo_compile.simulation.sampling import SimulatedNoise

_ROUNDING = 1e-12


@dataclass(frozen=True)
class EstimatedBias:
    """The mean of the deepest node less the value at infinitely many steps, with the standard error of that."""

    value: float
    standard_error: float


@dataclass(frozen=True, repr=False)
class Estimate(Extrapolation, Displayable):
    """The answer, with the attributes of ``Extrapolation`` and an account of the results behind it.

    Attributes:
        missing: The names of the programs with no result.
        repeated: The names of the programs with more than one.
        notes: What the user should know about this estimate. They name the first missing and repeated programs.
        trend: How the method plots its nodes' means.
        caveat: Why the interval does not hold, if it does not.
        mitigated: The value corrected for hardware noise. None without ``twins``, or if a note says why it failed.
        twin_circuits: The number of noise-estimation circuits that have a result.
        twin_shots: Their shots, in all.
        simulated_noise: The noise that the results were simulated with, if they were.
        value_range: The least and the most that the observable can be, by its one-norm.
        question: The observable, the time and the initial state, in a few words.
        method: The plan's method.
        basis: What the plan's bias rests on, such as a proved bound or a calibration.
        bias_is_known: False for steps chosen by hand whose ``bias_bound`` is too large to say anything.
        estimated_bias: For steps chosen by hand, the bias of the deepest node as the next one suggests. It is no bound.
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
    bias_is_known: bool = True
    estimated_bias: EstimatedBias | None = None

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
        for name in ("mitigated", "simulated_noise", "estimated_bias"):
            data[name] = getattr(self, name) and asdict(getattr(self, name))
        derived = {"holds": self.holds, "circuits": self.circuits, "shots": self.shots}
        return {**data, **derived, "nodes": [asdict(node) for node in self.nodes]}

    def __repr__(self) -> str:
        partial = f", {len(self.missing):,} programs missing" if self.missing else ""
        partial += f", corrected for noise to {self.mitigated.value:.6g}" if self.mitigated else ""
        partial += ", simulated with noise" if self.simulated_noise else ""
        void = "" if self.holds else " DOES NOT HOLD"
        if not self.bias_is_known:
            return (
                f"<Estimate: {self.value:.6g} ± {self.sampling_error:.2g} from sampling, bias unknown{void}{partial}>"
            )
        low, high = self.interval
        return (
            f"<Estimate: {self.value:.6g}, {100 * self.confidence:.10g}% interval [{low:.6g}, {high:.6g}]"
            f"{void}, standard error {self.standard_error:.2g}{partial}>"
        )


def weighted_sum(terms: Sequence[tuple[float, Estimate]], like: Estimate) -> Estimate:
    """Add up independent estimates with positive weights. Biases add, and sampling errors add in squares.

    With no terms the value is known to be zero, up to rounding. ``like`` gives the confidence and the method.
    """
    if len(terms) == 1 and terms[0][0] == 1:
        return terms[0][1]

    def total(name: str) -> float:
        return math.fsum(weight * attrgetter(name)(each) for weight, each in terms)

    def in_squares(name: str) -> float:
        return math.hypot(*(weight * attrgetter(name)(each) for weight, each in terms))

    estimates = [each for _, each in terms]
    value, sampling, bias = total("value"), in_squares("sampling_error"), total("bias_bound") if terms else _ROUNDING
    mitigated = None
    corrected = [each.mitigated for each in estimates if each.mitigated]
    if corrected and len(corrected) == len(terms):
        summed = {
            name: total(f"mitigated.{name}") for name in ("value", "low", "high", "sampling_error", "model_error")
        }
        error, damping = in_squares("mitigated.standard_error"), min(each.damping for each in corrected)
        mitigated = replace(corrected[0], **summed, standard_error=error, damping=damping)
    estimated_bias = None
    if terms and all(each.estimated_bias for each in estimates):
        estimated_bias = EstimatedBias(total("estimated_bias.value"), in_squares("estimated_bias.standard_error"))
    most = math.fsum(weight * max(map(abs, each.value_range)) for weight, each in terms) or _ROUNDING
    return replace(
        like,
        value=value,
        low=value - sampling - bias,
        high=value + sampling + bias,
        standard_error=in_squares("standard_error"),
        sampling_error=sampling,
        bias_bound=bias,
        nodes=tuple(replace(node, weight=weight * node.weight) for weight, each in terms for node in each.nodes),
        missing=tuple(name for each in estimates for name in each.missing),
        repeated=tuple(name for each in estimates for name in each.repeated),
        notes=tuple(dict.fromkeys(note for each in estimates for note in each.notes)),
        trend=Trend("Weighted sum", "node", tuple(range(sum(len(each.nodes) for each in estimates)))),
        caveat=next((each.caveat for each in estimates if each.caveat), None),
        mitigated=mitigated,
        bias_is_known=all(each.bias_is_known for each in estimates),
        estimated_bias=estimated_bias,
        twin_circuits=sum(each.twin_circuits for each in estimates),
        twin_shots=sum(each.twin_shots for each in estimates),
        value_range=(-most, most),
    )
