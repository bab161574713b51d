"""A curve's folder: a manifest that lists its parts, and an ordinary bundle for each."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.manifest import MANIFEST, damaged, digest, load_record
from qflo_compile.jobs.bundle.records import Record, job_record
from qflo_compile.jobs.curve import CurveJob, InPart
from qflo_compile.problem.curve import CurveProblem, Quantity
from qflo_compile.problem.parts import part_name
from qflo_compile.problem.problem import Problem
from qflo_compile.version import __version__

if TYPE_CHECKING:
    from qflo_compile.jobs.bundle.folder import Bundle

FORMAT = "qflo-curve"
FORMAT_VERSION = 2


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


def is_curve(path: Path) -> bool:
    """Return whether a folder's manifest, even if damaged, is a curve's."""
    try:
        with (path / MANIFEST).open("rb") as file:
            return f'"format":"{FORMAT}"'.encode() in b"".join(file.read(200).split())
    except OSError:
        return False


def new_curve_manifest(job: CurveJob, *, archive: bool) -> Record:
    """Return the manifest that lists a curve's parts."""
    problem = job.problem
    manifest: Record = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION if problem.quantity else 1,
        "qflo_version": __version__,
        "times": problem.times,
        "observables": problem.observables,
        "groups": problem.groups,
        "seed": job.seed,
        "problems": [each.plan.problem_digest for each in job.parts],
        "programs": [each.circuits for each in job.parts],
        "jobs_sha256": digest([archive, *(digest(job_record(each)) for each in job.parts)]),
    }
    if problem.quantity:
        manifest |= {"quantity": problem.quantity.to_dict(), "weights": problem.weights}
    return dict(json.loads(json.dumps({**manifest, "sha256": digest(manifest)})))


def read_curve_manifest(path: Path) -> Record:
    """Read a curve's manifest, and check that it is whole."""
    manifest = load_record(path / MANIFEST)
    if isinstance(version := manifest.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(f"{path} is a curve of a newer format than qflo {__version__} reads; upgrade qflo-compile")
    if manifest.get("sha256") != digest({key: value for key, value in manifest.items() if key != "sha256"}):
        raise damaged(path / MANIFEST, "its contents do not match its sha256")
    return manifest


def stored_curve(manifest: Record, parts: Sequence[Problem]) -> CurveProblem:
    """Rebuild a curve's problem from its manifest and the problems of its parts."""
    times, names, groups = (tuple(manifest[key]) for key in ("times", "observables", "groups"))
    quantity = Quantity(**manifest["quantity"]) if "quantity" in manifest else None
    weights = tuple(manifest.get("weights", ()))
    return CurveProblem(times, names, tuple(map(tuple, groups)), tuple(parts), weights, quantity)


def stored_parts(path: Path) -> list[Path]:
    """Return the folder of each part in ``path``, finished or not. A single point has ``path`` itself."""
    if not is_curve(path):
        return [path]
    return [path / part_name(part) for part in range(len(read_curve_manifest(path)["problems"]))]
