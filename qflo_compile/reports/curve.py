"""The view of a curve made from results."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from qflo_compile.jobs.results.curve import Band, Curve
from qflo_compile.reports.document import Block, Cell, Document, Figure, Series, Table, Text, counted
from qflo_compile.simulation.exact import ExactCurve, cheap_curve

_COLUMNS = ("time", "observable", "value", "low", "high", "standard_error", "bias_bound", "holds")
_IN_ONE_FIGURE = 6


def curve_view(curve: Curve) -> Document:
    """Return a row for each point, beside the exact value where that is cheap. Then plot them."""
    points = curve.series
    headline = (
        f"{counted(len(points), 'point')} from {counted(curve.circuits, 'circuit')} and {counted(curve.shots, 'shot')}"
        f", each with its own {100 * curve.confidence:.10g}% interval"
    )
    blocks: list[Block] = [
        Text(headline + ("." if curve.holds else "; some of these DO NOT HOLD."), "answer"),
        Text(
            f"For {curve.problem.question}. The intervals hold for each point, not for all points at once. They allow "
            "for sampling and for the plans' bias bounds, and nothing for hardware noise."
        ),
        *(Text(note, "warning") for note in curve.notes),
        _table(curve),
    ]
    headings, rows = list(_COLUMNS), [[point[key] for key in _COLUMNS] for point in points]
    if curve.mitigated:
        blocks.append(Text("Values corrected by twins are estimates, and their intervals are not bounds.", "note"))
        headings += [f"mitigated_{end}" for end in Band._fields]
        for row, point in zip(rows, points, strict=True):
            row += [(point["mitigated"] or {}).get(end) for end in Band._fields]
    return Document("qflo curve from results", blocks, Table("series", headings, rows), figures=lambda: _figures(curve))


def _table(curve: Curve) -> Table:
    exact = cheap_curve(curve.problem, smooth=False)
    columns = {"value": curve.value, "low": curve.low, "high": curve.high}
    if corrected := curve.mitigated:
        columns |= {"corrected": corrected.value, "±": corrected.high - corrected.value}
    if exact:
        columns["exact"] = exact[1]
    widths, rows = curve.high - curve.low, []
    for column, name in enumerate(curve.observables):
        # Enough decimals to show the observable's widest interval to a hundredth.
        decimals = min(16, max(0, 2 - math.floor(math.log10(widths[:, column].max() or 1))))
        for row, time in enumerate(curve.problem.times):
            cells: list[Cell] = [name, f"{time:.10g}"]
            found = (each[row, column] for each in columns.values())
            rows.append(cells + [None if math.isnan(each) else f"{each: z.{decimals}f}" for each in found])
    return Table("Points", ("observable", "time", *columns), rows)


def _figures(curve: Curve) -> Iterator[Figure]:
    exact = cheap_curve(curve.problem, smooth=True)
    bands = {"Estimates": Band(curve.value, curve.low, curve.high), "Corrected by twins": curve.mitigated}
    for first in range(0, len(curve.observables), _IN_ONE_FIGURE):
        columns = range(first, min(first + _IN_ONE_FIGURE, len(curve.observables)))
        for kind, band in bands.items():
            if band:
                title = f"{kind}, with {100 * curve.confidence:.10g}% intervals" + ("; dashed: exact" if exact else "")
                series = [each for column in columns for each in _series(curve, band, exact, column)]
                yield Figure(title, "time", curve.observables[first] if len(columns) == 1 else "value", series)


def _series(curve: Curve, band: Band, exact: ExactCurve | None, column: int) -> Iterator[Series]:
    colour, order = column % _IN_ONE_FIGURE, np.argsort(curve.times)
    value, low, high = (each[order, column].tolist() for each in band)
    name, times = curve.observables[column], curve.times[order].tolist()
    yield Series(name, times, value, style="points" if exact else "both", band=(low, high), colour=colour)
    if exact:
        x, y = zip(*sorted(zip(exact[0], exact[1][:, column].tolist(), strict=True)), strict=True)
        yield Series("", x, y, style="dashed", colour=colour)
