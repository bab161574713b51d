"""The plugin ``PauliEvolution.qflo`` for Qiskit's high-level synthesis. Only Qiskit imports this module."""

from __future__ import annotations

from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin


class PauliEvolutionSynthesis(HighLevelSynthesisPlugin):
    """Synthesise a ``PauliEvolutionGate`` as its own product formula, with the same order and global phase.

    The gate may be controlled, and its time may be a free parameter. The entangler is ``rzz`` if the transpiler's
    target has it, and otherwise ``cz``. With a coupling map, the plugin synthesises for the device's graph, and
    returns Qiskit's own circuit if that would route to fewer gates. A gate with barriers, or with a synthesis that is
    not a product formula, also gets Qiskit's own circuit.

    The plugin has these options, and refuses any other:

    * ``effort`` and ``minimise``, as for ``make_compiler``.
    * ``preserve_order=False`` lets Qiskit reorder the terms for depth, as it does in its own plugins.
    * ``upto_phase=True`` leaves out the global phase.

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
        """Return the gate's circuit, or None if it is not a ``PauliEvolutionGate``."""
        if not isinstance(high_level_object, PauliEvolutionGate):
            return None
        # Qiskit loads every plugin whenever it transpiles, and should not wait for numba unless this one is used.
        from qflo_compile.plugins.qiskit_evolution import synthesise_evolution

        return synthesise_evolution(high_level_object, coupling_map, target, qubits, options)
