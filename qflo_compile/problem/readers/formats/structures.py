"""Terms held in lists and dictionaries, whether those come from JSON, from a print or straight from Python."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.formats.broombridge import is_broombridge, read_broombridge
from qflo_compile.problem.readers.formats.containers import TermFinder
from qflo_compile.problem.readers.formats.fields import is_sequence, to_number
from qflo_compile.problem.readers.formats.integral_arrays import holds_integrals, read_integral_arrays
from qflo_compile.problem.readers.numerals import DecimalMarks
from qflo_compile.problem.readers.options import QISKIT_ORDER, Options
from qflo_compile.problem.readers.sums.fermion_terms import LADDER_LABEL, FermionTerms
from qflo_compile.problem.readers.sums.hermitian import UNREAD_CONSTANT, with_caveat, with_notes
from qflo_compile.problem.readers.sums.labels import not_a_label
from qflo_compile.problem.readers.sums.qubit_names import qubit_name
from qflo_compile.problem.readers.sums.terms import Terms
from qflo_compile.problem.readers.text import line_at, quoted

CONSTANT = NoteKind("constant-entry", "info", "{name} was read as the constant")


def read_structure(value: object, name: str, options: Options, *, format: str, text: str = "") -> PauliSum:
    """Read pairs, records, a dictionary or a table. ``text`` is what they were parsed from, for line numbers.

    >>> read_structure({"paulis": ["XI", "ZZ"], "coeffs": [0.5, [-1, 0]]}, "h.json", Options(), format="JSON").pairs()
    [('ZZ', -1.0), ('XI', 0.5)]
    """
    if is_broombridge(value):
        return read_broombridge(value, name, options)
    if isinstance(value, Mapping) and holds_integrals(value):
        return read_integral_arrays(value, name, options)
    seen: list[Any] = []

    def where(position: int) -> str:
        return _where(name, text, seen, position)

    finder, marks = TermFinder(name, options), DecimalMarks()
    entries = finder.terms(value)
    # The label of a constant tells nothing, so several are looked at.
    head = list(itertools.islice(entries, 10))
    are_fermions = any(isinstance(label, str) and LADDER_LABEL.match(label) for label, _, _ in head)
    terms = FermionTerms(where) if are_fermions else Terms(where, options.label_order)
    for position, (label, indices, coefficient) in enumerate(itertools.chain(head, entries), 1):
        seen.append(label)
        if label is None:
            raise terms.refuse(position, "the term has no label; write I for a constant")
        if (number := to_number(coefficient)) is None:
            shown = "no coefficient" if coefficient is None else f"the coefficient {quoted(coefficient)}, not a number"
            raise terms.refuse(position, f"{quoted(label)} has {shown}")
        if isinstance(coefficient, str):
            marks.see(coefficient, position)
        if isinstance(terms, Terms):
            _add(terms, label, indices, number, position)
        else:
            terms.add(str(label if indices is None else (label, indices)), number, position)
    marks.check(terms.refuse)
    if isinstance(terms, Terms):
        operator = terms.finish(format, finder.notes, qubits=finder.qubits)
    else:
        operator = terms.finish(f"{format} of ladder operators", options, finder.notes, qubits=finder.qubits)
    return _completed(operator, finder, name, options)


def _completed(operator: PauliSum, finder: TermFinder, name: str, options: Options) -> PauliSum:
    """Add what stood beside the terms."""
    if finder.stated_order and operator.origin.label_order and options.label_order is None:
        raise InputError(
            f"{name}: the entry {quoted(finder.stated_order)} may put qubit 0 on the right of the labels; "
            "give --label-order qiskit if it does, or else cirq"
        )
    if finder.constant and finder.constant[1]:
        key, constant = finder.constant
        # An identity term may hold the constant already. In a Hamiltonian that changes no expectation value.
        if constant.imag or not abs(constant) < math.inf or (operator.identity and options.role == "observable"):
            raise InputError(f"{name}: cannot tell what {quoted(key)} adds to the terms; work it into an identity term")
        if operator.identity:
            operator = with_caveat(operator, UNREAD_CONSTANT(name=quoted(key)))
        else:
            operator = with_notes(replace(operator, identity=constant.real), CONSTANT(name=quoted(key)))
    if finder.unread_constants:
        operator = with_caveat(operator, UNREAD_CONSTANT(name=", ".join(finder.unread_constants)))
    if (state := finder.hartree_fock) and len(state) == operator.qubits:
        state = state[::-1] if operator.origin.label_order == QISKIT_ORDER else state
        return replace(operator, origin=replace(operator.origin, hartree_fock=state))
    return operator


def _add(terms: Terms, label: Any, indices: Any, coefficient: complex, position: int) -> None:
    if indices is not None:
        indices = [indices] if isinstance(indices, Integral) else indices
        if not isinstance(label, str) or not is_sequence(indices):
            raise terms.refuse(position, f"expected letters and a list of their qubits, got {quoted((label, indices))}")
        terms.add_indexed(label, [str(index) for index in indices], coefficient, position)
    elif isinstance(label, str):
        terms.add(label, coefficient, position)
    else:
        factors: list[Any] = list(
            label.items() if isinstance(label, Mapping) else label if is_sequence(label) else [None]
        )
        pairs = [tuple(factor) for factor in factors if is_sequence(factor) and len(factor) == 2]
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
