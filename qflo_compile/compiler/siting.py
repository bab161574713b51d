"""Place a problem that has lost qubits since its compiler was made, as one cut down to its light cone has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from qflo_compile.compiler.passes.layout.search import choose_layout
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.targets.coupling.device import Device
from qflo_compile.compiler.targets.devices import place, read_device
from qflo_compile.compiler.targets.target import Target
from qflo_compile.problem.problem import Problem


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

    def place(self, target: Target, problem: Problem) -> Placement:
        """Return the best qubits of the device for this problem."""
        device = self.device and read_device(self.device, qubits=problem.qubits, target=target)
        placement = place(device, target, problem.hamiltonian.strings, term_weights(problem))
        if self.error_rate is None:
            return placement
        return replace(placement, two_qubit_error=self.error_rate, edge_errors=())


def part_of(placement: Placement, wires: Sequence[int], problem: Problem) -> Placement:
    """Return the placement of these wires alone or, if they are not connected, of as many others that are."""
    if placement.edges is not None:
        graph = nx.Graph(placement.edges)
        if len(wires) > 1 and not nx.is_connected(graph.subgraph(wires)):
            costs = nx.to_numpy_array(graph, range(len(placement.physical)), nonedge=np.inf)
            wires = choose_layout(problem.hamiltonian.strings, term_weights(problem), costs).tolist()
    return placement.restricted(wires)


def term_weights(problem: Problem) -> NDArray[np.float64]:
    """Return how much each term of the Hamiltonian counts in the choice of a layout."""
    weights = problem.term_areas if problem.is_driven else np.abs(problem.constant_hamiltonian.coefficients)
    return weights if weights.any() else np.ones(len(weights))
