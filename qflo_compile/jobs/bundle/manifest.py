"""The manifest: which job a folder holds, and whether it is finished."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from estimators.notes import Note, as_note
from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.files import write_whole
from qflo_compile.jobs.bundle.records import Record, job_from_records, job_record, problem_record
from qflo_compile.jobs.bundle.sums import is_plain
from qflo_compile.jobs.job import Job
from qflo_compile.version import __version__

MANIFEST = "manifest.json"
PROBLEM = "problem.json"
FORMAT = "qflo-bundle"
FORMAT_VERSION = 3
# Each format only adds fields, and whatever reads one has the earlier formats' value as its default.
_READABLE_VERSIONS = (1, 2, FORMAT_VERSION)

# What makes two folders the same job, in the order in which a difference is most worth naming.
_IDENTITY = ("qflo_version", "problem", "compiler", "plan", "seed", "settings", "archive", "block_sizes")


def new_manifest(job: Job, *, archive: bool, shard: tuple[int, int] | None) -> tuple[Record, bytes]:
    """Return the manifest of a job that is not yet written, and the text of its problem file."""
    problem = job.problem
    stored = problem_record(problem)
    text = (json.dumps(stored, separators=(",", ":")) + "\n").encode()
    manifest = {
        "format": FORMAT,
        "format_version": _version_needed(job),
        "qflo_version": __version__,
        "finished": False,
        "shard": shard,
        "archive": archive,
        "programs": job.circuits,
        "problem": {
            "qubits": problem.qubits,
            "terms": len(problem.hamiltonian),
            "lambda": problem.hamiltonian.one_norm,
            "identity": problem.hamiltonian.identity,
            "time": stored["time"],
            "identity_phase": 0.0 - job.drawn.hamiltonian.identity * problem.time,
            "observable_identity": problem.observable.identity,
            **{f"{part}_sha256": digest(stored[part]) for part in ("hamiltonian", "observable", "state")},
        },
        **job_record(job),
        "plan_notes": [as_note(note).to_dict() for note in job.plan.notes],
        "savings": [asdict(saving) for saving in job.savings],
    }
    return json.loads(json.dumps(manifest)), text


def _version_needed(job: Job) -> int:
    """Return 2 unless the job has something that a reader of that format would overlook or could not read."""
    problem = job.problem
    sums = (problem.hamiltonian, problem.observable, *problem.observables)
    return 2 if all(map(is_plain, sums)) and not job.plan.transforms else FORMAT_VERSION


def write_manifest(folder: Path, manifest: Record) -> None:
    """Replace the manifest in one step."""
    sealed = {**manifest, "job_sha256": _seal(manifest)}
    write_whole(folder / MANIFEST, (json.dumps(sealed, indent=1) + "\n").encode())


def read_manifest(folder: Path) -> Record:
    """Read a manifest of any released format version, and check that it is whole."""
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder} is not a bundle: it has no {MANIFEST}; give the folder that `qflo compile` wrote")
    manifest = load_record(path)
    if manifest.get("format") != FORMAT:
        raise InputError(f"{path} is not a qflo manifest; give the folder that `qflo compile` wrote")
    version = manifest.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than the {FORMAT_VERSION} that qflo {__version__} reads; "
            "upgrade qflo-compile"
        )
    missing = [key for key in (*_IDENTITY, "finished", "shard", "savings", "job_sha256") if key not in manifest]
    if missing or version not in _READABLE_VERSIONS:
        raise damaged(path, f"it has no valid {[*missing, 'format_version'][0]!r}")
    if manifest["job_sha256"] != _seal(manifest):
        raise damaged(path, "its contents do not match its job_sha256")
    return manifest


def is_ours(folder: Path) -> bool:
    """Return whether the folder's manifest, even if damaged, is of a format that this release knows."""
    try:
        with (folder / MANIFEST).open("rb") as file:
            start = b"".join(file.read(200).split())
    except OSError:
        return False
    return any(f'"format":"{FORMAT}","format_version":{each},'.encode() in start for each in _READABLE_VERSIONS)


def read_job(folder: Path, manifest: Record) -> Job:
    """Rebuild the job that a folder holds."""
    problem, summary = load_record(folder / PROBLEM), manifest["problem"]
    try:
        for part in ("hamiltonian", "observable", "state"):
            if digest(problem.get(part)) != summary[f"{part}_sha256"] or problem.get("time") != summary["time"]:
                raise damaged(folder / PROBLEM, "it does not match the manifest")
        job = job_from_records(manifest, problem)
        # The plan has its notes as text. Their codes and severities are outside the seal, so they must match that text.
        notes = tuple(Note(**each) for each in manifest.get("plan_notes", ()))
        return replace(job, plan=replace(job.plan, notes=notes)) if notes == job.plan.notes else job
    except (KeyError, TypeError, AttributeError) as error:
        raise damaged(folder / MANIFEST, f"{type(error).__name__}: {error}") from error


def difference(stored: Record, wanted: Record) -> str | None:
    """Name the first ways in which two manifests describe different jobs; None if they describe the same."""
    firsts = (next(_differences(key, stored[key], wanted[key]), None) for key in _IDENTITY)
    return "; ".join([*filter(None, (*firsts, _rounds_difference(stored, wanted)))][:3]) or None


def _rounds_difference(stored: Record, wanted: Record) -> str | None:
    """A job with further rounds is still the same job."""
    if ("rounds" in stored) != ("rounds" in wanted):
        return f"rounds are asked for {'there' if 'rounds' in stored else 'here'} only"
    pairs = zip(stored.get("rounds", ()), wanted.get("rounds", ()), strict=False)
    return next((f"round {number} differs" for number, (there, here) in enumerate(pairs, 1) if there != here), None)


def _seal(manifest: Record) -> str:
    return digest([manifest[key] for key in (*_IDENTITY, "rounds", "budget") if key in manifest])


def _differences(name: str, stored: Any, wanted: Any) -> Iterator[str]:
    if stored == wanted:
        return
    if isinstance(stored, dict) and isinstance(wanted, dict):
        for key in stored | wanted:
            yield from _differences(f"{name}.{key}", stored.get(key), wanted.get(key))
    elif name.endswith("_sha256"):
        yield f"the {name.removeprefix('problem.').removesuffix('_sha256')} differs"
    elif isinstance(stored, list) and isinstance(wanted, list) and len(stored) == len(wanted):
        for position, pair in enumerate(zip(stored, wanted, strict=True)):
            yield from _differences(f"{name}[{position}]", *pair)
    elif isinstance(stored, list | dict) or isinstance(wanted, list | dict):
        yield f"{name} differs"
    else:
        yield f"{name} is {json.dumps(stored)} there and {json.dumps(wanted)} here"


def digest(data: Any) -> str:
    """Hash JSON data."""
    return hashlib.sha256(json.dumps(data, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def load_record(path: Path) -> Record:
    """Read a file that must hold a JSON object."""
    try:
        data = json.loads(path.read_bytes())
    except OSError as error:
        raise damaged(path, str(error.strerror)) from error
    except (ValueError, RecursionError) as error:
        raise damaged(path, f"it is not JSON: {error}") from error
    if not isinstance(data, dict):
        raise damaged(path, "it is not a JSON object")
    return data


def damaged(path: Path, cause: str) -> InputError:
    """Return the refusal of a file that is not as it was written."""
    return InputError(f"{path} is damaged ({cause}); restore it from a copy, or compile the job again")
