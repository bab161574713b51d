"""Tables held in lists and dictionaries: records, and every orientation in which pandas gives a frame or a series."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.formats import fields
from qflo_compile.problem.readers.formats.fields import is_label, is_sequence, meaning_of, to_number
from qflo_compile.problem.readers.literals import MAX_VALUES

_SPLIT = {"data", "columns", "index", "name", "index_names", "column_names"}


class Frame(NamedTuple):
    """The names of the columns, of which an index has an empty one, and the rows."""

    names: list[str]
    rows: Iterable[Sequence[Any]]


def as_frame(value: Any, name: str) -> Frame | None:
    """Recognise a table.

    >>> frame = as_frame({"label": {"0": "XZ"}, "coefficient": {"0": 0.5}}, "h.json")
    >>> frame.names, list(frame.rows)
    (['', 'label', 'coefficient'], [('0', 'XZ', 0.5)])
    """
    if not isinstance(value, Mapping):
        are_records = is_sequence(value) and len(value) and all(isinstance(row, Mapping) for row in value)
        return _from_records(value, name) if are_records else None
    if value.keys() == {"schema", "data"}:
        return as_frame(value["data"], name)
    if "data" in value and value.keys() & {"columns", "index"} and value.keys() <= _SPLIT:
        return _from_split(value, name)
    key, cell = next(iter(value.items()), ("I", 0))
    if is_label(key) and to_number(cell) is not None:
        return None
    if all(isinstance(column, Mapping) and all(map(_is_cell, column.values())) for column in value.values()):
        return _from_nested(value, name)
    if len(value) > 1 and all(map(is_sequence, value.values())) and not any(map(meaning_of, value)):
        holds_labels = any(len(column) and is_label(next(iter(column))) for column in value.values())
        is_one_row = all(is_label(key) and len(column) == 1 for key, column in value.items())
        return from_columns(value, name) if holds_labels or is_one_row else None
    return None


def from_columns(columns: Mapping[Any, Any], name: str) -> Frame:
    """Lay lists side by side."""
    first = next(iter(columns))
    for key, column in columns.items():
        if not is_sequence(column):
            raise InputError(f"{name}: {key!r} must be a list")
        if len(column) != len(columns[first]):
            lengths = f"{first!r} has {len(columns[first])} entries and {key!r} has {len(column)}"
            raise InputError(f"{name}: {lengths}; they must be equally long")
    return Frame(list(map(str, columns)), zip(*columns.values(), strict=True))


def _is_cell(value: Any) -> bool:
    """Tell a label, a number or a list of qubits from an operator."""
    if isinstance(value, Mapping):
        return to_number(value) is not None
    return not is_sequence(value) or all(isinstance(part, int) for part in value) or to_number(value) is not None


def _keys_of(parts: Sequence[Mapping[Any, Any]], name: str) -> list[Any]:
    keys = list(dict.fromkeys(itertools.chain.from_iterable(parts)))
    if len(keys) * len(parts) > MAX_VALUES:
        raise InputError(f"{name}: as a table this has more cells than the limit of {MAX_VALUES:,}")
    return keys


def _from_records(records: Sequence[Mapping[Any, Any]], name: str) -> Frame:
    keys = _keys_of(records, name)
    return Frame(list(map(str, keys)), ([record.get(key) for key in keys] for record in records))


def _from_nested(columns: Mapping[Any, Mapping[Any, Any]], name: str) -> Frame | None:
    """Read the orientations ``columns`` and ``index``, in which the outer keys name the columns or the rows."""
    parts = list(columns.values())
    cells = itertools.chain(*(itertools.islice(part.values(), 100) for part in parts[:100]))
    # Dictionaries from labels to numbers are whole operators, unless they are named as columns.
    if not (any(map(is_label, cells)) or all(map(is_label, columns)) or fields.COEFFICIENT in map(meaning_of, columns)):
        return None
    if len(parts) > 1 and all(part.keys().isdisjoint(other) for part, other in itertools.pairwise(parts)):
        return None
    keys = _keys_of(parts, name)
    if any(meaning_of(key) in (fields.LABEL, fields.COEFFICIENT) for key in keys[:100]):
        return Frame(["", *map(str, keys)], ((row, *map(part.get, keys)) for row, part in columns.items()))
    return Frame(["", *map(str, columns)], ((key, *(part.get(key) for part in parts)) for key in keys))


def _from_split(value: Mapping[str, Any], name: str) -> Frame:
    """Read the orientations ``split`` and ``tight``. An index of several levels gives a column for each."""
    table = {key: value[key] for key in ("data", "index") if key in value}
    names = value.get("columns", [value.get("name") or 0])
    rows: list[list[Any]] = []
    for data, *index in from_columns(table, name).rows:
        levels = [level for each in index for level in (each if is_sequence(each) else [each])]
        cells = data if "columns" in value else [data]
        if (
            not (is_sequence(names) and is_sequence(cells))
            or len(cells) != len(names)
            or (rows and len(rows[0]) != len(levels) + len(cells))
        ):
            raise InputError(f"{name}: row {len(rows) + 1} of 'data' does not fit 'columns' and 'index'")
        rows.append([*levels, *cells])
    if not rows:
        raise InputError(f"{name}: there are no terms")
    depth, given = len(rows[0]) - len(names), value.get("index_names", ())
    levels = given if is_sequence(given) and len(given) == depth else [None] * depth
    default = [""] if depth == 1 else [f"level_{k}" for k in range(depth)]
    return Frame([*(str(level or other) for level, other in zip(levels, default, strict=True)), *map(str, names)], rows)
