"""Broombridge, the YAML in which NWChem and Microsoft's chemistry library keep integrals: versions 0.1 to 0.3."""

from __future__ import annotations

import math
import re
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.formats.fields import to_number
from qflo_compile.problem.readers.formats.keys import choose_key
from qflo_compile.problem.readers.numerals import parse_integer
from qflo_compile.problem.readers.options import Options
from qflo_compile.problem.readers.sums.integrals import MAX_ORBITALS, Entries, Integrals, distinct
from qflo_compile.problem.readers.sums.molecule import map_integrals
from qflo_compile.problem.readers.sums.occupation import first_orbitals
from qflo_compile.problem.readers.text import MAX_NESTING, quoted

SUGGESTED_STATES = NoteKind("suggested-states", "info", "the suggested initial states were not read; give --state")

_PROBLEMS = ("problem_description", "integral_sets")
BROOMBRIDGE_YAML = re.compile(rf"""^ *+["']?(?:{"|".join(_PROBLEMS)})["']? *+:""", re.MULTILINE)

_CONSTANTS = ("coulomb_repulsion", "energy_offset")
_KINDS = {"one_electron_integrals": 2, "two_electron_integrals": 4}
_DESCRIPTIONS = "metadata basis_set geometry scf_energy scf_energy_offset fci_energy initial_state_suggestions"
# The values that each setting of a list of integrals may have, with the default first.
_SETTINGS = {
    "units": ["hartree"],
    "format": ["sparse"],
    "index_convention": ["mulliken"],
    "permutation": ["eightfold", "fourfold", "trivial"],
}


def load_yaml(text: str, name: str) -> Any:
    """Read YAML with the safe loader, which builds only lists, dictionaries, text and numbers."""
    import yaml

    class Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
        def construct_mapping(self, node: Any, deep: bool = False) -> Any:
            keys = [self.construct_scalar(key) for key, _ in node.value]
            if len(set(keys)) < len(keys) or "<<" in keys:
                raise InputError(
                    f"{name}, line {node.start_mark.line + 1}: a key comes twice, or is merged in; keep one"
                )
            return super().construct_mapping(node, deep)

    text, depth = text.replace("\t", " "), 0
    try:
        for event in yaml.parse(text, Loader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_NESTING:
                raise InputError(f"{name}: the YAML is nested deeper than the limit of {MAX_NESTING}")
        return yaml.load(text, Loader)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, TypeError, KeyError, AttributeError) as error:
        line = f", line {mark.line + 1}" if (mark := getattr(error, "problem_mark", None)) else ""
        raise InputError(f"{name}{line}: this is not valid YAML: {quoted(getattr(error, 'problem', error))}") from error


def is_broombridge(value: object) -> bool:
    """Tell a Broombridge document from other data."""
    return isinstance(value, Mapping) and any(isinstance(value.get(key), list) for key in _PROBLEMS)


def read_broombridge(document: Any, name: str, options: Options) -> PauliSum:
    """Read one of a document's problems, which ``--key`` counts from 0, and map it to qubits."""
    if not is_broombridge(document):
        raise InputError(f"{name}: a Broombridge document needs a list under problem_description")
    problems = next(document[key] for key in _PROBLEMS if isinstance(document.get(key), list))
    chosen = int(choose_key(list(map(str, range(len(problems)))), options.key, name, holds="problems"))
    known = ["hamiltonian", "n_orbitals", "n_electrons", *_CONSTANTS, *_DESCRIPTIONS.split()]
    problem = _section(problems[chosen], "the problem", known, name)
    hamiltonian = _section(problem.get("hamiltonian"), "hamiltonian", list(_KINDS), name)
    one_body, two_body = (_entries(hamiltonian.get(kind), kind, name) for kind in _KINDS)
    highest = max(int(entries.indices.max(initial=0)) + 1 for entries in (one_body, two_body))
    orbitals, electrons = _whole(problem.get("n_orbitals") or highest), _whole(problem.get("n_electrons"))
    if orbitals is None or not highest <= orbitals <= MAX_ORBITALS:
        raise InputError(f"{name}: n_orbitals must be from {highest}, the highest that is used, to {MAX_ORBITALS:,}")
    quantities = {key: _section(problem[key], key, ["units", "value"], name) for key in _CONSTANTS if key in problem}
    constant = sum(_real(quantity.get("value"), f"{name}, {key}") for key, quantity in quantities.items())
    integrals = Integrals(2 * orbitals, constant, one_body, two_body, restricted=True)
    filled = None if electrons is None else first_orbitals(electrons, electrons % 2, integrals.modes)
    notes = [SUGGESTED_STATES()] * ("initial_state_suggestions" in problem)
    return map_integrals(integrals, name, options, format="Broombridge", notes=notes, filled=filled)


def _section(value: Any, title: str, known: list[str], name: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name}: {title} is missing, or is not a dictionary")
    for key, entry in value.items():
        if key not in known and entry is not None:
            raise InputError(
                f"{name}: {quoted(key)} in {title} is not read, and may change the operator; delete it if it does not"
            )
        if key in _SETTINGS and entry is not None and not (isinstance(entry, str) and entry.lower() in _SETTINGS[key]):
            raise InputError(
                f"{name}: {key} of {title} must be {' or '.join(_SETTINGS[key])}, got {reprlib.repr(entry)}"
            )
    return value


def _whole(value: Any) -> int | None:
    return parse_integer(str(value)) if isinstance(value, str | int | float) else None


def _real(value: Any, where: str) -> float:
    number = to_number(value) if isinstance(value, str | int | float) else None
    if number is None or number.imag or not math.isfinite(number.real):
        raise InputError(f"{where}: expected a finite real number, got {reprlib.repr(value)}")
    return number.real


def _entries(value: Any, kind: str, name: str) -> Entries:
    section = _section(value, kind, ["values", "symmetry", "units", "format", "index_convention"], name)
    symmetry = _section(section.get("symmetry") or {}, "symmetry", ["permutation"], name)
    permutation = (symmetry.get("permutation") or "eightfold").lower()
    if not isinstance(section.get("values"), list):
        raise InputError(f"{name}: {kind} has no list of values")
    indices, values = [], []
    for number, row in enumerate(section["values"], 1):
        if isinstance(row, Mapping) and row.keys() == {"key", "value"} and isinstance(row["key"], list):
            row = [*row["key"], row["value"]]
        where = f"{name}, entry {number} of {kind}"
        if (
            not isinstance(row, list)
            or len(row) != _KINDS[kind] + 1
            or not all(1 <= (_whole(index) or 0) <= MAX_ORBITALS for index in row[:-1])
        ):
            raise InputError(
                f"{where}: expected {_KINDS[kind]} orbitals, from 1 to {MAX_ORBITALS:,}, and a number; "
                f"got {reprlib.repr(row)}"
            )
        indices.append(list(map(_whole, row[:-1])))
        values.append(_real(row[-1], where))
    listed = Entries(
        np.array(indices, np.int64).reshape(-1, _KINDS[kind]) - 1,
        np.array(values, np.float64),
        permutation == "eightfold",
    )
    return distinct(
        listed,
        lambda row, cause: InputError(f"{name}, entry {row + 1} of {kind}: the integral {cause}"),
        all_listed=permutation == "trivial",
    )
