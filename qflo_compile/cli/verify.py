from dataclasses import asdict
from typing import Annotated

import typer

import qflo_compile as qflo
from qflo_compile.cli.console import announce_numba, progress
from qflo_compile.cli.options import Folder, Running
from qflo_compile.cli.output import Showing


def run(
    folder: Folder,
    running: Running,
    showing: Showing,
    every_program: Annotated[
        bool, typer.Option("--all", help="Check every program, not a sample of each node.")
    ] = False,
    sample: Annotated[int | None, typer.Option(metavar="N", help="Check this many programs of each node.")] = None,
) -> None:
    """Check that the written programs do what the plan says. Exits with 1 if they do not."""
    announce_numba()
    with progress("Checks made") as show:
        verification = qflo.verify(
            qflo.open_bundle(folder), every_program=every_program, sample=sample, progress=show, **asdict(running)
        )
    showing.show(verification)
    if not verification.passed:
        raise typer.Exit(1)
