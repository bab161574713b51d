"""A Cirq circuit as Pauli rotations, up to global phase."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.problem.readers.states.gates import (
    GATES,
    MAX_ROTATIONS,
    ROUNDING,
    Turn,
    controlled,
    euler,
    placed,
    power,
    rotation,
)
from qflo_compile.problem.readers.text import quoted

_MAX_MATRIX_QUBITS = 3


def cirq_turns(circuit: Any, positions: Mapping[Any, int]) -> list[Turn]:
    """Convert a circuit whose qubits stand at the given positions, up to its final measurements."""
    if not circuit.are_all_measurements_terminal():
        raise InputError("the preparation circuit must be unitary, so it may measure a qubit only after its last gate")
    turns: list[Turn] = []
    used: set[Any] = set()
    for operation in circuit.all_operations():
        for each in _operation_turns(operation, positions, used):
            turns.append(each)
            if len(turns) > MAX_ROTATIONS:
                raise InputError(f"the preparation circuit has more rotations than the limit of {MAX_ROTATIONS:,}")
    return turns


def _operation_turns(operation: Any, positions: Mapping[Any, int], used: set[Any]) -> Iterator[Turn]:
    import cirq

    operation = operation.untagged
    if any(qubit not in positions or qubit.dimension != 2 for qubit in operation.qubits):
        raise InputError(f"the preparation circuit's {quoted(operation)} needs ancillas or qudits; use plain qubits")
    if isinstance(operation.gate, cirq.ResetChannel) and used.isdisjoint(operation.qubits):
        return
    if isinstance(operation.gate, cirq.MeasurementGate):
        return
    if cirq.is_parameterized(operation):
        names = ", ".join(sorted(cirq.parameter_names(operation)))
        raise InputError(f"the preparation circuit has the free parameters {names}; use cirq.resolve_parameters")
    if isinstance(operation, cirq.CircuitOperation):
        parts = operation.mapped_circuit().all_operations()
    elif not cirq.has_unitary(operation):
        raise InputError(f"the preparation circuit must be unitary, but holds {quoted(operation)}; remove it")
    elif (turns := _direct_turns(operation)) is not None:
        used.update(operation.qubits)
        yield from placed(turns, [positions[qubit] for qubit in operation.qubits])
        return
    elif (parts := cirq.decompose_once(operation, None)) is None:
        parts = cirq.quantum_shannon_decomposition(list(operation.qubits), cirq.unitary(operation), atol=1e-12)
    for part in parts:
        yield from _operation_turns(part, positions, used)


def _direct_turns(operation: Any) -> list[Turn] | None:
    """Return the rotations of a gate on qubits 0, 1, and so on, or None if Cirq must decompose it first."""
    import cirq

    gate = operation.gate
    if isinstance(operation, cirq.PauliStringPhasor):
        string = operation.pauli_string
        qubits = tuple(operation.qubits.index(qubit) for qubit in string)
        return [Turn("".join(map(str, string.values())), qubits, math.pi * operation.exponent_relative / 2)]
    if gate == cirq.H:
        return GATES["h"].turns()
    for kind, letters, controls in (
        (cirq.XPowGate, "X", 0),
        (cirq.YPowGate, "Y", 0),
        (cirq.ZPowGate, "Z", 0),
        (cirq.XXPowGate, "XX", 0),
        (cirq.YYPowGate, "YY", 0),
        (cirq.ZZPowGate, "ZZ", 0),
        (cirq.CXPowGate, "X", 1),
        (cirq.CZPowGate, "Z", 1),
        (cirq.CCXPowGate, "X", 2),
        (cirq.CCZPowGate, "Z", 2),
    ):
        if isinstance(gate, kind):
            turns = power(letters, math.pi * float(gate.exponent))
            for _ in range(controls):
                turns = controlled(turns)
            return turns
    if not operation.qubits or isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
        return []
    if len(operation.qubits) > _MAX_MATRIX_QUBITS:
        return None
    matrix = cirq.unitary(operation)
    commuting = _commuting_turns(matrix)
    return _generic_turns(matrix) if commuting is None and len(operation.qubits) <= 2 else commuting


def _commuting_turns(matrix: NDArray[np.complex128]) -> list[Turn] | None:
    """Return the Pauli terms of a gate's generator if they commute, as they do for swaps and Givens rotations."""
    import cirq
    import scipy.linalg

    diagonal, basis = scipy.linalg.schur(matrix, output="complex")
    # The shift keeps equal eigenvalues at −1 on one side of the logarithm's cut.
    phases = np.angle(diagonal.diagonal() * np.exp(-1e-9j)) + 1e-9
    generator = -(basis * phases) @ basis.conj().T
    turns, strings = [], []
    for letters in itertools.islice(itertools.product("IXYZ", repeat=len(matrix).bit_length() - 1), 1, None):
        string = cirq.DensePauliString(letters)
        if abs(angle := float(np.vdot(cirq.unitary(string), generator).real) / len(matrix)) > ROUNDING:
            turns += rotation("".join(letters), angle)
            strings.append(string)
    return turns if all(cirq.commutes(*pair) for pair in itertools.combinations(strings, 2)) else None


def _generic_turns(matrix: NDArray[np.complex128]) -> list[Turn]:
    import cirq

    if len(matrix) == 2:
        turns = _one_qubit_turns(matrix)
    else:
        # Cirq's form is (after ⊗ after)·exp(i(x·XX + y·YY + z·ZZ))·(before ⊗ before).
        kak = cirq.kak_decomposition(matrix, atol=1e-12, rtol=0, check_preconditions=False)
        before, after = (
            [each for qubit in (0, 1) for each in placed(_one_qubit_turns(pair[qubit]), [qubit])]
            for pair in (kak.single_qubit_operations_before, kak.single_qubit_operations_after)
        )
        strengths = zip(("XX", "YY", "ZZ"), kak.interaction_coefficients, strict=True)
        turns = [*before, *(each for letters, strength in strengths for each in rotation(letters, -strength)), *after]
    return [each for each in turns if abs(each.angle) > ROUNDING]


def _one_qubit_turns(matrix: NDArray[np.complex128]) -> list[Turn]:
    # Scaled to determinant 1, the first column is (exp(−i(φ+λ)/2)·cos(θ/2), exp(i(φ−λ)/2)·sin(θ/2)).
    top, bottom = matrix[:, 0] / np.sqrt(complex(np.linalg.det(matrix)))
    total = -2 * float(np.angle(top))
    difference = 2 * float(np.angle(bottom)) if abs(bottom) > ROUNDING else total
    total = total if abs(top) > ROUNDING else difference
    return euler(2 * math.atan2(abs(bottom), abs(top)), (total + difference) / 2, (total - difference) / 2)
