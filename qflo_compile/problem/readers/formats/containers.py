"""Finds the terms among nested lists and dictionaries, and accounts for whatever stands beside them."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from numbers import Integral, Number
from typing import Any

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.formats import fields
from qflo_compile.problem.readers.formats.columns import find_columns
from qflo_compile.problem.readers.formats.fields import is_label, is_sequence, meaning_of, to_number
from qflo_compile.problem.readers.formats.frames import Frame, as_frame, from_columns
from qflo_compile.problem.readers.formats.keys import choose_key, refuse_key
from qflo_compile.problem.readers.formats.library_json import cirq_json_pairs, qulacs_json_pairs
from qflo_compile.problem.readers.numerals import parse_integer
from qflo_compile.problem.readers.options import Options
from qflo_compile.problem.readers.sums.labels import plain_label
from qflo_compile.problem.readers.sums.qubit_names import listed
from qflo_compile.problem.readers.text import MAX_NESTING, quoted

UNREAD_ENTRIES = NoteKind("unread-entries", "info", "the terms were read from {read}, and nothing from {unread}")

# A term's label, the qubits of its letters if they are listed apart, and its coefficient.
Parts = tuple[Any, Any, Any]

# A dictionary with more keys than this is one of terms.
_MAX_FIELDS = 100
_TERM_FORMS = '["XIZ", 0.5], ["XZ", [0, 2], 0.5] or {"label": "XIZ", "coefficient": 0.5}'
_OBSERVABLES = re.compile(r"observ|measur|aux|number|dipole|spin|symmetr", re.IGNORECASE)
_QUBIT_0_LEFTMOST = re.compile(r"cirq|big(?!.*false)|leftmost|left.to.right|little.*false", re.IGNORECASE)


class TermFinder:
    """Descends to the terms of one operator.

    Attributes:
        constant: The name and value of a constant that stands beside the terms.
        unread_constants: The names of other entries, such as a nuclear repulsion, that may belong in the constant.
        stated_order: The name of an entry that may say that qubit 0 is not leftmost.
    """

    def __init__(self, name: str, options: Options) -> None:
        self.notes: list[str] = []
        self.qubits: int | None = None
        self.hartree_fock: str | None = None
        self.constant: tuple[str, complex] | None = None
        self.unread_constants: list[str] = []
        self.stated_order: str | None = None
        self._name, self._is_observable = name, options.role == "observable"
        self._steps = [] if options.key is None else str(options.key).strip("/").split("/")

    def terms(self, value: Any, depth: int = 0) -> Iterator[Parts]:
        """Return each term's parts, in whatever form they have."""
        if depth > MAX_NESTING:
            raise InputError(f"{self._name}: dictionaries are nested deeper than the limit of {MAX_NESTING}")
        if isinstance(value, Mapping) and value and all(hasattr(entry, "to_frame") for entry in value.values()):
            value = {key: series.to_dict() for key, series in value.items()}
        if is_sequence(value) and len(value) and all(map(_is_operator_record, value)):
            return self.terms(self._instance(list(value)), depth + 1)
        if frame := as_frame(value, self._name):
            return self._from_frame(frame)
        if not isinstance(value, Mapping):
            return self._from_list(value)
        if "cirq_type" in value:
            return self._from_list(cirq_json_pairs(value, self._name))
        if "operator_list" in value:
            self._read_count(value, "qubit_count")
            return self._from_list(qulacs_json_pairs(value, self._name))
        return self._from_dictionary(value, depth)

    def _instance(self, records: list[Mapping[Any, Any]]) -> Mapping[Any, Any]:
        """Pick from a list of operators, by Benchpress's name for it or by the first entry that tells them apart."""
        plain = [key for key, entry in records[0].items() if isinstance(entry, str | Number)]
        varying = (key for key in plain if len({str(record.get(key)) for record in records}) > 1)
        naming = "ham_instance" if "ham_instance" in plain else next(varying, None)
        names = [str(record.get(naming, row)) for row, record in enumerate(records)]
        counts = Counter(names)
        keys = [f"{each}#{row}" if counts[each] > 1 else each for row, each in enumerate(names)]
        wanted, self._steps = "/".join(self._steps) or None, []
        return records[keys.index(choose_key(keys, wanted, self._name))]

    def _from_frame(self, frame: Frame) -> Iterator[Parts]:
        def where(row: int) -> str:
            return f"{self._name}, term {row}" if row else self._name

        columns, rows = find_columns(frame.names, enumerate(frame.rows, 1), "/".join(self._steps) or None, where)
        self.notes += columns.notes
        self.qubits = columns.qubits or self.qubits
        label, real, imaginary, indices = columns.label, columns.coefficient, columns.imaginary, columns.indices
        return (
            (
                row[label],
                None if indices is None else row[indices],
                row[real] if imaginary is None or row[imaginary] is None else (row[real], row[imaginary]),
            )
            for _, row in rows
        )

    def _from_list(self, value: Any) -> Iterator[Parts]:
        if not is_sequence(value):
            raise InputError(f"{self._name}: expected a list or dictionary of terms, got {quoted(value)}")
        if len(value) and all(isinstance(row, str) and plain_label(row) is not None for row in value):
            raise InputError(
                f"{self._name}: there are labels but no coefficients, and none is assumed; give each its own"
            )
        if len(value) == 2 and all(is_sequence(row) and len(row) for row in value):
            first, second = value
            for labels, coefficients in ((first, second), (second, first)):
                if all(isinstance(label, str) for label in labels) and all(isinstance(c, Number) for c in coefficients):
                    return self._from_frame(from_columns({"labels": labels, "coefficients": coefficients}, self._name))
        refuse_key("/".join(self._steps) or None, self._name)
        return (self._parts(entry, position) for position, entry in enumerate(value, 1))

    def _parts(self, entry: Any, position: int) -> Parts:
        if type(entry) in (list, tuple) and len(entry) == 2 and type(entry[0]) is str and entry[0][:1] in "IXYZ":
            return entry[0], None, entry[1]
        if is_label(entry):
            return entry, None, None
        if not is_sequence(entry) or not 1 <= len(entry) <= 4:
            raise InputError(f"{self._name}, term {position}: {quoted(entry)} is not a term; write {_TERM_FORMS}")
        label, *rest = entry
        if rest and to_number(label) is not None and to_number(rest[-1]) is None:
            *rest, label = entry
        indices = rest.pop(0) if len(rest) > 1 and is_sequence(rest[0]) else None
        return label, indices, rest[0] if len(rest) == 1 else tuple(rest) or None

    def _from_dictionary(self, value: Mapping[Any, Any], depth: int) -> Iterator[Parts]:
        picked = next((key for key in value if self._steps[:1] == [str(key)] and not _is_column(value[key])), None)
        if picked is not None:
            del self._steps[0]
            if not self._steps:
                self._read_count(value, *(key for key in value if _meaning(key, value[key]) == fields.QUBIT_COUNT))
            return self.terms(value[picked], depth + 1)
        keys = self._keys_by_meaning(value)
        holder = keys.get(fields.OPERATOR, keys.get(fields.LABEL))
        if holder is None:
            inner = [] if any(map(_is_term_key, value)) else [key for key in value if _holds_terms(value[key])]
            if not inner:
                # The keys of {0: "XX", 1: "ZZ"} number the terms.
                numbered = all(parse_integer(str(key)) is not None for key in value)
                return self._from_list(list(value.values() if numbered else value.items()))
            wanted = self._steps[0] if self._steps and len(inner) > 1 else None
            names = list(map(str, inner))
            holder = inner[names.index(choose_key(names, wanted, self._name))]
        elif isinstance(value[holder], str) and fields.COEFFICIENT in keys:
            return self.terms([value], depth + 1)
        if fields.COEFFICIENT not in keys or not is_sequence(value[holder]):
            self._account_for(value, [holder])
            return self.terms(value[holder], depth + 1)
        parts = (keys[fields.COEFFICIENT], keys.get(fields.IMAGINARY), keys.get(fields.INDICES))
        alongside = [
            key
            for key, entry in value.items()
            if key == parts[0] or (is_sequence(entry) and (key in parts or len(entry) == len(value[holder])))
        ]
        columns = {key: value[key] for key in (holder, *alongside)}
        self._account_for(value, list(columns))
        return self._from_frame(from_columns(columns, self._name))

    def _keys_by_meaning(self, value: Mapping[Any, Any]) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        for key, entry in itertools.islice(value.items(), _MAX_FIELDS):
            if (meaning := _meaning(key, entry)) is None:
                continue
            holds = meaning in (fields.LABEL, fields.OPERATOR)
            if holds and meaning in keys and isinstance(value[keys[meaning]], str) == isinstance(entry, str):
                raise InputError(
                    f"{self._name}: both {keys[meaning]!r} and {key!r} could hold the {meaning}s; pick one with --key"
                )
            if meaning not in keys or isinstance(value[keys[meaning]], str):
                keys[meaning] = key
        return keys

    def _read_count(self, value: Mapping[Any, Any], *keys: str) -> None:
        for key in keys:
            self.qubits = parse_integer(str(value.get(key)))
            if self.qubits is None or self.qubits < 1:
                raise InputError(f"{self._name}: {key} must be a whole number, 1 or more, got {quoted(value.get(key))}")

    def _account_for(self, value: Mapping[Any, Any], used: list[Any]) -> None:
        """Read, refuse or note each entry beside those that hold the terms."""
        is_hamiltonian = meaning_of(used[0]) == fields.OPERATOR and not self._is_observable
        unread = []
        for key, entry in value.items():
            meaning, number = _meaning(key, entry), to_number(entry)
            if key in used:
                continue
            if meaning == fields.QUBIT_COUNT:
                self._read_count(value, key)
            elif meaning == fields.CONSTANT and number is not None and self.constant is None:
                self.constant = key, number
            elif _looks_like_terms(entry) and not (is_hamiltonian and _OBSERVABLES.search(str(key))):
                choose_key([str(used[0]), str(key)], None, self._name, holds="operators")
            elif (meaning in (fields.FACTOR, fields.COEFFICIENT, fields.IMAGINARY) and number != 1) or (
                # A constant in a Hamiltonian changes no expectation value, so it gets a warning instead.
                meaning in (fields.CONSTANT, fields.CORE_ENERGY) and self._is_observable and number != 0
            ):
                raise InputError(
                    f"{self._name}: the entry {quoted(key)} may change the terms; work it into them, or delete it"
                )
            else:
                unread.append(quoted(key))
                if meaning in (fields.CONSTANT, fields.CORE_ENERGY) and number != 0:
                    self.unread_constants.append(quoted(key))
            for inner, said in [(key, entry), *(entry.items() if isinstance(entry, Mapping) else ())]:
                if meaning_of(inner) == fields.LABEL_ORDER and not _QUBIT_0_LEFTMOST.search(f"{inner} {quoted(said)}"):
                    self.stated_order = inner
        if unread:
            self.notes.append(UNREAD_ENTRIES(read=quoted(used[0]), unread=listed(unread)))
        # Symmer stores the Hartree-Fock state beside the Hamiltonian.
        bits = value["data"].get("hf_array") if isinstance(value.get("data"), Mapping) else None
        if isinstance(bits, list) and all(bit in (0, 1) for bit in bits):
            self.hartree_fock = "".join(str(int(bit)) for bit in bits)


def _meaning(key: Any, entry: Any) -> str | None:
    meaning = meaning_of(key)
    if meaning == fields.INDICES and isinstance(entry, Integral):
        return fields.QUBIT_COUNT
    # A number under "terms" counts them, and one under "h" is a field strength.
    return None if meaning in (fields.LABEL, fields.OPERATOR) and isinstance(entry, Number) else meaning


def _is_term_key(key: Any) -> bool:
    return plain_label(key) is not None if isinstance(key, str) else not isinstance(key, Number)


def _is_column(value: Any) -> bool:
    return is_sequence(value) and len(value) > 0 and isinstance(next(iter(value)), str | Number)


def _holds_terms(value: Any) -> bool:
    return isinstance(value, Mapping | list | tuple) and to_number(value) is None


def _is_operator_record(value: Any) -> bool:
    """Tell a whole operator with its description from one term."""
    if not isinstance(value, Mapping):
        return False
    entries = {_meaning(key, entry): entry for key, entry in itertools.islice(value.items(), _MAX_FIELDS)}
    terms = entries.get(fields.OPERATOR, entries.get(fields.LABEL))
    if fields.COEFFICIENT in entries:
        return _is_column(terms) and _is_column(entries[fields.COEFFICIENT])
    return _holds_terms(terms)


def _looks_like_terms(value: Any) -> bool:
    if isinstance(value, Mapping):
        entries = list(itertools.islice(value.items(), 3))
    else:
        entries = list(itertools.islice(value, 3)) if is_sequence(value) else []
    for entry in entries:
        cells = list(entry.values() if isinstance(entry, Mapping) else entry if is_sequence(entry) else ())[
            :_MAX_FIELDS
        ]
        if any(is_label(cell) and cell.isupper() for cell in cells) and any(
            to_number(cell) is not None for cell in cells
        ):
            return True
    return _is_operator_record(value)
