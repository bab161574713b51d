"""Labels and coefficients in columns: CSV, TSV and the like."""

from __future__ import annotations

import itertools
import re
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


@dataclass(frozen=True)
class _Columns:
    count: int
    label: int
    coefficient: int
    imaginary: int | None = None
    indices: int | None = None


def find_pauli_table(text: str, name: str) -> Table | None:
    """Find a table whose rows hold a label and a number."""
    return read_rows(text, name=name, is_data=_is_term, is_value=lambda cell: _is_label(cell) and cell != "i")


def read_pauli_table(table: Table, name: str, options: Options) -> PauliSum:
    """Read the terms of a table, with its columns in any order.

    >>> read_pauli_table(find_pauli_table("Weight;Pauli\\n0,5;xz\\n", "h.csv"), "h.csv", Options()).pairs()
    [('XZ', 0.5)]
    """
    terms = Terms(lambda line: f"{name}, line {line}" if line else name, options.label_order)
    marks = DecimalMarks(comma_expected=table.delimiter == ";")
    rows = map(_with_label_joined, table.rows) if table.delimiter == SPACES else table.rows
    first = next(rows)
    columns, notes = _columns(table, first, terms)
    for line, cells in itertools.chain([first], rows):
        if len(cells) != columns.count:
            cells = _padded(cells, columns.count, line, terms)
        label, written = cells[columns.label], cells[columns.coefficient]
        coefficient = parse_number(written)
        if coefficient is None or not label:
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


def _columns(table: Table, first: Row, terms: Terms) -> tuple[_Columns, list[str]]:
    """Tell the columns apart by the header's names and, failing that, by what the first row holds."""
    names = table.header.cells if table.header else []
    notes = []
    if table.delimiter == SPACES and len(names) == len(first.cells) - 1 and any(map(fields.meaning_of, names)):
        names = ["", *names]  # pandas prints no name above its index.
    if table.header and not any(map(fields.meaning_of, names)) and len(names) == len(first.cells):
        notes.append(f"line {table.header.line} was read as a header: {quoted(listed(names))}")
    if table.header and table.delimiter == SPACES and len(names) != len(first.cells):
        notes.append(title_note(table.header.line, " ".join(names)))
        names = []
    count = len(names) or len(first.cells)
    cells = _padded(first.cells, count, first.line, terms)
    meanings = [fields.meaning_of(name) for name in names] or [None] * count

    def column(meaning: str, fitting: list[int]) -> int:
        candidates = [k for k in fitting if meanings[k] == meaning] or [k for k in fitting if meanings[k] is None]
        if len(candidates) != 1 and len(fitting) != 1:
            raise terms.refuse(
                first.line,
                f"cannot tell which of the cells {quoted(listed(cells))} is the {meaning}; name the columns "
                "in a header (label, coefficient and, if needed, imag), and write numbers with a decimal point",
            )
        return (candidates or fitting)[0]

    numbered = [k for k, cell in enumerate(cells) if parse_number(cell) is not None]
    columns = _Columns(
        count,
        column(fields.LABEL, [k for k, cell in enumerate(cells) if _is_label(cell) and meanings[k] != fields.INDICES]),
        meanings.index(fields.COEFFICIENT)
        if meanings.count(fields.COEFFICIENT) == 1 and count > 2
        else column(fields.COEFFICIENT, numbered),
        *(
            meanings.index(each) if each in meanings and count > 2 else None
            for each in (fields.IMAGINARY, fields.INDICES)
        ),
    )
    unread = [
        k for k in range(count) if k not in (columns.label, columns.coefficient, columns.imaginary, columns.indices)
    ]
    if not names and any(cells[k] for k in unread):
        raise terms.refuse(
            first.line, f"there are {count} columns; name them in a header, or keep label and coefficient"
        )
    if names and (ignored := [quoted(names[k]) for k in unread if names[k] or cells[k]]):
        notes.append(f"nothing was read from the columns {listed(ignored)}")
    return columns, notes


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
    return f"the coefficient of {quoted(label)} is {quoted(coefficient)}, which is not a number such as -1234.5"
