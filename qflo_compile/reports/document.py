"""What a view says, apart from how it is shown. Each view is a function from a result to a `Document`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from estimators.notes import Severity, as_note, of_severity

Cell = str | int | float | None

BASES = {
    "bounded": "proved",
    "interpolated": "proved but for the interpolation of your function",
    "calibrated": "measured, not proved",
}
"""What a plan's bias rests on, in words, from the strongest to the weakest."""


@dataclass(frozen=True)
class Text:
    """A paragraph. An ``answer`` leads the document, a ``note`` is small print, and a ``warning`` stands out."""

    text: str
    role: Literal["answer", "plain", "note", "warning"] = "plain"


@dataclass(frozen=True)
class Table:
    """Rows under headings, if any. Numbers are aligned right and shortened for people; None is an empty cell."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def numeric_columns(self) -> list[bool]:
        """Return for each column whether it holds numbers."""
        columns = zip(*self.rows, strict=True) if self.rows else ((),) * len(self.headings)
        return [any(isinstance(cell, int | float) for cell in column) for column in columns]


@dataclass(frozen=True)
class Series:
    """One set of points in a figure, with error bars if ``errors`` is given, or a ``band`` of low and high values.

    Series of one ``colour`` look alike, and one with no label stays out of the legend.
    """

    label: str
    x: Sequence[float]
    y: Sequence[float]
    errors: Sequence[float] | None = None
    style: Literal["both", "points", "line", "dashed"] = "both"
    band: tuple[Sequence[float], Sequence[float]] | None = None
    colour: int | None = None


@dataclass(frozen=True)
class Figure:
    """A plot. It is left out of the terminal."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False
    reverse_x: bool = False


Block = Text | Table | Figure


@dataclass(frozen=True)
class Document:
    """A result for people, as ``blocks`` that fit 80 columns, and for spreadsheets, as the one flat table ``data``.

    ``details`` gives further blocks, which a terminal shows only on request, and ``figures`` further figures. Neither
    is computed unless it is shown. A page has everything.
    """

    title: str
    blocks: Sequence[Block]
    data: Table
    details: Callable[[], Iterable[Block]] | None = None
    figures: Callable[[], Iterable[Figure]] = tuple

    def whole(self) -> Document:
        """Return the document with its details among its blocks."""
        return replace(self, blocks=[*self.blocks, *self.details()], details=None) if self.details else self

    def warnings(self) -> list[str]:
        """Return the text of each warning."""
        return [block.text for block in self.blocks if isinstance(block, Text) and block.role == "warning"]

    def without(self, texts: Sequence[str]) -> Document:
        """Return the document without these paragraphs."""
        kept = [block for block in self.blocks if not (isinstance(block, Text) and block.text in texts)]
        return replace(self, blocks=kept)

    def all_figures(self) -> list[Figure]:
        return [*(block for block in self.blocks if isinstance(block, Figure)), *self.figures()]


def number(value: Cell) -> str:
    """Write a cell for people, in at most nine characters if it is a number.

    >>> [number(value) for value in (1234567, 123456789, 1234.56, 0.123456, 1.5e-7, None)]
    ['1,234,567', '1.23e8', '1,235', '0.1235', '1.5e-7', '']
    """
    if value is None or isinstance(value, str):
        return value or ""
    if abs(value) < 9_999_999.5 and (isinstance(value, int) or abs(value) >= 1000):
        return f"{value:,.0f}"
    if value == 0 or 1e-3 <= abs(value) < 1000:
        return f"{value:.4g}"
    mantissa, _, exponent = f"{value:.2e}".partition("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}" if exponent else mantissa


def counted(count: int, noun: str) -> str:
    """Write a count with its noun.

    >>> counted(1, "node"), counted(1200, "program")
    ('1 node', '1,200 programs')
    """
    return f"{number(count)} {noun}{'' if count == 1 else 's'}"


def programs_and_shots(programs: int, shots: int) -> str:
    """Write the size of a job or a round."""
    return f"{counted(programs, 'circuit')} and {counted(shots, 'shot')}"


def dollars(amount: float) -> str:
    """Write a price.

    >>> dollars(12.3456), dollars(569_106.2), dollars(3.2e12)
    ('USD 12.35', 'USD 569,106', 'USD 3.2e12')
    """
    return f"USD {amount:,.2f}" if amount < 1000 else f"USD {number(amount)}"


def decimals_for(width: float) -> int:
    """Return the number of decimals that shows an interval of this width to about a hundredth.

    >>> decimals_for(0.02), decimals_for(3.0), decimals_for(0.0)
    (4, 2, 6)
    """
    return min(16, max(0, 2 - math.floor(math.log10(width)))) if 0 < width < math.inf else 6


def percent(probability: float) -> str:
    """Write a confidence level, with as many digits as it has."""
    return f"{100 * probability:.10g}%"


def note_blocks(notes: Iterable[str], *, details: bool = False, plain: Severity = "info") -> list[Text]:
    """Return the notes that a report shows by default, warnings first; or else those that it keeps for its details.

    Args:
        notes: Each is shown once.
        details: Whether to return the notes that are left out by default.
        plain: The severity of a note that a file kept as text alone.
    """
    known = [as_note(note, plain) for note in notes]
    if details:
        return [Text(note) for note in of_severity(known, "detail")]
    warnings = [Text(note, "warning") for note in (*of_severity(known, "error"), *of_severity(known, "warning"))]
    return [*warnings, *map(Text, of_severity(known, "info"))]


def labelled(table: Table, labels: Sequence[str]) -> Table:
    """Put the nodes' labels in front of their rows, if their method gives any."""
    if not any(labels):
        return table
    rows = [(label, *row) for label, row in zip(labels, table.rows, strict=True)]
    return Table(table.title, ("node", *table.headings), rows)
