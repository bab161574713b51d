"""The index: one CSV row per program, in order, with its place in the plan, its hash and its counts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.storage import MEND, Storage
from qflo_compile.jobs.slots import Slot, Slots

INDEX = "index.csv"
SHORT_HASH = 16
"""The digits of a program's hash that a line of results carries."""

_COLUMNS = ["name", "node", "setting", "index", "shots", "file", "sha256"]
_NEEDED_COUNTS = {"depth", "two_qubit_depth", "gates", "two_qubit_gates", "measurements", "bytes", "rotations"}
_LONGEST_ROW = 4096


@dataclass(frozen=True, slots=True)
class Entry(Slot):
    """A program's row of the index."""

    block: int
    sha256: str
    counts: dict[str, int]


def header(keys: Iterable[str]) -> bytes:
    """Return the first line of an index whose programs have these counts."""
    return (",".join([*_COLUMNS, *keys]) + "\n").encode()


def row(slot: Slot, file: str, sha256: str, counts: dict[str, int]) -> bytes:
    """Return a program's line. No field holds a user's text, so none needs quoting."""
    return (f"%s,%s,%s{',%d' * len(counts)}\n" % (_place(slot), file, sha256, *counts.values())).encode()


def read_blocks(path: Path, slots: Slots, storage: Storage, blocks: range) -> Iterator[tuple[list[Entry], int]]:
    """Return each block's entries and the bytes read so far, checking every row against the plan.

    The file is open only while a block is read, so a thousand shards can be read in turn.
    """
    offset, line = 0, 1
    for block in blocks:
        with _open(path) as file:
            keys = _count_keys(path, _line(file))
            file.seek(offset or file.tell())
            entries = []
            for slot in map(slots.numbered, slots.in_block(block)):
                line += 1
                try:
                    entries.append(_entry(_line(file), slot, block, storage.file_name(block, slot.name), keys))
                except ValueError as error:
                    raise _damaged(path, line, str(error)) from error
            offset = file.tell()
            if block == blocks[-1] and file.read(_LONGEST_ROW).strip():
                raise _damaged(path, line + 1, "it has more rows than the plan has programs")
        yield entries, offset


def _open(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); {MEND}") from error


def _count_keys(path: Path, line: str) -> list[str]:
    columns = line.split(",")
    if columns[: len(_COLUMNS)] != _COLUMNS or not set(columns) >= _NEEDED_COUNTS:
        raise _damaged(path, 1, "this is not its header")
    return columns[len(_COLUMNS) :]


def _damaged(path: Path, line: int, cause: str) -> InputError:
    return InputError(f"{path}, line {line}: the index is damaged: {cause}; {MEND}")


def _place(slot: Slot) -> str:
    return f"{slot.name},{slot.node},{slot.setting},{slot.index},{slot.shots}"


def _line(file: BinaryIO) -> str:
    """Read a line; one that was cut short counts as absent."""
    line = file.readline(_LONGEST_ROW)
    return line.decode("ascii", "replace").rstrip("\r\n") if line.endswith(b"\n") else ""


def _entry(line: str, slot: Slot, block: int, file: str, keys: list[str]) -> Entry:
    fields = line.split(",")
    if len(fields) != len(_COLUMNS) + len(keys) or ",".join(fields[:5]) != _place(slot):
        raise ValueError(f"the row of {slot.name} is missing or altered")
    if fields[5] != file:
        outside = fields[5].startswith(("/", "\\")) or ".." in fields[5] or ":" in fields[5]
        raise ValueError(f"{fields[5]!r} points outside the bundle" if outside else f"{slot.name} belongs in {file}")
    numbers = fields[len(_COLUMNS) :]
    if len(fields[6]) != 64 or not all(map(str.isdigit, numbers)):
        raise ValueError(f"the hash or a count of {slot.name} is malformed")
    counts = dict(zip(keys, map(int, numbers), strict=True))
    return Entry(slot.number, slot.node, slot.setting, slot.index, slot.shots, block, fields[6], counts)
