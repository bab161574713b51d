"""How large an operator may be. Readers and models check these before they allocate."""

from qflo_compile.base.errors import InputError

MAX_QUBITS = 100_000
MAX_TERMS = 20_000_000
# Each letter of each term takes two bits, so this many fill 650 MB.
MAX_LETTERS = 2_600_000_000


def check_size(where: str, *, terms: int, qubits: int, way_out: str = "use a smaller operator") -> None:
    """Refuse an operator that would exceed a limit. ``where`` starts the message, and ``way_out`` ends it.

    >>> check_size("h.txt", terms=1, qubits=10**6)
    Traceback (most recent call last):
    estimators.errors.InputError: h.txt: 1,000,000 qubits are above the limit of 100,000
    """
    if qubits > MAX_QUBITS:
        raise InputError(f"{where}: {qubits:,} qubits are above the limit of {MAX_QUBITS:,}")
    if terms > MAX_TERMS:
        raise InputError(f"{where}: {terms:,} terms are above the limit of {MAX_TERMS:,}; {way_out}")
    if terms * qubits > MAX_LETTERS:
        raise InputError(
            f"{where}: {terms:,} terms on {qubits:,} qubits are above the limit of {MAX_LETTERS:,} for terms × qubits; "
            f"{way_out}"
        )
