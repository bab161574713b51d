"""Qiskit's results: objects, ``to_dict()``, IBM's REST replies and ``RuntimeEncoder``'s JSON. All have c[0] rightmost.

The JSON is read as data. Nothing in it is unpickled, and no class that it names is imported.
"""

from __future__ import annotations

import base64
import io
import zlib
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.results.outcomes import Expected, Outcomes
from qflo_compile.jobs.results.plain import checked_shots, outcomes_of_rows, plain_outcomes
from qflo_compile.jobs.slots import NAME
from qflo_compile.problem.readers.text import MAX_BYTES

_ATTRIBUTES = ("int_outcomes", "binary_probabilities", "mitigation_overhead", "num_bits", "join_data", "meas_level")
_ENCODED = ("SamplerPubResult", "PubResult", "DataBin", "BitArray")
_MEASURE_ALL = "meas"


def split(data: Any) -> list[Any] | None:
    """Return the circuits of a sampler's or a backend's result."""
    if isinstance(data, Mapping):
        if data.get("__type__") == "PrimitiveResult":
            return list(data["__value__"]["pub_results"])
        if data.get("__type__") == "Result":
            return split(data["__value__"])
        if "quasi_dists" in data:
            return _with_shots(data["quasi_dists"], data.get("metadata"))
        parts = data.get("results")
        return list(parts) if isinstance(parts, list | tuple) and parts and all(map(_holds_data, parts)) else None
    if hasattr(data, "quasi_dists"):
        return _with_shots(data.quasi_dists, data.metadata)
    if hasattr(data, "results") and hasattr(data, "get_counts"):
        return list(data.results)
    if hasattr(data, "metadata") and hasattr(data, "__getitem__") and hasattr(data, "__len__"):
        return [data[position] for position in range(len(data))]
    return None


def recognises(data: Any) -> bool:
    """Return whether this is one circuit's result."""
    if type(data) is dict:
        return "__type__" in data or _holds_data(data)
    return any(hasattr(data, name) for name in _ATTRIBUTES) or type(data).__name__ in _ENCODED


def circuit_name(data: Any) -> str | None:
    """Return the program that a circuit was named after, in its name or in its metadata."""
    data = _value(data)
    header, metadata = (_field(data, key) or {} for key in ("header", "metadata"))
    shown = [_field(header, "name")]
    for own in (_field(header, "metadata"), _field(metadata, "circuit_metadata")):
        shown += own.values() if isinstance(own, Mapping) else ()
    return next((name for name in shown if isinstance(name, str) and NAME.fullmatch(name)), None)


def read(data: Any, expected: Expected) -> Outcomes | None:
    """Read one circuit's result."""
    if type(data) is dict and data.get("__type__", "PubResult") not in _ENCODED:
        raise InputError(f"Qiskit's {data['__type__']!s:.60} holds no shots; run the programs with a sampler")
    data = _value(data)
    if isinstance(data, Mapping) and type(data) is not dict:
        return _from_distribution(data, expected)
    if _field(data, "num_bits") is not None:
        return _from_bit_array(data, expected.bits)
    if _field(data, "success") is False:
        return None
    fields = _value(_field(data, "data") or data)
    if _field(fields, "counts") is not None or _field(fields, "memory") is not None:
        outcomes = _from_experiment(fields, _field(data, "header") or {}, expected)
    else:
        registers = {name: _value(each) for name, each in (_field(fields, "fields") or fields).items()}
        widths = {name: width for name, each in registers.items() if (width := _field(each, "num_bits")) is not None}
        name, qubits = _register(widths, expected)
        outcomes = _from_bit_array(registers[name], widths[name])
        outcomes.qubits = qubits
    outcomes.name = circuit_name(data)
    return outcomes


def as_data(result: Any) -> Any:
    """Return one circuit's result object in the form of ``RuntimeEncoder``'s JSON, or of its own ``to_dict()``."""
    if hasattr(result, "int_outcomes"):
        return {"counts": dict(result), "bit_order": "c0-right"}
    kind = type(result).__name__
    if isinstance(result, Mapping) and kind != "DataBin":
        overhead = getattr(result, "mitigation_overhead", None)
        shots = _stated_shots(result, None)
        shares = {"quasi_dist": dict(result), "bit_order": "c0-right", "shots": shots}
        return shares if shots else shares | {"mitigation_overhead": overhead}
    if kind == "DataBin":
        return {"__type__": kind, "__value__": {"fields": dict(result.items())}}
    if hasattr(result, "num_bits"):
        array = {"__type__": "ndarray", "__value__": _encoded(result.array)}
        return {"__type__": "BitArray", "__value__": {"array": array, "num_bits": result.num_bits}}
    if hasattr(result, "to_dict"):
        return result.to_dict()
    return {"__type__": "SamplerPubResult", "__value__": {"data": result.data, "metadata": result.metadata}}


def _field(data: Any, name: str) -> Any:
    return data.get(name) if isinstance(data, Mapping) else getattr(data, name, None)


def _value(data: Any) -> Any:
    return data["__value__"] if isinstance(data, Mapping) and "__type__" in data else data


def _holds_data(data: Any) -> bool:
    """Return whether this is an experiment of ``Result.to_dict()``, or a circuit in a reply of IBM's REST API."""
    if not (isinstance(data, Mapping) and isinstance(fields := data.get("data"), Mapping)):
        return False
    return "success" in data or any(isinstance(each, Mapping) and "samples" in each for each in fields.values())


def _with_shots(distributions: Any, metadata: Any) -> list[Any]:
    return [
        {
            "quasi_dist": shares,
            "bit_order": "c0-right",
            "shots": stated.get("shots"),
            "mitigation_overhead": stated.get("readout_mitigation_overhead"),
        }
        for shares, stated in zip(distributions, metadata or [{}] * len(distributions), strict=True)
    ]


def _from_distribution(data: Any, expected: Expected) -> Outcomes:
    """Read ``Counts``, a ``QuasiDistribution`` or a ``ProbDistribution``."""
    if hasattr(data, "int_outcomes"):
        return plain_outcomes(data, bits=expected.bits, bit_order="c0-right")
    outcomes = plain_outcomes(data, bits=expected.bits, bit_order="c0-right", shots=_stated_shots(data, expected.shots))
    outcomes.are_probabilities = True
    return outcomes


def _stated_shots(distribution: Any, default: int | None) -> int | None:
    """Return a distribution's shots or, if it is mitigated, the number of plain shots with the same variance."""
    shots = checked_shots(getattr(distribution, "shots", None)) or default
    if bound := getattr(distribution, "stddev_upper_bound", None):
        return max(1, round(bound**-2))
    if shots and (overhead := getattr(distribution, "mitigation_overhead", None)):
        return max(1, round(shots / overhead))
    return shots


def _register(widths: Mapping[str, int], expected: Expected) -> tuple[str, tuple[int, ...] | None]:
    """Return the register to read, and its qubits if it goes by qubit, as that of ``measure_all`` does."""
    if not widths:
        raise InputError("this Qiskit result holds no shots; run the programs with a sampler")
    name = "c" if "c" in widths else next(iter(widths))
    by_qubit = name == _MEASURE_ALL
    if (name != "c" and len(widths) > 1) or widths[name] != (expected.register if by_qubit else expected.bits):
        shown = ", ".join(f"{name}[{width}]" for name, width in widths.items())
        raise InputError(f"the result has the registers {shown:.80}, but the program c[{expected.bits}]; it is foreign")
    return name, tuple(range(expected.register)) if by_qubit else None


def _from_experiment(fields: Any, header: Any, expected: Expected) -> Outcomes:
    """Read what ``backend.run`` gives for a circuit: outcomes of all its registers, the first rightmost."""
    widths = dict(_field(header, "creg_sizes") or [("c", _field(header, "memory_slots") or expected.bits)])
    name, qubits = _register(widths, expected)
    shots = _field(fields, "counts") or _field(fields, "memory")
    whole = plain_outcomes(shots, bits=sum(widths.values()), bit_order="c0-right")
    start = sum(list(widths.values())[: list(widths).index(name)])
    counts: Counter[str] = Counter()
    for outcome, count in whole.counts.items():
        counts[outcome[start : start + widths[name]]] += count
    return Outcomes(counts, qubits, whole.are_probabilities, expected.shots)


def _from_bit_array(data: Any, bits: int) -> Outcomes:
    if (width := _field(data, "num_bits")) != bits:
        raise InputError(f"the result has {width} bits where {bits} were measured; it is foreign")
    if (samples := _field(data, "samples")) is not None:
        return plain_outcomes(samples, bits=bits, bit_order="c0-right")
    packed = _decoded(data["array"]["__value__"]) if isinstance(data, Mapping) else data.array
    if packed.size != packed.shape[-2] * packed.shape[-1]:
        raise InputError("the result is of several sets of parameters, and no program has any; it is foreign")
    return outcomes_of_rows(np.unpackbits(packed.reshape(packed.shape[-2:]), axis=1)[:, : -bits - 1 : -1], bits)


def _encoded(array: NDArray[np.uint8]) -> str:
    stream = io.BytesIO()
    np.save(stream, array, allow_pickle=False)
    return base64.b64encode(zlib.compress(stream.getvalue())).decode()


def _decoded(text: str) -> NDArray[np.uint8]:
    """Read ``RuntimeEncoder``'s array of bytes: a ``.npy`` file, compressed and in base 64."""
    try:
        stream = io.BytesIO(zlib.decompressobj().decompress(base64.b64decode(text), MAX_BYTES))
        np.lib.format.read_magic(stream)
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
        if dtype != np.uint8:
            raise ValueError(f"it holds {dtype}, not bytes")
        return np.frombuffer(stream.read(), np.uint8).reshape(shape, order="F" if fortran else "C")
    except (zlib.error, ValueError) as error:
        raise InputError(f"the array of shots cannot be read ({error!s:.100}); save the job's result again") from error
