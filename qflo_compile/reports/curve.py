"""The view of a curve made from results."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from qflo_compile.curves.curve import Curve
from qflo_compile.curves.exact import cheap_curve
from qflo_compile.reports.document import Block, Cell, Document, Figure, Series, Table, Text, counted

_COLUMNS = ("time", "observable", "value", "low", "high", "standard_error", "bias_bound", "holds")
_IN_ONE_FIGURE = 6


def curve_view(curve: Curve) -> Document:
    """Give a row for each point, beside the exact value where that is cheap. Then plot them."""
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
        *(Text(note, "warning") for note in (*curve.notes, *curve.problem.hamiltonian.origin.caveats)),
        _table(curve),
    ]
    data = Table("series", _COLUMNS, [[point[key] for key in _COLUMNS] for point in points])
    return Document("qflo curve from results", blocks, data, figures=lambda: _figures(curve))


def _table(curve: Curve) -> Table:
    exact = cheap_curve(curve.problem, smooth=False)
    columns = {"value": curve.value, "low": curve.low, "high": curve.high} | ({"exact": exact[1]} if exact else {})
    widths, rows = curve.high - curve.low, []
    for column, name in enumerate(curve.observables):
        # Enough decimals to show the observable's widest interval to a hundredth.
        decimals = min(16, max(0, 2 - math.floor(math.log10(widths[:, column].max() or 1))))
        for row, time in enumerate(curve.problem.times):
            cells: list[Cell] = [name, f"{time:.10g}"]
            rows.append(cells + [f"{each[row, column]: z.{decimals}f}" for each in columns.values()])
    return Table("Points", ("observable", "time", *columns), rows)


def _figures(curve: Curve) -> Iterator[Figure]:
    exact = cheap_curve(curve.problem, smooth=True)
    order = np.argsort(curve.times)
    times, value, low, high = (each[order] for each in (curve.times, curve.value, curve.low, curve.high))
    title = f"Estimates with {100 * curve.confidence:.10g}% intervals" + ("; dashed: exact" if exact else "")
    for first in range(0, len(curve.observables), _IN_ONE_FIGURE):
        names = curve.observables[first : first + _IN_ONE_FIGURE]
        series = []
        for colour, name in enumerate(names):
            column = first + colour
            band = low[:, column].tolist(), high[:, column].tolist()
            style: Literal["points", "both"] = "points" if exact else "both"
            series.append(Series(name, times.tolist(), value[:, column].tolist(), None, style, band, colour))
            if exact:
                x, y = zip(*sorted(zip(exact[0], exact[1][:, column].tolist(), strict=True)), strict=True)
                series.append(Series("", x, y, style="dashed", colour=colour))
        yield Figure(title, "time", names[0] if len(names) == 1 else "value", series)
