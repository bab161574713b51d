"""Find each program's result in whatever the user hands over: paths, mappings, pairs, and lists of those."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.simulating import Simulation
from qflo_compile.jobs.results.catalogue import short_hash
from qflo_compile.jobs.results.files import found_in_path, load_json
from qflo_compile.jobs.results.outcomes import Batch, Found
from qflo_compile.jobs.results.records import found_in_data, found_unnamed, parts_of_job


def find_results(source: Any, where: str, notes: list[str]) -> Iterator[Found]:
    """Yield the results in one argument of ``combine``, adding to ``notes`` whatever was passed over."""
    if isinstance(source, Found):
        yield source
    elif isinstance(source, str | os.PathLike | Simulation):
        yield from found_in_path(source.path if isinstance(source, Simulation) else Path(source), notes)
    elif isinstance(source, Mapping):
        yield from found_in_data(source, where)
    elif found := found_unnamed(source, where):
        yield from found
    elif _is_pair(source) and isinstance(source[0], Batch):
        yield from _found_in_batch(*source)
    elif _is_pair(source) and isinstance(source[0], str) and not isinstance(source[1], str | os.PathLike):
        yield from found_in_data(dict([source]), where)
    elif isinstance(source, Iterable) and not isinstance(source, bytes) and parts_of_job(source, where) is None:
        for position, item in enumerate(source, 1):
            yield from find_results(item, f"{where}, item {position}", notes)
    else:
        raise InputError(
            f"{where}: a {type(source).__name__} does not say which programs it is of; "
            "pass it with its batch, as (batch, result), or by name, as {'n0-s0-t0': result}"
        )


def _is_pair(source: Any) -> bool:
    return isinstance(source, tuple | list) and len(source) == 2


def _found_in_batch(batch: Batch, result: Any) -> Iterator[Found]:
    where = f"the batch that starts with {batch.names[0]}"
    if isinstance(result, str | os.PathLike):
        where, result = str(result), load_json(Path(result))
    parts = parts_of_job(result, where)
    if parts is None:
        parts = list(result) if isinstance(result, Sequence | Iterator) else [result]
        if len(batch.names) == 1 and len(parts) > 1 and all(isinstance(part, str | int) for part in parts):
            parts = [parts]  # The shots of the batch's one program.
    if len(parts) != len(batch.names):
        raise InputError(
            f"{where}: {len(parts):,} results were given for its {len(batch.names):,} programs; "
            "give one for each, in order, with None for any that failed"
        )
    for name, text, part in zip(batch.names, batch.texts, parts, strict=True):
        yield Found(where, name, part, short_hash(text.encode()), text)
