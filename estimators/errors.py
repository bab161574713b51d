"""The one exception that bad input raises."""

from collections.abc import Collection


class InputError(ValueError):
    """Something the caller supplied cannot be used. The message names the cause and the way out."""


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an option that is none of its choices, and list them."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, got {value!r}")
