"""Where a bundle keeps its programs: one folder or one zip archive per block."""

from __future__ import annotations

import os
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.slots import NAME

PROGRAMS = "programs"
STAGING = ".staging"
MEND = "run the same `qflo compile` command again to repair the bundle"
COMPRESSION_LEVEL = 2

_UNIX, _FILE_MODE = 3, 0o100644 << 16
_BLOCK = re.compile(r"[0-9]{6,}(\.zip)?")
_PROGRAM = re.compile(NAME.pattern + r"\.(qasm|json)")


@dataclass(frozen=True)
class Storage:
    """The programs of the bundle in ``folder``. A block is written under another name and appears all at once."""

    folder: Path
    archive: bool
    suffix: str

    def block_name(self, block: int) -> str:
        """Return a block's path within the bundle."""
        return f"{PROGRAMS}/{block:06}{'.zip' if self.archive else ''}"

    def file_name(self, block: int, name: str) -> str:
        """Return a program's path within the bundle; in an archive, the last part names the member."""
        return f"{self.block_name(block)}/{name}{self.suffix}"

    def stage(self, programs: Iterable[tuple[str, bytes]]) -> str:
        """Write (name, text) pairs to a new place, and return its name for :meth:`commit`."""
        staged = self._new_place()
        if self.archive:
            with zipfile.ZipFile(staged, "w") as archive:
                for name, text in programs:
                    member = zipfile.ZipInfo(name + self.suffix)
                    # A fixed date, system and mode give the same bytes at any time and on any machine.
                    member.create_system, member.external_attr = _UNIX, _FILE_MODE
                    archive.writestr(member, text, zipfile.ZIP_DEFLATED, COMPRESSION_LEVEL)
        else:
            staged.mkdir()
            unfinished = staged / "partial"
            for name, text in programs:
                unfinished.write_bytes(text)
                unfinished.replace(f"{staged}/{name}{self.suffix}")
        return staged.name

    def stage_from(self, other: Storage, block: int, names: Iterable[str]) -> str:
        """Stage a block that another bundle holds, by hard links where the file system has them."""
        staged, source = self._new_place(), other.folder / other.block_name(block)
        if self.archive:
            _link(source, staged)
        else:
            staged.mkdir()
            for name in names:
                _link(source / (name + self.suffix), staged / (name + self.suffix))
        return staged.name

    def commit(self, staged_name: str, block: int) -> None:
        """Move a staged block into place."""
        staged, final = self.folder / STAGING / staged_name, self.folder / self.block_name(block)
        final.parent.mkdir(exist_ok=True)
        if self._inside(final).is_dir():  # From a run that stopped before it could index this block.
            for file in staged.iterdir():
                file.replace(final / file.name)
        else:
            staged.replace(final)

    def read(self, block: int, names: Iterable[str]) -> Iterator[bytes]:
        """Return the text of some of a block's programs."""
        path, name = self._inside(self.folder / self.block_name(block)), "*"
        try:
            if self.archive:
                with zipfile.ZipFile(path) as archive:
                    for name in names:
                        yield archive.read(name + self.suffix)
            else:
                for name in names:
                    file = path / (name + self.suffix)
                    yield (self._inside(file) if file.is_symlink() else file).read_bytes()
        except (FileNotFoundError, KeyError) as error:
            raise InputError(f"{path / name}{self.suffix} is missing; {MEND}") from error
        except (OSError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(f"{path / name}{self.suffix} cannot be read ({error}); {MEND}") from error

    def names(self, block: int) -> list[str]:
        """List the names of the programs that a block holds; none if the block is missing or damaged."""
        path = self._inside(self.folder / self.block_name(block))
        try:
            if self.archive:
                with zipfile.ZipFile(path) as archive:
                    files = archive.namelist()
            else:
                files = [file.name for file in path.iterdir()]
        except (OSError, zipfile.BadZipFile):
            return []
        return sorted(file.removesuffix(self.suffix) for file in files if file.endswith(self.suffix))

    def _inside(self, path: Path) -> Path:
        if not path.resolve().is_relative_to(self.folder.resolve()):
            raise InputError(f"{path} is a link that points outside the bundle; put the programs themselves there")
        return path

    def _new_place(self) -> Path:
        staging = self.folder / STAGING
        if not staging.is_dir():
            raise InputError(f"a worker cannot see {staging}; all workers must share the bundle's folder, at that path")
        return staging / os.urandom(12).hex()


def clear_staging(folder: Path) -> None:
    """Remove blocks that were never committed."""
    shutil.rmtree(folder / STAGING, ignore_errors=True)


def remove_programs(folder: Path) -> None:
    """Remove the files that bear qflo's own names, and the folders that this leaves empty. Links are not followed."""
    root = folder / PROGRAMS
    if root.is_symlink() or not root.is_dir():
        return
    for block in root.iterdir():
        if not _BLOCK.fullmatch(block.name) or block.is_symlink():
            continue
        if block.is_dir():
            for file in block.iterdir():
                if _PROGRAM.fullmatch(file.name):
                    file.unlink()
            with suppress(OSError):
                block.rmdir()
        elif block.suffix == ".zip":
            block.unlink()
    with suppress(OSError):
        root.rmdir()


def _link(source: Path, destination: Path) -> None:
    try:
        destination.hardlink_to(source)
    except OSError:
        unfinished = destination.with_suffix(".partial")
        shutil.copyfile(source, unfinished)
        unfinished.replace(destination)
