"""Tells which library printed a sum, reads past its heading, and says what the print has lost."""

from __future__ import annotations

import re

from qflo_compile.errors import InputError
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.readers.expressions import read_expression
from qflo_compile.readers.fermion_terms import FermionTerms
from qflo_compile.readers.labels import plain_label
from qflo_compile.readers.numerals import parse_number
from qflo_compile.readers.options import Options
from qflo_compile.readers.tables import COMMENT_MARKS, title_note
from qflo_compile.readers.terms import Terms
from qflo_compile.readers.text import line_at

# The notation is told from the start of the text.
_SAMPLE = 2**16
_LINE = re.compile(r"\s*+([^\n]*+)")
_OPENFERMION_HEADING = re.compile(r"(Qubit|Fermion|Boson|Quad|Ising)Operator:", re.IGNORECASE)
_ASSIGNMENT = re.compile(r"[A-HK-Wa-hk-w][\w ]{0,40}+[=:] *+(?=\S)")
_LADDERS = re.compile(r"(?<![(=])\[[0-9]")
_OLD_PENNYLANE = re.compile(r"^ *+\+ \([^\n\[]{1,80}\) \[", re.MULTILINE)
_WIRE_LABEL = re.compile(r"[\[ ][IXYZ][A-Za-z_]")
_CIRQ = re.compile(r"[IXYZ]\((?:q\(|cirq\.)|[0-9j)]\*[IXYZ]\(")
_CIRQ_DIGITS = re.compile(r"\.[0-9]{3}j?\)?\*[IXYZ]")
_CIRQ_ROUNDING = (
    "Cirq's print rounds coefficients to 3 decimals and leaves out smaller terms, which the error budget cannot count; "
    "cirq.to_json keeps every digit"
)


def read_pauli_text(
    text: str, name: str, options: Options, *, inline: bool = False, qubits: int | None = None
) -> PauliSum:
    """Read a sum of Pauli or ladder operators that is written out as text.

    >>> read_pauli_text("(0.5+0j) [X0 Y1] +\\n-1.0 [Z1]", "h.txt", Options()).pairs()
    [('IZ', -1.0), ('XY', 0.5)]
    """

    def where(offset: int) -> str:
        return name if inline and "\n" not in text else line_at(name, text, offset)

    start, heading, notes = (0, "", []) if inline and "\n" not in text else _heading(text, name)
    sample = re.sub(r"(?m)#.*|^ *+(?:[%!]|//).*", "", text[start : start + _SAMPLE])
    lone_label = inline or options.role == "observable"
    if heading == "fermion" or (not heading and _LADDERS.search(sample)):
        fermions = FermionTerms(where)
        read_expression(text, fermions, start=start, lone_label=lone_label)
        return fermions.finish("OpenFermion FermionOperator text", options, notes, qubits=qubits)
    old_pennylane = bool(_OLD_PENNYLANE.search(sample))
    terms = Terms(where, options.label_order)
    wire_labels = old_pennylane and bool(_WIRE_LABEL.search(re.sub(r"#.*", "", text[start:])))
    read_expression(text, terms, start=start, lone_label=lone_label, wire_labels=wire_labels)
    if _CIRQ.search(sample):
        format = "Cirq print"
        notes += [_CIRQ_ROUNDING] if _CIRQ_DIGITS.search(sample) else []
    elif old_pennylane or re.search(r"[IXYZy]\(", sample):
        format = "PennyLane print"
    else:
        format = "OpenFermion QubitOperator text" if "[" in sample else "Pauli text"
    return terms.finish(format, notes, qubits=qubits)


def _heading(text: str, name: str) -> tuple[int, str, list[str]]:
    """Give the offset of the first term, the kind of operator that a heading declares, and notes on titles."""
    offset, notes = 0, list[str]()
    while (match := _LINE.match(text, offset)) and (line := match[1]) and len(notes) < 10:
        start = match.start(1)
        if heading := _OPENFERMION_HEADING.match(line):
            if heading[1].lower() in ("boson", "quad"):
                raise InputError(f"{line_at(name, text, start)}: bosonic operators cannot be read; map it to qubits")
            return start + heading.end(), heading[1].lower(), notes
        if not line.startswith(COMMENT_MARKS):
            if not _is_title(line):
                assignment = _ASSIGNMENT.match(line)
                return start + (assignment.end() if assignment else 0), "", notes
            notes.append(title_note(text.count("\n", 0, start) + 1, line))
        offset = match.end()
    return offset, "", notes


def _is_title(line: str) -> bool:
    """Tell words from a damaged term: a title starts with a word, and holds no Pauli label."""
    if len(line) > 200 or not line[0].isalpha() or re.search(r"[IXYZ]\(|\[", line):
        return False
    words = re.findall(r"[\w.]++", line)
    return (
        parse_number(words[0]) is None and not any(map(plain_label, words)) and not re.match(r"[IXYZ][0-9IXYZ]", line)
    )
