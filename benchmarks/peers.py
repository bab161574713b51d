"""Other compilers, each asked for the whole unitary up to phase, with the order of the rotations kept."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import networkx as nx
from cases import Pairs, timed

# Qiskit reads this when it first starts its thread pool.
os.environ["RAYON_NUM_THREADS"] = "1"
warnings.filterwarnings("ignore", "This is an experimental version")


@dataclass(frozen=True)
class Outcome:
    """The two-qubit count and depth of a compiled trajectory, and the CPU seconds that compiling took."""

    count: int
    depth: int
    seconds: float


def run_qiskit(pairs: Pairs, *, level: int, plugin: str | None = None, graph: nx.Graph | None = None) -> Outcome:
    """Time Qiskit from the pairs to OpenQASM 3 text in IBM's gates, through its faster exporter."""
    from qiskit import QuantumCircuit, qasm3, transpile
    from qiskit.circuit.library import PauliEvolutionGate
    from qiskit.quantum_info import SparsePauliOp
    from qiskit.transpiler import CouplingMap
    from qiskit.transpiler.passes import HLSConfig

    settings = {"basis_gates": ["rz", "sx", "x", "cz"], "optimization_level": level, "seed_transpiler": 1}
    if plugin is not None:
        settings["hls_config"] = HLSConfig(PauliEvolution=[(plugin, {"preserve_order": True, "upto_phase": True})])
    if graph is not None:
        settings["coupling_map"] = CouplingMap(list(graph.to_directed().edges))

    def to_text(part: Pairs) -> QuantumCircuit:
        # One first-order Trotter step of a sum that keeps its repeats is exactly the list of rotations.
        evolution = PauliEvolutionGate(SparsePauliOp.from_list([(label[::-1], angle) for label, angle in part]))
        source = QuantumCircuit(evolution.num_qubits)
        source.append(evolution, source.qubits)
        compiled = transpile(source, **settings)
        qasm3.dumps_experimental(compiled)
        return compiled

    to_text(pairs[:50])
    circuit, seconds = timed(partial(to_text, pairs))
    return Outcome(circuit.num_nonlocal_gates(), circuit.depth(lambda gate: len(gate.qubits) > 1), seconds)


def run_pytket(pairs: Pairs) -> Outcome:
    """Time pytket's GreedyPauliSimp, as far as its own circuit. A final permutation of the qubits is left free."""
    from pytket import Circuit
    from pytket.circuit import PauliExpBox
    from pytket.passes import DecomposeBoxes, GreedyPauliSimp, SequencePass
    from pytket.pauli import Pauli

    def simplify() -> Circuit:
        circuit = Circuit(len(pairs[0][0]))
        for label, angle in pairs:
            letters = {qubit: Pauli.__members__[letter] for qubit, letter in enumerate(label) if letter != "I"}
            circuit.add_gate(PauliExpBox(list(letters.values()), angle / (math.pi / 2)), list(letters))
        SequencePass([GreedyPauliSimp(), DecomposeBoxes()]).apply(circuit)
        return circuit

    circuit, seconds = timed(simplify)
    return Outcome(circuit.n_2qb_gates(), circuit.depth_2q(), seconds)


# Rustiq, several times slower than these, is left out of the routes that compete on time.
QISKIT_ROUTES: dict[str, Callable[[Pairs], Outcome]] = {
    "Qiskit 1": partial(run_qiskit, level=1),
    "Qiskit 3": partial(run_qiskit, level=3),
    "MonteQ": partial(run_qiskit, level=3, plugin="mcts"),
}
PEERS = QISKIT_ROUTES | {"Rustiq": partial(run_qiskit, level=3, plugin="rustiq"), "pytket": run_pytket}
