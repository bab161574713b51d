"""Check every file of a bundle against the index, and against the target's gates, angles and edges."""

from __future__ import annotations

import hashlib
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.qasm.reader import recount
from qflo_compile.jobs.bundle.folder import Bundle
from qflo_compile.jobs.bundle.index import Entry
from qflo_compile.jobs.bundle.storage import PROGRAMS
from qflo_compile.verification.checks import Tally

_PROGRAM_SUFFIXES = (".qasm", ".json", ".zip")


def check_block(bundle: Bundle, entries: Sequence[Entry]) -> dict[str, Tally]:
    """Run the checks "index" and "gates" on the programs of one block."""
    index, gates, compiler = Tally(), Tally(), bundle.job.compiler
    for entry, text in zip(entries, _texts(bundle, entries), strict=True):
        if isinstance(text, InputError):
            index.fail(str(text).partition("; ")[0])
            gates.skipped["the file is missing or unreadable"] += 1
            continue
        causes = [] if hashlib.sha256(text).hexdigest() == entry.sha256 else ["its hash is not the one in the index"]
        try:
            causes += miscounts(recount(text, compiler.target, compiler.placement, compiler.format), entry)
            gates.passed += 1
        except InputError as error:
            gates.fail(f"{file_name(bundle, entry)}, {error}")
            if not causes:
                index.skipped["the hash is right, but the text cannot be recounted"] += 1
                continue
        if causes:
            index.fail(f"{file_name(bundle, entry)}: {' and '.join(causes[:2])}")
        else:
            index.passed += 1
    if bundle.storage.archive:
        for name in _stray_members(bundle, entries):
            index.fail(f"{bundle.storage.file_name(entries[0].block, name)} is not in the index")
    return {"index": index, "gates": gates}


def check_strays(bundle: Bundle) -> Tally:
    """Fail each file that the index does not list, but that a script would take for one of the programs."""
    tally = Tally()
    for file in _files(bundle.path / PROGRAMS, PROGRAMS):
        if file.endswith(_PROGRAM_SUFFIXES) and not _is_listed(bundle, file):
            tally.fail(f"{file} is not in the index")
    return tally


def file_name(bundle: Bundle, entry: Entry) -> str:
    """Return a program's path within the bundle."""
    return bundle.storage.file_name(entry.block, entry.name)


def miscounts(counts: Mapping[str, int], entry: Entry) -> list[str]:
    """Name each of these counts that the index has otherwise."""
    return [
        f"it has {key} = {count}, but the index says {entry.counts.get(key, 'nothing')}"
        for key, count in counts.items()
        if entry.counts.get(key) != count
    ]


def _texts(bundle: Bundle, entries: Sequence[Entry]) -> Iterator[bytes | InputError]:
    """Return each program's text or the reason why it cannot be read, and carry on after a failure."""
    done = 0
    while done < len(entries):
        try:
            for text in bundle.read(entries[done:]):
                done += 1
                yield text
        except InputError as error:
            done += 1
            yield error


def _stray_members(bundle: Bundle, entries: Sequence[Entry]) -> Iterator[str]:
    try:
        stored = bundle.stored_names(entries[0].block)
    except InputError:  # Every program of the block has failed for the same reason.
        stored = []
    return (Counter(stored) - Counter(entry.name for entry in entries)).elements()


def _files(folder: Path, name: str) -> Iterator[str]:
    """List the files under a folder called ``name`` in constant memory, following no link to a folder."""
    try:
        listing = os.scandir(folder)
    except OSError:  # If it should hold programs, those are reported as missing.
        return
    with listing:
        for each in listing:
            if each.is_dir(follow_symlinks=False):
                yield from _files(folder / each.name, f"{name}/{each.name}")
            else:
                yield f"{name}/{each.name}"


def _is_listed(bundle: Bundle, file: str) -> bool:
    storage, stem = bundle.storage, file.rpartition("/")[2].rpartition(".")[0]
    if storage.archive:
        return stem.isdecimal() and int(stem) in bundle.blocks and file == storage.block_name(int(stem))
    slot = bundle.job.slot_named(stem)
    return slot is not None and file == storage.file_name(bundle.job.slots.block_of(slot), stem)
