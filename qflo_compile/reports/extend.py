"""The view of an extension: the next round and its cost, or why there is none."""

from __future__ import annotations

from collections.abc import Iterator

from qflo_compile.jobs.results.rounds import CurveExtension, Extension
from qflo_compile.reports.combine import value_in_words
from qflo_compile.reports.curve_plan import table_of_parts
from qflo_compile.reports.document import (
    Block,
    Document,
    Table,
    Text,
    counted,
    dollars,
    note_blocks,
    number,
    programs_and_shots,
)

_COLUMNS = ("status", "circuits", "shots", "price", "expected_error", "rounds", "total_circuits", "total_shots")


def extend_view(extension: Extension | CurveExtension) -> Document:
    """Lead with what happens next, and then show the estimate so far and the totals beside the plan's."""
    parts = extension.parts if isinstance(extension, CurveExtension) else (extension,)
    blocks: list[Block] = [
        Text(_verdict(extension, parts), "answer"),
        Table("", (), list(_rows(extension, parts))),
        *note_blocks(extension.estimate.notes, plain="warning"),
    ]
    if isinstance(extension, Extension):
        data = extension.to_dict()
        return Document("qflo next round", blocks, Table("extension", _COLUMNS, [[data[key] for key in _COLUMNS]]))
    rows = [(part.status, _error(part), len(part.job.rounds), part.circuits, part.shots) for part in parts]
    table = table_of_parts(extension.job.problem, ("status", "± so far", "rounds", "new programs", "new shots"), rows)
    return Document("qflo next rounds", blocks, table, lambda: [table])


def _error(part: Extension) -> float:
    return part.estimate.high - part.estimate.value


def _rows(extension: Extension | CurveExtension, parts: tuple[Extension, ...]) -> Iterator[tuple[str, str]]:
    job, plan, worst = extension.job, extension.job.plan, max(parts, key=_error)
    is_alone = len(parts) == len(worst.estimates) == 1
    yield "Estimate so far" if is_alone else "Least precise so far", value_in_words(worst.estimate)
    if extension.status == "extended":
        price = "" if extension.price is None else f", for about {dollars(extension.price)}"
        yield "Next round", programs_and_shots(extension.circuits, extension.shots) + price
        if expected := max(part.expected_error or 0.0 for part in parts):
            yield "Error after it", f"about ±{expected:.2g}"
    yield "Circuits in all", f"{number(job.circuits)} of the plan's {number(plan.circuits)}"
    yield "Shots in all", f"{number(job.total_shots)} of the plan's {number(plan.total_shots)}"


def _verdict(extension: Extension | CurveExtension, parts: tuple[Extension, ...]) -> str:
    job, epsilon = extension.job, f"ε = {number(extension.job.plan.epsilon)}"
    missing = len(extension.estimate.missing)
    if extension.status == "reached":
        return f"{epsilon} is reached{' at every point' if parts[1:] else ''}. No more programs are needed."
    if extension.status == "waiting":
        return (
            f"Nothing was written: {counted(missing, 'program')} of {number(job.circuits)} have no result. "
            "Run them and give the results of all rounds, or go on without them with --allow-missing."
        )
    if extension.status == "budget":
        return f"The budget is used up, short of {epsilon}. Raise it to go on."
    if extension.status == "plan":
        if not missing and all(part.job.nodes == part.job.plan.nodes for part in parts):
            return f"The whole plan has run, which gives {epsilon}. The results alone may show a larger error."
        return f"The plan made in advance is used up, short of {epsilon}."
    name = f"Round {max(len(part.job.rounds) for part in parts)}"
    if extension.bundle is None or extension.bundle.job.circuits != job.circuits:
        return f"{name} would be needed to reach {epsilon}. Nothing was written."
    return f"{name} is written. Run the new programs, and then extend again."
