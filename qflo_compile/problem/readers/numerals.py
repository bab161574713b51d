"""Numbers as Python, NumPy, Fortran and spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Callable

from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.text import quoted

_WRAPPER = r"(?:(?:np|numpy|jnp)\.)?(?:float(?:16|32|64|128)?|complex(?:64|128)|u?int(?:8|16|32|64)|[aA]rray|tensor)"
_KEYWORDS = r"(?:, ?[a-z_]++=[\w.]++){0,3}"


def _bare(fraction: str) -> str:
    # Patterns here and in the other readers use possessive repeats, so that no input makes them backtrack far.
    real = rf"(?:(?:[0-9]++(?:{fraction})?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?|(?i:nan|inf(?:inity)?)(?![a-ik-zA-Z]))"
    unit = r"(?:[jJ]|i(?![A-Za-z0-9(]))"
    return rf"{real}(?:{unit}| {{0,8}}+[-+] ?{real}{unit})?"


def _number(fraction: str) -> str:
    return rf"(?>{_bare(fraction)}|(?:{_WRAPPER})?\( *+[-+]?{_bare(fraction)} *+{_KEYWORDS}\))"


# A number with no sign of its own, unless it stands in brackets. The second is for text with no other use for commas.
NUMBER = _number(r"\.[0-9]*+")
NUMBER_WITH_COMMA = _number(r"\.[0-9]*+|,[0-9]++")

_BARE = _bare(r"\.[0-9]*+")
# C++ and Fortran write a complex number as (re,im), and CUDA-Q as [re+imj].
_PAIR = re.compile(rf"\( *+([-+]?{_BARE}) *+, *+([-+]?{_BARE}) *+\)|\[([-+]?{_BARE}(?<=[ij]))\]")
COMPLEX_PAIR = rf"(?:\( *+[-+]?{_BARE} *+, *+[-+]?{_BARE} *+\)|\[[-+]?{_BARE}(?<=[ij])\])"
COEFFICIENT = rf"(?:{NUMBER_WITH_COMMA}|{COMPLEX_PAIR})"
_CELL = re.compile(rf"(?:{_WRAPPER})?\( *+([-+]?{_BARE}) *+{_KEYWORDS}\)|([-+]? *+{_BARE})")
_PYTHON_SPELLING = str.maketrans({"d": "e", "D": "e", " ": None})
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def parse_number(text: str) -> complex | None:
    """Read a real or complex number, or return None. A lone comma is a decimal comma. Callers must refuse NaN.

    >>> [parse_number(text) for text in ("-1,5", "np.float64(0.25)", "(0.5+1e-17j)", "1.0D-02", "XX")]
    [-1.5, 0.25, (0.5+1e-17j), 0.01, None]
    """
    if "_" not in text:
        try:
            return complex(text) if text.endswith("j)") and text[-3:-2].isdigit() else float(text)
        except ValueError:
            pass
    text = text.strip()
    # In brackets and without a j, a comma more likely separates a real from an imaginary part.
    if "." not in text and (not text.endswith(")") or text.endswith("j)")):
        text = text.replace(",", ".")
    if not (match := _CELL.fullmatch(text)):
        return None
    plain = (match[1] or match[2]).translate(_PYTHON_SPELLING)
    return complex(plain[:-1] + "j") if plain[-1] in "ijJ" else float(plain)


def parse_coefficient(text: str) -> complex | None:
    """Read a number, also in the spellings that only a coefficient has.

    >>> [parse_coefficient(text) for text in ("(0.5,-1)", "[0.5+0j]", "0,5", "[3]")]
    [(0.5-1j), (0.5+0j), 0.5, None]
    """
    if (number := parse_number(text)) is not None or not (pair := _PAIR.fullmatch(text.strip())):
        return number
    real, imaginary = (parse_number(part or "0") for part in (pair[1] or pair[3], pair[2]))
    return None if real is None or imaginary is None else real + 1j * imaginary


def parse_integer(text: str) -> int | None:
    """Read a whole number, also as a spreadsheet or NumPy writes one, or return None.

    >>> [parse_integer(text) for text in ("12", "12.0", "12,0", "np.int64(12)", "12.5", "1,000")]
    [12, 12, 12, 12, None, None]
    """
    if _MAYBE_THOUSANDS.fullmatch(text.strip()):
        return None
    number = parse_number(text)
    return int(number) if isinstance(number, float) and number.is_integer() and abs(number) < 2**53 else None


class DecimalMarks:
    """Watches a file's numbers, to refuse one such as 1,234 when the others do not show whether it means thousands."""

    def __init__(self, *, comma_expected: bool = False) -> None:
        self._comma_expected = comma_expected
        self._certain: set[str] = set()
        self._doubtful: dict[str, tuple[str, int]] = {}

    def see(self, number: str, position: int) -> None:
        """Take note of how a number is written."""
        if number[:1] == "(" and "," in number:
            return
        mark = "." if "." in number else "," if "," in number else ""
        if number[-4:-3] == mark and _MAYBE_THOUSANDS.fullmatch(number):
            self._doubtful.setdefault(mark, (number, position))
        else:
            self._certain.add(mark)

    def check(self, refuse: Callable[[int, str], InputError]) -> None:
        """Raise if a number is still in doubt."""
        for mark, (number, position) in self._doubtful.items():
            other_is_used = ("," if mark == "." else ".") in {*self._certain, *self._doubtful}
            if other_is_used or (mark == "," and "," not in self._certain and not self._comma_expected):
                raise refuse(
                    position,
                    f"{quoted(number)} could be {number.replace(mark, '.')} or {number.replace(mark, '')}; "
                    "write every number with a decimal point and no thousands separator",
                )
