"""Lets a result show itself in a notebook or with ``print``, knowing nothing of how it is drawn."""

from collections.abc import Callable
from typing import ClassVar, Literal

Rendering = Literal["text", "detailed text", "csv", "page", "fragment"]


class Displayable:
    """A result that can be shown. The package's ``__init__`` supplies the ``renderer``."""

    renderer: ClassVar[Callable[["Displayable", Rendering], str]]

    def to_text(self, *, details: bool = False) -> str:
        """Return the report as the terminal shows it; with ``details``, all of its tables."""
        return Displayable.renderer(self, "detailed text" if details else "text")

    def to_html(self) -> str:
        """Return the report as one self-contained web page."""
        return Displayable.renderer(self, "page")

    def to_csv(self) -> str:
        """Return the report's figures as one CSV table."""
        return Displayable.renderer(self, "csv")

    def __str__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return Displayable.renderer(self, "fragment")


def printable(text: str) -> str:
    """Keep control characters in a user's text from reaching a terminal."""
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)
