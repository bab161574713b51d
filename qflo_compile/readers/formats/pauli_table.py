"""Labels and coefficients in columns: CSV, TSV and the like."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass

from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.readers.formats import fields
from qflo_compile.readers.numerals import DecimalMarks, parse_number
from qflo_compile.readers.options import Options
from qflo_compile.readers.sums.labels import plain_label
from qflo_compile.readers.sums.qubit_names import listed
from qflo_compile.readers.sums.terms import Terms
from qflo_compile.readers.tables import SPACES, Row, Table, read_rows, title_note
from qflo_compile.readers.text import SHORTENED, quoted

_FORMATS = {",": "CSV", ";": "CSV with semicolons", "\t": "TSV"}
_MAX_COLUMNS = 100
_BRACKETED = re.compile(r"\([0-9.,]++(?:[eE][-+]?[0-9]++)?\)")


@dataclass(frozen=True)
class _Columns:
    count: int
    label: int
    coefficient: int
    imaginary: int | None
    indices: int | None


def find_pauli_table(text: str, name: str) -> Table | None:
    """Find a table whose rows hold a label and a number."""
    return read_rows(
        text, name=name, is_data=_is_term, is_header=_is_header, is_value=lambda cell: _is_label(cell) and cell != "i"
    )


def read_pauli_table(table: Table, name: str, options: Options) -> PauliSum:
    """Read the terms of a table, with its columns in any order.

    >>> read_pauli_table(find_pauli_table("Weight;Pauli\\n0,5;xz\\n", "h.csv"), "h.csv", Options()).pairs()
    [('XZ', 0.5)]
    """
    terms = Terms(lambda line: f"{name}, line {line}" if line else name, options.label_order)
    marks = DecimalMarks(comma_expected=table.delimiter == ";")
    rows = map(_with_label_joined, table.rows) if table.delimiter == SPACES else table.rows
    if (first := next(rows, None)) is None:
        raise terms.refuse(0, "there is a header but no terms")
    columns, notes = _columns(table, first, terms)
    for line, cells in itertools.chain([first], rows):
        if len(cells) != columns.count:
            cells = _padded(cells, columns.count, line, terms)
        label, written = cells[columns.label], cells[columns.coefficient]
        coefficient = parse_number(written)
        if coefficient is None or not label or (written[0] == "(" and _BRACKETED.fullmatch(written)):
            raise terms.refuse(line, _fault(label, written))
        marks.see(written, line)
        if columns.imaginary is not None:
            if (imaginary := parse_number(cells[columns.imaginary] or "0")) is None:
                raise terms.refuse(line, _fault(label, cells[columns.imaginary]))
            coefficient += 1j * imaginary
        if columns.indices is None or (label in "Ii" and not cells[columns.indices].strip("[]() ")):
            terms.add(label, coefficient, line)
        else:
            terms.add_indexed(label, re.findall(r"[^\s,;()\[\]]++", cells[columns.indices]), coefficient, line)
    marks.check(terms.refuse)
    return terms.finish(_FORMATS.get(table.delimiter, "table"), [*table.notes, *notes])


def _is_label(cell: str) -> bool:
    # In a table, the 0 of "X 0,5" belongs to the number.
    return bool(cell) and plain_label(cell) is not None and not re.search(r" [0-9]", cell)


def _is_header(cells: list[str]) -> bool:
    return {fields.LABEL, fields.COEFFICIENT} <= set(map(fields.meaning_of, cells[:_MAX_COLUMNS]))


def _is_term(cells: list[str]) -> bool:
    ends = cells if len(cells) <= _MAX_COLUMNS else [cells[0], cells[-1]]
    if any(cell in ("+", "-", "*", "@") for cell in ends):
        return False
    return any(map(_is_label, ends)) and any(parse_number(cell) is not None for cell in ends)


def _with_label_joined(row: Row) -> Row:
    """Put together again a label such as ``X0 Y1``, in a table whose columns are also separated by spaces."""
    if len(row.cells) <= 2:
        return row
    runs = itertools.groupby(row.cells, lambda cell: cell[:1] in "IXYZixyz[" or cell.endswith("]"))
    return Row(row.line, [cell for is_label, run in runs for cell in ([" ".join(run)] if is_label else run)])


def _column_names(table: Table, first: Row) -> tuple[list[str], list[str]]:
    """Give the header's names, lined up with the columns, and a note if it is not plainly a header."""
    if table.header is None:
        return [], []
    line, names = table.header
    known = any(map(fields.meaning_of, names))
    if table.delimiter != SPACES or len(names) == len(first.cells):
        return names, [] if known else [f"line {line} was read as a header: {quoted(listed(names))}"]
    if known and len(names) == len(first.cells) - 1:
        return ["", *names], []  # pandas prints no name above its index.
    return [], [title_note(line, " ".join(names))]


def _columns(table: Table, first: Row, terms: Terms) -> tuple[_Columns, list[str]]:
    """Tell the columns apart by the header's names and by what the first row holds."""
    names, notes = _column_names(table, first)
    cells = _padded(first.cells, len(names) or len(first.cells), first.line, terms)
    meanings = [fields.meaning_of(name) for name in names] or [None] * len(cells)

    def column(meaning: str, fits: Callable[[str], bool]) -> int:
        named = [k for k, each in enumerate(meanings) if each == meaning]
        fitting = [
            k for k, cell in enumerate(cells) if fits(cell) and (len(cells) == 2 or meanings[k] in (None, meaning))
        ]
        # A named column whose first cell is wrong is still that column, and the cell is refused when it is read.
        by_content = meaning == fields.LABEL or len(cells) == 2
        candidates = [k for k in named if k in fitting] or (fitting or named if by_content else named or fitting)
        if len(candidates) != 1:
            raise terms.refuse(
                first.line,
                f"cannot tell which of the cells {quoted(listed(cells))} is the {meaning}; name the columns "
                "in a header (label, coefficient and, if needed, imag), and write numbers with a decimal point",
            )
        return candidates[0]

    label = column(fields.LABEL, _is_label)
    coefficient = column(fields.COEFFICIENT, lambda cell: parse_number(cell) is not None)
    others = [k for k in range(len(cells)) if k not in (label, coefficient)]
    imaginary, indices = (
        next((k for k in others if meanings[k] == meaning), None) for meaning in (fields.IMAGINARY, fields.INDICES)
    )
    if not names and any(cells[k] for k in others):
        raise terms.refuse(first.line, f"there are {len(cells)} columns; name them in a header, or keep only two")
    if unread := [
        quoted(names[k]) for k in others if names and (names[k] or cells[k]) and k not in (imaginary, indices)
    ]:
        notes.append(f"nothing was read from the columns {listed(unread)}")
    return _Columns(len(cells), label, coefficient, imaginary, indices), notes


def _padded(cells: list[str], count: int, line: int, terms: Terms) -> list[str]:
    if len(cells) > count:
        raise terms.refuse(
            line,
            f"the row has {len(cells)} cells, {quoted(listed(cells))}, where {count} are expected; "
            "a number with a decimal comma needs quotes, or semicolons between the columns",
        )
    return cells + [""] * (count - len(cells))


def _fault(label: str, coefficient: str) -> str:
    if "..." in (label, coefficient):
        return SHORTENED
    if not label:
        return f"the row with {quoted(coefficient)} has no label; write I for a constant"
    if not coefficient:
        return f"{quoted(label)} has no coefficient, and none is assumed"
    if _BRACKETED.fullmatch(coefficient):
        return f"spreadsheets write negative numbers as {quoted(coefficient)}; write it with its sign and no brackets"
    return f"the coefficient of {quoted(label)} is {quoted(coefficient)}, which is not a number such as -1234.5"
