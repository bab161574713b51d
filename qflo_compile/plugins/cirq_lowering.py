"""A Cirq transformer that lowers a circuit's Pauli exponentials."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import cirq
import networkx as nx

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.passes.stages import Aim, Effort
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.qasm.circuits import cirq_circuit
from qflo_compile.compiler.targets.dialect import IonqJson
from qflo_compile.compiler.targets.registry import TargetName, get_target
from qflo_compile.compiler.targets.target import Target
from qflo_compile.plugins.parameters import Product
from qflo_compile.plugins.unitary import Synthesis, standard_target
from qflo_compile.problem.strings import PauliStrings

_Exponential = tuple[dict[cirq.Qid, str], Any]  # exp(−i·angle·P): a letter for each qubit, and a float or an expression
_TWO_QUBIT_POWERS = {cirq.XXPowGate: "XX", cirq.YYPowGate: "YY", cirq.ZZPowGate: "ZZ"}
_ONE_QUBIT_POWERS = {cirq.XPowGate: "X", cirq.YPowGate: "Y", cirq.ZPowGate: "Z"}
_STANDARD_GATES: dict[str, Callable[..., cirq.Gate]] = {
    "rx": cirq.rx,
    "ry": cirq.ry,
    "rz": cirq.rz,
    "cz": lambda: cirq.CZ,
    "rzz": lambda radians: cirq.ZZPowGate(exponent=radians / math.pi, global_shift=-0.5),
}


@cirq.transformer(add_deep_support=True)
def cirq_transformer(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    target: TargetName | Target = "generic",
    effort: Effort = "default",
    minimise: Aim = "count",
    one_qubit_rotations: bool = False,
) -> cirq.Circuit:
    """Lower the Pauli exponentials of a circuit, each run of them together, up to global phase.

    They are ``PauliStringPhasor``, of which a ``PauliSumExponential`` is made, and powers of ``XX``, ``YY`` and ``ZZ``.
    Their exponents may be symbols, so a sweep needs only one lowering. Other operations keep their moments and their
    order, as do exponentials with an ignored tag, and phasors padded with identities.

    Gates may join any two qubits that a run of exponentials connects, so route afterwards; at ``effort="fast"``
    they join only qubits that share an exponential.

    Args:
        circuit: On any qubits. It is not changed.
        context: Its ``tags_to_ignore`` and ``deep`` are honoured.
        target: Whose gates to write. The default gives ``rx``, ``ry``, ``rz`` and ``CZ``. ``"ionq"`` gives ``rx``,
            ``ry``, ``rz`` and powers of ``ZZ``, which cirq-ionq can send together with the circuit's other gates. A run
            with symbols is always written in one of these two sets, according to the target's entangler.
        effort: As for :func:`make_compiler`.
        minimise: The two-qubit ``count`` or ``depth``.
        one_qubit_rotations: Take in powers of ``X``, ``Y`` and ``Z`` too, so that they do not cut a run short.

    Returns:
        A circuit with the same effect.

    >>> a, b = cirq.NamedQubit.range(2, prefix="spin")
    >>> bond = cirq.X(a) * cirq.X(b) + cirq.Y(a) * cirq.Y(b) + cirq.Z(a) * cirq.Z(b)
    >>> lowered = cirq_transformer(cirq.Circuit(cirq.H(a), cirq.PauliSumExponential(bond, 0.1), cirq.measure(a)))
    >>> sum(operation.gate == cirq.CZ for operation in lowered.all_operations())
    3
    """
    target = target if isinstance(target, Target) else get_target(target)
    idle: cirq.Gate = cirq.I
    if IonqJson() in target.dialects:
        # cirq-ionq cannot send an identity, nor native gates among others, and it misnames the native ZZ's angle.
        target, idle = standard_target(pair_rotations=True), cirq.rz(0)
    ignored = set(context.tags_to_ignore if context else ())
    powers = _TWO_QUBIT_POWERS | (_ONE_QUBIT_POWERS if one_qubit_rotations else {})
    moments: list[cirq.Moment] = []
    for kept, run in _stages(circuit, ignored, powers):
        parts = [_lowered(part, target, effort, minimise) for part in _connected_parts(run)]
        moments += [*kept, *cirq.Circuit.zip(*parts)] if parts else kept
    lowered = cirq.Circuit(moments, tags=circuit.tags)
    if vanished := circuit.all_qubits() - lowered.all_qubits():  # Without them the unitary would have another size.
        lowered.insert(0, cirq.Moment(idle.on_each(sorted(vanished))))
    return lowered


def _stages(
    circuit: cirq.AbstractCircuit, ignored: set[object], powers: dict[type, str]
) -> list[tuple[list[cirq.Moment], list[_Exponential]]]:
    """Cut a circuit into moments of other operations and runs of exponentials, in turn.

    An exponential joins the earliest run that it can reach, past operations on other qubits.
    """
    stages: list[tuple[list[cirq.Moment], list[_Exponential]]] = [([], [])]
    earliest: dict[cirq.Qid, int] = defaultdict(int)  # The first stage whose run an exponential on the qubit may join.
    in_last_run: set[cirq.Qid] = set()
    for moment in circuit:
        found = [(each, _exponential(each, powers) if ignored.isdisjoint(each.tags) else None) for each in moment]
        others = [operation for operation, exponential in found if exponential is None]
        if any(qubit in in_last_run for operation in others for qubit in operation.qubits):
            stages.append(([], []))
            in_last_run = set()
        if others or not found:
            stages[-1][0].append(cirq.Moment.from_ops(*others, tags=moment.tags))
        for operation, exponential in found:
            stage = len(stages) - 1
            if exponential is not None:
                stage = max((earliest[qubit] for qubit in operation.qubits), default=0)
                stages[stage][1].append(exponential)
                in_last_run.update(operation.qubits if stage == len(stages) - 1 else ())
            earliest.update(dict.fromkeys(operation.qubits, stage))
    return stages


def _exponential(operation: cirq.Operation, powers: dict[type, str]) -> _Exponential | None:
    gate = operation.gate
    letters: str | None
    if isinstance(gate, cirq.PauliStringPhasorGate):
        letters = "".join("IXYZ"[code] for code in gate.dense_pauli_string.pauli_mask)
    else:
        letters = next((each for kind, each in powers.items() if isinstance(gate, kind)), None)
    if letters is None or any(qubit.dimension != 2 for qubit in operation.qubits):
        return None
    if "I" in letters:  # Cirq documents such a qubit as idle but simulates it as Z, so neither reading is safe.
        return None
    is_phasor = isinstance(gate, cirq.PauliStringPhasorGate)
    exponent = gate.exponent_neg - gate.exponent_pos if is_phasor else gate.exponent
    angle = (exponent if cirq.parameter_names(exponent) else float(exponent)) * (math.pi / 2)
    if isinstance(angle, float) and not math.isfinite(angle):
        raise InputError(f"an exponent must be finite, got {operation!r:.200}")
    return dict(zip(operation.qubits, letters, strict=True)), angle


def _connected_parts(run: list[_Exponential]) -> Iterator[list[_Exponential]]:
    """Keep apart the exponentials that share no qubit, even through others."""
    joined, acting = nx.utils.UnionFind(), [each for each in run if each[0]]
    for letters, _ in acting:
        joined.union(*letters)
    parts = defaultdict(list)
    for exponential in acting:
        parts[joined[next(iter(exponential[0]))]].append(exponential)
    yield from parts.values()


def _lowered(run: list[_Exponential], target: Target, effort: str, minimise: str) -> cirq.Circuit:
    qubits = sorted({qubit for letters, _ in run for qubit in letters})
    wires = {qubit: wire for wire, qubit in enumerate(qubits)}
    strings = [{wires[qubit]: letter for qubit, letter in letters.items()} for letters, _ in run]
    product = Product.of(PauliStrings.from_sparse(len(qubits), strings), [angle for _, angle in run])
    synthesis = Synthesis(product, Compiler(target, Placement(tuple(range(len(qubits)))), effort, minimise))
    if not product.expressions:
        return cirq_circuit(synthesis.native(), qubits)
    return cirq.Circuit(
        _STANDARD_GATES[name](*angles).on(*(qubits[wire] for wire in wires))
        for name, angles, wires in synthesis.standard_gates()
    )
