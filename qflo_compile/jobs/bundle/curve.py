"""A curve's folder: a manifest that lists its parts, and an ordinary bundle for each."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.base.progress import Progress
from qflo_compile.jobs.bundle import files, folder, joining, writing
from qflo_compile.jobs.bundle.folder import SHARDS, Bundle
from qflo_compile.jobs.bundle.manifest import MANIFEST, damaged, digest, is_ours, load_record
from qflo_compile.jobs.bundle.records import Record, job_record
from qflo_compile.jobs.bundle.simulating import refuse_outside_results
from qflo_compile.jobs.bundle.space import DEFAULT_MAX_SIZE, check_bundle_size
from qflo_compile.jobs.curve import CurveJob, InPart
from qflo_compile.jobs.job import Job
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.parts import extends, part_name, part_seed, shares_of
from qflo_compile.version import __version__

FORMAT = "qflo-curve"
FORMAT_VERSION = 1

# What makes two folders the same curve, each with its name in a message.
_IDENTITY = {
    "qflo_version": "release of qflo",
    "times": "times",
    "observables": "observables",
    "groups": "observables",
    "problems": "problem",
    "seed": "seed",
    "jobs_sha256": "plan, compiler or storage",
}


@dataclass(frozen=True, repr=False)
class CurveBundle:
    """A curve's folder, with a bundle for each part. Get one from ``write_bundle`` or ``open_bundle``."""

    path: Path
    problem: CurveProblem
    parts: tuple[Bundle, ...]

    @property
    def job(self) -> CurveJob:
        return CurveJob(self.problem, tuple(bundle.job for bundle in self.parts))

    def programs(self) -> Iterator[tuple[InPart, str]]:
        """Return each program's row of its index, with its time and its name in the curve, and its checked text.

        Returns:
            The pairs part by part, each read when it is asked for.

        >>> import tempfile
        >>> import qflo_compile as qflo
        >>> problem = qflo.read_problem("heisenberg:2", times=[0.1, 0.2], observable="Z0", state="01")
        >>> job = qflo.make_job(problem, qflo.make_plan(problem, steps=[4], circuits=1, shots=10), seed=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     [entry.name for entry, text in qflo.write_bundle(job, folder, workers=1).programs()]
        ['part-000-n0-s0-t0', 'part-001-n0-s0-t0']
        """
        for part, bundle in enumerate(self.parts):
            yield from ((InPart(part, bundle.job.problem.time, entry), text) for entry, text in bundle.programs())

    def __repr__(self) -> str:
        return f"<CurveBundle {str(self.path)!r}: {self.job.circuits:,} programs in {len(self.parts):,} parts>"


def _write_single(job: Job, out: str | os.PathLike[str], **options: Any) -> Bundle:
    if is_curve(Path(out)):
        if not options.get("force"):
            raise InputError(f"{out} holds a curve. Choose another --out, or replace it with --force")
        _check_room([job], Path(out), options)
        with files.sole_writer(Path(out)):
            _remove(Path(out))
    return writing.write_bundle(job, out, **options)


@extends(writing.write_bundle, CurveJob, otherwise=_write_single)
def write_bundle(
    job: CurveJob, out: str | os.PathLike[str], *, progress: Progress | None = None, **options: Any
) -> CurveBundle:
    """A curve's parts go in ``out/part-000`` and so on. ``max_size`` is for all of them together."""
    path, manifest = Path(out), _describe(job, archive=options.get("archive", False))
    _check_room(job.parts, path, options)
    _begin(path, manifest, force=options.get("force", False))
    shares = shares_of(progress, [each.circuits for each in job.parts])
    parts = (
        writing.write_bundle(each, path / part_name(part), progress=shares[part], **options)
        for part, each in enumerate(job.parts)
    )
    return CurveBundle(path, job.problem, tuple(parts))


def is_curve_path(path: object) -> bool:
    """Return whether an argument of any kind names a curve's folder."""
    return isinstance(path, str | os.PathLike) and is_curve(Path(path))


@extends(folder.open_bundle, is_curve_path)
def open_bundle(path: str | os.PathLike[str]) -> CurveBundle:
    """A curve's folder gives a ``CurveBundle``."""
    return open_curve(Path(path))


def open_curve(path: Path) -> CurveBundle:
    """Open a finished curve, and check that each part is the job that its place stands for."""
    manifest = _read_manifest(path)
    parts = []
    for part, (place, problem) in enumerate(zip(_places(path, manifest), manifest["problems"], strict=True)):
        if not (place / MANIFEST).exists():
            if any(place.glob(SHARDS)):
                raise InputError(f"{path} holds shards that are not joined yet; run: qflo join {path}")
            raise InputError(f"{path} is unfinished, with no {place.name}; run the command that was writing it again")
        parts.append(bundle := folder.open_bundle(place))
        if (bundle.job.plan.problem_digest, bundle.job.seed) != (problem, part_seed(manifest["seed"], part)):
            raise InputError(f"{place} holds another job than this curve's; restore it, or compile the curve again")
    times, names, groups = (tuple(manifest[key]) for key in ("times", "observables", "groups"))
    problem = CurveProblem(times, names, tuple(map(tuple, groups)), tuple(bundle.job.problem for bundle in parts))
    return CurveBundle(path, problem, tuple(parts))


@extends(joining.join_shards, is_curve_path)
def join_shards(path: str | os.PathLike[str], *, progress: Progress | None = None) -> CurveBundle:
    """In a curve's folder, this joins the shards of every part."""
    manifest = _read_manifest(Path(path))
    for place, share in zip(_places(Path(path), manifest), shares_of(progress, manifest["programs"]), strict=True):
        joining.join_shards(place, progress=share)
    return open_curve(Path(path))


def is_curve(path: Path) -> bool:
    """Return whether a folder's manifest, even if damaged, is a curve's."""
    try:
        with (path / MANIFEST).open("rb") as file:
            return f'"format":"{FORMAT}"'.encode() in b"".join(file.read(200).split())
    except OSError:
        return False


def part_folders(path: Path) -> list[Path]:
    """Return the folders of a curve's parts, finished or not."""
    return _places(path, _read_manifest(path))


def recorded_seed(path: Path, *, force: bool) -> int | None:
    """Return the seed with which a command that has none carries on in a folder of either kind; None to draw one."""
    if not is_curve(path):
        return writing.recorded_seed(path, force=force)
    try:
        manifest = _read_manifest(path)
    except InputError:
        return None
    with suppress(InputError):
        if force and folder.open_bundle(_places(path, manifest)[-1]):
            return None
    return int(manifest["seed"])


def _describe(job: CurveJob, *, archive: bool) -> Record:
    problem = job.problem
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "qflo_version": __version__,
        "times": problem.times,
        "observables": problem.observables,
        "groups": problem.groups,
        "seed": job.seed,
        "problems": [each.plan.problem_digest for each in job.parts],
        "programs": [each.circuits for each in job.parts],
        "jobs_sha256": digest([archive, *(digest(job_record(each)) for each in job.parts)]),
    }
    return dict(json.loads(json.dumps({**manifest, "sha256": digest(manifest)})))


def _read_manifest(path: Path) -> Record:
    manifest = load_record(path / MANIFEST)
    if isinstance(version := manifest.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(f"{path} is a curve of a newer format than qflo {__version__} reads; upgrade qflo-compile")
    if manifest.get("sha256") != digest({key: value for key, value in manifest.items() if key != "sha256"}):
        raise damaged(path / MANIFEST, "its contents do not match its sha256")
    return manifest


def _places(path: Path, manifest: Record) -> list[Path]:
    return [path / part_name(part) for part in range(len(manifest["problems"]))]


def _check_room(jobs: Sequence[Job], path: Path, options: dict[str, Any]) -> None:
    """Refuse, before anything is written or removed, what a later part would be refused for."""
    shard = options.get("shard")
    writing.bundle_folder(path, shard)  # Refuses a shard that does not exist.
    limit = options.get("max_size", DEFAULT_MAX_SIZE)
    check_bundle_size(*jobs, archive=options.get("archive", False), shards=shard[1] if shard else 1, max_size=limit)
    for job in jobs:
        job.check_length(job.plan.nodes[0])


def _begin(path: Path, manifest: Record, *, force: bool) -> None:
    """Make the folder this curve's. Shards that start together all come here, so they wait for each other."""
    if not _in_the_way(path, manifest, force) and is_curve(path):
        return
    with files.sole_writer(path, wait=True):
        if _in_the_way(path, manifest, force):
            _remove(path)
        files.write_whole(path / MANIFEST, (json.dumps(manifest, indent=1) + "\n").encode())


def _in_the_way(path: Path, manifest: Record, force: bool) -> bool:
    """Return whether the folder holds another job that ``force`` replaces; refuse if it holds anything else of note."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file; give a folder to write the bundle in")
    if not is_curve(path) and not is_ours(path):
        if taken := [each for each in (path / MANIFEST, *_places(path, manifest)) if each.exists()]:
            raise InputError(f"{taken[0]} is in the way, and belongs to no curve; choose another --out")
        return False
    try:
        stored = _read_manifest(path) if is_curve(path) else None
    except InputError as error:
        if not force:
            raise InputError(f"{error}, with --force or another --out") from error
        return True
    changed = next((name for key, name in _IDENTITY.items() if stored and stored[key] != manifest[key]), None)
    if stored and not changed:
        return False
    if not force:
        other = f"another curve, which differs in its {changed}" if stored else "a job that is no curve"
        raise InputError(f"{path} holds {other}. Choose another --out, or replace it with --force")
    return True


def _remove(path: Path) -> None:
    """Remove what qflo wrote of a bundle or a curve, unless any of it has results that may have been paid for."""
    parts = [each for each in sorted(path.glob("part-*")) if is_curve(path) and not each.is_symlink()]
    places = [place for part in parts for place in (*part.glob(SHARDS), part)]
    for place in (*places, path):
        refuse_outside_results(place)
    for place in places:
        if place.is_dir() and (is_ours(place) or not (place / MANIFEST).exists()):
            joining.remove_bundle(place)
    if is_ours(path):
        writing.empty_folder(path)
    (path / MANIFEST).unlink()
