"""What reports say of hardware noise before a job runs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from qflo_compile.planning.forecast import NoiseForecast
from qflo_compile.reports.document import Text, number, programs_and_shots
from qflo_compile.reports.studies.report import Report

if TYPE_CHECKING:
    from qflo_compile.reports.studies.curve import CurveReport


def noise_sentence(forecast: NoiseForecast) -> str:
    """Return the error from noise, to stand beside ε."""
    size = "about" if forecast.signal == "exact" else "up to about"
    corrected = (
        "" if forecast.mitigated_error is None else f", or {forecast.mitigated_error:.2g} after twins correct it"
    )
    return f"Hardware noise is expected to add {size} {forecast.error:.2g}{corrected} (modelled)."


def noise_rows(report: Report | CurveReport) -> Iterator[tuple[str, str]]:
    """Return the rates behind the forecast, and what the twins take."""
    parts = [report] if isinstance(report, Report) else report.parts
    placement = parts[0].job.compiler.placement
    rates = [f"two-qubit {report.feasibility.two_qubit_error:.2g}"]
    for name, by_wire in (("one-qubit", placement.gate_errors), ("readout", placement.readout_errors)):
        rates.append(f"{name} {sum(by_wire) / len(by_wire):.2g}" if by_wire else f"{name} not known, taken as 0")
    yield "error rates", "; ".join(rates)
    twins = [node for each in parts for node in each.job.nodes[len(each.plan.weighted_nodes) :]]
    if twins:
        circuits, shots = sum(node.circuits for node in twins), sum(node.total_shots for node in twins)
        yield "twins", f"{number(circuits)} of the programs and {number(shots)} of the shots, counted in any price"


def noise_advice(report: Report | CurveReport) -> Iterator[Text]:
    """Name the options that would do better, where noise passes ε."""
    first = report if isinstance(report, Report) else report.parts[0]
    if advice := report.noise_advice:
        forecast, plan = advice.forecast, advice.plan
        change = f"Plan with {advice.flags}" if "method" in advice.options else f"Add {advice.flags}"
        part = "" if report is first else " at the noisiest point"
        yield Text(
            f"{change} for the least error in all{part}: about {forecast.total:.2g} in place of "
            f"{report.noise.total:.2g} (ε {number(plan.epsilon)} and noise {forecast.remaining:.2g}), in at most "
            f"{programs_and_shots(plan.circuits, plan.total_shots)}."
        )
    elif report.noise.remaining > report.plan.epsilon and not first.plan.synthesis:
        yield Text("No plan that was tried does better on this device; that takes a shorter time or better qubits.")
