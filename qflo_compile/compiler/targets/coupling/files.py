"""Devices from files: edge lists as text, tables or JSON, and Braket's capability files."""

from __future__ import annotations

import logging
import os
import re
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from estimators.notes import as_note
from qflo_compile.base.errors import InputError
from qflo_compile.compiler.targets.coupling.braket import device_from_capabilities
from qflo_compile.compiler.targets.coupling.device import Device, build_device, is_number, qubit_label
from qflo_compile.compiler.targets.coupling.objects import device_from_pairs, plain_edges
from qflo_compile.compiler.targets.coupling.shapes import SHAPES
from qflo_compile.compiler.targets.target import Target
from qflo_compile.problem.readers.literals import parse_literal
from qflo_compile.problem.readers.numerals import parse_number
from qflo_compile.problem.readers.tables import Row, content_lines, read_rows, title_note
from qflo_compile.problem.readers.text import quoted, read_text, source_name

_LITERAL = re.compile(r"\s*(?:\{|\[\s*[\[(\]]|\[\s*$)")
_POSITION = re.compile(r"(?:q|GridQubit)?\( *(-?\d+) *, *(-?\d+) *\)")
_BRACKETED = re.compile(r" *[\[(]([^\[\]()]*)[\])],? *")
_LINK = re.compile(r"<->|->|→|--")
_DASHED = re.compile(r"^(\d+) ?- ?(?=\d+(?![-\d]))")
_ATTRIBUTES = re.compile(r" +\{[^{}]*\}$")
_HEADING = re.compile(r"(?i)from|to|source|target|control|first|second|start|end|src|dst|(?:qubit|node)[ _]?[ab]")
_TWO_NUMBERS = re.compile(r'[\s"$]*[0-9.]+"?[\s,;|:]+["$]*[0-9]')
_MAX_COLUMNS = 20
_RATE_HEADING = re.compile(r"(?i)error|fidelity")


def read_device_file(path: str | os.PathLike[str], target: Target) -> Device:
    """Read an edge list or a Braket capability file, whichever the content is."""
    name = source_name(path)
    if os.fspath(path) != "-" and not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a long name)
        raise InputError(
            f"coupling {quoted(name)} is neither a file nor one of {SHAPES}; a saved IBM device is named like fake_fez"
        )
    text = read_text(Path(path))
    if not _LITERAL.match(next((line for _, line in content_lines(text)), "")):
        return _from_edge_list(text, name, target)
    data = parse_literal(text, name)
    if isinstance(data, Mapping):
        if "paradigm" in data:
            return device_from_capabilities(data, name)
        data = data.get("edges", data.get("coupling_map"))
    if not isinstance(data, list | tuple):
        raise InputError(f"{name} is neither a Braket capability file nor a list of edges such as [[0, 1], [1, 2]]")
    return device_from_pairs(name, data, target)


def _from_edge_list(text: str, name: str, target: Target) -> Device:
    text, links = _plain_rows(text)
    table = read_rows(text, name=name, is_data=_row_test(text))
    if table is None:
        raise InputError(f"{name} holds no edges; write one on each line, as in 0 1, or 0 -> 1 for one that is one-way")
    header, notes = table.header, table.notes
    rate_column = next((k for k, cell in enumerate(header.cells if header else ()) if _RATE_HEADING.search(cell)), None)
    if header and rate_column is None and not any(map(_HEADING.fullmatch, header.cells)):
        notes += (title_note(header.line, " ".join(header.cells)),)
    edges: list[tuple[str, str]] = []
    errors: dict[tuple[Any, Any], float] = {}
    for row in table.rows:
        where = f"{name}, line {row.line}"
        pair = _pair(row, header, where)
        if edges and is_number(edges[0][0]) != is_number(pair[0]):
            raise InputError(f"{where}: {quoted(' '.join(pair))} mixes names with numbers; use one or the other")
        link = links.get(row.line)
        edges += [pair] if link in ("->", "→") else [pair, pair[::-1]] if link == "<->" else plain_edges([pair], target)
        if header and rate_column is not None and rate_column < len(row.cells):
            errors[pair] = _error_rate(row.cells[rate_column], header.cells[rate_column], where)
    for note in notes:
        logging.getLogger(__name__).warning("%s", as_note(note, "warning").about(name))
    return build_device(name, (), edges, first_qubit=target.first_qubit, edge_errors=errors)


def _plain_rows(text: str) -> tuple[str, dict[int, str]]:
    """Rewrite ``0 -> 1``, ``0-1``, ``(0, 1)``, ``(3, 4) (3, 5)`` and networkx's ``0 1 {}`` as bare cells."""
    lines, links = [""] * (text.count("\n") + 1), {}
    for number, content in content_lines(text):
        line = _DASHED.sub(r"\1--", _ATTRIBUTES.sub("", content.strip(" ")))
        if len(_POSITION.findall(line)) == 2:
            line = _POSITION.sub(r"\1_\2", line)
        if match := _BRACKETED.fullmatch(line):
            line = match[1].replace("'", "")
        if match := _LINK.search(line):
            links[number] = match[0]
            delimiter = next((mark for mark in ";\t," if mark in line[match.end() :]), " ")
            line = line[: match.start()] + delimiter + line[match.end() :]
        lines[number - 1] = line
    return "\n".join(lines), links


def _row_test(text: str) -> Callable[[list[str]], bool]:
    """Return the test for the first edge. Any two words could be one, so it has to resemble the file's other lines."""
    words = Counter(re.findall(r'[^\s,;|:"]+', text))
    lines = [line for _, line in content_lines(text)]
    numbered = any(_TWO_NUMBERS.match(line) for line in lines)
    most_cells = _MAX_COLUMNS if any(map(_HEADING.fullmatch, words)) else 3
    shapes = Counter(re.sub("[0-9]+", "0", word) for word in words)

    def is_edge(cells: list[str]) -> bool:
        if not 2 <= len(cells) <= most_cells or any(
            _HEADING.fullmatch(cell) or _RATE_HEADING.search(cell) for cell in cells
        ):
            return False
        if numbered:
            return sum(is_number(qubit_label(cell)) for cell in cells) >= 2
        if len(cells) == most_cells and all(parse_number(cell.rstrip("%")) is None for cell in (cells[0], cells[2])):
            return False
        return len(lines) == 1 or any(words[cell] > 1 or shapes[re.sub("[0-9]+", "0", cell)] > 2 for cell in cells)

    return is_edge


def _pair(row: Row, header: Row | None, where: str) -> tuple[str, str]:
    """Return a row's two qubits. Further cells need a header, to show that they are no part of the edge."""
    headings = header.cells if header and len(header.cells) >= len(row.cells) else [""] * len(row.cells)
    cells = [(heading, qubit_label(cell)) for heading, cell in zip(headings, row.cells, strict=False)]
    ends = [cell for heading, cell in cells if _HEADING.fullmatch(heading)]
    if len(ends) != 2:
        ends = [cell for heading, cell in cells if not _RATE_HEADING.search(heading)]
    shown = quoted(" ".join(row.cells))
    if len(ends) != 2 or not all(end and end.isprintable() for end in ends):
        advice = "; to give error rates, head the columns: from to error" if len(ends) == 3 else ""
        raise InputError(f"{where}: an edge is two qubits, got {shown}{advice}")
    if ends[0] == ends[1]:
        raise InputError(f"{where}: an edge needs two different qubits, got {shown}")
    if is_number(ends[0]) != is_number(ends[1]):
        raise InputError(f"{where}: {shown} mixes names with numbers; use one or the other")
    return ends[0], ends[1]


def _error_rate(cell: str, heading: str, where: str) -> float:
    value = parse_number(cell.removesuffix("%").strip())
    if isinstance(value, float) and "%" in cell + heading:
        value /= 100
    if not isinstance(value, float) or not 0 <= value <= 1:
        raise InputError(f"{where}: {quoted(heading)} must lie between 0 and 1, got {quoted(cell)}")
    return 1 - value if re.search("(?i)(?<!in)fidelity", heading) else value
