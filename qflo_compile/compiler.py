"""The pipeline: rotations in, a program out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from qflo_compile.errors import InputError
from qflo_compile.passes.circuit import Circuit
from qflo_compile.passes.ends import Readout, prepare_product
from qflo_compile.passes.gates import Gates, rotation_cost
from qflo_compile.passes.merge import merge_repeats
from qflo_compile.passes.placement import Placement
from qflo_compile.passes.prune import drop_outside_light_cone, drop_trivial_on_state
from qflo_compile.passes.steiner import neighbour_table
from qflo_compile.passes.synthesis import Synthesis
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import STABILISERS, InitialState
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.qasm.program import Program, build_program
from qflo_compile.targets.target import Target

EFFORTS = ("fast", "default", "best")
AIMS = ("count", "depth")
_NO_GATES = prepare_product("")


@dataclass(frozen=True)
class Experiment:
    """What surrounds a trajectory in a measured program: the start, and the Pauli string behind each classical bit."""

    state: InitialState
    bits: PauliStrings

    @cached_property
    def opening(self) -> Gates:
        """The gates that make the product state."""
        return prepare_product(self.state.product)

    @cached_property
    def axes(self) -> PauliStrings:
        """The one string of the letters whose eigenstates the qubits start in."""
        return PauliStrings.from_labels(["".join(STABILISERS[symbol][0] for symbol in self.state.product)])

    @cached_property
    def readout(self) -> Readout:
        """The measured strings, and what synthesis derives from them once for all programs."""
        return Readout(self.bits)


@dataclass(frozen=True, repr=False)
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

    def __repr__(self) -> str:
        return f"<Compiler: {self.target.name}, {self.format}, effort {self.effort}, qubits {self.placement.physical}>"

    def compile(self, rotations: Rotations, experiment: Experiment | None = None) -> Program:
        """Compile a measured program or, with no experiment, a whole unitary.

        >>> from qflo_compile.targets.registry import get_target
        >>> compiler = Compiler(get_target("generic"), Placement((0, 1, 2)))
        >>> rotations = Rotations.from_pairs([("XXY", 0.1)])
        >>> experiment = Experiment(InitialState.from_product("000"), PauliStrings.from_labels(["ZII"]))
        >>> compiler.compile(rotations).two_qubit_count, compiler.compile(rotations, experiment).two_qubit_count
        (4, 2)
        """
        circuit = self.synthesise(rotations, experiment)
        count, depth = rotation_cost(circuit.gates, circuit.qubits)
        extra = {"rotations": count, "rotation_depth": depth}
        circuit = self.synthesis.shortened(circuit)
        return build_program(circuit, self.target, self.placement, self.format, extra, whole=self.full_unitary)

    def synthesise(self, rotations: Rotations, experiment: Experiment | None = None) -> Circuit:
        """Run the exact passes, which leave only Clifford gates and the rotations' own angles."""
        rotations = self.reduce(rotations, experiment)
        if experiment is None:
            return self.synthesis.circuit(rotations, _NO_GATES, None)
        return self.synthesis.circuit(rotations, experiment.opening, experiment.readout)

    def reduce(self, rotations: Rotations, experiment: Experiment | None = None) -> Rotations:
        """Give the rotations that synthesis starts from: the state's preparation first, all merged and pruned."""
        if rotations.qubits != len(self.placement.physical):
            raise InputError(
                f"the rotations act on {rotations.qubits} qubits but the compiler was made for "
                f"{len(self.placement.physical)}; make a compiler for this problem"
            )
        if experiment is not None:
            rotations = experiment.state.preparation.then(rotations)
        rotations = merge_repeats(rotations)
        if experiment is not None and not self.full_unitary:
            rotations = drop_trivial_on_state(drop_outside_light_cone(rotations, experiment.bits), experiment.axes)
        return rotations

    @cached_property
    def synthesis(self) -> Synthesis:
        """The choices that turn reduced rotations into gates."""
        graph, shallow = neighbour_table(self.placement), self.minimise == "depth"
        return Synthesis(graph, self.target.pair_rotations, self.effort, shallow, folding=not self.full_unitary)
