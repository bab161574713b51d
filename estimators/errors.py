"""The one exception that bad input raises, and the checks that options share."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

_MAX_COUNT = 10**100


class InputError(ValueError):
    """Something the caller supplied cannot be used. The message names the cause and the way out."""


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an option that is none of its choices, and list them."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, got {value!r}")


def is_real(value: Any) -> bool:
    """Return whether a value is a real number, which True and False are not."""
    return isinstance(value, Real) and not isinstance(value, bool)


def checked_count(name: str, value: Any) -> int:
    """Return a count as an exact integer, or refuse it by its name."""
    if not is_real(value) or not (isinstance(value, Integral) or float(value).is_integer()) or value < 1:
        raise InputError(f"{name} must be a whole number of at least 1, got {value!r}")
    if int(value) > _MAX_COUNT:
        raise InputError(f"{name} must be at most {_MAX_COUNT:.0e}, got a number of {int(value).bit_length()} bits")
    return int(value)
