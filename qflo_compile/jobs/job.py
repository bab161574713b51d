"""A job holds everything that decides its programs, so any one of them can be rebuilt without files."""

from __future__ import annotations

import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from heapq import nlargest
from numbers import Integral
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from estimators.allocation import Bounds
from estimators.budget import NO_BUDGET, Budget
from estimators.notes import NoteKind
from estimators.plan import Allocation, Node, Plan
from estimators.resources import Basis, NodeResources, Resources
from estimators.rounds import Round
from estimators.sizing import first_round
from qflo_compile.base.errors import InputError, expect
from qflo_compile.base.progress import tracked
from qflo_compile.compiler.configure import make_compiler
from qflo_compile.compiler.noise.twins import twin_outcome, twin_program
from qflo_compile.compiler.pipeline import Compiler, Experiment
from qflo_compile.compiler.qasm.program import Program
from qflo_compile.compiler.savings import Saving, pass_savings
from qflo_compile.jobs.curve import CurveJob
from qflo_compile.jobs.slots import Slot, Slots
from qflo_compile.planning.costs import CostModel
from qflo_compile.planning.curve import CurvePlan, divide_budget
from qflo_compile.planning.methods.method import Method
from qflo_compile.planning.methods.registry import method_of
from qflo_compile.planning.methods.source import Key, Source
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.parts import AnyProblem, in_part, part_seed
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.settings import Setting
from qflo_compile.problem.transforms.chain import drawn_problem

MAX_ROTATIONS = 10**8
"""The longest trajectory that is compiled: one is held in memory whole."""

_BLOCK_ROTATIONS = 200_000
_BLOCK_PROGRAMS = 500
_PARITY_TRIAL_ROTATIONS = 64
_FEWEST_TRIALS, _TRIAL_QUBITS = 32, 3000  # The second is summed over the settings that are tried.
_SAVINGS_ROTATIONS = 2000
_TRANSFORMED_UNITARY = NoteKind(
    "transformed-unitary",
    "warning",
    "The unitaries are those of the shifted or reduced problem, and are right only for this initial state and "
    "observable. Give make_plan the compiler to get the unitaries of the Hamiltonian as it was read.",
)()


@dataclass(frozen=True, repr=False)
class Job:
    """A problem, a plan, a compiler and a seed. Build one with :func:`make_job`.

    Attributes:
        compiler: For the qubits that the programs have, which a light cone may make fewer than the problem's.
        settings: The measurement settings on those qubits, with the classical bits that programs really have.
        block_sizes: For each node, the programs in one block.
        rounds: The rounds sized so far, which ``plan`` bounds. With none, the job is the whole plan.
        budget: The user's own limit on all rounds together.
    """

    problem: Problem
    plan: Plan
    compiler: Compiler
    seed: int
    settings: tuple[Setting, ...]
    block_sizes: tuple[int, ...]
    rounds: tuple[Round, ...] = ()
    budget: Budget = NO_BUDGET

    @property
    def parts(self) -> tuple[Job, ...]:
        """The job itself. The job of a curve has one for each of its parts."""
        return (self,)

    @property
    def circuits(self) -> int:
        """The number of programs: the plan's, or those of the rounds so far."""
        return sum(node.circuits for node in self.nodes)

    @property
    def total_shots(self) -> int:
        return sum(node.total_shots for node in self.nodes)

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """The plan's nodes with the programs that the job has: an allocation for each setting of each round."""
        if not self.rounds:
            return self.plan.nodes
        allocations: list[list[Allocation]] = [[] for _ in self.plan.nodes]
        for run in self.slots.runs:
            allocations[run.node].append(Allocation(run.circuits, run.shots))
        return tuple(
            replace(node, allocations=tuple(each)) for node, each in zip(self.plan.nodes, allocations, strict=True)
        )

    def programs(self) -> Iterator[tuple[Slot, Program]]:
        """Compile the programs one at a time, each with its name and shots, in constant memory.

        Returns:
            Each program after its slot, in the order of a bundle's index.

        >>> import qflo_compile as qflo
        >>> problem = qflo.read_problem("heisenberg:2", time=0.1, observable="Z0", state="01")
        >>> job = qflo.make_job(problem, qflo.make_plan(problem, steps=[8, 4], circuits=1, shots=10), seed=1)
        >>> [(slot.name, slot.shots) for slot, program in job.programs()]
        [('n0-s0-t0', 10), ('n1-s0-t0', 10)]
        """
        return ((slot, self.program_in(slot)) for slot in map(self.slot, range(self.circuits)))

    def program(self, number: int) -> Program:
        """Compile program ``number``, counted from 0 in the order of a bundle's index.

        Args:
            number: From 0 to ``circuits`` − 1.

        Returns:
            The program, which is the same whenever and wherever it is compiled.

        >>> import qflo_compile as qflo
        >>> problem = qflo.read_problem("heisenberg:2", time=0.1, observable="Z0", state="01")
        >>> job = qflo.make_job(problem, qflo.make_plan(problem, steps=[8, 4], circuits=1, shots=10), seed=1)
        >>> job.program(1).qasm.splitlines()[0]
        'OPENQASM 3.0;'
        """
        return self.program_in(self.slot(number))

    def program_in(self, slot: Slot) -> Program:
        """Compile the program of a slot."""
        rotations, experiment = self.rotations(slot), self.experiment(slot)
        if (outcome := self.known_outcome(slot)) is None:
            return self.compiler.compile(rotations, experiment)
        circuit, key = self.compiler.synthesise(rotations, experiment), f"{self.seed} {slot.name}"
        return twin_program(self.compiler, circuit, self.settings[slot.setting], outcome, key)

    def programs_in(self, slots: Sequence[Slot]) -> Iterator[Program]:
        """Compile the programs of these slots, in order. For short programs this is quicker than one at a time."""
        if any(self.plan.twin_of(node) is not None for node in {slot.node for slot in slots}):
            return map(self.program_in, slots)
        return self.compiler.compile_each((self.rotations(slot), self.experiment(slot)) for slot in slots)

    def known_outcome(self, slot: Slot) -> str | None:
        """Return the ideal outcome of a noise-estimation circuit, c[0] leftmost, or None for any other program."""
        if self.plan.twin_of(slot.node) is None:
            return None
        return twin_outcome(self.seed, slot.node, slot.setting, slot.index, len(self.settings[slot.setting].bits))

    def slot(self, number: int) -> Slot:
        """Return the name, node, setting and shots of program ``number``.

        Args:
            number: From 0 to ``circuits`` − 1.

        Returns:
            Its place in the plan. Nothing is compiled.

        >>> import qflo_compile as qflo
        >>> problem = qflo.read_problem("heisenberg:2", time=0.1, observable="Z0", state="01")
        >>> job = qflo.make_job(problem, qflo.make_plan(problem, steps=[8, 4], circuits=1, shots=10), seed=1)
        >>> job.slot(1).name, job.slot(1).node, job.slot(1).shots
        ('n1-s0-t0', 1, 10)
        """
        return self.slots.numbered(number)

    def slot_named(self, name: str) -> Slot | None:
        """Return the slot of the program with this name, or None if the job has none."""
        return self.slots.named(name)

    def rotations(self, slot: Slot, *, limit: int | None = None) -> Rotations:
        """Draw a program's trajectory, or its first ``limit`` rotations. A noise-estimation circuit shares one."""
        node = self.plan.nodes[slot.node]
        if limit is None:
            self.check_length(node)
        return self.source.draw(node, Key(self.seed, self.plan.owner(slot.node), slot.setting, slot.index), limit=limit)

    def check_length(self, node: Node) -> None:
        """Refuse a trajectory that is too long to compile."""
        if self.source.length(node) > MAX_ROTATIONS:
            raise InputError(
                f"a program of {self.source.length(node):,} rotations exceeds the {MAX_ROTATIONS:,} that can be "
                "compiled; plan shorter programs with --max-steps, or only count them with `qflo estimate`"
            )

    def experiment(self, slot: Slot) -> Experiment:
        """Return a program's initial state and measurement."""
        return self._experiments[slot.setting]

    @cached_property
    def slots(self) -> Slots:
        return Slots(self.rounds or [Round.whole(self.plan)], self.block_sizes)

    @property
    def largest_angles(self) -> tuple[float, ...]:
        """For each node, the largest angle that one random draw can have."""
        return tuple(self.source.largest_angle(node) if self.plan.randomised else 0.0 for node in self.plan.nodes)

    @cached_property
    def draw_variances(self) -> NDArray[np.float64]:
        """For each node and setting, the method's bound on the variance of its mean between trajectories."""
        if not self.plan.randomised:
            return np.zeros((len(self.plan.nodes), len(self.settings)))
        model = self.method.error_model(self.drawn)
        return np.array([model.draw_variance(node) for node in self.plan.nodes])

    @cached_property
    def drawn(self) -> Problem:
        """The problem that the programs carry out, after the plan's transforms. It may have fewer qubits."""
        return drawn_problem(self.problem, self.plan)

    @cached_property
    def method(self) -> Method:
        return method_of(self.drawn, self.plan)

    @cached_property
    def source(self) -> Source:
        return self.method.source(self.drawn)

    @cached_property
    def expected_resources(self) -> Resources:
        """Counts over the job's programs, from a sample of bounded length."""
        planned = self.costs.resources(self.plan)
        if self.nodes == self.plan.nodes:
            return planned
        basis: Basis = "scaled" if planned.basis == "scaled" else "sampled"
        return Resources(
            tuple(
                NodeResources.from_sample(node, basis, mean=each.mean, error=each.error, maximum=each.maximum)
                for node, each in zip(self.nodes, planned.nodes, strict=True)
            )
        )

    @property
    def samples_whole_steps(self) -> bool:
        """Whether that sample is long enough to hold a whole step, and so every term of a product formula."""
        return self.source.length(Node(1)) <= self.costs.sample_length

    @cached_property
    def sample(self) -> Rotations:
        """The first trajectory of the deepest node, cut short enough to compile in a moment."""
        limit = min(_SAVINGS_ROTATIONS, self.costs.sample_length)
        return self.source.draw(self.plan.nodes[0], Key(self.seed, 0, 0, 0), limit=limit)

    @cached_property
    def savings(self) -> tuple[Saving, ...]:
        """What is left of :attr:`sample` after each pass."""
        return tuple(pass_savings(self.compiler, self.sample, self._experiments[0]))

    @cached_property
    def _experiments(self) -> tuple[Experiment, ...]:
        return tuple(Experiment(self.drawn.state, setting.bits, self.drawn.after) for setting in self.settings)

    @cached_property
    def costs(self) -> CostModel:
        """What this job's programs would cost at any depth."""
        return CostModel(self.drawn, self.source, self.compiler, self.seed, self.settings)

    def __getstate__(self) -> dict[str, Any]:
        """Leave cached values behind when a job is sent to a worker."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        return (
            f"<Job: {self.circuits:,} programs of up to {self.plan.max_steps:,} steps for "
            f"{self.compiler.target.name}, seed {self.seed}>"
        )


AnyJob = Job | CurveJob
"""Either kind of job. Both have ``parts``."""


@overload
def make_job(
    problem: Problem,
    plan: Plan,
    compiler: Compiler | None = None,
    *,
    seed: int | None = None,
    rounds: bool | Budget = False,
) -> Job: ...
@overload
def make_job(
    problem: CurveProblem,
    plan: CurvePlan,
    compiler: Compiler | None = None,
    *,
    seed: int | None = None,
    rounds: bool | Budget = False,
) -> CurveJob: ...
def make_job(
    problem: AnyProblem,
    plan: Plan | CurvePlan,
    compiler: Compiler | None = None,
    *,
    seed: int | None = None,
    rounds: bool | Budget = False,
) -> Job | CurveJob:
    """Join a problem, its plan and a compiler (``generic`` by default).

    Args:
        problem: What to estimate.
        plan: Made for that problem.
        compiler: The one that the plan was made with, if any.
        seed: For the trajectories. With none, one is drawn.
        rounds: Begin with a small first round, for ``extend`` to add to. The plan is then the most that is ever run.

    Returns:
        The job. Nothing is compiled until its programs are asked for. A curve gets a ``CurveJob``, whose parts draw
        their trajectories independently of each other.

    >>> from qflo_compile import make_plan, read_problem
    >>> problem = read_problem("heisenberg:4", time=0.1, observable="Z0", state="0101")
    >>> job = make_job(problem, make_plan(problem, steps=[40, 20], circuits=3, shots=10), seed=7)
    >>> [slot.name for slot, program in job.programs()][2:4]
    ['n0-s0-t2', 'n1-s0-t0']
    >>> job.program(3).qasm.splitlines()[0]
    'OPENQASM 3.0;'
    """
    if not isinstance(problem, CurveProblem):
        expect(problem, Problem)
        expect(plan, Plan)
    elif not isinstance(plan, CurvePlan) or len(plan.parts) != len(problem.parts):
        raise InputError("the plan was not made for this curve; call make_plan with it")
    if compiler is None and (target := plan.parts[0].target):
        raise InputError(f"the plan was made with a compiler for {target}; give that compiler to make_job too")
    compiler = make_compiler(problem.parts[0]) if compiler is None else compiler
    expect(compiler, Compiler)
    seed, budgets = checked_seed(seed), [rounds] * len(plan.parts)
    if isinstance(rounds, Budget) and len(plan.parts) > 1:
        budgets = list(divide_budget(rounds, plan.parts))
    jobs = []
    for part, each in enumerate(tracked("Parts prepared", problem.parts)):
        with in_part(problem, part):
            jobs.append(_job_of_part(each, plan.parts[part], compiler, part_seed(seed, part), budgets[part]))
    return CurveJob(problem, tuple(jobs)) if isinstance(problem, CurveProblem) else jobs[0]


def _job_of_part(problem: Problem, plan: Plan, compiler: Compiler, seed: int, rounds: bool | Budget) -> Job:
    if plan.problem_digest != problem.digest:
        raise InputError("the plan was made for another problem, so its precision would not hold; call make_plan again")
    drawn = drawn_problem(problem, plan)
    if len(compiler.placement.physical) not in (problem.qubits, drawn.qubits):
        raise InputError(
            f"the compiler was made for {len(compiler.placement.physical)} qubits but the problem has "
            f"{problem.qubits}; call make_compiler with this problem"
        )
    if compiler.full_unitary and plan.chain and _TRANSFORMED_UNITARY not in plan.notes:
        plan = replace(plan, notes=(*plan.notes, _TRANSFORMED_UNITARY))
    compiler = compiler.narrowed(drawn, plan.qubits)
    source = method_of(drawn, plan).source(drawn)
    trial = source.draw(plan.nodes[0], Key(0, 0, 0, 0), limit=_PARITY_TRIAL_ROTATIONS)
    settings = _with_cheaper_bits(drawn, compiler, trial)
    sizes = (_BLOCK_ROTATIONS // max(1, source.length(node)) for node in plan.nodes)
    block_sizes = tuple(min(_BLOCK_PROGRAMS, max(1, size)) for size in sizes)
    budget = rounds if isinstance(rounds, Budget) else NO_BUDGET
    first = (first_round(plan, round_bounds(plan, compiler, budget)),) if rounds else ()
    return Job(problem, plan, compiler, seed, settings, block_sizes, first, budget)


def round_bounds(plan: Plan, compiler: Compiler, budget: Budget) -> Bounds:
    """Return the limits on rounds: the budget, and the shots that the user fixed or that the target accepts."""
    limits, shots = compiler.target.limits, plan.fixed_shots
    return Bounds(None, shots or limits.min_shots, shots or limits.program_shots, budget.max_circuits, budget.max_shots)


def checked_seed(seed: int | None) -> int:
    """Return the seed, or draw one."""
    if seed is None:
        return secrets.randbelow(2**32)
    if not isinstance(seed, Integral) or not 0 <= seed < 2**64:
        raise InputError(f"seed must be a whole number from 0 to 2⁶⁴ − 1, got {seed!r}")
    return int(seed)


def _with_cheaper_bits(problem: Problem, compiler: Compiler, trial: Rotations) -> tuple[Setting, ...]:
    """Try parities in the heaviest settings, which get the most circuits. Thousands of trials would take minutes."""
    settings, norms = list(problem.settings), problem.setting_norms
    heaviest = nlargest(max(_FEWEST_TRIALS, _TRIAL_QUBITS // problem.qubits), range(len(norms)), key=norms.__getitem__)
    for place in tracked("Choosing how to measure", heaviest):
        settings[place] = _cheaper_bits(settings[place], problem, compiler, trial)
    return tuple(settings)


def _cheaper_bits(setting: Setting, problem: Problem, compiler: Compiler, trial: Rotations) -> Setting:
    """Measure parities where a short trial shows that this saves gates, and else one bit per qubit."""
    parities = setting.with_parities()
    if compiler.full_unitary or len(parities.bits) == len(setting.bits):
        return setting
    return min(
        (setting, parities),
        key=lambda choice: (
            compiler.compile(trial, Experiment(problem.state, choice.bits, problem.after)).two_qubit_count
        ),
    )
