"""A curve's job: an ordinary job for each part, with one compiler and independent trajectories."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.qasm.program import Program
from qflo_compile.jobs.slots import Slot
from qflo_compile.planning.curve import CurvePlan
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.parts import part_name

if TYPE_CHECKING:
    from qflo_compile.jobs.job import Job


@dataclass(frozen=True, slots=True)
class InPart:
    """A program's slot, or its row of the index, under the name that it has in the whole curve."""

    part: int
    time: float
    slot: Slot

    @property
    def name(self) -> str:
        return f"{part_name(self.part)}-{self.slot.name}"

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "slot"), name)


@dataclass(frozen=True, repr=False)
class CurveJob:
    """A curve's problem, and a job for each of its parts. Build one with ``make_job``."""

    problem: CurveProblem
    parts: tuple[Job, ...]

    @property
    def plan(self) -> CurvePlan:
        return CurvePlan(self.problem, tuple(job.plan for job in self.parts))

    @property
    def compiler(self) -> Compiler:
        return self.parts[0].compiler

    @property
    def seed(self) -> int:
        return self.parts[0].seed

    @property
    def circuits(self) -> int:
        return sum(job.circuits for job in self.parts)

    @property
    def total_shots(self) -> int:
        return sum(job.total_shots for job in self.parts)

    def programs(self) -> Iterator[tuple[InPart, Program]]:
        """Compile the programs one at a time, part by part, each with its name, time and shots.

        Returns:
            Each program after its slot, which has a ``part`` and a ``time`` besides what a ``Slot`` has.

        >>> import qflo_compile as qflo
        >>> problem = qflo.read_problem("heisenberg:2", times=[0.1, 0.2], observable="Z0", state="01")
        >>> job = qflo.make_job(problem, qflo.make_plan(problem, steps=[4], circuits=1, shots=10), seed=1)
        >>> [(slot.name, slot.time) for slot, program in job.programs()]
        [('part-000-n0-s0-t0', 0.1), ('part-001-n0-s0-t0', 0.2)]
        """
        for part, job in enumerate(self.parts):
            yield from ((InPart(part, job.problem.time, slot), program) for slot, program in job.programs())

    def __repr__(self) -> str:
        return (
            f"<CurveJob: {self.circuits:,} programs in {len(self.parts):,} parts for {self.compiler.target.name}, "
            f"seed {self.seed}>"
        )
