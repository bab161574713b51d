"""A document on a terminal."""

from __future__ import annotations

from itertools import zip_longest

import rich.box
import rich.table
import rich.text
from rich.console import Console

from qflo_compile.display import printable
from qflo_compile.reports.document import Document, Table, Text, number

_STYLES = {"answer": "bold", "plain": "", "note": "dim", "warning": "yellow"}
_WIDEST = 100
_MORE = "For more tables add --details, or in Python call to_text(details=True)."


def to_terminal(document: Document, console: Console) -> None:
    """Print a document's text and tables."""
    width = min(console.width, _WIDEST)
    after_table = False
    for block in document.blocks:
        if isinstance(block, Table):
            console.print()
            console.print(_plain(block.title, "bold"), width=width)
            console.print(_table(block), width=width)
            after_table = True
        elif isinstance(block, Text):
            if after_table and block.role != "note":
                console.print()
                after_table = False
            prefix = "Warning: " if block.role == "warning" else ""
            console.print(_plain(prefix + block.text, _STYLES[block.role]), width=width)
    if document.details:
        console.print(_plain(_MORE, _STYLES["note"]), width=width)


def _plain(text: str, style: str = "") -> rich.text.Text:
    """Keep users' text from being read as markup or as terminal codes."""
    return rich.text.Text(printable(text), style=style)


def _table(table: Table) -> rich.table.Table:
    shown = rich.table.Table(
        box=rich.box.SIMPLE_HEAD,
        show_header=bool(table.headings),
        show_edge=False,
        pad_edge=False,
        padding=(0, 1, 0, 0),
    )
    for heading, numeric in zip_longest(table.headings, table.numeric_columns(), fillvalue=""):
        shown.add_column(
            _plain(str(heading)), justify="right" if numeric else "left", no_wrap=bool(numeric), overflow="fold"
        )
    for row in table.rows:
        shown.add_row(*(_plain(number(cell)) for cell in row))
    return shown
