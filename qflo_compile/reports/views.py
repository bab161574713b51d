"""Which view shows which result."""

from __future__ import annotations

import importlib
import io
from typing import Any

from rich.console import Console

from qflo_compile.reports.document import Document
from qflo_compile.reports.page import to_fragment, to_page
from qflo_compile.reports.spreadsheet import to_csv
from qflo_compile.reports.terminal import to_terminal

# By class name, so that showing one kind of result imports none of the others.
_VIEWS = {
    "Comparison": "compare",
    "Estimate": "combine",
    "Report": "resources",
    "Scaling": "scaling",
    "Verification": "verify",
}


def view(result: Any) -> Document:
    """Give the document that shows a result."""
    name = _VIEWS[type(result).__name__]
    document: Document = getattr(importlib.import_module(f"qflo_compile.reports.{name}"), f"{name}_view")(result)
    return document


def as_text(result: Any) -> str:
    """Show a result as plain text of 80 columns."""
    text = io.StringIO()
    to_terminal(view(result), Console(file=text, width=80, force_terminal=False, force_jupyter=False))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def as_csv(result: Any) -> str:
    return to_csv(view(result))


def as_page(result: Any) -> str:
    return to_page(view(result))


def as_fragment(result: Any) -> str:
    return to_fragment(view(result))
