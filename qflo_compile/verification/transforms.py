"""Check each step from the user's problem to the one that the programs are drawn from."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from estimators.plan import Plan
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.transforms.chain import Stage, stages
from qflo_compile.verification.checks import Check, Mismatch
from qflo_compile.verification.light_cone import check_light_cone
from qflo_compile.verification.orbitals import check_orbital_rotation
from qflo_compile.verification.shift import check_shift

# Each returns what it found, and raises Mismatch unless the stage's own bound on its error holds.
_CHECKS: dict[str, Callable[[Stage], str]] = {
    "light_cone": check_light_cone,
    "orbital_rotation": check_orbital_rotation,
}


def check_transforms(problem: Problem, plan: Plan) -> Iterator[Check]:
    """Yield a check for each transform. Their bounds together must fit in the plan's bound on the bias."""
    errors = []
    for stage in stages(problem, plan):
        name = stage.record.name.replace("_", " ")
        if name == "shift":
            yield check_shift(stage.before, stage.after.constant_hamiltonian, plan)
            continue
        errors.append(stage.error)
        try:
            found = _CHECKS[stage.record.name](stage)
            if not math.fsum(errors) <= plan.bias_bound * (1 + 1e-9):
                raise Mismatch(
                    f"it can add {stage.error:.3g} of bias, but the plan allows {plan.bias_bound:.3g} in all"
                )
            yield Check(name, "passed", found, found)
        except Mismatch as error:
            yield Check(name, "failed", str(error))
