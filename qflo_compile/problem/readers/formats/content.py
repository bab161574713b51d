"""Recognises a text's format by its content, and hands it to that format's reader."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

from qflo_compile.base.errors import InputError
from qflo_compile.problem.limits import MAX_TERMS
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.driven.syntax import RESERVED, Names, has_formula
from qflo_compile.problem.readers.formats import fields
from qflo_compile.problem.readers.formats.broombridge import BROOMBRIDGE_YAML, load_yaml, read_broombridge
from qflo_compile.problem.readers.formats.fcidump import FCIDUMP_START, read_fcidump
from qflo_compile.problem.readers.formats.keys import refuse_key
from qflo_compile.problem.readers.formats.pauli_table import find_alternating_lines, find_pauli_table, read_pauli_table
from qflo_compile.problem.readers.formats.pauli_text import OPENFERMION_HEADING, read_pauli_text
from qflo_compile.problem.readers.formats.qiskit_text import (
    NATURE_HEADING,
    read_fermionic_op,
    read_sparse_observable,
    read_sparse_pauli_op,
)
from qflo_compile.problem.readers.formats.structures import read_structure
from qflo_compile.problem.readers.literals import parse_literal
from qflo_compile.problem.readers.numerals import COEFFICIENT, parse_number
from qflo_compile.problem.readers.options import CIRQ_ORDER, Options
from qflo_compile.problem.readers.sums.hermitian import UNREAD_CONSTANT, with_caveat, with_notes
from qflo_compile.problem.readers.sums.labels import plain_label
from qflo_compile.problem.readers.tables import COMMENT_START, title_note
from qflo_compile.problem.readers.text import FENCE, line_at, quoted

_MAX_TITLES = 10
_LINE = re.compile(r"\s*+([^\n]{0,4096}+)[^\n]*+")
_ASSIGNMENT = re.compile(r"(?![IXYZixyz0-9 ]++[=:])[A-Za-z][\w ]{0,40}+(?:\([ts]\) *+)?[=:] *+(?=\S)")
_LITERAL = re.compile(
    r"""\{|\[\s*+(?:[\[({"'#/]|\]\s*+\Z|[-0-9.]++\s*+,)|\(\s*+(?:[\[(]\s*+)*["']|cirq\.PauliSum\(|FermionicOp\("""
)
_SETTING = re.compile(r"([A-Za-z][\w -]{0,40}?) *+[=:] *+\S")
_QUBIT_0_RIGHTMOST = re.compile(r"little.endian|rightmost|qiskit.{0,3} (?:order|convention)", re.IGNORECASE)
_SPARSE_PAULI_OP = re.compile(r"SparsePauliOp[(.]|SparseObservable\.")
# A line that opens with a coefficient and its label, and does not close with another column of numbers.
_TERM_START = re.compile(rf"[-+( \t]*?{COEFFICIENT}[ \t*()]*+(?:[\[IXYZixyz]|[0-9 ]++\^|[-+] |Pauli|qml\.|qp\.|cirq\.)")
_LAST_COLUMN = re.compile(r"(?:[^IXYZixyz+*] |[IXYZixyz]{2} |[\t;]| {2})[-+]?[0-9.][-+0-9.,eE]{0,40}+\s*+$")


def read_content(text: str, name: str, options: Options, *, inline: bool = False) -> PauliSum:
    """Read an operator in any of the text formats. ``inline`` text was typed as an argument rather than saved."""
    if "```" in text and (fence := FENCE.search(text)):
        where = line_at(name, text, fence.start())
        raise InputError(
            f"{where}: there are several Markdown code blocks, or one that never ends; keep one whole block"
        )
    if inline and "\n" not in text.strip():
        assignment = re.match(r"\s*+(?:H(?:\([ts]\))? *+= *+)?", text)
        start, titles = assignment.end() if assignment else 0, dict[int, str]()
    else:
        start, titles = _past_titles(text, options.names)
    notes = [title_note(*title) for title in titles.items()]
    if "_integrals" in text and BROOMBRIDGE_YAML.search(text) and not re.match(r"\s*+\{", text):
        return read_broombridge(load_yaml(text, name), name, options)
    if _LITERAL.match(text, start):
        value = parse_literal(text, name, start=start, several=True)
        operator = read_structure(value, name, options, format=_literal_format(text, start), text=text)
    elif (lines := text.count("\n")) > MAX_TERMS:
        raise InputError(f"{name}: {lines:,} lines are above the limit of {MAX_TERMS:,}; use a smaller operator")
    elif read := _reader_by_heading(text, start, name, options):
        refuse_key(options.key, name)
        operator = read()
    elif any(_is_driven_term(line, options.names) for line in text[start : start + 4096].split("\n")):
        refuse_key(options.key, name)
        operator = read_pauli_text(text, name, options, start=start, inline=inline)
    elif table := find_alternating_lines(text, start, name):
        operator = read_pauli_table(table, name, options)
    elif _may_be_table(text, start, bool(titles), inline) and (table := find_pauli_table(text, name)):
        operator, notes = read_pauli_table(table, name, options), []
    else:
        refuse_key(options.key, name)
        operator = read_pauli_text(text, name, options, start=start, inline=inline)
    return with_notes(_with_titles_checked(titles, operator, name, options), *notes)


def _reader_by_heading(text: str, start: int, name: str, options: Options) -> Callable[[], PauliSum] | None:
    if FCIDUMP_START.match(text, start):
        return partial(read_fcidump, text, start, name, options)
    if _SPARSE_PAULI_OP.match(text, start):
        return partial(read_sparse_pauli_op, text, start, name, options)
    if text.startswith("<SparseObservable", start):
        return partial(read_sparse_observable, text, start, name)
    if heading := NATURE_HEADING.match(text, start):
        return partial(read_fermionic_op, text, heading, name, options)
    if re.compile(r"<?(?:Hamiltonian|LinearCombination|Sum)[:(] ?terms=").match(text, start):
        raise InputError(f"{line_at(name, text, start)}: this is an incomplete summary, with no terms; use print(H)")
    return None


def _with_titles_checked(titles: dict[int, str], operator: PauliSum, name: str, options: Options) -> PauliSum:
    """Refuse a title that states something about the terms. One that gives a Hamiltonian's constant gets a warning."""
    for number, line in titles.items():
        where = f"{name}, line {number}: {quoted(line.strip())}"
        meaning = (setting := _SETTING.match(line)) and fields.meaning_of(setting[1])
        is_constant = meaning in (fields.CONSTANT, fields.CORE_ENERGY)
        if meaning == fields.FACTOR or (is_constant and options.role == "observable"):
            raise InputError(f"{where} may change the terms; work it into them, or start it with # if it is a comment")
        if is_constant:
            operator = with_caveat(operator, UNREAD_CONSTANT(name=quoted(line.strip())))
        if _QUBIT_0_RIGHTMOST.search(line) and operator.origin.label_order == CIRQ_ORDER and not options.label_order:
            raise InputError(f"{where} may put qubit 0 on the right; give --label-order qiskit if so, or else cirq")
    return operator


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


def _past_titles(text: str, names: Names) -> tuple[int, dict[int, str]]:
    """Return the offset of the content, after comments, titles and a leading ``H =``, and the titles by line."""
    offset, titles = 0, dict[int, str]()
    while (match := _LINE.match(text, offset)) and (line := match[1]):
        start = match.start(1)
        if not COMMENT_START.match(line):
            if OPENFERMION_HEADING.match(line) or NATURE_HEADING.match(line):
                return start, titles
            if len(titles) == _MAX_TITLES or not _is_title(line) or _is_driven_term(line, names):
                assignment = None if "terms=" in line else _ASSIGNMENT.match(line)
                return start + (assignment.end() if assignment else 0), titles
            titles[text.count("\n", 0, start) + 1] = line
        offset = match.end()
    # Words alone are no operator: let the reader refuse the first of them.
    return (0, {}) if titles else (offset, titles)


def _is_driven_term(line: str, names: Names) -> bool:
    """Tell a line such as ``cos(t) X0`` or ``A(s) * (`` from a title or a table's row that mentions the time."""
    line = re.sub(r"^\s*+H(?:\([ts]\))? *+=|#.*", "", line)
    words = re.findall(r"(?<![0-9.])[^\W\d]\w*+(?!\w|\()", line)
    has_operator = re.search(r"[IXYZ][0-9IXYZ(]|\[[0-9]|\( *+$", line)
    is_row = re.search(r"[,;|]|\t.*\t", re.sub(r"\(.*\)", "", line))
    if is_row or not has_operator or not has_formula(line, names):
        return False
    # A term with a misspelt name is still a term, unless the line reads as prose.
    is_prose = not re.search(r"[*^]|\w\(", line) or re.search(r"[a-z]{2} ++[a-z]{2}|=", line)
    return not is_prose or all(word in RESERVED or word in names or plain_label(word) is not None for word in words)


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
