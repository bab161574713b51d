"""Turn whatever an executor returns into JSON data, and back into something that the readers accept.

Nothing is interpreted here, so an answer can be stored before its bit order or its programs are known. A vendor's
object becomes that vendor's own JSON form. Python values that JSON lacks carry a tag. Nothing is pickled.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from qflo_compile.jobs.results.files import load_json
from qflo_compile.jobs.results.forms import split_job
from qflo_compile.jobs.results.vendors import braket, cirq, ionq, pytket, qiskit

_TAG = "__qflo__"
# Deeper than any vendor's result. It ends the search through an object that refers to itself.
_MAX_DEPTH = 20
_MAX_OBJECT_DEPTH = 4


def to_stored(answer: Any) -> Any:
    """Return the results of one job as JSON data. This never raises an error, whatever they are.

    >>> to_stored([{"01": np.int64(7)}, {(0, 1): 3}])
    [{'01': 7}, {'__qflo__': 'mapping', 'items': [[[0, 1], 3]]}]
    """
    with suppress(Exception):
        if isinstance(answer, os.PathLike):
            answer = load_json(Path(answer))
        elif not isinstance(answer, Mapping) and (parts := split_job(answer)) is not None:
            answer = parts
    return _as_data(answer, _MAX_DEPTH)


def from_stored(data: Any) -> Any:
    """Return stored results in a form that ``combine`` reads as it would have read the original.

    >>> from_stored(to_stored({(0, 1): 3}))
    {(0, 1): 3}
    """
    if isinstance(data, list):
        return [from_stored(item) for item in data]
    if not isinstance(data, dict):
        return data
    if (tag := data.get(_TAG)) is None:
        return {key: from_stored(value) for key, value in data.items()}
    if tag == "unknown":
        return TypeError(f"a {data.get('type')} is no result that qflo reads")
    if tag == "error":
        return RuntimeError(data.get("text"))
    items = {_hashable(key): from_stored(value) for key, value in data["items"]}
    return Counter(items) if tag == "counter" else items


def _hashable(key: Any) -> Any:
    if isinstance(key, list):
        return tuple(map(_hashable, key))
    return str(key) if isinstance(key, dict) else key


def _as_data(value: Any, depth: int) -> Any:
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Integral | np.bool_):
        return int(value)
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, BaseException):
        return {_TAG: "error", "text": repr(value)}
    if depth > 0:
        with suppress(Exception):  # An object that only looks like a vendor's is still worth keeping.
            return _container_as_data(value, depth - 1)
        with suppress(Exception):
            fields = value.to_dict() if hasattr(value, "to_dict") else vars(value)
            return _unknown(value) | {"fields": _as_data(fields, min(depth, _MAX_OBJECT_DEPTH) - 1)}
    return _unknown(value)


def _container_as_data(value: Any, depth: int) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist() if value.dtype.kind in "biufU" else _as_data(value.tolist(), depth)
    if type(value) not in (dict, Counter, list, tuple) and (converted := _from_vendor(value)) is not None:
        return _as_data(converted, depth)
    if isinstance(value, Mapping):
        if not isinstance(value, Counter) and _TAG not in value and all(isinstance(key, str) for key in value):
            return {str(key): _as_data(item, depth) for key, item in value.items()}
        items = [[_as_data(key, depth), _as_data(item, depth)] for key, item in value.items()]
        return {_TAG: "counter" if isinstance(value, Counter) else "mapping", "items": items}
    if isinstance(value, Sequence):
        return [_as_data(item, depth) for item in value]
    raise TypeError(f"a {type(value).__name__} is no container")


def _from_vendor(value: Any) -> Any:
    """Return a vendor's object in that vendor's JSON form, or None if it is no such object."""
    if isinstance(value, Mapping | Sequence):
        return qiskit.as_data(value) if qiskit.recognises(value) else None
    if (parts := split_job(value)) is not None:
        return parts[0] if len(parts) == 1 else parts
    for vendor in (qiskit, braket, cirq, pytket, ionq):
        if vendor.recognises(value):
            return vendor.as_data(value)
    return value.to_dict() if type(value).__module__.startswith("ionq") else None


def _unknown(value: Any) -> dict[str, Any]:
    described = {_TAG: "unknown", "type": type(value).__name__}
    with suppress(Exception):
        described["text"] = repr(value)
    return described
