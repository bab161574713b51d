"""Counts in CSV and other tables: a row for each outcome of each program."""

from __future__ import annotations

import re
from collections.abc import Iterator

from qflo_compile.errors import InputError
from qflo_compile.jobs.slots import NAME
from qflo_compile.readers.numerals import parse_number
from qflo_compile.readers.tables import Row, read_rows
from qflo_compile.readers.text import quoted
from qflo_compile.results.outcomes import Found

_OUTCOME = re.compile(r"['=]?\"?(?:0x[0-9a-fA-F]+|(?:0b)?[(\[|]?[01][01 ,_]*[)\]>⟩]?)['\"]?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[,. '’][0-9]{3})+")
# In order of precedence: "bit order" is no column of bits, and "shots" is the count only where nothing better is.
_HEADINGS = (
    ("bit_order", re.compile("order")),
    ("sha256", re.compile("sha|hash")),
    ("outcome", re.compile("outcome|bit|state|string|readout|measurement|key")),
    ("count", re.compile("count|freq|occurrence|probab")),
    ("count", re.compile("shots|number|value|^n$")),
    ("outcome", re.compile("result|^c$")),
)


def found_in_table(text: str, source: str, name: str | None, notes: list[str]) -> Iterator[Found]:
    """Yield each program's counts. ``name`` is the program of a table that has no column of names."""
    table = read_rows(text, name=source, is_data=_is_data, is_value=lambda cell: bool(NAME.fullmatch(cell)))
    if table is None:
        raise InputError(f"{source} holds neither JSON nor a table of counts with rows such as n0-s0-t0,01,37")
    notes += [f"{source}: {note}" for note in table.notes]
    columns: dict[str, int] = {}
    runs: dict[str, list[Found]] = {}
    width = 0
    for row in table.rows:
        where = f"{source}, line {row.line}"
        if not columns:
            columns, width = _columns(table.header, row, where), len((table.header or row).cells)
            if "program" not in columns and name is None:
                raise InputError(f"{where} names no program; add a column of names, or call the file n0-s0-t0.csv")
        if table.header and row.cells == table.header.cells:  # As when several tables were joined.
            continue
        if not max(columns.values()) < len(row.cells) <= width:
            raise InputError(f"{where}: expected {width} cells, got {len(row.cells)}: {quoted(' | '.join(row.cells))}")
        cells = {role: row.cells[column] for role, column in columns.items()}
        outcome = cells["outcome"].lstrip("=").strip("'\"")
        if not _OUTCOME.fullmatch(outcome):
            raise InputError(f"{where}: an outcome is a string of 0s and 1s, got {quoted(outcome)}")
        found = Found(where, cells.get("program", name), {"counts": {}}, cells.get("sha256") or None)
        found.bit_order = cells.get("bit_order") or None
        _run_for(runs.setdefault(str(found.name), []), found, outcome).data["counts"][outcome] = _count(cells, where)
    for found_runs in runs.values():
        yield from found_runs


def _run_for(runs: list[Found], fresh: Found, outcome: str) -> Found:
    """Give the run of a program that a row belongs to. An outcome that is listed again begins another run."""
    if (
        not runs
        or outcome in runs[-1].data["counts"]
        or (runs[-1].sha256, runs[-1].bit_order) != (fresh.sha256, fresh.bit_order)
    ):
        runs.append(fresh)
    return runs[-1]


def _count(cells: dict[str, str], where: str) -> float:
    cell = cells["count"]
    # A count is whole and a probability is at most 1, so 1,234 and 1.234 can only be a thousand and more.
    if _GROUPED.fullmatch(cell):
        if re.fullmatch(r"[0-9]+[.,]000", cell):
            raise InputError(f"{where}: the count {cell} may have decimals or thousands; write it with digits alone")
        return int(re.sub("[^0-9]", "", cell))
    count = parse_number(cell.removesuffix("%"))
    if not isinstance(count, float) or not 0 <= count < 2**53:
        raise InputError(f"{where}: a count is a number of 0 or more, got {quoted(cell)}")
    return count / 100 if cell.endswith("%") else count


def _is_data(cells: list[str]) -> bool:
    outcomes = [position for position, cell in enumerate(cells) if _OUTCOME.fullmatch(cell)]
    numbers = [position for position, cell in enumerate(cells) if re.fullmatch(r"[-+0-9.,eE%' ]+", cell)]
    return any(outcome != number for outcome in outcomes for number in numbers)


def _columns(header: Row | None, first: Row, where: str) -> dict[str, int]:
    """Find the names by their look, and the rest by their headings, or else as outcome followed by count."""
    named = [column for column, cell in enumerate(first.cells) if NAME.search(cell.lower())]
    columns = {"program": named[0]} if named else {}
    for role, pattern in _HEADINGS:
        for column, heading in enumerate(header.cells if header else ()):
            if role not in columns and column not in columns.values() and pattern.search(heading.lower()):
                columns[role] = column
    if header and not named and (titled := [k for k, cell in enumerate(header.cells) if "program" in cell.lower()]):
        columns["program"] = titled[0]
    spare = [column for column in range(len(first.cells)) if column not in columns.values()]
    unknown = [role for role in ("outcome", "count") if role not in columns]
    if unknown and len(spare) != len(unknown):
        raise InputError(f"{where}: cannot tell the columns apart; head them program, outcome, count")
    if len(unknown) == 2 and not _OUTCOME.fullmatch(first.cells[spare[0]]):
        unknown.reverse()
    return columns | dict(zip(unknown, spare, strict=False))
