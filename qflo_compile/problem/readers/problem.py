"""Reads a whole problem, and makes its parts agree on which qubit is which."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Number, Real
from typing import Literal, TypedDict, Unpack, cast, overload

from estimators.notes import Note, NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.fermions import JORDAN_WIGNER, FermionMapping
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.readers.correlators import at_other_times, check_question, read_correlator
from qflo_compile.problem.readers.curves import Observables, Times, name_of, read_observables, read_times
from qflo_compile.problem.readers.driven.tables import Profiles, read_names
from qflo_compile.problem.readers.hamiltonian import read_over
from qflo_compile.problem.readers.observable import Hamiltonian, how_to_widen, read_observable, read_parts
from qflo_compile.problem.readers.options import QISKIT_ORDER, LabelOrder, Options, active_space_size
from qflo_compile.problem.readers.states.initial import is_hartree_fock, read_state
from qflo_compile.problem.readers.sums.hermitian import with_caveat, with_notes
from qflo_compile.problem.readers.text import STANDARD_INPUT
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.transforms.ancilla import amplitude_problem

SUMMED = NoteKind(
    "observables-summed",
    "warning",
    "the {count} operators in the list were added into one observable; to measure each, pass them as observables",
)
NO_ELECTRONS = NoteKind(
    "state-has-no-electrons",
    "info",
    "no state was given, so every qubit is 0 and there are no electrons; for the Hartree-Fock state, give hartree-fock",
)
STATE_ORDER = NoteKind(
    "state-order", "info", "the state has qubit 0 leftmost, unlike Qiskit's labels; reverse it if it is one of those"
)


class _Reading(TypedDict, total=False):
    """The options of ``read_problem`` that do not decide whether it gives a curve."""

    state: object
    label_order: LabelOrder | None
    key: str | None
    observable_key: str | None
    mapping: FermionMapping
    cutoff: float | None
    spin_orbitals: bool
    active_space: tuple[int, int] | str | None
    active_orbitals: Iterable[int] | str | None
    profile: Profiles | None
    args: object


@overload
def read_problem(hamiltonian: object, *, time: float, observable: object, **options: Unpack[_Reading]) -> Problem: ...
@overload
def read_problem(
    hamiltonian: object, *, times: Times, observable: object, **options: Unpack[_Reading]
) -> CurveProblem: ...
@overload
def read_problem(
    hamiltonian: object,
    *,
    time: float | None = None,
    times: Times | None = None,
    observables: Observables,
    **options: Unpack[_Reading],
) -> CurveProblem: ...
@overload
def read_problem(
    hamiltonian: object,
    *,
    time: float | None = None,
    times: Times | None = None,
    amplitude: Literal[True],
    **options: Unpack[_Reading],
) -> CurveProblem: ...
@overload
def read_problem(
    hamiltonian: object,
    *,
    time: float | None = None,
    times: Times | None = None,
    observable: object,
    correlator: object,
    **options: Unpack[_Reading],
) -> CurveProblem: ...
def read_problem(
    hamiltonian: object,
    *,
    time: float | None = None,
    observable: object = None,
    times: Times | None = None,
    observables: Observables | None = None,
    state: object = None,
    label_order: LabelOrder | None = None,
    key: str | None = None,
    observable_key: str | None = None,
    mapping: FermionMapping = JORDAN_WIGNER,
    cutoff: float | None = None,
    spin_orbitals: bool = False,
    active_space: tuple[int, int] | str | None = None,
    active_orbitals: Iterable[int] | str | None = None,
    profile: Profiles | None = None,
    args: object = None,
    amplitude: bool = False,
    correlator: object = None,
) -> Problem | CurveProblem:
    """Read what to evolve, for how long, from which state, and what to measure.

    Args:
        hamiltonian: Anything that ``read_hamiltonian`` reads.
        time: T in U = exp(−iHT). A Hamiltonian that changes with time runs from t = 0 to T.
        observable: Text such as ``"0.5 Z0 Z1 - X2"``, or any of the Hamiltonian's forms. ``label_order``,
            ``mapping`` and ``spin_orbitals`` apply to it too, and its integrals are restricted to the active space.
        times: Several times in place of ``time``: numbers, or text such as ``"0.5,1,2"`` or ``"0:2:0.25"``.
        observables: Several in place of ``observable``: a list, a dictionary that names them, text such as
            ``"Z0; Z1; X0 X1"``, or a file with one on each line.
        observable_key: Which operator to take as the observable, from a file or table that holds several.
        state: One of ``0 1 + - r l`` per qubit, qubit 0 leftmost whatever the label order; ``"neel"``;
            ``"plus"``; ``"hartree-fock"``; or a circuit that prepares the state from all zeros, as a Cirq or Qiskit
            circuit or an OpenQASM 2 or 3 file or text. The default is all zeros.
        label_order: Where qubit 0 stands in dense labels and matrices: ``"cirq"`` for leftmost, or ``"qiskit"``.
        key: Which operator to take as the Hamiltonian, from a file or table that holds several.
        mapping: ``"jordan-wigner"`` or ``"bravyi-kitaev"``, for fermions.
        cutoff: As for ``read_hamiltonian``: smaller coefficients are dropped, and count in the error budget.
        spin_orbitals: An FCIDUMP's indices are spin orbitals, though its header does not say so.
        active_space: The numbers of electrons and orbitals to keep of a molecule. Its error is outside ε.
        active_orbitals: Which orbitals are active, counted from 1. The other occupied orbitals are frozen.
        profile: Tables for a time-dependent Hamiltonian to use as ``A(t)``, as for ``read_hamiltonian``.
        args: Constants for its formulas and functions, as in QuTiP; or PennyLane's list of parameters.
        amplitude: Estimate ⟨ψ|exp(−iHT)|ψ⟩ in place of an observable. The problem is then a curve on one more
            qubit, whose observables are ``real`` and ``imag``.
        correlator: An operator B, to estimate ⟨ψ|A(T)·B|ψ⟩ in the same way, where A is ``observable``. Neither need
            be Hermitian, so ladder operators such as ``"2"`` and ``"2^"`` give a Green's function.

    Returns:
        The problem, which is a ``CurveProblem`` with ``times`` or ``observables``. The ``origin`` of its Hamiltonian
        and of its observable has notes on every choice made.

    Raises:
        InputError: A part is wrong or ambiguous, or the parts are not on the same qubits.

    >>> read_problem("0.6 X0 - 0.4 Z0 Z1", time=2.0, observable="Z1", state="0+")
    <Problem: Z1 at T = 2 from |0+⟩; 2 qubits, 2 terms, λT=2>
    >>> read_problem("0.6 X0 - 0.4 Z0 Z1", times="0:2:0.5", observables="Z0; Z1")
    <CurveProblem: Z0; Z1 at 5 times, T=0 to 2, from |00⟩; 2 qubits, 2 terms>
    """
    check_question(amplitude, correlator, observable, observables)
    for name, one, several in (("time", time, times), ("observable", amplitude or observable, observables)):
        if (one is None) == (several is None):
            raise InputError(f"give either --{name} or --{name}s{'' if one is None else ', not both'}")
    if times is None and (isinstance(time, bool) or not isinstance(time, Real)):
        raise InputError(f"time must be a real number, got {time!r}; several are given as times")
    moments = (float(cast(float, time)),) if times is None else read_times(times)
    if not math.isfinite(moments[0]):
        raise InputError(f"time must be finite, got {time}")
    sources = (hamiltonian, observable, observables, correlator)
    if sum(isinstance(source, str) and source == STANDARD_INPUT for source in sources) > 1:
        raise InputError("standard input can hold the Hamiltonian or the observable, not both; put one in a file")
    options = Options(label_order, key, mapping, cutoff, spin_orbitals=spin_orbitals)
    space = active_space_size(active_space, active_orbitals)
    operator = read_over(
        hamiltonian, replace(options, active_space=space, names=read_names(profile, args), args=args), moments
    )
    reading = {"label_order": label_order, "mapping": mapping, "spin_orbitals": spin_orbitals}
    operator = replace(operator, origin=replace(operator.origin, reading=tuple(reading.items())))
    notes: list[str] = []
    initial = read_state(state, operator, notes)
    if initial.qubits != operator.qubits:
        raise InputError(
            f"the state does not fit: it has {initial.qubits} qubits and the Hamiltonian has {operator.qubits}; "
            f"give it one for each of the Hamiltonian's{how_to_widen(operator, initial.qubits)}"
            + (", or write plus for + on every qubit" if isinstance(state, str) and state == "+" else "")
        )
    operator = with_notes(operator, *notes, *_state_notes(operator, initial, given=state is not None))
    if is_hartree_fock(state) and (warning := operator.origin.hartree_fock_warning):
        warnings.warn(warning, stacklevel=2)
        operator = with_caveat(operator, Note(warning, "not-hartree-fock", "warning"))

    options = replace(options, key=observable_key)
    if amplitude or correlator is not None:
        return _complex_problem(operator, initial, moments, observable, correlator, options)
    measuring = partial(_measuring, operator, initial, moments[0], options)
    if observables is not None:
        return CurveProblem.of(read_observables(observables, measuring), moments)
    problem = _one_observable(observable, measuring)
    return problem if times is None else CurveProblem.of({name_of(observable, problem, "observable"): problem}, moments)


def as_curve(
    problem: Problem | CurveProblem,
    times: Times | None,
    observables: Observables | None,
    *,
    amplitude: bool = False,
    correlator: object = None,
) -> CurveProblem:
    """Return a problem or a curve at other times or for another question. Where one is None, it keeps its own."""
    if isinstance(problem, CurveProblem) and problem.quantity:
        return at_other_times(problem, times, observables is None and correlator is None)
    if isinstance(problem, Problem):
        problem = CurveProblem.of({name_of(None, problem, "observable"): problem}, [problem.time])
    moments = problem.times if times is None else read_times(times)
    hamiltonian: Hamiltonian = problem.hamiltonian
    state, options = problem.parts[0].state, Options(**dict(hamiltonian.origin.reading))
    if times is not None:
        hamiltonian = read_over(hamiltonian, Options(), moments)
    if amplitude or correlator is not None:
        observable = problem.operators[0] if not amplitude and len(problem.observables) == 1 else None
        check_question(amplitude, correlator, observable, observables)
        return _complex_problem(hamiltonian, state, moments, observable, correlator, options)
    if observables is None:
        observables = dict(zip(problem.observables, problem.operators, strict=True))
    measuring = partial(_measuring, hamiltonian, state, moments[0], options)
    return CurveProblem.of(read_observables(observables, measuring), moments)


def _measuring(hamiltonian: Hamiltonian, state: InitialState, time: float, options: Options, source: object) -> Problem:
    return Problem(hamiltonian, time, read_observable(source, hamiltonian, options), state)


def _one_observable(source: object, measuring: Callable[[object], Problem]) -> Problem:
    """Read a single observable, and point to ``observables`` if it looks like several."""
    is_list = isinstance(source, list | tuple) and len(source) > 1
    entries = cast(Sequence[object], source) if is_list else ()
    try:
        problem = measuring(source)
    except InputError as error:
        if entries and all(isinstance(each, str) for each in entries):
            raise InputError(f"{error}. To measure several observables, pass them as observables") from error
        raise
    if entries and not any(isinstance(each, str | Sequence | Mapping | Number) for each in entries):
        warnings.warn(SUMMED(count=len(entries)), stacklevel=3)
    return problem


def _complex_problem(
    hamiltonian: Hamiltonian,
    state: InitialState,
    times: Sequence[float],
    observable: object,
    correlator: object,
    options: Options,
) -> CurveProblem:
    """Return the problem of a correlator or, if there is none, of the amplitude."""
    if correlator is None:
        return amplitude_problem(hamiltonian, state, times)
    read = partial(read_parts, hamiltonian=hamiltonian, options=options)
    return read_correlator(hamiltonian, state, times, observable, correlator, read)


def _state_notes(hamiltonian: Hamiltonian, state: InitialState, *, given: bool) -> Iterator[str]:
    """Point out the two ways in which a valid state is most often not the one that was meant."""
    if not given and hamiltonian.origin.hartree_fock:
        yield NO_ELECTRONS()
    if hamiltonian.origin.label_order == QISKIT_ORDER and not state.name and state.product != state.product[::-1]:
        yield STATE_ORDER()
