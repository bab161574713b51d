"""The views of a curve's plan and of its resource report."""

from __future__ import annotations

from collections.abc import Iterator

from qflo_compile.curves.planning import CurvePlan
from qflo_compile.curves.report import CurveReport
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.reports.document import Block, Cell, Document, Figure, Series, Table, Text, counted, number
from qflo_compile.reports.resources import counts_table, node_data, setup, size, vendor_outlook

EACH_POINT = "ε and δ hold for each point, not for all points at once."


def curve_plan_view(plan: CurvePlan) -> Document:
    """Give the totals, and a row for each part."""
    rows = [(each.epsilon, each.max_steps, each.circuits, each.total_shots) for each in plan.parts]
    table = _by_part(plan.problem, ("ε", "most steps", "circuits", "shots"), rows)
    totals = (
        f"{counted(plan.circuits, 'circuit')} and {counted(plan.total_shots, 'shot')} give ±{number(plan.epsilon)} at "
        f"{100 * (1 - plan.delta):.10g}% confidence. {EACH_POINT}"
    )
    return Document("qflo plan of a curve", [Text(totals, "answer"), table], table)


def curve_resources_view(report: CurveReport) -> Document:
    """Lead with the totals of the whole curve and its prospects, then give a row for each part."""
    job, problem = report.job, report.job.problem
    first = max(report.parts, key=lambda each: each.plan.max_steps)
    rows = [
        (each.plan.epsilon, each.resources.programs, each.resources.shots, each.plan.max_steps)
        + tuple(each.resources.maximum(key) for key in ("depth", "two_qubit_gates"))
        for each in report.parts
    ]
    points = counted(len(problem.times) * len(problem.observables), "point")
    blocks: list[Block] = [
        Text(size(report.resources, report.plan, first.plan.basis), "answer"),
        Text(f"These are the totals for {points}. {EACH_POINT}"),
        *setup(first, problem.question),
        *map(Text, report.notes),
        _by_part(problem, ("ε", "programs", "shots", "most\nsteps", "most\ndepth", "most 2q\ngates"), rows),
        *vendor_outlook(job.compiler.target.name, report.feasibility),
    ]
    return Document("qflo resource report of a curve", blocks, _data(report), lambda: _details(report))


def _by_part(problem: CurveProblem, headings: tuple[str, ...], rows: list[tuple[Cell, ...]]) -> Table:
    """Put each part's time before its row, and its observables where parts differ in them."""
    several = len(problem.groups) > 1
    table = [
        (each.time, *([problem.group_name(part)] if several else []), *rows[part])
        for part, each in enumerate(problem.parts)
    ]
    return Table("By time", ("time", *(["observables"] if several else []), *headings), table)


def _details(report: CurveReport) -> Iterator[Block]:
    problem = report.job.problem
    yield from counts_table(report.resources)
    costs = [each.fault_tolerant for each in report.parts]
    rows = [
        (len(each.plan.nodes), each.plan.amplification, each.plan.bias_bound, cost.max_t_gates, cost.shot_t_gates)
        for each, cost in zip(report.parts, costs, strict=True)
    ]
    table = _by_part(problem, ("nodes", "‖b‖₁", "bias", "most\nT gates", "T gates,\nall shots"), list(rows))
    yield Table(f"Plans, and T gates (modelled: {costs[0].model})", table.headings, table.rows)
    yield Text("Each part's nodes and trade between depth and work are in --json, or in a report at its --time.", "note")
    times = [each.time for each in problem.parts]
    for title, counts in (
        ("Programs", [each.resources.programs for each in report.parts]),
        ("Two-qubit gates of the largest program", [each.resources.maximum("two_qubit_gates") for each in report.parts]),
    ):
        yield Figure(title, "time", "count", [Series(title, times, counts, style="points")])


def _data(report: CurveReport) -> Table:
    problem = report.job.problem
    tables = [node_data(each) for each in report.parts]
    rows = [
        [problem.parts[part].time, "; ".join(problem.names(part)), *row]
        for part, table in enumerate(tables)
        for row in table.rows
    ]
    return Table("nodes", ["time", "observables", *tables[0].headings], rows)
