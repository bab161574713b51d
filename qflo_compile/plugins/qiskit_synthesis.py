"""The plugin ``PauliEvolution.qflo`` for Qiskit's high-level synthesis. Only Qiskit imports this module."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import ProductFormula
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin


class PauliEvolutionSynthesis(HighLevelSynthesisPlugin):
    """Synthesise a ``PauliEvolutionGate`` as its own product formula, with the same order and global phase.

    The options are ``effort`` and ``minimise``, as for ``make_compiler``, and ``upto_phase=True``, which saves the time
    of finding the global phase. The entangler is ``rzz`` if the transpiler's target has it, and else ``cz``. A gate
    with free parameters, projectors, barriers or a synthesis of another kind is synthesised as Qiskit itself would.

    >>> from qiskit import transpile
    >>> from qiskit.quantum_info import SparsePauliOp
    >>> circuit = QuantumCircuit(3)
    >>> _ = circuit.append(PauliEvolutionGate(SparsePauliOp(["XXX", "XYY", "YXY", "YYX"]), 0.1), range(3))
    >>> from qiskit.transpiler.passes import HLSConfig
    >>> config = HLSConfig(PauliEvolution=["qflo"])
    >>> transpile(circuit, basis_gates=["u", "cz"], hls_config=config, optimization_level=0).count_ops()["cz"] < 16
    True
    """

    def run(
        self, high_level_object: Any, coupling_map: Any = None, target: Any = None, qubits: Any = None, **options: Any
    ) -> QuantumCircuit | None:
        """Return the gate's circuit, or None if it is no ``PauliEvolutionGate``."""
        gate = high_level_object
        if not isinstance(gate, PauliEvolutionGate):
            return None
        formula = gate.synthesis
        if not isinstance(formula, ProductFormula) or formula.insert_barriers or formula.atomic_evolution is not None:
            return formula.synthesize(gate)
        terms = formula.expand(gate)
        if any(letters.strip("IXYZ") or getattr(angle, "parameters", None) for letters, _, angle in terms):
            return formula.synthesize(gate)
        has_rzz = target is not None and "rzz" in target.operation_names
        size = 0 if coupling_map is None else coupling_map.size()
        sparse = size > 0 and len({frozenset(edge) for edge in coupling_map}) < size * (size - 1) // 2
        return _synthesised(terms, gate.num_qubits, options, has_rzz=has_rzz, sparse=sparse)


def _synthesised(
    terms: list[Any], width: int, options: dict[str, Any], *, has_rzz: bool, sparse: bool
) -> QuantumCircuit:
    # Qiskit loads every plugin whenever it transpiles, and should not wait for numba unless this one is used.
    from qflo_compile.compiler.passes.stages import Pass
    from qflo_compile.compiler.qasm.circuits import qiskit_circuit
    from qflo_compile.compiler.targets.registry import get_target
    from qflo_compile.plugins.unitary import all_to_all, up_to_phase, with_phase
    from qflo_compile.problem.rotations import Rotations
    from qflo_compile.problem.strings import PauliStrings

    target = get_target("generic")  # Its gates have the same matrices in Qiskit, phases included, and so has rzz.
    if has_rzz:
        fractional = get_target("ibm-heron-fractional")
        target = replace(fractional, gates=(*target.gates[:-1], fractional.entangler))
    compiler = all_to_all(target, width, options.get("effort", "default"), options.get("minimise", "count"))
    strings = PauliStrings.from_sparse(width, [dict(zip(places, letters, strict=True)) for letters, places, _ in terms])
    rotations = Rotations(strings, np.array([float(angle) / 2 for *_, angle in terms]))
    if sparse and strings.weights().max(initial=0) <= 2:
        # A frame would join qubits that no term joins, and routing those costs more than the frame saves.
        compiler = replace(compiler, passes=tuple(each for each in Pass if each != Pass.FRAME))
    native, phase = (
        (up_to_phase(rotations, compiler), 0) if options.get("upto_phase") else with_phase(rotations, compiler)
    )
    circuit = qiskit_circuit(native, range(width))
    circuit.global_phase = phase
    return circuit
