"""Join the shards that a batch queue wrote into one bundle."""

from __future__ import annotations

import os
import re
from collections.abc import Generator
from pathlib import Path

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle import index
from qflo_compile.jobs.bundle.curve import CurveBundle, is_curve, read_curve_manifest, stored_parts
from qflo_compile.jobs.bundle.folder import SHARDS, Bundle, open_bundle, open_folder
from qflo_compile.jobs.bundle.manifest import MANIFEST, PROBLEM, difference, read_manifest
from qflo_compile.jobs.bundle.records import Record
from qflo_compile.jobs.bundle.replacing import remove_bundle
from qflo_compile.jobs.bundle.runner import Progress
from qflo_compile.jobs.bundle.writing import StagedBlock, bundle_folder, fill_folder, intact_blocks
from qflo_compile.problem.parts import shares_of

_SHARD = re.compile(r"shard-([1-9][0-9]{0,5})-of-([1-9][0-9]{0,5})")


def join_shards(path: str | os.PathLike[str], *, progress: Progress | None = None) -> Bundle | CurveBundle:
    """Join the ``shard-K-of-N`` folders inside ``path`` into the bundle that one run would have written there.

    The shards are removed once the bundle is finished. A stopped join carries on when run again.

    Args:
        path: The folder that every shard's ``write_bundle`` was given, or into which the shards were copied.
        progress: Called with the programs done and the programs in all.

    Returns:
        The whole bundle. In a curve's folder, the shards of every part are joined.

    Raises:
        InputError: If a shard is missing, unfinished, damaged or of another job. No shard is changed then.

    >>> import tempfile
    >>> import qflo_compile as qflo
    >>> problem = qflo.read_problem("heisenberg:2", time=0.1, observable="Z0", state="01")
    >>> job = qflo.make_job(problem, qflo.make_plan(problem, steps=[8, 4], circuits=3, shots=10), seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     shards = [qflo.write_bundle(job, folder, shard=(part, 2)) for part in (1, 2)]
    ...     len(list(qflo.join_shards(folder).programs()))
    6
    """
    folder = Path(path)
    sizes = read_curve_manifest(folder)["programs"] if is_curve(folder) else [1]
    for place, share in zip(stored_parts(folder), shares_of(progress, sizes), strict=True):
        _join_part(place, share)
    return open_bundle(folder)


def _join_part(folder: Path, progress: Progress | None) -> None:
    found = {place: int(match[2]) for place in folder.glob(SHARDS) if (match := _SHARD.fullmatch(place.name))}
    joined = read_manifest(folder) if (folder / MANIFEST).exists() else None
    if joined is None or not _is_whole(folder, joined):
        joined = _join(folder, _shard_count(folder, set(found.values())), progress)
    for place in found:
        _remove_shard(place, joined)


def _is_whole(folder: Path, manifest: Record) -> bool:
    if not manifest["finished"]:
        return False
    bundle = open_folder(folder, manifest)
    return intact_blocks(bundle)[0] == len(bundle.blocks)


def _shard_count(folder: Path, counts: set[int]) -> int:
    if not counts:
        raise InputError(f"{folder} holds no shards; give the --out folder of `qflo compile --shard K/N`")
    if len(counts) > 1:
        raise InputError(f"{folder} mixes shards of {min(counts)} and of {max(counts)}; move one set away")
    return counts.pop()


def _join(folder: Path, count: int, progress: Progress | None) -> Record:
    places = {number: bundle_folder(folder, (number, count)) for number in range(1, count + 1)}
    manifests = {number: read_manifest(place) for number, place in places.items() if (place / MANIFEST).exists()}
    lacking = [
        f"{number}/{count} is {'unfinished' if number in manifests else 'missing'}"
        for number in places
        if number not in manifests or not manifests[number]["finished"]
    ]
    if lacking:
        more = f" and {len(lacking) - 10} more" if len(lacking) > 10 else ""
        raise InputError(f"{folder}: shard {', '.join(lacking[:10])}{more}; run `qflo compile --shard` for each")
    for number, manifest in manifests.items():
        if found := difference(manifests[1], manifest):
            raise InputError(f"{places[number]} (here) is of another job than {places[1]} (there): {found}")
        if manifest["shard"] != [number, count]:
            raise InputError(f"{places[number]} was renamed: its manifest says shard {manifest['shard']}")
    job = open_folder(places[1], manifests[1]).job
    shards = [Bundle.from_manifest(places[number], manifests[number], job) for number in places]
    manifest = {**manifests[1], "shard": None}
    bundle = Bundle.from_manifest(folder, manifest, job)

    def gather(blocks: range) -> Generator[StagedBlock, None, None]:
        indexes = [shard.entry_blocks() for shard in shards]
        for block in job.slots.blocks:
            shard, entries = shards[block % count], next(indexes[block % count])
            if block in blocks:
                yield _staged(bundle, shard, entries)

    fill_folder(bundle, manifest, (places[1] / PROBLEM).read_bytes(), gather, force=False, progress=progress)
    return manifest


def _staged(bundle: Bundle, shard: Bundle, entries: list[index.Entry]) -> StagedBlock:
    shard.check(entries)
    block, storage = entries[0].block, bundle.storage
    rows = (index.row(each, storage.file_name(block, each.name), each.sha256, each.counts) for each in entries)
    place = storage.stage_from(shard.storage, block, (entry.name for entry in entries))
    return StagedBlock(place, index.header(entries[0].counts), b"".join(rows))


def _remove_shard(place: Path, joined: Record) -> None:
    if (place / MANIFEST).exists() and (found := difference(joined, read_manifest(place))):
        raise InputError(f"{place} (here) is of another job than the bundle beside it (there): {found}")
    remove_bundle(place)
