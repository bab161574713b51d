"""Counts in CSV and other tables: a row for each outcome of each program."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from estimators.notes import as_note
from qflo_compile.base.errors import InputError
from qflo_compile.jobs.results.outcomes import Found
from qflo_compile.jobs.results.plain import is_decimal
from qflo_compile.jobs.slots import NAME
from qflo_compile.problem.readers.numerals import parse_number
from qflo_compile.problem.readers.tables import Row, read_rows
from qflo_compile.problem.readers.text import quoted

_OUTCOME = re.compile(r"['=]?\"?(?:0x[0-9a-fA-F]+|(?:0b)?[(\[|]?[01][01 ,_]*[)\]>⟩]?)['\"]?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[,. '’][0-9]{3})+")
# In order of precedence: "bit order" is no column of bits, and "shots" is the count only where nothing better is.
_HEADINGS = (
    ("bit_order", re.compile("order")),
    ("sha256", re.compile("sha(?!re|rp)|hash")),
    ("qubits", re.compile("qubits")),
    ("outcome", re.compile("outcome|bit|string|readout|measurement")),
    ("outcome", re.compile("state|key")),
    ("count", re.compile("count|occurrence")),
    ("count", re.compile("freq|probab")),
    ("count", re.compile("shots|value|^n$|(?<!shot.)number")),
    ("shots", re.compile("^(?:total.?|num.?|n.?)?shots$")),
    ("shot", re.compile("^(?:shot|sample|repetition)(?:.?(?:index|number|id))?$")),
    ("outcome", re.compile("result|^c$")),
)
# Rows that differ in such a column are of different runs. Other columns are read only if they are in the list above.
_RUN = re.compile("run|job|task|batch|trial|seed|backend|device|^t$|^time$")
_UNREAD = re.compile("endian|revers|sharpen|post.?select|weight")


class _Run(NamedTuple):
    """Rows of one program that agree in ``cells``, which are all but the outcome and the count."""

    where: str
    cells: dict[str, str]
    counts: Counter[str]


def found_in_table(text: str, source: str, name: str | None, notes: list[str]) -> Iterator[Found]:
    """Yield each program's counts. ``name`` is the program of a table that has no column of names."""
    table = read_rows(text, name=source, is_data=_is_data, is_value=lambda cell: bool(NAME.fullmatch(cell)))
    if table is None:
        raise InputError(f"{source} holds neither JSON nor a table of counts with rows such as n0-s0-t0,01,37")
    notes += [as_note(note, "warning").about(source) for note in table.notes]
    columns: dict[str, int] = {}
    runs: dict[str, list[_Run]] = {}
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
        outcome = cells.pop("outcome").lstrip("=").strip("'\"")
        if not (_OUTCOME.fullmatch(outcome) or (table.header and is_decimal(outcome))):
            raise InputError(f"{where}: an outcome is a string of 0s and 1s, got {quoted(outcome)}")
        count = _count(cells.pop("count"), where) if "count" in cells else 1
        cells.pop("shot", None)
        earlier = runs.setdefault(cells.get("program", name or ""), [])
        # An outcome that is listed again begins another run, unless each row is a shot.
        if not earlier or earlier[-1].cells != cells or ("count" in columns and outcome in earlier[-1].counts):
            earlier.append(_Run(where, cells, Counter()))
        earlier[-1].counts.update({outcome: count})
    for program, earlier in runs.items():
        yield from (_found(program, *run) for run in earlier)


def _found(program: str, where: str, cells: dict[str, str], counts: Counter[str]) -> Found:
    """A table with hashes was made from ``results.jsonl``, and so surely goes by classical bit."""
    record: dict[str, Any] = {"counts" if cells.get("sha256") else "result": counts}
    if cells.get("shots"):
        record["shots"] = _count(cells["shots"], where)
    if (qubits := cells.get("qubits")) and not qubits.isdigit():  # A lone number says how many qubits there are.
        record["qubits"] = qubits
    return Found(where, program, record, cells.get("sha256") or None, bit_order=cells.get("bit_order") or None)


def _count(cell: str, where: str) -> float:
    # A count is whole and a probability is at most 1, so 1,234 and 1.234 can only be a thousand and more.
    if _GROUPED.fullmatch(cell):
        if re.fullmatch(r"[0-9]+[.,]000", cell):
            raise InputError(f"{where}: the count {cell} may have decimals or thousands; write it with digits alone")
        return int(re.sub("[^0-9]", "", cell))
    count = parse_number(cell.removesuffix("%"))
    if not isinstance(count, float) or not abs(count) < 2**53:
        raise InputError(f"{where}: a count is a number of 0 or more, got {quoted(cell)}")
    return count / 100 if cell.endswith("%") else count


def _is_data(cells: list[str]) -> bool:
    outcomes = [position for position, cell in enumerate(cells) if _OUTCOME.fullmatch(cell) or is_decimal(cell)]
    numbers = [position for position, cell in enumerate(cells) if re.fullmatch(r"[-+0-9.,eE%' ]+", cell)]
    return any(outcome != number for outcome in outcomes for number in numbers)


def _columns(header: Row | None, first: Row, where: str) -> dict[str, int]:
    """Find the names by their look, and the rest by their headings, or else as outcome followed by count."""
    named = [column for column, cell in enumerate(first.cells) if NAME.search(cell.lower())]
    columns = {"program": named[0]} if named else {}
    headings = [cell.lower() for cell in header.cells] if header else []
    if unread := [heading for heading in headings if _UNREAD.search(heading)]:
        raise InputError(f"{where}: the column {quoted(unread[0])} may change what the counts mean; remove it")
    for role, pattern in _HEADINGS:
        free = [k for k, heading in enumerate(headings) if k not in columns.values() and pattern.search(heading)]
        if free and role not in columns:
            if len(free) > 1 and {headings[k][:4] for k in free} != {"freq", "prob"}:
                both = " and ".join(quoted(headings[k]) for k in free[:2])
                raise InputError(f"{where}: both {both} can be the {role}; remove or rename one of the columns")
            columns[role] = free[0]
    if header and not named and (titled := [k for k, cell in enumerate(header.cells) if "program" in cell.lower()]):
        columns["program"] = titled[0]
    if "shot" in columns and "count" in columns:
        del columns["shot"]
    columns |= {f"run {k}": k for k, each in enumerate(headings) if k not in columns.values() and _RUN.search(each)}
    spare = [column for column in range(len(first.cells)) if column not in columns.values()]
    unknown = [role for role in ("outcome", "shot" if "shot" in columns else "count") if role not in columns]
    if unknown and len(spare) != len(unknown):
        raise InputError(f"{where}: cannot tell the columns apart; head them program, outcome, count")
    if len(unknown) == 2 and not _OUTCOME.fullmatch(first.cells[spare[0]]):
        unknown.reverse()
    return columns | dict(zip(unknown, spare, strict=False))
