"""A document on a terminal."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

import rich.box
import rich.table
import rich.text
from rich.console import Console

from qflo_compile.base.display import printable
from qflo_compile.reports.document import Document, Table, Text, number

_STYLES = {"answer": "bold", "plain": "", "note": "dim", "warning": "yellow"}
_WIDEST = 100
_GAP, _LONGEST_UNBROKEN = 2, 16
_MORE = "Add --details for more (in Python, to_text(details=True))."


class _Column(NamedTuple):
    heading: str
    cells: list[str]
    numeric: bool
    least_width: int


def to_terminal(document: Document, console: Console) -> None:
    """Print a document's text and tables."""
    width = min(console.width, _WIDEST)
    after_table = False
    for block in document.blocks:
        if isinstance(block, Table):
            console.print()
            if block.title:
                console.print(_plain(block.title, "bold"), width=width)
            for position, part in enumerate(_parts(block, width)):
                console.line(position > 0)
                console.print(part, width=width)
            after_table = True
        elif isinstance(block, Text):
            if after_table and block.role != "note":
                console.print()
                after_table = False
            prefix = "Warning: " if block.role == "warning" else ""
            console.print(_plain(prefix + block.text, _STYLES[block.role]), width=width)
    if document.details:
        console.line(after_table)
        console.print(_plain(_MORE, _STYLES["note"]), width=width)


def _plain(text: str, style: str = "") -> rich.text.Text:
    """Keep users' text from being read as markup or as terminal codes."""
    return rich.text.Text(printable(text), style=style)


def _parts(table: Table, width: int) -> Iterator[rich.table.Table]:
    """Split a table that is too wide, repeating its first column: rich would cut 1e-12 short to 1e-1."""
    cells = [[number(cell) for cell in row] for row in table.rows]
    columns = []
    for position, (heading, numeric) in enumerate(zip_longest(table.headings, table.numeric_columns(), fillvalue="")):
        own = [row[position] for row in cells]
        unbroken = [*heading.split("\n"), *own] if numeric else " ".join([heading, *own]).split()
        least = max(map(len, unbroken), default=1)
        columns.append(_Column(heading, own, bool(numeric), least if numeric else min(least, _LONGEST_UNBROKEN)))
    part = columns[:2]
    for column in columns[2:]:
        if sum(each.least_width + _GAP for each in part) + column.least_width > width:
            yield _table(part, has_headings=bool(table.headings))
            part = columns[:1]
        part.append(column)
    yield _table(part, has_headings=bool(table.headings))


def _table(columns: list[_Column], *, has_headings: bool) -> rich.table.Table:
    shown = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, show_header=has_headings, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
    )
    for heading, _, numeric, _ in columns:
        shown.add_column(_plain(heading), justify="right" if numeric else "left", no_wrap=numeric, overflow="fold")
    for row in zip(*(column.cells for column in columns), strict=True):
        shown.add_row(*map(_plain, row))
    return shown
