"""Exact states and values, for U = exp(−iHT). Qubit 0 is the most significant bit of an amplitude's index."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from numbers import Real
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError, expect
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.simulation.evolution import evolved, evolving_work
from qflo_compile.simulation.influence import Influence, Patches, influence_of
from qflo_compile.simulation.limits import MATRIX_QUBITS, STATE_QUBITS
from qflo_compile.simulation.pauli_action import Vector, expectations, index_masks, rotated

# Work is counted in updates of one amplitude by one string, of which a core does some 10⁹ a second.
MAX_WORK = 1e10
_PATCH_WORK, _CHEAP_WORK, _WORK_ON_REQUEST = 5e7, 1e9, 1e11
# The default tolerance, and one that is used where it costs little, as shares of an observable's one-norm.
_TOLERANCE, _ROUNDING = 1e-6, 1e-12
# Without a proof of the default tolerance, patches are tried only if the largest is proved to be within this share.
_LOOSEST_CONE = 1e-2
# Agreement between smaller patches may be an accident.
_FIRST_PATCH = 10
# An observable on more qubits than this is taken term by term.
_MOST_MEASURED = 6
_SMOOTH_POINTS = 161

ExactCurve = tuple[list[float], NDArray[np.float64]]

_HALF = math.sqrt(0.5)
_KETS: dict[str, tuple[complex, complex]] = {
    "0": (1, 0),
    "1": (0, 1),
    "+": (_HALF, _HALF),
    "-": (_HALF, -_HALF),
    "r": (_HALF, 1j * _HALF),
    "l": (_HALF, -1j * _HALF),
}


def state_vector(state: InitialState) -> Vector:
    """Return the amplitudes of an initial state, its preparation included."""
    _require_qubits(state.qubits, STATE_QUBITS)
    product = reduce(np.kron, (_KETS[symbol] for symbol in state.product), np.ones(1, complex))
    return evolve(state.preparation, product) if len(state.preparation) else product


def evolve(rotations: Rotations, state: InitialState | Vector, repeats: int = 1) -> Vector:
    """Apply rotations, ``repeats`` times over, to an initial state or to a copy of a vector.

    >>> flipped = evolve(Rotations.from_pairs([("XI", math.pi / 2)]), InitialState.from_product("00"))
    >>> abs(flipped).round(12).tolist()
    [0.0, 0.0, 1.0, 0.0]
    """
    vector = state_vector(state) if isinstance(state, InitialState) else np.asarray(state, np.complex128)
    _require_match(vector, rotations.qubits)
    return rotated(vector, *index_masks(rotations.strings), rotations.angles, repeats)


def expectation(observable: PauliSum, vector: Vector) -> float:
    """Return ⟨vector|observable|vector⟩ for a unit vector, identity included."""
    _require_match(vector, observable.qubits)
    values = expectations(np.ascontiguousarray(vector, np.complex128), *index_masks(observable.strings))
    return observable.identity + float(values @ observable.coefficients)


def pauli_matrix(operator: PauliSum) -> NDArray[np.complex128]:
    """Return a Pauli sum as a dense matrix, identity aside."""
    _require_qubits(operator.qubits, MATRIX_QUBITS)
    columns = np.arange(2**operator.qubits)
    matrix = np.zeros((len(columns), len(columns)), np.complex128)
    for x, z, coefficient in zip(*index_masks(operator.strings), operator.coefficients, strict=True):
        phase = 1j ** int(x & z).bit_count()  # Y = iXZ
        matrix[columns ^ x, columns] += coefficient * phase * (-1.0) ** np.bitwise_count(columns & z)
    return matrix


def measured(problem: Problem, vector: Vector) -> Vector:
    """Return the evolved vector as it is measured, after any rotations that follow the evolution."""
    return vector if problem.after is None else evolve(problem.after, vector)


def observable_matrix(problem: Problem) -> NDArray[np.complex128]:
    """Return the dense matrix whose mean in the evolved state is the answer, identity aside."""
    matrix = pauli_matrix(problem.observable)
    if problem.after is None:
        return matrix
    after = np.column_stack([measured(problem, column) for column in np.eye(len(matrix), dtype=complex)])
    return np.asarray(after.conj().T @ matrix @ after)


def exact_in_reach(problem: Problem) -> bool:
    """Return whether evolving all of a problem's qubits takes no more than about ten seconds."""
    return evolution_work(problem, [problem.time], len(problem.observable)) <= MAX_WORK


def evolution_work(problem: Problem, times: Sequence[float], terms: int) -> float:
    """Return the work of :func:`exact_states`, and of measuring ``terms`` strings at each time."""
    if problem.qubits > STATE_QUBITS:
        return math.inf
    ends = ((terms + len(problem.after or ())) * len(times) + len(problem.state.preparation)) * 2**problem.qubits
    return ends + min(_stepping_work(problem, times), _diagonalising_work(problem, times))


def exact_state(problem: Problem) -> Vector:
    """Return the state that is measured, with the Hamiltonian's identity term, a global phase, left out."""
    return next(exact_states(problem, [problem.time]))


def exact_states(problem: Problem, times: Sequence[float]) -> Iterator[Vector]:
    """Do as :func:`exact_state` for each of ``times``, earliest first, in place of the problem's own."""
    vector = state_vector(problem.state)
    if not any(times) or _stepping_work(problem, times) < _diagonalising_work(problem, times):
        for earlier, time in pairwise([0.0, *sorted(times)]):
            vector = evolved(problem.hamiltonian, vector, earlier, time)
            yield measured(problem, vector)
    else:
        energies, basis = np.linalg.eigh(pauli_matrix(problem.constant_hamiltonian))
        amplitudes = basis.conj().T @ vector
        yield from (measured(problem, basis @ (np.exp(-1j * time * energies) * amplitudes)) for time in sorted(times))


def _stepping_work(problem: Problem, times: Sequence[float]) -> float:
    return sum(evolving_work(problem.hamiltonian, *ends) for ends in pairwise([0.0, *sorted(times)]))


def _diagonalising_work(problem: Problem, times: Sequence[float]) -> float:
    if problem.is_driven or problem.qubits > MATRIX_QUBITS:
        return math.inf
    size = 2.0**problem.qubits
    return size**3 / 2 + (len(times) - 1) * size**2


@overload
def exact_value(problem: Problem, *, tolerance: float | None = None) -> float: ...
@overload
def exact_value(problem: CurveProblem, *, tolerance: float | None = None) -> NDArray[np.float64]: ...
def exact_value(problem: Problem | CurveProblem, *, tolerance: float | None = None) -> float | NDArray[np.float64]:
    """Return the value that a plan estimates, from a state vector.

    A large system is cut down to the observable's light cone, which must fit in 24 qubits. Beyond that, use
    ``reference_value``.

    Args:
        problem: From ``read_problem``.
        tolerance: A proved bound on how much the terms outside the light cone may change the value. By default the
            aim is 10⁻⁶ of the observable's one-norm. Where the proof of that needs too many qubits, the cone is
            instead widened until the value changes by less than that. A system that is simulated whole is exact.

    Returns:
        The observable's expectation after the evolution. A curve gives an array, with a row for each time and a column
        for each observable.

    >>> from qflo_compile import read_problem
    >>> round(exact_value(read_problem("X0", time=-0.3, observable="Y0")), 9)  # sin 0.6
    0.564642473
    >>> round(exact_value(read_problem("ising:100", time=0.2, observable="Z50")), 6)
    0.925086
    """
    expect(getattr(problem, "parts", [problem])[0], Problem)
    check_tolerance(tolerance)
    if (values := exact_values(problem, tolerance, _WORK_ON_REQUEST)) is None:
        first = problem.parts[0]
        raise InputError(
            f"exact evolution of {first.qubits:,} qubits and {len(first.hamiltonian):,} terms to λT = "
            f"{max(part.tau for part in problem.parts):.3g} would take too long, even within the light cone (at most "
            f"{STATE_QUBITS} qubits); use a shorter time or a larger tolerance, or call reference_value"
        )
    return float(values[0, 0]) if isinstance(problem, Problem) else values


def check_tolerance(tolerance: object) -> None:
    """Refuse a tolerance that is neither None nor a usable number."""
    if tolerance is not None and not (isinstance(tolerance, Real) and 0 <= float(tolerance) < math.inf):
        raise InputError(f"tolerance must be a number that is not negative, such as 1e-4, got {tolerance!r}")


def exact_values(
    problem: Problem | CurveProblem, tolerance: float | None, most_work: float
) -> NDArray[np.float64] | None:
    """Return the value at each time of each observable, or None if that would take more than so much work."""
    if isinstance(problem, Problem):
        return values_at(problem, [problem.time], [problem.observable], tolerance, most_work)
    if problem.is_one_evolution:
        return values_at(problem.parts[0], problem.times, problem.operators, tolerance, most_work)
    found, work = [], most_work / len(problem.parts)
    for part in problem.parts:
        if (values := values_at(part, [part.time], part.observables or [part.observable], tolerance, work)) is None:
            return None
        found.append(values[0].tolist())
    return problem.assemble(found)


def cheap_curve(problem: CurveProblem, *, smooth: bool) -> ExactCurve | None:
    """Return times and the exact values there, if that takes a moment. With ``smooth``, between the times too."""
    own = list(problem.times)
    between = sorted({*own, *np.linspace(min(own), max(own), _SMOOTH_POINTS).tolist()})
    smooth = smooth and problem.is_one_evolution
    if smooth and (values := values_at(problem.parts[0], between, problem.operators, None, _CHEAP_WORK)) is not None:
        return between, values
    return None if (values := exact_values(problem, None, _CHEAP_WORK)) is None else (own, values)


@dataclass(frozen=True)
class _Piece:
    """One evolution, of the whole system or of a patch, whose operators add to these columns of the answer."""

    problem: Problem
    operators: Sequence[PauliSum]
    columns: Sequence[int]

    def work(self, times: Sequence[float]) -> float:
        return evolution_work(self.problem, times, sum(map(len, self.operators)))


def values_at(
    problem: Problem, times: Sequence[float], operators: Sequence[PauliSum], tolerance: float | None, most_work: float
) -> NDArray[np.float64] | None:
    """Do as :func:`exact_values` for some times and operators, in place of the problem's own."""
    if (pieces := _pieces(problem, times, operators, tolerance, most_work)) is None:
        return _converged(problem, times, operators, most_work) if tolerance is None else None
    values = np.tile([each.identity for each in operators], (len(times), 1)).astype(np.float64)
    for piece in pieces:
        for row, vector in zip(np.argsort(times), exact_states(piece.problem, times), strict=True):
            for column, operator in zip(piece.columns, piece.operators, strict=True):
                values[row, column] += expectation(operator, vector) - operator.identity
    return values


def _pieces(
    problem: Problem, times: Sequence[float], operators: Sequence[PauliSum], tolerance: float | None, most_work: float
) -> list[_Piece] | None:
    """Choose the cheapest of the whole system, a patch for each observable, and a patch for each of their terms."""
    best = [_Piece(problem, operators, range(len(operators)))]
    least = best[0].work(times)
    if least > min(most_work, MAX_WORK) and (influence := influence_of(problem)):
        for by_term in (False, True) if any(len(each) > 1 for each in operators) else (False,):
            parts = [(column, part) for column, each in enumerate(operators) for part in _split(each, by_term=by_term)]
            pieces, work = [], _PATCH_WORK * len(parts)
            for column, part in parts:
                if work > min(least, most_work):
                    break
                share = _TOLERANCE if tolerance is None else tolerance / operators[column].one_norm
                patches = Patches(problem, part, influence.of_terms(part, times))
                piece = _on_patch(patches, min(_ROUNDING, share), part, column)
                if piece is None or piece.work(times) * len(parts) > _CHEAP_WORK:
                    piece = _on_patch(patches, share, part, column)
                pieces += [piece] if piece else []
                work += piece.work(times) if piece else math.inf
            if work < least:
                best, least = pieces, work
    return best if least <= most_work else None


def _on_patch(patches: Patches, share: float, operator: PauliSum, column: int) -> _Piece | None:
    if (size := patches.smallest(share * operator.one_norm)) > STATE_QUBITS:
        return None
    problem = patches.problem(size)
    return _Piece(problem, [problem.observable], [column])


def _converged(
    problem: Problem, times: Sequence[float], operators: Sequence[PauliSum], most_work: float
) -> NDArray[np.float64] | None:
    """Return the values to the default tolerance as growing patches measure it, or None if they do not get there."""
    if (influence := influence_of(problem)) is None:
        return None
    columns = []
    for operator in operators:
        alone, tolerance = (
            replace(problem, observable=operator, observables=(), grouping=()),
            _TOLERANCE * operator.one_norm,
        )
        values, errors = on_growing_patches(
            alone, influence, times, tolerance, most_work / len(operators), _LOOSEST_CONE
        )
        if errors.max() > tolerance:
            return None
        columns.append(values)
    return np.column_stack(columns)


def on_growing_patches(
    problem: Problem,
    influence: Influence,
    times: Sequence[float],
    tolerance: float,
    most_work: float,
    loosest: float = math.inf,
) -> NDArray[np.float64]:
    """Evolve ever larger patches around the observable, until the value settles or the work is spent.

    Returns:
        A row of values and a row of estimated errors, with a column for each time. The errors are infinite if nothing
        was found, or if no patch is proved to be within the share ``loosest`` of the observable's one-norm.
    """
    observable, unknown = problem.observable, np.tile([[math.nan], [math.inf]], len(times))
    parts = _split(observable, by_term=len(np.unique(observable.strings.support()[1])) > _MOST_MEASURED)
    if len(parts) * _PATCH_WORK > most_work:
        return unknown
    totals = np.tile([[observable.identity], [_ROUNDING * observable.one_norm]], len(times))
    for part in parts:
        patches = Patches(problem, part, influence.of_terms(part, times))
        if patches.smallest(loosest * part.one_norm) > STATE_QUBITS:
            return unknown
        found = _grown(patches, times, tolerance * part.one_norm / observable.one_norm, most_work / len(parts))
        if found is None:
            return unknown
        totals += found
    return totals


def _grown(patches: Patches, times: Sequence[float], tolerance: float, most_work: float) -> list[Any] | None:
    """Return the values and errors on the first patch that is within the tolerance, or the largest in reach."""
    found, errors = [], np.full(len(times), math.inf)
    for size in np.unique(np.arange(_FIRST_PATCH, STATE_QUBITS + 1, 2).clip(max=len(patches.errors) - 1)).tolist():
        if math.isinf(patches.errors[size]):
            continue
        patch = patches.problem(size)
        most_work -= evolution_work(patch, times, len(patch.observable))
        if most_work < 0 or errors.max() <= tolerance:
            break
        values = [expectation(patch.observable, vector) for vector in exact_states(patch, times)]
        found.append(np.array(values)[np.argsort(np.argsort(times))])
        errors = np.minimum(last_changes(found), np.full(len(times), patches.errors[size]))
    return [found[-1], errors] if found else None


def last_changes(values: Sequence[Any]) -> Any:
    """Estimate the error of the last of some converging values, as the sum of their last two changes."""
    return np.abs(np.diff(values[-3:], axis=0)).sum(axis=0) if len(values) > 2 else math.inf


def _split(operator: PauliSum, *, by_term: bool) -> list[PauliSum]:
    """Return an operator without its identity term, whole or as one operator for each term."""
    rows = np.arange(len(operator))
    groups = rows[:, None] if by_term else [rows]
    return [PauliSum(operator.strings.take(group), operator.coefficients[group]) for group in groups]


def _require_qubits(qubits: int, most: int) -> None:
    if qubits > most:
        raise InputError(f"exact simulation holds at most {most} qubits, got {qubits}")


def _require_match(vector: Vector, qubits: int) -> None:
    if np.shape(vector) != (2**qubits,):
        raise InputError(f"a state of {qubits} qubits has {2**qubits} amplitudes, got the shape {np.shape(vector)}")
