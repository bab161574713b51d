"""Tells which library printed a sum, reads it, and says what the print has lost."""

from __future__ import annotations

import re

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.driven.drive import Part, combined
from qflo_compile.problem.readers.driven.formulas import Formula
from qflo_compile.problem.readers.driven.syntax import has_formula
from qflo_compile.problem.readers.formats.expressions import read_expression
from qflo_compile.problem.readers.numerals import COMPLEX_PAIR
from qflo_compile.problem.readers.options import Options
from qflo_compile.problem.readers.sums.fermion_terms import FermionTerms
from qflo_compile.problem.readers.sums.terms import Terms
from qflo_compile.problem.readers.text import line_at

# The notation is told from the start of the text.
_SAMPLE = 2**16
OPENFERMION_HEADING = re.compile(r"(Qubit|Fermion|Boson|Quad|Ising)Operator:", re.IGNORECASE)
_CLOSING_LINE = re.compile(r"\n *+\)\s*+")
_LADDERS = re.compile(r"(?<![(=a-hk-z])\[[0-9]++(?![.eEij+-])")
# XACC writes ladder operators with no brackets, as in (0.5,0) 1^ 0.
_BARE_LADDERS = re.compile(
    rf"({COMPLEX_PAIR}|\.[0-9]*+(?:[eE][-+]?[0-9]++)?)((?:(?:[ \t]++|(?<=[)^]))[0-9]++\^?+(?![.a-zA-Z_]))++)"
)
_BARE_CONSTANT = re.compile(rf"({COMPLEX_PAIR})(?=[ \t]*+(?:[+#]|\n(?!\s*+[0-9\[])|\Z))")
_OLD_PENNYLANE = re.compile(r"^ *+\+ \([^\n\[]{1,80}\) \[", re.MULTILINE)
_WIRE_LABEL = re.compile(r"[\[ ][IXYZ][A-Za-z_]")
_CIRQ = re.compile(r"[IXYZ]\((?:q\(|cirq\.)|[0-9j)]\*[IXYZ]\(")
_CIRQ_DIGITS = re.compile(r"\.[0-9]{3}j?\)?\*[IXYZ]")
CIRQ_ROUNDING = NoteKind(
    "cirq-rounding",
    "info",
    "Cirq's print rounds coefficients to 3 decimals and leaves out smaller terms, which the error budget cannot count; "
    "cirq.to_json keeps every digit",
)


def read_pauli_text(
    text: str, name: str, options: Options, *, start: int = 0, inline: bool = False, qubits: int | None = None
) -> PauliSum:
    """Read a sum of Pauli or ladder operators that is written out in ``text[start:]``.

    Args:
        inline: The text was typed as an argument, where one label alone is a whole sum.
        qubits: The number of qubits, if the input declares it.

    >>> read_pauli_text("(0.5+0j) [X0 Y1] +\\n-1.0 [Z1]", "h.txt", Options()).pairs()
    [('IZ', -1.0), ('XY', 0.5)]
    """

    def where(offset: int) -> str:
        return name if inline and "\n" not in text else line_at(name, text, offset)

    def gap(first: int, second: int) -> int:
        lines = text.count("\n", first, second)
        return lines + bool(lines and not re.search(r"\+\s*+-?\Z|- ++\Z", text[first:second]))

    heading = ""
    if match := OPENFERMION_HEADING.match(text, start):
        heading, start = match[1].lower(), match.end()
    if heading in ("boson", "quad"):
        raise InputError(f"{where(start)}: bosonic operators cannot be read; map the operator to qubits first")
    # PennyLane brackets a long sum. Without the brackets its terms need not all be held at once.
    if text.startswith("(\n", start) and (end := _CLOSING_LINE.search(text, start)) and end.end() == len(text):
        text, start = text[: end.start()], start + 1
    sample = re.sub(r"(?m)#.*|^ *+(?:[%!]|//).*", "", text[start : start + _SAMPLE])
    names = options.names if has_formula(text[start:], options.names) else None
    if bare_ladders := "^" in sample and "[" not in sample and names is None:
        bracketed = _BARE_LADDERS.sub(lambda term: f"{term[1]} [{term[2].replace('^', '^ ')}]", text[start:])
        text = text[:start] + _BARE_CONSTANT.sub(r"\1 []", bracketed)
    are_fermions = heading == "fermion" or bool(
        not heading and (_LADDERS.search(sample) or (bare_ladders and _BARE_LADDERS.search(sample)))
    )
    old_pennylane = not are_fermions and bool(_OLD_PENNYLANE.search(sample))
    wire_labels = old_pennylane and bool(_WIRE_LABEL.search(re.sub(r"#.*", "", text[start:])))
    format, notes = _format(sample, are_fermions, bare_ladders, old_pennylane)

    def read_parts(options: Options) -> list[Part]:
        groups: dict[Formula | None, tuple[Terms | FermionTerms, int]] = {}

        def sink(formula: Formula | None, position: int) -> Terms | FermionTerms:
            if formula not in groups:
                groups[formula] = FermionTerms(where) if are_fermions else Terms(where, options.label_order), position
            return groups[formula][0]

        lone_label = inline or options.role == "observable"
        read_expression(text, sink, start=start, lone_label=lone_label, wire_labels=wire_labels, names=names)
        parts = []
        for formula, (terms, position) in groups.items():
            if terms.is_empty and len(groups) > 1:
                continue
            terms.refuse_second_operator(gap)
            if isinstance(terms, FermionTerms):
                operator = terms.finish(format, options, qubits=qubits)
            else:
                operator = terms.finish(format, notes, qubits=qubits)
            parts.append(Part(operator, formula, f"{where(position)}: a coefficient" if formula else ""))
        return parts

    return read_parts(options)[0].operator if names is None else combined(read_parts, options, "text with formulas")


def _format(sample: str, are_fermions: bool, bare_ladders: bool, old_pennylane: bool) -> tuple[str, list[str]]:
    """Return the name of a text's format, and notes on what that format has lost."""
    if are_fermions:
        return "XACC fermion text" if bare_ladders else "OpenFermion FermionOperator text", []
    if _CIRQ.search(sample):
        return "Cirq print", [CIRQ_ROUNDING()] if _CIRQ_DIGITS.search(sample) else []
    if old_pennylane or re.search(r"[IXYZy]\(", sample):
        return "PennyLane print", []
    return "OpenFermion QubitOperator text" if re.search(r"\[[]IXYZ]", sample) else "Pauli text", []
