"""Check a program's syntax with the reference parser of its language."""

from __future__ import annotations

import io
import json
from contextlib import redirect_stderr

from qflo_compile.verification.checks import Mismatch

LINES_AT_EACH_END = 100


def claim(format: str) -> str:
    """Say what :func:`check_grammar` shows for a format."""
    if format == "json":
        return "not OpenQASM, so parsed whole as JSON; no vendor's schema was applied"
    parser = "the openqasm3 parser" + ("" if format == "qasm3" else ", told to pass over the version 2.0,")
    return (
        f"{parser} accepts the text; from a long program it is given the measurements and "
        f"{LINES_AT_EACH_END} lines from each end"
    )


def check_grammar(text: bytes, format: str, measurements: int) -> None:
    """Require that the text parses. OpenQASM takes milliseconds a gate, so the middle of a long program is left out."""
    if format == "json":
        try:
            json.loads(text)
        except (ValueError, RecursionError) as error:
            raise Mismatch(f"it is not JSON: {error}") from error
        return
    import openqasm3
    from openqasm3.parser import QASM3ParsingError

    lines = text.decode(errors="replace").splitlines()
    # Every gate has a line of its own, and the header and any box around the gates lie within the ends.
    del lines[LINES_AT_EACH_END : -LINES_AT_EACH_END - measurements]
    with redirect_stderr(io.StringIO()) as complaints:  # Where the parser gives its reasons.
        try:
            openqasm3.parse("\n".join(lines), ignore_version=format == "qasm2")
        except QASM3ParsingError as error:
            cause = complaints.getvalue().strip() or str(error)
            raise Mismatch(f"the openqasm3 parser refuses it: {cause}") from error
