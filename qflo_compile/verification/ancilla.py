"""Check, at any width, that problems with an ancilla measure the amplitude or correlator that was asked for.

The ancilla is the last qubit. If it and the system are in (|u⟩|0⟩ + |v⟩|1⟩)/√2, then Q⊗(x·X + y·Y) has the mean
Re[(x − iy)·⟨u|Q|v⟩]. None of the code that built these problems is used.
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from qflo_compile.problem.curve import CurveProblem, Quantity
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.verification.checks import Check, Mismatch
from qflo_compile.verification.products import Rotation, String, label, masks, unpacked
from qflo_compile.verification.sums import IDENTITY, Sum, added, on_product, one_norm, parsed, product, sum_of

_ROUNDING = 1e-11


def check_quantity(problem: CurveProblem, quantity: Quantity) -> Check:
    """Check the parts of an amplitude or a correlator against its stored definition."""
    try:
        if any(part.state.product[-1] != "+" or part.after is not None for part in problem.parts):
            raise Mismatch("the ancilla does not start in |+⟩, or is rotated after the evolution")
        if [part.time for part in problem.parts] != [time for time in problem.times for _ in problem.groups]:
            raise Mismatch("the parts are not at the times of the series")
        rows = problem.points(
            [[(part, each) for each in part.observables or [part.observable]] for part in problem.parts]
        )
        for position, row in enumerate(rows):
            if quantity.kind == "amplitude":
                _check_amplitude(row, quantity.definition["phases"][position])
            else:
                _check_correlator(row, quantity.definition)
    except Mismatch as error:
        return Check(quantity.kind, "failed", str(error))
    except (KeyError, IndexError, TypeError, ValueError):
        return Check(quantity.kind, "failed", f"the manifest's definition of the {quantity.kind} is damaged")
    detail = f"at every time, the ancilla's states and observables give the real and imaginary parts of {quantity.name}"
    return Check(quantity.kind, "passed", detail, "the ancilla measures it, with the right phase")


def check_restored(given: Problem, first: Problem, last: Problem, drawn: Problem) -> None:
    """Require that an amplitude was transformed as its system was, from ``first`` to ``last``, phase included."""
    for whole, system in ((given, first), (drawn, last)):
        ancilla, hamiltonian = system.qubits, system.constant_hamiltonian
        wide, z = hamiltonian.strings.widened(ancilla + 1), PauliStrings.from_sparse(ancilla + 1, [{ancilla: "Z"}]).z
        if whole.hamiltonian != PauliSum(PauliStrings(ancilla + 1, wide.x, wide.z | z), hamiltonian.coefficients / 2):
            raise Mismatch("the Hamiltonian with the ancilla is not H⊗Z/2")
        own = [each for each in unpacked(whole.state.preparation) if each[:2] != (0, 1 << ancilla)]
        if (whole.state.product, own) != (system.state.product + "+", unpacked(system.state.preparation)):
            raise Mismatch("the state with the ancilla is not that of the system")
    gained = (last.hamiltonian.identity - first.hamiltonian.identity) * given.time
    if drawn.observable != given.observable or not _same_phase(_phase(drawn), _phase(given) + gained):
        raise Mismatch("the ancilla's rotation lacks the constant that was taken out of the Hamiltonian")


# For the real and then the imaginary part, each weight with its problem and its observable.
_Row = Sequence[Sequence[tuple[float, tuple[Problem, PauliSum]]]]


def _check_amplitude(row: _Row, phase: float) -> None:
    """Under H⊗Z/2, ⟨u|v⟩ is the conjugate of the amplitude. The identity term's phase must be on the ancilla."""
    for terms, (letter, sign) in zip(row, (("X", 1), ("Y", -1)), strict=True):
        [(weight, (part, observable))] = terms
        ancilla = part.qubits - 1
        if {string: weight * value for string, value in sum_of(observable).items()} != parsed(
            [(f"{letter}{ancilla}", sign)]
        ):
            raise Mismatch(f"at T = {part.time:g} the amplitude is not read as ⟨X⟩ − i⟨Y⟩ of the ancilla")
        x, z = (words[:, ancilla // 64] >> np.uint64(ancilla % 64) & 1 for words in _words(part))
        if x.any() or not (part.is_driven or z.all()):
            raise Mismatch(f"at T = {part.time:g} a term of the Hamiltonian is not controlled by the ancilla")
        if not _same_phase(_phase(part), phase):
            raise Mismatch(f"at T = {part.time:g} the ancilla's rotation is not the phase of the identity term")


def _words(problem: Problem) -> tuple[Any, Any]:
    return problem.hamiltonian.strings.x, problem.hamiltonian.strings.z


def _phase(problem: Problem) -> float:
    """Return the φ for which the preparation multiplies the amplitude by exp(−iφ)."""
    ancilla = problem.qubits - 1
    touching = [each for each in unpacked(problem.state.preparation) if (each.x | each.z) >> ancilla]
    if any(each[:2] != (0, 1 << ancilla) for each in touching):
        raise Mismatch("the preparation of an amplitude entangles the ancilla")
    return 2 * math.fsum(each.angle for each in touching)


def _same_phase(first: float, second: float) -> bool:
    return abs(cmath.exp(1j * (first - second)) - 1) <= _ROUNDING * (1 + abs(second))


def _check_correlator(row: _Row, definition: Mapping[str, Any]) -> None:
    """For each string Q of A, the weighted branches |v⟩ must add up to Q's coefficient times B|ψ⟩."""
    later, earlier = (
        parsed((name, complex(*value)) for name, *value in definition[key]) for key in ("later", "earlier")
    )
    first, prepared = next(part for terms in row for _, (part, _) in terms), definition["preparation"]
    for terms, turn in zip(row, (1, -1j), strict=True):
        differences: defaultdict[String, list[tuple[String, complex]]] = defaultdict(list)
        for string, value in later.items():
            differences[string] += [(other, -turn * value * factor) for other, factor in earlier.items()]
        for weight, (part, observable) in terms:
            ancilla, rotations = part.qubits - 1, unpacked(part.state.preparation)
            is_alike = part.state.product == first.state.product and part.hamiltonian == first.hamiltonian
            if not is_alike or rotations[:prepared] != unpacked(first.state.preparation)[:prepared]:
                raise Mismatch("the parts do not share one Hamiltonian and one initial state")
            if any(
                (x | z) >> ancilla
                for x, z in [*masks(part.hamiltonian.strings), *(each[:2] for each in rotations[:prepared])]
            ):
                raise Mismatch("the evolution or the system's preparation acts on the ancilla")
            branch = _branch(rotations[prepared:], ancilla)
            for (x, z), value in sum_of(observable).items():
                if not x >> ancilla or observable.identity:
                    raise Mismatch("an observable has a term without X or Y on the ancilla")
                factor, system = weight * value * (-1j if z >> ancilla else 1), (1 << ancilla) - 1
                differences[x & system, z & system] += [(other, factor * each) for other, each in branch.items()]
        for string, difference in differences.items():
            rest = added(difference if prepared else _on_state(difference, first.state.product))
            rest[IDENTITY] = rest.get(IDENTITY, 0j).real  # ⟨ψ|Q(T)|ψ⟩ is real, so i times it adds nothing.
            if not one_norm(rest) <= _ROUNDING * one_norm(later) * one_norm(earlier):
                raise Mismatch(f"the parts that measure {label(*string) or 'the identity'} do not add up to A(T)·B")


def _on_state(terms: Iterable[tuple[String, complex]], state: str) -> Iterable[tuple[String, complex]]:
    for string, value in terms:
        flipped, phase = on_product(string, state)
        yield (flipped, 0), value * phase


def _branch(rotations: Sequence[Rotation], ancilla: int) -> Sum:
    """Return the operator that some rotations apply where the ancilla is 1. Where it is 0 they must do nothing."""
    branches: list[Sum] = [{IDENTITY: 1}, {IDENTITY: 1}]
    for x, z, angle in rotations:
        if x >> ancilla:
            raise Mismatch("the preparation flips the ancilla")
        for bit, branch in enumerate(branches):
            sine = math.sin(angle) * (-1 if bit and z >> ancilla else 1)
            rotation = added([(IDENTITY, math.cos(angle)), ((x, z & ~(1 << ancilla)), -1j * sine)])
            branches[bit] = added(product(rotation, branch))
    if one_norm(added([*branches[0].items(), (IDENTITY, -1)])) > _ROUNDING:
        raise Mismatch("the preparation changes the state where the ancilla is 0")
    return branches[1]
