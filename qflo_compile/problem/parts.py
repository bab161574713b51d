"""Every job is a list of parts, and a single point has one. These are the parts' names, seeds and progress."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, cast, overload

from qflo_compile.base.errors import InputError
from qflo_compile.base.progress import Progress
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.problem import Problem

AnyProblem = Problem | CurveProblem
"""Either kind of problem. Both have ``parts``, and so do the plan, the job and the bundle that are made from them."""

_Options = ParamSpec("_Options")
_Many = TypeVar("_Many", contravariant=True)
_FromOne = TypeVar("_FromOne", covariant=True)
_FromMany = TypeVar("_FromMany", covariant=True)


class _Either(Protocol[_Options, _FromOne, _Many, _FromMany]):
    @overload
    def __call__(self, *args: _Options.args, **options: _Options.kwargs) -> _FromOne: ...
    @overload
    def __call__(self, first: _Many, /, *args: Any, **options: Any) -> _FromMany: ...


def extends(
    single: Callable[_Options, _FromOne],
    kind: type | Callable[[object], bool],
    *,
    otherwise: Callable[..., _FromOne] | None = None,
) -> Callable[[Callable[Concatenate[_Many, ...], _FromMany]], _Either[_Options, _FromOne, _Many, _FromMany]]:
    """Let a public function take a curve too: the decorated function runs when the first argument is a ``kind``.

    ``kind`` is a class or a test. Other arguments go to ``otherwise``, or else to ``single``, whose signature the
    result has, with both docstrings.
    """
    signature = inspect.signature(single)
    first = next(iter(signature.parameters))

    def decorate(for_curves: Callable[..., Any]) -> Any:
        @functools.wraps(single)
        def either(*args: Any, **options: Any) -> Any:
            value: Any = args[0] if args else options.get(first)
            if isinstance(value, kind) if isinstance(kind, type) else kind(value):
                signature.bind(*args, **options)  # A misspelt keyword is refused before any part is touched.
                return for_curves(*args, **options)
            return (otherwise or single)(*args, **options)

        summary, _, rest = (inspect.getdoc(single) or "").partition("\n\n")
        either.__doc__ = "\n\n".join((summary, inspect.getdoc(for_curves) or "", rest))
        return either

    return cast(Any, decorate)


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
