"""Labels and coefficients in columns: CSV, TSV and the like."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from qflo_compile.base.errors import InputError
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.formats import fields
from qflo_compile.problem.readers.formats.columns import find_columns
from qflo_compile.problem.readers.formats.fields import is_label
from qflo_compile.problem.readers.numerals import DecimalMarks, parse_coefficient, parse_number
from qflo_compile.problem.readers.options import Options
from qflo_compile.problem.readers.sums.qubit_names import listed
from qflo_compile.problem.readers.sums.terms import Terms
from qflo_compile.problem.readers.tables import SPACES, DelimitedTable, Row, content_lines, read_rows, title_note
from qflo_compile.problem.readers.text import SHORTENED, quoted

_FORMATS = {",": "CSV", ";": "CSV with semicolons", "\t": "TSV", "\n": "labels and coefficients on alternate lines"}
_PRINT_ROUNDING = "a printed data frame keeps about 6 digits, and the error budget cannot count the rest; use to_csv"
_MAX_COLUMNS = 100
# The rule under a Markdown table's header, and the last line of a printed series.
_DECORATION = re.compile(r"[-: ]{3,}+|(?:Name: \S++ )?dtype: (?:float|complex)[0-9]++")
_BRACKETED = re.compile(r"\([0-9.,]++(?:[eE][-+]?[0-9]++)?\)")


def find_pauli_table(text: str, name: str) -> DelimitedTable | None:
    """Find a table whose rows hold a label and a number."""
    return read_rows(
        text, name=name, is_data=_is_term, is_header=_is_header, is_value=lambda cell: is_label(cell) and cell != "i"
    )


def find_alternating_lines(text: str, start: int, name: str) -> DelimitedTable | None:
    """Find a table whose labels and numbers take turns, each on a line of its own."""
    opening = [line.strip() for _, line in itertools.islice(content_lines(text[start : start + 2**21]), 2)]
    if not any(
        is_label(label) and parse_coefficient(number) is not None
        for label, number in itertools.permutations(opening, 2)
    ):
        return None

    def rows() -> Iterator[Row]:
        lines = content_lines("\n" * text.count("\n", 0, start) + text[start:])
        for number, line in lines:
            if (partner := next(lines, None)) is None:
                raise InputError(f"{name}, line {number}: labels and coefficients take turns, but the last is missing")
            yield Row(number, [line.strip(), partner[1].strip()])

    return DelimitedTable(None, rows(), (), "\n")


def read_pauli_table(table: DelimitedTable, name: str, options: Options) -> PauliSum:
    """Read the terms of a table, with its columns in any order.

    >>> read_pauli_table(find_pauli_table("Weight;Pauli\\n0,5;xz\\n", "h.csv"), "h.csv", Options()).pairs()
    [('XZ', 0.5)]
    """
    terms = Terms(lambda line: f"{name}, line {line}" if line else name, options.label_order)
    marks = DecimalMarks(comma_expected=table.delimiter == ";")
    rows = map(_with_label_joined, table.rows) if table.delimiter == SPACES else table.rows
    if table.delimiter in ("|", SPACES):
        rows = (row for row in rows if not _DECORATION.fullmatch(" ".join(row.cells)))
    if (first := next(rows, None)) is None:
        raise terms.refuse(0, "there is a header but no terms")
    names, notes = _column_names(table, first)
    count = len(names or first.cells)
    padded = (
        row if len(row.cells) == count else (row.line, _padded(row.cells, count, row.line, terms))
        for row in itertools.chain([first], rows)
    )
    columns, chosen = find_columns(names, padded, options.key, terms.where)
    for line, cells in chosen:
        label, written = cells[columns.label], cells[columns.coefficient]
        coefficient = parse_coefficient(written)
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
    if options.key is None:
        terms.refuse_second_operator(lambda first, second: second - first)
    notes = [*table.notes, *notes, *columns.notes]
    return terms.finish(_FORMATS.get(table.delimiter, "table"), notes, qubits=columns.qubits)


def _is_header(cells: list[str]) -> bool:
    names = cells[:_MAX_COLUMNS]
    if {fields.LABEL, fields.COEFFICIENT} <= set(map(fields.meaning_of, names)):
        return True
    # pandas numbers the columns that have no name. A first one with a word or nothing above it is its index.
    has_index = bool(re.fullmatch(r"[\w ]*+", names[0])) and not is_label(names[0]) and parse_number(names[0]) is None
    names = names[has_index:]
    if len(names) > 1 and all(is_label(name) and name.isupper() for name in names):
        return True
    is_series = fields.meaning_of(cells[0]) == fields.LABEL or not cells[0]
    if cells[0] and is_series and len(names) > 1 and all(parse_number(name) is not None for name in names):
        return True
    return len(cells) > 1 and names == list(map(str, range(len(names)))) and (is_series or not has_index)


def _is_term(cells: list[str]) -> bool:
    ends = cells if len(cells) <= _MAX_COLUMNS else [cells[0], cells[-1]]
    if any(cell in ("+", "-", "*", "@") for cell in ends):
        return False
    return any(map(is_label, ends)) and any(parse_number(cell) is not None for cell in ends)


def _with_label_joined(row: Row) -> Row:
    """Put together again a label such as ``X0 Y1``, in a table whose columns are also separated by spaces."""
    if len(row.cells) <= 2:
        return row
    runs = itertools.groupby(row.cells, lambda cell: cell[:1] in "IXYZixyz[" or cell.endswith("]"))
    return Row(row.line, [cell for is_label, run in runs for cell in ([" ".join(run)] if is_label else run)])


def _column_names(table: DelimitedTable, first: Row) -> tuple[list[str], list[str]]:
    """Return the header's names, lined up with the columns, and a note if it is not plainly a header."""
    if table.header is None:
        return [], []
    line, names = table.header
    known = any(map(fields.meaning_of, names))
    if table.delimiter != SPACES or len(names) == len(first.cells):
        return names, [] if known else [f"line {line} was read as a header: {quoted(listed(names))}"]
    if known and len(names) == len(first.cells) - 1:
        return ["", *names], [_PRINT_ROUNDING]  # pandas prints no name above its index.
    return [], [title_note(line, " ".join(names))]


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
