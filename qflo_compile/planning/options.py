"""The options of ``make_plan`` as one value, which a search can vary."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, get_args

from estimators.errors import check_choice
from estimators.plan import Draws, Plan
from estimators.request import Request
from qflo_compile.planning.methods.method import AngleChoice

if TYPE_CHECKING:
    from qflo_compile.compiler.pipeline import Compiler

_REQUESTED = frozenset(field.name for field in fields(Request))


@dataclass(frozen=True)
class Options:
    """What to plan for, and how. ``make_plan`` describes each option."""

    request: Request
    method: str | None = None
    schedule: str = "certified"
    draws: Draws | None = None
    angles: AngleChoice = "auto"
    shift: bool = True
    light_cone: bool = True
    orbital_rotation: bool = True
    twins: bool = False
    compiler: Compiler | None = None

    def __post_init__(self) -> None:
        check_choice("angles", self.angles, get_args(AngleChoice))

    @classmethod
    def like(cls, plan: Plan, compiler: Compiler | None) -> Options:
        """Ask for the precision of an existing plan, with no budget and nothing chosen by hand."""
        return cls(Request(plan.epsilon, plan.delta, synthesis=plan.synthesis), compiler=compiler)

    def changed(self, **changes: Any) -> Options:
        """Return the options with some replaced, by the names that ``make_plan`` has for them."""
        requested = {name: changes.pop(name) for name in _REQUESTED & changes.keys()}
        return replace(self, request=replace(self.request, **requested), **changes)
