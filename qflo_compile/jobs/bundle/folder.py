"""A finished bundle, open for reading."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, takewhile
from pathlib import Path
from typing import Any

from estimators.resources import Resources
from qflo_compile.base.errors import InputError, expect
from qflo_compile.compiler.savings import Saving
from qflo_compile.jobs.bundle.curve import CurveBundle, is_curve, read_curve_manifest, stored_curve, stored_parts
from qflo_compile.jobs.bundle.index import INDEX, Entry, read_blocks
from qflo_compile.jobs.bundle.manifest import MANIFEST, read_job, read_manifest
from qflo_compile.jobs.bundle.records import Record
from qflo_compile.jobs.bundle.storage import MEND, Storage
from qflo_compile.jobs.job import Job
from qflo_compile.problem.parts import part_seed
from qflo_compile.problem.problem import Problem

SHARDS = "shard-*-of-*"


@dataclass(frozen=True, repr=False)
class Bundle:
    """A folder of programs with their manifest and index. Get one from ``write_bundle`` or :func:`open_bundle`.

    Attributes:
        path: The folder.
        job: The problem, plan, compiler and seed.
        qflo_version: The release that compiled the programs.
        savings: What each pass saved on a sample, as recorded when compiling.
        blocks: The blocks that the folder holds: all of the job's, unless it is a shard.
    """

    path: Path
    job: Job
    qflo_version: str
    savings: tuple[Saving, ...]
    blocks: range
    storage: Storage

    @classmethod
    def from_manifest(cls, folder: Path, manifest: Record, job: Job) -> Bundle:
        shard, shards = manifest["shard"] or (1, 1)
        compiler = job.compiler
        storage = Storage(folder.absolute(), manifest["archive"], compiler.target.suffix(compiler.format))
        savings = tuple(Saving(**saving) for saving in manifest["savings"])
        return cls(folder, job, manifest["qflo_version"], savings, job.slots.blocks[shard - 1 :: shards], storage)

    @property
    def parts(self) -> tuple[Bundle, ...]:
        """The bundle itself. The bundle of a curve has one for each of its parts."""
        return (self,)

    @property
    def problem(self) -> Problem:
        return self.job.problem

    def programs(self) -> Iterator[tuple[Entry, str]]:
        """Return each program's row of the index (name, shots, counts) and its text, checked against its hash.

        Returns:
            The pairs in the order of the index, each read when it is asked for.

        >>> import tempfile
        >>> import qflo_compile as qflo
        >>> problem = qflo.read_problem("heisenberg:2", time=0.1, observable="Z0", state="01")
        >>> job = qflo.make_job(problem, qflo.make_plan(problem, steps=[8, 4], circuits=1, shots=10), seed=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     [(entry.name, text[:13]) for entry, text in qflo.write_bundle(job, folder, workers=1).programs()]
        [('n0-s0-t0', 'OPENQASM 3.0;'), ('n1-s0-t0', 'OPENQASM 3.0;')]
        """
        for entries in self.entry_blocks():
            for entry, text in zip(entries, self.read_intact(entries), strict=True):
                yield entry, text.decode()

    def entries(self) -> Iterator[Entry]:
        """Return the rows of the index, in order, in constant memory."""
        return chain.from_iterable(self.entry_blocks())

    def entry_blocks(self) -> Iterator[list[Entry]]:
        """Return the rows of the index a block at a time."""
        self.check_current()
        blocks = read_blocks(self.path / INDEX, self.job.slots, self.storage, self.blocks)
        return (entries for entries, _ in blocks)

    def check_current(self) -> None:
        """Refuse if the folder has had a round added since it was opened."""
        if self.job.rounds and len(read_manifest(self.path).get("rounds", ())) > len(self.job.rounds):
            raise InputError(f"{self.path} was extended since it was opened; use extend(...).bundle, or open it again")

    def read(self, entries: Sequence[Entry]) -> Iterator[bytes]:
        """Return the stored text of programs from one block, whatever it has become."""
        return self.storage.read(entries[0].block, [entry.name for entry in entries]) if entries else iter(())

    def read_intact(self, entries: Sequence[Entry]) -> Iterator[bytes]:
        """Return the text of programs from one block, refusing any that was changed."""
        for entry, text in zip(entries, self.read(entries), strict=True):
            if hashlib.sha256(text).hexdigest() != entry.sha256:
                file = self.path / self.storage.file_name(entry.block, entry.name)
                raise InputError(f"{file} does not match its hash in the index; {MEND}")
            yield text

    def check(self, entries: Sequence[Entry]) -> None:
        """Refuse if any of these programs from one block is missing or changed."""
        for _ in self.read_intact(entries):
            pass

    def count_resources(self, *, check_files: bool = False) -> Resources:
        """Add up the index in one pass. With ``check_files``, refuse if a program is missing or changed."""
        entries = self._checked_entries() if check_files else self.entries()
        programs = ((entry.node, entry.counts, entry.shots) for entry in entries)
        return Resources.from_count([node.steps for node in self.job.plan.nodes], programs)

    def _checked_entries(self) -> Iterator[Entry]:
        for entries in self.entry_blocks():
            self.check(entries)
            yield from entries

    def stored_names(self, block: int) -> list[str]:
        """List the programs that are really present in a block."""
        return self.storage.names(block)

    def __repr__(self) -> str:
        return f"<Bundle {str(self.path)!r}: {self.job.circuits:,} programs for {self.job.compiler.target.name}>"


AnyBundle = Bundle | CurveBundle
"""Either kind of bundle. Both have ``parts``."""


# What a folder holds is known only when it is read. With Any, callers need not check the kind that they expect.
def open_bundle(path: str | os.PathLike[str]) -> Bundle | Any:
    """Open a finished bundle of any released format version.

    Args:
        path: The folder that ``write_bundle`` or ``qflo compile`` wrote.

    Returns:
        The bundle, with the job that it was written from. A curve's folder gives a ``CurveBundle``.

    Raises:
        InputError: If the folder is no bundle, or is unfinished, damaged or of a newer format.

    >>> import tempfile
    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("heisenberg:2", time=0.1, observable="Z0", state="01")
    >>> job = qflo.make_job(problem, qflo.make_plan(problem, steps=[8, 4], circuits=3, shots=10), seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     qflo.open_bundle(qflo.write_bundle(job, folder).path).job == job
    True
    """
    folder = Path(path)
    parts = tuple(_open_part(place, folder) for place in stored_parts(folder))
    if not is_curve(folder):
        return parts[0]
    manifest = read_curve_manifest(folder)
    for part, (bundle, digest) in enumerate(zip(parts, manifest["problems"], strict=True)):
        if (bundle.job.plan.problem_digest, bundle.job.seed) != (digest, part_seed(manifest["seed"], part)):
            raise InputError(
                f"{bundle.path} holds another job than this curve's; restore it, or compile the curve again"
            )
    return CurveBundle(folder, stored_curve(manifest, [bundle.problem for bundle in parts]), parts)


def _open_part(folder: Path, whole: Path) -> Bundle:
    if not (folder / MANIFEST).exists():
        if any(folder.glob(SHARDS)):
            raise InputError(f"{whole} holds shards that are not joined yet; run: qflo join {whole}")
        if folder != whole:
            raise InputError(f"{whole} is unfinished, with no {folder.name}; run the command that was writing it again")
    manifest = read_manifest(folder)
    if manifest["shard"] is not None:
        raise InputError(f"{folder} is one shard of a bundle; once all have finished, run: qflo join {folder.parent}")
    if manifest["finished"] is not True:
        hint = f" (qflo extend {whole})" if len(manifest.get("rounds", ())) > 1 else ""
        raise InputError(f"{folder} is unfinished; run the same command that was writing it again{hint} to carry on")
    return open_folder(folder, manifest)


def open_folder(folder: Path, manifest: Record) -> Bundle:
    """Open a bundle or a shard whose manifest has been read."""
    job = read_job(folder, manifest)
    try:
        return Bundle.from_manifest(folder, manifest, job)
    except (TypeError, ValueError, ZeroDivisionError) as error:
        raise InputError(f"{folder / MANIFEST} is damaged ({error}); restore it, or compile the job again") from error


def expect_bundle(value: object) -> None:
    """Refuse an argument that is neither kind of bundle."""
    if not isinstance(value, CurveBundle):
        expect(value, Bundle)


def stored_jobs(folder: Path) -> tuple[Job, ...]:
    """Return the job of each part that a folder holds, finished or not, up to the first part that was never begun."""
    begun = takewhile(lambda place: (place / MANIFEST).exists(), stored_parts(folder))
    return tuple(read_job(place, read_manifest(place)) for place in begun)
