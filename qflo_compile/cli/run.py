from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import qflo_compile as qflo
from qflo_compile.cli.console import progress, say
from qflo_compile.cli.options import (
    Hamiltonian,
    Planning,
    ProblemReading,
    Question,
    Running,
    Seed,
    Targeting,
    given,
)
from qflo_compile.cli.output import Plot, Showing
from qflo_compile.cli.simulate import Noise, ReadoutError


def run(
    hamiltonian: Hamiltonian,
    question: Question,
    *,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the programs and results here.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace another job in DIR.")] = False,
    no_rounds: Annotated[bool, typer.Option("--no-rounds", help="Run the whole plan at once, without rounds.")] = False,
    max_price: Annotated[
        float | None, typer.Option(metavar="USD", help="The most to spend, at the target's rates.")
    ] = None,
    planning: Planning,
    targeting: Targeting,
    reading: ProblemReading,
    running: Running,
    showing: Showing,
    plot: Plot = None,
    noise: Noise = None,
    readout_error: ReadoutError = None,
    seed: Seed = None,
) -> None:
    """Plan, compile and simulate a problem, and print its estimate or curve."""
    from qflo_compile.jobs.bundle.writing import recorded_seed
    from qflo_compile.jobs.job import checked_seed

    problem = reading.problem(hamiltonian, **given(question))
    if seed is None:
        seed = checked_seed(None if out is None else recorded_seed(out, force=force))
        say(f"Seed {seed}")
    options = {**planning.keywords(), **targeting.keywords(), **asdict(running)}
    options |= {"rounds": not no_rounds, "max_price": max_price, "noise": noise, "readout_error": readout_error}
    with progress("Programs run") as show:
        estimate = qflo.run(problem, out=out, force=force, seed=seed, progress=show, **options)
    showing.show(estimate, plot=plot)
