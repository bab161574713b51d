"""Apply a plan's transforms in turn, from the user's problem to the one that programs are drawn from."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from estimators.plan import Plan
from estimators.shift import Shift
from estimators.transforms import Record
from qflo_compile.base.errors import InputError
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.transforms.ancilla import system_of, with_ancilla
from qflo_compile.problem.transforms.cutoff import CutOff
from qflo_compile.problem.transforms.light_cone import LightCone
from qflo_compile.problem.transforms.orbital_rotation import OrbitalRotation
from qflo_compile.problem.transforms.shift import SymmetryShift
from qflo_compile.problem.transforms.transform import Transform

Chain = tuple[Record | Shift, ...]
TRANSFORMS: dict[str, Transform] = {
    each.name: each for each in (CutOff(), OrbitalRotation(), LightCone(), SymmetryShift())
}


@dataclass(frozen=True)
class Stage:
    """One transform of a chain, with the problem that it was given and the problem that it made."""

    record: Record | Shift
    before: Problem
    after: Problem

    @property
    def error(self) -> float:
        """A bound on the difference between the answers to the two problems."""
        return TRANSFORMS[self.record.name].error(self.before, self.record)


def stages(problem: Problem, plan: Plan | Chain) -> tuple[Stage, ...]:
    """Return the stages of a plan's chain in order. The cut-off is not among them, since readers apply it."""
    return _stages(Identical(problem), plan.chain if isinstance(plan, Plan) else plan)


def drawn_problem(problem: Problem, plan: Plan | Chain) -> Problem:
    """Return the problem that a plan's programs are drawn from. It may have fewer qubits: see ``plan.qubits``.

    >>> from qflo_compile import make_plan, read_problem
    >>> problem = read_problem("hubbard:2x2", time=1, observable="Z0", state="10010110")
    >>> problem.tau, round(drawn_problem(problem, make_plan(problem, epsilon=0.1)).tau, 9)
    (20.0, 12.0)
    """
    return _drawn(Identical(problem), plan.chain if isinstance(plan, Plan) else plan)


def transform_errors(problem: Problem, plan: Plan | Chain) -> dict[str, float]:
    """Return the bound of each transform by its name, the cut-off included. Their sum is part of the plan's bias."""
    cutoff = TRANSFORMS[CutOff.name].error(problem, None)
    return {CutOff.name: cutoff, **{stage.record.name: stage.error for stage in stages(problem, plan)}}


def subject_of(problem: Problem, name: str) -> Problem:
    """Return what the first transform of a chain is given. λ of an amplitude is lowered without its extra qubit."""
    return problem if name == LightCone.name else _system(Identical(problem))


@dataclass(frozen=True, eq=False)
class Identical:
    """A problem as a cache's key, which is equal only to the key of the same object."""

    problem: Problem

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Identical) and self.problem is other.problem

    def __hash__(self) -> int:
        return id(self.problem)


@lru_cache(maxsize=32)
def _system(key: Identical) -> Problem:
    return system_of(key.problem) or key.problem


@lru_cache(maxsize=32)
def _drawn(key: Identical, chain: Chain) -> Problem:
    if not (found := _stages(key, chain)):
        return key.problem
    last = found[-1].after
    return last if found[0].before.qubits == key.problem.qubits else with_ancilla(last, key.problem)


@lru_cache(maxsize=32)
def _stages(key: Identical, chain: Chain) -> tuple[Stage, ...]:
    """Return the same problems each time, so that whatever was computed from them is found again."""
    if not chain:
        return ()
    earlier, record = _stages(key, chain[:-1]), chain[-1]
    if record.name not in TRANSFORMS:
        raise InputError(f"the plan uses the transform {record.name!r}, which this release lacks; upgrade qflo")
    before = earlier[-1].after if earlier else subject_of(key.problem, record.name)
    return (*earlier, Stage(record, before, TRANSFORMS[record.name].apply(before, record)))
