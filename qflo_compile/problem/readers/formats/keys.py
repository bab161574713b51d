"""Picking one operator from a file that holds several."""

from __future__ import annotations

import difflib
from collections.abc import Sequence

from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.text import quoted

_MAX_LISTED = 200


def choose_key(keys: Sequence[str], wanted: str | None, name: str, *, holds: str = "entries") -> str:
    """Return the key that was asked for, or the only one. Otherwise list those there are.

    >>> choose_key(["ham_BK4", "ham_JW4"], "JW", "H2.hdf5")
    Traceback (most recent call last):
    estimators.errors.InputError: H2.hdf5: there is no key 'JW'; pick one with --key from those like it:
      ham_JW4
    """
    if wanted is None and len(keys) == 1:
        return keys[0]
    for key in keys if wanted is not None else ():
        if key.strip("/") == str(wanted).strip("/"):
            return key
    if not keys:
        raise InputError(f"{name}: this holds no operator")
    if wanted is None:
        cause, shown = f"this holds {len(keys):,} {holds}; pick one with --key:", list(keys)
    else:
        alike = [key for key in keys if wanted.lower() in key.lower()]
        alike = alike or difflib.get_close_matches(wanted[:200], [key[:200] for key in keys[:10_000]], 10)
        cause = (
            f"there is no key {quoted(wanted)}; pick one with --key from those {'like it' if alike else 'there are'}:"
        )
        shown = alike or list(keys)
    lines = [key if key.isprintable() else repr(key) for key in shown[:_MAX_LISTED]]
    if len(shown) > _MAX_LISTED:
        lines.append(f"and {len(shown) - _MAX_LISTED:,} more; give part of a key to list those that contain it")
    raise InputError("\n  ".join([f"{name}: {cause}", *lines]))


def refuse_key(key: str | None, name: str) -> None:
    """Refuse a key for a source that is one operator."""
    if key is not None:
        raise InputError(f"{name}: there is no key {quoted(key)}, as this is one operator; leave --key out")
