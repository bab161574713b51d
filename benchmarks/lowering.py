"""One-qubit gates and time from a synthesised circuit to text, beside Qiskit; and simulation, beside Cirq.

Run: python benchmarks/lowering.py
"""

import math
import time
from collections.abc import Callable

import cirq
import numpy as np
from qiskit import QuantumCircuit, qasm3, transpile

from qflo_compile.compiler.passes.circuit import ENTANGLER, PAIR_ROTATION, QUARTER_TURNS, Circuit
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.qasm.program import build_program
from qflo_compile.compiler.qasm.reader import read_program
from qflo_compile.compiler.targets.registry import TARGETS
from qflo_compile.problem.readers.hamiltonian import read_hamiltonian
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import LETTERS
from qflo_compile.simulation.statevector import outcome_probabilities

MODEL, DRAWS, ANGLE = "syk:16", 2000, 0.01
QISKIT_TARGETS = ("generic", "ibm-heron", "ibm-heron-fractional", "ibm-eagle")


def trajectory() -> Rotations:
    terms = read_hamiltonian(MODEL).pairs()
    weights = np.array([abs(coefficient) for _, coefficient in terms])
    draws = np.random.default_rng(0).choice(len(terms), DRAWS, p=weights / weights.sum())
    return Rotations.from_pairs([(terms[draw][0], math.copysign(ANGLE, terms[draw][1])) for draw in draws])


def to_qiskit(circuit: Circuit) -> QuantumCircuit:
    """Return the same gates, unfused."""
    result = QuantumCircuit(circuit.qubits)

    def turn_to_z(letter: int, wire: int, sign: int) -> None:
        if LETTERS[letter] == "X":
            result.ry(-sign * math.pi / 2, wire)
        elif LETTERS[letter] == "Y":
            result.rx(sign * math.pi / 2, wire)

    for kind, p, q, turns, a, b, angle in circuit.gates.tolist():
        if kind in (ENTANGLER, PAIR_ROTATION):
            turn_to_z(p, a, 1)
            turn_to_z(q, b, 1)
            result.cz(a, b) if kind == ENTANGLER else result.rzz(2 * angle, a, b)
            turn_to_z(p, a, -1)
            turn_to_z(q, b, -1)
        else:
            getattr(result, f"r{LETTERS[p].lower()}")(turns * math.pi / 2 if kind == QUARTER_TURNS else 2 * angle, a)
    return result


def milliseconds(call: Callable[[], object], repeats: int) -> float:
    """Return the least CPU time of several calls."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return 1e3 * min(times)


def report(name: str, rotations: Rotations) -> None:
    target, placement = TARGETS[name], Placement(tuple(range(rotations.qubits)))
    circuit = Compiler(target, placement, effort="fast").synthesise(rotations)
    counts = build_program(circuit, target, placement).counts
    ours = milliseconds(lambda: build_program(circuit, target, placement), 50)
    cells = [f"`{name}`", counts["two_qubit_gates"], counts["gates"] - counts["two_qubit_gates"], "", f"{ours:.1f}", ""]
    if name in QISKIT_TARGETS:
        unfused = to_qiskit(circuit)

        def lower(level: int) -> QuantumCircuit:
            return transpile(unfused, basis_gates=list(target.gate_names), optimization_level=level)

        cells[3] = min(fused.size() - fused.num_nonlocal_gates() for fused in map(lower, (1, 3)))
        cells[5] = f"{milliseconds(lambda: qasm3.dumps(lower(1)), 2):.0f}"
    print("| " + " | ".join(map(str, cells)) + " |")


def report_simulation(rotations: Rotations) -> None:
    target, placement = TARGETS["generic"], Placement(tuple(range(rotations.qubits)))
    whole = Compiler(target, placement, effort="fast").synthesise(rotations)
    program = build_program(Circuit(whole.qubits, whole.gates, whole.final_wires, whole.final_wires), target, placement)
    ours = milliseconds(lambda: outcome_probabilities(read_program(program.text, target, placement)), 20)
    theirs = milliseconds(lambda: cirq.final_state_vector(program.to_cirq(), ignore_terminal_measurements=True), 1)
    print(f"\nReading and simulating {program.counts['gates']} gates: {ours:.1f} ms, and {theirs:.0f} ms in Cirq")


if __name__ == "__main__":
    drawn = trajectory()
    print("| Target | Two-qubit gates | One-qubit gates | Qiskit's | ms | Qiskit's |\n|---|---|---|---|---|---|")
    for target_name in TARGETS:
        report(target_name, drawn)
    report_simulation(drawn)
