"""Place a problem that has lost qubits since its compiler was made, as one cut down to its light cone has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from qflo_compile.compiler.passes.layout.search import choose_layout
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.targets.coupling.device import Device
from qflo_compile.compiler.targets.devices import place, read_device
from qflo_compile.compiler.targets.target import Target
from qflo_compile.problem.pauli_sum import PauliSum


@dataclass(frozen=True, eq=False)
class Site:
    """The device on which a compiler was free to choose its qubits.

    Attributes:
        device: None if all pairs are coupled.
        error_rate: The user's two-qubit error rate, which replaces those of the device.
        refusal: Why the whole problem could not be placed, or None if it was.
    """

    device: Device | None
    error_rate: float | None = None
    refusal: str | None = None

    def place(self, target: Target, hamiltonian: PauliSum) -> Placement:
        """Return the best qubits of the device for this Hamiltonian."""
        device = self.device and read_device(self.device, qubits=hamiltonian.strings.qubits, target=target)
        placement = place(device, target, hamiltonian.strings, np.abs(hamiltonian.coefficients))
        if self.error_rate is None:
            return placement
        return replace(placement, two_qubit_error=self.error_rate, edge_errors=())


def part_of(placement: Placement, wires: Sequence[int], hamiltonian: PauliSum) -> Placement:
    """Return the placement of these wires alone or, if they are not connected, of as many others that are."""
    if placement.edges is not None:
        graph = nx.Graph(placement.edges)
        if len(wires) > 1 and not nx.is_connected(graph.subgraph(wires)):
            costs = nx.to_numpy_array(graph, range(len(placement.physical)), nonedge=np.inf)
            wires = choose_layout(hamiltonian.strings, hamiltonian.coefficients, costs).tolist()
    return placement.restricted(wires)
