"""The view of a curve's resource report."""

from __future__ import annotations

from collections.abc import Iterator

from qflo_compile.reports.curve_plan import EACH_POINT, table_of_parts
from qflo_compile.reports.document import Block, Document, Figure, Series, Table, Text, counted
from qflo_compile.reports.resources import counts_table, headline, node_data, setup, vendor_outlook
from qflo_compile.reports.studies.curve import CurveReport

_LARGEST = ("depth", "two_qubit_gates")


def curve_resources_view(report: CurveReport) -> Document:
    """Lead with the totals of the whole curve and its prospects, then give a row for each part."""
    job, problem = report.job, report.job.problem
    deepest = max(report.parts, key=lambda each: each.plan.max_steps)
    rows = [
        (plan.epsilon, counts.programs, counts.shots, plan.max_steps, *map(counts.maximum, _LARGEST))
        for plan, counts in ((each.plan, each.resources) for each in report.parts)
    ]
    points = counted(len(problem.times) * len(problem.observables), "point")
    blocks: list[Block] = [
        headline(report, deepest),
        Text(f"These are the totals for {points}. {EACH_POINT} λT is that of the longest time."),
        *setup(max(report.parts, key=lambda each: each.job.problem.tau), problem.question, job.seed),
        *map(Text, report.notes),
        table_of_parts(problem, ("ε", "programs", "shots", "most\nsteps", "most\ndepth", "most 2q\ngates"), rows),
        *vendor_outlook(report),
    ]
    return Document(
        "qflo resource report of a curve", blocks, _data(report), lambda: _details(report), lambda: _figures(report)
    )


def _details(report: CurveReport) -> Iterator[Block]:
    problem = report.job.problem
    yield from counts_table(report)
    costs = [each.fault_tolerant for each in report.parts]
    rows = [
        (len(each.plan.nodes), each.plan.amplification, each.plan.bias_bound, cost.max_t_gates, cost.shot_t_gates)
        for each, cost in zip(report.parts, costs, strict=True)
    ]
    table = table_of_parts(problem, ("nodes", "‖b‖₁", "bias", "most\nT gates", "T gates,\nall shots"), rows)
    yield Table(f"Plans, and T gates (modelled: {costs[0].model})", table.headings, table.rows)
    yield Text("Each part's nodes and other tables are in --json, or in the report at that one --time.", "note")


def _figures(report: CurveReport) -> Iterator[Figure]:
    times = [each.time for each in report.job.problem.parts]
    for title, counts in (
        ("Programs", [each.resources.programs for each in report.parts]),
        (
            "Most two-qubit gates",
            [each.resources.maximum("two_qubit_gates") for each in report.parts],
        ),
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
