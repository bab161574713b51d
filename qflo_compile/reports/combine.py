"""The view of an estimate made from results."""

from __future__ import annotations

from collections.abc import Iterator

from qflo_compile.jobs.results.combine import Estimate
from qflo_compile.reports.document import Block, Cell, Document, Figure, Series, Table, Text, labelled, number


def combine_view(estimate: Estimate) -> Document:
    """Lead with the value and its interval, with each node's mean as the details."""
    digits = _digits(estimate)
    nodes = [(n.steps, n.weight, n.mean, n.standard_error, n.circuits, n.shots) for n in estimate.nodes]
    shown = [(*row[:2], f"{row[2]:.{digits}g}", float(f"{row[3]:.2g}"), *row[4:]) for row in nodes]
    blocks: list[Block] = [
        Text(value_in_words(estimate), "answer"),
        Text(
            f"The standard error is {number(estimate.standard_error)} (sampled). The interval allows "
            f"{number(estimate.sampling_error)} for sampling and {number(estimate.bias_bound)} for the plan's bias "
            "bound, and nothing for hardware noise."
        ),
        *_correction(estimate),
        *(Text(note, "warning") for note in estimate.notes),
        _figure(estimate),
    ]
    columns = ("steps", "weight", "mean", "standard error", "circuits", "shots")
    table = labelled(Table("Nodes", columns, shown), [node.label for node in estimate.nodes])
    headings = ("row", "steps", "weight", "value", "standard_error", "circuits", "shots", "low", "high", "holds")
    total: list[Cell] = ["estimate", None, None, estimate.value, estimate.standard_error, None, None]
    rows = [[*total, estimate.low, estimate.high, estimate.holds], *(["node", *row, None, None, None] for row in nodes)]
    if mitigated := estimate.mitigated:
        values = (mitigated.value, mitigated.standard_error, estimate.twin_circuits, estimate.twin_shots)
        rows.insert(1, ["mitigated", None, None, *values, mitigated.low, mitigated.high, estimate.holds])
    return Document("qflo estimate from results", blocks, Table("estimate", headings, rows), lambda: [table])


def value_in_words(estimate: Estimate) -> str:
    """Return the value and its interval in words."""
    value, low, high = (f"{each:.{_digits(estimate)}g}" for each in (estimate.value, estimate.low, estimate.high))
    interval = f"{100 * estimate.confidence:.10g}% interval [{low}, {high}]"
    if estimate.holds:
        return f"{value}, with {interval}"
    return f"{value}, but its {interval} does not hold: {estimate.caveat}"


def _correction(estimate: Estimate) -> Iterator[Text]:
    if (found := estimate.mitigated) is None:
        return
    value, low, high = (f"{each:.{_digits(estimate)}g}" for each in (found.value, found.low, found.high))
    yield Text(
        f"Corrected for noise by twins: {value}, in [{low}, {high}]. That is an estimate, not a bound.", "answer"
    )
    yield Text(
        f"By {number(estimate.twin_circuits)} twins, the noisiest node kept {found.damping:.2g} of its signal. "
        f"This interval allows {number(found.sampling_error)} for sampling, theirs included, and "
        f"{number(round(found.model_error, 12))} for noise that they meet differently."
    )


def _digits(estimate: Estimate) -> int:
    """Return the fewest significant digits, from four, that show the interval's width to a hundredth."""
    width = estimate.high - estimate.low
    return next((n for n in range(4, 16) if abs(estimate.value) * 10.0 ** (1 - n) <= width / 100), 16)


def _figure(estimate: Estimate) -> Figure:
    trend, nodes, found = estimate.trend, estimate.nodes, estimate.mitigated
    means, errors = [node.mean for node in nodes], [node.standard_error for node in nodes]
    series = [
        Series("node means ± standard error", trend.positions, means, errors, "points"),
        Series("estimate and its interval", [0], [estimate.value], [estimate.high - estimate.value], "points"),
        *([Series("corrected by twins", [0], [found.value], [found.high - found.value], "points")] if found else []),
        *([Series("extrapolation", *trend.curve, style="dashed")] if trend.curve[0] else []),
    ]
    return Figure(trend.title, trend.axis, "observable", series)
