"""An OpenQASM 2 or 3 program of gates as Pauli rotations. Registers are laid end to end in the order declared."""

from __future__ import annotations

import contextlib
import io
import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qflo_compile.base.errors import InputError
from qflo_compile.problem.limits import MAX_QUBITS
from qflo_compile.problem.readers.states.gates import (
    BRAKET_GATES,
    GATES,
    MAX_ROTATIONS,
    UNCERTAIN_PHASE,
    Turn,
    controlled,
    inverse,
    placed,
)
from qflo_compile.problem.readers.text import MAX_NESTING, quoted

# The reference parser needs about a kilobyte of memory for each few characters.
MAX_PROGRAM_LENGTH = 2**21

_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}
_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "ln": math.log,
}
_INERT = ("QuantumBarrier", "DelayInstruction")
_LIBRARIES = ("stdgates.inc", "qelib1.inc", "hqslib1.inc")
# Braket's other pragmas apply a matrix or noise.
_INERT_PRAGMA = re.compile(r"\s*+braket\s++(?:result|verbatim)\b")


def qasm_turns(text: str, name: str) -> tuple[list[Turn], int | None, bool]:
    """Return a program's rotations, its number of qubits if it declares them, and whether it ends in measurements.

    >>> qasm_turns("OPENQASM 3.0; qubit[2] q; rx(0.5) q[1];", "state.qasm")
    ([Turn(letters='X', qubits=(1,), angle=0.25)], 2, False)
    """
    interpreter = _Interpreter(name)
    try:
        for statement in _parse(text, name).statements:
            interpreter.run(statement)
    except RecursionError:
        raise InputError(f"{name}: an expression or a gate is nested too deeply") from None
    return interpreter.turns, interpreter.qubits or None, bool(interpreter.measured)


def _parse(text: str, name: str) -> Any:
    import openqasm3
    from openqasm3.parser import QASM3ParsingError

    if len(text) > MAX_PROGRAM_LENGTH:
        raise InputError(f"{name}: the program is longer than the limit of {MAX_PROGRAM_LENGTH:,} characters")
    # Version 3's grammar takes in version 2, but for the spelling of powers.
    text, is_version_2 = re.subn(r"OPENQASM(\s++)2", r"OPENQASM\g<1>3", text)
    text = text.replace("^", "**") if is_version_2 else text
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            return openqasm3.parse(text)
    except (QASM3ParsingError, AttributeError, ValueError) as error:
        reasons = getattr(error.__cause__, "args", None) or [None]
        token = getattr(reasons[0], "offendingToken", None)
        found = re.match(r"L([0-9]++):C[0-9]++: (.*)", str(error))
        line, cause = (
            (token.line, f"unexpected {quoted(token.text)}")
            if token
            else found.groups()
            if found
            else (1, "no statement")
        )
        raise InputError(f"{name}, line {line}: this is not valid OpenQASM: {cause}") from error


class _Interpreter:
    def __init__(self, name: str) -> None:
        self.turns: list[Turn] = []
        self.qubits = 0
        self.measured: set[int] = set()
        # Braket's programs use its own gates, and include no library.
        self._gates = GATES | BRAKET_GATES
        self._name, self._line = name, 1
        self._registers: dict[str, range] = {}
        self._definitions: dict[str, Any] = {}
        self._expanded: dict[tuple[object, ...], list[Turn]] = {}
        self._constants = dict(_CONSTANTS)
        self._used: set[int] = set()
        self._physical = False
        self._work = 0.0

    def run(self, statement: Any) -> None:
        self._line = statement.span.start_line
        match type(statement).__name__:
            case "QubitDeclaration":
                self._declare(statement.qubit.name, self._whole(statement.size) if statement.size else 1)
            case "QuantumGateDefinition":
                if self._definitions.setdefault(statement.name.name, statement) is not statement:
                    raise self._refuse(f"the gate {statement.name.name} is defined twice")
                self._expanded.clear()
            case "ConstantDeclaration":
                self._constants[statement.identifier.name] = self._evaluate(statement.init_expression, self._constants)
            case "QuantumGate" | "QuantumPhase":
                self._apply(statement)
            case "QuantumReset":
                if not self._used.isdisjoint(self._operand(statement.qubits)):
                    raise self._refuse("a preparation must be unitary, so it may reset a qubit only before using it")
            case "ClassicalDeclaration" if statement.init_expression is None:
                pass
            case "ClassicalDeclaration" if type(statement.init_expression).__name__ == "QuantumMeasurement":
                self.measured.update(self._operand(statement.init_expression.qubit))
            case "QuantumMeasurementStatement":
                self.measured.update(self._operand(statement.measure.qubit))
            case "Box":
                for inner in statement.body:
                    self.run(inner)
            case "Include":
                if statement.filename.rpartition("/")[2] not in _LIBRARIES:
                    raise self._refuse(f"{quoted(statement.filename)} is not read; copy its definitions into this file")
                self._gates = GATES
            case "Pragma":
                if not _INERT_PRAGMA.match(statement.command):
                    raise self._refuse(f"the pragma {quoted(statement.command)} may change the state; remove it")
            case kind if kind not in _INERT:
                words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", kind).lower()
                raise self._refuse(f"a preparation holds only gates with fixed angles, not this {words}")

    def _declare(self, register: str, size: int) -> None:
        if register in self._registers or self._physical or not 1 <= size <= MAX_QUBITS - self.qubits:
            raise self._refuse(f"{register} must be declared once, with 1 to {MAX_QUBITS:,} qubits in all")
        self._registers[register] = range(self.qubits, self.qubits + size)
        self.qubits += size

    def _apply(self, statement: Any) -> None:
        operands = [self._operand(operand) for operand in statement.qubits]
        turns = self._gate_turns(statement, self._constants, 0, under_control=False)
        repeats = max(map(len, operands), default=1)
        if any(len(operand) not in (1, repeats) for operand in operands):
            raise self._refuse("a gate on whole registers needs them equally long")
        self._spend(repeats * (1 + len(turns)))
        for k in range(repeats):
            qubits = [operand[k % len(operand)] for operand in operands]
            if not self.measured.isdisjoint(qubits):
                raise self._refuse("a preparation must be unitary, so it may measure a qubit only after its last gate")
            self._used.update(qubits)
            self.turns += self._placed(turns, qubits)

    def _placed(self, turns: Sequence[Turn], qubits: Sequence[int]) -> list[Turn]:
        if len(set(qubits)) < len(qubits):
            raise self._refuse("a gate names one qubit twice")
        return placed(turns, qubits)

    def _gate_turns(self, call: Any, scope: Mapping[str, float], depth: int, *, under_control: bool) -> list[Turn]:
        """Return the rotations of a gate and its modifiers, on its operands numbered from 0."""
        modifiers = [
            (each.modifier.name, self._whole(each.argument, scope) if each.argument else 1) for each in call.modifiers
        ]
        controls = sum(count for kind, count in modifiers if kind.endswith("ctrl"))
        name, arguments = (call.name.name, call.arguments) if hasattr(call, "name") else ("gphase", [call.argument])
        angles = [self._evaluate(argument, scope) for argument in arguments]
        targets = 0 if name == "gphase" and controls <= len(call.qubits) else len(call.qubits) - controls
        turns = self._plain_turns(name, angles, targets, depth, under_control=under_control or controls > 0)
        for kind, count in reversed(modifiers):
            if kind.endswith("ctrl"):
                if count < 1:
                    raise self._refuse(f"{kind} needs 1 or more controls, got {count}")
                for _ in range(count):
                    self._spend(2 * len(turns))
                    turns = controlled(turns, on=int(kind == "ctrl"))
            else:
                self._spend(abs(count) * (1 + len(turns)))
                turns = (inverse(turns) if kind == "inv" or count < 0 else turns) * abs(count)
        return turns

    def _plain_turns(
        self, name: str, angles: list[float], targets: int, depth: int, *, under_control: bool
    ) -> list[Turn]:
        if definition := self._definitions.get(name):
            expected = len(definition.arguments), len(definition.qubits)
        elif name in self._gates:
            expected = self._gates[name][:2]
        else:
            raise self._refuse(
                f"the gate {quoted(name)} is not standard and is not defined above; define it in this file"
            )
        if (len(angles), targets) != expected:
            raise self._refuse(
                f"{name} takes {expected[0]} angles and {expected[1]} qubits, got {len(angles)} and {targets}"
            )
        if not definition:
            if under_control and name in UNCERTAIN_PHASE:
                raise self._refuse(f"programs disagree on the phase of {name}, which matters under a control; use cu")
            return self._gates[name].turns(*angles)
        if (key := (name, *angles, under_control)) not in self._expanded:
            self._expanded[key] = self._defined_turns(definition, angles, depth, under_control=under_control)
        return self._expanded[key]

    def _defined_turns(self, definition: Any, angles: list[float], depth: int, *, under_control: bool) -> list[Turn]:
        if depth == MAX_NESTING:
            raise self._refuse(f"gate definitions are nested deeper than the limit of {MAX_NESTING}")
        scope = self._constants | dict(zip((argument.name for argument in definition.arguments), angles, strict=True))
        own = {qubit.name: k for k, qubit in enumerate(definition.qubits)}
        turns = []
        for call in definition.body:
            if type(call).__name__ in _INERT:
                continue
            if not hasattr(call, "modifiers") or not all(
                isinstance(q.name, str) and q.name in own for q in call.qubits
            ):
                raise self._refuse(f"the definition of {definition.name.name} may hold only gates on its own qubits")
            inner = self._gate_turns(call, scope, depth + 1, under_control=under_control)
            self._spend(1 + len(inner))
            turns += self._placed(inner, [own[qubit.name] for qubit in call.qubits])
        return turns

    def _operand(self, operand: Any) -> range:
        indices = getattr(operand, "indices", None)
        register = operand.name.name if indices else operand.name
        if re.fullmatch(r"\$[0-9]{1,5}", register) and not self._registers:
            self._physical = True
            return range(int(register[1:]), int(register[1:]) + 1)
        if register not in self._registers:
            raise self._refuse(f"no qubits called {quoted(register)} are declared")
        qubits = self._registers[register]
        if not indices:
            return qubits
        if len(indices) != 1 or not isinstance(indices[0], list) or len(indices[0]) != 1:
            raise self._refuse(f"give one index into {register}, or the whole register")
        if not -len(qubits) <= (index := self._whole(indices[0][0])) < len(qubits):
            raise self._refuse(f"{register} has {len(qubits)} qubits, so there is no {register}[{index}]")
        return range(qubits[index], qubits[index] + 1)

    def _whole(self, expression: Any, scope: Mapping[str, float] | None = None) -> int:
        if not (value := self._evaluate(expression, scope or self._constants)).is_integer():
            raise self._refuse(f"sizes, indices and powers must be whole numbers, got {value:g}")
        return int(value)

    def _evaluate(self, expression: Any, scope: Mapping[str, float]) -> float:
        self._spend(0.1)
        try:
            match type(expression).__name__:
                case "IntegerLiteral" | "FloatLiteral":
                    value = float(expression.value)
                case "Identifier":
                    value = scope[expression.name]
                case "UnaryExpression" if expression.op.name == "-":
                    value = -self._evaluate(expression.expression, scope)
                case "BinaryExpression":
                    sides = self._evaluate(expression.lhs, scope), self._evaluate(expression.rhs, scope)
                    value = _OPERATORS[expression.op.name](*sides)
                case "FunctionCall" if len(expression.arguments) == 1:
                    value = _FUNCTIONS[expression.name.name](self._evaluate(expression.arguments[0], scope))
                case _:
                    raise self._refuse("expected a number, or arithmetic on numbers and pi")
        except InputError:
            raise
        except KeyError as error:
            raise self._refuse(f"{error} has no known value; write angles as numbers") from error
        except (ArithmeticError, ValueError):
            value = math.nan
        if not abs(value) < 1e300:
            raise self._refuse("an expression has no finite real value")
        return value

    def _spend(self, work: float) -> None:
        """Count what definitions and modifiers expand to, since a short program can ask for any amount."""
        self._work += work
        if self._work > MAX_ROTATIONS:
            raise self._refuse(f"the circuit expands to more than the limit of {MAX_ROTATIONS:,} rotations")

    def _refuse(self, cause: str) -> InputError:
        return InputError(f"{self._name}, line {self._line}: {cause}")
