"""Every job is a list of parts, and a single point has one. These are the parts' names, seeds and progress."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.base.progress import Progress
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.problem import Problem

AnyProblem = Problem | CurveProblem
"""Either kind of problem. Both have ``parts``, and so do the plan, the job and the bundle that are made from them."""


def part_name(part: int) -> str:
    """Return the name of a part's folder, which also begins the names of its programs."""
    return f"part-{part:03}"


def part_folders(problem: AnyProblem, folder: Path) -> list[Path]:
    """Return the folder of each part. A single point is kept in ``folder`` itself."""
    if isinstance(problem, Problem):
        return [folder]
    return [folder / part_name(part) for part in range(len(problem.parts))]


def name_prefix(problem: AnyProblem, part: int) -> str:
    """Return what stands before the names of a part's programs: ``part-003-`` in a curve, and otherwise nothing."""
    return "" if isinstance(problem, Problem) else f"{part_name(part)}-"


def part_record(problem: CurveProblem, part: int) -> dict[str, Any]:
    """Return a part's folder, time and observables as JSON data."""
    return {"folder": part_name(part), "time": problem.parts[part].time, "observables": problem.names(part)}


def part_seed(seed: int, part: int) -> int:
    """Return a part's own seed. Two different seeds below 2³², as drawn seeds are, never give the same one."""
    return (seed + (part << 32)) % 2**64


@contextmanager
def in_part(problem: AnyProblem, part: int) -> Iterator[None]:
    """Name the part in any refusal, if the problem is a curve."""
    try:
        yield
    except InputError as error:
        if isinstance(problem, Problem):
            raise
        raise InputError(f"at {problem.label(part)} ({part_name(part)}): {error}") from error


def shares_of(progress: Progress | None, sizes: Sequence[int]) -> list[Progress | None]:
    """Return a callback for each part, so that ``progress`` hears of one total, to which each adds its size."""

    def report(before: int, size: int, done: int, total: int) -> None:
        if progress:
            progress(before + size * done // max(1, total), whole)

    if len(sizes) == 1:
        return [progress]
    whole, befores = sum(sizes), accumulate(sizes, initial=0)
    return [functools.partial(report, *each) if progress else None for each in zip(befores, sizes, strict=False)]
