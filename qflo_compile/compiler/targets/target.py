"""A target: everything that one vendor's machine accepts, as a value."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.targets.dialect import CirqJson, Dialect, IonqJson, OpenQasm
from qflo_compile.compiler.targets.gates import (
    ANGLES,
    CZ,
    GPI,
    GPI2,
    OPERATIONS,
    PAULI_X,
    PHASED_XZ,
    RADIANS,
    RX,
    RY,
    RZ,
    SQRT_X,
    ZZ,
    NativeGate,
)
from qflo_compile.compiler.targets.limits import Limits
from qflo_compile.compiler.targets.prices import Prices

_STANDARD_GATES = {"rx": RX, "ry": RY, "rz": RZ, "sx": SQRT_X, "x": PAULI_X, "cz": CZ}


@dataclass(frozen=True)
class Target:
    """Native gates, angle rules, dialects, limits and prices. Change any of them with ``dataclasses.replace``.

    ``make_compiler`` takes one in place of a name, and a bundle stores it. How one-qubit gates are fused and which
    entangler is used both follow from ``gates``.

    Attributes:
        name: What ``--target`` calls it.
        description: One line for listings.
        gates: The native gates: enough one-qubit gates for any rotation, and one two-qubit gate.
        two_qubit_error: A typical error rate of the two-qubit gate, assumed when no device gives one.
        turn: The size of a whole turn in the unit of the programs' angles.
        dialects: One for each format, OpenQASM 3 first.
        limits: What the vendor refuses past.
        prices: What the vendor charges, or None where no price is public.
        all_to_all: Whether the real hardware couples every pair of qubits.
        first_qubit: The number of the vendor's first qubit.
        default_coupling: The device to place programs on when none is given.

    >>> from qflo_compile import get_target
    >>> target = get_target("quantinuum")
    >>> target.gate_names, target.formats, target.pair_rotations
    (('U1q', 'Rz', 'RZZ'), ('qasm3', 'qasm2'), True)
    """

    name: str
    description: str
    gates: tuple[NativeGate, ...]
    two_qubit_error: float
    turn: float = RADIANS
    dialects: tuple[Dialect, ...] = (OpenQasm(),)
    limits: Limits = field(default_factory=Limits)
    prices: Prices | None = None
    all_to_all: bool = False
    first_qubit: int = 0
    default_coupling: str | None = None

    def __post_init__(self) -> None:
        for name in ("gates", "dialects"):  # Lists would make the target unhashable.
            object.__setattr__(self, name, tuple(getattr(self, name)))
        if cause := self._flaw():
            raise InputError(f"target {self.name} {cause}; see docs/reference/targets.md")

    def _flaw(self) -> str | None:
        for gate in self.gates:
            if not isinstance(gate, NativeGate) or gate.operation not in range(OPERATIONS):
                return f"has {gate!r:.60} among its gates, which is no NativeGate with a known operation"
            if not re.fullmatch(r"[A-Za-z_]\w*", gate.name, re.ASCII):
                return f"has a gate called {gate.name!r:.60}, which is no name that a program can hold"
            if len(gate.angles) != ANGLES[gate.operation]:
                return f"gives {gate.name} {len(gate.angles)} angle rules, where it takes {ANGLES[gate.operation]}"
        if not len({gate.operation for gate in self.gates}) == len(set(self.gate_names)) == len(self.gates):
            return "has two gates with one name or one operation"
        if sum(gate.qubits == 2 for gate in self.gates) != 1:
            return "must have exactly one two-qubit gate"
        if not (0 < self.turn < math.inf and 0 <= self.two_qubit_error < 1):
            return "must have a turn above 0, and a two_qubit_error of at least 0 and below 1"
        if not self.dialects or not all(isinstance(dialect, Dialect) for dialect in self.dialects):
            return "must have at least one dialect, each an OpenQasm, IonqJson or CirqJson"
        return None

    def check_dialects(self) -> None:
        """Refuse a format that would give one of the gates another meaning than the target's, or none."""
        for cause in filter(None, map(self._dialect_flaw, self.dialects)):
            raise InputError(f"target {self.name} {cause}; see docs/reference/targets.md")

    def _dialect_flaw(self, dialect: Dialect) -> str | None:
        operations = {gate.name: gate.operation for gate in self.gates}
        if isinstance(dialect, IonqJson) and (operations, self.turn) != ({"gpi": GPI, "gpi2": GPI2, "zz": ZZ}, 1):
            return "needs gpi, gpi2 and zz, in turns, for IonqJson"
        if isinstance(dialect, CirqJson) and (set(operations.values()), self.turn) != ({PHASED_XZ, CZ}, 2):
            return "needs PHASED_XZ and CZ, in half turns, for CirqJson"
        if isinstance(dialect, OpenQasm) and dialect.include == "stdgates.inc":
            defined = re.findall(r"gate (\w+)", " ".join(dialect.definitions))
            for gate in self.gates:
                standard = _STANDARD_GATES.get(gate.name) == gate.operation and (
                    self.turn == RADIANS or not gate.angles
                )
                if not standard and gate.name not in defined:
                    return f"needs a definition of {gate.name} in its OpenQasm, as stdgates.inc has no such gate"
        return None

    @property
    def gate_names(self) -> tuple[str, ...]:
        """The names of the native gates."""
        return tuple(gate.name for gate in self.gates)

    @property
    def entangler(self) -> NativeGate:
        """The two-qubit gate."""
        return next(gate for gate in self.gates if gate.qubits == 2)

    @property
    def pair_rotations(self) -> bool:
        """Whether the two-qubit gate takes an arbitrary angle."""
        return self.entangler.operation == ZZ

    @property
    def formats(self) -> tuple[str, ...]:
        """The formats that programs can be written in, the default first."""
        return tuple(dialect.format for dialect in self.dialects)

    def dialect(self, format: str) -> Dialect:
        """Return the dialect of one of the target's formats."""
        for dialect in self.dialects:
            if dialect.format == format:
                return dialect
        raise InputError(f"target {self.name} has no format {format!r}; choose from {', '.join(self.formats)}")

    def suffix(self, format: str) -> str:
        """Return the ending of the names of program files."""
        return ".qasm" if isinstance(self.dialect(format), OpenQasm) else ".json"
