import json
from pathlib import Path
from typing import Annotated

import typer

import qflo_compile as qflo
from qflo_compile.cli.options import (
    Hamiltonian,
    Planning,
    ProblemReading,
    Question,
    SampleSeed,
    Targeting,
    given,
)
from qflo_compile.cli.output import Showing, save

LogicalCounts = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Write the largest program's logical counts for Azure's estimator.",
        rich_help_panel="Output",
    ),
]


def run(
    hamiltonian: Hamiltonian,
    question: Question,
    *,
    planning: Planning,
    targeting: Targeting,
    reading: ProblemReading,
    showing: Showing,
    logical_counts: LogicalCounts = None,
    seed: SampleSeed = 0,
) -> None:
    """Plan a job and estimate its depth, gates and price. Writes no programs."""
    problem = reading.problem(hamiltonian, **given(question))
    show_report(qflo.estimate(planning.job(problem, targeting.compiler(problem), seed)), showing, logical_counts)


def show_report(report: "qflo.Report | qflo.CurveReport", showing: Showing, logical_counts: Path | None) -> None:
    if logical_counts:
        save(logical_counts, (json.dumps(report.logical_counts, indent=1) + "\n").encode())
    showing.show(report)
