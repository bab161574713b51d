"""Rows of cells, from tables as people and spreadsheets save them."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.numerals import parse_number
from qflo_compile.problem.readers.text import numbered_lines, quoted

TITLE = NoteKind("title-line", "info", "line {line} was read as a title: {text}")

# A # starts a comment, unless it is a spreadsheet's mark of a failed formula, which stands where a value should.
HASH = r"#(?!N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)"
COMMENT_START = re.compile(rf"{HASH}|//|[%!]")
SPACES = " "

# Semicolons and tabs come before commas, which may then be decimal commas.
_DELIMITERS = (";", "\t", ",", "|", ":", SPACES)
_MAX_LINES_ABOVE_DATA = 30
_MAX_CELLS = 200_000
_SPREADSHEET_HINT = re.compile(r'"?sep=."?', re.IGNORECASE)


class Row(NamedTuple):
    """The cells of one line, trimmed and unquoted, with no empty ones at the end."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class DelimitedTable:
    """A table whose rows can be read once.

    Attributes:
        header: The row above the data, if it has two or more cells.
        rows: Every row from the first row of data on, but for empty rows and comments. Callers must check each one.
        notes: One for each title line that was skipped. Callers should show them.
        delimiter: What separates the cells; a space stands for any run of spaces and tabs.
    """

    header: Row | None
    rows: Iterator[Row]
    notes: tuple[str, ...]
    delimiter: str


def read_rows(
    text: str,
    *,
    name: str,
    is_data: Callable[[list[str]], bool],
    is_header: Callable[[list[str]], bool] = lambda cells: False,
    is_value: Callable[[str], bool] = lambda cell: False,
) -> DelimitedTable | None:
    """Find a table and its delimiter from the header or first row of data. Return None if none is near the top.

    A header that ``is_header`` does not know is the row above the data. A damaged row must not be mistaken for such a
    header or for a title, so those may hold no number, nor a cell that ``is_value``.

    >>> text = "Run of Monday\\nlabel;value\\n\\nXX;0,5  # bond\\n"
    >>> table = read_rows(text, name="h.csv", is_data=lambda cells: parse_number(cells[-1]) is not None)
    >>> table.header.cells, list(table.rows), table.notes
    (['label', 'value'], [Row(line=4, cells=['XX', '0,5'])], ("line 1 was read as a title: 'Run of Monday'",))
    """
    lines = content_lines(text)
    above: list[tuple[int, str]] = []
    for number, line in itertools.islice(lines, _MAX_LINES_ABOVE_DATA):
        for delimiter in _DELIMITERS:
            # Spaces come last, and also stand for a table of one column.
            if not (delimiter == SPACES or delimiter in line) or not (cells := _split(line, delimiter)):
                continue
            if delimiter != SPACES and is_header(cells):
                return DelimitedTable(Row(number, cells), _rows(lines, delimiter, name), _titles(above), delimiter)
            if is_data(cells):
                header = _header(above, delimiter, name, is_value)
                rows = _rows(itertools.chain([(number, line)], lines), delimiter, name)
                return DelimitedTable(header, rows, _titles(above[:-1] if header else above), delimiter)
        if not _SPREADSHEET_HINT.fullmatch(line.strip()):
            above.append((number, line))
    return None


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Return the numbered lines that hold something, without their comments."""
    for number, line in numbered_lines(text):
        if "#" in line and (mark := re.search(HASH, line)) and not line.count('"', 0, mark.start()) % 2:
            line = line[: mark.start()]
        content = line.lstrip(' \t\f;,"')
        if content and not COMMENT_START.match(content):
            yield number, line


def title_note(number: int, line: str) -> str:
    """Return the note that a line was skipped as a title."""
    return TITLE(line=str(number), text=quoted(line.strip()))


def _split(line: str, delimiter: str) -> list[str] | None:
    """Split a line, or return None if its quotes do not pair up."""
    if '"' in line:
        if line.count('"') % 2:
            return None
        try:
            line = line.strip().replace("\t", " ") if delimiter == SPACES else line
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return None
    else:
        cells = line.split(None if delimiter == SPACES else delimiter, _MAX_CELLS)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(lines: Iterator[tuple[int, str]], delimiter: str, name: str) -> Iterator[Row]:
    for number, line in lines:
        cells = _split(line, delimiter)
        if cells is None:
            raise InputError(f"{name}, line {number}: a quotation mark is not closed in {quoted(line)}")
        if cells:
            yield Row(number, cells)


def _titles(lines: list[tuple[int, str]]) -> tuple[str, ...]:
    return tuple(title_note(*line) for line in lines)


def _header(above: list[tuple[int, str]], delimiter: str, name: str, is_value: Callable[[str], bool]) -> Row | None:
    """Return the row above the data if it is a header, and refuse what looks like a damaged row."""
    last = (_split(above[-1][1], delimiter) or []) if above else []
    header = Row(above[-1][0], last) if len(last) > 1 else None
    # Anything may stand above a header.
    for number, line in above[-1:] if header else above:
        words = re.split(r"[\s;,]++", line.strip(" \t;,"))
        cells = [] if delimiter == SPACES else _split(line, delimiter) or line.split(delimiter)
        cells = cells if header and cells else [words[0], *cells]
        if any(parse_number(cell) is not None or is_value(cell) for cell in cells) or is_value(words[-1]):
            raise InputError(
                f"{name}, line {number}: {quoted(line.strip())} is neither a header nor a complete row like those "
                "below it; correct it, or start it with # if it is a comment"
            )
    return header
