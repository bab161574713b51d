"""The text of each dialect, as templates that both the writer and the reader follow."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.targets.dialect import CirqJson, IonqJson, OpenQasm
from qflo_compile.compiler.targets.gates import CZ, PHASED_XZ, NativeGate
from qflo_compile.compiler.targets.target import Target


class Syntax(ABC):
    """A program is a head, gates with a separator between them, and a tail.

    Attributes:
        names: What stands for each wire in a gate.
        separator: What stands between two gates.
        moment_break: What stands there instead when a new moment starts. Empty where the format has no moments.
        exponents: Whether numbers may have exponents.
    """

    names: Sequence[str]
    separator = "\n"
    moment_break = ""
    exponents = True

    @abstractmethod
    def template(self, gate: NativeGate) -> str:
        """Return a gate's text, with ``<0>``, ``<1>``, ``<2>`` for its angles and ``<a>``, ``<b>`` for its wires."""

    @abstractmethod
    def frame(self, measured: Sequence[int], *, empty: bool) -> tuple[str, str]:
        """Return the head and the tail of a program that measures these wires, and has gates unless ``empty``."""

    @abstractmethod
    def measured_names(self, text: bytes) -> list[tuple[bytes, int]]:
        """Find the name of the wire behind each classical bit, and its position. The reader checks the rest."""

    def keeps_idle_wires(self, *, measuring: bool) -> bool:
        """Return whether the vendor sees a wire that no gate touches."""
        return True


class _OpenQasmSyntax(Syntax):
    def __init__(self, dialect: OpenQasm, placement: Placement) -> None:
        self.dialect = dialect
        self.names = [str(qubit) for qubit in placement.physical]
        self.exponents = dialect.exponents
        self.register_size = max(placement.physical, default=0) + 1
        self.operand = "${}" if dialect.verbatim else "q[{}]"

    def template(self, gate: NativeGate) -> str:
        angles = ", ".join(f"<{index}>" for index in range(len(gate.angles)))
        operands = ", ".join(self.operand.format(field) for field in ("<a>", "<b>")[: gate.qubits])
        return f"{gate.name}({angles}) {operands};" if angles else f"{gate.name} {operands};"

    def frame(self, measured: Sequence[int], *, empty: bool) -> tuple[str, str]:
        dialect = self.dialect
        qubits, bits, measure = (
            ("qubit[{}] q;", "bit[{}] c;", "c[{bit}] = measure {qubit};")
            if dialect.version == 3
            else ("qreg q[{}];", "creg c[{}];", "measure {qubit} -> c[{bit}];")
        )
        head = [f"OPENQASM {dialect.version}.0;"]
        tail = [
            measure.format(bit=bit, qubit=self.operand.format(self.names[wire])) for bit, wire in enumerate(measured)
        ]
        if dialect.include:
            head.append(f'include "{dialect.include}";')
        head += dialect.definitions
        if not dialect.verbatim:
            head.append(qubits.format(self.register_size))
        if measured:
            head.append(bits.format(len(measured)))
        if dialect.verbatim:
            head += ["#pragma braket verbatim", "box {"]
            tail.insert(0, "}")
        return "\n".join(head) + ("" if empty else "\n"), "\n".join(["", *tail, ""])

    def measured_names(self, text: bytes) -> list[tuple[bytes, int]]:
        return _found_from(text, b"measure ", rb"measure (?:\$|q\[)(\d+)")

    def keeps_idle_wires(self, *, measuring: bool) -> bool:
        return not self.dialect.verbatim


class _IonqSyntax(Syntax):
    """IonQ measures every qubit, so the qubit behind each bit goes in the metadata, which IonQ stores unread."""

    separator = ",\n"

    def __init__(self, placement: Placement) -> None:
        self.names = [str(qubit) for qubit in placement.physical]
        self.qubits = max(placement.physical, default=0) + 1

    def template(self, gate: NativeGate) -> str:
        if gate.qubits == 1:
            return f'{{"gate":"{gate.name}","target":<a>,"phase":<0>}}'
        return f'{{"gate":"{gate.name}","targets":[<a>,<b>],"angle":<0>}}'

    def frame(self, measured: Sequence[int], *, empty: bool) -> tuple[str, str]:
        names = ",".join(self.names[wire] for wire in measured)
        head = (
            f'{{"type":"ionq.circuit.v1","metadata":{{"measured_qubits":"{names}"}},\n'
            f'"input":{{"gateset":"native","qubits":{self.qubits},"circuit":['
        )
        return head + ("" if empty else "\n"), "\n]}}\n"

    def measured_names(self, text: bytes) -> list[tuple[bytes, int]]:
        found = re.search(rb'"measured_qubits":"([^"]+)"', text.partition(b"\n")[0])
        return [(name, found.start()) for name in found[1].split(b",")] if found else []


class _CirqSyntax(Syntax):
    _MOMENT = '{"cirq_type":"Moment","operations":[\n'
    _QUBIT = '{{"cirq_type":"GridQubit","row":{}}}'

    separator = ",\n"
    moment_break = "]},\n" + _MOMENT

    def __init__(self, placement: Placement) -> None:
        """Without a device's own names, qubit n is put at column n of row 0."""
        labels = placement.labels or [f"0_{qubit}" for qubit in placement.physical]
        self.names = []
        for label in labels:
            found = re.fullmatch(r"(-?[0-9]+)_(-?[0-9]+)", label)
            if not found:
                raise InputError(f"Cirq JSON needs grid qubits, but the device has {label!r}; use --format qasm3")
            self.names.append(f'{int(found[1])},"col":{int(found[2])}')

    def _operation(self, gate: str, names: Sequence[str]) -> str:
        qubits = ",".join(self._QUBIT.format(name) for name in names)
        return f'{{"cirq_type":"GateOperation","gate":{{"cirq_type":{gate}}},"qubits":[{qubits}]}}'

    def template(self, gate: NativeGate) -> str:
        text = {
            PHASED_XZ: '"PhasedXZGate","x_exponent":<0>,"z_exponent":<1>,"axis_phase_exponent":<2>',
            CZ: '"CZPowGate","exponent":1.0,"global_shift":0.0',
        }[gate.operation]
        return self._operation(text, ("<a>", "<b>")[: gate.qubits])

    def frame(self, measured: Sequence[int], *, empty: bool) -> tuple[str, str]:
        head = '{"cirq_type":"Circuit","moments":[\n' + self._MOMENT
        measurements = self.separator.join(
            self._operation(f'"MeasurementGate","num_qubits":1,"key":"c_{bit}","invert_mask":[]', [self.names[wire]])
            for bit, wire in enumerate(measured)
        )
        return head, (self.moment_break if measured and not empty else "") + measurements + "]}\n]}\n"

    def measured_names(self, text: bytes) -> list[tuple[bytes, int]]:
        return _found_from(text, b"MeasurementGate", rb'MeasurementGate[^\n]{0,200}?"row":([^}]*)')

    def keeps_idle_wires(self, *, measuring: bool) -> bool:
        return measuring


def _found_from(text: bytes, word: bytes, pattern: bytes) -> list[tuple[bytes, int]]:
    """Find a pattern that starts with a word. Skipping to the word first is far quicker than the pattern's search."""
    start = text.find(word)
    return [(found[1], found.start()) for found in re.compile(pattern).finditer(text, start)] if start >= 0 else []


def syntax_of(target: Target, placement: Placement, format: str) -> Syntax:
    """Return the syntax of a target's programs on a placement."""
    match target.dialect(format):
        case OpenQasm() as dialect:
            return _OpenQasmSyntax(dialect, placement)
        case IonqJson():
            return _IonqSyntax(placement)
        case CirqJson():
            return _CirqSyntax(placement)
