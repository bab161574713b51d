"""The view of what an energy would cost."""

from __future__ import annotations

from dataclasses import replace

from qflo_compile.reports.document import Document, Table, Text, counted, number, percent
from qflo_compile.reports.resources import resources_view
from qflo_compile.reports.studies.energy import EnergyReport


def energy_resources_view(report: EnergyReport) -> Document:
    """Return the resource report of the amplitudes, under the question about the energy."""
    problem, resources = report.amplitudes.job.problem, report.resources
    assert problem.quantity
    is_proved = all(part.plan.basis == "bounded" for part in report.amplitudes.parts)
    question = (
        f"The energy from {problem.quantity.start} on {counted(problem.qubits, 'qubit')}, to ±{number(report.epsilon)} "
        f"({percent(report.confidence)} confidence, {'proved' if is_proved else 'measured, not proved'}, given an "
        f"overlap of at least {report.overlap:g})"
    )
    most, in_all = resources.maximum("rotations"), resources.shot_total("rotations")
    last = report.amplitudes.parts[-1].plan
    rows = {
        "Method": f"robust phase estimation, with {last.method}",
        "Circuits": number(resources.programs),
        "Times": f"{len(report.stages)}, up to T = {number(report.stages[-1].time)}",
        "Rotations": f"{number(most)} per circuit at most, {number(in_all)} over all shots",
    }
    document = resources_view(report.amplitudes, advise=False)
    _, table, *rest = document.blocks
    assert isinstance(table, Table)
    blocks = [
        Text(question, "answer"),
        replace(table, rows=list(({row[0]: row[1] for row in table.rows} | rows).items())),
        *rest,
    ]
    return replace(document, title="qflo resource report of an energy", blocks=blocks)
