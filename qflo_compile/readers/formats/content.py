"""Recognises a text's format by its content, and hands it to that format's reader."""

from __future__ import annotations

import re

from qflo_compile.errors import InputError
from qflo_compile.problem.limits import MAX_TERMS
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.readers.formats.fcidump import FCIDUMP_START, read_fcidump
from qflo_compile.readers.formats.keys import refuse_key
from qflo_compile.readers.formats.pauli_table import find_pauli_table, read_pauli_table
from qflo_compile.readers.formats.pauli_text import OPENFERMION_HEADING, read_pauli_text
from qflo_compile.readers.formats.qiskit_text import read_sparse_observable, read_sparse_pauli_op
from qflo_compile.readers.formats.structures import read_structure
from qflo_compile.readers.literals import parse_literal
from qflo_compile.readers.numerals import NUMBER_WITH_COMMA, parse_number
from qflo_compile.readers.options import Options
from qflo_compile.readers.sums.hermitian import with_notes
from qflo_compile.readers.sums.labels import plain_label
from qflo_compile.readers.tables import COMMENT_START, title_note
from qflo_compile.readers.text import line_at

_MAX_TITLES = 10
_LINE = re.compile(r"\s*+([^\n]{0,4096}+)[^\n]*+")
_ASSIGNMENT = re.compile(r"(?![IXYZixyz0-9 ]++[=:])[A-Za-z][\w ]{0,40}+[=:] *+(?=\S)")
_LITERAL = re.compile(r"""\{|\[\s*+(?:[\[({"'#/]|\]\s*+\Z|[-0-9.]++\s*+,)|\(\s*+(?:[\[(]\s*+)*["']|cirq\.PauliSum\(""")
_SPARSE_PAULI_OP = re.compile(r"SparsePauliOp[(.]|SparseObservable\.")
# A line that opens with a coefficient and its label, and does not close with another column of numbers.
_TERM_START = re.compile(rf"[-+( \t]*?{NUMBER_WITH_COMMA}[ \t*()]*+(?:[\[IXYZixyz]|Pauli|qml\.|qp\.|cirq\.)")
_LAST_COLUMN = re.compile(r"(?:[^IXYZixyz+*] |[IXYZixyz]{2} |[\t;]| {2})[-+]?[0-9.][-+0-9.,eE]{0,40}+\s*+$")


def read_content(text: str, name: str, options: Options, *, inline: bool = False) -> PauliSum:
    """Read an operator in any of the text formats. ``inline`` text was typed as an argument rather than saved."""
    if inline and "\n" not in text.strip():
        start, titles = len(text) - len(text.lstrip()), list[str]()
    else:
        start, titles = _past_titles(text)
    if _LITERAL.match(text, start):
        value = parse_literal(text, name, start=start, several=True)
        return with_notes(read_structure(value, name, options, format=_literal_format(text, start), text=text), *titles)
    refuse_key(options.key, name)
    if (lines := text.count("\n")) > MAX_TERMS:
        raise InputError(f"{name}: {lines:,} lines are past the limit of {MAX_TERMS:,}; use a smaller operator")
    if FCIDUMP_START.match(text, start):
        operator = read_fcidump(text, start, name, options)
    elif _SPARSE_PAULI_OP.match(text, start):
        operator = read_sparse_pauli_op(text, start, name, options)
    elif text.startswith("<SparseObservable", start):
        operator = read_sparse_observable(text, start, name)
    elif re.compile(r"<?(?:Hamiltonian|LinearCombination|Sum)[:(] ?terms=").match(text, start):
        raise InputError(f"{line_at(name, text, start)}: this is an incomplete summary, with no terms; use print(H)")
    elif _may_be_table(text, start, bool(titles), inline) and (table := find_pauli_table(text, name)):
        return read_pauli_table(table, name, options)
    else:
        operator = read_pauli_text(text, name, options, start=start, inline=inline)
    return with_notes(operator, *titles)


def _literal_format(text: str, start: int) -> str:
    head = text[start : start + 200]
    if head.startswith("cirq.") or '"cirq_type"' in head:
        return "Cirq repr" if head.startswith("cirq.") else "Cirq JSON"
    return "JSON" if '"' in head else "printed Python terms"


def _may_be_table(text: str, start: int, titled: bool, inline: bool) -> bool:
    if OPENFERMION_HEADING.match(text, start) or (inline and "\n" not in text.strip()):
        return False
    line = text[start : start + 4096].partition("\n")[0].partition("#")[0]
    if line.startswith("(") and not line.strip("( "):
        return False
    return not _TERM_START.match(line) or (titled and "\t" in line) or bool(_LAST_COLUMN.search(line))


def _past_titles(text: str) -> tuple[int, list[str]]:
    """Give the offset of the content, past comments, titles and a leading ``H =``, and a note for each title."""
    offset, notes = 0, list[str]()
    while (match := _LINE.match(text, offset)) and (line := match[1]):
        start = match.start(1)
        if not COMMENT_START.match(line):
            if OPENFERMION_HEADING.match(line):
                return start, notes
            if len(notes) == _MAX_TITLES or not _is_title(line):
                assignment = None if "terms=" in line else _ASSIGNMENT.match(line)
                return start + (assignment.end() if assignment else 0), notes
            notes.append(title_note(text.count("\n", 0, start) + 1, line))
        offset = match.end()
    # Words alone are no operator: let the reader refuse the first of them.
    return (0, []) if notes else (offset, notes)


def _is_title(line: str) -> bool:
    """Tell words from a damaged term: a title starts with a word, and has no label at an end or by a number."""
    if (
        len(line) > 200
        or not line[0].isalpha()
        or re.search(r"[IXYZ]\(|[\[{<]|= *+\(|^Sparse\w++[(.]|^\w++\.\w++\(", line)
    ):
        return False
    words = re.findall(r"[\w.]++", line)
    if not words or parse_number(words[0]) is not None or re.match(r"[IXYZ][0-9IXYZ]", line):
        return False
    kinds = "".join("L" if plain_label(word) else "w" if parse_number(word) is None else "N" for word in words)
    return not re.search("^L|L$|NL|LN", kinds)
