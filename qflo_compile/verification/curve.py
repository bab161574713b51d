"""One verdict on all parts of a curve."""

from __future__ import annotations

from typing import Any

from qflo_compile.base.progress import Progress
from qflo_compile.jobs.bundle.curve import CurveBundle
from qflo_compile.problem.parts import extends, in_part, part_name, shares_of
from qflo_compile.verification import verify as single
from qflo_compile.verification.checks import Check, Verification

_PARTS_NAMED = 3


@extends(single.verify, CurveBundle)
def verify(bundle: CurveBundle, *, progress: Progress | None = None, **options: Any) -> Verification:
    """Every part of a curve is checked, and a check passes if it fails in none."""
    found, problem = [], bundle.problem
    for part, share in enumerate(shares_of(progress, [each.job.circuits for each in bundle.parts])):
        with in_part(problem, part):
            found.append(single.verify(bundle.parts[part], progress=share, **options))
    by_name: dict[str, dict[int, Check]] = {}
    for part, verification in enumerate(found):
        for check in verification.checks:
            by_name.setdefault(check.name, {})[part] = check
    doubts = problem.gathered({part: [each.doubt] for part, each in enumerate(found) if each.doubt})
    return Verification(
        tuple(_over_parts(bundle, name, checks) for name, checks in by_name.items()),
        programs=sum(each.programs for each in found),
        compared=sum(each.compared for each in found),
        doubt="; ".join(doubts) or None,
    )


def _over_parts(bundle: CurveBundle, name: str, checks: dict[int, Check]) -> Check:
    """Quote the parts that failed, or else the largest part that passed and the largest that was skipped."""
    largest_first = sorted(checks, key=lambda part: -bundle.parts[part].job.plan.max_steps)
    sentences, statuses = [], []
    for status, quoted in (("failed", _PARTS_NAMED), ("passed", 1), ("skipped", 1)):
        if parts := [part for part in largest_first if checks[part].status == status]:
            statuses.append(checks[parts[0]].status)
            sentences.append(f"{status.capitalize()} in {len(parts):,} of {len(bundle.parts):,} parts")
            if status != "passed" or len(statuses) == 1:
                sentences += (
                    f"At {bundle.problem.label(part)} ({part_name(part)}): {checks[part].detail}"
                    for part in parts[:quoted]
                )
    return Check(name, statuses[0], ". ".join(sentences))
