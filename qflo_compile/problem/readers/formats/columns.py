"""Tells a table's columns apart, in CSV and in JSON alike, and picks one operator from a table of several."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.formats import fields
from qflo_compile.problem.readers.formats.fields import is_label, meaning_of, to_number
from qflo_compile.problem.readers.formats.keys import choose_key, refuse_key
from qflo_compile.problem.readers.numerals import parse_integer
from qflo_compile.problem.readers.sums.qubit_names import listed
from qflo_compile.problem.readers.text import quoted

UNREAD_COLUMNS = NoteKind("unread-columns", "info", "nothing was read from the columns {columns}")
CHOSEN_ROWS = NoteKind("chosen-rows", "info", "read the rows whose {column} is {value}")

# A position for messages, and as many cells as the table has columns.
NumberedRow = tuple[int, Sequence[Any]]

_QUBIT_LIST = re.compile(r"[\[(][0-9, ]*+[])]|[0-9]++(?: [0-9]++)++")


@dataclass
class Columns:
    """Where each part of a term stands in a row, and what else the table says."""

    label: int
    coefficient: int
    imaginary: int | None = None
    indices: int | None = None
    qubits: int | None = None
    notes: list[str] = field(default_factory=list)


def find_columns(
    names: Sequence[str], rows: Iterator[NumberedRow], key: str | None, where: Callable[[int], str]
) -> tuple[Columns, Iterable[NumberedRow]]:
    """Return the columns, and the rows of the one operator. ``names`` is empty if there is no header.

    >>> rows = enumerate([(0.7, "ZI", 0.4), (1.4, "ZI", 0.1)], 1)
    >>> columns, rows = find_columns(["bond", "label", "coeff"], rows, "1.4", str)
    >>> columns.label, columns.coefficient, rows
    (1, 2, [(2, (1.4, 'ZI', 0.1))])
    """
    head = list(itertools.islice(rows, 3))
    if not head or not head[0][1]:
        raise InputError(f"{where(0)}: there are no terms")
    if _is_sideways(names, [cells for _, cells in head]):
        names, rows = _transposed(names, [*head, *rows])
        head = list(itertools.islice(rows, 3))
    table = _Table(names, head, key, where)
    if not table.others:
        refuse_key("/".join(table.steps) or None, where(0))
        return table.columns, itertools.chain(head, rows)
    return table.columns, table.one_operator([*head, *rows])


def _is_sideways(names: Sequence[str], head: Sequence[Sequence[Any]]) -> bool:
    """Tell whether labels run along a row rather than down a column."""
    has_label_column = any(all(map(is_label, cells)) for cells in zip(*head[:2], strict=True))
    if has_label_column or fields.LABEL in map(meaning_of, names[1:]):
        return False
    return any(len(row) > 1 and all(map(is_label, row[1:100])) for row in (names, *head))


def _transposed(names: Sequence[str], rows: list[NumberedRow]) -> tuple[list[str], Iterator[NumberedRow]]:
    grid = [names or [""] * len(rows[0][1]), *(cells for _, cells in rows)]
    turned = zip(*grid, strict=True)
    has_header = not any(is_label(row[0]) for row in grid)
    header = [str(cell) for cell in next(turned)] if has_header else ["", *map(str, range(len(rows)))]
    return header, zip(itertools.repeat(0), turned)


def _counts_up(cells: Iterable[Any]) -> bool:
    """Tell whether cells are the whole numbers from 0 or from 1."""
    written = [str(cell) for cell in cells]
    return any(written == list(map(str, range(start, start + len(written)))) for start in (0, 1))


def _is_blank(cell: Any) -> bool:
    return cell is None or str(cell) in ("", "nan")


class _Table:
    def __init__(
        self, names: Sequence[str], head: list[NumberedRow], key: str | None, where: Callable[[int], str]
    ) -> None:
        self._where, (self._line, self._first) = where, head[0]
        self._has_header = bool(names)
        self._names = list(names) or [""] * len(self._first)
        self._meanings = [meaning_of(name) for name in self._names]
        leading = [cells[0] for _, cells in head]
        if self._is_index(leading):
            self._meanings[0] = fields.ROW_NUMBER
        self.steps = [] if key is None else key.strip("/").split("/")
        named = [k for k, name in enumerate(self._names) if self.steps[:1] == [name] and self._is_number(k)]
        self._chosen = bool(named)
        self.steps = self.steps[self._chosen :]
        label = self._column(fields.LABEL, lambda k: is_label(self._first[k]))
        self.columns = Columns(label, named[0] if named else self._column(fields.COEFFICIENT, self._is_number))
        self.others = [k for k in range(len(self._first)) if k not in (label, self.columns.coefficient)]
        self.columns.imaginary, self.columns.indices = map(self._take, (fields.IMAGINARY, fields.INDICES))
        if not names and any(self._first[k] and not self._meanings[k] for k in self.others):
            raise InputError(
                f"{where(self._line)}: there are {len(self._first)} columns; name them in a header, or keep only two"
            )

    def _is_index(self, leading: list[Any]) -> bool:
        """Recognise the first column as pandas' index, which has no name."""
        if self._names[0] or is_label(leading[0]):
            return False
        if self._has_header:
            return any(self._names[1:])
        if len(self._first) == 2:
            return len(leading) > 2 and str(leading[0]) == "0" and _counts_up(leading)
        # In 0,5,XX the first cell is more likely half a number with a decimal comma.
        return len(leading) > 1 and _counts_up(leading) and (is_label(self._first[1]) or "." in str(self._first[1]))

    def _is_number(self, column: int) -> bool:
        return to_number(self._first[column]) is not None

    def _column(self, meaning: str, fits: Callable[[int], bool]) -> int:
        """Find a column by the header's names and by what the first row holds."""
        pair = len(self._first) == 2
        named = [k for k, each in enumerate(self._meanings) if each == meaning]
        allowed = {None, meaning, *((fields.LABEL, fields.COEFFICIENT, fields.OPERATOR, fields.FACTOR) if pair else ())}
        allowed |= {fields.ROW_NUMBER, fields.OPERATOR} if meaning == fields.LABEL else set()
        fitting = [k for k, each in enumerate(self._meanings) if each in allowed and fits(k)]
        # A named column whose first cell is wrong is still that column, and the cell is refused when it is read.
        by_content = meaning == fields.LABEL or pair
        candidates = [k for k in named if k in fitting] or (fitting or named if by_content else named or fitting)
        if len(candidates) == 1:
            return candidates[0]
        if meaning == fields.COEFFICIENT and candidates and self._has_header:
            names = [self._names[k] for k in candidates]
            choose_key(
                names, "/".join(self.steps) or None, self._where(0), holds="columns that could be the coefficients"
            )
        cells = quoted(listed([str(cell) for cell in self._first[:100]]))
        lacking = "" if candidates else f"there is no {meaning}, or one "
        raise InputError(
            f"{self._where(self._line)}: {lacking}cannot tell which of the cells {cells} is the {meaning}; name the "
            "columns in a header (label, coefficient and, if needed, imag), and write numbers with a decimal point"
        )

    def _take(self, meaning: str) -> int | None:
        found = [k for k in self.others if self._meanings[k] == meaning]
        if len(found) > 1:
            shown = listed([quoted(self._names[k]) for k in found])
            raise InputError(f"{self._where(0)}: the columns {shown} could each hold the {meaning}; keep one")
        self.others = [k for k in self.others if k not in found]
        return found[0] if found else None

    def one_operator(self, rows: list[NumberedRow]) -> list[NumberedRow]:
        """Keep the rows that the key asks for, and refuse every other column that could change the operator."""
        while self.steps:
            rows = self._picked(rows)
        terms = self._terms(rows)
        unread = []
        for k in self.others:
            cells = [row[k] for _, row in rows]
            if self._meanings[k] == fields.QUBIT_COUNT and len(set(map(str, cells))) == 1:
                self.columns.qubits = parse_integer(str(cells[0]))
            elif not all(map(_is_blank, cells)):
                self._check(k, cells, terms)
                unread += [quoted(self._names[k])] if self._names[k] else []
        if unread:
            self.columns.notes.append(UNREAD_COLUMNS(columns=listed(unread)))
        return rows

    def _terms(self, rows: list[NumberedRow]) -> list[str]:
        label, indices = self.columns.label, self.columns.indices
        return [str(row[label] if indices is None else (row[label], row[indices])) for _, row in rows]

    def _picked(self, rows: list[NumberedRow]) -> list[NumberedRow]:
        """Use up a step of the key, ``value`` or ``column=value``, in the column that has the fewest values."""
        values = {k: list(dict.fromkeys(str(row[k]) for _, row in rows)) for k in self.others}
        order = sorted(values, key=lambda k: (len(values[k]) == 1, len(values[k])))
        for length, k in itertools.product((len(self.steps), 1), order):
            wanted = "/".join(self.steps[:length]).removeprefix(f"{self._names[k]}=")
            number = to_number(wanted)
            if same := {
                each for each in values[k] if each == wanted or (number is not None and to_number(each) == number)
            }:
                if blank := [line for line, row in rows if _is_blank(row[k])]:
                    raise InputError(
                        f"{self._where(blank[0])}: the cell under {quoted(self._names[k])} is empty; fill it in"
                    )
                del self.steps[:length]
                self.columns.notes.append(CHOSEN_ROWS(column=quoted(self._names[k]), value=quoted(wanted)))
                return [(line, row) for line, row in rows if str(row[k]) in same]
        choose_key(values[order[0]], self.steps[0], self._where(0))
        raise InputError(f"{self._where(0)}: there is no key {quoted(self.steps[0])}")

    def _check(self, column: int, cells: list[Any], terms: list[str]) -> None:
        name, meaning, where = quoted(self._names[column]), self._meanings[column], self._where(0)
        written = [str(cell) for cell in cells]
        values = list(dict.fromkeys(written))
        numbers = {to_number(cell) for cell in cells if not _is_blank(cell)}
        if (
            (meaning == fields.FACTOR and numbers != {1})
            or (meaning in (fields.CONSTANT, fields.LABEL_ORDER) and numbers != {0})
            or (
                meaning in (None, fields.LABEL)
                and all((is_label(each) and each.isupper()) or _QUBIT_LIST.fullmatch(each) for each in values)
            )
            or ("unit" in name.lower() and len(values) > 1)
        ):
            raise InputError(f"{where}: the column {name} may change the terms; work it into them, or delete it")
        # One term under two values of the column belongs to two operators.
        shared = len(set(zip(terms, written, strict=True))) > len(set(terms))
        describes = meaning in (fields.ROW_NUMBER, fields.REMARK)
        grouped = 1 < len(values) < len(cells)
        if meaning == fields.ROW_NUMBER and not shared and grouped and len(set(terms)) < len(terms):
            raise InputError(f"{where}: the row numbers start again, so this is several tables; keep one")
        if shared and (grouped or not describes):
            choose_key(values, None, where, holds=f"operators, told apart by the column {name}")
        if (
            describes
            or self._chosen
            or ((column == 0 or not self._names[column]) and len(cells) > 1 and _counts_up(cells))
        ):
            return
        own = self._names[self.columns.coefficient]
        could_be_coefficients = None not in numbers and (len(values) > 1 or "coef" in name.lower())
        if grouped or could_be_coefficients:
            keys = [own, *([self._names[column]] if could_be_coefficients else []), *(values if grouped else [])]
            raise InputError(
                f"{where}: the column {name} may tell several operators apart; pick a column of coefficients, or the "
                f"rows with one value, with --key ({quoted(own)} reads every row): {listed(list(map(quoted, keys)))}"
            )
