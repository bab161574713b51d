"""Write a bundle block by block, so that a stopped run carries on to the same bytes.

The manifest comes first and says "unfinished". Each block is staged, moved into place, and only then added to the
partial index. Last, the index takes its real name and the manifest says "finished". Only the process that holds the
folder's lock moves anything into place; workers only stage.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypedDict, Unpack, overload

from qflo_compile.base.errors import InputError, expect
from qflo_compile.jobs.bundle import files, index
from qflo_compile.jobs.bundle.curve import CurveBundle, is_curve, read_curve_manifest, stored_parts
from qflo_compile.jobs.bundle.folder import Bundle
from qflo_compile.jobs.bundle.manifest import (
    MANIFEST,
    PROBLEM,
    difference,
    new_manifest,
    read_manifest,
    write_manifest,
)
from qflo_compile.jobs.bundle.memory import compiling_memory, workers_within_memory
from qflo_compile.jobs.bundle.records import Record, rounds_record, stored_rounds
from qflo_compile.jobs.bundle.replacing import claim_folder, empty_folder, must_replace
from qflo_compile.jobs.bundle.runner import Progress, run_tasks
from qflo_compile.jobs.bundle.simulating import refuse_outside_results
from qflo_compile.jobs.bundle.space import DEFAULT_MAX_SIZE, check_bundle_size, check_disk
from qflo_compile.jobs.bundle.storage import STAGING, clear_staging
from qflo_compile.jobs.curve import CurveJob
from qflo_compile.jobs.job import AnyJob, Job
from qflo_compile.problem.parts import part_folders, shares_of

WRITING_OPTIONS = ("archive", "max_size", "force", "workers", "scheduler")
"""The keywords of ``write_bundle`` that ``run`` and ``sample`` pass on to it."""


class StagedBlock(NamedTuple):
    """A block that waits to be moved into place, with its lines of the index and the index's header."""

    place: str
    header: bytes
    rows: bytes


class _Writing(TypedDict, total=False):
    archive: bool
    max_size: int | str
    force: bool
    shard: tuple[int, int] | None
    workers: int | None
    scheduler: Any
    progress: Progress | None


@overload
def write_bundle(job: Job, out: str | os.PathLike[str], **options: Unpack[_Writing]) -> Bundle: ...
@overload
def write_bundle(job: CurveJob, out: str | os.PathLike[str], **options: Unpack[_Writing]) -> CurveBundle: ...
def write_bundle(
    job: AnyJob,
    out: str | os.PathLike[str],
    *,
    archive: bool = False,
    max_size: int | str = DEFAULT_MAX_SIZE,
    force: bool = False,
    shard: tuple[int, int] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Bundle | CurveBundle:
    """Compile every program of a job into a folder. If the folder holds part of the same job, carry on from there.

    Args:
        job: What to compile. To resume, it needs the same seed as before. Further rounds in the folder are kept.
        out: The folder. A curve's parts go in ``out/part-000`` and so on.
        archive: Pack each block of programs into a zip archive.
        max_size: Refuse a job expected to be larger than this, over all parts: bytes, or text such as ``"500MB"``.
        force: Replace another job's bundle, removing only files that qflo wrote.
        shard: (K, N) writes only part K of N, counted from 1, in ``out/shard-K-of-N``, for ``join_shards``.
        workers: Local processes; by default all cores, or as many as the memory holds programs for.
        scheduler: A Dask scheduler's address or a ``dask.distributed.Client``, to compile there.
        progress: Called with the programs done and the programs in all.

    Returns:
        The finished bundle, or the one shard of it.

    Raises:
        InputError: If the job is too large, the folder holds another job or is being written, or the disk fills up.

    >>> import tempfile
    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("heisenberg:2", time=0.1, observable="Z0", state="01")
    >>> job = qflo.make_job(problem, qflo.make_plan(problem, steps=[8, 4], circuits=3, shots=10), seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sorted(path.name for path in qflo.write_bundle(job, folder).path.glob("programs/*/n1-*"))
    ['n1-s0-t0.qasm', 'n1-s0-t1.qasm', 'n1-s0-t2.qasm']
    """
    if not isinstance(job, CurveJob):
        expect(job, Job)
    path, shards = Path(out), shard[1] if shard else 1
    folders = [bundle_folder(place, shard) for place in part_folders(job.problem, path)]
    # Whatever a later part would be refused for is refused before anything is written or removed.
    check_bundle_size(*job.parts, archive=archive, shards=shards, max_size=max_size)
    for each in job.parts:
        each.check_length(each.plan.nodes[0])
    claim_folder(path, job, archive=archive, force=force)
    parts, shares = [], shares_of(progress, [each.circuits for each in job.parts])
    for each, folder, share in zip(job.parts, folders, shares, strict=True):
        if not (folder / MANIFEST).exists():
            check_disk(each, folder, archive=archive, share=1 / shards)
        manifest, problem = new_manifest(each, archive=archive, shard=shard)
        whole = _with_stored_rounds(each, folder, manifest)
        parts.append(
            _write(folder, whole, manifest, problem, force=force, progress=share, workers=workers, scheduler=scheduler)
        )
    return CurveBundle(path, job.problem, tuple(parts)) if isinstance(job, CurveJob) else parts[0]


def _with_stored_rounds(job: Job, folder: Path, manifest: Record) -> Job:
    """Return the job with any further rounds that the folder holds of it."""
    with suppress(InputError):
        if job.rounds and not difference(stored := read_manifest(folder), manifest):
            return replace(job, rounds=max(job.rounds, stored_rounds(stored), key=len))
    return job


def write_round(
    bundle: Bundle,
    job: Job,
    *,
    max_size: int | str = DEFAULT_MAX_SIZE,
    progress: Progress | None = None,
    **running: Any,
) -> Bundle:
    """Compile what a bundle lacks of ``job``, its own job with further rounds. The options are ``write_bundle``'s.

    Rounds are independent draws, so a bundle of an earlier release can be extended. Its manifest keeps that release.
    """
    folder = bundle.path
    check_bundle_size(job, archive=bundle.storage.archive, shards=1, max_size=max_size)
    problem = (folder / PROBLEM).read_bytes()
    return _write(folder, job, read_manifest(folder), problem, force=False, progress=progress, **running)


def _write(
    folder: Path, job: Job, manifest: Record, problem: bytes, *, force: bool, progress: Progress | None, **running: Any
) -> Bundle:
    if running.get("scheduler") is None:
        running["workers"] = workers_within_memory(compiling_memory(job), running.get("workers"))
    manifest = {**manifest, "programs": job.circuits, **rounds_record(job)}
    bundle = Bundle.from_manifest(folder, manifest, job)

    def compile_blocks(blocks: range) -> Generator[StagedBlock, None, None]:
        check_disk(job, folder, archive=bundle.storage.archive, share=len(blocks) / len(job.slots.blocks))
        return run_tasks(_compile_block, bundle, blocks, **running)

    fill_folder(bundle, manifest, problem, compile_blocks, force=force, progress=progress)
    return bundle


def bundle_folder(out: str | os.PathLike[str], shard: tuple[int, int] | None) -> Path:
    """Return the folder that a bundle, or one shard of it, is written to."""
    if shard is not None and not 1 <= shard[0] <= shard[1]:
        raise InputError(f"a shard is K/N with K from 1 to N, got {shard[0]}/{shard[1]}")
    return Path(out) / f"shard-{shard[0]}-of-{shard[1]}" if shard else Path(out)


def recorded_seed(folder: Path, *, force: bool) -> int | None:
    """Return the seed with which a command that has none carries on in a folder; None to draw a new one."""
    try:
        manifest = read_curve_manifest(folder) if is_curve(folder) else read_manifest(folder)
    except InputError:
        return None
    with suppress(InputError):
        if force and read_manifest(stored_parts(folder)[-1])["finished"]:
            return None
    return int(manifest["seed"])


def fill_folder(
    bundle: Bundle,
    manifest: Record,
    problem: bytes,
    stage: Callable[[range], Generator[StagedBlock, None, None]],
    *,
    force: bool,
    progress: Progress | None,
) -> None:
    """Bring a folder from any earlier state to the finished bundle; ``stage`` makes the blocks that it lacks."""
    folder, slots, index_path = bundle.path, bundle.job.slots, bundle.path / index.INDEX
    must_replace(folder, manifest, force)  # Once before the lock too, so that a refused folder is left untouched.
    with files.sole_writer(folder):
        replacing = must_replace(folder, manifest, force)
        if replacing:
            refuse_outside_results(folder)
        elif (folder / MANIFEST).exists():
            bundle.check_current()  # Another process may have added a round before the lock was taken.
        kept, size = (0, 0) if replacing else intact_blocks(bundle)
        missing = bundle.blocks[kept:]
        with closing(stage(missing)) as staged_blocks:  # Whatever can refuse the job does so here, before any change.
            if replacing:
                empty_folder(folder)
            write_manifest(folder, {**manifest, "finished": False})
            files.write_whole(folder / PROBLEM, problem)
            if index_path.exists():
                index_path.replace(files.partial_path(index_path))
            files.cut_back(index_path, size)
            clear_staging(folder)
            (folder / STAGING).mkdir(exist_ok=True)
            total = sum(len(slots.in_block(block)) for block in bundle.blocks)
            done = sum(len(slots.in_block(block)) for block in bundle.blocks[:kept])
            for block, staged in zip(missing, staged_blocks, strict=True):
                bundle.storage.commit(staged.place, block)
                files.append(index_path, (b"" if done else staged.header) + staged.rows)
                done += len(slots.in_block(block))
                if progress:
                    progress(done, total)
        clear_staging(folder)
        files.publish(index_path)
        write_manifest(folder, {**manifest, "finished": True})


def intact_blocks(bundle: Bundle) -> tuple[int, int]:
    """Count the leading blocks that are indexed and whole, and the bytes of the index that list them."""
    kept = size = 0
    path = bundle.path / index.INDEX
    path = path if path.exists() else files.partial_path(path)
    with suppress(InputError):
        for entries, end in index.read_blocks(path, bundle.job.slots, bundle.storage, bundle.blocks):
            bundle.check(entries)
            kept, size = kept + 1, end
    return kept, size


def _compile_block(bundle: Bundle, block: int) -> StagedBlock:
    job, rows, keys = bundle.job, [], {}

    def programs() -> Iterator[tuple[str, bytes]]:
        nonlocal keys
        slots = [job.slots.numbered(number) for number in job.slots.in_block(block)]
        for slot, program in zip(slots, job.programs_in(slots), strict=True):
            name = slot.name
            file, keys = bundle.storage.file_name(block, name), program.counts
            rows.append(index.row(slot, file, hashlib.sha256(program.text).hexdigest(), program.counts))
            yield name, program.text

    place = bundle.storage.stage(programs())
    return StagedBlock(place, index.header(keys), b"".join(rows))
