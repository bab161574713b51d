from typing import Annotated

import typer

import qflo_compile as qflo
from qflo_compile.cli.options import Hamiltonian, Reading, given
from qflo_compile.cli.output import Showing


def run(
    hamiltonian: Hamiltonian,
    reading: Reading,
    showing: Showing,
    time: Annotated[
        float | None, typer.Option(metavar="T", help="The time over which a changing Hamiltonian is summarised.")
    ] = None,
    largest: Annotated[int, typer.Option(metavar="N", min=0, help="How many of the largest terms to list.")] = 10,
) -> None:
    """Show what was read from a Hamiltonian."""
    from qflo_compile.reports.listings import hamiltonian_view

    summary = qflo.read_hamiltonian(hamiltonian, time=time, **given(reading)).to_dict(largest=largest)
    showing.show_as(hamiltonian_view(summary), lambda: summary)
