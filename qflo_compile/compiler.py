"""The pipeline: rotations in, a program out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qflo_compile.errors import InputError
from qflo_compile.passes.circuit import Circuit
from qflo_compile.passes.ends import close_frame, measured_pairs, prepare_product
from qflo_compile.passes.frame import identity_frame
from qflo_compile.passes.gates import Gates, rotation_cost
from qflo_compile.passes.ladder import ladders
from qflo_compile.passes.merge import merge_repeats
from qflo_compile.passes.placement import Placement
from qflo_compile.passes.prune import drop_outside_light_cone, drop_trivial_on_state
from qflo_compile.passes.steiner import neighbour_table
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import STABILISERS, InitialState
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.qasm.program import Program, build_program
from qflo_compile.targets.target import Target

EFFORTS = ("fast", "default", "best")
AIMS = ("count", "depth")


@dataclass(frozen=True)
class Experiment:
    """What surrounds a trajectory in a measured program: the start, and the Pauli string behind each classical bit."""

    state: InitialState
    bits: PauliStrings

    @cached_property
    def opening(self) -> Gates:
        return prepare_product(self.state.product)

    @cached_property
    def axes(self) -> PauliStrings:
        return PauliStrings.from_labels(["".join(STABILISERS[symbol][0] for symbol in self.state.product)])

    @cached_property
    def pairs(self) -> PauliStrings:
        return measured_pairs(self.bits)


@dataclass(frozen=True)
class Compiler:
    """Everything that decides a program's text, apart from its rotations. Build one with ``make_compiler``."""

    target: Target
    placement: Placement
    effort: str = "default"
    minimise: str = "count"
    full_unitary: bool = False
    format: str = "qasm3"

    def __post_init__(self) -> None:
        for name, value, choices in (("effort", self.effort, EFFORTS), ("minimise", self.minimise, AIMS)):
            if value not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, got {value!r}")

    def compile(self, rotations: Rotations, experiment: Experiment | None = None) -> Program:
        """Compile a measured program or, with no experiment, a whole unitary."""
        circuit = self.synthesise(rotations, experiment)
        count, depth = rotation_cost(circuit.gates, circuit.qubits)
        extra = {"rotations": count, "rotation_depth": depth}
        return build_program(circuit, self.target, self.placement, self.format, extra)

    def synthesise(self, rotations: Rotations, experiment: Experiment | None = None) -> Circuit:
        """Run the exact passes, which leave only Clifford gates and the rotations' own angles."""
        qubits, graph = len(self.placement.physical), neighbour_table(self.placement)
        rotations = self.reduce(rotations, experiment)
        gates = ladders(rotations, graph, pair_rotations=self.target.pair_rotations, shallow=self.minimise == "depth")
        wires = np.arange(qubits, dtype=np.int32)
        if experiment is None:
            return Circuit(qubits, gates, wires[:0], wires)
        closing, measured = close_frame(identity_frame(qubits), experiment.pairs, graph, measuring=True)
        return Circuit(qubits, np.concatenate([experiment.opening, gates, closing], dtype=gates.dtype), measured, wires)

    def reduce(self, rotations: Rotations, experiment: Experiment | None = None) -> Rotations:
        """Give the rotations that synthesis starts from: the state's preparation first, all merged and pruned."""
        if experiment is not None:
            rotations = experiment.state.preparation.then(rotations)
        rotations = merge_repeats(rotations)
        if experiment is not None and not self.full_unitary:
            rotations = drop_trivial_on_state(drop_outside_light_cone(rotations, experiment.bits), experiment.axes)
        return rotations
