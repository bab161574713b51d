"""Check the numbers that turn counts into an estimate: decoding tables, weights and the bias bound."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

from estimators.plan import Plan
from qflo_compile.planning.methods.registry import method_of
from qflo_compile.planning.truth import CONE_SHARE, true_error
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.settings import Setting
from qflo_compile.verification.checks import Check
from qflo_compile.verification.products import String, label, masks

_ROUNDING = 1e-12
_SIMULATION_ROUNDING = 1e-10


def check_decoding(settings: Sequence[Setting], observable: PauliSum) -> Check:
    """Check that the terms which the settings decode from their bits add up to the observable."""
    decoded: defaultdict[String, float] = defaultdict(float)
    for number, setting in enumerate(settings):
        strings = masks(setting.bits)
        if not _agree_on_each_qubit(strings):
            return Check("decoding", "failed", f"the bits of setting {number} have different letters on one qubit")
        for coefficient, bits in setting.terms:
            x = z = 0  # Strings that agree on each qubit multiply with no phase.
            for bit in bits:
                if not 0 <= bit < len(strings):
                    return Check("decoding", "failed", f"setting {number} decodes from bit {bit}, which it lacks")
                x, z = x ^ strings[bit][0], z ^ strings[bit][1]
            decoded[x, z] += coefficient
    wanted = dict(zip(masks(observable.strings), observable.coefficients.tolist(), strict=True))
    for string in [*wanted, *decoded]:
        if not math.isclose(decoded[string], wanted.get(string, 0.0), rel_tol=_ROUNDING):
            found = f"{label(*string) or 'the identity'} with coefficient {decoded[string]!r}"
            return Check("decoding", "failed", f"the settings decode {found}, not {wanted.get(string, 0.0)!r}")
    return Check(
        "decoding",
        "passed",
        f"the tables of all settings ({len(settings):,}) add up to the observable",
        "the measured bits add up to the observable",
    )


def check_weights(problem: Problem, plan: Plan) -> Check:
    """Check that the weights do what their method needs of them."""
    holds, claim = method_of(problem, plan).check_weights(problem, plan)
    if holds:
        return Check("weights", "passed", claim, "they are those that the method needs")
    nodes = ", ".join(f"{node.weight!r} for {node.name}" for node in plan.weighted_nodes)
    return Check("weights", "failed", f"the weights ({nodes}) fail {plan.method}'s rule: {claim}")


def check_bias(problem: Problem, plan: Plan) -> Check:
    """Check the weighted exact means against exact evolution, where both can be computed."""
    error = true_error(problem, plan)
    if error is None:
        size = f"{problem.qubits} qubits, {len(problem.hamiltonian):,} terms and {plan.max_steps:,} steps"
        return Check(
            "bias", "skipped", f"too large to compute the exact means: {size}", "too large to simulate exactly"
        )
    constant = max(abs(each.observable.identity) for each in problem.per_observable)
    rounding = _SIMULATION_ROUNDING * plan.amplification * (problem.norm + constant)
    within = abs(error) <= plan.bias_bound * (1 + CONE_SHARE) + rounding
    return Check(
        "bias",
        "passed" if within else "failed",
        f"the weighted exact means miss exact evolution by {abs(error):.3g}, "
        f"{'within' if within else 'which exceeds'} the plan's {plan.basis} bias of {plan.bias_bound:.3g}",
        f"{abs(error):.2g}, within the plan's {plan.bias_bound:.2g}" if within else "",
    )


def _agree_on_each_qubit(strings: Sequence[String]) -> bool:
    all_x = all_z = 0
    for x, z in strings:
        all_x, all_z = all_x | x, all_z | z
    return all((x, z) == (all_x & (x | z), all_z & (x | z)) for x, z in strings)
