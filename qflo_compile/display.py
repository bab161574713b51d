"""Lets a result show itself in a notebook or with ``print``, without the lower layers depending on the views."""

import importlib
from typing import Any


class Displayable:
    """A result that ``qflo_compile.reports.views`` has a view for."""

    def to_html(self) -> str:
        """Give the report as one self-contained web page."""
        return str(_views().as_page(self))

    def to_csv(self) -> str:
        """Give the report's figures as one CSV table."""
        return str(_views().as_csv(self))

    def __str__(self) -> str:
        return str(_views().as_text(self))

    def _repr_html_(self) -> str:
        return str(_views().as_fragment(self))


def printable(text: str) -> str:
    """Keep control characters in a user's text from reaching a terminal."""
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)


def _views() -> Any:
    return importlib.import_module("qflo_compile.reports.views")
