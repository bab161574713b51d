"""Terms held in lists and dictionaries, whether those come from JSON, from a print or straight from Python."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Number
from typing import Any

import numpy as np

from qflo_compile.errors import InputError
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.readers.formats import fields
from qflo_compile.readers.formats.cirq_json import cirq_json_pairs
from qflo_compile.readers.formats.keys import choose_key
from qflo_compile.readers.numerals import DecimalMarks, parse_integer, parse_number
from qflo_compile.readers.options import QISKIT_ORDER, Options
from qflo_compile.readers.sums.labels import not_a_label, plain_label
from qflo_compile.readers.sums.qubit_names import listed, qubit_name
from qflo_compile.readers.sums.terms import Terms
from qflo_compile.readers.text import MAX_NESTING, line_at, quoted

# A dictionary with more keys than this is one of terms.
_MAX_FIELDS = 100
_INSTANCE = "ham_instance"
_TERM_FORMS = '["XIZ", 0.5], ["XZ", [0, 2], 0.5] or {"label": "XIZ", "coefficient": 0.5}'


@dataclass
class _Findings:
    """What stands beside the terms."""

    notes: list[str] = field(default_factory=list)
    qubits: int | None = None
    hartree_fock: str | None = None


def read_structure(value: object, name: str, options: Options, *, format: str, text: str = "") -> PauliSum:
    """Read pairs, records, a dictionary or parallel lists. ``text`` is what they were parsed from, for line numbers.

    >>> read_structure({"paulis": ["XI", "ZZ"], "coeffs": [0.5, [-1, 0]]}, "h.json", Options(), format="JSON").pairs()
    [('ZZ', -1.0), ('XI', 0.5)]
    """
    seen: list[Any] = []
    terms = Terms(lambda position: _where(name, text, seen, position), options.label_order)
    findings, marks = _Findings(), DecimalMarks()
    if options.key is not None or _has_instances(value):
        value = _pick(value, options.key, name)
    for position, entry in enumerate(_entries(value, findings, name), 1):
        label, indices, coefficient = _parts(entry)
        seen.append(label)
        if label is None:
            raise terms.refuse(position, f"{quoted(entry)} is not a term; write {_TERM_FORMS}")
        if (number := to_number(coefficient)) is None:
            shown = "no coefficient" if coefficient is None else f"the coefficient {quoted(coefficient)}, not a number"
            raise terms.refuse(position, f"{quoted(label)} has {shown}")
        if isinstance(coefficient, str):
            marks.see(coefficient, position)
        _add(terms, label, indices, number, position)
    marks.check(terms.refuse)
    operator = terms.finish(format, findings.notes, qubits=findings.qubits)
    if (state := findings.hartree_fock) and len(state) == operator.qubits:
        state = state[::-1] if operator.origin.label_order == QISKIT_ORDER else state
        return replace(operator, origin=replace(operator.origin, hartree_fock=state))
    return operator


def to_number(value: Any) -> complex | None:
    """Read a coefficient: a number of any library, text, [real, imaginary] or {"real": ..., "imag": ...}."""
    if type(value) is float:
        return value
    if type(value) is list and len(value) == 2 and type(value[0]) is type(value[1]) is float:
        return complex(*value)
    if isinstance(value, str):
        return parse_number(value)
    if isinstance(value, Mapping):
        parts = {fields.meaning_of(key): part for key, part in value.items() if key != "cirq_type"}
        if len(parts) < len(value) - ("cirq_type" in value) or not parts.keys() <= {
            fields.COEFFICIENT,
            fields.IMAGINARY,
        }:
            return None
        value = [parts.get(fields.COEFFICIENT), parts.get(fields.IMAGINARY, 0)]
    if isinstance(value, list | tuple):
        real, imaginary = map(_scalar, value) if len(value) == 2 else (None, None)
        return None if real is None or imaginary is None else real + 1j * imaginary if imaginary else real
    return _scalar(value)


def _scalar(value: Any) -> complex | None:
    if isinstance(value, bool | np.bool_ | bytes) or getattr(value, "shape", None):
        return None
    try:
        return parse_number(value) if isinstance(value, str) else complex(value)
    except OverflowError:
        return np.inf
    except (TypeError, ValueError, RuntimeError):
        return None


def _has_instances(value: Any) -> bool:
    """Recognise Benchpress's list of Hamiltonians."""
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) and _INSTANCE in v for v in value)


def _pick(value: Any, key: str | None, name: str) -> Any:
    if _has_instances(value):
        names = [str(record[_INSTANCE]) for record in value]
        counts = Counter(names)
        keys = [f"{instance}#{row}" if counts[instance] > 1 else instance for row, instance in enumerate(names)]
        return value[keys.index(choose_key(keys, key, name))]
    for step in (key or "").strip("/").split("/"):
        if not isinstance(value, Mapping):
            raise InputError(f"{name}: there is no key {quoted(step)}, as this is one operator; leave --key out")
        keyed = {str(each): entry for each, entry in value.items()}
        value = keyed[choose_key(list(keyed), step, name)]
    return value


def _entries(value: Any, findings: _Findings, name: str, depth: int = 0) -> Iterator[Any]:
    """Descend to the terms, and give each in whatever form it has."""
    if depth > MAX_NESTING:
        raise InputError(f"{name}: dictionaries are nested deeper than the limit of {MAX_NESTING}")
    if not isinstance(value, Mapping):
        return _listed_entries(value, name)
    if "cirq_type" in value:
        return iter(cirq_json_pairs(value, name))
    keys = _keys_by_meaning(value, name)
    holder = keys.get(fields.OPERATOR, keys.get(fields.LABEL))
    if holder is None:
        if any(not isinstance(key, str) or plain_label(key) is not None for key in value):
            return iter(value.items())
        if not (inner := [key for key, entry in value.items() if _holds_terms(entry)]):
            return iter(value.items())
        holder = choose_key(inner, None, name)
    elif isinstance(value[holder], str) and fields.COEFFICIENT in keys:
        return iter([value])
    columns = [holder]
    if fields.COEFFICIENT in keys and not isinstance(value[holder], Mapping):
        others = (keys.get(meaning) for meaning in (fields.INDICES, fields.COEFFICIENT, fields.IMAGINARY))
        columns += [key for key in others if key and (key == keys[fields.COEFFICIENT] or _is_sequence(value[key]))]
    _note_surroundings(value, keys, columns, findings, name)
    return _zipped(value, columns, name) if len(columns) > 1 else _entries(value[holder], findings, name, depth + 1)


def _listed_entries(value: Any, name: str) -> Iterator[Any]:
    if not _is_sequence(value):
        raise InputError(f"{name}: expected a list or dictionary of terms, got {quoted(value)}")
    if len(value) and all(isinstance(row, str) and plain_label(row) is not None for row in value):
        raise InputError(f"{name}: there are labels but no coefficients, and none is assumed; give each its own")
    if len(value) == 2 and all(_is_sequence(row) and len(row) for row in value):
        first, second = value
        for labels, coefficients in ((first, second), (second, first)):
            if all(isinstance(label, str) for label in labels) and all(isinstance(c, Number) for c in coefficients):
                return _zipped({"labels": labels, "coefficients": coefficients}, ["labels", "coefficients"], name)
    return iter(value)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | frozenset) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _holds_terms(value: Any) -> bool:
    return isinstance(value, Mapping | list | tuple) and to_number(value) is None


def _keys_by_meaning(value: Mapping[Any, Any], name: str) -> dict[str, str]:
    keys: dict[str, str] = {}
    for key in itertools.islice(value, _MAX_FIELDS):
        meaning = fields.meaning_of(key)
        if meaning == fields.INDICES and isinstance(value[key], Integral):
            meaning = fields.QUBIT_COUNT
        # A number under "terms" counts them, and one under "h" is a field strength.
        if meaning is None or (meaning in (fields.LABEL, fields.OPERATOR) and isinstance(value[key], Number)):
            continue
        if meaning in keys and isinstance(value[keys[meaning]], str) == isinstance(value[key], str):
            raise InputError(
                f"{name}: both {keys[meaning]!r} and {key!r} could hold the {meaning}s; pick one with --key"
            )
        if meaning not in keys or isinstance(value[keys[meaning]], str):
            keys[meaning] = key
    return keys


def _note_surroundings(
    value: Mapping[Any, Any], keys: dict[str, str], used: list[str], findings: _Findings, name: str
) -> None:
    if count := keys.get(fields.QUBIT_COUNT):
        findings.qubits = parse_integer(str(value[count]))
        if findings.qubits is None or findings.qubits < 1:
            raise InputError(f"{name}: {count} must be a whole number, 1 or more, got {quoted(value[count])}")
    if unread := [quoted(key) for key in value if key not in (*used, count)]:
        findings.notes.append(f"the terms were read from {quoted(used[0])}, and nothing from {listed(unread)}")
    # Symmer stores the Hartree-Fock state beside the Hamiltonian.
    bits = value["data"].get("hf_array") if isinstance(value.get("data"), Mapping) else None
    if isinstance(bits, list) and all(bit in (0, 1) for bit in bits):
        findings.hartree_fock = "".join(str(int(bit)) for bit in bits)


def _zipped(value: Mapping[Any, Any], columns: list[str], name: str) -> Iterator[Any]:
    for column in columns:
        if not _is_sequence(value[column]):
            raise InputError(f"{name}: {column!r} must be a list, got {quoted(value[column])}")
        if len(value[column]) != len(value[columns[0]]):
            lengths = f"{columns[0]!r} has {len(value[columns[0]])} entries and {column!r} has {len(value[column])}"
            raise InputError(f"{name}: {lengths}; they must be equally long")
    return zip(*(value[column] for column in columns), strict=True)


def _parts(entry: Any) -> tuple[Any, Any, Any]:
    """Give a term's label, the qubits of its letters if they are listed apart, and its coefficient."""
    if type(entry) in (list, tuple) and len(entry) == 2 and type(entry[0]) is str and entry[0][:1] in "IXYZ":
        return entry[0], None, entry[1]
    if isinstance(entry, Mapping):
        known = [(meaning, part) for key, part in entry.items() if (meaning := fields.meaning_of(key))]
        if len(record := dict(known)) < len(known):
            return None, None, None
        coefficient = record.get(fields.COEFFICIENT)
        if fields.IMAGINARY in record:
            coefficient = (coefficient, record[fields.IMAGINARY])
        return record.get(fields.LABEL), record.get(fields.INDICES), coefficient
    if not _is_sequence(entry) or not 1 <= len(entry) <= 4:
        return (entry if isinstance(entry, str) and plain_label(entry) else None), None, None
    label, *rest = entry
    if rest and to_number(label) is not None and to_number(rest[-1]) is None:
        *rest, label = entry
    indices = rest.pop(0) if len(rest) > 1 and _is_sequence(rest[0]) else None
    return label, indices, rest[0] if len(rest) == 1 else tuple(rest) or None


def _add(terms: Terms, label: Any, indices: Any, coefficient: complex, position: int) -> None:
    if indices is not None:
        if not isinstance(label, str) or not _is_sequence(indices):
            raise terms.refuse(position, f"expected letters and a list of their qubits, got {quoted((label, indices))}")
        terms.add_indexed(label, [str(index) for index in indices], coefficient, position)
    elif isinstance(label, str):
        terms.add(label, coefficient, position)
    else:
        factors: list[Any] = list(
            label.items() if isinstance(label, Mapping) else label if _is_sequence(label) else [None]
        )
        pairs = [tuple(factor) for factor in factors if _is_sequence(factor) and len(factor) == 2]
        # OpenFermion puts the qubit first, and others the letter.
        pairs = [pair if isinstance(pair[1], str) else pair[::-1] for pair in pairs]
        if len(pairs) < len(factors) or not all(isinstance(letter, str) for _, letter in pairs):
            raise terms.refuse(position, not_a_label(label))
        terms.add_named([(qubit_name(qubit), letter) for qubit, letter in pairs], coefficient, position)


def _where(name: str, text: str, labels: Sequence[Any], position: int) -> str:
    """Name a term by its number and, if its label can be found in the text, by its line."""
    if not position:
        return name
    label = labels[position - 1]
    if isinstance(label, str) and len(label) < 10_000:
        earlier = sum(isinstance(other, str) and other == label for other in labels[: position - 1])
        for match in itertools.islice(re.finditer(f"[\"']{re.escape(label)}[\"']", text), earlier, None):
            return f"{line_at(name, text, match.start())}, term {position}"
    return f"{name}, term {position}"
