"""Predict how many two-qubit gates a circuit will have once Qiskit's transpiler has routed and optimised it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import networkx as nx
import numpy as np
from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager
from qiskit.transpiler.passes import CommutativeCancellation, SabreLayout, Unroll3qOrMore

from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.targets.devices import place, read_device
from qflo_compile.plugins.unitary import standard_target
from qflo_compile.problem.strings import PauliStrings

# The CZ gates in each of Qiskit's two-qubit gates. Any other takes two.
_CZ_GATES = {"cx": 1, "cz": 1, "swap": 3}


@dataclass(frozen=True)
class Transpiler:
    """What will be done with a gate's circuit.

    Attributes:
        edges: The device's edges, each in one order. Empty if the gate needs no routing, whatever its circuit is.
        layout: The physical qubits of the gate, if they are fixed.
        level: The optimisation level.
        has_rzz: Whether the target has ``rzz``.
    """

    edges: tuple[tuple[int, int], ...]
    layout: tuple[int, ...] | None
    level: int
    has_rzz: bool

    @classmethod
    def of(cls, width: int, coupling_map: Any, target: Any, qubits: Any, options: Mapping[str, Any]) -> Transpiler:
        """Read the arguments of ``HighLevelSynthesisPlugin.run``, for a gate on ``width`` qubits."""
        level, has_rzz = options.get("optimization_level", 2), target is not None and "rzz" in target.operation_names
        if coupling_map is None and target is not None:
            coupling_map = target.build_coupling_map()
        size = 0 if coupling_map is None else coupling_map.size()
        edges = {(min(edge), max(edge)) for edge in coupling_map.get_edges()} if 2 < width <= size else set()
        if len(edges) in (0, size * (size - 1) // 2):
            return cls((), None, level, has_rzz)
        if qubits is None and level == 0:  # The layout will be the trivial one.
            qubits = options.get("input_qubits")
        return cls(tuple(sorted(edges)), None if qubits is None else tuple(qubits), level, has_rzz)

    def placement(self, strings: PauliStrings) -> Placement | None:
        """Return connected qubits of the device for these terms, or None if there are none."""
        graph, target = nx.Graph(self.edges), standard_target(pair_rotations=False)
        if self.layout is None:
            if max(map(len, nx.connected_components(graph)), default=0) < strings.qubits:
                return None
        elif not (set(self.layout) <= set(graph) and nx.is_connected(graph.subgraph(self.layout))):
            return None
        device = read_device(self.edges, qubits=strings.qubits, target=target)
        return place(device, target, strings, np.ones(len(strings)), layout=self.layout)

    def count(self, circuit: QuantumCircuit) -> int:
        """Return the two-qubit gates after a whole trial transpilation."""
        return int(_whole_trial(self).run(circuit).num_nonlocal_gates())

    def rough_count(self, circuit: QuantumCircuit) -> int:
        """Estimate :meth:`count` from one quick routing, with at most three gates for each run on one pair."""
        total = 0
        blocks: dict[Any, list[int]] = {}
        for instruction in _quick_trial(self).run(circuit).data:
            if len(qubits := instruction.qubits) == 2:
                block = blocks.get(qubits[0])
                if block is None or block is not blocks.get(qubits[1]):
                    block = [3]  # The gates that it may still take.
                    blocks.update(dict.fromkeys(qubits, block))
                gates = min(block[0], _CZ_GATES.get(instruction.name, 1 if self.has_rzz else 2))
                total, block[0] = total + gates, block[0] - gates
        return total

    @property
    def coupling_map(self) -> CouplingMap | None:
        """The edges, in both directions."""
        return CouplingMap([*self.edges, *(edge[::-1] for edge in self.edges)]) if self.edges else None


@lru_cache(maxsize=8)
def _whole_trial(transpiler: Transpiler) -> PassManager:
    return generate_preset_pass_manager(
        transpiler.level,
        coupling_map=transpiler.coupling_map,
        basis_gates=["rz", "sx", "x", "cz", *(["rzz"] if transpiler.has_rzz else [])],
        initial_layout=transpiler.layout and list(transpiler.layout),
        seed_transpiler=0,
    )


@lru_cache(maxsize=8)
def _quick_trial(transpiler: Transpiler) -> PassManager:
    passes = [Unroll3qOrMore(), CommutativeCancellation()]
    if transpiler.edges:
        passes.append(SabreLayout(transpiler.coupling_map, seed=0, max_iterations=2, swap_trials=1, layout_trials=1))
    return PassManager(passes)
