"""Check, at any width, that the Hamiltonian which is drawn from evolves the initial state as the problem's does.

The plan names sums S of Z strings, values s and factors O. If the two Hamiltonians differ by Σ O·(S − s), each O
commutes with its S, the problem's Hamiltonian commutes with each S, and S is s in the initial state, then both act
alike on all that the state can reach. Whatever of this fails is weighed, and must fit the bias that the plan allows.
None of the code that made the shift is used.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from estimators.plan import Plan
from estimators.shift import LabelledTerms, ShiftPart
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.state import STABILISERS, InitialState
from qflo_compile.verification.checks import Check, Mismatch
from qflo_compile.verification.products import String, masks, on_qubit, unpacked
from qflo_compile.verification.tableau import set_bits

_Sum = dict[String, complex]

_IDENTITY = (0, 0)
_POWERS_OF_I = (1, 1j, -1, -1j)
_ROUNDING = 1e-12
_NEGLIGIBLE = 1e-8
_MAX_TERMS = 2_000_000


def check_shift(problem: Problem, drawn: PauliSum, plan: Plan) -> Check:
    """Check a plan's shift, given the Hamiltonian that its trajectories are drawn from."""
    original, parts, time = _sum(problem.constant_hamiltonian), plan.shift.parts, abs(problem.time)
    difference = _added([*original.items(), *((string, -value) for string, value in _sum(drawn).items())])
    remainder = leakage = 0.0
    try:
        for part in parts:
            conserved = _conserved(part)
            product = _added(_product(_parsed(part.factor), conserved))
            # O·(S − s) is Hermitian just if O commutes with S. Any imaginary part stays in the difference.
            difference = _added([*difference.items(), *((string, -value) for string, value in product.items())])
            remainder += math.pi / 4 * _commutator_norm(original, conserved)
            leakage += _spread(conserved, problem.state)
    except Mismatch as error:
        return Check("shift", "failed", str(error))
    difference.pop(_IDENTITY, None)
    errors = {
        "the drawn Hamiltonian is not H − Σ O·(S − s) with each O commuting with its S": _norm(difference) * time,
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


def _sum(operator: PauliSum) -> _Sum:
    return dict(zip(masks(operator.strings), operator.coefficients.tolist(), strict=True))


def _parsed(terms: LabelledTerms) -> _Sum:
    def string(label: str) -> String:
        letters = [on_qubit(word[0], int(word[1:])) for word in label.split()]
        return sum(x for x, _ in letters), sum(z for _, z in letters)

    return _added((string(label), value) for label, value in terms)


def _conserved(part: ShiftPart) -> _Sum:
    """Return S − s. The bounds need its eigenvalues to be whole numbers that differ by even ones."""
    conserved = _parsed((*part.conserved, ("", -part.value)))
    if any(x or value.real % 1 for (x, _), value in conserved.items()):
        raise Mismatch("a conserved sum is not one of Z strings with whole coefficients")
    return conserved


def _added(terms: Iterable[tuple[String, complex]]) -> _Sum:
    total: defaultdict[String, complex] = defaultdict(float)
    for string, value in terms:
        total[string] += value
    return total


def _norm(operator: _Sum) -> float:
    return math.fsum(map(abs, operator.values()))


def _times(left: String, right: String) -> tuple[String, complex]:
    """Multiply two strings, each of which is i^(its Ys) times its Xs times its Zs."""
    x, z = left[0] ^ right[0], left[1] ^ right[1]
    ys = (left[0] & left[1]).bit_count() + (right[0] & right[1]).bit_count() - (x & z).bit_count()
    return (x, z), _POWERS_OF_I[(ys + 2 * (left[1] & right[0]).bit_count()) % 4]


def _product(left: _Sum, right: _Sum) -> Iterator[tuple[String, complex]]:
    for first, a in left.items():
        for second, b in right.items():
            string, phase = _times(first, second)
            yield string, a * b * phase


def _commutator_norm(operator: _Sum, conserved: _Sum) -> float:
    """Return the one-norm of the commutator with a sum of Z strings. Terms with unlike X parts never meet in it."""
    by_flips: defaultdict[int, _Sum] = defaultdict(dict)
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
        total += 2 * _norm(_added(_product(terms, anticommuting)))
    return total


def _spread(operator: _Sum, state: InitialState) -> float:
    """Bound the norm of an operator applied to the state, by undoing the state's preparation around it."""
    operator, dropped = dict(operator), 0.0
    for x, z, angle in reversed(unpacked(state.preparation)):
        turned = {
            string: value for string, value in operator.items() if (x & string[1] ^ z & string[0]).bit_count() & 1
        }
        # exp(iθP)·Q·exp(−iθP) is exp(2iθP)·Q where they anticommute.
        turn = _added([(_IDENTITY, math.cos(2 * angle)), ((x, z), 1j * math.sin(2 * angle))])
        for string in turned:
            del operator[string]
        for string, value in _added(_product(turn, turned)).items():
            if abs(value) < _NEGLIGIBLE:
                dropped += abs(value)
            else:
                operator[string] = value
        if len(operator) > _MAX_TERMS:
            raise Mismatch("a conserved sum cannot be followed through the preparation circuit")
    amplitudes: defaultdict[int, complex] = defaultdict(float)
    for string, value in operator.items():
        flipped, phase = _on_product(string, state.product)
        amplitudes[flipped] += value * phase
    return math.hypot(*map(abs, amplitudes.values())) + dropped


def _on_product(string: String, product: str) -> tuple[int, complex]:
    """Return the qubits that a string takes to their orthogonal states, and the phase.

    A qubit's orthogonal state is X times its own, or Z times it where its own is an eigenstate of X.
    """
    flipped, phase = 0, 1 + 0j
    for qubit in set_bits(string[0] | string[1]):
        axis, sign = STABILISERS[product[qubit]]
        letter = (string[0] >> qubit & 1, string[1] >> qubit & 1)
        if letter == on_qubit(axis, 0):
            phase *= sign
            continue
        flipped |= 1 << qubit
        # The letter is the flip times the rest, and the rest is 1 or a multiple of the axis.
        rest, factor = _times(on_qubit("Z" if axis == "X" else "X", 0), letter)
        phase *= factor * (1 if rest == _IDENTITY else sign)
    return flipped, phase
