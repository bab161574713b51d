"""How much room a bundle will take, and whether it may."""

from __future__ import annotations

import os
import re
import shutil
import zlib
from pathlib import Path

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.storage import COMPRESSION_LEVEL
from qflo_compile.jobs.job import Job

DEFAULT_MAX_SIZE = "10GB"

_UNITS = ("B", "kB", "MB", "GB", "TB", "PB", "EB")
_SIZE = re.compile(r"([0-9]+\.?[0-9]*(?:e[0-9]{1,2})?) ?(?:([kmgtpe])(i?))?b?", re.IGNORECASE)
_INDEX_ROW_BYTES = 170
_ARCHIVE_MEMBER_BYTES = 120
_DISK_BLOCK_BYTES = 4096


def parse_size(size: int | str) -> int:
    """Read a number of bytes.

    >>> parse_size("1.5GB"), parse_size("2KiB"), parse_size(100)
    (1500000000, 2048, 100)
    """
    if not (match := _SIZE.fullmatch(str(size).strip())):
        raise InputError(f"a size is a number of bytes or looks like 500MB or 20GB, got {size!r}")
    number, prefix, binary = match.groups()
    power = "kmgtpe".index(prefix.lower()) + 1 if prefix else 0
    return int(float(number) * (1024 if binary else 1000) ** power)


def format_size(size: float) -> str:
    """Write a number of bytes for people.

    >>> format_size(1_234_567), format_size(999_999)
    ('1.23 MB', '1 MB')
    """
    size = float(f"{size:.3g}")
    power = (len(f"{size:.0f}") - 1) // 3
    return f"{size / 1000**power:.3g} {_UNITS[power]}" if power < len(_UNITS) else f"{size:.3g} B"


def expected_size(job: Job, *, archive: bool) -> int:
    """Estimate the bytes of a job's programs and index."""
    text, programs = job.expected_resources.total("bytes"), job.circuits
    if archive:
        sample = job.compiler.compile(job.sample, job.experiment(job.slot(0))).text
        text = text * len(zlib.compress(sample, COMPRESSION_LEVEL)) // len(sample) + _ARCHIVE_MEMBER_BYTES * programs
    return text + _INDEX_ROW_BYTES * programs


def check_bundle_size(*jobs: Job, archive: bool, shards: int, max_size: int | str) -> None:
    """Refuse jobs, or one shard of them, that together are larger than the user allows."""
    size, limit = sum(expected_size(job, archive=archive) for job in jobs) // shards, parse_size(max_size)
    if size > limit:
        cause = f"about {format_size(size)}, which exceeds --max-size {format_size(limit)}. Raise it, or"
        raise _too_large(sum(job.circuits for job in jobs), archive, cause)


def check_disk(job: Job, folder: Path, *, archive: bool, share: float) -> None:
    """Refuse to start on a ``share`` of a job if the disk cannot hold it."""
    files = 0 if archive else job.circuits
    text = expected_size(job, archive=archive)
    # A file takes whole disk blocks: half of one is lost on average, and nearly all by a very short program.
    needed = share * max(text + files * _DISK_BLOCK_BYTES // 2, files * _DISK_BLOCK_BYTES)
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    free = shutil.disk_usage(existing).free
    if needed > free:
        cause = f"about {format_size(needed)}, and the disk has {format_size(free)} free. Make room, or"
        raise _too_large(job.circuits, archive, cause)
    if hasattr(os, "statvfs") and (disk := os.statvfs(existing)).f_files and share * files > disk.f_favail:
        raise _too_large(
            job.circuits, archive, f"more files than the {disk.f_favail:,} that the disk has left. Make room, or"
        )


def _too_large(programs: int, archive: bool, cause: str) -> InputError:
    ways = [
        "a larger --epsilon",
        "a shorter --time",
        "--max-circuits",
        "--objective circuits",
        "--schedule calibrated (small systems)",
        *([] if archive else ["--archive"]),
    ]
    return InputError(f"{programs:,} programs would take {cause} shrink the job with {', '.join(ways)}")
