import qflo_compile as qflo
from qflo_compile.cli.console import progress
from qflo_compile.cli.options import Folder


def run(folder: Folder) -> None:
    """Join the shards of compile --shard. Checks that none is missing."""
    with progress("Programs joined") as show:
        bundle = qflo.join_shards(folder, progress=show)
    print(f"{folder} holds all {bundle.job.circuits:,} programs. Next: qflo verify {folder}")
