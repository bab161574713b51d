"""What people call the columns of a table of terms, or the keys of the same in JSON, and what those hold."""

from __future__ import annotations

import functools
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from qflo_compile.problem.readers.numerals import parse_coefficient, parse_number
from qflo_compile.problem.readers.sums.labels import plain_label

LABEL, COEFFICIENT, IMAGINARY, INDICES = "label", "coefficient", "imaginary part", "qubit indices"
QUBIT_COUNT, OPERATOR, CONSTANT, CORE_ENERGY = "number of qubits", "operator", "constant", "core energy"
FACTOR, LABEL_ORDER, ROW_NUMBER, REMARK = "factor", "order of labels", "row number", "remark"

_NAMES = {
    LABEL: "label pauli paulistring paulilabel pauliterm pauliword paulilist string word term op operator observable "
    "hamhamlibhamiltonianterm",
    COEFFICIENT: "coefficient coeff coef c weight value amplitude real re realpart coefficientreal coeffreal "
    "realcoefficient hamhamlibhamiltoniancoefficient",
    IMAGINARY: "imag im imaginary imaginarypart imagpart coefficientimag coeffimag imagcoefficient",
    INDICES: "qubit indice qubitindice qubitindex wire site target support q po position",
    QUBIT_COUNT: "numqubit nqubit numberofqubit qubitcount hamqubit numspinorbital",
    OPERATOR: "hamiltonian qubithamiltonian qubitoperator paulisum h",
    CONSTANT: "constant const constantterm offset energyoffset constantoffset shift energyshift identity "
    "identitycoefficient identitycoeff",
    CORE_ENERGY: "nuclearrepulsion nuclearrepulsionenergy enuc ecore coreenergy",
    FACTOR: "sign phase scale scaling scalefactor scalingfactor factor prefactor multiplier "
    "normalization normalisation power exponent hc hermitianconjugate timedependence envelope",
    LABEL_ORDER: "labelorder qubitorder qubitordering bitorder endian endiannes littleendian bigendian",
    ROW_NUMBER: "index idx id row no nr unnamed level termid termindex termnumber",
    REMARK: "comment note remark description error stderr std uncertainty ab abscoefficient abscoeff magnitude "
    "probability locality pauliweight group clique kind type category",
}
_MEANINGS = {name: meaning for meaning, names in _NAMES.items() for name in names.split()}


@functools.lru_cache(maxsize=256)
def meaning_of(name: Hashable) -> str | None:
    """Tell what a column or key holds, whatever its case, punctuation, plural or unit.

    >>> [meaning_of(name) for name in ("Pauli strings", "Coefficient (Ha)", "num_qubits", "basis")]
    ['label', 'coefficient', 'number of qubits', None]
    """
    if not isinstance(name, str) or len(name) > 60:
        return None
    return _MEANINGS.get(re.sub(r"\(.*|\[.*|[^a-z]", "", name.lower()).removesuffix("s"))


def is_label(cell: Any) -> bool:
    """Tell whether a cell is a Pauli label. In a table, the 0 of ``X 0,5`` belongs to the number."""
    return isinstance(cell, str) and bool(cell) and plain_label(cell) is not None and not re.search(r" [0-9]", cell)


def is_sequence(value: Any) -> bool:
    """Tell whether a value is a list of any kind."""
    return isinstance(value, list | tuple | frozenset) or (isinstance(value, np.ndarray) and value.ndim > 0)


def to_number(value: Any) -> complex | None:
    """Read a coefficient: a number of any library, text, [real, imaginary] or {"real": ..., "imag": ...}."""
    if type(value) is float:
        return value
    if type(value) is list and len(value) == 2 and type(value[0]) is type(value[1]) is float:
        return complex(*value)
    if isinstance(value, str):
        return parse_coefficient(value)
    if isinstance(value, Mapping):
        parts = {meaning_of(key): part for key, part in value.items() if key != "cirq_type"}
        if len(parts) < len(value) - ("cirq_type" in value) or not parts.keys() <= {
            COEFFICIENT,
            IMAGINARY,
        }:
            return None
        value = [parts.get(COEFFICIENT), parts.get(IMAGINARY, 0)]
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
