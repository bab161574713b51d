"""Amazon Braket's results, which name the qubit behind each column and hold the text that ran."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.results.outcomes import Expected, Outcomes
from qflo_compile.jobs.results.plain import checked_shots, plain_outcomes, qubit_numbers

_SHOTS = ("measurements", "measurementCounts", "measurement_counts", "counts")
_PROBABILITIES = ("measurementProbabilities", "measurement_probabilities")


def task_id(data: Any) -> str | None:
    """Return the identifier of a task or program set from its result; None for anything else."""
    if isinstance(data, Mapping):
        metadata = data.get("taskMetadata")
        return str(metadata.get("id")) if isinstance(metadata, Mapping) else None
    return str(data.task_metadata.id) if hasattr(data, "task_metadata") else None


def split(data: Any) -> list[Any] | None:
    """Return the executables of a program set."""
    if hasattr(data, "entries"):  # A program set holds programs, and each of those its executables.
        return [each for entry in data.entries for each in split(entry) or [entry]]
    if not isinstance(data, Mapping) or "programResults" not in data:
        return None
    try:
        parts = [
            {**executable, "source": program["source"]["source"]}
            for program in data["programResults"]
            for executable in program["executableResults"]
        ]
    except (KeyError, TypeError) as error:
        raise InputError(
            "this program set does not hold its results itself; load it with Braket's SDK, as task.result()"
        ) from error
    total = (data.get("taskMetadata") or {}).get("requestedShots")
    return [part | {"shots": total and total // len(parts)} for part in parts]


def recognises(data: Any) -> bool:
    """Return whether this is one program's result."""
    if isinstance(data, Mapping):
        return not data.keys().isdisjoint(("measuredQubits", "failureMetadata", "measurement_counts", *_PROBABILITIES))
    return hasattr(data, "measured_qubits") or hasattr(data, "failureMetadata")


def read(data: Any, expected: Expected) -> Outcomes | None:
    """Read one program's result, by qubit."""
    if hasattr(data, "failureMetadata") or (isinstance(data, Mapping) and "failureMetadata" in data):
        return None
    if not isinstance(data, Mapping):
        return read(as_data(data), expected)
    if (listed := data.get("measuredQubits", data.get("measured_qubits"))) is None:
        raise InputError("this Braket result does not say which qubit each column is of; keep its measuredQubits")
    qubits = qubit_numbers(listed)
    action = (data.get("additionalMetadata") or {}).get("action") or data
    if action.get("instructions"):
        raise InputError("the task ran a list of instructions, not a program's text; send the text as a Program")
    shots = checked_shots((data.get("taskMetadata") or data).get("shots") or None) or expected.shots
    key = next((key for key in (*_SHOTS, *_PROBABILITIES) if data.get(key) is not None and len(data[key])), None)
    if key is None:
        raise InputError("this Braket result holds no measurements; run the program with shots")
    counts = plain_outcomes(data[key], bits=len(qubits), bit_order="c0-left").counts
    return Outcomes(counts, qubits, key in _PROBABILITIES, shots, action.get("source"))


def source_of(data: Any) -> Any:
    """Return the text that one program's result says was run, or None."""
    if not isinstance(data, Mapping):
        return None if getattr(data, "observable", None) is not None else source_of(as_data(data))
    return ((data.get("additionalMetadata") or {}).get("action") or data).get("source")


def as_data(result: Any) -> dict[str, Any]:
    """Return one program's result object in the form of Braket's JSON."""
    if hasattr(result, "failureMetadata"):
        return {"failureMetadata": str(result.failureMetadata)}
    if hasattr(result, "measurement_counts"):
        action = getattr(result.additional_metadata, "action", None)
        shown = {key: getattr(action, key, None) for key in ("source", "instructions")}
        return {"measuredQubits": result.measured_qubits, "counts": result.measurement_counts, **shown}
    if getattr(result, "observable", None) is not None:
        raise InputError("the executable has an observable, which changes the measured basis; run the program alone")
    return {"measuredQubits": result.measured_qubits, "counts": result.counts, "source": result.program}
