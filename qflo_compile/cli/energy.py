from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

import qflo_compile as qflo
from qflo_compile.base.errors import InputError
from qflo_compile.cli.console import progress
from qflo_compile.cli.options import (
    Force,
    Hamiltonian,
    MaxPrice,
    Objective,
    Out,
    Planning,
    ProblemReading,
    Running,
    Seed,
    State,
    Targeting,
    chosen_seed,
)
from qflo_compile.cli.output import Plot, Showing
from qflo_compile.cli.simulate import Noise, ReadoutError

Overlap = Annotated[
    float,
    typer.Option(
        metavar="W",
        help="A lower bound on the weight of the eigenstate in the initial state. It must exceed 0.536.",
        rich_help_panel="Problem",
        show_default=False,
    ),
]


@dataclass(frozen=True)
class EnergyPlanning(Planning):
    objective: Objective = "gates"


def run(
    hamiltonian: Hamiltonian,
    *,
    overlap: Overlap,
    state: State = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Report the resources, and run nothing.")] = False,
    out: Out = None,
    force: Force = False,
    max_price: MaxPrice = None,
    planning: EnergyPlanning,
    targeting: Targeting,
    reading: ProblemReading,
    running: Running,
    showing: Showing,
    plot: Plot = None,
    noise: Noise = None,
    readout_error: ReadoutError = None,
    seed: Seed = None,
) -> None:
    """Estimate an eigenstate's energy on a simulator, by robust phase estimation."""
    from estimators.phase_estimation import schedule

    if planning.epsilon is None:
        raise InputError("give --epsilon, the precision of the energy in the Hamiltonian's units")
    schedule(overlap, planning.epsilon, reach=0.0)  # Refuses both before a large file is read.
    problem = reading.problem(hamiltonian, time=1.0, state=state, amplitude=True)
    options: dict[str, Any] = {"overlap": overlap, **planning.keywords(), **targeting.keywords()}
    if dry_run:
        showing.show(qflo.energy(problem, dry_run=True, seed=seed or 0, **options), plot=plot)
        return
    seed = chosen_seed(seed, out, force=force)
    options |= {"max_price": max_price, "noise": noise, "readout_error": readout_error}
    with progress("Programs run") as show:
        found = qflo.energy(problem, out=out, force=force, seed=seed, progress=show, **options, **asdict(running))
    showing.show(found, plot=plot)
