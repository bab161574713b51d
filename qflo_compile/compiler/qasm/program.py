"""A finished program: its text, its counts and where its qubits sit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.passes.circuit import Circuit
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.qasm.circuits import braket_circuit, cirq_circuit, qiskit_circuit
from qflo_compile.compiler.qasm.codec import codec_of
from qflo_compile.compiler.qasm.reader import read_program
from qflo_compile.compiler.qasm.writer import write_text
from qflo_compile.compiler.targets.dialect import OpenQasm
from qflo_compile.compiler.targets.gates import GPI, NATIVE, PHASED_XZ, PRX, RZ
from qflo_compile.compiler.targets.native import NativeCircuit
from qflo_compile.compiler.targets.target import Target

if TYPE_CHECKING:
    import cirq

# Ways to do nothing to a qubit, cheapest first: an operation with all its angles zero, and how often to apply it.
_IDENTITIES = ((RZ, 1), (PRX, 1), (PHASED_XZ, 1), (GPI, 2))


@dataclass(frozen=True)
class Program:
    """One program for one target.

    Attributes:
        text: The contents of its file.
        counts: Depth, two-qubit depth, gates, two-qubit gates, measurements, bytes, each kind of gate (as
            ``"gate:cz"``), and whatever the compiler adds. Depths and gates leave measurements out.
        final_layout: After a whole unitary, logical qubit i sits on this physical qubit.
        measured_qubits: The physical qubit behind each classical bit.

    >>> from qflo_compile.compiler.configure import compile_rotations
    >>> program = compile_rotations([("XI", 0.25)])
    >>> print(program.qasm, end="")
    OPENQASM 3.0;
    include "stdgates.inc";
    qubit[2] q;
    rx(0.5) q[0];
    >>> program.counts["gates"], program.two_qubit_count, program.final_layout
    (1, 0, [0, 1])
    """

    text: bytes = field(repr=False)
    counts: dict[str, int]
    target: Target = field(repr=False)
    placement: Placement = field(repr=False)
    format: str
    final_layout: list[int]
    measured_qubits: list[int]

    @property
    def qasm(self) -> str:
        """The program's OpenQASM."""
        if self.target.suffix(self.format) != ".qasm":
            raise InputError(f"this program is in {self.format}, not OpenQASM; use its .text, or format='qasm3'")
        return self.text.decode()

    @property
    def two_qubit_count(self) -> int:
        """The number of two-qubit gates."""
        return self.counts["two_qubit_gates"]

    @property
    def two_qubit_depth(self) -> int:
        """The depth when only two-qubit gates count."""
        return self.counts["two_qubit_depth"]

    @property
    def initial_layout(self) -> list[int]:
        """In a whole unitary, logical qubit i starts on this physical qubit. A measured program may use any of them."""
        return list(self.placement.physical)

    def to_qiskit(self, *, compact: bool = False) -> Any:
        """Return the program as a Qiskit circuit of the target's gates, which needs no transpiling.

        Args:
            compact: Put the qubit ``initial_layout[i]`` on ``q[i]``, so that a state vector has room for them.

        Returns:
            A ``QuantumCircuit`` in which ``q[i]`` is physical qubit i and the register ``c`` holds the classical bits.

        >>> from qflo_compile import compile_rotations
        >>> dict(compile_rotations([("ZZ", 0.25)], target="ibm-heron-fractional").to_qiskit().count_ops())
        {'rzz': 1}
        """
        physical = self.placement.physical
        return qiskit_circuit(self.native(), range(len(physical)) if compact else physical)

    def to_cirq(self) -> cirq.Circuit:
        """Return the program as a Cirq circuit. Cirq declares no qubits, so an idle one gets an identity gate.

        Returns:
            A circuit on ``LineQubit(physical qubit)``, with the measurement key ``c_k`` for classical bit k.

        >>> from qflo_compile import compile_rotations
        >>> print(*compile_rotations([("X", 0.25)], layout=[3]).to_cirq().all_operations())
        Rx(0.15915494309189535π)(q(3))
        """
        import cirq

        qubits = [cirq.LineQubit(qubit) for qubit in self.placement.physical]
        circuit = cirq_circuit(self.native(), qubits)
        if idle := set(qubits) - circuit.all_qubits():
            circuit.insert(0, cirq.I.on_each(sorted(idle)))
        return circuit

    def to_braket(self) -> Any:
        """Return the program as a Braket circuit, in a verbatim box if the target is one of Braket's.

        Returns:
            A ``Circuit`` on the physical qubits, which measures them in the order of the classical bits.

        >>> from qflo_compile import compile_rotations
        >>> circuit = compile_rotations([("X", 0.25)], target="braket-iqm").to_braket()
        >>> [each.operator.name for each in circuit.instructions]
        ['StartVerbatimBox', 'PRx', 'EndVerbatimBox']
        """
        dialect = self.target.dialect(self.format)
        verbatim = isinstance(dialect, OpenQasm) and dialect.verbatim
        return braket_circuit(self.native(), self.placement.physical, verbatim=verbatim)

    def native(self) -> NativeCircuit:
        """Read the text back to its gates."""
        return read_program(self.text, self.target, self.placement, self.format)


def build_program(
    circuit: Circuit,
    target: Target,
    placement: Placement,
    format: str = "qasm3",
    extra_counts: Mapping[str, int] | None = None,
    *,
    whole: bool = False,
) -> Program:
    """Fuse one-qubit gates, lower to the target's gates, write the text and count it.

    A circuit that measures loses the one-qubit gates at its end that cannot change the outcomes, unless ``whole``
    asks for all of its unitary.
    """
    physical = placement.physical
    if circuit.qubits != len(physical):
        raise ValueError(f"the circuit has {circuit.qubits} wires but the placement has {len(physical)}")
    native = codec_of(target, placement, format).lowering.lower(circuit, whole=whole or len(circuit.measured) == 0)
    return write_program(native, circuit.final_wires, placement, format, extra_counts)


def write_program(
    native: NativeCircuit,
    final_wires: NDArray[np.int32],
    placement: Placement,
    format: str,
    extra_counts: Mapping[str, int] | None,
) -> Program:
    """Write native gates as text, and count them."""
    target, physical = native.target, placement.physical
    codec = codec_of(target, placement, format)
    if not codec.syntax.keeps_idle_wires(measuring=len(native.measured) > 0):
        native = _touch_idle_wires(native)
    text = write_text(native, codec)
    counts = native.counts(text_bytes=len(text))
    counts.update(extra_counts or ())
    final_layout = [physical[wire] for wire in final_wires.tolist()]
    measured_qubits = [physical[wire] for wire in native.measured.tolist()]
    return Program(text, counts, target, placement, format, final_layout, measured_qubits)


def read_back(text: bytes, target: Target, placement: Placement, format: str) -> Program:
    """Return the measured program that has this text. Its final layout is not in the text, and is left empty."""
    native = read_program(text, target, placement, format)
    measured_qubits = [placement.physical[wire] for wire in native.measured.tolist()]
    return Program(text, native.counts(text_bytes=len(text)), target, placement, format, [], measured_qubits)


def _touch_idle_wires(native: NativeCircuit) -> NativeCircuit:
    """Apply an identity to each wire that matters and has no gate, for formats that declare no qubits."""
    idle = np.zeros(native.qubits, np.bool_)
    idle[native.measured if len(native.measured) else slice(None)] = True
    idle[native.gates["a"]] = idle[native.gates["b"]] = False
    if not idle.any():
        return native
    operations = {gate.operation for gate in native.target.gates}
    operation, repeats = next(identity for identity in _IDENTITIES if identity[0] in operations)
    wires = np.repeat(np.flatnonzero(idle), repeats)
    gates = np.zeros(len(wires) + len(native.gates), NATIVE)
    gates[len(wires) :] = native.gates
    identities = gates[: len(wires)]
    identities["operation"], identities["a"], identities["b"] = operation, wires, wires
    return replace(native, gates=gates)
