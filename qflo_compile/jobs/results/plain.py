"""Results that name no vendor: counts, probabilities or lists of shots, whose bit order has to be stated."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qflo_compile.base.errors import InputError
from qflo_compile.jobs.results.outcomes import Outcomes

# Probabilities are printed with a few digits, and the smallest are often left out.
_PROBABILITY_TOLERANCE = 0.01
_PUNCTUATION = re.compile(r"^0b|[\s,_'()\[\]|⟩>]")
_HEXADECIMAL = re.compile(r"0x[0-9a-f]+", re.IGNORECASE)
_DECIMAL = re.compile("0|[1-9][0-9]{0,300}")


def plain_outcomes(data: Any, *, bits: int, bit_order: str | None, shots: int | None = None) -> Outcomes:
    """Read ``{outcome: count}``, ``{outcome: probability}`` or one outcome for each shot.

    >>> plain_outcomes({"01": 3, "0x2": 1}, bits=2, bit_order="c0-right").counts
    {'10': 3, '01': 1}
    """
    if isinstance(data, Mapping):
        pairs: Iterable[tuple[Any, Any]] = data.items()
        if _has_decimal_keys(data):
            pairs = ((int(key), count) for key, count in pairs)
    else:
        pairs = Counter(bit_string(shot, bits) for shot in data).items()
    counts: dict[str, Any] = {}
    for key, count in pairs:
        outcome = key if type(key) is str and len(key) == bits and not key.strip("01") else bit_string(key, bits)
        if bit_order == "c0-right":
            outcome = outcome[::-1]
        counts[outcome] = counts.get(outcome, 0) + checked_frequency(count, signed=True)
    if bit_order is None and any(counts.get(outcome[::-1], 0) != count for outcome, count in counts.items()):
        raise InputError(
            "plain counts do not say which end of a bit string is c[0]; state it with --bit-order c0-left "
            "(Braket, Cirq, pytket, QDK) or --bit-order c0-right (Qiskit, Quantinuum); in Python that is bit_order="
        )
    # A lone 1.0 may be a certainty or a single shot. Where no shots are stated, one shot is the safe reading.
    fractions = any(count % 1 for count in counts.values()) or (shots is not None and shots > 1)
    are_probabilities = fractions and sums_to_one(counts)
    if (
        (least := min(counts.values(), default=0)) < 0
        and not are_probabilities
        and round(sum(counts.values())) != shots
    ):
        raise InputError(
            f"a count is a number of 0 or more, got {least!r}; mitigated results are given as quasi-probabilities, "
            "which sum to 1"
        )
    return Outcomes(counts, are_probabilities=are_probabilities, shots=shots)


def outcomes_of_rows(rows: ArrayLike, bits: int, repeats: Iterable[int] | None = None) -> Outcomes:
    """Read an array with c[0] in its first column, and a row for each shot or else for each of ``repeats``."""
    if repeats is None:
        rows, repeats = np.unique(rows, axis=0, return_counts=True)
    counts: Counter[tuple[int, ...]] = Counter()
    for row, repeat in zip(np.asarray(rows).tolist(), repeats, strict=True):
        counts[tuple(row)] += repeat
    return plain_outcomes(counts, bits=bits, bit_order="c0-left")


def is_decimal(key: Any) -> bool:
    """Return whether a key is a whole number, or can be one written in decimal."""
    return isinstance(key, Integral | str) and bool(_DECIMAL.fullmatch(str(key)))


def _has_decimal_keys(data: Mapping[Any, Any]) -> bool:
    """Return whether the keys are numbers that JSON turned into text. A digit above 1 rules out bit strings."""
    return any(type(key) is str and key.strip("01") for key in data) and all(map(is_decimal, data))


def bit_string(outcome: Any, bits: int) -> str:
    """Return an outcome as ``bits`` 0s and 1s. A number is written in binary, most significant bit first."""
    if isinstance(outcome, str) and _HEXADECIMAL.fullmatch(outcome.strip()):
        outcome = int(outcome, 16)
    if isinstance(outcome, Integral):
        text = f"{int(outcome):0{bits}b}"
    elif isinstance(outcome, str):
        text = _PUNCTUATION.sub("", outcome)
    elif isinstance(outcome, Iterable):
        text = "".join("1" if bit in (1, "1") else "0" if bit in (0, "0") else "?" for bit in outcome)
    else:
        text = ""
    if not text or text.strip("01"):
        raise InputError(f"an outcome is a string of 0s and 1s, got {outcome!r:.80}")
    if len(text) != bits:
        hint = "; a spreadsheet drops leading zeros unless the column is text" if len(text) < bits else ""
        raise InputError(
            f"the outcome {outcome!r:.80} has {len(text)} bits where {bits} were measured, "
            f"so it is not this program's{hint}"
        )
    return text


def are_bit_strings(outcomes: Iterable[Any], bits: int) -> bool:
    """Return whether each of these outcomes can be spelled as ``bits`` 0s and 1s."""
    try:
        return all(bit_string(outcome, bits) for outcome in outcomes)
    except InputError:
        return False


def checked_frequency(count: Any, *, signed: bool = False) -> float:
    """Return a count or a probability as a Python number. A ``signed`` one may be negative."""
    if type(count) is int and 0 <= count < 2**53:
        return count
    if isinstance(count, str) and count.isascii() and count.isdigit() and len(count) < 16:
        return int(count)
    if (
        isinstance(count, bool)
        or not isinstance(count, Real)
        or not 0 <= (abs(float(count)) if signed else float(count)) < 2**53
    ):
        raise InputError(f"a count is a number of 0 or more, got {count!r:.80}")
    return float(count) if count % 1 else int(float(count))


def sums_to_one(counts: Mapping[str, Any]) -> bool:
    """Return whether these numbers can be all of a distribution's probabilities."""
    return abs(math.fsum(counts.values()) - 1) <= _PROBABILITY_TOLERANCE


def checked_shots(shots: Any) -> int | None:
    """Return a stated number of shots, or None if none is stated."""
    if shots is not None and ((shots := checked_frequency(shots)) % 1 or shots < 1):
        raise InputError(f"shots must be a whole number of 1 or more, got {shots!r}")
    return None if shots is None else int(shots)


def qubit_numbers(qubits: Any) -> tuple[int, ...]:
    """Read a list of physical qubits, such as ``[3, 4]``, ``["$3", "$4"]`` or ``"3,4"``."""
    return tuple(map(int, re.findall("[0-9]{1,9}", qubits if isinstance(qubits, str) else " ".join(map(str, qubits)))))
