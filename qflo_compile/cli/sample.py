from dataclasses import asdict
from typing import Annotated, Any

import typer

import qflo_compile as qflo
from qflo_compile.base.errors import InputError
from qflo_compile.cli.console import progress
from qflo_compile.cli.options import (
    Force,
    Hamiltonian,
    MaxPrice,
    Out,
    ProblemReading,
    Reading,
    Running,
    Seed,
    Targeting,
    chosen_seed,
    comma_separated,
    whole_number,
)
from qflo_compile.cli.output import Showing
from qflo_compile.cli.simulate import Noise, ReadoutError


def _circuits(metavar: str, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel="Circuits", **more)


def run(
    hamiltonian: Hamiltonian,
    *,
    state: Annotated[
        str, _circuits("STATE", "hartree-fock, one of 0 1 + - r l per qubit, or a QASM file.")
    ] = "hartree-fock",
    times: Annotated[
        str | None, _circuits("T,T,…", "The evolution times: a list, or START:STOP:STEP.", "--times", "--time")
    ] = None,
    steps: Annotated[str | None, _circuits("N,N,…", "The excitations that each circuit draws.")] = None,
    circuits: Annotated[int, _circuits("N", "For each time and number of steps.", parser=whole_number)] = 100,
    shots: Annotated[int, _circuits("N", "Per circuit.", parser=whole_number)] = 100,
    max_two_qubit_gates: Annotated[
        int | None, _circuits("N", "In one circuit. Without --steps, as many are drawn as fit.", parser=whole_number)
    ] = None,
    keep_diagonal: Annotated[bool, _circuits("", "Also draw the terms made only of Z.", "--keep-diagonal")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Run nothing. With --out, write the programs for your own device.")
    ] = False,
    out: Out = None,
    force: Force = False,
    max_price: MaxPrice = None,
    targeting: Targeting,
    reading: Reading,
    running: Running,
    showing: Showing,
    noise: Noise = None,
    readout_error: ReadoutError = None,
    seed: Seed = None,
) -> None:
    """Measure bit strings for sample-based diagonalisation (SqDRIFT)."""

    if times is None:
        raise InputError("give the evolution times, as in --times 1,10")
    problem = ProblemReading(**asdict(reading)).problem(hamiltonian, 0.0, "Z0", state)
    seed = chosen_seed(seed, out, force=force)
    with progress("Programs run") as show:
        samples = qflo.sample(
            problem,
            times=times,
            steps=None if steps is None else comma_separated("--steps", steps, whole_number),
            circuits=circuits,
            shots=shots,
            max_two_qubit_gates=max_two_qubit_gates,
            keep_diagonal=keep_diagonal,
            dry_run=dry_run,
            out=out,
            force=force,
            seed=seed,
            max_price=max_price,
            noise=noise,
            readout_error=readout_error,
            progress=show,
            **targeting.keywords(),
            **asdict(running),
        )
    showing.show(samples)
