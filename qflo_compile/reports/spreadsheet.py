"""A document's data as CSV."""

from __future__ import annotations

import csv
import io

from qflo_compile.reports.document import Cell, Document

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_csv(document: Document) -> str:
    """Write the document's flat table, with numbers at full precision."""
    text = io.StringIO()
    rows = (document.data.headings, *document.data.rows)
    csv.writer(text, lineterminator="\n").writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def _inert(cell: Cell) -> Cell:
    """Keep a spreadsheet from running text as a formula."""
    return "'" + cell if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
