from typing import Annotated, Any

import typer

import qflo_compile as qflo
from qflo_compile.cli.console import progress
from qflo_compile.cli.options import (
    HAMILTONIAN_HELP,
    Observable,
    ProblemReading,
    SampleSeed,
    State,
    Targeting,
    comma_separated,
)
from qflo_compile.cli.output import Plot, Showing


def run(
    hamiltonian: Annotated[str, typer.Argument(metavar="[H]", help=HAMILTONIAN_HELP)] = "heisenberg:4",
    *,
    observable: Observable = "Z0",
    state: State = None,
    taus: Annotated[str | None, typer.Option(metavar="λT,…", help="The values of λT; 2 to 10,000 by default.")] = None,
    epsilons: Annotated[
        str | None, typer.Option(metavar="E,…", help="The precisions; 1e-2 to 1e-12 by default.")
    ] = None,
    targeting: Targeting,
    reading: ProblemReading,
    showing: Showing,
    plot: Plot = None,
    seed: SampleSeed = 0,
) -> None:
    """Check the paper's depth and gate scaling on compiled circuits. Exits 1 if it fails."""
    if state is None and hamiltonian == "heisenberg:4":
        state = "0101"  # All 0 is an eigenstate of the chain.
    lists = {"taus": taus, "epsilons": epsilons}
    sweep: dict[str, Any] = {
        name: comma_separated(f"--{name}", text, float) for name, text in lists.items() if text is not None
    }
    problem = reading.problem(hamiltonian, 1.0, observable, state)
    with progress("Points") as show:
        result = qflo.scaling(problem, compiler=targeting.compiler(problem), seed=seed, progress=show, **sweep)
    showing.show(result, plot=plot)
    if not result.passed:
        raise typer.Exit(1)
