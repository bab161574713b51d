"""The shapes that JSON and dictionaries of results take, and how each names its programs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from qflo_compile.bundle.index import SHORT_HASH
from qflo_compile.errors import InputError
from qflo_compile.jobs.slots import NAME
from qflo_compile.results.outcomes import Found
from qflo_compile.results.vendors import braket_task, split_job


def found_in_data(data: Any, where: str, *, name: str | None = None, bit_order: str | None = None) -> Iterator[Found]:
    """Yield the results in a record, a mapping from names to results, a Braket result, or a list of those.

    Args:
        data: Parsed JSON or a Python object.
        where: Its place, for messages.
        name: The program of a result that names none, as a file's own name gives it.
        bit_order: As stated further out.
    """
    if isinstance(data, Mapping):
        bit_order = data.get("bit_order", bit_order)
        if "program" in data:
            # A line of results.jsonl is known by its short hash, and that form puts c[0] on the left.
            sha256 = data.get("sha256")
            order = bit_order or ("c0-left" if len(str(sha256)) == SHORT_HASH and "counts" in data else None)
            yield Found(where, str(data["program"]), data.get("result", data), sha256, bit_order=order)
            return
        if isinstance(data.get("results"), Mapping | list):
            yield from found_in_data(data["results"], where, name=name, bit_order=bit_order)
            return
        if _is_by_name(data):
            for key, value in data.items():
                if key != "bit_order":
                    order = value.get("bit_order", bit_order) if isinstance(value, Mapping) else bit_order
                    yield Found(where, str(key), value, bit_order=order)
            return
    elif isinstance(data, list) and all(isinstance(item, Mapping) for item in data):
        for position, item in enumerate(data, 1):
            yield from found_in_data(item, f"{where}, item {position}", name=name, bit_order=bit_order)
        return
    if name is not None:
        yield Found(where, name, data, bit_order=bit_order)
    elif task := braket_task(data):
        for position, part in enumerate(_braket_parts(data, where)):
            yield Found(where, None, part, task=f"{task}/{position}")
    else:
        raise InputError(
            f"{where} does not say which program it is of, got {data!r:.60}; key results by name, as in "
            '{"n0-s0-t0": …}, or give each its own file, as in n0-s0-t0.json'
        )


def program_name(text: str) -> str:
    """Give the program that a name or a path such as ``programs/0/n0-s0-t7.qasm`` stands for, or else the text."""
    matches = [] if NAME.fullmatch(text) else list(NAME.finditer(text.lower()))
    return matches[-1][0] if matches else text.strip()


def _is_by_name(data: Mapping[Any, Any]) -> bool:
    return not data or any(isinstance(key, str) and NAME.search(key.lower()) for key in data)


def _braket_parts(data: Any, where: str) -> list[Any]:
    try:
        return split_job(data) or [data]
    except (KeyError, TypeError) as error:
        raise InputError(
            f"{where}: this program set does not hold its results itself; load it with Braket's SDK, as task.result()"
        ) from error
