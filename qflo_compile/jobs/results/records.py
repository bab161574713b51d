"""The shapes that JSON and dictionaries of results take, and how each names its programs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.bundle.index import SHORT_HASH
from qflo_compile.jobs.bundle.simulating import NOISE_MARK
from qflo_compile.jobs.results.forms import MALFORMED, malformed, split_job
from qflo_compile.jobs.results.outcomes import Found
from qflo_compile.jobs.results.vendors import braket, ionq, qiskit
from qflo_compile.jobs.slots import NAME

# What a file may state once for all of its results.
_SHARED = ("bit_order", "shots")


def found_in_data(
    data: Any, where: str, *, name: str | None = None, shared: Mapping[str, Any] | None = None
) -> Iterator[Found]:
    """Yield the results in a record, a mapping from names to results, a vendor's result, or a list of those.

    Args:
        data: Parsed JSON or a Python object.
        where: Its place, for messages.
        name: The program of a result that names none, as a file's own name gives it.
        shared: The keys that stand further out, beside the list or mapping of results.
    """
    shared = shared or {}
    if isinstance(data, Mapping):
        if "program" in data:
            yield _found(where, str(data["program"]), data, shared)
            return
        if isinstance(results := data.get("results"), Mapping | list | tuple) and parts_of_job(data, where) is None:
            outer = {key: value for key, value in data.items() if key != "results"}
            yield from found_in_data(results, where, name=name, shared={**shared, **outer})
            return
        if _is_by_name(data):
            shared = {**shared, **{key: data[key] for key in _SHARED if key in data}}
            yield from (_found(where, str(key), value, shared) for key, value in data.items() if key not in _SHARED)
            return
    elif (
        isinstance(data, list | tuple) and all(isinstance(item, Mapping) for item in data) and not ionq.recognises(data)
    ):
        for position, item in enumerate(data, 1):
            yield from found_in_data(item, f"{where}, item {position}", name=name, shared=shared)
        return
    if name is not None:
        yield _found(where, name, data, shared)
    elif found := found_unnamed(data, where):
        yield from found
    else:
        raise InputError(
            f"{where} does not say which program it is of, got {data!r:.60}; key results by name, as in "
            '{"n0-s0-t0": …}, or give each its own file, as in n0-s0-t0.json'
        )


def found_unnamed(data: Any, where: str) -> list[Found]:
    """Return the results that tell their own programs: Braket's by the text, and Qiskit's by the circuit's name."""
    parts = parts_of_job(data, where) or [data]
    if task := braket.task_id(data):
        return [Found(where, None, part, task=f"{task}/{position}") for position, part in enumerate(parts)]
    names = [qiskit.circuit_name(part) for part in parts]
    return [Found(where, name, part) for name, part in zip(names, parts, strict=True)] if all(names) else []


def names_its_program(data: Any) -> bool:
    """Return whether one program's result holds that program's text, as Braket's does, or its name."""
    if braket.recognises(data):
        return braket.source_of(data) is not None
    return qiskit.recognises(data) and qiskit.circuit_name(data) is not None


def parts_of_job(data: Any, where: str) -> list[Any] | None:
    """Return each program's result from the result of a job of several; None if ``data`` is no such thing."""
    try:
        return split_job(data)
    except MALFORMED as error:
        raise malformed(where, error) from error


def _found(where: str, name: str, data: Any, shared: Mapping[str, Any]) -> Found:
    own = data if isinstance(data, Mapping) else {}
    sha256, order = own.get("sha256"), own.get("bit_order") or shared.get("bit_order")
    if order is None and len(str(sha256)) == SHORT_HASH and "counts" in own:
        order = "c0-left"  # A line of results.jsonl is known by its short hash.
    data = {**shared, "result": data} if shared else data
    return Found(where, name, data, sha256, bit_order=order, simulated_noise=own.get(NOISE_MARK))


def program_name(text: str) -> str:
    """Return the program that a name or a path such as ``programs/0/n0-s0-t7.qasm`` stands for, or else the text."""
    matches = [] if NAME.fullmatch(text) else list(NAME.finditer(text.lower()))
    return matches[-1][0] if matches else text.strip()


def _is_by_name(data: Mapping[Any, Any]) -> bool:
    return not data or any(isinstance(key, str) and NAME.search(key.lower()) for key in data)
