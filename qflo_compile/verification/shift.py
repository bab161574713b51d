"""Check, at any width, that the Hamiltonian which is drawn from evolves the initial state as the problem's does.

The plan names sums S of Z strings, values s and factors O. If the two Hamiltonians differ by Σ O·(S − s), each O
commutes with its S, the problem's Hamiltonian commutes with each S, and S is s in the initial state, then both act
alike on all that the state can reach. Whatever of this fails is weighed, and must fit the bias that the plan allows.
None of the code that made the shift is used.
"""

from __future__ import annotations

import math
from collections import defaultdict

from estimators.plan import Plan
from estimators.shift import ShiftPart
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.state import InitialState
from qflo_compile.verification.checks import Check, Mismatch
from qflo_compile.verification.products import unpacked
from qflo_compile.verification.sums import IDENTITY, Sum, added, on_product, one_norm, parsed, product, sum_of
from qflo_compile.verification.tableau import set_bits

_ROUNDING = 1e-12
_NEGLIGIBLE = 1e-8
_MAX_TERMS = 2_000_000


def check_shift(problem: Problem, drawn: PauliSum, plan: Plan, *, with_phase: bool = False) -> Check:
    """Check a plan's shift, given the Hamiltonian that is drawn from. An amplitude also needs the global phase."""
    original, parts, time = sum_of(problem.constant_hamiltonian), plan.shift.parts, abs(problem.time)
    difference = added([*original.items(), *((string, -value) for string, value in sum_of(drawn).items())])
    remainder = leakage = 0.0
    try:
        for part in parts:
            conserved = _conserved(part)
            subtracted = added(product(parsed(part.factor), conserved))
            # O·(S − s) is Hermitian just if O commutes with S. Any imaginary part stays in the difference.
            difference = added([*difference.items(), *((string, -value) for string, value in subtracted.items())])
            remainder += math.pi / 4 * _commutator_norm(original, conserved)
            leakage += _spread(conserved, problem.state)
    except Mismatch as error:
        return Check("shift", "failed", str(error))
    constant = difference.pop(IDENTITY, 0.0) + problem.hamiltonian.identity - drawn.identity
    errors = {
        "the drawn Hamiltonian is not H − Σ O·(S − s) with each O commuting with its S": one_norm(difference) * time,
        "the drawn Hamiltonian has the wrong constant": abs(constant) * time if with_phase else 0.0,
        "the Hamiltonian does not commute with every S": remainder * time,
        "some S is not s in the initial state": leakage,
    }
    bias = 4 * problem.norm * math.fsum(errors.values())
    allowed = min(plan.shift.error(problem.norm, time), plan.bias_bound)
    if not bias <= allowed * (1 + 1e-6) + _ROUNDING * problem.norm * (problem.qubits + problem.tau):
        cause = max(errors, key=errors.__getitem__)
        return Check("shift", "failed", f"{cause}: that can add {bias:.2g} of bias, and the plan allows {allowed:.2g}")
    return Check(
        "shift",
        "passed",
        f"the drawn Hamiltonian (λ = {drawn.one_norm:.4g}) evolves the initial state as the problem's "
        f"(λ = {problem.hamiltonian.one_norm:.4g}) does, to {bias:.2g} in the answer",
        f"it changes the answer by {bias:.2g} at most",
    )


def _conserved(part: ShiftPart) -> Sum:
    """Return S − s. The bounds need its eigenvalues to be whole numbers that differ by even ones."""
    conserved = parsed((*part.conserved, ("", -part.value)))
    if any(x or value.real % 1 for (x, _), value in conserved.items()):
        raise Mismatch("a conserved sum is not one of Z strings with whole coefficients")
    return conserved


def _commutator_norm(operator: Sum, conserved: Sum) -> float:
    """Return the one-norm of the commutator with a sum of Z strings. Terms with unlike X parts never meet in it."""
    by_flips: defaultdict[int, Sum] = defaultdict(dict)
    for string, value in operator.items():
        by_flips[string[0]][string] = value
    on_qubits = defaultdict(list)
    for string in conserved:
        for qubit in set_bits(string[1]):
            on_qubits[qubit].append(string)
    total = 0.0
    for x, terms in by_flips.items():
        near = {string for qubit in set_bits(x) for string in on_qubits[qubit]}
        anticommuting = {string: conserved[string] for string in near if (x & string[1]).bit_count() & 1}
        total += 2 * one_norm(added(product(terms, anticommuting)))
    return total


def _spread(operator: Sum, state: InitialState) -> float:
    """Bound the norm of an operator applied to the state, by undoing the state's preparation around it."""
    operator, dropped = dict(operator), 0.0
    for x, z, angle in reversed(unpacked(state.preparation)):
        turned = {
            string: value for string, value in operator.items() if (x & string[1] ^ z & string[0]).bit_count() & 1
        }
        # exp(iθP)·Q·exp(−iθP) is exp(2iθP)·Q where they anticommute.
        turn = added([(IDENTITY, math.cos(2 * angle)), ((x, z), 1j * math.sin(2 * angle))])
        for string in turned:
            del operator[string]
        for string, value in added(product(turn, turned)).items():
            if abs(value) < _NEGLIGIBLE:
                dropped += abs(value)
            else:
                operator[string] = value
        if len(operator) > _MAX_TERMS:
            raise Mismatch("a conserved sum cannot be followed through the preparation circuit")
    amplitudes: defaultdict[int, complex] = defaultdict(float)
    for string, value in operator.items():
        flipped, phase = on_product(string, state.product)
        amplitudes[flipped] += value * phase
    return math.hypot(*map(abs, amplitudes.values())) + dropped
