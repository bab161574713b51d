"""Sums written out as text: by hand, one term to a line, or as OpenFermion, PennyLane, Cirq and others print them.

A sum is products joined by signs or line ends. A product is numbers, formulas in the time, labels and bracketed sums,
joined by ``*``, ``@``, ``/`` or spaces.
"""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from qflo_compile.base.errors import InputError
from qflo_compile.problem.limits import MAX_QUBITS
from qflo_compile.problem.readers.driven.formulas import Formula
from qflo_compile.problem.readers.driven.syntax import AFTER_DIVISION, Names, NotAFormulaError, parse_factor
from qflo_compile.problem.readers.numerals import COEFFICIENT, COMPLEX_PAIR, DecimalMarks, parse_coefficient
from qflo_compile.problem.readers.sums.qubit_names import qubit_name
from qflo_compile.problem.readers.sums.terms import MAX_EXPANSION
from qflo_compile.problem.readers.tables import HASH, content_lines
from qflo_compile.problem.readers.text import MAX_NESTING, SHORTENED, quoted

_COMMENT = rf"(?:{HASH}|//)[^\n]*+|(?<![^\n])[ \t]*+[%!][^\n]*+"
_GAP = re.compile(rf"(?:{_COMMENT})?[ \t\f]*+(?:{_COMMENT})?")
_SPACE = re.compile(r"[ \t\f\n]*\n")
_INDEXED = r"[IXYZixyz][ _]?[0-9]++(?!\.)"
_TOKEN = re.compile(
    r"(?P<shortened>\.\.\.)"
    rf"|(?P<number>{COEFFICIENT})"
    r"|(?P<call>(?:(?:qml|qp|cirq)\.)?(?:Pauli)?(?P<letter>[IXYZixyz]|Identity)"
    r"\((?P<qubits>[^()\n]*+(?:\([^()\n]*+\)[^()\n]*+)?)\))"
    rf"|(?P<label>{_INDEXED}(?>(?: {_INDEXED}){{0,{MAX_QUBITS}}})"
    rf"|[IXYZixyz](?>(?: [IXYZixyz]\b){{1,{MAX_QUBITS}}})|[IXYZixyz]++\b)"
    r"|(?P<bracket>\[[^\[\]\n]*+\])"
    r"|(?P<sign>[-+])|(?P<times>[*@·×⊗])|(?P<over>/)|(?P<open>\()|(?P<close>\))|(?P<newline>\n)|(?P<end>\Z)"
)
_NUMBERED_CALL = r"[IXYZ]\((?:[0-9]++|q\([0-9]++\))\)"
_NUMBERED_CALLS = rf"{_NUMBERED_CALL}(?>(?:(?: @ |\*){_NUMBERED_CALL}){{0,{MAX_QUBITS}}})"
_CALLS_TO_LABEL = str.maketrans("@*", "  ", "q()")
_OTHER_CALL = re.compile(r"\((?<=[IXYZixyz]\()(?![0-9]++\)|q\([0-9]++\)\)|\))")
# A whole term of the commonest kinds in one match, which is several times faster than token by token.
_PLAIN_TERM = re.compile(
    rf"[ \t\n]*+(?:\+[ \t\n]*+)?(-?)[ \t]*+({COEFFICIENT})[ \t]*+\*?[ \t]*+"
    r"(?:\[([IXYZ0-9 ^]*+)\]|([IXYZixyz][IXYZixyz0-9 ]*+)"
    rf"|({_NUMBERED_CALLS}|\({_NUMBERED_CALLS}\)))(?=[ \t]*+(?:[-+\n#]|\Z))"
)
_FORMULA = re.compile(r"(?P<formula>)")
# A name, a bracket or a power may open a formula.
_FORMULA_START = re.compile(r"[^\W\d]|\(|[0-9.]++ *+(?:\^|\*\*)")
_POWER = re.compile(r" *+(?:\^|\*\*)")
_FACTOR_KINDS = ("number", "formula", "call", "label", "bracket", "open")


class Sink(Protocol):
    """What takes the terms."""

    def add(self, label: str, coefficient: complex, position: int) -> None: ...
    def add_named(self, factors: Sequence[tuple[str, str]], coefficient: complex, position: int) -> None: ...
    def refuse(self, position: int, cause: str) -> InputError: ...


@dataclass(slots=True)
class _Term:
    coefficient: complex
    labels: tuple[str, ...]
    named: tuple[tuple[str, str], ...]
    position: int
    formula: Formula | None = None


def read_expression(
    text: str,
    sinks: Callable[[Formula | None, int], Sink],
    *,
    start: int = 0,
    lone_label: bool,
    wire_labels: bool = False,
    names: Names | None = None,
) -> None:
    """Hand every term of ``text[start:]`` to a sink, with its offset in the text as its position.

    Args:
        sinks: Returns the sink for a term, from its function of time, or None if it is constant, and its position.
        lone_label: Whether the whole sum may be one label with no coefficient.
        wire_labels: Whether ``[Xa Z1]`` names its qubits, as in PennyLane's older print.
        names: The user's own tables, functions and constants. With None, the text holds no formulas.
    """
    _Parser(text, sinks, start, lone_label, wire_labels, names).read()


class _Parser:
    def __init__(
        self,
        text: str,
        sinks: Callable[[Formula | None, int], Sink],
        start: int,
        lone_label: bool,
        wire_labels: bool,
        names: Names | None,
    ) -> None:
        self._text, self._lone_label, self._wire_labels = text, lone_label, wire_labels
        self._sinks, self._sink, self._names = sinks, sinks(None, start), names
        self._formulas: dict[int, tuple[Formula, int]] = {}
        self._offset = self._start = start
        # Unless some qubit has a name, X(0) is another spelling of X0.
        self._named = wire_labels or bool(_OTHER_CALL.search(text, start))
        self._one_line = len(list(itertools.islice(content_lines(text[start : start + 2**20]), 2))) == 1
        self._budget = MAX_EXPANSION + 4 * len(text)
        self._marks = DecimalMarks()
        self._looked_at: tuple[int, re.Match[str]] | None = None

    def read(self) -> None:
        for term in self._sum(0):
            if term.named and term.labels:
                raise self._sink.refuse(term.position, "a term mixes X0 and X('a'); use one notation")
            if len(term.labels) > 1 and any(label.isalpha() for label in term.labels):
                shown = quoted(" ".join(term.labels))
                raise self._sink.refuse(term.position, f"{shown} is not one label; give each letter its qubit, or none")
            sink = self._sinks(term.formula, term.position)
            if term.labels:
                sink.add(" ".join(term.labels), term.coefficient, term.position)
            else:
                sink.add_named(term.named, term.coefficient, term.position)
        if (token := self._peek()).lastgroup != "end":
            raise self._unexpected(token.start())
        self._marks.check(self._sink.refuse)

    def _read_plain_terms(self) -> bool:
        """Read plain terms for as long as they last, and tell whether there were any."""
        text, offset, match_term, add = self._text, self._offset, _PLAIN_TERM.match, self._sink.add
        while not self._wire_labels and (match := match_term(text, offset)):
            minus, number, bracketed, label, calls = match.groups()
            if calls and self._named:
                break
            label = calls.translate(_CALLS_TO_LABEL) if calls else bracketed if label is None else label.rstrip()
            position = match.start(2)
            value = self._number(number, position)
            add(label, -value if minus else value, position)
            offset = match.end()
        found, self._offset = offset > self._offset, offset
        return found

    def _sum(self, depth: int) -> Iterator[_Term]:
        first = self._offset
        while True:
            if depth == 0:
                self._read_plain_terms()
            alone = self._offset == first
            sign, signed = self._signs()
            token = self._peek()
            if token.lastgroup in ("end", "close"):
                if signed:
                    raise self._sink.refuse(self._last_character(), "the sum ends with a sign, so it is incomplete")
                return
            if depth == 0 and not signed and self._read_plain_terms():
                continue
            terms, kinds = self._product(depth)
            if depth == 0:
                self._check_complete(kinds, token.start(), signed=signed, alone=alone)
            elif not signed and not alone:
                raise self._sink.refuse(token.start(), "inside brackets, terms need a + or - between them")
            yield from (replace(term, coefficient=sign * term.coefficient) for term in terms)

    def _check_complete(self, kinds: set[str], start: int, *, signed: bool, alone: bool) -> None:
        """Refuse a number or a label that may have lost its other half, as in a file that was cut short."""
        if ("number" in kinds and len(kinds) > 1) or (kinds & {"call", "open"} and (signed or alone)):
            return
        shown, end = quoted(self._text[start : self._offset].strip()), self._offset
        self._skip_lines()
        following = self._peek().lastgroup
        joined = following == "sign" and (self._names is not None or "\n" not in self._text[end : self._offset])
        self._offset = end
        if kinds == {"number"}:
            if not joined and (alone or not (self._one_line or (signed and self._is_constant(start, following)))):
                raise self._sink.refuse(start, f"the number {shown} has no label; if it is a constant, put I after it")
        elif not (signed or (alone and (joined or (following == "end" and self._lone_label)))):
            cause = f"{shown} has no coefficient; no coefficients are assumed, so give each label its own"
            raise self._sink.refuse(start, cause)

    def _is_constant(self, start: int, following: str | None) -> bool:
        """Tell whether a number at the end of a line is a whole term, and not one whose label was wrapped or lost."""
        is_pair = re.compile(COMPLEX_PAIR).match(self._text, start)
        return following in ("sign", "end") and bool(is_pair or self._lines_start_with_signs)

    @functools.cached_property
    def _lines_start_with_signs(self) -> bool:
        starts = [line.lstrip()[:2] for _, line in content_lines(self._text[self._start :])][1:]
        # In a list of terms, one to a line, a minus is only part of a number.
        return all(each[0] in "+-" for each in starts) and any(each[0] == "+" or each == "- " for each in starts)

    def _signs(self) -> tuple[int, bool]:
        sign, signed = 1, False
        self._skip_lines()
        while (token := self._peek()).lastgroup == "sign":
            sign, signed, self._offset = -sign if token[0] == "-" else sign, True, token.end()
            self._skip_lines()
        return sign, signed

    def _product(self, depth: int) -> tuple[list[_Term], set[str]]:
        start = self._peek().start()
        factors: list[list[_Term]] = []
        kinds: set[str] = set()
        joint, divided = "times", False
        while True:
            sign = self._signs()[0] if joint else 1
            token = self._peek()
            # Two numbers side by side, or one after a label, are columns or terms that lack a sign between them.
            if token.lastgroup not in _FACTOR_KINDS or (token.lastgroup == "number" and not joint):
                raise self._unexpected(token.start())
            if token.lastgroup == "formula" and not joint and divided and token.start() == self._offset:
                raise self._sink.refuse(token.start(), AFTER_DIVISION)
            kind = "number" if token.lastgroup == "formula" else str(token.lastgroup)
            kinds.add(kind)
            factor, divided = self._factor(token, depth), joint == "over"
            if divided:
                divisor = factor[0]
                if kind != "number" or not divisor.coefficient:
                    raise self._sink.refuse(token.start(), "only a number other than 0 can follow /")
                inverse = divisor.formula and divisor.formula**-1
                factor = [replace(divisor, coefficient=1 / divisor.coefficient, formula=inverse)]
            factors.append(factor if sign > 0 else [replace(term, coefficient=-term.coefficient) for term in factor])
            if len(factors) > 2 * MAX_QUBITS:
                raise self._sink.refuse(start, f"a term has more factors than the limit of {MAX_QUBITS:,} qubits")
            joint = self._joint()
            if not joint and self._peek().lastgroup in ("sign", "newline", "close", "end"):
                return self._multiplied(factors, start), kinds

    def _joint(self) -> str:
        """Step over a ``*``, ``@`` or ``/``, even one on the next line, and return its kind."""
        before = self._offset
        self._skip_lines()
        token = self._peek()
        is_joint = token.lastgroup in ("times", "over")
        self._offset = token.end() if is_joint else before
        return str(token.lastgroup) if is_joint else ""

    def _factor(self, token: re.Match[str], depth: int) -> list[_Term]:
        self._offset, position = token.end(), token.start()
        if token.lastgroup == "formula":
            formula, self._offset = self._formulas.pop(position)
            coefficient, rest = formula.split()
            return [_Term(coefficient, (), (), position, rest)]
        if token.lastgroup == "number":
            return [_Term(self._number(token[0], position), (), (), position)]
        if token.lastgroup == "call":
            factors = self._called(token)
            if self._named:
                return [_Term(1, (), factors, position)]
            return [_Term(1, tuple(letter + qubit for qubit, letter in factors), (), position)]
        if token.lastgroup == "bracket" and self._wire_labels:
            return [_Term(1, (), tuple((qubit_name(word[1:]), word[0]) for word in token[0][1:-1].split()), position)]
        if token.lastgroup != "open":
            return [_Term(1, (token[0].strip("[]").strip(),), (), position)]
        if depth == MAX_NESTING:
            raise self._sink.refuse(position, f"brackets are nested deeper than the limit of {MAX_NESTING}")
        terms = list(self._sum(depth + 1))
        if not terms or (closing := self._peek()).lastgroup != "close":
            raise self._sink.refuse(position, "a bracket is empty or never closed, so the sum is incomplete")
        self._offset = closing.end()
        return terms

    def _called(self, token: re.Match[str]) -> tuple[tuple[str, str], ...]:
        """Read ``X(0)``, ``X(q(0, 1))``, ``PauliX(wires=['a'])``, ``I()`` or ``I([0, 1])``."""
        letter, inside = token["letter"][0].upper(), token["qubits"].strip().removeprefix("wires=")
        if inside.startswith("["):
            qubits = re.findall(r"""(?:[^,()'"]|\([^()]*+\)|'[^']*+'|"[^"]*+"){1,200}""", inside[1:-1])
        else:
            qubits = [inside] if inside else []
        if letter != "I" and len(qubits) != 1:
            raise self._sink.refuse(token.start(), f"{quoted(token[0])} must name one qubit")
        return tuple((qubit_name(qubit), letter) for qubit in qubits)

    def _multiplied(self, factors: list[list[_Term]], position: int) -> list[_Term]:
        """Multiply out by halves, which keeps a long product linear in time but for a logarithm."""
        if len(factors) == 1:
            return factors[0]
        left, right = (
            self._multiplied(half, position) for half in (factors[: len(factors) // 2], factors[len(factors) // 2 :])
        )
        if len(left) > 1 or len(right) > 1:
            for terms, others in ((left, right), (right, left)):
                self._budget -= len(others) * sum(1 + len(term.labels) + len(term.named) for term in terms)
            if self._budget < 0:
                raise self._sink.refuse(
                    position, "the brackets multiply out to more terms than the limit; write the terms in full"
                )
        return [
            _Term(a.coefficient * b.coefficient, a.labels + b.labels, a.named + b.named, b.position, _times(a, b))
            for a in left
            for b in right
        ]

    def _number(self, text: str, position: int) -> complex:
        if (value := parse_coefficient(text)) is None:
            raise self._unexpected(position)
        self._marks.see(text, position)
        # The sign of -1+2j will be applied to the whole term, but belongs to the real part alone.
        if value.imag and value.real and text[-1] not in ")]" and self._text[position - 1 : position] == "-":
            return value.conjugate()
        return value

    def _peek(self) -> re.Match[str]:
        if self._looked_at and self._looked_at[0] == self._offset:
            return self._looked_at[1]
        gap = _GAP.match(self._text, self._offset)
        start = gap.end() if gap else self._offset
        token = _TOKEN.match(self._text, start)
        if self._is_formula(start, token):
            token = _FORMULA.match(self._text, start)
        if not token:
            raise self._unexpected(start)
        if token.lastgroup == "shortened":
            raise self._sink.refuse(start, SHORTENED)
        self._looked_at = self._offset, token
        return token

    def _is_formula(self, start: int, token: re.Match[str] | None) -> bool:
        """Parse the formula that starts here, if there is one, and keep it for ``_factor``."""
        if self._names is None or not _FORMULA_START.match(self._text, start):
            return False
        # A bracket may be a complex number, or hold operators.
        is_plain = token is not None and (token.lastgroup != "number" or self._text[start] == "(")
        if token and is_plain and token.lastgroup != "open" and not _POWER.match(self._text, token.end()):
            return False
        try:
            self._formulas[start] = parse_factor(self._text, start, self._names)
        except InputError as error:
            if token and isinstance(error, NotAFormulaError):
                return False
            raise self._sink.refuse(start, str(error)) from error
        return True

    def _skip_lines(self) -> None:
        while (token := self._peek()).lastgroup == "newline":
            blank = _SPACE.match(self._text, token.start())
            self._offset = blank.end() if blank else token.end()

    def _last_character(self) -> int:
        return max(self._text.rfind("+", 0, self._offset), self._text.rfind("-", 0, self._offset))

    def _unexpected(self, offset: int) -> InputError:
        rest = self._text[offset : offset + 200].partition("\n")[0].strip()
        if "..." in rest:
            return self._sink.refuse(offset, SHORTENED)
        if not rest:
            return self._sink.refuse(offset, "the last term is incomplete")
        return self._sink.refuse(
            offset, f"cannot read {quoted(rest)}; write terms as in 0.5 X0 Y1 or 0.5 XYI, and comments after #"
        )


def _times(first: _Term, second: _Term) -> Formula | None:
    return first.formula * second.formula if first.formula and second.formula else first.formula or second.formula
