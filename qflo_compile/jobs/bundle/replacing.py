"""Whether a job may be written in a folder, and removing the job that it replaces. Only qflo's own files ever go."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle import files, index
from qflo_compile.jobs.bundle.curve import is_curve, new_curve_manifest, read_curve_manifest
from qflo_compile.jobs.bundle.folder import SHARDS
from qflo_compile.jobs.bundle.manifest import MANIFEST, PROBLEM, difference, is_ours, read_manifest, write_manifest
from qflo_compile.jobs.bundle.records import Record
from qflo_compile.jobs.bundle.simulating import RESULTS, refuse_outside_results, remove_simulated_results
from qflo_compile.jobs.bundle.storage import PROGRAMS, STAGING, clear_staging, remove_programs
from qflo_compile.jobs.curve import CurveJob
from qflo_compile.jobs.job import AnyJob
from qflo_compile.problem.parts import part_name

# What makes two folders the same curve, each with its name in a message.
_CURVE_IDENTITY = {
    "qflo_version": "release of qflo",
    "quantity": "amplitude or correlator",
    "weights": "amplitude or correlator",
    "times": "times",
    "observables": "observables",
    "groups": "observables",
    "problems": "problem",
    "seed": "seed",
    "jobs_sha256": "plan, compiler or storage",
}


def claim_folder(path: Path, job: AnyJob, *, archive: bool, force: bool) -> None:
    """Prepare the folder that a job's parts go in. Shards that start together all come here, and wait in turn."""
    if not isinstance(job, CurveJob):
        if is_curve(path):
            if not force:
                raise InputError(f"{path} holds a curve. Choose another --out, or replace it with --force")
            with files.sole_writer(path):
                _remove(path)
        return
    manifest = new_curve_manifest(job, archive=archive)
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
        places = [path / part_name(part) for part in range(len(manifest["problems"]))]
        if taken := [each for each in (path / MANIFEST, *places) if each.exists()]:
            raise InputError(f"{taken[0]} is in the way, and belongs to no curve; choose another --out")
        return False
    try:
        stored = read_curve_manifest(path) if is_curve(path) else None
    except InputError as error:
        if not force:
            raise InputError(f"{error}, with --force or another --out") from error
        return True
    changed = next(
        (name for key, name in _CURVE_IDENTITY.items() if stored and stored.get(key) != manifest.get(key)), None
    )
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
            remove_bundle(place)
    if is_ours(path):
        empty_folder(path)
    (path / MANIFEST).unlink()


def remove_bundle(place: Path) -> None:
    """Remove all that qflo wrote in a bundle or a shard, and its folder if that leaves it empty."""
    if (place / MANIFEST).exists():
        with files.sole_writer(place):
            empty_folder(place)
            (place / MANIFEST).unlink()
    (place / files.LOCK).unlink(missing_ok=True)
    with suppress(OSError):  # A user's own files keep their folder.
        place.rmdir()


def empty_folder(folder: Path) -> None:
    """Remove what qflo wrote in a bundle, but for the manifest, which stays to say that the folder is qflo's."""
    with suppress(InputError):
        write_manifest(folder, {**read_manifest(folder), "finished": False})
    for path in (folder / index.INDEX, folder / PROBLEM):
        path.unlink(missing_ok=True)
        files.partial_path(path).unlink(missing_ok=True)
    remove_simulated_results(folder)
    remove_programs(folder)
    clear_staging(folder)


def must_replace(folder: Path, manifest: Record, force: bool) -> bool:
    """Return whether the folder holds another job that ``force`` replaces; refuse if it holds anything else of note."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give a folder to write the bundle in")
    if not (folder / MANIFEST).exists():
        if taken := [name for name in (PROBLEM, index.INDEX, PROGRAMS, STAGING, RESULTS) if (folder / name).exists()]:
            raise InputError(f"{folder / taken[0]} is in the way, and qflo did not write it; choose another --out")
        return False
    try:
        found = difference(read_manifest(folder), manifest)
    except InputError as error:
        if force and is_ours(folder):
            return True
        raise InputError(f"{error}, with {'--force or ' if is_ours(folder) else ''}another --out") from error
    if found and not force:
        raise InputError(f"{folder} holds another job: {found}. Choose another --out, or replace it with --force")
    return found is not None
