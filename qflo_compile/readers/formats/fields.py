"""What people call the columns of a table of terms, and the keys of the same in JSON."""

from __future__ import annotations

import functools
import re
from collections.abc import Hashable

LABEL, COEFFICIENT, IMAGINARY, INDICES, QUBIT_COUNT, OPERATOR = (
    "label",
    "coefficient",
    "imaginary part",
    "qubit indices",
    "number of qubits",
    "operator",
)

_NAMES = {
    LABEL: "label pauli paulistring paulilabel pauliterm pauliword paulilist string word term op operator observable "
    "hamhamlibhamiltonianterm",
    COEFFICIENT: "coefficient coeff coef c weight value amplitude real re realpart coefficientreal coeffreal "
    "realcoefficient hamhamlibhamiltoniancoefficient",
    IMAGINARY: "imag im imaginary imaginarypart imagpart coefficientimag coeffimag imagcoefficient",
    INDICES: "qubit indice qubitindice wire site target support",
    QUBIT_COUNT: "numqubit nqubit numberofqubit qubitcount hamqubit",
    OPERATOR: "hamiltonian qubithamiltonian qubitoperator paulisum h",
}
_MEANINGS = {name: meaning for meaning, names in _NAMES.items() for name in names.split()}


@functools.lru_cache(maxsize=256)
def meaning_of(name: Hashable) -> str | None:
    """Tell what a column or key holds, whatever its case, punctuation, plural or unit.

    >>> [meaning_of(name) for name in ("Pauli strings", "Coefficient (Ha)", "num_qubits", "comment")]
    ['label', 'coefficient', 'number of qubits', None]
    """
    if not isinstance(name, str) or len(name) > 60:
        return None
    return _MEANINGS.get(re.sub(r"\(.*|\[.*|[^a-z]", "", name.lower()).removesuffix("s"))
