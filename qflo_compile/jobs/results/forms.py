"""Tell the forms of a result apart, and read what a record states beside its outcomes."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.results.outcomes import Expected, Outcomes, check_bit_order
from qflo_compile.jobs.results.plain import (
    are_bit_strings,
    checked_frequency,
    checked_shots,
    plain_outcomes,
    qubit_numbers,
)
from qflo_compile.jobs.results.vendors import azure, braket, cirq, ionq, pytket, qiskit
from qflo_compile.jobs.slots import NAME

_VENDORS = (qiskit, braket, cirq, pytket, ionq, azure)
# Where a record keeps its outcomes, the most exact first. Quantinuum lists the shots of the register c.
_PAYLOADS = ("result", "counts", "histogram", "shots", "memory", "c", "probabilities", "quasi_dist", "data", "results")
_IONQ_FORMAT = re.compile(r"ionq\.result\.(histogram|shots|probabilities)\.json\.v[12]")
_TEXTS = ("source", "qasm", "openqasm", "text", "circuit")
_FAILED = ("failed", "canceled", "cancelled", "error")
# Keys that change what the outcomes mean, in ways that differ from tool to tool.
_UNREAD = re.compile(r"(?i)order|.*(?:endian|revers|sharpen|post.?select|(?:bit|wire|meas).*(?:order|map))")
_OWN_KEYS = {"program", "sha256", "counts"}

# What reading a result of the wrong shape raises.
MALFORMED = (InputError, LookupError, TypeError, ValueError, AttributeError, ArithmeticError, StopIteration)


def malformed(where: str, error: Exception) -> InputError:
    """Return one of the errors in ``MALFORMED`` as a message that starts with the result's place."""
    cause = str(error) if isinstance(error, InputError) else f"the result is malformed ({error!r:.100})"
    return InputError(f"{where}: {cause}")


def split_job(data: Any) -> list[Any] | None:
    """Return each program's result from the result of a job of several; None if ``data`` is no such thing."""
    return next((parts for vendor in (braket, qiskit, ionq, azure) if (parts := vendor.split(data)) is not None), None)


def read_outcomes(data: Any, expected: Expected) -> Outcomes | None:
    """Read one program's result: a vendor's object, parsed JSON or plain counts. None stands for one that failed."""
    if data is None:
        return None
    if isinstance(data, BaseException):
        raise InputError(f"the executor gave an error in place of a result ({data!r:.200}); use None for a failure")
    if type(data) is dict and data.keys() == _OWN_KEYS:  # By far the most common, in files of millions of lines.
        return plain_outcomes(data["counts"], bits=expected.bits, bit_order=expected.bit_order)
    if (parts := split_job(data)) is not None:
        if len(parts) != 1:
            raise InputError(f"this is the result of {len(parts)} programs; pass it with its batch, as (batch, result)")
        return read_outcomes(parts[0], expected)
    for vendor in _VENDORS:
        if vendor.recognises(data):
            outcomes: Outcomes | None = vendor.read(data, expected)
            return outcomes
    if isinstance(data, Mapping):
        if (key := _payload_key(data)) is not None:
            return _from_record(data, key, expected)
        if _has_failed(data):
            return None
        if "url" in data or "media_type" in data:
            raise InputError("this only says where the outcomes are kept; download them, and give those")
    elif not isinstance(data, Sequence | np.ndarray) or isinstance(data, str | bytes):
        if hasattr(data, "to_dict") and type(data).__module__.startswith("ionq"):
            return read_outcomes(data.to_dict(), expected)
        hint = "; call its .result() first" if hasattr(data, "result") else ""
        raise InputError(
            f"a {type(data).__name__} is no result of Qiskit, Braket, IonQ, pytket or Cirq, nor counts{hint}"
        )
    elif len(data) == 1 and cirq.recognises(data[0]):  # Cirq's run_batch gives a list for each circuit.
        return cirq.read(data[0], expected)
    if expected.ionq:
        return ionq.read_bare(data, expected)
    return plain_outcomes(data, bits=expected.bits, bit_order=expected.bit_order, shots=expected.shots)


def _payload_key(record: Mapping[Any, Any]) -> str | None:
    keys = (*_PAYLOADS, *(key for key in record if isinstance(key, str) and _IONQ_FORMAT.fullmatch(key)))
    return next((key for key in keys if not isinstance(record.get(key), str | int | float | None)), None) or (
        "result" if "result" in record else None
    )


def _has_failed(record: Mapping[Any, Any]) -> bool:
    return record.get("success") is False or str(record.get("status")).lower() in _FAILED


def _from_record(record: Mapping[Any, Any], key: str, expected: Expected) -> Outcomes | None:
    """Read the outcomes under ``key``, with what the other keys say of them."""
    if _has_failed(record):
        return None
    doubtful = (name for name in record if name != "bit_order" and _UNREAD.match(str(name)))
    # "little_endian": false states an order as much as true does.
    if unread := [name for name in doubtful if record[name] or "endian" in name.lower()]:
        raise InputError(
            f"the key {unread[0]!r:.60} may change what the outcomes mean, and is not read; remove it, and give the "
            'outcomes as they were measured, with "bit_order" set to c0-left or c0-right'
        )
    check_bit_order(record.get("bit_order"))
    expected = replace(
        expected, bit_order=record.get("bit_order") or expected.bit_order, shots=_shots(record, expected)
    )
    listed = record.get("measured_qubits", record.get("qubits"))
    columns = qubit_numbers(listed) if isinstance(listed, str | list | tuple | np.ndarray) else None
    outcomes = _from_payload(record[key], key, expected, columns)
    if outcomes is None:
        return None
    outcomes.are_probabilities |= "probabilities" in key or key == "quasi_dist"
    metadata = record.get("metadata")
    if isinstance(metadata, Mapping) and "measured_qubits" in metadata:  # IonQ hands back what its job was given.
        outcomes.measured = qubit_numbers(metadata["measured_qubits"])
    if isinstance(name := record.get("name"), str) and NAME.fullmatch(name):
        outcomes.name = name
    texts = [text for each in _TEXTS if isinstance(text := record.get(each), str) and "OPENQASM" in text]
    outcomes.source = outcomes.source or next(iter(texts), None)
    return outcomes


def _shots(record: Mapping[Any, Any], expected: Expected) -> int | None:
    stated = record.get("shots")
    shots = (
        None if isinstance(stated, list | tuple | Mapping | np.ndarray) else checked_shots(stated)
    ) or expected.shots
    if shots and (overhead := record.get("mitigation_overhead")):  # It multiplies the variance.
        return max(1, round(shots / checked_frequency(overhead)))
    return shots


def _from_payload(data: Any, key: str, expected: Expected, columns: tuple[int, ...] | None) -> Outcomes | None:
    if columns is not None:
        outcomes = read_outcomes(data, replace(expected, bits=len(columns), ionq=False))
        if outcomes is not None and outcomes.qubits is None:
            outcomes.qubits = columns
        return outcomes
    is_plain = key == "counts" and expected.ionq and are_bit_strings(data, expected.bits)
    if is_plain or key in ("c", "memory", "quasi_dist"):
        return read_outcomes(data, replace(expected, ionq=False))
    named_by_ionq = key.startswith("ionq.") or (key in ("histogram", "probabilities") and expected.ionq)
    # Azure keeps IonQ's histogram as it is, whichever target the program was written for.
    named_by_ionq |= key == "histogram" and not are_bit_strings(data, expected.bits)
    if named_by_ionq and isinstance(data, Mapping) and ionq.are_decimals(data, expected):
        return ionq.read_decimals(data, expected)
    by_qubit = named_by_ionq and key != "probabilities"
    return read_outcomes(data, replace(expected, ionq=expected.ionq or named_by_ionq, by_qubit=by_qubit))
