"""Reads an observable, and puts it on the qubits of a Hamiltonian."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.limits import check_size
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.hamiltonian import read_complex, read_operator
from qflo_compile.problem.readers.options import CIRQ_ORDER, QISKIT_ORDER, Options
from qflo_compile.problem.readers.sums.hermitian import notes_without, with_notes
from qflo_compile.problem.readers.sums.qubit_names import NAME_ORDER, find_positions, moved
from qflo_compile.problem.readers.text import STANDARD_INPUT, is_file

ACTIVE_MODES = NoteKind("active-modes", "info", "modes are counted from 0 within the active space")

Hamiltonian = PauliSum | DrivenSum

_LONGEST_WRITTEN = 40


def read_observable(source: object, hamiltonian: Hamiltonian, options: Options) -> PauliSum:
    """Read a Hermitian operator on the Hamiltonian's qubits."""
    with _observable_key_in_messages():
        measured = read_operator(source, _observable_options(hamiltonian, options))
    return _fitted(measured, source, hamiltonian, options)


def read_parts(source: object, hamiltonian: Hamiltonian, options: Options) -> tuple[PauliSum, PauliSum]:
    """Read an operator A + iB on the Hamiltonian's qubits, and return the Hermitian A and B."""
    with _observable_key_in_messages():
        real, imaginary = read_complex(source, _observable_options(hamiltonian, options))
    return _fitted(real, source, hamiltonian, options), _fitted(imaginary, source, hamiltonian, options)


def _observable_options(hamiltonian: Hamiltonian, options: Options) -> Options:
    return replace(
        options,
        mapping=hamiltonian.origin.mapping or options.mapping,
        cutoff=None,
        role="observable",
        modes=hamiltonian.qubits,
        hamiltonian_space=hamiltonian.origin.active_space,
    )


@contextmanager
def _observable_key_in_messages() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(str(error).replace("--key", "--observable-key")) from error


def _fitted(measured: PauliSum, source: object, hamiltonian: Hamiltonian, options: Options) -> PauliSum:
    """Check an observable against the Hamiltonian, put it on the same qubits, and record how it was written."""
    origin = hamiltonian.origin
    if origin.mapping and measured.origin.mapping not in (None, origin.mapping):
        raise InputError(
            f"the Hamiltonian was mapped by {origin.mapping} and the observable by {measured.origin.mapping}; "
            "use one mapping"
        )
    if isinstance(source, PauliSum):
        return _fit_observable(measured, hamiltonian)
    if origin.active_space and measured.origin.mapping and not measured.origin.active_space:
        measured = with_notes(measured, ACTIVE_MODES())
    if options.label_order is None:
        _check_label_orders(hamiltonian, measured)
    return _fit_observable(replace(measured, origin=replace(measured.origin, written=_written(source))), hamiltonian)


def _written(source: object) -> str:
    """Return an observable's text, or the name of its file, if that is short."""
    if not isinstance(source, str | os.PathLike) or source == STANDARD_INPUT:
        return ""
    text = Path(source).name if is_file(os.fspath(source)) else " ".join(str(source).split())
    return text if len(text) <= _LONGEST_WRITTEN and text.isprintable() else ""


def how_to_widen(hamiltonian: Hamiltonian, qubits: int) -> str:
    """Return advice on adding idle qubits. They are never assumed, or a state of the wrong length would be missed."""
    if qubits < hamiltonian.qubits or not hamiltonian.origin.open_ended:
        return ""
    return f"; if the last qubits are idle, add the term 0 Z{qubits - 1} to the Hamiltonian"


def _check_label_orders(hamiltonian: Hamiltonian, observable: PauliSum) -> None:
    """Refuse to guess when only the Hamiltonian is known to be in Qiskit's order, and the order matters."""
    if (hamiltonian.origin.label_order, observable.origin.label_order) == (QISKIT_ORDER, CIRQ_ORDER):
        qubits = range(observable.qubits)
        mirrored = moved(observable.strings, qubits, qubits[::-1], observable.qubits)
        if replace(PauliSum.from_terms(mirrored, observable.coefficients), identity=observable.identity) != observable:
            raise InputError(
                "the Hamiltonian comes from Qiskit, where qubit 0 is rightmost, so the observable's dense labels could "
                "be meant either way round; give --label-order qiskit or cirq, or write it with indices, as in Z0"
            )


def _fit_observable(observable: PauliSum, hamiltonian: Hamiltonian) -> PauliSum:
    qubits, origin = hamiltonian.qubits, observable.origin
    check_size("the observable", terms=len(observable), qubits=qubits)
    if not origin.open_ended and not origin.qubit_names:
        if observable.qubits != qubits:
            raise InputError(
                f"the observable does not fit: it has {observable.qubits} qubits and the Hamiltonian has {qubits}; "
                "give it as many, or write it with indices, as in Z0"
            )
        return observable
    support = np.bitwise_or.reduce(observable.strings.x | observable.strings.z, axis=0, keepdims=True)
    used = np.flatnonzero(np.unpackbits(support.view(np.uint8), bitorder="little")).tolist()
    names = [origin.qubit_names[qubit] if origin.qubit_names else str(qubit) for qubit in used]
    positions = find_positions(names, hamiltonian.origin.qubit_names, what="the observable")
    if max(positions, default=0) >= qubits:
        raise InputError(
            f"the observable does not fit: it acts on qubit {max(positions)}, and the Hamiltonian's {qubits} qubits "
            f"are numbered 0 to {qubits - 1}{how_to_widen(hamiltonian, max(positions) + 1)}"
        )
    notes = notes_without(origin.notes, NAME_ORDER)
    origin = replace(origin, notes=notes, qubit_names=hamiltonian.origin.qubit_names)
    if used == positions and observable.qubits <= qubits:
        return replace(observable.widened(qubits), origin=origin)
    placed = PauliSum.from_terms(moved(observable.strings, used, positions, qubits), observable.coefficients)
    return replace(placed, identity=observable.identity, origin=origin)
