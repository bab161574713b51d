"""The view of a curve's extension: the next rounds and their cost, or why there are none."""

from __future__ import annotations

from qflo_compile.jobs.results.curve_extending import CurveExtension
from qflo_compile.reports.curve_plan import EACH_POINT, table_of_parts
from qflo_compile.reports.document import Document, Text, number, programs_and_shots
from qflo_compile.reports.extend import round_in_words

_ENDS = {
    "reached": "{} is reached at every point. No more programs are needed.",
    "waiting": "Nothing was written: programs have no result. Run them, or go on without them by --allow-missing.",
    "budget": "The budget is used up, short of {} at some points. Raise it to go on.",
    "plan": "The plan made in advance is used up, short of {} at some points.",
}


def curve_extend_view(extension: CurveExtension) -> Document:
    """Lead with what happens next, then give a row for each part."""
    job, plan = extension.job, extension.job.plan
    rows = [
        (each.status, each.estimate.high - each.estimate.value, len(each.job.rounds), each.circuits, each.shots)
        for each in extension.parts
    ]
    table = table_of_parts(job.problem, ("status", "± so far", "rounds", "new programs", "new shots"), rows)
    totals = (
        f"In all rounds: {programs_and_shots(job.circuits, job.total_shots)}, of the plans' "
        f"{number(plan.circuits)} and {number(plan.total_shots)}. {EACH_POINT}"
    )
    notes = (Text(note, "warning") for note in extension.estimate.notes)
    return Document("qflo next rounds", [Text(_verdict(extension), "answer"), Text(totals), *notes, table], table)


def _verdict(extension: CurveExtension) -> str:
    if extension.status in _ENDS:
        return _ENDS[extension.status].format(f"ε = {number(extension.job.plan.epsilon)}")
    cost = round_in_words(extension.circuits, extension.shots, extension.price)
    if extension.bundle.job.circuits != extension.job.circuits:
        return f"The next round would be {cost}."
    return f"The next round is written: {cost}. Run the new programs, then extend again."
