"""Amplitudes and correlators, as ordinary problems with one more qubit. That ancilla is the last qubit.

With the ancilla and the system in the state (|0⟩|u⟩ + |1⟩|v⟩)/√2, the mean of (X + iY)⊗A is ⟨u|A|v⟩. So the real and
imaginary parts of an overlap are two observables, and every method, target and check applies to them unchanged.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.curve import CurveProblem, Quantity
from qflo_compile.problem.driven_sum import IDENTITY, DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.profiles import Profile
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import STABILISERS, InitialState
from qflo_compile.problem.strings import LETTERS, PauliStrings, X, Z
from qflo_compile.problem.transforms.algebra import distinct_rows, overlap, product_phase

PARTS = ("real", "imag")
"""The names of the two observables of an amplitude or a correlator."""

# The latest pairs of H and H⊗Z/2. All times share a pair, which for a large molecule takes a gigabyte.
_RECENT: deque[tuple[PauliSum, PauliSum]] = deque(maxlen=3)
_POWERS_OF_I = np.array([1, 1j, -1, -1j])
# Terms of B that add up to less than this share of its one-norm on the initial state have cancelled.
_CANCELLED = 1e-14
_ANNIHILATED = NoteKind(
    "correlator-vanishes", "warning", "B annihilates the initial state, so the correlator is zero at every time."
)


class ComplexSum(NamedTuple):
    """Σ coefficients[k]·strings[k], which need not be Hermitian. The identity is a string like any other."""

    strings: PauliStrings
    coefficients: NDArray[np.complex128]

    @classmethod
    def of(cls, real: PauliSum, imaginary: PauliSum) -> ComplexSum:
        """Return real + i·imaginary."""
        identity = PauliStrings.from_sparse(real.qubits, [{}])
        strings = PauliStrings.joined([identity, real.strings, imaginary.strings])
        constant = np.array([complex(real.identity, imaginary.identity)])
        return cls(strings, np.concatenate([constant, real.coefficients, 1j * imaginary.coefficients])).merged()

    def to_record(self) -> list[list[str | float]]:
        """Return each term's sparse label, real part and imaginary part."""
        terms = zip(self.strings.sparse_labels(), self.coefficients.tolist(), strict=True)
        return [[label, value.real, value.imag] for label, value in terms]

    def merged(self, smallest: float = 0.0) -> ComplexSum:
        """Add up equal strings, and keep those whose coefficient exceeds ``smallest`` in modulus."""
        rows, kinds = distinct_rows(self.strings.x, self.strings.z)
        totals = np.zeros(len(rows), np.complex128)
        np.add.at(totals, kinds, self.coefficients)
        kept = np.abs(totals) > smallest
        return ComplexSum(self.strings.take(rows[kept]), totals[kept])


def amplitude_problem(hamiltonian: PauliSum | DrivenSum, state: InitialState, times: Sequence[float]) -> CurveProblem:
    """Return the problem of G(T) = ⟨ψ|exp(−iHT)|ψ⟩ at each time.

    The ancilla starts in |+⟩, and the evolution is under H⊗Z/2, which has half the λ of H. One branch goes forwards
    for T/2 and the other backwards, so G = ⟨X⟩ − i⟨Y⟩. The identity term becomes one exact rotation of the ancilla.

    >>> problem = amplitude_problem(PauliSum.from_pairs([("X", 1.0)]), InitialState.from_product("0"), [2.0])
    >>> problem.hamiltonian.pairs(), [part.observable.pairs() for part in problem.parts]
    ([('XZ', 0.5)], [[('IX', 1.0)], [('IY', -1.0)]])
    """
    ancilla = hamiltonian.qubits
    measured = [_on_ancilla(ancilla, "X", 1.0), _on_ancilla(ancilla, "Y", -1.0)]
    parts, phases = [], []
    for time in times:
        system = hamiltonian
        if isinstance(system, DrivenSum):
            system = system.until(time) if time else system.snapshot(0.0)
        controlled = _from_both_ends(system) if isinstance(system, DrivenSum) else _controlled(system)
        phases.append(system.identity * time)
        start = _with_plus(state, _phase_rotation(ancilla, phases[-1]))
        parts += [Problem(controlled, time, observable, start) for observable in measured]
    name = "the amplitude ⟨ψ|exp(−iHT)|ψ⟩"
    again = partial(amplitude_problem, hamiltonian, state)
    centre = _mean_energy(hamiltonian, state)
    quantity = Quantity("amplitude", name, state.description, centre, hamiltonian.identity, {"phases": phases}, again)
    return CurveProblem(tuple(times), PARTS, ((0,), (1,)), tuple(parts), quantity=quantity)


def correlator_problem(
    hamiltonian: PauliSum | DrivenSum,
    state: InitialState,
    later: ComplexSum,
    earlier: ComplexSum,
    name: str,
    times: Sequence[float],
) -> CurveProblem:
    """Return the problem of C(T) = ⟨ψ|A(T)·B|ψ⟩ at each time, where A is ``later`` and B is ``earlier``.

    For each string P of B, the ancilla controls P at the start, and only the system evolves. Each such problem is
    scaled to the whole one-norm of B, and C is their weighted mean. On a product state, strings that flip the same
    qubits are merged first, so a ladder operator on a determinant takes one problem.
    """
    for letter, operator in (("observable", later), ("correlator's operator B", earlier)):
        if not len(operator.strings):
            raise InputError(f"the {letter} is zero, so there is nothing to measure")
    again = partial(correlator_problem, hamiltonian, state, later, earlier, name)
    definition = {"later": later.to_record(), "earlier": earlier.to_record(), "preparation": len(state.preparation)}
    evolving = hamiltonian.widened(hamiltonian.qubits + 1)
    if not len(state.preparation):
        if len((reduced := _on_product(earlier, state.product)).strings):
            earlier = reduced
        else:
            origin = evolving.origin
            evolving = replace(evolving, origin=replace(origin, caveats=(*origin.caveats, _ANNIHILATED())))
    sizes = np.abs(earlier.coefficients)
    norm = math.fsum(sizes.tolist())
    groups, weights, first_parts = [], [], list[Problem]()
    for row, size in enumerate(sizes.tolist()):
        string = earlier.strings.take(np.array([row]))
        start, factor = _with_plus(state, _controlled_pauli(string)), norm * (earlier.coefficients[row] / size)
        if string.weights()[0]:
            observables = _real_and_imaginary(later, {"X": 1j * factor, "Y": -factor})
        else:  # The ancilla stays in |+⟩, where Y has the mean 0.
            observables = _real_and_imaginary(later, {"X": factor})
        problems = {part: Problem(evolving, times[0], each, start) for part, each in observables.items() if len(each)}
        term = CurveProblem.of(problems, times[:1])
        groups += [tuple(PARTS.index(term.observables[position]) for position in group) for group in term.groups]
        weights += [size / norm] * len(term.groups)
        first_parts += term.parts
    parts = tuple(replace(each, time=time) for time in times for each in first_parts)
    quantity = Quantity(
        "correlator", f"the correlator {name}", state.description, 0.0, hamiltonian.identity, definition, again
    )
    return CurveProblem(tuple(times), PARTS, tuple(groups), parts, tuple(weights) * len(times), quantity)


def system_of(problem: Problem) -> Problem | None:
    """Return the problem without its ancilla if it has the form of an amplitude, and otherwise None.

    Only the Hamiltonian, the time, the state and the observable's norm of the result mean anything. A transform may
    replace that Hamiltonian by one that evolves that state alike, phase included, or change the basis of both.
    :func:`with_ancilla` then restores the ancilla. A transform that looks at the observable must not be given it.
    """
    ancilla, hamiltonian, preparation = problem.qubits - 1, problem.hamiltonian, problem.state.preparation
    if not isinstance(hamiltonian, PauliSum) or problem.after is not None or problem.state.product[-1] != "+":
        return None
    measured = problem.observable.strings
    if not ancilla or hamiltonian.identity or (measured.weights() > 1).any() or not _letters(measured, ancilla).all():
        return None
    letters = _letters(preparation.strings, ancilla)
    is_phase = (letters == Z) & (preparation.strings.weights() == 1)
    if (letters[~is_phase] != 0).any() or (system := _uncontrolled(hamiltonian)) is None:
        return None
    own = np.flatnonzero(~is_phase)
    rotations = Rotations(_without_last(preparation.strings.take(own)), preparation.angles[own])
    stand_in = PauliSum(PauliStrings.from_sparse(ancilla, [{0: "Z"}]), np.array([problem.norm]))
    return Problem(system, problem.time, stand_in, InitialState(problem.state.product[:-1], rotations))


def with_ancilla(system: Problem, problem: Problem) -> Problem:
    """Return ``problem`` with the Hamiltonian and the state of ``system``, a transform of its :func:`system_of`."""
    ancilla, preparation = system.qubits, problem.state.preparation
    earlier = math.fsum(preparation.angles[_letters(preparation.strings, ancilla) == Z].tolist())
    phase = _phase_rotation(ancilla, 2 * earlier + system.hamiltonian.identity * system.time)
    hamiltonian = _controlled(system.constant_hamiltonian)
    return replace(problem, hamiltonian=hamiltonian, state=_with_plus(system.state, phase), grouping=problem.settings)


def _controlled(hamiltonian: PauliSum) -> PauliSum:
    """Return H⊗Z/2 without the identity term. Setting one more bit in every string keeps their order."""
    for system, controlled in tuple(_RECENT):
        if system.coefficients is hamiltonian.coefficients and (system.strings, system.origin) == (
            hamiltonian.strings,
            hamiltonian.origin,
        ):
            return controlled
    origin = replace(hamiltonian.origin, dropped_weight=hamiltonian.origin.dropped_weight / 2)
    controlled = PauliSum(_with_last(hamiltonian.strings, "Z"), hamiltonian.coefficients / 2, 0.0, origin)
    _RECENT.append((replace(hamiltonian, identity=0.0), controlled))
    return controlled


def _uncontrolled(hamiltonian: PauliSum) -> PauliSum | None:
    """Undo :func:`_controlled`, or return None if the Hamiltonian does not have that form."""
    for system, controlled in tuple(_RECENT):
        if controlled is hamiltonian:
            return system
    strings, origin = hamiltonian.strings, hamiltonian.origin
    if not len(strings) or (_letters(strings, strings.qubits - 1) != Z).any() or (strings.weights() == 1).any():
        return None
    origin = replace(origin, dropped_weight=origin.dropped_weight * 2)
    system = PauliSum(_without_last(strings), hamiltonian.coefficients * 2, 0.0, origin)
    _RECENT.append((system, hamiltonian))
    return system


def _from_both_ends(hamiltonian: DrivenSum) -> DrivenSum:
    """Return the Hamiltonian that runs one branch forwards from t = 0, and the other backwards from t = T.

    Both run at half speed and meet at T/2. With F(t) = H(t/2) and B(t) = H(T − t/2), it is (F + B)⊗Z/4 + (F − B)⊗I/4.
    """
    time, parts = hamiltonian.time, []
    for operator, profile in hamiltonian.parts:
        first, second = profile.between(0.0, time / 2), profile.between(time / 2, time)
        forwards = Profile(2 * first.breaks, first.bernstein)
        backwards = Profile(2 * (time - second.breaks[::-1]), second.bernstein[::-1, ::-1].copy())
        for letter, sign in (("Z", 1), ("I", -1)):
            if (mixed := forwards + backwards.scaled(sign)).bernstein.any():
                parts.append((PauliSum(_with_last(operator.strings, letter), operator.coefficients / 4), mixed))
    # The identity term sets the phase here, so the error of its interpolation counts too.
    own = hamiltonian.terms == IDENTITY
    errors = [hamiltonian.profiles[shape].error for shape in hamiltonian.shapes[own]]
    error = hamiltonian.error + float(np.abs(hamiltonian.amplitudes[own]) @ errors)
    nothing = (
        PauliSum(PauliStrings.from_sparse(hamiltonian.qubits + 1, []), np.zeros(0)),
        Profile.constant(1.0, *sorted((0.0, time))),
    )
    both = DrivenSum.from_parts([*parts, nothing], origin=hamiltonian.origin)
    return replace(both, error=error / 2, error_is_bounded=hamiltonian.error_is_bounded)


def _phase_rotation(ancilla: int, phase: float) -> Rotations:
    """Return the rotation of the ancilla that multiplies an amplitude by exp(−i·phase)."""
    if not (angle := math.remainder(phase / 2, math.pi)):
        return Rotations.empty(ancilla + 1)
    return Rotations(PauliStrings.from_sparse(ancilla + 1, [{ancilla: "Z"}]), np.array([angle]))


def _controlled_pauli(string: PauliStrings) -> Rotations:
    """Return the rotations that apply −iP where the ancilla is 1. For the identity there are none."""
    if not string.weights()[0]:
        return Rotations.empty(string.qubits + 1)
    strings = PauliStrings.joined([_with_last(string, "I"), _with_last(string, "Z")])
    return Rotations(strings, np.array([math.pi / 4, -math.pi / 4]))


def _with_plus(state: InitialState, then: Rotations) -> InitialState:
    """Add an ancilla in |+⟩ to a state, and further rotations to its preparation."""
    preparation = Rotations(_with_last(state.preparation.strings, "I"), state.preparation.angles)
    return InitialState(state.product + "+", preparation.then(then))


def _on_ancilla(ancilla: int, letter: str, coefficient: float) -> PauliSum:
    return PauliSum(PauliStrings.from_sparse(ancilla + 1, [{ancilla: letter}]), np.array([coefficient]))


def _real_and_imaginary(operator: ComplexSum, factors: dict[str, complex]) -> dict[str, PauliSum]:
    """Return the two Hermitian parts of Σ factor·operator⊗letter, over the ancilla's letters."""
    strings = PauliStrings.joined([_with_last(operator.strings, letter) for letter in factors])
    values = np.concatenate([factor * operator.coefficients for factor in factors.values()])
    return {name: PauliSum.from_terms(strings, getattr(values, name)) for name in PARTS}


def _on_product(operator: ComplexSum, product: str) -> ComplexSum:
    """Return the shortest operator that acts alike on a product state. Each of its strings only flips qubits."""
    letters, signs = zip(*(STABILISERS[symbol] for symbol in product), strict=True)
    codes, own = operator.strings.codes(), np.array([LETTERS.index(letter) for letter in letters], np.uint8)
    flipping = np.where((codes != 0) & (codes != own), np.where(own == Z, X, Z), 0).astype(np.uint8)
    flips, stabilisers = PauliStrings.from_codes(flipping), PauliStrings.from_codes(codes ^ flipping)
    negative = np.count_nonzero((codes != flipping) & (np.array(signs) < 0), axis=1)
    powers = 2 * negative - product_phase(flips.x, flips.z, stabilisers.x, stabilisers.z)
    smallest = _CANCELLED * float(np.abs(operator.coefficients).sum())
    return ComplexSum(flips, operator.coefficients * _POWERS_OF_I[powers % 4]).merged(smallest)


def _mean_energy(hamiltonian: PauliSum | DrivenSum, state: InitialState) -> float:
    """Return the energy of a product state. For any other, return the middle of the Hamiltonian's range."""
    if isinstance(hamiltonian, DrivenSum) or len(state.preparation):
        return hamiltonian.identity
    letters, signs = zip(*(STABILISERS[symbol] for symbol in state.product), strict=True)
    own, strings = PauliStrings.from_labels(["".join(letters)]), hamiltonian.strings
    negative = PauliStrings.from_codes((np.array([signs]) < 0).astype(np.uint8)).x
    used = strings.x | strings.z
    kept = np.flatnonzero(((strings.x == own.x & used) & (strings.z == own.z & used)).all(axis=1))
    parities = overlap(used[kept], negative) % 2
    return hamiltonian.identity + float(hamiltonian.coefficients[kept] @ (1 - 2 * parities))


def _letters(strings: PauliStrings, qubit: int) -> NDArray[np.uint8]:
    """Return each string's letter code on one qubit."""
    x, z = (words[:, qubit // 64] >> np.uint64(qubit % 64) & np.uint64(1) for words in (strings.x, strings.z))
    return np.asarray(X * x + Z * z, np.uint8)


def _with_last(strings: PauliStrings, letter: str) -> PauliStrings:
    """Add one qubit, on which every string has this letter. Words that do not change are shared, not copied."""
    last = PauliStrings.from_sparse(strings.qubits + 1, [{strings.qubits: letter}])
    wider = strings if last.x.shape[1] == strings.x.shape[1] else strings.widened(last.qubits)
    x, z = (words | bit if bit.any() else words for words, bit in ((wider.x, last.x), (wider.z, last.z)))
    return PauliStrings(last.qubits, x, z)


def _without_last(strings: PauliStrings) -> PauliStrings:
    others = PauliStrings.from_labels(["X" * (strings.qubits - 1)])
    x, z = (words[:, : others.x.shape[1]] & others.x for words in (strings.x, strings.z))
    return PauliStrings(others.qubits, x, z)
