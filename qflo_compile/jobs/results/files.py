"""Results in files and folders: JSON, JSON lines and tables."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.files import partial_path
from qflo_compile.jobs.bundle.manifest import MANIFEST
from qflo_compile.jobs.bundle.simulating import RESULTS
from qflo_compile.jobs.results.outcomes import Found
from qflo_compile.jobs.results.records import found_in_data, program_name
from qflo_compile.jobs.results.tables import found_in_table
from qflo_compile.jobs.slots import NAME
from qflo_compile.problem.readers.literals import parse_literal
from qflo_compile.problem.readers.tables import content_lines
from qflo_compile.problem.readers.text import decode, normalise, quoted, read_text, source_name

_SUFFIXES = (".json", ".jsonl", ".ndjson", ".csv", ".tsv", ".txt", ".gz", ".zip")
_LITERAL = re.compile(r"\s*(?:(?:Counter|Counts)\()?[{\[]")
_LONGEST_FIRST_LINE = 2**26

_SKIPPED = NoteKind(
    "result-files-skipped",
    "warning",
    "{count:,} files in {folder} were passed over for their endings, such as {example}",
)
_EMPTY = NoteKind("result-file-empty", "warning", "{source} is empty")


def found_in_path(path: Path, notes: list[str]) -> Iterator[Found]:
    """Yield the results in a file, in a bundle's own results file, or in all the files below a folder."""
    if not path.is_dir():
        yield from _found_in_file(path, notes)
    elif (path / MANIFEST).exists():
        if not (path / RESULTS).exists():
            if partial_path(path / RESULTS).exists():
                raise InputError(
                    f"{path / RESULTS} is unfinished; to carry on, run again the command that was writing it"
                )
            raise InputError(f"{path} has no {RESULTS}; name the result files, or run: qflo simulate {path}")
        yield from _found_in_file(path / RESULTS, notes)
    else:
        entries = sorted(path.rglob("*"))
        visible = [file for file in entries if not any(part[0] == "." for part in file.relative_to(path).parts)]
        if others := [file for file in visible if file.is_file() and file.suffix.lower() not in _SUFFIXES]:
            notes.append(_SKIPPED(count=len(others), folder=str(path), example=others[0].name))
        for file in visible:
            if file.is_file() and file.suffix.lower() in _SUFFIXES:
                yield from _found_in_file(file, notes)


def load_json(path: Path) -> Any:
    """Read one JSON document, or a printed Python dictionary or list."""
    return parse_literal(read_text(path), source_name(path))


def _found_in_file(path: Path, notes: list[str]) -> Iterator[Found]:
    source = source_name(path)
    # Braket keeps each task's results.json in a folder of its own, so the folder may carry the name.
    name = next((each for each in map(program_name, (path.name, path.parent.name)) if NAME.fullmatch(each)), None)
    if _is_as_we_write(path):
        with path.open("rb") as file:
            yield from _found_in_lines(enumerate(file, 1), source, name)
        return
    text = read_text(path)
    first_lines = [line for _, line in islice(content_lines(text), 2)]
    if not first_lines:
        notes.append(_EMPTY(source=source))
    elif len(first_lines) == 2 and _is_whole_object(first_lines[0]):
        yield from _found_in_lines(content_lines(text), source, name)
    elif _LITERAL.match(first_lines[0]):
        yield from found_in_data(parse_literal(text, source), source, name=name)
    else:
        yield from found_in_table(text, source, name, notes)


def _is_as_we_write(path: Path) -> bool:
    """Return whether a file is plain JSON lines, which are read one by one and so may be of any size."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            first = file.readline(_LONGEST_FIRST_LINE).rstrip()
    except OSError:
        return False
    return first.startswith(b'{"program":') and b"\r" not in first and first.count(b"{") == first.count(b"}")


def _is_whole_object(line: str) -> bool:
    content = line.strip()
    return content.startswith("{") and content.count("{") == content.count("}")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(mapping := dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return mapping


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)


def _found_in_lines(lines: Iterable[tuple[int, str | bytes]], source: str, name: str | None) -> Iterator[Found]:
    for number, line in lines:
        where = f"{source}, line {number}"
        try:
            records = [_DECODER.decode(line if isinstance(line, str) else line.decode())]
        except (ValueError, RecursionError):
            text = normalise(decode(line, name=where)) if isinstance(line, bytes) else line
            records = [_parse_line(content, where) for _, content in content_lines(text)]
        for record in records:
            yield from found_in_data(record, where, name=name)


def _parse_line(line: str, where: str) -> Any:
    try:
        return parse_literal(line, where)
    except InputError as error:
        raise InputError(
            f"{where}: {quoted(line)} is not a whole JSON object, or repeats a key; "
            "if a stopped run cut it short, remove that one line from a copy of the file"
        ) from error
