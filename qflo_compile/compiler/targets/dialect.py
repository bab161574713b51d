"""The ways in which vendors' program files differ."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Format = Literal["qasm3", "qasm2", "json"]


@dataclass(frozen=True)
class OpenQasm:
    """A dialect of OpenQASM.

    Attributes:
        version: 3 or 2.
        include: The file that declares the gates, or None where the vendor has them built in.
        definitions: A ``gate`` statement for each native gate that the include lacks. Keep its parameters in
            alphabetical order: ``qiskit.qasm3.loads`` binds them in that order, whatever the statement says.
        verbatim: Whether gates act on physical qubits (``$3``) inside Braket's verbatim box, with no register.
        exponents: Whether a number may be written with an exponent, as in ``1e-05``.
    """

    version: int = 3
    include: str | None = "stdgates.inc"
    definitions: tuple[str, ...] = ()
    verbatim: bool = False
    exponents: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "definitions", tuple(self.definitions))

    @property
    def format(self) -> str:
        """The name that ``--format`` gives this dialect."""
        return f"qasm{self.version}"


@dataclass(frozen=True)
class IonqJson:
    """The body of an IonQ job that holds one circuit of native gates."""

    format = "json"


@dataclass(frozen=True)
class CirqJson:
    """A Cirq circuit on grid qubits, as ``cirq.read_json`` takes it."""

    format = "json"


Dialect = OpenQasm | IonqJson | CirqJson
