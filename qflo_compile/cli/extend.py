from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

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
        typer.Argument(metavar="RESULTS", help="Of all rounds: files or folders; DIR/results.jsonl by default."),
    ] = None,
    *,
    max_circuits: Annotated[int | None, _budget("N", "As when compiled, by default.", parser=whole_number)] = None,
    max_shots: Annotated[int | None, _budget("N", "As when compiled, by default.", parser=whole_number)] = None,
    max_price: Annotated[float | None, _budget("USD", "As estimated at the target's rates.")] = None,
    max_size: Annotated[str, _budget("SIZE", "Refuse a larger bundle.")] = "10GB",
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what the round would cost; write nothing.")] = False,
    allow_missing: Annotated[
        bool, typer.Option("--allow-missing", help="Go on though over a tenth of a round has no result.")
    ] = False,
    bit_order: Annotated[str | None, typer.Option(metavar="ORDER", help="As for combine.")] = None,
    pool_repeats: Annotated[bool, typer.Option("--pool-repeats", help="As for combine.")] = False,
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
            bit_order=bit_order,
            pool_repeats=pool_repeats,
            max_size=max_size,
            progress=show,
            **asdict(running),
        )
    showing.show(extension)
