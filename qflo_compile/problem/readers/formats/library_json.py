"""The JSON that Cirq and Qulacs write for their operators, read without importing either."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.text import quoted

_LETTERS = {"_PauliX": "X", "_PauliY": "Y", "_PauliZ": "Z"}
_QULACS_LETTERS = dict(zip("0123", "IXYZ", strict=True))
_QUBITS = {"LineQubit": "q({x})", "GridQubit": "q({row}, {col})", "NamedQubit": "{name}"}


def cirq_json_pairs(value: Mapping[str, Any], name: str) -> list[tuple[list[tuple[str, str]], Any]]:
    """Return each term of ``cirq.to_json`` as its (qubit, letter) pairs and its coefficient."""
    try:
        match value["cirq_type"]:
            case "PauliSum":
                items = value["items"]
            case "PauliString":
                items = [(value["qubit_pauli_map"], value["coefficient"])]
            case "SingleQubitPauliStringGateOperation":
                items = [([(value["qubit"], value["pauli"])], 1)]
            case other:
                raise InputError(f"{name}: this is Cirq's JSON for {quoted(other)}; save a PauliSum or PauliString")
        return [([(_qubit(q, name), _letter(gate, name)) for q, gate in factors], number) for factors, number in items]
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{name}: this is not laid out as cirq.to_json writes a Pauli sum; save it again") from error


def _qubit(qubit: Any, name: str) -> str:
    if qubit["cirq_type"] not in _QUBITS:
        raise InputError(
            f"{name}: qubits of type {quoted(qubit['cirq_type'])} are not read from JSON; "
            "move the sum to line, grid or named qubits, or pass the Cirq object itself"
        )
    return _QUBITS[qubit["cirq_type"]].format_map(qubit)


def _letter(gate: Any, name: str) -> str:
    if gate["cirq_type"] not in _LETTERS or (gate["exponent"], gate["global_shift"]) != (1, 0):
        raise InputError(f"{name}: the gate {quoted(gate)} is not X, Y or Z")
    return _LETTERS[gate["cirq_type"]]


def qulacs_json_pairs(value: Mapping[str, Any], name: str) -> list[tuple[list[tuple[str, str]], Any]]:
    """Return each term of Qulacs's ``to_json``, in which every number is text and an empty list is empty text."""
    try:
        return [
            ([(each["index"], _QULACS_LETTERS[str(each["pauli_id"])]) for each in term["pauli_list"]], term["coef"])
            for term in value["operator_list"]
        ]
    except (KeyError, TypeError) as error:
        raise InputError(
            f"{name}: this is not laid out as Qulacs's to_json writes an operator; save it again"
        ) from error
