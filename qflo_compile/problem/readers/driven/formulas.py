"""Functions of time as trees of a few operations, which can be evaluated and bounded without running any text."""

from __future__ import annotations

import cmath
import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.problem.profiles import Array, Profile

Values = NDArray[Any]

MAX_OPERATIONS = 10_000


@dataclass(frozen=True, eq=False)
class Table:
    """A piecewise linear function, and the ``name`` by which messages call it.

    Attributes:
        is_schedule: Its first column is the fraction s of an anneal, and not a time.
    """

    name: str
    profile: Profile
    is_schedule: bool = False
    unit: str = ""

    def segments(self, points: Array) -> NDArray[np.intp]:
        """Return the segment that holds each point, or the nearest one."""
        return (self.profile.breaks.searchsorted(points, side="right") - 1).clip(0, len(self.profile.bernstein) - 1)

    def __call__(self, points: Array) -> Array:
        breaks, segments = self.profile.breaks, self.segments(points)
        shares = ((points - breaks[segments]) / np.diff(breaks)[segments]).clip(0, 1)
        first, last = self.profile.bernstein[segments, 0], self.profile.bernstein[segments, -1]
        return np.asarray(first + shares * (last - first))


@dataclass(frozen=True, eq=False)
class Function:
    """A user's own Python function of time, which can only be sampled.

    Attributes:
        knots: Times at which it is known not to be smooth. If there are any, they also give its range.
    """

    name: str
    call: Callable[[float], Any]
    knots: tuple[float, ...] = ()

    def __call__(self, times: Array) -> Values:
        return np.array([self._at(time) for time in times.ravel().tolist()]).reshape(times.shape)

    def _at(self, time: float) -> Any:
        try:
            value = np.asarray(self.call(time))
        except Exception as error:
            raise InputError(f"{self.name} failed at t = {time:g}: {type(error).__name__}: {error}") from error
        if value.size != 1 or value.dtype.kind not in "biufc":
            raise InputError(f"{self.name} must return one number, but at t = {time:g} it returned {value!r:.60}")
        return value.item()


@dataclass(frozen=True)
class Formula:
    """An operation on other formulas.

    Attributes:
        operation: ``number``, ``t``, ``T`` (the final time), ``sum``, ``product``, ``power``, ``table``, ``function``,
            or one of ``ELEMENTARY``.
        value: The number, the exponent, the table or the function.
    """

    operation: str
    arguments: tuple[Formula, ...] = ()
    value: Any = None

    def __post_init__(self) -> None:
        if self.size > MAX_OPERATIONS:
            raise InputError(f"a formula has more operations than the limit of {MAX_OPERATIONS:,}; use a table")

    @cached_property
    def size(self) -> int:
        return 1 + sum(argument.size for argument in self.arguments)

    def nodes(self) -> Iterator[Formula]:
        """Yield the formula and everything inside it, innermost first."""
        for argument in self.arguments:
            yield from argument.nodes()
        yield self

    def ending_at(self, time: float) -> Formula:
        """Return the formula with a value for the final time T."""
        if self.operation == "T":
            return number(time)
        return _folded(Formula(self.operation, tuple(each.ending_at(time) for each in self.arguments), self.value))

    @np.errstate(all="ignore")
    def __call__(self, times: Array) -> Values:
        """Return the values at these times. Where there is none, that is NaN."""
        values = [argument(times) for argument in self.arguments]
        match self.operation:
            case "number":
                return np.full(times.shape, self.value)
            case "t":
                return times
            case "sum" | "product":
                return np.asarray(reduce(operator.add if self.operation == "sum" else operator.mul, values))
            case "power":
                return np.asarray(values[0] ** self.value)
            case "table" | "function":
                return np.asarray(self.value(values[0].real))
        return np.asarray(ELEMENTARY[self.operation](values[0]))

    def __add__(self, other: Formula | complex) -> Formula:
        return _joined("sum", self, other)

    def __mul__(self, other: Formula | complex) -> Formula:
        return _joined("product", self, other)

    def __neg__(self) -> Formula:
        return self * -1

    def __sub__(self, other: Formula | complex) -> Formula:
        return self + -other

    def __truediv__(self, other: Formula | complex) -> Formula:
        return self * _as_formula(other) ** -1

    def __pow__(self, other: Formula | complex) -> Formula:
        exponent = _as_formula(other)
        if exponent.operation != "number":
            return applied("exp", exponent * applied("log", self))
        return _folded(Formula("power", (self,), exponent.value))

    def split(self) -> tuple[complex, Formula | None]:
        """Return a constant factor and the rest, which is None if the whole formula is constant."""
        if self.operation == "number":
            return self.value, None
        if self.operation == "product" and self.arguments[0].operation == "number":
            return self.arguments[0].value, reduce(operator.mul, self.arguments[1:])
        return 1.0, self


def _erf(values: Values) -> Any:
    from scipy.special import erf

    return erf(values)


ELEMENTARY: dict[str, Callable[[Values], Any]] = {
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "atan": np.arctan,
    "erf": _erf,
    "abs": np.abs,
    "step": lambda values: np.heaviside(values.real, 1.0),
}
TIME, FINAL_TIME = Formula("t"), Formula("T")


def number(value: complex) -> Formula:
    """Return a constant, which is real unless it has an imaginary part."""
    return Formula("number", value=complex(value) if value.imag else float(value.real))


def applied(function: str | Table | Function, argument: Formula) -> Formula:
    """Return an elementary function, a table or a Python function of a formula."""
    if isinstance(function, str):
        return _folded(Formula(function, (argument,)))
    return Formula("table" if isinstance(function, Table) else "function", (argument,), function)


def _as_formula(value: Formula | complex) -> Formula:
    return value if isinstance(value, Formula) else number(value)


def _folded(formula: Formula) -> Formula:
    """Replace an operation on numbers by its result. A table stays, so that its range is checked."""
    if formula.operation == "table" or {each.operation for each in formula.arguments} != {"number"}:
        return formula
    value = formula(np.zeros(1)).item()
    if not cmath.isfinite(value):
        raise InputError("a formula divides by zero, overflows, or takes the root or logarithm of a negative number")
    return number(value)


def _joined(operation: str, *operands: Formula | complex) -> Formula:
    """Return a flat sum or product, whose numbers are combined into its first argument."""
    formulas = map(_as_formula, operands)
    flat = [part for each in formulas for part in (each.arguments if each.operation == operation else [each])]
    numbers = [each.value for each in flat if each.operation == "number"]
    constant, neutral = (sum(numbers), 0) if operation == "sum" else (math.prod(numbers), 1)
    arguments = [each for each in flat if each.operation != "number"]
    if constant != neutral or not arguments:
        arguments.insert(0, number(constant))
    return arguments[0] if len(arguments) == 1 else Formula(operation, tuple(arguments))
