"""The view of a curve's plan."""

from __future__ import annotations

from collections.abc import Sequence

from qflo_compile.planning.curve import CurvePlan
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.reports.document import Cell, Document, Table, Text, counted, number

EACH_POINT = "ε and δ hold for each point, not for all points at once."


def curve_plan_view(plan: CurvePlan) -> Document:
    """Return the totals, and a row for each part."""
    rows = [(each.epsilon, each.max_steps, each.circuits, each.total_shots) for each in plan.parts]
    table = table_of_parts(plan.problem, ("ε", "most steps", "circuits", "shots"), rows)
    totals = (
        f"{counted(plan.circuits, 'circuit')} and {counted(plan.total_shots, 'shot')} give ±{number(plan.epsilon)} at "
        f"{100 * (1 - plan.delta):.10g}% confidence. {EACH_POINT}"
    )
    caveats = [Text(caveat, "warning") for caveat in plan.problem.hamiltonian.origin.caveats]
    return Document("qflo plan of a curve", [Text(totals, "answer"), *caveats, table], table)


def table_of_parts(problem: CurveProblem, headings: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Table:
    """Put each part's time before its row, and its observables where parts differ in them."""
    several = len(problem.groups) > 1
    table = [
        (each.time, *([problem.group_name(part)] if several else []), *rows[part])
        for part, each in enumerate(problem.parts)
    ]
    return Table("By time", ("time", *(["observables"] if several else []), *headings), table)
