from dataclasses import asdict
from typing import Annotated, Any

import typer

import qflo_compile as qflo
from qflo_compile.cli.console import announce_numba, progress
from qflo_compile.cli.options import Folder, Running, Seed

Noise = Annotated[
    float | None, typer.Option(metavar="P", help="Simulate depolarising noise: the two-qubit gates' error rate.")
]
ReadoutError = Annotated[float | None, typer.Option(metavar="P", help="Simulate readout that flips a bit this often.")]


def run(
    folder: Folder,
    running: Running,
    seed: Seed = None,
    noise: Noise = None,
    readout_error: ReadoutError = None,
    simulator: Annotated[str, typer.Option(metavar="NAME", help="qflo, or cirq, which is far slower.")] = "qflo",
    force: Annotated[
        bool, typer.Option("--force", help="Discard an unfinished simulation with other options.")
    ] = False,
) -> None:
    """Run a bundle locally, with or without noise. Writes DIR/results.jsonl."""
    announce_numba()
    bundle = qflo.open_bundle(folder)
    options: dict[str, Any] = {"noise": noise, "readout_error": readout_error, "simulator": simulator}
    with progress("Programs run") as show:
        done = qflo.simulate(bundle, seed=seed, force=force, progress=show, **options, **asdict(running))
    noisy = f", simulated with {done.simulated_noise}" if done.simulated_noise else ""
    print(f"{done.path} holds the counts, from seed {done.seed}{noisy}. Next: qflo combine {folder}")
