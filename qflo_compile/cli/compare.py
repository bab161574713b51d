from typing import Annotated, Any, cast

import typer

import qflo_compile as qflo
from qflo_compile.cli.console import progress
from qflo_compile.cli.options import (
    BiasShare,
    Delta,
    Hamiltonian,
    MaxAmplification,
    NoShift,
    Objective,
    Observable,
    ProblemReading,
    SampleSeed,
    State,
    Synthesis,
    Targeting,
    Time,
)
from qflo_compile.cli.output import Plot, Showing


def run(
    hamiltonian: Hamiltonian,
    time: Time,
    observable: Observable,
    *,
    state: State = None,
    epsilon: Annotated[
        float, typer.Option(metavar="E", help="The precision, for every method.", rich_help_panel="Plan")
    ],
    delta: Delta = 0.05,
    schedule: Annotated[
        str, typer.Option(metavar="NAME", help="certified (proved) or calibrated (measured).", rich_help_panel="Plan")
    ] = "certified",
    objective: Objective = "depth",
    bias_share: BiasShare = None,
    max_amplification: MaxAmplification = None,
    synthesis: Synthesis = None,
    no_shift: NoShift = False,
    targeting: Targeting,
    reading: ProblemReading,
    showing: Showing,
    plot: Plot = None,
    seed: SampleSeed = 0,
) -> None:
    """Set qFLO beside TE-PAI, qSWIFT, qDRIFT and the Trotter methods. All are compiled alike."""
    problem = reading.problem(hamiltonian, time, observable, state)
    with progress("Methods") as show:
        comparison = qflo.compare(
            problem,
            epsilon=epsilon,
            delta=delta,
            schedule=cast(Any, schedule),
            objective=cast(Any, objective),
            bias_share=bias_share,
            max_amplification=max_amplification,
            synthesis=cast(Any, synthesis),
            no_shift=no_shift,
            compiler=targeting.compiler(problem),
            seed=seed,
            progress=show,
        )
    showing.show(comparison, plot=plot)
