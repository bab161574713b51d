"""The command's table of contents, and what becomes of errors."""

import re
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from qflo_compile.base.errors import InputError
from qflo_compile.cli import (
    combine,
    compare,
    compile,
    energy,
    estimate,
    extend,
    inspect,
    join,
    report,
    run,
    sample,
    scaling,
    simulate,
    targets,
    verify,
)
from qflo_compile.cli.console import flush_output, one_command, say, tolerate_any_encoding
from qflo_compile.cli.groups import GroupedHelp, expand_groups
from qflo_compile.version import __version__

_COMMANDS = (
    run,
    inspect,
    estimate,
    compile,
    report,
    verify,
    simulate,
    extend,
    combine,
    energy,
    sample,
    scaling,
    compare,
    targets,
    join,
)
_OPTIONAL_FILES = ("--csv", "--html")
_BAD_INPUT, _INTERRUPTED, _CLOSED_PIPE = 2, 130, 141

app = typer.Typer(
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110},
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _module in _COMMANDS:
    app.command(_module.__name__.rpartition(".")[2], cls=GroupedHelp)(expand_groups(_module.run))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"qflo {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Turn a Hamiltonian into short OpenQASM 3 circuits that estimate an observable with a proved error.

    qflo run does a whole job on a simulator. For a device, the steps are estimate, compile, verify and combine. Try:

    \b
    qflo estimate heisenberg:4 --time 1 --observable Z0 --state 0101 --epsilon 0.1
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. It exits with 0 on success, 1 for a failed check, 2 for bad input, 141 for a closed pipe."""
    tolerate_any_encoding()
    try:
        status = _run(sys.argv[1:] if arguments is None else arguments)
    except BrokenPipeError:
        status = _CLOSED_PIPE
    return status if flush_output() else status or _CLOSED_PIPE


def _run(arguments: Sequence[str]) -> int:
    try:
        with one_command():
            app(_with_default_files(list(map(_as_operand, arguments))), prog_name="qflo")
    except SystemExit as stop:
        if isinstance(stop.__context__, BrokenPipeError):  # Typer would exit with 1, as a failed check does.
            return _CLOSED_PIPE
        if stop.code == _INTERRUPTED:
            say("Interrupted. What was finished in a folder is kept: run the same command to carry on.")
        return int(stop.code or 0)
    except InputError as error:
        say(f"Error: {_as_flags(str(error))}")
        return _BAD_INPUT
    except OSError as error:
        say(f"Error: {error}")
        return _BAD_INPUT
    except MemoryError:
        say("Error: out of memory; use a smaller problem, fewer steps or fewer --workers")
        return _BAD_INPUT
    return 0


def _as_operand(argument: str) -> str:
    """Put a space before a Pauli sum that starts with a minus sign, so that it is not taken for an option."""
    return f" {argument}" if re.match(r"-(?!-)(?:[XYZ]|.*[ *(])", argument) else argument


def _with_default_files(arguments: Sequence[str]) -> list[str]:
    """Let --csv and --html stand without a file name, which typer cannot express, and then mean standard output."""
    result = []
    for argument, following in zip(arguments, [*arguments[1:], "--"], strict=False):
        result += [argument, "-"] if argument in _OPTIONAL_FILES and following.startswith("--") else [argument]
    return result


def _as_flags(message: str) -> str:
    """Spell the Python options in a message as flags: ``max_steps=40`` becomes ``--max-steps 40``."""
    compound = "max_(?:price|steps|circuits|shots|two_qubit_gates|amplification)|bias_share|error_rate|label_order"
    names = rf"{compound}|(?:epsilon|delta|steps|circuits|shots|objective|schedule|synthesis|cutoff)(?==)"

    def flag(match: re.Match[str]) -> str:
        return "--" + match[1].replace("_", "-") + (" " if match[2] else "")

    return re.sub(rf"(?<![\w./',:-])({names})\b(=?)", flag, message)
