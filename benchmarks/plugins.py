"""The Qiskit plugin and the Cirq transformer, each beside its library's default, from the same circuit to CZ gates."""

from __future__ import annotations

import argparse
import math
from functools import partial
from typing import Any

import cirq
from cases import ROOT, Pairs, draw, generated_hamiltonians, print_table, timed
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HLSConfig

import qflo_compile as qflo

RATIOS = ("gates / default", "time / default")


def evolution(pairs: Pairs, time: Any = 1.0, reps: int = 1) -> PauliEvolutionGate:
    operator = SparsePauliOp.from_list([(label[::-1], value) for label, value in pairs])
    return PauliEvolutionGate(operator, time, synthesis=LieTrotter(reps=reps))


def users_gates() -> dict[str, PauliEvolutionGate]:
    """Return whole product formulas, as they occur in sweeps, phase estimation and lattice simulations."""
    h4 = qflo.read_hamiltonian(ROOT / "examples" / "h4.fcidump").pairs()
    models = ("hubbard:1x8", "hubbard:3x3", "ising:4x4", "heisenberg:3x4", "heisenberg:16")
    return {
        "H4": evolution(h4, 0.3),
        "H4, free time": evolution(h4, Parameter("t")),
        "H4, controlled": evolution(h4, 0.3).control(1),
        "`ising:8`, controlled": evolution(qflo.read_hamiltonian("ising:8").pairs(), 0.3).control(1),
        **{f"`{model}`, 2 steps": evolution(qflo.read_hamiltonian(model).pairs(), 0.5, reps=2) for model in models},
    }


def in_qiskit(gate: PauliEvolutionGate, *, device: str) -> dict[str, float]:
    """Transpile at Qiskit's default level, 2, with its own choice of synthesis and with the plugin."""
    circuit = QuantumCircuit(width := gate.num_qubits)
    circuit.append(gate, range(width))
    side = math.isqrt(width - 1) + 1
    maps = {
        "square grid": CouplingMap.from_grid(side, side),
        "heavy-hex": CouplingMap.from_heavy_hex(3 if width < 20 else 5),
    }
    run = partial(
        transpile, circuit, basis_gates=["rz", "sx", "x", "cz"], coupling_map=maps.get(device), seed_transpiler=1
    )
    theirs, their_time = timed(run, repeats=2)
    ours, our_time = timed(partial(run, hls_config=HLSConfig(PauliEvolution=["qflo"])), repeats=2)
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
    gates = {name: evolution(pairs) for name, pairs in cases.items()} | users_gates()
    for device in ("all-to-all", "square grid", "heavy-hex"):
        rows = {name: in_qiskit(gate, device=device) for name, gate in gates.items()}
        print_table(f"Qiskit, {device}: two-qubit gates", rows, means=RATIOS, largest=RATIOS)
    in_cirq(next(iter(cases.values()))[:20])  # Imports and loading are not timed.
    rows = {name: in_cirq(pairs) for name, pairs in cases.items()}
    print_table("Cirq: two-qubit gates", rows, means=RATIOS, largest=RATIOS)


if __name__ == "__main__":
    main()
