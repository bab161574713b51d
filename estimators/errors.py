"""The one exception that bad input raises."""


class InputError(ValueError):
    """Something the caller supplied cannot be used. The message names the cause and the way out."""
