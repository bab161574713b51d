"""A written program as a Cirq circuit, by readers that are not ours, for checking it.

Nothing here is shared with lowering or with the fast reader. Cirq's own readers do the work where they know the
dialect. Elsewhere a gate means what its vendor documents under that name, or what a user's target declares.
"""

from __future__ import annotations

import copy
import json
import math
import re
import threading
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.qasm.circuits import cirq_gates
from qflo_compile.compiler.targets.dialect import CirqJson, IonqJson, OpenQasm
from qflo_compile.compiler.targets.registry import TARGETS
from qflo_compile.compiler.targets.target import Target

if TYPE_CHECKING:
    import cirq

_QUBIT = r"(?:\$|q\[)(\d+)\]?"
_GATE = re.compile(rf"(\w+)(?:\((.*)\))? {_QUBIT}(?:, {_QUBIT})?;")
_MEASUREMENTS = (
    re.compile(r"c\[(?P<bit>\d+)\] = measure (?:\$|q\[)(?P<qubit>\d+)\]?;"),
    re.compile(r"measure q\[(?P<qubit>\d+)\] -> c\[(?P<bit>\d+)\];"),
)
_DECLARATION = re.compile(r"(OPENQASM|include|qreg|creg|#pragma) .*|(qu)?bit\[\d+\] \w+;|box \{|\}|")


def program_to_cirq(text: bytes, target: Target, placement: Placement, format: str = "qasm3") -> cirq.Circuit:
    """Read a program onto ``LineQubit(physical qubit)``, with the measurement key ``c_k`` for classical bit k.

    Cirq has no declarations, so a qubit of the placement that nothing touches is given an identity gate.
    """
    import cirq
    from cirq.contrib.qasm_import import QasmException

    dialect = target.dialect(format)
    try:
        match dialect:
            case OpenQasm(version=3, include="stdgates.inc"):
                circuit = _import_qasm(text.decode())
            case OpenQasm():
                circuit = cirq.Circuit(_vendor_qasm_operations(text.decode(), target))
            case IonqJson():
                circuit = cirq.Circuit(_ionq_operations(text.decode(), target))
            case CirqJson():
                circuit = _import_json(text.decode(), placement)
    except (QasmException, ValueError, TypeError, LookupError) as error:
        raise InputError(f"Cirq cannot read the program: {error}") from error
    idle = {cirq.LineQubit(qubit) for qubit in placement.physical} - circuit.all_qubits()
    circuit.insert(0, cirq.I.on_each(sorted(idle)))
    return circuit


def _import_qasm(source: str) -> cirq.Circuit:
    """Do as ``circuit_from_qasm``, which builds its parser's tables each time: longer than a short program takes."""
    import cirq

    parser, unused = _qasm_parser(threading.get_ident())
    vars(parser).update({name: copy.copy(value) for name, value in unused.items()}, lexer=type(parser.lexer)())
    circuit: cirq.Circuit = parser.parse(source).circuit
    qubits = {qubit: cirq.LineQubit(int(str(qubit).removeprefix("q_"))) for qubit in circuit.all_qubits()}
    return circuit.transform_qubits(qubits)


@lru_cache(maxsize=16)
def _qasm_parser(_thread: int) -> tuple[Any, dict[str, Any]]:
    """Return this thread's own Cirq parser, and that parser's attributes before any use."""
    from cirq.contrib.qasm_import._parser import QasmParser

    parser = QasmParser()
    return parser, dict(vars(parser))


def _import_json(source: str, placement: Placement) -> cirq.Circuit:
    import cirq

    # Cirq's default resolvers would build any object that the file names.
    gates = (cirq.PhasedXZGate, cirq.CZPowGate, cirq.MeasurementGate)
    known = (cirq.Circuit, cirq.Moment, cirq.GateOperation, cirq.GridQubit, *gates)
    circuit = cirq.read_json(json_text=source, resolvers=[{kind.__name__: kind for kind in known}.get])
    if not isinstance(circuit, cirq.Circuit):
        raise ValueError("the file holds no circuit")
    labels = placement.labels or [f"0_{qubit}" for qubit in placement.physical]
    qubits = dict(zip(labels, map(cirq.LineQubit, placement.physical), strict=True))
    return circuit.transform_qubits({qubit: qubits[f"{qubit.row}_{qubit.col}"] for qubit in circuit.all_qubits()})


def _documented_gates(target: Target) -> dict[str, Callable[..., cirq.Gate]]:
    """Return the gates of Braket, IonQ and Quantinuum and of the target by name in lower case, for radians."""
    import cirq

    def phased_x(theta: float, phi: float) -> cirq.Gate:
        return cirq.PhasedXPowGate(exponent=theta / math.pi, phase_exponent=phi / math.pi, global_shift=-0.5)

    def zz(theta: float) -> cirq.Gate:
        return cirq.ZZPowGate(exponent=theta / math.pi, global_shift=-0.5)

    documented: dict[str, Callable[..., cirq.Gate]] = {
        "rx": cirq.rx,
        "ry": cirq.ry,
        "rz": cirq.rz,
        "cz": lambda: cirq.CZ,
        "gpi": lambda phi: cirq.PhasedXPowGate(phase_exponent=phi / math.pi),
        "gpi2": lambda phi: phased_x(math.pi / 2, phi),
        "prx": phased_x,
        "u1q": phased_x,
        "zz": zz,
        "rzz": zz,
    }
    if target.name in TARGETS and target.gate_names == TARGETS[target.name].gate_names:
        return documented
    return {gate.name.lower(): cirq_gates()[gate.operation] for gate in target.gates}


def _vendor_qasm_operations(source: str, target: Target) -> Iterator[cirq.Operation]:
    import cirq

    gates, radians = _documented_gates(target), 2 * math.pi / target.turn
    for number, line in enumerate(source.split("\n"), 1):
        if (found := _GATE.fullmatch(line)) and found[1] in target.gate_names:
            angles = [radians * float(angle) for angle in found[2].split(",")] if found[2] else []
            qubits = [cirq.LineQubit(int(qubit)) for qubit in found.group(3, 4) if qubit]
            yield gates[found[1].lower()](*angles).on(*qubits)
        elif found := _MEASUREMENTS[0].fullmatch(line) or _MEASUREMENTS[1].fullmatch(line):
            yield cirq.measure(cirq.LineQubit(int(found["qubit"])), key=f"c_{found['bit']}")
        elif not _DECLARATION.fullmatch(line):
            raise ValueError(f"line {number} is not a statement of {target.name}: {line[:100]!r}")


def _ionq_operations(source: str, target: Target) -> Iterator[cirq.Operation]:
    import cirq

    gates, job = _documented_gates(target), json.loads(source)
    for gate in job["input"]["circuit"]:
        if gate["gate"] not in target.gate_names:
            raise ValueError(f"{gate['gate']!r} is not a gate of {target.name}")
        qubits, turns = (gate["targets"], gate["angle"]) if "targets" in gate else ([gate["target"]], gate["phase"])
        yield gates[gate["gate"]](2 * math.pi * turns).on(*map(cirq.LineQubit, qubits))
    for bit, qubit in enumerate(re.findall(r"\d+", job["metadata"]["measured_qubits"])):
        yield cirq.measure(cirq.LineQubit(int(qubit)), key=f"c_{bit}")
