"""The pipeline: rotations in, a program out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import get_args

from estimators.errors import check_choice
from qflo_compile.base.errors import InputError
from qflo_compile.compiler.passes.builder import CircuitBuilder
from qflo_compile.compiler.passes.circuit import Circuit
from qflo_compile.compiler.passes.derivation import Derivation as Derivation
from qflo_compile.compiler.passes.derivation import derive, reduction
from qflo_compile.compiler.passes.gates import rotation_cost
from qflo_compile.compiler.passes.pauli_form import PauliForm, Step
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.passes.readout import Readout
from qflo_compile.compiler.passes.repeats import once
from qflo_compile.compiler.passes.stages import MEASURING_PASSES, SEARCHING_PASSES, Aim, Effort, Pass
from qflo_compile.compiler.passes.steiner import coupling_table
from qflo_compile.compiler.qasm.program import Program, build_program
from qflo_compile.compiler.siting import Site, part_of
from qflo_compile.compiler.targets.target import Target
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings

EFFORTS, AIMS = get_args(Effort), get_args(Aim)

# A batch ends at so many programs, or at so many rotations times qubits, so that it takes little memory.
_BATCH_PROGRAMS, _BATCH_LETTERS = 64, 200_000


@dataclass(frozen=True)
class Experiment:
    """What surrounds a trajectory in a measured program.

    Attributes:
        state: The initial state.
        bits: The Pauli string behind each classical bit.
        after: Rotations to apply after the trajectory and before measuring, or None.
    """

    state: InitialState
    bits: PauliStrings
    after: Rotations | None = None

    @property
    def length(self) -> int:
        """The number of rotations that it adds to a trajectory."""
        return len(self.state.preparation) + (0 if self.after is None else len(self.after))

    def around(self, rotations: Rotations) -> Rotations:
        """Return all the rotations of a program: the state's preparation, the trajectory and those after it."""
        prepared = self.state.preparation.then(rotations)
        return prepared if self.after is None else prepared.then(self.after)

    @cached_property
    def readout(self) -> Readout:
        """The measured strings, and what synthesis derives from them once for all programs."""
        codes = self.bits.codes()
        if ((codes != 0) & (codes != codes.max(axis=0, initial=0))).any():
            raise InputError(f"strings measured together must agree on each qubit, got {self.bits.sparse_labels()}")
        return Readout(self.bits)


@dataclass(frozen=True, repr=False)
class Compiler:
    """Everything that decides a program's text, apart from its rotations. Build one with ``make_compiler``.

    Attributes:
        passes: The names of the passes that may run. A bundle stores them, so that its programs can be compiled again.
        site: The device on which other qubits may be chosen. None if the user chose them.
    """

    target: Target
    placement: Placement
    effort: str = "default"
    minimise: str = "count"
    full_unitary: bool = False
    format: str = "qasm3"
    passes: tuple[str, ...] = tuple(Pass)
    site: Site | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        check_choice("effort", self.effort, EFFORTS)
        check_choice("minimise", self.minimise, AIMS)
        for name in self.passes:
            check_choice("a pass", name, tuple(Pass))

    def __repr__(self) -> str:
        return f"<Compiler: {self.target.name}, {self.format}, effort {self.effort}, qubits {self.placement.physical}>"

    def narrowed(self, drawn: Problem, qubits: tuple[int, ...] | None) -> Compiler:
        """Return the compiler for a problem that keeps only some qubits of the one that this compiler was made for.

        Args:
            drawn: The smaller problem.
            qubits: For each of its qubits, that of the original problem. None if all are kept.
        """
        if qubits is None or len(self.placement.physical) == drawn.qubits:
            self._require_placed()
            return self
        if self.site is None:
            return replace(self, placement=part_of(self.placement, qubits, drawn))
        placement = self.site.place(self.target, drawn)
        return replace(self, placement=placement, site=replace(self.site, refusal=None))

    def compile(self, rotations: Rotations, experiment: Experiment | None = None) -> Program:
        """Compile a measured program or, with no experiment, a whole unitary.

        >>> from qflo_compile.compiler.targets.registry import get_target
        >>> compiler = Compiler(get_target("generic"), Placement((0, 1, 2)))
        >>> rotations = Rotations.from_pairs([("XXY", 0.1)])
        >>> experiment = Experiment(InitialState.from_product("000"), PauliStrings.from_labels(["ZII"]))
        >>> compiler.compile(rotations).two_qubit_count, compiler.compile(rotations, experiment).two_qubit_count
        (4, 0)
        """
        return self._compile_together([(rotations, experiment)])[0]

    def compile_each(self, trajectories: Iterable[tuple[Rotations, Experiment | None]]) -> Iterator[Program]:
        """Yield what :meth:`compile` gives for each pair of rotations and experiment, in order.

        Short programs go through each pass in batches, which is quicker because the processor's caches then hold
        one pass at a time.
        """
        batch, letters = [], 0
        for rotations, experiment in trajectories:
            batch.append((rotations, experiment))
            letters += rotations.qubits * (1 + len(rotations) + (experiment.length if experiment else 0))
            if len(batch) == _BATCH_PROGRAMS or letters >= _BATCH_LETTERS:
                yield from self._compile_together(batch)
                batch, letters = [], 0
        yield from self._compile_together(batch)

    def _compile_together(self, batch: list[tuple[Rotations, Experiment | None]]) -> list[Program]:
        reductions = [reduction(self._form(rotations, experiment), self.running) for rotations, experiment in batch]
        # The builder is this compiler's alone, and far quicker to hash.
        keys = [steps[-1][1].key("circuit", self.builder) for steps in reductions]
        circuits = [once(key, partial(self._circuit, steps)) for key, steps in zip(keys, reductions, strict=True)]
        return [self._program(circuit, may_repeat=key is not None) for key, circuit in zip(keys, circuits, strict=True)]

    def _circuit(self, steps: tuple[Step, ...]) -> Circuit:
        return derive(steps, self.builder, self.placement).circuit

    def _program(self, circuit: Circuit, *, may_repeat: bool) -> Program:
        program = once((self.builder, circuit) if may_repeat else None, partial(self._written, circuit))
        counts, final_layout, measured = dict(program.counts), list(program.final_layout), list(program.measured_qubits)
        return Program(program.text, counts, self.target, self.placement, self.format, final_layout, measured)

    def _written(self, circuit: Circuit) -> Program:
        count, depth = rotation_cost(circuit.gates, circuit.qubits)
        extra = {"rotations": count, "rotation_depth": depth}
        circuit = self.builder.shortened(circuit)
        return build_program(circuit, self.target, self.placement, self.format, extra, whole=self.full_unitary)

    def synthesise(self, rotations: Rotations, experiment: Experiment | None = None) -> Circuit:
        """Run the exact passes, which leave only Clifford gates and the rotations' own angles."""
        return self.derive(rotations, experiment).circuit

    def derive(self, rotations: Rotations, experiment: Experiment | None = None) -> Derivation:
        """Synthesise, and keep what each pass made of the program on the way."""
        return derive(reduction(self._form(rotations, experiment), self.running), self.builder, self.placement)

    def reduce(self, rotations: Rotations, experiment: Experiment | None = None) -> Rotations:
        """Return a program's rotations after merging and pruning, and without its Pauli gates."""
        return reduction(self._form(rotations, experiment), self.running)[-1][1].rotations

    @cached_property
    def running(self) -> frozenset[Pass]:
        """Those of ``passes`` that the effort and ``full_unitary`` allow."""
        running = frozenset(map(Pass, self.passes))
        running -= SEARCHING_PASSES if self.effort == "fast" else frozenset()
        return running - MEASURING_PASSES if self.full_unitary else running

    @cached_property
    def builder(self) -> CircuitBuilder:
        """The choices that turn reduced rotations into gates."""
        graph, shallow = coupling_table(self.placement), self.minimise == "depth"
        return CircuitBuilder(graph, self.target.pair_rotations, self.effort, shallow, self.running)

    def _require_placed(self) -> None:
        if self.site is not None and self.site.refusal is not None:
            raise InputError(self.site.refusal)

    def _form(self, rotations: Rotations, experiment: Experiment | None) -> PauliForm:
        self._require_placed()
        if rotations.qubits != len(self.placement.physical):
            raise InputError(
                f"the rotations act on {rotations.qubits} qubits but the compiler was made for "
                f"{len(self.placement.physical)}; make a compiler for this problem"
            )
        if experiment is None:
            return PauliForm(rotations)
        return PauliForm(experiment.around(rotations), experiment.state.product, experiment.readout)
