"""A target: everything that one vendor's machine accepts, as a value."""

from __future__ import annotations

from dataclasses import dataclass, field

from qflo_compile.errors import InputError
from qflo_compile.targets.dialect import Dialect, OpenQasm
from qflo_compile.targets.gates import RADIANS, ZZ, NativeGate
from qflo_compile.targets.limits import Limits
from qflo_compile.targets.prices import Prices


@dataclass(frozen=True)
class Target:
    """Native gates, angle rules, dialects, limits and prices. Change any of them with ``dataclasses.replace``.

    How one-qubit gates are fused and which entangler is used both follow from ``gates``.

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

    >>> from qflo_compile.targets.registry import get_target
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
        """Give the dialect of one of the target's formats."""
        for dialect in self.dialects:
            if dialect.format == format:
                return dialect
        raise InputError(f"target {self.name} has no format {format!r}; choose from {', '.join(self.formats)}")

    def suffix(self, format: str) -> str:
        """Give the ending of the names of program files."""
        return ".qasm" if isinstance(self.dialect(format), OpenQasm) else ".json"
