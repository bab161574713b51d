from pathlib import Path
from typing import Annotated, Any, cast

import typer

import qflo_compile as qflo
from qflo_compile.cli.console import announce_numba
from qflo_compile.cli.options import Folder
from qflo_compile.cli.output import Plot, Showing


def run(
    folder: Folder,
    showing: Showing,
    results: Annotated[
        list[Path] | None,
        typer.Argument(metavar="RESULTS", help="Files or folders; DIR/results.jsonl by default."),
    ] = None,
    bit_order: Annotated[
        str | None, typer.Option(metavar="ORDER", help="For plain counts: c0-left, or c0-right as in Qiskit.")
    ] = None,
    pool_repeats: Annotated[bool, typer.Option("--pool-repeats", help="Add up a program's repeated runs.")] = False,
    plot: Plot = None,
) -> None:
    """Turn results into the estimate or the curve, with error bars."""
    announce_numba()
    bundle = qflo.open_bundle(folder)
    estimate = qflo.combine(bundle, *results or (), bit_order=cast(Any, bit_order), pool_repeats=pool_repeats)
    showing.show(estimate, plot=plot)
