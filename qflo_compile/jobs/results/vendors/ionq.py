"""IonQ's results, which report every qubit of the register, whichever the program measures.

Version 1 of its formats keys probabilities, histograms and shots by decimal numbers with qubit 0 least significant.
Version 2 nests them under ``registers``, as bit strings or arrays with qubit 0 first.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.results.outcomes import BIT_ORDERS, Expected, Outcomes
from qflo_compile.jobs.results.plain import are_bit_strings, is_decimal, plain_outcomes

_JOB_ID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
_AGGREGATE = "ionq.result.probabilities-aggregate.json.v1"


def split(data: Any) -> list[Any] | None:
    """Return the circuits of a multi-circuit job, in the order of its ``child_job_ids`` or else as they are listed."""
    if not isinstance(data, Mapping):
        return None
    inner = next((data[key] for key in (_AGGREGATE, "probabilities", "histogram", "results") if key in data), data)
    if not (isinstance(inner, Mapping) and inner and all(_JOB_ID.fullmatch(str(key)) for key in inner)):
        return None
    children = data.get("child_job_ids") or data.get("children") or inner
    return [{"histogram": inner[child], "shots": data.get("shots")} if child in inner else None for child in children]


def recognises(data: Any) -> bool:
    """Return whether this is a result of version 2 or of cirq-ionq. Those of version 1 look like plain counts."""
    if isinstance(data, Sequence) and len(data):
        data = data[0]
    return "registers" in data if isinstance(data, Mapping) else hasattr(data, "measurement_dict")


def read(data: Any, expected: Expected) -> Outcomes:
    """Read a result of version 2 or of cirq-ionq."""
    if hasattr(data, "measurement_dict"):  # Its numbers have qubit 0 most significant.
        shares = data.probabilities() if hasattr(data, "probabilities") else data.counts()
        _check_width(data.num_qubits(), expected)
        return _by_qubit(shares, replace(expected, shots=data.repetitions()), "c0-left")
    registers = data["registers"] if isinstance(data, Mapping) else data[0]["registers"]
    name = "c" if "c" in registers else "output_all"  # Only an OpenQASM job has the program's own register.
    if name not in registers:
        raise InputError(f"IonQ's result has the registers {', '.join(registers):.80}, and neither c nor output_all")
    shares = registers[name] if isinstance(data, Mapping) else [shot["registers"][name] for shot in data]
    if name == "c":
        return _read(shares, expected.bits, "c0-left", expected.shots)
    _check_width(len(next(iter(shares))), expected)
    return _by_qubit(shares, expected, "c0-left")


def as_data(result: Any) -> dict[str, Any]:
    """Return a result of cirq-ionq in the form of version 2."""
    shares = result.probabilities() if hasattr(result, "probabilities") else result.counts()
    register = {f"{outcome:0{result.num_qubits()}b}": share for outcome, share in shares.items()}
    return {"result": {"registers": {"output_all": register}}, "shots": result.repetitions()}


def read_bare(data: Any, expected: Expected) -> Outcomes:
    """Read outcomes that name no format, for a program that was written for IonQ.

    They may go by qubit, as IonQ reports them, or by classical bit, as from any other source. A stated bit order says
    where c[0] is, so it selects the classical bits. Where nothing decides, both readings are kept for comparison.
    """
    if not isinstance(data, Mapping):
        data = Counter(tuple(shot) if np.ndim(shot) else shot for shot in data)
    bits, order = expected.bits, expected.bit_order
    if are_decimals(data, expected):
        return _from_decimals(data, expected)
    is_hexadecimal = any(str(key).lower().startswith("0x") for key in data)
    is_by_bit = bits == expected.register and order is not None and not expected.by_qubit
    if not is_by_bit and not is_hexadecimal and are_bit_strings(data, expected.register):
        outcomes = _by_qubit(data, expected, order)
        if bits == expected.register and not expected.by_qubit:
            outcomes.by_bit = outcomes.counts
        return outcomes
    if all(map(is_decimal, data)) and not are_bit_strings(data, bits):
        raise InputError(
            f"IonQ's keys are decimal numbers below 2**{expected.register} for this program, "
            f"got {max(data, key=int)!r:.80}"
        )
    return plain_outcomes(data, bits=bits, bit_order=order, shots=expected.shots)


def are_decimals(data: Mapping[Any, Any], expected: Expected) -> bool:
    """Return whether these can be the keys of version 1."""
    return all(is_decimal(key) and not int(key) >> expected.register for key in data)


def read_decimals(data: Mapping[Any, Any], expected: Expected) -> Outcomes:
    """Read a histogram or probabilities of version 1."""
    return _by_qubit({int(key): share for key, share in data.items()}, expected, "c0-right")


def _from_decimals(data: Mapping[Any, Any], expected: Expected) -> Outcomes:
    """Read keys that can be IonQ's decimal numbers, and perhaps also the program's classical bits, as ``"10"`` can."""
    outcomes, order = read_decimals(data, expected), expected.bit_order
    if not are_bit_strings(data, expected.bits):  # Only IonQ writes outcomes as decimal text, such as "6".
        return outcomes
    are_counts = not any(isinstance(share, float) for share in data.values()) or not outcomes.are_probabilities
    if order is None and (expected.bits == expected.register or not are_counts):
        return outcomes
    if order is not None and are_counts:
        return plain_outcomes(data, bits=expected.bits, bit_order=order)
    readings = [plain_outcomes(data, bits=expected.bits, bit_order=order or each).counts for each in BIT_ORDERS]
    outcomes.by_bit = readings[0] if readings[0] == readings[1] else {}  # No reading by qubit can agree with both.
    return outcomes


def _by_qubit(shares: Any, expected: Expected, order: str | None) -> Outcomes:
    outcomes = _read(shares, expected.register, order, expected.shots)
    outcomes.qubits = tuple(range(expected.register))
    return outcomes


def _read(shares: Any, bits: int, order: str | None, shots: int | None) -> Outcomes:
    """Read outcomes of this width. IonQ writes a certainty as 1, so a lone 1 in a mapping is not a single shot."""
    outcomes = plain_outcomes(shares, bits=bits, bit_order=order, shots=shots)
    if isinstance(shares, Mapping) and not isinstance(shares, Counter) and sum(outcomes.counts.values()) == 1:
        outcomes.are_probabilities = True
    return outcomes


def _check_width(qubits: int, expected: Expected) -> None:
    if qubits != expected.register:
        raise InputError(f"the result is of {qubits} qubits, but the program has {expected.register}; it is foreign")
