"""Numbers as Python, NumPy, Fortran and spreadsheets write them."""

from __future__ import annotations

import re

# Patterns here and in the other readers use possessive repeats, so that no input makes them backtrack far.
REAL = r"(?:(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?|(?i:nan|inf(?:inity)?)(?![a-ik-zA-Z]))"
_IMAGINARY = rf"{REAL}(?:[jJ]|i(?![A-Za-z0-9(]))"
_BARE = rf"{REAL} ?[-+] ?{_IMAGINARY}|{_IMAGINARY}|{REAL}"
_WRAPPER = r"(?:(?:np|numpy|jnp)\.)?(?:float(?:16|32|64|128)?|complex(?:64|128)|u?int(?:8|16|32|64)|[aA]rray|tensor)"
_KEYWORDS = r"(?:, ?[a-z_]++=[\w.]++){0,3}"
# A number with no sign of its own, unless it stands in brackets.
NUMBER = rf"(?>(?:{_WRAPPER})?\( *+[-+]?(?:{_BARE}) *+{_KEYWORDS}\)|{_BARE})"

_CELL = re.compile(rf"(?:{_WRAPPER})?\( *+([-+]?(?:{_BARE})) *+{_KEYWORDS}\)|([-+]? *+(?:{_BARE}))")
_PYTHON_SPELLING = str.maketrans({"d": "e", "D": "e", " ": None})


def parse_number(text: str) -> complex | None:
    """Read a real or complex number, or give None. A lone comma is a decimal comma. NaN is left for callers to refuse.

    >>> [parse_number(text) for text in ("-1,5", "np.float64(0.25)", "(0.5+1e-17j)", "1.0D-02", "XX")]
    [-1.5, 0.25, (0.5+1e-17j), 0.01, None]
    """
    if "_" not in text:
        try:
            return complex(text) if text.endswith("j)") and text[-3].isdigit() else float(text)
        except (ValueError, IndexError):
            pass
    text = text.strip()
    # In brackets and without a j, a comma more likely separates a real from an imaginary part.
    if "." not in text and (not text.endswith(")") or text.endswith("j)")):
        text = text.replace(",", ".")
    if not (match := _CELL.fullmatch(text)):
        return None
    plain = (match[1] or match[2]).translate(_PYTHON_SPELLING)
    return complex(plain[:-1] + "j") if plain[-1] in "ijJ" else float(plain)


def parse_integer(text: str) -> int | None:
    """Read a whole number, also as a spreadsheet or NumPy writes one, or give None.

    >>> [parse_integer(text) for text in ("12", "12.0", "12,0", "np.int64(12)", "12.5", "1,000")]
    [12, 12, 12, 12, None, None]
    """
    # Three digits after a separator may as well be thousands.
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}", text.strip()):
        return None
    number = parse_number(text)
    return int(number) if isinstance(number, float) and number.is_integer() and abs(number) < 2**53 else None
