"""Which part of a curve each result is of. Programs have the same names in every part, so this never guesses."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.curve import CurveBundle, is_curve
from qflo_compile.jobs.bundle.index import SHORT_HASH
from qflo_compile.jobs.bundle.simulating import RESULTS, Simulation
from qflo_compile.jobs.results.catalogue import Catalogue
from qflo_compile.jobs.results.outcomes import Found
from qflo_compile.jobs.results.reading import read_results, stated_part
from qflo_compile.jobs.results.records import program_name
from qflo_compile.jobs.results.sources import find_results
from qflo_compile.problem.parts import part_name


def by_part(bundle: CurveBundle, sources: Sequence[Any], notes: list[str]) -> list[list[Any]]:
    """Return, for each part, the sources and results that are its own. With no sources, that is its own folder."""
    shares: list[list[Any]] = [[] for _ in bundle.parts]
    for part, source in routed(bundle, sources or [bundle.path], notes):
        shares[part].append(source)
    return shares


def routed(bundle: CurveBundle, sources: Sequence[Any], notes: list[str]) -> Iterator[tuple[int, Found | Path]]:
    """Yield each result as it comes, with its part. A curve's folder stands for the folders of its parts."""
    router = _Router(bundle)
    for position, source in enumerate(sources, 1):
        if folder := curve_folder(source):
            yield from ((part, folder / part_name(part)) for part in range(len(bundle.parts)))
        else:
            yield from ((router.part_of(found), found) for found in find_results(source, f"result {position}", notes))


def curve_folder(source: object) -> Path | None:
    """Return the curve that a source stands for, if it is a curve's folder or a ``results.jsonl`` missing from one."""
    if not isinstance(source, str | os.PathLike | Simulation):
        return None
    path = source.path if isinstance(source, Simulation) else Path(source)
    path = path.parent if path.name == RESULTS and not path.exists() else path
    return path if is_curve(path) else None


class _Router:
    """Tells a result's part by its name, else by the folder or name of its file, else by the text that ran."""

    def __init__(self, bundle: CurveBundle) -> None:
        self._bundle = bundle
        self._catalogues = [Catalogue(each) for each in bundle.parts]
        self._parts_of_tasks: dict[str | None, int] = {}
        self._taken: set[tuple[int, int]] = set()

    def part_of(self, found: Found) -> int:
        if (part := stated_part(found)) is not None:
            if part >= len(self._bundle.parts):
                raise InputError(f"{found.where}: {self._bundle.path} has no {part_name(part)}; the result is foreign")
            return part
        if len(self._bundle.parts) == 1:
            return 0
        parts = self._with_text(found) if found.name is None else self._with_hash(found.name, found.sha256)
        if len(parts) != 1:
            raise InputError(
                f"{found.where}: nothing tells which time of the curve this result is of; name it as the curve's "
                f"batches do, such as {part_name(1)}-n0-s0-t0, or keep its file in a folder such as {part_name(1)}"
            )
        return parts[0]

    def _with_hash(self, name: str, sha256: str | None) -> list[int]:
        slots = (each.job.slot_named(program_name(name)) for each in self._bundle.parts)
        short = str(sha256).strip().lower()[:SHORT_HASH]
        return [part for part, slot in enumerate(slots) if slot and self._catalogues[part].sha256(slot) == short]

    def _with_text(self, found: Found) -> list[int]:
        """Return the part that has this text. Of several equal programs, each task goes to one with no result yet."""
        if found.task not in self._parts_of_tasks:
            matches = []
            for part, bundle in enumerate(self._bundle.parts):
                with suppress(InputError):
                    results = read_results(bundle, [found], self._catalogues[part], [], bit_order=None)
                    matches += [(part, measured.slot.number) for measured in results]
            if not matches:
                return []
            self._taken.add(match := min(matches, key=self._taken.__contains__))
            self._parts_of_tasks[found.task] = match[0]
        return [self._parts_of_tasks[found.task]]
