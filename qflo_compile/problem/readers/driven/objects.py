"""Time-dependent Hamiltonians from Python: lists as QuTiP takes them, and QuTiP's, PennyLane's and Qiskit's objects."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Complex
from typing import Any

import numpy as np

from estimators.notes import NoteKind
from qflo_compile.base.errors import InputError
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.readers.driven.drive import Part, combined
from qflo_compile.problem.readers.driven.formulas import TIME, Formula, Function, applied, number
from qflo_compile.problem.readers.driven.syntax import has_formula, has_operator, parse_formula
from qflo_compile.problem.readers.driven.tables import is_column, is_table, python_function, table_of
from qflo_compile.problem.readers.formats.objects import class_names, is_library_operator
from qflo_compile.problem.readers.options import Options
from qflo_compile.problem.readers.sums.hermitian import scaled, with_notes
from qflo_compile.problem.readers.text import is_file, quoted

PARAMETER_IS_TIME = NoteKind("parameter-is-time", "info", "the parameter {name} is taken as the time")

Read = Callable[[object, Options], PauliSum]
# Operators, each with its coefficient in any of the forms that a list may have.
_Pairs = Sequence[tuple[object, object]]

_SAMPLE_TIMES = np.array([0.137, 0.71, 1.93])


def read_driven_object(source: Any, options: Options, read: Read) -> PauliSum | None:
    """Read a list of operators with coefficients, or a library's time-dependent operator. Return None for all else.

    ``read`` reads one operator. The result is as ``drive.combined`` gives it.
    """
    kinds = class_names(source)
    if ("qutip", "QobjEvo") in kinds:
        pairs, format = _qutip_pairs(source), "QuTiP QobjEvo"
    elif ("pennylane", "ParametrizedHamiltonian") in kinds:
        pairs, format = _pennylane_pairs(source, options.args), "PennyLane ParametrizedHamiltonian"
    elif ("qiskit", "SparsePauliOp") in kinds and options.role == "Hamiltonian" and source.parameters:
        pairs, format = _qiskit_pairs(source), "Qiskit SparsePauliOp with a parameter"
    elif isinstance(source, list | tuple) and _is_pair(source, options) and not _is_operator(source[1]):
        pairs, format = [(source[0], source[1])], "list of operators"
    elif isinstance(source, list | tuple) and any(
        _is_pair(each, options) or _is_operator(each) or _changes_with_time(each, options) for each in source
    ):
        pairs = [tuple(each) if _is_pair(each, options, scaling=True) else (each, 1.0) for each in source]
        format = "list of operators"
    else:
        return None
    coefficients = [_formula(value, f"the coefficient of entry {k}", options) for k, (_, value) in enumerate(pairs, 1)]

    def read_parts(options: Options) -> list[Part]:
        parts = []
        for position, ((given, _), coefficient) in enumerate(zip(pairs, coefficients, strict=True), 1):
            operator = read(given, options if options.cutoff is None else replace(options, cutoff=0.0))
            factor, formula = (1.0, coefficient) if operator.origin.drive else coefficient.split()
            parts.append(Part(scaled(operator, factor), formula, f"the coefficient of entry {position}"))
        return parts

    operator = combined(read_parts, options, format)
    if ("qiskit", "SparsePauliOp") in kinds:
        return with_notes(operator, PARAMETER_IS_TIME(name=source.parameters[0].name))
    return operator


def _is_operator(value: object) -> bool:
    return isinstance(value, PauliSum | DrivenSum) or is_library_operator(value)


def _names_an_operator(text: str) -> bool:
    """Tell a model or a file from a formula."""
    return ":" in text or is_file(text)


def _changes_with_time(value: object, options: Options) -> bool:
    return isinstance(value, str) and has_operator(value) and has_formula(value, options.names)


def _is_pair(value: Any, options: Options, *, scaling: bool = False) -> bool:
    """Tell whether a value is [operator, function of time], or with ``scaling`` also [operator, number]."""
    if not isinstance(value, list | tuple) or len(value) != 2 or isinstance(value[0], Complex):
        return False
    operator, coefficient = value
    if isinstance(coefficient, str):
        is_formula = scaling or _is_operator(operator) or has_formula(coefficient, options.names)
        return is_formula and not has_operator(coefficient) and not _names_an_operator(coefficient)
    if isinstance(coefficient, Complex):
        return scaling or _is_operator(operator)
    if is_column(coefficient):
        return _is_operator(operator) or (isinstance(coefficient, np.ndarray) and len(coefficient) > 2)
    return is_table(coefficient) or (callable(coefficient) and not _is_operator(coefficient))


def _formula(coefficient: Any, name: str, options: Options) -> Formula:
    if isinstance(coefficient, Formula):
        return coefficient
    if isinstance(coefficient, Complex):
        return number(complex(coefficient))
    if isinstance(coefficient, str):
        try:
            return parse_formula(coefficient, options.names)
        except InputError as error:
            raise InputError(f"{name}, {quoted(coefficient)}: {error}") from error
    if is_table(coefficient):
        times, values = coefficient[0], np.asarray(coefficient[1])
        real = applied(table_of(name, times, values.real), TIME)
        return real + applied(table_of(name, times, values.imag), TIME) * 1j if values.imag.any() else real
    if not callable(coefficient):
        raise InputError(f"{name} is an array with no times; give it as a pair (times, values)")
    if ("qutip", "Coefficient") in class_names(coefficient):
        return applied(Function(name, coefficient, _qutip_knots(coefficient)), TIME)
    return applied(python_function(name, _with_args(coefficient, options.args)), TIME)


def _with_args(function: Any, args: object) -> Any:
    """Bind ``args`` as QuTiP does: as one dictionary for f(t, args), and otherwise by keyword."""
    values = args if isinstance(args, Mapping) else {}
    try:
        _, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return function
    first = others[0] if others else None
    is_open = first and first.name not in values and first.kind is first.POSITIONAL_OR_KEYWORD
    if first and is_open and (first.name == "args" or (len(others) == 1 and first.default is first.empty)):
        return lambda time: function(time, values)
    takes_all = any(each.kind is each.VAR_KEYWORD for each in others)
    keywords = {key: value for key, value in values.items() if takes_all or key in {each.name for each in others}}
    return partial(function, **keywords) if keywords else function


def _qutip_pairs(source: Any) -> _Pairs:
    pairs = [tuple(each) if isinstance(each, list) else (each, 1.0) for each in source.to_list()]
    if not all(_is_operator(operator) for operator, _ in pairs):
        raise InputError("a QobjEvo made from a function that returns operators is not read; write it as [H0, [H1, f]]")
    return pairs


def _qutip_knots(coefficient: Any) -> tuple[float, ...]:
    """Return the times of a coefficient that QuTiP interpolates from an array. Only its pickled form shows them."""
    state = coefficient.__reduce__()[1] if type(coefficient).__name__ == "InterCoefficient" else ()
    return tuple(np.asarray(state[0]).tolist()) if state and is_column(state[0]) else ()


def _pennylane_pairs(source: Any, args: Any) -> _Pairs:
    functions = source.coeffs_parametrized
    advice = "PennyLane's Hamiltonian needs its parameters, as in H(params, t); give that list as args"
    if isinstance(args, Mapping):
        raise InputError(advice)
    try:
        parameters = [None] * len(functions) if args is None else list(args)
        if args is not None and hasattr(source, "reorder_fn"):
            parameters = source.reorder_fn(parameters, functions)
        bound = [partial(function, each) for function, each in zip(functions, parameters, strict=True)]
        for function in bound:
            complex(function(0.0))
    except Exception as error:
        raise InputError(f"{advice} ({type(error).__name__}: {error})") from error
    names = (f"PennyLane's function {position}" for position in range(1, len(bound) + 1))
    formulas = [applied(Function(name, function), TIME) for name, function in zip(names, bound, strict=True)]
    fixed = zip(source.ops_fixed, map(complex, source.coeffs_fixed), strict=True)
    return [*fixed, *zip(source.ops_parametrized, formulas, strict=True)]


def _qiskit_pairs(source: Any) -> _Pairs:
    if len(source.parameters) > 1:
        names = ", ".join(parameter.name for parameter in list(source.parameters)[:5])
        raise InputError(f"the operator has several parameters ({names}); assign values to all but the time")
    groups: dict[Formula | None, dict[int, complex]] = {}
    for row, (factor, formula) in enumerate(_qiskit_coefficients(source)):
        groups.setdefault(formula, {})[row] = factor
    return [
        (type(source)(source.paulis[list(factors)], np.array(list(factors.values()), complex)), formula or 1.0)
        for formula, factors in groups.items()
    ]


def _qiskit_coefficients(source: Any) -> Iterator[tuple[complex, Formula | None]]:
    known: dict[str, Formula] = {}
    for coefficient in source.coeffs:
        if not getattr(coefficient, "parameters", None):
            yield complex(coefficient), None
            continue
        if (text := str(coefficient)) not in known:
            known[text] = _qiskit_formula(coefficient, source.parameters[0])
        yield known[text].split()


def _qiskit_formula(expression: Any, parameter: Any) -> Formula:
    """Parse an expression's print, so that its error can be bounded. If that gives other values, sample it instead."""

    def value(time: float) -> complex:
        return complex(expression.bind({parameter: time}))

    try:
        formula = parse_formula(str(expression), {parameter.name: TIME})
        if np.allclose(formula(_SAMPLE_TIMES), list(map(value, _SAMPLE_TIMES.tolist())), rtol=1e-13, atol=0):
            return formula
    except (ValueError, ArithmeticError, RuntimeError, TypeError):
        pass
    return applied(Function(f"the coefficient {quoted(expression)}", value), TIME)
