"""Check each step from the user's problem to the one that the programs are drawn from."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from estimators.plan import Plan
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.transforms.chain import Stage, drawn_problem, stages
from qflo_compile.verification.ancilla import check_restored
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
    errors, chain = [], stages(problem, plan)
    is_amplitude = bool(chain) and chain[0].before.qubits < problem.qubits
    for stage in chain:
        name = stage.record.name.replace("_", " ")
        if name == "shift":
            yield check_shift(stage.before, stage.after.constant_hamiltonian, plan, with_phase=is_amplitude)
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
    if is_amplitude:
        try:
            check_restored(problem, chain[0].before, chain[-1].after, drawn_problem(problem, plan))
            found = "it controls the transformed Hamiltonian"
            yield Check("ancilla", "passed", f"{found}, and carries the phase of its constant", found)
        except Mismatch as error:
            yield Check("ancilla", "failed", str(error))
