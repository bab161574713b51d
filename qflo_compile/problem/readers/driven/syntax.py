"""Parses formulas such as ``0.5 (1 - cos(pi t / T))``. The text is never evaluated as code."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from functools import partial

from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.driven.formulas import ELEMENTARY, FINAL_TIME, TIME, Formula, Table, applied, number
from qflo_compile.problem.readers.text import MAX_NESTING, quoted

Names = Mapping[str, Formula | Table | Callable[[Formula], Formula]]
"""What the user has given names to: constants, tables and functions."""

_VARIABLES = {"t": TIME, "T": FINAL_TIME, "s": TIME / FINAL_TIME}
_VARIABLES |= {"pi": number(math.pi), "π": number(math.pi), "e": number(math.e)}
_FUNCTIONS: dict[str, Callable[[Formula], Formula]] = {name: partial(applied, name) for name in ELEMENTARY} | {
    "sqrt": lambda x: x**0.5,
    "tan": lambda x: applied("sin", x) / applied("cos", x),
    "sinh": lambda x: (applied("exp", x) - applied("exp", -x)) * 0.5,
    "cosh": lambda x: (applied("exp", x) + applied("exp", -x)) * 0.5,
    "sech": lambda x: (applied("exp", x) + applied("exp", -x)) ** -1 * 2,
    "sign": lambda x: applied("step", x) * 2 - 1,
    "ln": partial(applied, "log"),
    "arctan": partial(applied, "atan"),
    "heaviside": partial(applied, "step"),
}
_OF_TWO: dict[str, Callable[[Formula, Formula], Formula]] = {
    "max": lambda a, b: (a + b + applied("abs", a - b)) * 0.5,
    "min": lambda a, b: (a + b - applied("abs", a - b)) * 0.5,
    "pow": lambda a, b: a**b,
}
RESERVED = frozenset({*_VARIABLES, *_FUNCTIONS, *_OF_TWO})
AFTER_DIVISION = "a product after / could belong above or below the line; write a/(b c) or (a/b) c"

_TOKEN = re.compile(
    r"[ \t]*+(?:(?P<number>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?(?:[jJi]\b)?)"
    r"|(?:(?:np|numpy|math)\.)?(?P<name>[^\W\d]\w*+)|(?P<mark>\*\*|[<>]=?|[-+*/^(),·×]))"
)
_PAULI = re.compile(r"[IXYZixyz][IXYZixyz0-9_]*+|Pauli[XYZ]|Identity")
# The time, or a function of it, outside comments and quotation marks.
_USES_TIME = re.compile(
    rf"""(?<![A-Za-z_'"])(?:[tsT]|pi|π|(?:{"|".join([*_FUNCTIONS, *_OF_TWO])})(?= *+\())(?![\w'"])"""
)


class NotAFormulaError(InputError):
    """The text holds something other than numbers and functions of time, such as a Pauli operator."""


def has_formula(text: str, names: Names) -> bool:
    """Tell whether a text mentions the time, a known function, or one of the user's names."""
    # Every function's name has one of these letters, and most large files have none.
    if not names and not any(letter in text for letter in "tsTπpnaorw"):
        return False
    text = re.sub(r"(?m)#.*|//.*|^[ \t]*+[%!].*", "", text)
    return bool(_USES_TIME.search(text)) or any(re.search(rf"(?<![A-Za-z_]){name}\b", text) for name in names)


def has_operator(text: str) -> bool:
    """Tell whether a text holds a Pauli label or a product of ladder operators, as no formula does."""
    return "[" in text or any(map(_PAULI.fullmatch, re.findall(r"(?<![\w.])[^\W\d]\w*+", text)))


def check_name(name: object) -> str:
    """Return a name for a table or a constant, unless it would be read as something else."""
    if (
        not isinstance(name, str)
        or not re.fullmatch(r"[^\W\d]\w*+", name)
        or name in RESERVED
        or _PAULI.fullmatch(name)
    ):
        raise InputError(
            f"{quoted(name)} cannot name a profile or a constant; use a word such as A or drive, which is not t, s, T, "
            "a known function or a Pauli label"
        )
    return name


def parse_formula(text: str, names: Names) -> Formula:
    """Parse a whole text as one formula.

    >>> import numpy as np
    >>> parse_formula("2 t^2 - max(t, 1)", {})(np.array([0.5, 3.0])).tolist()
    [-0.5, 15.0]
    """
    parser = _Parser(text.strip(), 0, names)
    formula = parser.comparison(0)
    if parser.offset < len(parser.text):
        raise parser.unexpected()
    return formula


def parse_factor(text: str, start: int, names: Names) -> tuple[Formula, int]:
    """Parse one factor of a term, such as ``t^2``, ``cos(t)`` or ``(1 - s)``. Return it and the offset after it."""
    parser = _Parser(text, start, names)
    return parser.power(0), parser.offset


class _Parser:
    """Recursive descent, with the precedence of Python, and multiplication by writing factors side by side."""

    def __init__(self, text: str, offset: int, names: Names) -> None:
        self.text, self.offset, self._names = text, offset, names

    def comparison(self, depth: int) -> Formula:
        """Read a sum, or a chain such as ``1 < t < 2``, which is 1 where it holds and 0 elsewhere."""
        left, holds = self._sum(depth), None
        while mark := self._take("<", "<=", ">", ">="):
            right = self._sum(depth)
            excess = right - left if mark[0] == "<" else left - right
            step = applied("step", excess) if "=" in mark else -applied("step", -excess) + 1
            left, holds = right, step if holds is None else holds * step
        return left if holds is None else holds

    def power(self, depth: int) -> Formula:
        if depth > MAX_NESTING:
            raise InputError(f"a formula is nested deeper than the limit of {MAX_NESTING}")
        base = self._atom(depth)
        return base ** self._signed(depth + 1) if self._take("^", "**") else base

    def unexpected(self) -> InputError:
        rest = self.text[self.offset : self.offset + 60].partition("\n")[0].strip()
        return NotAFormulaError(f"cannot read {quoted(rest)} in a formula" if rest else "a formula is incomplete")

    def _sum(self, depth: int) -> Formula:
        total = self._product(depth)
        while mark := self._take("+", "-"):
            total += self._product(depth) * (1 if mark == "+" else -1)
        return total

    def _product(self, depth: int) -> Formula:
        product, mark = self._signed(depth), ""
        while True:
            token = _TOKEN.match(self.text, self.offset)
            if token and (token["name"] or token["mark"] == "("):
                factor = self.power(depth)
                if mark == "/":
                    raise InputError(AFTER_DIVISION)
                product *= factor
            elif mark := self._take("*", "·", "×", "/"):
                product = product / self._signed(depth) if mark == "/" else product * self._signed(depth)
            else:
                return product

    def _signed(self, depth: int) -> Formula:
        sign = 1
        while mark := self._take("+", "-"):
            sign = -sign if mark == "-" else sign
        return self.power(depth) * sign

    def _atom(self, depth: int) -> Formula:
        if self._take("("):
            return self._closed(self.comparison(depth + 1))
        token = _TOKEN.match(self.text, self.offset)
        if not token or token["mark"] or _PAULI.fullmatch(token["name"] or ""):
            raise self.unexpected()
        self.offset = token.end()
        if token["number"]:
            return number(complex(token["number"].replace("i", "j")))
        name = token["name"]
        meaning = self._names.get(name) or _VARIABLES.get(name) or _FUNCTIONS.get(name)
        if isinstance(meaning, Formula):
            return meaning
        if meaning is None and name not in _OF_TWO:
            raise self._unknown(name)
        if not self._take("("):
            raise InputError(f"{name} needs its argument in brackets, as in {name}(t)")
        argument = self.comparison(depth + 1)
        if meaning is not None:
            return self._closed(applied(meaning, argument) if isinstance(meaning, Table) else meaning(argument))
        if not self._take(","):
            raise InputError(f"{name} takes two arguments, as in {name}(t, 1)")
        return self._closed(_OF_TWO[name](argument, self.comparison(depth + 1)))

    def _unknown(self, name: str) -> InputError:
        if self._take("("):
            return InputError(
                f"{quoted(name)} is not a known function; for a table, give --profile {name}=FILE:COLUMN. "
                f"The functions are {', '.join(sorted([*_FUNCTIONS, *_OF_TWO]))}"
            )
        return InputError(
            f"{quoted(name)} has no value; a formula may use t, the final time T, s = t/T and pi. Write its value "
            "in its place, or in Python give it in args"
        )

    def _closed(self, formula: Formula) -> Formula:
        if not self._take(")"):
            raise self.unexpected()
        return formula

    def _take(self, *marks: str) -> str:
        """Step over the next token and return it, if it is one of these marks."""
        token = _TOKEN.match(self.text, self.offset)
        if not token or token["mark"] not in marks:
            return ""
        self.offset = token.end()
        return token["mark"]
