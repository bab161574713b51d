"""Figures drawn with matplotlib, the ``plots`` extra."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

from qflo_compile.base.display import printable
from qflo_compile.base.errors import InputError, import_extra
from qflo_compile.reports.document import Figure

IMAGE_FORMATS = ("png", "svg", "pdf")

_LINES = {"both": "-", "points": "none", "line": "-", "dashed": "--"}
_MARKERS = "osD^vP*X"
_PANEL_INCHES = (5.4, 3.9)


def check_image_format(image_format: str) -> None:
    """Refuse an image that cannot be drawn, before the work behind it is done."""
    if image_format not in IMAGE_FORMATS:
        raise InputError(f"a plot's file name must end in .png, .svg or .pdf, got .{image_format}")
    import_extra("matplotlib", extra="plots", purpose="plotting")


def to_image(figures: Sequence[Figure], image_format: str) -> bytes:
    """Draw figures as the panels of one image, two to a row."""
    check_image_format(image_format)
    import matplotlib.figure

    columns, rows = min(2, len(figures)), (len(figures) + 1) // 2
    size = (_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows)
    with matplotlib.rc_context({"svg.hashsalt": "qflo", "font.size": 10}):
        canvas = matplotlib.figure.Figure(size, layout="constrained")
        for position, figure in enumerate(figures, 1):
            _draw(canvas.add_subplot(rows, columns, position), figure)
        image = io.BytesIO()
        # No date and no maker's address, so that the same figures give the same, self-contained bytes.
        unset = {"svg": ("Date", "Creator", "Format", "Type"), "pdf": ("CreationDate",), "png": ("Software",)}
        canvas.savefig(image, format=image_format, dpi=110, metadata=dict.fromkeys(unset[image_format]))
    return image.getvalue()


def _draw(axes: Any, figure: Figure) -> None:
    for position, series in enumerate(figure.series):
        look = position if series.colour is None else series.colour
        x = [float(each) for each in series.x]
        if series.band:
            axes.fill_between(x, *series.band, color=f"C{look}", alpha=0.18, linewidth=0)
            axes.vlines(x, *series.band, color=f"C{look}", alpha=0.5, linewidth=1)
        axes.errorbar(
            x,
            [float(y) for y in series.y],
            yerr=series.errors,
            color=f"C{look}",
            label=series.label and _literal(series.label),
            linestyle=_LINES[series.style],
            marker=_MARKERS[look % len(_MARKERS)] if series.style in ("both", "points") else "",
            markersize=4.5,
            linewidth=1.3,
            capsize=3,
        )
    axes.set(title=figure.title, xlabel=figure.x_label, ylabel=_literal(figure.y_label))
    if figure.log_x and any(x > 0 for series in figure.series for x in series.x):
        axes.set_xscale("log")
    if figure.log_y and any(y > 0 for series in figure.series for y in series.y):
        axes.set_yscale("log")
    if figure.reverse_x:
        axes.invert_xaxis()
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    if len(figure.series) > 1:
        axes.legend(fontsize=8, frameon=False)


def _literal(text: str) -> str:
    """Keep a user's text from being read as mathematics, or from hiding itself by a leading underscore."""
    return (" " if text.startswith("_") else "") + printable(text).replace("$", r"\$")
