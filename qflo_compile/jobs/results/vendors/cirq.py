"""Cirq's results, in which classical bit k has the key ``c_k``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.results.outcomes import Expected, Outcomes
from qflo_compile.jobs.results.plain import outcomes_of_rows


def recognises(data: Any) -> bool:
    """Return whether this is a ``cirq.Result``, or its JSON."""
    return "cirq_type" in data if isinstance(data, Mapping) else hasattr(data, "records")


def read(data: Any, expected: Expected) -> Outcomes:
    """Read one circuit's result."""
    if isinstance(data, Mapping):
        records = {key: _unpacked(packed) for key, packed in (data.get("records") or data["measurements"]).items()}
    else:
        records = {key: np.asarray(rows) for key, rows in data.records.items()}
    keys = ["c"] if "c" in records else [f"c_{bit}" for bit in range(expected.bits)]
    if set(records) != set(keys):
        raise InputError(
            f"the measurement keys must be c_0 to c_{expected.bits - 1}, got {', '.join(sorted(records)):.80}"
        )
    if repeated := [key for key in keys if records[key].shape[1] != 1]:
        raise InputError(f"{repeated[0]} was measured several times in a shot, and no program does so; it is foreign")
    return outcomes_of_rows(np.hstack([records[key][:, 0] for key in keys]), expected.bits)


def as_data(result: Any) -> dict[str, Any]:
    """Return a ``cirq.Result`` in the form of Cirq's JSON."""
    return {"cirq_type": "ResultDict", "records": {key: _packed(rows) for key, rows in result.records.items()}}


def _packed(rows: Any) -> dict[str, Any]:
    digits = np.asarray(rows)
    if digits.size and digits.max() > 1:
        return {"binary": False, "digits": digits}
    return {"binary": True, "packed_digits": np.packbits(digits).tobytes().hex(), "shape": list(digits.shape)}


def _unpacked(packed: Mapping[str, Any]) -> NDArray[np.uint8]:
    """Return an array of shots, repeats of the key, and qubits."""
    if not packed["binary"]:
        raise InputError("this Cirq result holds digits other than 0 and 1")
    digits = np.unpackbits(np.frombuffer(bytes.fromhex(packed["packed_digits"]), np.uint8))
    shape = packed["shape"]
    return digits[: int(np.prod(shape))].reshape(shape[0], -1, shape[-1])
