"""Data goes to standard output; notes and progress go to standard error."""

import codecs
import functools
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from qflo_compile.base.display import printable
from qflo_compile.base.progress import Progress, watcher
from qflo_compile.cli.progress import ProgressDisplay

if TYPE_CHECKING:
    from qflo_compile.reports.document import Document

_SPELL_OUT = "qflo-spell-out"
_SPELLINGS = {
    "λ": "lambda", "Λ": "Lambda", "ε": "eps", "α": "alpha", "β": "beta", "±": "+/-", "−": "-", "×": "x", "·": "*",
    "²": "^2", "³": "^3", "₁": "1", "‖": "|", "⟩": ">", "≤": "<=", "≥": ">=", "…": "...", "†": "+",
    "δ": "delta", "γ": "gamma", "τ": "tau", "η": "eta", "ψ": "psi", "ω": "omega", "π": "pi", "⟨": "<", "µ": "u",
}  # fmt: skip


@dataclass
class _Output:
    """What the running command has told the user so far, and its progress."""

    said: set[str] = field(default_factory=set)
    display: ProgressDisplay = field(default_factory=ProgressDisplay)


_output = _Output()


def say(message: str) -> None:
    """Tell the user something that is not the command's data. Control characters from a user's file stay inert."""
    _output.display.clear()
    print(printable(message), file=sys.stderr, flush=True)


def say_once(text: str, label: str) -> None:
    """Tell the user of a note, unless this command has already done so."""
    if _is_news(text):
        say(f"{label}: {text}")


def warn(text: str) -> None:
    """Print a warning, unless this command has already done so."""
    say_once(text, "Warning")


def _is_news(text: str) -> bool:
    """Return whether the user has yet to see a note, and remember that they now have."""
    key = text.rstrip(".").casefold()
    is_new = key not in _output.said
    _output.said.add(key)
    return is_new


def print_document(document: "Document", *, stderr: bool = False) -> None:
    """Print a document. Warnings that the user has already seen are left out."""
    from rich.console import Console

    from qflo_compile.reports.terminal import to_terminal

    _output.display.clear()
    document = document.without([warning for warning in document.warnings() if not _is_news(warning)])
    console = Console(stderr=stderr, highlight=False)
    with console.capture() as captured:
        to_terminal(document, console)
    text = "".join(line.rstrip() + "\n" for line in captured.get().splitlines())
    write(console.file, text.encode(console.encoding, _SPELL_OUT))


def write(stream: Any, data: bytes) -> None:
    """Write bytes as they are."""
    if not hasattr(stream, "buffer"):  # A notebook's or a test's stand-in takes text only.
        stream.write(data.decode())
        return
    stream.flush()
    stream.buffer.write(data)
    stream.flush()


def flush_output() -> bool:
    """Flush both streams, and say whether their readers were still there."""
    delivered = True
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # Or Python complains again as it exits.
            delivered = False
    return delivered


def tolerate_any_encoding() -> None:
    """Spell out λ and ε on a console that lacks them."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=_SPELL_OUT)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(_SPELLINGS.get(char, "?") for char in error.object[error.start : error.end]), error.end


codecs.register_error(_SPELL_OUT, _spell_out)


@contextmanager
def progress(label: str) -> Iterator[Progress]:
    """Return the callback through which a command shows the progress of its main step."""
    try:
        yield _output.display.step(label)
    finally:
        _output.display.clear()


class _LogAsWarnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


@contextmanager
def one_command() -> Iterator[None]:
    """Show the progress of a command's long steps, and each of its warnings once, however the package raises them."""
    _output.said, _output.display = set(), ProgressDisplay()
    token = watcher.set(_output.display.step)
    logger, handler = logging.getLogger("qflo_compile"), _LogAsWarnings(logging.WARNING)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            yield
    finally:
        _output.display.clear()
        logger.removeHandler(handler)
        watcher.reset(token)


def announce_numba() -> None:
    """Explain the pause if numba has to compile."""
    from qflo_compile.base.notices import compile_listeners

    compile_listeners.add(_say_compiling)


@functools.cache
def _say_compiling() -> None:
    say("Compiling the loops that this command needs, with numba. It happens once and can take a minute.")
