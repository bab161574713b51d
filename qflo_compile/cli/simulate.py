from dataclasses import asdict
from typing import Annotated

import typer

import qflo_compile as qflo
from qflo_compile.cli.console import announce_numba, progress
from qflo_compile.cli.options import Folder, Running, Seed


def run(
    folder: Folder,
    running: Running,
    seed: Seed = None,
    simulator: Annotated[str, typer.Option(metavar="NAME", help="qflo, or cirq, which is far slower.")] = "qflo",
    force: Annotated[bool, typer.Option("--force", help="Discard an unfinished simulation with another seed.")] = False,
) -> None:
    """Run a bundle locally, without noise. Writes DIR/results.jsonl."""
    announce_numba()
    bundle = qflo.open_bundle(folder)
    with progress("Programs run") as show:
        done = qflo.simulate(bundle, seed=seed, simulator=simulator, force=force, progress=show, **asdict(running))
    print(f"{done.path} holds the counts, from seed {done.seed}. Next: qflo combine {folder}")
