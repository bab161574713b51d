"""Each vendor's own form of a result, as an object or as JSON. Objects are known by their attributes, not imported."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qflo_compile.errors import InputError
from qflo_compile.results.outcomes import Outcomes
from qflo_compile.results.plain import checked_count, plain_outcomes, sums_to_one


def split_job(data: Any) -> list[Any] | None:
    """Give each program's result from the result of a job of several; None if ``data`` is no such thing."""
    if isinstance(data, Mapping):
        if "programResults" not in data:
            return None
        return [
            {**executable, "source": program["source"]["source"], "shots": _shots_per_executable(data)}
            for program in data["programResults"]
            for executable in program["executableResults"]
        ]
    if hasattr(data, "entries"):  # A Braket program set holds programs, and each of those its executables.
        return [each for entry in data.entries for each in split_job(entry) or [entry]]
    if hasattr(data, "results") and hasattr(data, "get_counts"):  # Qiskit's backend.run
        return [data.get_counts(position) for position in range(len(data.results))]
    if hasattr(data, "metadata") and hasattr(data, "__getitem__") and hasattr(data, "__len__"):  # Qiskit's sampler
        return [data[position] for position in range(len(data))]
    return None


def braket_task(data: Any) -> str | None:
    """Give the identifier of a Braket task or program set from its result; None for anything else."""
    if isinstance(data, Mapping):
        metadata = data.get("taskMetadata")
        return str(metadata.get("id")) if isinstance(metadata, Mapping) else None
    return str(data.task_metadata.id) if hasattr(data, "task_metadata") else None


def read_outcomes(data: Any, *, bits: int, bit_order: str | None, ionq_qubits: int | None) -> Outcomes | None:
    """Read one program's result. None stands for a program that the vendor reports as failed.

    Args:
        data: The vendor's object or parsed JSON, or plain counts.
        bits: The number of the program's classical bits.
        bit_order: For plain bit strings only; a vendor's own form has its own order.
        ionq_qubits: The size of the program's register if it was written for IonQ's API, else None.
    """
    if hasattr(data, "int_outcomes"):  # Qiskit's Counts
        return plain_outcomes(data, bits=bits, bit_order="c0-right")
    if isinstance(data, Mapping):
        return _from_json(data, bits, bit_order, ionq_qubits)
    if data is None or hasattr(data, "failureMetadata"):
        return None
    if hasattr(data, "measured_qubits"):
        return _from_braket_object(data)
    if hasattr(data, "records"):  # Cirq
        return _from_cirq({key: np.asarray(rows)[:, -1] for key, rows in data.records.items()}, bits)
    if hasattr(data, "c_bits"):  # pytket
        return _from_pytket(data.to_dict(), bits)
    if hasattr(data, "join_data"):  # Qiskit's SamplerPubResult
        data = data.join_data()
    if hasattr(data, "num_bits"):  # Qiskit's BitArray
        return plain_outcomes(data.get_counts(), bits=bits, bit_order="c0-right")
    if isinstance(data, Sequence | np.ndarray) and not isinstance(data, str | bytes):
        if len(data) == 1 and hasattr(data[0], "records"):  # Cirq's run_batch gives a list for each circuit.
            return read_outcomes(data[0], bits=bits, bit_order=bit_order, ionq_qubits=None)
        return plain_outcomes(data, bits=bits, bit_order=bit_order)
    if (parts := split_job(data)) is not None:
        return read_outcomes(_only(parts), bits=bits, bit_order=bit_order, ionq_qubits=None)
    hint = "; call its .result() first" if hasattr(data, "result") else ""
    raise InputError(f"a {type(data).__name__} is no result of Qiskit, Braket, IonQ, pytket or Cirq, nor counts{hint}")


def _only(parts: list[Any]) -> Any:
    if len(parts) != 1:
        raise InputError(f"this is the result of {len(parts)} programs; pass it with its batch, as (batch, result)")
    return parts[0]


def _from_json(data: Mapping[Any, Any], bits: int, bit_order: str | None, ionq_qubits: int | None) -> Outcomes | None:
    if "counts" in data and "bits" not in data and "measuredQubits" not in data:
        return plain_outcomes(data["counts"], bits=bits, bit_order=bit_order, shots=_stated_shots(data))
    if "programResults" in data:
        return _from_json(_only(split_job(data) or []), bits, bit_order, None)
    if "failureMetadata" in data:
        return None
    if "measuredQubits" in data:
        return _from_braket_json(data)
    if "cirq_type" in data:
        records = data.get("records") or data["measurements"]
        return _from_cirq({key: _unpack_cirq(packed) for key, packed in records.items()}, bits)
    if "bits" in data:
        return _from_pytket(data, bits)
    if "c" in data:  # Quantinuum lists each register's shots. That its service orders bits as PECOS does is unchecked.
        return plain_outcomes(data["c"], bits=bits, bit_order=bit_order)
    if "probabilities" in data:
        if ionq_qubits is None:
            return plain_outcomes(data["probabilities"], bits=bits, bit_order=bit_order, shots=_stated_shots(data))
        return _from_ionq(data["probabilities"], ionq_qubits, bit_order, _stated_shots(data))
    if ionq_qubits is not None and _are_ionq_probabilities(data, bits, bit_order):
        return _from_ionq(data, ionq_qubits, None, None)
    return plain_outcomes(data, bits=bits, bit_order=bit_order)


def _stated_shots(data: Mapping[str, Any]) -> int | None:
    shots = data.get("shots")
    if shots is not None and (checked_count(shots) % 1 or shots < 1):
        raise InputError(f"shots must be a whole number of 1 or more, got {shots!r}")
    return None if shots is None else int(shots)


def _shots_per_executable(program_set: Mapping[str, Any]) -> int | None:
    total = (program_set.get("taskMetadata") or {}).get("requestedShots")
    return total and total // sum(len(program["executableResults"]) for program in program_set["programResults"])


def _from_braket_object(result: Any) -> Outcomes:
    qubits = tuple(map(int, result.measured_qubits))
    if hasattr(result, "measurement_counts"):
        counts, source = result.measurement_counts, getattr(result.additional_metadata.action, "source", None)
    else:
        counts, source = result.counts, result.program
    return Outcomes(plain_outcomes(counts, bits=len(qubits), bit_order="c0-left").counts, qubits, source=source)


def _from_braket_json(data: Mapping[str, Any]) -> Outcomes:
    qubits = tuple(map(int, data["measuredQubits"]))
    action = (data.get("additionalMetadata") or {}).get("action") or data
    shots = data.get("measurements") or data.get("measurementCounts") or data.get("counts")
    counts = plain_outcomes(shots or data["measurementProbabilities"], bits=len(qubits), bit_order="c0-left").counts
    return Outcomes(counts, qubits, not shots, _stated_shots(data.get("taskMetadata") or data), action.get("source"))


def _are_ionq_probabilities(data: Mapping[Any, Any], bits: int, bit_order: str | None) -> bool:
    """Tell IonQ's ``{"2": 0.5, "10": 0.5}``, whose keys are decimal and go by qubit, from plain counts."""
    if not sums_to_one({key: checked_count(value) for key, value in data.items()}):
        return False
    could_be_plain = all(re.fullmatch(f"[01]{{{bits}}}", str(key)) for key in data)
    if could_be_plain and any("1" in str(key) for key in data):
        single_shot = all(isinstance(value, int) for value in data.values())
        if single_shot != (bit_order is not None):
            raise InputError(
                f"{dict(data)!r:.80} can be IonQ's probabilities, by qubit, or plain counts, by classical bit; "
                'wrap it as {"probabilities": …} or as {"counts": …}'
            )
    return not (could_be_plain and bit_order)


def _from_ionq(probabilities: Mapping[Any, Any], qubits: int, bit_order: str | None, shots: int | None) -> Outcomes:
    if "registers" in probabilities:  # Version 2 of IonQ's format has bit strings, in an order that is unchecked.
        counts = plain_outcomes(probabilities["registers"]["output_all"], bits=qubits, bit_order=bit_order).counts
        return Outcomes(counts, tuple(range(qubits)), True, shots)
    for key in probabilities:
        if not re.fullmatch("0|[1-9][0-9]{0,300}", str(key)) or int(key) >> qubits:
            raise InputError(f"IonQ's keys are decimal numbers below 2**{qubits} for this program, got {key!r:.80}")
    by_number = {int(key): probability for key, probability in probabilities.items()}
    counts = plain_outcomes(by_number, bits=qubits, bit_order="c0-right").counts  # Qubit 0 is least significant.
    return Outcomes(counts, tuple(range(qubits)), True, shots)


def _unpack_cirq(packed: Mapping[str, Any]) -> NDArray[np.uint8]:
    if not packed["binary"]:
        raise InputError("this Cirq result holds digits other than 0 and 1")
    digits = np.unpackbits(np.frombuffer(bytes.fromhex(packed["packed_digits"]), np.uint8))
    shape = packed["shape"]
    return digits[: int(np.prod(shape))].reshape(shape[0], -1, shape[-1])[:, -1]


def _from_cirq(columns: Mapping[str, NDArray[Any]], bits: int) -> Outcomes:
    keys = ["c"] if "c" in columns else [f"c_{bit}" for bit in range(bits)]
    if set(columns) != set(keys):
        raise InputError(f"the measurement keys must be c_0 to c_{bits - 1}, got {', '.join(sorted(columns)):.80}")
    return _from_rows(np.hstack([columns[key] for key in keys]), None, bits)


def _from_pytket(data: Mapping[str, Any], bits: int) -> Outcomes:
    names = [(register, *index) for register, index in data["bits"]]
    if sorted(names) != [("c", bit) for bit in range(bits)]:
        raise InputError(f"the classical bits must be c[0] to c[{bits - 1}], got {data['bits']!r:.80}")
    if "shots" in data:
        packed, repeats = data["shots"]["array"], None
    else:
        packed = [each["outcome"]["array"][0] for each in data["counts"]]
        repeats = [each["count"] for each in data["counts"]]
    rows = np.unpackbits(np.array(packed, np.uint8), axis=1)
    return _from_rows(rows[:, [names.index(("c", bit)) for bit in range(bits)]], repeats, bits)


def _from_rows(rows: NDArray[Any], repeats: Iterable[int] | None, bits: int) -> Outcomes:
    if repeats is None:
        rows, repeats = np.unique(rows, axis=0, return_counts=True)
    return plain_outcomes(dict(zip(map(tuple, rows.tolist()), repeats, strict=True)), bits=bits, bit_order="c0-left")
