from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, cast

import typer

import qflo_compile as qflo
from qflo_compile.cli.console import announce_numba, progress
from qflo_compile.cli.options import Folder, Running, whole_number
from qflo_compile.cli.output import Showing


def _budget(metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Budget, for all rounds together", **more)


def run(
    folder: Folder,
    showing: Showing,
    running: Running,
    results: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="RESULTS", help="Files or folders with the results of all rounds. By default DIR/results.jsonl."
        ),
    ] = None,
    *,
    max_circuits: Annotated[
        int | None, _budget("N", "The most circuits. By default the job's own limit.", parser=whole_number)
    ] = None,
    max_shots: Annotated[
        int | None, _budget("N", "The most shots. By default the job's own limit.", parser=whole_number)
    ] = None,
    max_price: Annotated[float | None, _budget("USD", "The most money, as estimated from the target's prices.")] = None,
    max_size: Annotated[str, _budget("SIZE", "Refuse a larger bundle.")] = "10GB",
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what the round would cost, and write nothing.")
    ] = False,
    allow_missing: Annotated[
        bool, typer.Option("--allow-missing", help="Go on even if more than a tenth of a round has no result.")
    ] = False,
    bit_order: Annotated[
        str | None, typer.Option(metavar="ORDER", help="For plain counts: c0-left, or c0-right as in Qiskit.")
    ] = None,
    pool_repeats: Annotated[bool, typer.Option("--pool-repeats", help="Add up a program's repeated runs.")] = False,
) -> None:
    """Write the next round of programs, or say that ε is reached."""
    announce_numba()
    with progress("Programs written") as show:
        extension = qflo.extend(
            folder,
            *results or (),
            max_circuits=max_circuits,
            max_shots=max_shots,
            max_price=max_price,
            allow_missing=allow_missing,
            dry_run=dry_run,
            bit_order=cast(Any, bit_order),
            pool_repeats=pool_repeats,
            max_size=max_size,
            progress=show,
            **asdict(running),
        )
    showing.show(extension)
