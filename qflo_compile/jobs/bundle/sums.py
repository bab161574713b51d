"""Hamiltonians and observables as JSON data, and back."""

from __future__ import annotations

import base64
import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.notes import as_note
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import Origin, PauliSum
from qflo_compile.problem.strings import PauliStrings, word_count

# A sum whose dense labels would have more letters than this is stored as packed arrays.
_MOST_LETTERS = 10_000_000
_FASTEST = 1


def is_plain(operator: PauliSum | DrivenSum) -> bool:
    """Return whether a sum is stored as lists of labels and coefficients, as formats 1 and 2 store every sum."""
    return isinstance(operator, PauliSum) and not _is_large(operator)


def sum_record(operator: PauliSum | DrivenSum) -> dict[str, Any]:
    """Return a sum as JSON data, with its terms in their own order, in which trajectories are drawn."""
    origin, strings, is_large = operator.origin, operator.strings, _is_large(operator)
    record: dict[str, Any] = {"identity": operator.identity, "dropped_weight": origin.dropped_weight}
    if origin.caveats:
        record["caveats"] = list(origin.caveats)
    if is_large:
        record |= {"terms": len(strings), "x": _packed(strings.x, "<u8"), "z": _packed(strings.z, "<u8")}
    else:
        record["labels"] = strings.labels()
    if isinstance(operator, DrivenSum):
        record["time_dependence"] = operator.to_record()
    else:
        record["coefficients"] = _packed(operator.coefficients, "<f8") if is_large else operator.coefficients.tolist()
    return record


def stored_sum(record: dict[str, Any], qubits: int) -> PauliSum:
    """Rebuild a constant sum from :func:`sum_record`."""
    strings, stored = _strings(record, qubits), record["coefficients"]
    values = np.array(stored, np.float64) if "labels" in record else _unpacked(stored, "<f8", (len(strings),))
    return PauliSum(strings, values, record["identity"], _origin(record))


def stored_hamiltonian(record: dict[str, Any], qubits: int) -> PauliSum | DrivenSum:
    """Rebuild a sum that may change with time from :func:`sum_record`."""
    if "time_dependence" in record:
        return DrivenSum.from_record(record["time_dependence"], _strings(record, qubits), _origin(record))
    return stored_sum(record, qubits)


def _is_large(operator: PauliSum | DrivenSum) -> bool:
    return len(operator) * operator.qubits > _MOST_LETTERS


def _strings(record: dict[str, Any], qubits: int) -> PauliStrings:
    if "labels" in record:
        return PauliStrings.from_labels(record["labels"]).widened(qubits)
    shape = (record["terms"], word_count(qubits))
    return PauliStrings(qubits, _unpacked(record["x"], "<u8", shape), _unpacked(record["z"], "<u8", shape))


def _origin(record: dict[str, Any]) -> Origin:
    caveats = tuple(as_note(text, "warning") for text in record.get("caveats", ()))
    return Origin(format="qflo bundle", dropped_weight=record["dropped_weight"], caveats=caveats)


def _packed(array: NDArray[Any], kind: str) -> str:
    return base64.b64encode(zlib.compress(np.ascontiguousarray(array, kind).data, _FASTEST)).decode()


def _unpacked(text: str, kind: str, shape: tuple[int, ...]) -> NDArray[Any]:
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), 8 * math.prod(shape) + 1)
        return np.frombuffer(data, kind).reshape(shape).copy()
    except (ValueError, zlib.error) as error:
        raise TypeError(f"a packed array cannot be read: {error}") from error
