"""Preparation circuits from Qiskit, which Qiskit itself reduces to standard gates."""

from __future__ import annotations

from typing import Any

from qflo_compile.base.errors import InputError

_GATES = "x y z h s sdg t tdg sx rx ry rz p u cx cy cz swap crx cry crz cp rxx ryy rzz"


def qiskit_qasm(circuit: Any) -> str:
    """Return a circuit as OpenQASM 3, in which qubit k is Qiskit's qubit k. ``initialize`` may act on fresh qubits."""
    from qiskit import QiskitError, QuantumCircuit, qasm3, transpile
    from qiskit.transpiler.passes import RemoveResetInZeroState

    if circuit.parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters[:5])
        raise InputError(f"the preparation circuit has unbound parameters ({names}); use its assign_parameters first")
    try:
        # One register, and no layout, keep the qubits in their order.
        plain = QuantumCircuit(circuit.num_qubits, circuit.num_clbits).compose(circuit)
        standard = transpile(plain, basis_gates=_GATES.split(), optimization_level=0)
        return str(qasm3.dumps(RemoveResetInZeroState()(standard), disable_constants=True))
    except QiskitError as error:
        raise InputError(
            f"the preparation circuit must be unitary, and made of gates that Qiskit can decompose: {error}"
        ) from error
