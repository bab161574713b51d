"""Which view shows which result."""

from __future__ import annotations

import importlib
import io
from typing import Any

from rich.console import Console

from qflo_compile.base.display import Rendering
from qflo_compile.reports.document import Document
from qflo_compile.reports.page import to_fragment, to_page
from qflo_compile.reports.spreadsheet import to_csv
from qflo_compile.reports.terminal import to_terminal

# By class name, so that showing one kind of result imports none of the others.
_VIEWS = {
    "Comparison": "compare",
    "Curve": "curve",
    "CurveExtension": "extend",
    "CurvePlan": "curve_plan",
    "CurveReport": "resources",
    "Energy": "energy",
    "EnergyReport": "energy_resources",
    "Estimate": "combine",
    "Extension": "extend",
    "Report": "resources",
    "Samples": "samples",
    "Scaling": "scaling",
    "Verification": "verify",
}
_WRITERS = {"csv": to_csv, "page": to_page, "fragment": to_fragment}


def view(result: Any) -> Document:
    """Return the document that shows a result."""
    name = _VIEWS[type(result).__name__]
    document: Document = getattr(importlib.import_module(f"qflo_compile.reports.{name}"), f"{name}_view")(result)
    return document


def render(result: Any, form: Rendering) -> str:
    """Write a result in one form. Text is plain, and fits 80 columns."""
    document = view(result)
    if form in _WRITERS:
        return _WRITERS[form](document)
    text = io.StringIO()
    console = Console(file=text, width=80, force_terminal=False, force_jupyter=False)
    to_terminal(document.whole() if form == "detailed text" else document, console)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())
