"""Reads the times and the observables of a curve."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal, DecimalException
from numbers import Complex, Real
from pathlib import Path

from qflo_compile.base.errors import InputError
from qflo_compile.problem.problem import Problem, observable_name
from qflo_compile.problem.readers.literals import parse_literal
from qflo_compile.problem.readers.tables import content_lines
from qflo_compile.problem.readers.text import is_file, normalise, quoted, read_text, source_name

Times = str | Iterable[float]
Observables = str | os.PathLike[str] | Iterable[object] | Mapping[str, object]

MAX_TIMES = 10_000

_TIMES = "times are numbers separated by commas, as in 0.5,1,2, or START:STOP:STEP"
_FILE = "a file of observables has one on each line, or is a JSON list of them or an object that names them"
_LONGEST_NAME = 40


def read_times(times: Times) -> tuple[float, ...]:
    """Read times, in the order given. A range is counted in decimals, so it meets its STOP exactly.

    >>> read_times("-1, 0:0.3:0.1")
    (-1.0, 0.0, 0.1, 0.2, 0.3)
    """
    found: list[float] = []
    for time in _in_text(normalise(times)) if isinstance(times, str) else _in_list(times):
        if not math.isfinite(time):
            raise InputError(f"times must be finite, got {time}")
        found.append(time + 0.0)  # Minus zero is zero.
        if len(found) > MAX_TIMES:
            raise InputError(f"a curve has at most {MAX_TIMES:,} times; take a larger step")
    if not found:
        raise InputError(f"no times were given; {_TIMES}")
    _refuse_repeats("time", found)
    return tuple(found)


def _in_list(times: Iterable[float]) -> Iterator[float]:
    for time in times if isinstance(times, Iterable) and not isinstance(times, bytes) else [times]:
        if isinstance(time, bool) or not isinstance(time, Real):
            raise InputError(f"a time must be a real number, got {time!r:.60}")
        yield float(time)


def _in_text(text: str) -> Iterator[float]:
    for piece in text.split(","):
        try:
            numbers = [Decimal(each) for each in piece.split(":")]
            if len(numbers) == 1:
                yield float(numbers[0])
                continue
            start, stop, step = numbers
            steps = (stop - start) / step
            if not 0 <= steps < math.inf:
                raise InputError(f"the times {quoted(piece)} never reach their STOP; check the size and sign of STEP")
            yield from (float(start + count * step) for count in range(int(min(steps, Decimal(MAX_TIMES))) + 1))
        except InputError:
            raise
        except (DecimalException, ValueError) as error:
            raise InputError(f"{_TIMES} with a STEP that is not 0; got {quoted(piece)}") from error


def read_observables(observables: Observables, read: Callable[[object], Problem]) -> dict[str, Problem]:
    """Return the problem that ``read`` makes of each observable, under its given name or else its own short text."""
    found = []
    for position, (where, name, source) in enumerate(_entries(observables), 1):
        try:
            problem = read(source)
        except InputError as error:
            hint = "; separate observables with semicolons" if isinstance(source, str) and "," in source else ""
            raise InputError(f"{where or f'observable {position}'}: {error}{hint}") from error
        found.append((name or name_of(source, problem, f"observable {position}"), problem))
    if not found:
        raise InputError('no observables were given; separate them with semicolons, as in "Z0; Z1; X0 X1"')
    _refuse_repeats("observable", [name for name, _ in found])
    return dict(found)


def name_of(source: object, problem: Problem, otherwise: str) -> str:
    """Name an observable as the user wrote it, or else by its terms, if either is short."""
    written = " ".join(str(source).split()) if isinstance(source, str | os.PathLike) else ""
    for name in (written, Path(written).name if is_file(written) else "", observable_name(problem.observable)):
        if 0 < len(name) <= _LONGEST_NAME and not name.startswith("an observable of"):
            return name
    return otherwise


def _entries(observables: object, where: str = "") -> Iterator[tuple[str, str, object]]:
    """Return each observable's place in its file, its name if it has one, and its source."""
    if isinstance(observables, os.PathLike) or (isinstance(observables, str) and is_file(observables)):
        yield from _in_file(observables)
    elif isinstance(observables, str):
        yield from ((where, "", each.strip()) for each in observables.split(";") if each.strip())
    elif isinstance(observables, Mapping) and not any(isinstance(each, Complex) for each in observables.values()):
        yield from ((f"observable {quoted(name)}", str(name), each) for name, each in observables.items())
    elif isinstance(observables, Sequence | Iterator):
        yield from (("", "", each) for each in observables)
    else:
        raise InputError(
            f"observables must be a list, or a dictionary from names to observables, but this "
            f"{type(observables).__name__} looks like one observable; put it in a list, or give it as observable"
        )


def _in_file(path: str | os.PathLike[str]) -> Iterator[tuple[str, str, object]]:
    text, name = read_text(path), source_name(path)
    if text.lstrip().startswith(("{", '["', "[\n", "[ ", "['", "[[", "[{")):
        yield from _entries(parse_literal(text, name))
        return
    for number, line in content_lines(text):
        where = f"{name}, line {number} ({_FILE})"
        if line.rstrip().endswith(("+", "-")) or line.lstrip().startswith("+"):
            raise InputError(f"{where}: {quoted(line.strip())} is part of a longer sum; give one sum as --observable")
        yield from ((where, "", each.strip()) for each in line.split(";") if each.strip())


def _refuse_repeats(kind: str, values: Sequence[float] | Sequence[str]) -> None:
    commonest, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise InputError(f"the {kind} {commonest} is given {count} times; give it once")
