"""The Qiskit plugin and the Cirq transformer, each beside its library's default, from the same circuit to CZ gates."""

from __future__ import annotations

import argparse
import math
from functools import partial

import cirq
from cases import Pairs, draw, generated_hamiltonians, print_table, timed
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HLSConfig

import qflo_compile as qflo

RATIOS = ("gates / default", "time / default")


def in_qiskit(pairs: Pairs, *, on_a_grid: bool) -> dict[str, float]:
    """Transpile at Qiskit's default level, 2, with its own choice of synthesis and with the plugin."""
    circuit = QuantumCircuit(width := len(pairs[0][0]))
    circuit.append(PauliEvolutionGate(SparsePauliOp.from_list([(p[::-1], angle) for p, angle in pairs])), range(width))
    side = math.isqrt(width - 1) + 1
    coupling = CouplingMap.from_grid(side, side) if on_a_grid else None
    run = partial(transpile, circuit, basis_gates=["rz", "sx", "x", "cz"], coupling_map=coupling, seed_transpiler=1)
    theirs, their_time = timed(run)
    ours, our_time = timed(partial(run, hls_config=HLSConfig(PauliEvolution=["qflo"])))
    return _row(theirs.count_ops()["cz"], ours.count_ops()["cz"], our_time / their_time)


def in_cirq(pairs: Pairs) -> dict[str, float]:
    """Compare with Cirq's own way to CZ gates, which also merges two-qubit blocks."""
    qubits = cirq.LineQubit.range(len(pairs[0][0]))
    strings = [(cirq.DensePauliString(label).on(*qubits), angle / math.pi) for label, angle in pairs]
    circuit = cirq.Circuit(cirq.PauliStringPhasor(each, exponent_neg=t, exponent_pos=-t) for each, t in strings)
    theirs, their_time = timed(partial(cirq.optimize_for_target_gateset, circuit, gateset=cirq.CZTargetGateset()))
    ours, our_time = timed(partial(qflo.cirq_transformer, circuit))
    counts = (sum(len(operation.qubits) == 2 for operation in each.all_operations()) for each in (theirs, ours))
    return _row(*counts, our_time / their_time)


def _row(theirs: int, ours: int, time: float) -> dict[str, float]:
    return {"default": theirs, "qflo": ours, RATIOS[0]: ours / theirs, RATIOS[1]: time}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=200, help="rotations in each circuit")
    steps = parser.parse_args().steps
    cases = {name: draw(hamiltonian, steps) for name, hamiltonian in generated_hamiltonians().items()}
    routes = {
        "Qiskit, all-to-all": partial(in_qiskit, on_a_grid=False),
        "Qiskit, square grid": partial(in_qiskit, on_a_grid=True),
        "Cirq": in_cirq,
    }
    for title, route in routes.items():
        route(next(iter(cases.values()))[:20])  # Imports and loading are not timed.
        print_table(f"{title}: two-qubit gates", {name: route(pairs) for name, pairs in cases.items()}, means=RATIOS)


if __name__ == "__main__":
    main()
