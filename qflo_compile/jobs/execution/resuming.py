"""Decide whether a folder's job is the one that a call asks for, although planning it again gives another.

That happens when the budget was raised, when the device's error rates have changed, and after an upgrade. The
folder's results were paid for, so its own job goes on, as long as it answers the same question to the same precision.
"""

from __future__ import annotations

import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.targets.devices import check_placement
from qflo_compile.jobs.bundle.curve import stored_parts
from qflo_compile.jobs.bundle.folder import AnyBundle, open_bundle, stored_jobs
from qflo_compile.jobs.bundle.manifest import read_manifest
from qflo_compile.jobs.bundle.writing import write_bundle
from qflo_compile.jobs.curve import CurveJob
from qflo_compile.jobs.job import AnyJob, Job
from qflo_compile.problem.parts import part_folders
from qflo_compile.version import __version__

_log = logging.getLogger(__name__)

_OWN_PLAN = NoteKind(
    "folder-keeps-its-plan",
    "warning",
    "{folder} goes on with its own plan, which was made with another budget, calibration or release of qflo. For a "
    "new plan, use another folder.",
)
_ASKED_OF_A_PLAN = ("epsilon", "schedule", "objective", "draws", "angles", "max_two_qubit_gates")
_ASKED_OF_A_COMPILER = ("effort", "minimise", "full_unitary", "format")


def resumed_bundle(
    folder: Path, job: AnyJob, asked: Mapping[str, Any], writing: Mapping[str, Any], *, is_live: bool
) -> AnyBundle | None:
    """Return the folder's own bundle if it may stand in for a job that was just planned, and otherwise None.

    Args:
        folder: Where the run works.
        job: What the call's options give today.
        asked: Those options, for ``make_plan`` and ``make_compiler``.
        writing: The options for ``write_bundle``.
        is_live: Whether the job was placed by a device's current error rates.
    """
    try:
        places, stored = stored_parts(folder), stored_jobs(folder)
        if list(places) != list(part_folders(job.problem, folder)) or len(stored) != len(job.parts):
            return None
        manifest = read_manifest(places[0])
    except InputError:  # Writing the bundle says what is wrong with the folder.
        return None
    is_older = manifest["qflo_version"] != __version__
    has_budget = any(asked.get(name) for name in ("max_circuits", "max_shots")) or stored[0].budget.limits
    pairs = list(zip(stored, job.parts, strict=True))
    if not (is_older or has_budget or is_live) or not all(_answers_alike(*pair, asked) for pair in pairs):
        return None
    if not is_older and any(old.plan.nodes != new.plan.nodes for old, new in pairs):
        _log.warning("%s", _OWN_PLAN(folder=str(folder)))
    with suppress(InputError):
        return open_bundle(folder)
    # The folder is unfinished. Its job is known by its first round, and writing it also finishes the later ones.
    firsts = tuple(replace(each, rounds=each.rounds[:1]) for each in stored)
    own: Any = CurveJob(job.problem, firsts) if isinstance(job, CurveJob) else firsts[0]
    bundle: AnyBundle = write_bundle(own, folder, **{**writing, "archive": manifest["archive"]})
    return bundle


def _answers_alike(old: Job, new: Job, asked: Mapping[str, Any]) -> bool:
    """Return whether a stored job has the problem of a new one, and meets every option that was asked for."""
    if (old.problem.digest, old.seed, bool(old.rounds)) != (new.problem.digest, new.seed, bool(new.rounds)):
        return False
    given = [name for name in _ASKED_OF_A_PLAN if asked.get(name) not in (None, "auto")]
    names = ["delta", "fixed_shots", *given, *([] if asked.get("method") == "auto" else ["method"])]
    if any(getattr(old.plan, name) != getattr(new.plan, name) for name in names):
        return False
    if bool(old.plan.twins) != bool(new.plan.twins) or old.plan.max_steps > (
        asked.get("max_steps") or old.plan.max_steps
    ):
        return False
    for option in ("steps", "circuits"):
        before, now = ([getattr(node, option) for node in job.plan.weighted_nodes] for job in (old, new))
        if asked.get(option) is not None and before != now:
            return False
    return _compiles_alike(old.compiler, new.compiler, asked)


def _compiles_alike(old: Compiler, new: Compiler, asked: Mapping[str, Any]) -> bool:
    if old.target.name != new.target.name or any(
        getattr(old, name) != getattr(new, name) for name in _ASKED_OF_A_COMPILER
    ):
        return False
    if any(getattr(old.target.prices, name, None) != rate for name, rate in (asked.get("prices") or {}).items()):
        return False
    if asked.get("layout") is not None:
        return set(new.placement.physical) <= set(old.placement.physical)
    if asked.get("coupling") is not None and new.site and new.site.device:
        try:
            check_placement(old.placement, new.site.device)
        except InputError:
            return False
    return True
