"""What each pass saves on one trajectory."""

from __future__ import annotations

from dataclasses import dataclass, replace

from qflo_compile.compiler import Compiler, Experiment
from qflo_compile.problem.rotations import Rotations


@dataclass(frozen=True)
class Saving:
    """What is left once a pass, and all before it, have run."""

    name: str
    rotations: int
    two_qubit_gates: int


def pass_savings(compiler: Compiler, rotations: Rotations, experiment: Experiment) -> list[Saving]:
    """Switch the passes on in turn."""
    stages = {"merge and ladders": replace(compiler, effort="fast", full_unitary=True), "all passes": compiler}
    return [
        Saving(name, len(stage.reduce(rotations, experiment)), stage.compile(rotations, experiment).two_qubit_count)
        for name, stage in stages.items()
    ]
