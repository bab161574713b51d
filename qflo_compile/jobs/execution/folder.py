"""The folder that a run works in."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.simulating import SUBMISSIONS

_LOCK = ".run.lock"


@contextmanager
def working_folder(out: str | os.PathLike[str] | None) -> Iterator[Path]:
    """Return the user's folder, or else a temporary one, which is kept only if a run that has submitted jobs stops."""
    if out is not None:
        yield Path(out)
        return
    folder, is_kept = Path(tempfile.mkdtemp(prefix="qflo-")), False
    try:
        yield folder
    except BaseException as error:
        if is_kept := has_submissions(folder):
            error.add_note(f"What has run is kept; to carry on, add out={str(folder)!r} and archive=True.")
        raise
    finally:
        if not is_kept:
            shutil.rmtree(folder, ignore_errors=True)


def has_submissions(folder: Path) -> bool:
    """Return whether a job was ever submitted from a folder, or from one of its parts."""
    return any(folder.glob(SUBMISSIONS)) or any(folder.glob(f"*/{SUBMISSIONS}"))


@contextmanager
def sole_runner(folder: Path) -> Iterator[None]:
    """Keep a second process from submitting the same programs."""
    import filelock

    lock = filelock.FileLock(folder / _LOCK, blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout as error:
        raise InputError(f"another qflo process is running {folder}; wait for it, or use another folder") from error
    try:
        yield
    finally:
        lock.release()
