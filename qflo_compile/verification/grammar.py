"""Check a program's syntax with the reference parser of its language."""

from __future__ import annotations

import io
import json
from contextlib import redirect_stderr

from qflo_compile.verification.checks import Mismatch

LINES_AT_EACH_END = 100


def claim(format: str) -> str:
    """Return what :func:`check_grammar` shows for a format."""
    if format == "json":
        return "not OpenQASM, so parsed whole as JSON; no vendor's schema was applied"
    parser = "the openqasm3 parser" + ("" if format == "qasm3" else ", told to pass over the version 2.0,")
    return (
        f"{parser} accepts the text; from a long program it is given the measurements and "
        f"{LINES_AT_EACH_END} lines from each end"
    )


def check_grammar(text: bytes, format: str, measurements: int) -> None:
    """Require that the text parses. The parser is slow, so the middle of a long program is left out."""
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
            # Past its version line, only a text that fails the quick parse needs the slow one.
            accepted = _parses_quickly("\n".join(lines)) and lines[0].startswith("OPENQASM")
            openqasm3.parse("\n".join(lines[:1] if accepted else lines), ignore_version=format == "qasm2")
        except QASM3ParsingError as error:
            cause = complaints.getvalue().strip() or str(error)
            raise Mismatch(f"the openqasm3 parser refuses it: {cause}") from error


def _parses_quickly(source: str) -> bool:
    """Run the same parser in ANTLR's SLL mode, which may refuse a valid text but never accepts an invalid one."""
    from antlr4 import CommonTokenStream, InputStream, PredictionMode
    from antlr4.error.ErrorListener import ErrorListener
    from antlr4.error.Errors import ParseCancellationException
    from openqasm3 import parser as reference

    class Refusing(ErrorListener):
        def syntaxError(self, *_: object) -> None:
            raise ParseCancellationException("")

    lexer = reference.qasm3Lexer(InputStream(source))
    parser = reference.qasm3Parser(CommonTokenStream(lexer))
    parser._interp.predictionMode = PredictionMode.SLL
    for each in (lexer, parser):
        each.removeErrorListeners()
        each.addErrorListener(Refusing())
    try:
        reference.QASMNodeVisitor().visitProgram(parser.program())
    except (ParseCancellationException, reference.QASM3ParsingError):
        return False
    return bool(source)
