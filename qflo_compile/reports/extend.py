"""The view of an extension: the next round and its cost, or why there is none."""

from __future__ import annotations

from qflo_compile.jobs.results.rounds import Extension
from qflo_compile.reports.combine import value_in_words
from qflo_compile.reports.document import Document, Table, Text, counted, number, programs_and_shots

_COLUMNS = ("status", "circuits", "shots", "price", "expected_error", "rounds", "total_circuits", "total_shots")


def extend_view(extension: Extension) -> Document:
    """Lead with what happens next, then give the estimate so far and the totals against the plan's."""
    job, plan, estimate = extension.job, extension.job.plan, extension.estimate
    widest = f" (the widest of {len(extension.estimates):,})" if extension.estimates[1:] else ""
    blocks = [
        Text(_verdict(extension), "answer"),
        Text(f"The estimate{widest} is {value_in_words(estimate)}."),
        Text(
            f"In {counted(len(job.rounds), 'round')}: {programs_and_shots(job.circuits, job.total_shots)}, "
            f"of the plan's {number(plan.circuits)} and {number(plan.total_shots)}."
        ),
        *(Text(note, "warning") for note in estimate.notes),
    ]
    data = extension.to_dict()
    return Document("qflo next round", blocks, Table("extension", _COLUMNS, [[data[key] for key in _COLUMNS]]))


def round_in_words(circuits: int, shots: int, price: float | None) -> str:
    """Return a round's size and, if it has one, its price."""
    return programs_and_shots(circuits, shots) + ("" if price is None else f", for about USD {price:,.2f}")


def _verdict(extension: Extension) -> str:
    job, epsilon = extension.job, f"ε = {number(extension.job.plan.epsilon)}"
    error = f"±{number(extension.estimate.high - extension.estimate.value)}"
    if extension.status == "reached":
        return f"{epsilon} is reached, with {error}. No more programs are needed."
    if extension.status == "waiting":
        return (
            f"Nothing was written: {counted(len(extension.estimate.missing), 'program')} of {number(job.circuits)} "
            "have no result. Run them and give the results of all rounds, or go on without them by --allow-missing."
        )
    if extension.status == "budget":
        return f"The budget is used up at {error}, short of {epsilon}. Raise it to go on."
    if extension.status == "plan" and job.nodes == job.plan.nodes and not extension.estimate.missing:
        return f"The whole plan has run, which gives {epsilon} ({job.plan.basis}). The results alone show {error}."
    if extension.status == "plan":
        return f"The plan made in advance is used up. The results show {error}, short of {epsilon}."
    cost = round_in_words(extension.circuits, extension.shots, extension.price)
    outcome = (
        f" It should take {error} to about ±{number(extension.expected_error)}" if extension.expected_error else ""
    )
    outcome += f" ({epsilon})." if outcome else ""
    if extension.bundle is None or extension.bundle.job.rounds != job.rounds:
        return f"Round {len(job.rounds)} would be {cost}.{outcome}"
    return f"Round {len(job.rounds)} is written: {cost}.{outcome} Run the new programs, then extend again."
