"""Ways to write that leave nothing half-done looking whole, however the process ends."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qflo_compile.base.errors import InputError

LOCK = ".lock"


def partial_path(path: Path) -> Path:
    """Return the name under which a file is written until it is whole."""
    return path.with_name(path.name + ".partial")


def write_whole(path: Path, data: bytes) -> None:
    """Write a file, or leave whatever stood there."""
    partial = partial_path(path)
    try:
        partial.write_bytes(data)
        publish(path)
    finally:
        partial.unlink(missing_ok=True)


def publish(path: Path) -> None:
    """Flush the partial form of ``path`` to disk and give it its real name."""
    with partial_path(path).open("rb+") as file:
        os.fsync(file.fileno())
    partial_path(path).replace(path)


def append(path: Path, data: bytes) -> None:
    """Add to the partial form of ``path``."""
    with partial_path(path).open("ab") as file:
        file.write(data)


def cut_back(path: Path, size: int) -> None:
    """Keep only the first ``size`` bytes of the partial form of ``path``, which is made if absent."""
    with partial_path(path).open("ab") as file:
        file.truncate(size)


@contextmanager
def sole_writer(folder: Path, *, wait: bool = False) -> Iterator[None]:
    """Hold a folder against other writers, or ``wait`` for them, and turn a failed write into a message.

    The operating system frees the lock when its holder dies, so a killed run never blocks the next.
    """
    import filelock

    try:
        folder.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(folder / LOCK, blocking=wait):
            yield
    except filelock.Timeout as error:
        raise InputError(f"another qflo process is writing to {folder}; wait for it, or use another folder") from error
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise InputError(
                f"no room to write in {folder} ({error.strerror}); finished work is kept: free some space and run "
                "the same command to carry on"
            ) from error
        raise InputError(f"cannot write to {error.filename or folder}: {error.strerror or error}") from error
