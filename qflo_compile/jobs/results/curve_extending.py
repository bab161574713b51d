"""A further round for each part of a curve that needs one, within budgets that hold for all of them together."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from estimators.rounds import Budget
from qflo_compile.base.display import Displayable
from qflo_compile.base.progress import Progress
from qflo_compile.jobs.bundle.curve import CurveBundle, is_curve_path, open_curve, part_folders
from qflo_compile.jobs.bundle.space import DEFAULT_MAX_SIZE, check_bundle_size
from qflo_compile.jobs.bundle.writing import write_round
from qflo_compile.jobs.curve import CurveJob
from qflo_compile.jobs.job import Job
from qflo_compile.jobs.results import extending as single
from qflo_compile.jobs.results.combine import estimates_from
from qflo_compile.jobs.results.curve import Curve
from qflo_compile.jobs.results.outcomes import BitOrder
from qflo_compile.jobs.results.rounds import Extension, RoundStatus, extended, next_step
from qflo_compile.jobs.results.routing import by_part
from qflo_compile.jobs.rounds import rounds_price
from qflo_compile.problem.parts import extends, in_part, part_record, shares_of

# The curve's status is the first of these that any part has.
_STATUSES: tuple[RoundStatus, ...] = ("extended", "waiting", "budget", "plan", "reached")

# For each budget: what a job has spent of it, and the attribute of an extension that it would add.
_SPENDING: dict[str, tuple[Callable[[Job], float], str]] = {
    "max_circuits": (lambda job: job.circuits, "circuits"),
    "max_shots": (lambda job: job.total_shots, "shots"),
    "max_price": (rounds_price, "price"),
}


@dataclass(frozen=True, repr=False)
class CurveExtension(Displayable):
    """What comes next for a whole curve, with the ``Extension`` of each of its ``parts``.

    Attributes:
        estimate: The curve so far.
        bundle: The folder, with the further rounds if they were written.
    """

    parts: tuple[Extension, ...]
    estimate: Curve
    bundle: CurveBundle

    @property
    def status(self) -> RoundStatus:
        """``extended`` if any part has a further round, and ``reached`` only if all have reached ε."""
        return min((each.status for each in self.parts), key=_STATUSES.index)

    @property
    def job(self) -> CurveJob:
        return CurveJob(self.bundle.problem, tuple(each.job for each in self.parts))

    @property
    def circuits(self) -> int:
        return sum(each.circuits for each in self.parts)

    @property
    def shots(self) -> int:
        return sum(each.shots for each in self.parts)

    @property
    def price(self) -> float | None:
        prices = [each.price for each in self.parts if each.price is not None]
        return sum(prices) if prices else None

    def to_dict(self) -> dict[str, Any]:
        """Return the totals, the curve so far and each part's next round as JSON data."""
        job, problem = self.job, self.bundle.problem
        parts = [
            part_record(problem, part) | {key: value for key, value in each.to_dict().items() if key != "estimate"}
            for part, each in enumerate(self.parts)
        ]
        return {
            **{"status": self.status, "reached": self.status == "reached", "epsilon": job.plan.epsilon},
            **{name: getattr(self, name) for name in ("circuits", "shots", "price")},
            **{"total_circuits": job.circuits, "total_shots": job.total_shots},
            **{"estimate": self.estimate.to_dict(), "parts": parts},
        }

    def __repr__(self) -> str:
        return f"<CurveExtension: {self.status}, with {self.circuits:,} further programs in {len(self.parts):,} parts>"


def _is_curve(bundle: object) -> bool:
    return isinstance(bundle, CurveBundle) or is_curve_path(bundle)


@extends(single.extend, _is_curve)
def extend(
    bundle: CurveBundle | str | os.PathLike[str],
    *results: Any,
    allow_missing: bool = False,
    dry_run: bool = False,
    bit_order: BitOrder | None = None,
    pool_repeats: bool = False,
    max_size: int | str = DEFAULT_MAX_SIZE,
    progress: Progress | None = None,
    **options: Any,
) -> CurveExtension:
    """A curve gets a ``CurveExtension``. Only the parts that need it grow, and the budgets are for all together."""
    given = {name: options.pop(name, None) for name in _SPENDING}
    folder = bundle.path if isinstance(bundle, CurveBundle) else Path(bundle)
    options["max_size"] = max_size
    resumed = [not dry_run and single.finish_round(place, **options) for place in part_folders(folder)]
    current, notes, totals = open_curve(folder), list[str](), []
    for part, own in enumerate(by_part(current, results, notes)):
        with in_part(current.problem, part):
            totals.append(single.usable_totals(current.parts[part], [own], bit_order, pool_repeats))

    def step(part: int, max_price: float | None = None, **counts: int) -> Extension:
        found, its_notes = totals[part]
        if resumed[part]:
            return extended(found.job, estimates_from(found, notes=its_notes))
        return next_step(found, Budget(**counts), max_price=max_price, allow_missing=allow_missing, notes=its_notes)

    jobs = current.job.parts
    steps = _within(_budgets(jobs, given), jobs, step)
    parts = list(current.parts)
    growing = [part for part, each in enumerate(steps) if each.job.rounds != jobs[part].rounds and not dry_run]
    if growing:
        check_bundle_size(*(each.job for each in steps), archive=parts[0].storage.archive, shards=1, max_size=max_size)
    for part, share in zip(growing, shares_of(progress, [steps[part].circuits for part in growing]), strict=True):
        parts[part] = write_round(parts[part], steps[part].job, progress=share, **options)
    return CurveExtension(
        tuple(replace(each, bundle=written) for each, written in zip(steps, parts, strict=True)),
        Curve(current.problem, tuple(each.estimates for each in steps), tuple(notes)),
        replace(current, parts=tuple(parts)),
    )


def _budgets(jobs: Sequence[Job], given: dict[str, Any]) -> dict[str, Any]:
    """Return the budgets that were asked for, or else those that were divided among the parts when compiling."""
    stored = {name: sum(getattr(job.budget, name) or 0 for job in jobs) for name in vars(jobs[0].budget)}
    return {name: total for name, total in stored.items() if total} | {
        name: total for name, total in given.items() if total is not None
    }


def _within(budgets: dict[str, Any], jobs: Sequence[Job], step: Callable[..., Extension]) -> list[Extension]:
    """Return each part the round that it wants or, if they do not all fit, its share of what is left."""
    wanted = [step(part, **budgets) for part in range(len(jobs))]
    growing = [part for part, each in enumerate(wanted) if each.job.rounds != jobs[part].rounds]
    limits, fits = {part: dict(budgets) for part in growing}, True
    for name, total in budgets.items():
        spent, adds = [_SPENDING[name][0](job) for job in jobs], _SPENDING[name][1]
        wants = {part: getattr(wanted[part], adds) for part in growing}
        if (asked := sum(wants.values())) > (left := max(0, total - sum(spent))):
            fits = False
        for part in growing if asked else ():
            share = left * wants[part] / asked if name == "max_price" else int(left) * wants[part] // asked
            limits[part][name] = spent[part] + share
    return (
        wanted if fits else [step(part, **limits[part]) if part in limits else each for part, each in enumerate(wanted)]
    )
