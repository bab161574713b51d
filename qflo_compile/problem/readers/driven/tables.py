"""Reads what the user gives names to, for formulas to use: tables from files or from Python, functions and numbers."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from numbers import Complex
from typing import Any

import numpy as np

from qflo_compile.base.errors import InputError
from qflo_compile.problem.profiles import Profile
from qflo_compile.problem.readers.driven.formulas import Function, Table, applied, number
from qflo_compile.problem.readers.driven.syntax import Names, check_name
from qflo_compile.problem.readers.numerals import DecimalMarks, parse_number
from qflo_compile.problem.readers.tables import Row, read_rows
from qflo_compile.problem.readers.text import is_file, quoted, read_text

Profiles = str | Iterable[str] | Mapping[str, object]

_FORM = "--profile takes NAME=FILE:COLUMN, as in A=schedule.csv:A"
_TIME_HEADINGS = ("t", "time", "times", "s")
_UNIT = re.compile(r"\b[kMG]?Hz\b")


def read_names(profile: Profiles | None, args: object) -> Names:
    """Return the tables and functions of ``profile``, and the numbers in ``args``, by their names."""
    if profile is None or isinstance(profile, Mapping):
        given = list((profile or {}).items())
    elif isinstance(profile, Iterable):
        given = [_name_and_source(each) for each in ([profile] if isinstance(profile, str) else profile)]
    else:
        raise InputError(f"{_FORM}, or in Python a dictionary of tables; got {quoted(profile)}")
    names: dict[str, Any] = {}
    for name, source in given:
        if check_name(name) in names:
            raise InputError(f"the profile {name} is given twice; give it once")
        names[name] = _meaning(name, source)
    constants = args.items() if isinstance(args, Mapping) else ()
    return {key: number(complex(value)) for key, value in constants if isinstance(value, Complex)} | names


def is_table(value: Any) -> bool:
    """Tell whether a value is a pair (times, values)."""
    is_array = isinstance(value, np.ndarray) and value.ndim == 2 and value.shape[1] > 2
    return (is_array or isinstance(value, list | tuple)) and len(value) == 2 and all(map(is_column, value))


def is_column(value: Any) -> bool:
    """Tell whether a value is a list or an array of numbers."""
    if isinstance(value, list | tuple | range):
        return len(value) > 0 and all(isinstance(each, Complex) for each in value)
    return getattr(value, "ndim", None) == 1 and hasattr(value, "dtype") and np.asarray(value).dtype.kind in "biufc"


def table_of(name: str, times: Any, values: Any) -> Table:
    """Return the table of these real times and values."""
    if np.iscomplexobj(times) or np.iscomplexobj(values):
        raise InputError(f"{name}: the times and values of this table must be real")
    try:
        return Table(name, Profile.from_table(times, values))
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def python_function(name: str, function: Any) -> Function:
    """Return a function of time, with the knots that SciPy's interpolators keep in ``x``."""
    knots = getattr(function, "x", None)
    return Function(name, function, tuple(np.sort(knots).tolist()) if knots is not None and is_column(knots) else ())


def _name_and_source(text: object) -> tuple[str, object]:
    name, equals, source = str(text).partition("=")
    if not equals or not source.strip():
        raise InputError(f"{_FORM}; got {quoted(text)}")
    return name.strip(), source.strip()


def _meaning(name: str, source: Any) -> object:
    if isinstance(source, str | os.PathLike):
        return _read_file(name, os.fspath(source))
    if is_table(source):
        return table_of(f"the profile {name}", *source)
    if callable(source):
        return partial(applied, python_function(f"the profile {name}", source))
    raise InputError(f"the profile {name} must be FILE:COLUMN, a pair (times, values) or a function of time")


def _read_file(name: str, source: str) -> Table:
    # A heading may hold a colon too, and so may a path.
    cuts = [len(source), *(match.start() for match in re.finditer(":", source))]
    cut = next((cut for cut in cuts if is_file(source[:cut])), cuts[-1])
    path, wanted = source[:cut], source[cut + 1 :].strip().strip("\"'")
    table = read_rows(read_text(path), name=path, is_data=_is_data)
    if table is None:
        raise InputError(f"{path}: there is no table of numbers; write a time and one or more values on each line")
    rows = list(table.rows)
    headings = table.header.cells if table.header else []
    width = max(len(headings), len(rows[0].cells))
    clock = next((k for k, each in enumerate(headings) if _stem(each).lower() in _TIME_HEADINGS), None)
    # pandas writes its row numbers first, under an empty heading.
    first = int(headings[:1] == [""]) if clock is None else clock
    others = [k for k in range(width) if k != first and headings[k : k + 1] != [""]]
    column = _column(wanted, name, headings, others, path)
    times, values = _numbers(rows, (first, column), width, path, comma_expected=table.delimiter == ";")
    if (falls := np.flatnonzero(np.diff(times) < 0)).size:
        row = falls[0] + 1
        raise InputError(
            f"{path}, line {rows[row].line}: the times must not decrease, but {times[row]:g} follows "
            f"{times[row - 1]:g}; sort the rows by time"
        )
    profile = table_of(path, times, values).profile
    unit = _UNIT.search("".join(headings[column : column + 1]))
    is_schedule = clock is not None and _stem(headings[clock]) == "s"
    return Table(f"the profile {name} ({path})", profile, is_schedule, unit[0] if unit else "")


def _is_data(cells: list[str]) -> bool:
    return len(cells) > 1 and all(parse_number(cell) is not None for cell in cells[:2])


def _stem(heading: str) -> str:
    """Return a heading without its argument and its unit: A for ``A(s) (GHz)``."""
    return re.split(r"[(\[]", heading)[0].strip()


def _column(wanted: str, name: str, headings: Sequence[str], others: Sequence[int], path: str) -> int:
    """Find a column by its heading, by the start of that, or by its number from 1."""
    if not wanted and len(others) == 1:
        return others[0]
    sought = wanted or name
    named = {k: headings[k] for k in others if k < len(headings)}
    for matches in (
        lambda heading: heading == sought,
        lambda heading: sought in (_stem(heading), heading.rpartition(" ")[0].strip()),
        lambda heading: "".join(sought.lower().split()) in ("".join(heading.lower().split()), _stem(heading).lower()),
    ):
        if len(found := [k for k, heading in named.items() if matches(heading)]) == 1:
            return found[0]
    if re.fullmatch("[0-9]{1,6}", wanted) and int(wanted) - 1 in others:
        return int(wanted) - 1
    choices = ", ".join(quoted(named[k]) if k in named else str(k + 1) for k in others[:20])
    cause = (
        f"there is not exactly one column of values called {quoted(wanted)}" if wanted else "there are several columns"
    )
    raise InputError(f"{path}: {cause}; write {name}={path}:COLUMN with one of {choices}")


def _numbers(rows: Sequence[Row], columns: Sequence[int], width: int, path: str, *, comma_expected: bool) -> Any:
    marks, found = DecimalMarks(comma_expected=comma_expected), list[float]()
    for row in rows:
        if len(row.cells) > width:
            raise InputError(f"{path}, line {row.line}: there are {len(row.cells)} cells, but {width} columns")
        for cell in (row.cells[column] if column < len(row.cells) else "" for column in columns):
            value = parse_number(cell)
            if not isinstance(value, float) or not np.isfinite(value):
                shown = "NaN" if cell.lower() == "nan" else quoted(cell) if cell else "an empty cell"
                raise InputError(f"{path}, line {row.line}: expected a finite number, got {shown}; correct the row")
            marks.see(cell, row.line)
            found.append(value)
    marks.check(lambda line, cause: InputError(f"{path}, line {line}: {cause}"))
    return np.array(found).reshape(-1, len(columns)).T
