from dataclasses import asdict
from typing import Annotated

import typer

import qflo_compile as qflo
from qflo_compile.cli.console import progress
from qflo_compile.cli.options import (
    Force,
    Hamiltonian,
    MaxPrice,
    Out,
    Planning,
    ProblemReading,
    Question,
    Running,
    Seed,
    Targeting,
    chosen_seed,
    given,
)
from qflo_compile.cli.output import Plot, Showing
from qflo_compile.cli.simulate import Noise, ReadoutError


def run(
    hamiltonian: Hamiltonian,
    question: Question,
    *,
    out: Out = None,
    force: Force = False,
    no_rounds: Annotated[bool, typer.Option("--no-rounds", help="Run the whole plan at once, without rounds.")] = False,
    max_price: MaxPrice = None,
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

    problem = reading.problem(hamiltonian, **given(question))
    seed = chosen_seed(seed, out, force=force)
    options = {**planning.keywords(), **targeting.keywords(), **asdict(running)}
    options |= {"rounds": not no_rounds, "max_price": max_price, "noise": noise, "readout_error": readout_error}
    with progress("Programs run") as show:
        estimate = qflo.run(problem, out=out, force=force, seed=seed, progress=show, **options)
    showing.show(estimate, plot=plot)
