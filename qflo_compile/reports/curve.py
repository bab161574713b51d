"""The view of a curve made from results."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from qflo_compile.jobs.results.curve import Band, Curve
from qflo_compile.reports.combine import error_shown, outside_range
from qflo_compile.reports.document import (
    BASES,
    Block,
    Cell,
    Document,
    Figure,
    Series,
    Table,
    Text,
    decimals_for,
    note_blocks,
    percent,
    programs_and_shots,
)
from qflo_compile.reports.spectrum import spectrum_figures, spectrum_in_words
from qflo_compile.simulation.exact import ExactCurve, cheap_curve

_COLUMNS = ("time", "observable", "value", "low", "high", "standard_error", "bias_bound", "holds")
_IN_ONE_FIGURE = 6
_MOST_ROWS, _MOST_COLUMNS = 11, 6


def curve_view(curve: Curve) -> Document:
    """Show each point, beside the exact value where that is cheap. A long curve is whole only in the details."""
    error, confidence = _errors(curve).max(), percent(curve.confidence)
    outcome = f"each to ±{error:.2g} ({confidence} confidence)"
    estimates = [estimate for row in curve.estimates for estimate in row]
    methods = " and ".join(dict.fromkeys(estimate.method for estimate in estimates))
    if weaker := {estimate.basis for estimate in estimates} & {"interpolated", "calibrated"}:
        outcome = f"each to ±{error:.2g} ({confidence} confidence; the bias is {BASES[min(weaker)]})"
    if not all(estimate.bias_is_known for estimate in estimates):
        outcome = f"each to ±{error:.2g} from sampling ({confidence} confidence); the bias is unknown"
    is_short = curve.value.size <= _MOST_ROWS
    blocks: list[Block] = [
        Text(f"{curve.problem.question}, {outcome if curve.holds else 'but some error bars do not hold'}", "answer"),
        *([_points(curve)] if is_short else _grid(curve)),
        Text(f"By {methods}, from {programs_and_shots(curve.circuits, curve.shots)}. Hardware noise is not counted."),
        *(outside_range(estimates) if is_short else ()),
        *spectrum_in_words(curve),
        *note_blocks(curve.notes, plain="warning"),
    ]

    def details() -> Iterator[Block]:
        yield from note_blocks(curve.notes, details=True)
        yield from () if is_short else [_points(curve)]
        yield Text("Each interval holds for its own point, not for all points at once.", "note")
        if curve.mitigated:
            yield Text("The values corrected for noise are estimates, and their intervals are not proved.", "note")

    has_more = not is_short or curve.mitigated or note_blocks(curve.notes, details=True)
    return Document(
        "qflo curve from results", blocks, _data(curve), details if has_more else None, lambda: _figures(curve)
    )


def _errors(curve: Curve) -> NDArray[np.float64]:
    return np.array([[error_shown(estimate) for estimate in row] for row in curve.estimates])


def _shown(curve: Curve) -> Band:
    """Return the values with the intervals to print, which stay within each observable's range."""
    ends = np.array(
        [
            [each.within_range(each.value - error_shown(each), each.value + error_shown(each)) for each in row]
            for row in curve.estimates
        ]
    )
    return Band(curve.value, ends[..., 0], ends[..., 1])


def _points(curve: Curve) -> Table:
    """Return a row for each point."""
    columns = _shown(curve)._asdict()
    if corrected := curve.mitigated:
        columns |= {"corrected": corrected.value, "its error": corrected.high - corrected.value}
    if exact := cheap_curve(curve.problem, smooth=False):
        columns["exact"] = exact[1]
    texts = [_as_text(curve, values) for values in columns.values()]
    rows: list[list[Cell]] = [
        [name, f"{time:.10g}", *(text[row][column] for text in texts)]
        for column, name in enumerate(curve.observables)
        for row, time in enumerate(curve.problem.times)
    ]
    return Table("", ("observable", "time", *columns), rows)


def _grid(curve: Curve) -> Iterator[Block]:
    """Yield the values alone, with a row for each time and a column for each observable, as far as they fit."""
    values, kind = (curve.mitigated.value, "corrected for noise") if curve.mitigated else (curve.value, "")
    times = [f"{time:.10g}" for time in curve.problem.times]
    cells = _as_text(curve, values)
    corner, down, across = "time", times, list(curve.observables)
    if len(across) > max(len(down), _MOST_COLUMNS):
        corner, down, across = "observable", across, [f"T = {time}" for time in times]
        cells = [list(column) for column in zip(*cells, strict=True)]
    rows, columns = _spread_out(len(down), _MOST_ROWS), _spread_out(len(across), _MOST_COLUMNS)
    headings = (corner, *(across[column] for column in columns))
    yield Table("", headings, [(down[row], *(cells[row][column] for column in columns)) for row in rows])
    if (shown := len(rows) * len(columns)) < values.size:
        yield Text(f"These are {shown} of the {values.size:,} values{kind and ', '}{kind}.", "note")
    elif kind:
        yield Text(f"These values are {kind}, so their errors are larger and are not proved.", "note")


def _spread_out(count: int, most: int) -> list[int]:
    """Return at most so many positions, evenly spaced from the first to the last."""
    return sorted(set(np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()))


def _as_text(curve: Curve, values: NDArray[np.float64]) -> list[list[str | None]]:
    """Write an array of the curve's shape, with as many decimals as each observable's widest interval calls for."""
    widths = 2 * _errors(curve).max(axis=0)
    if curve.problem.quantity:  # The real and imaginary parts of one number are written alike.
        widths[:] = widths.max()
    decimals = [decimals_for(width) for width in widths]
    return [
        [None if math.isnan(value) else f"{value: z.{places}f}" for value, places in zip(row, decimals, strict=True)]
        for row in values
    ]


def _data(curve: Curve) -> Table:
    points = curve.series
    headings, rows = list(_COLUMNS), [[point[key] for key in _COLUMNS] for point in points]
    if curve.mitigated:
        headings += [f"mitigated_{end}" for end in Band._fields]
        for row, point in zip(rows, points, strict=True):
            row += [(point["mitigated"] or {}).get(end) for end in Band._fields]
    return Table("series", headings, rows)


def _figures(curve: Curve) -> Iterator[Figure]:
    exact = cheap_curve(curve.problem, smooth=True)
    bands = {"Estimates": _shown(curve), "Corrected for noise": curve.mitigated}
    for first in range(0, len(curve.observables), _IN_ONE_FIGURE):
        columns = range(first, min(first + _IN_ONE_FIGURE, len(curve.observables)))
        for kind, band in bands.items():
            if band:
                title = f"{kind}, with {percent(curve.confidence)} intervals" + ("; dashed: exact" if exact else "")
                series = [each for column in columns for each in _series(curve, band, exact, column)]
                yield Figure(title, "time", curve.observables[first] if len(columns) == 1 else "value", series)
    yield from spectrum_figures(curve)


def _series(curve: Curve, band: Band, exact: ExactCurve | None, column: int) -> Iterator[Series]:
    colour, order = column % _IN_ONE_FIGURE, np.argsort(curve.times)
    value, low, high = (each[order, column].tolist() for each in band)
    name, times = curve.observables[column], curve.times[order].tolist()
    yield Series(name, times, value, style="points" if exact else "both", band=(low, high), colour=colour)
    if exact:
        x, y = zip(*sorted(zip(exact[0], exact[1][:, column].tolist(), strict=True)), strict=True)
        yield Series("", x, y, style="dashed", colour=colour)
