"""Data goes to standard output; notes and progress go to standard error."""

import codecs
import functools
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from qflo_compile.base.display import printable
from qflo_compile.base.progress import watcher

if TYPE_CHECKING:
    from qflo_compile.reports.document import Document

_LOG_SECONDS = 5
_SPELL_OUT = "qflo-spell-out"
_SPELLINGS = {
    "λ": "lambda", "Λ": "Lambda", "ε": "eps", "α": "alpha", "β": "beta", "±": "+/-", "−": "-", "×": "x", "·": "*",
    "²": "^2", "³": "^3", "₁": "1", "‖": "|", "⟩": ">", "≤": "<=", "≥": ">=", "…": "...", "†": "+",
}  # fmt: skip


def say(message: str) -> None:
    """Tell the user something that is not the command's data. Control characters from a user's file stay inert."""
    print(printable(message), file=sys.stderr, flush=True)


def print_document(document: "Document", *, stderr: bool = False) -> None:
    from rich.console import Console

    from qflo_compile.reports.terminal import to_terminal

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
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Show a bar on a terminal, and a line every few seconds in a log."""
    if not sys.stderr.isatty():
        yield functools.partial(_logger(), label)
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    with Progress(
        *Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True), transient=True
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def long_steps_logged() -> Iterator[None]:
    """Return a line every few seconds on whichever step is under way."""
    log = _logger()
    token = watcher.set(lambda label: functools.partial(log, label))
    try:
        yield
    finally:
        watcher.reset(token)


def _logger() -> Callable[[str, int, int], None]:
    last = time.monotonic()

    def log(label: str, done: int, total: int) -> None:
        nonlocal last
        if done == total or time.monotonic() - last >= _LOG_SECONDS:
            last = time.monotonic()
            say(f"{label}: {done:,} of {total:,}")

    return log


def announce_numba() -> None:
    """Explain the pause if numba has to compile."""
    from qflo_compile.base.notices import compile_listeners

    compile_listeners.add(_say_compiling)


@functools.cache
def _say_compiling() -> None:
    say("Compiling the loops that this command needs, with numba. It happens once and can take a minute.")
