"""Reads the question of an amplitude or a correlator, whose two operators need not be Hermitian."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from qflo_compile.base.errors import InputError
from qflo_compile.problem.curve import CurveProblem
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.curves import Times, read_times
from qflo_compile.problem.readers.text import is_file
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.transforms.ancilla import ComplexSum, correlator_problem

_LADDERS = re.compile(r"\[?((?: *+[0-9]++\^?)++) *+\]?")
_Reader = Callable[[object], tuple[PauliSum, PauliSum]]
_LONGEST_NAME = 24


def check_question(amplitude: bool, correlator: object, observable: object, observables: object) -> None:
    """Refuse an amplitude or a correlator that comes with the wrong observables."""
    if amplitude and any(each is not None for each in (correlator, observable, observables)):
        raise InputError("--amplitude takes the place of an observable; leave out --observable and --correlator")
    if correlator is not None and (observable is None or observables is not None):
        raise InputError("--correlator B estimates ⟨ψ|A(T)·B|ψ⟩, and needs one operator A, given as --observable")


def read_correlator(
    hamiltonian: PauliSum | DrivenSum,
    state: InitialState,
    times: Sequence[float],
    observable: object,
    correlator: object,
    read: _Reader,
) -> CurveProblem:
    """Return the problem of ⟨ψ|A(T)·B|ψ⟩. ``read`` returns the Hermitian R and I of an operator R + iI."""
    later = _complex_sum(observable, read)
    try:
        earlier = _complex_sum(correlator, read)
    except InputError as error:
        raise InputError(f"--correlator: {error}") from error
    name = f"⟨{_name(observable, 'A')}(T)·{_name(correlator, 'B')}⟩"
    return correlator_problem(hamiltonian, state, later, earlier, name, times)


def _complex_sum(source: object, read: _Reader) -> ComplexSum:
    """Read an operator. A product of ladder operators may stand alone, with neither a coefficient nor brackets."""
    if isinstance(source, str) and not is_file(source) and (ladders := _LADDERS.fullmatch(source.strip())):
        source = f"1 [{ladders[1].strip()}]"
    return ComplexSum.of(*read(source))


def _name(source: object, otherwise: str) -> str:
    """Name an operator as the user wrote it, if that is short."""
    written = " ".join(source.split()) if isinstance(source, str) else ""
    if not 0 < len(written) <= _LONGEST_NAME:
        return otherwise
    if ladders := _LADDERS.fullmatch(written):
        return f"[{ladders[1].strip()}]"
    return f"({written})" if " " in written else written


def at_other_times(problem: CurveProblem, times: Times | None, keeps_operators: bool) -> CurveProblem:
    """Return an amplitude or a correlator at other times, or at its own if none are given."""
    assert problem.quantity
    if times is None and keeps_operators:
        return problem
    if times is None or not keeps_operators or problem.quantity.at_times is None:
        raise InputError(f"the problem is already {problem.quantity.name}; call read_problem for another question")
    return problem.quantity.at_times(read_times(times))
