from typing import Annotated, Any, cast

import typer

import qflo_compile as qflo
from qflo_compile.cli.console import progress
from qflo_compile.cli.options import (
    BiasShare,
    Delta,
    Hamiltonian,
    MaxAmplification,
    NoLightCone,
    NoOrbitalRotation,
    NoShift,
    Objective,
    ProblemReading,
    Question,
    SampleSeed,
    Synthesis,
    Targeting,
    given,
)
from qflo_compile.cli.output import Plot, Showing


def run(
    hamiltonian: Hamiltonian,
    question: Question,
    *,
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
    no_light_cone: NoLightCone = False,
    no_orbital_rotation: NoOrbitalRotation = False,
    targeting: Targeting,
    reading: ProblemReading,
    showing: Showing,
    plot: Plot = None,
    seed: SampleSeed = 0,
) -> None:
    """Plan and compile one problem with every method, and compare their costs."""
    problem = reading.problem(hamiltonian, **given(question))
    with progress("Methods compared") as show:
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
            no_light_cone=no_light_cone,
            no_orbital_rotation=no_orbital_rotation,
            compiler=targeting.compiler(problem),
            seed=seed,
            progress=show,
        )
    showing.show(comparison, plot=plot)
