"""The simulation methods, by name."""

from qflo_compile.errors import InputError
from qflo_compile.methods.method import Method
from qflo_compile.methods.qflo import QDRIFT, QFLO
from qflo_compile.methods.trotter.family import TROTTER_METHODS

METHODS: dict[str, Method] = {method.name: method for method in (QFLO, QDRIFT, *TROTTER_METHODS)}


def get_method(name: str) -> Method:
    """Look up a method.

    >>> get_method("qdrift").description
    'terms drawn at random, at one depth'
    """
    if name not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, got {name!r}")
    return METHODS[name]
