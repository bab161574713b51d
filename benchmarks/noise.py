"""Hold the forecast of noise, and the twins' correction, against Aer with the noise of IBM's fake backends.

Each case has its default plan, cut to a few programs of each node. Their outcomes come from Aer's density matrix
without shots, and are compared with the same programs run without noise, so the errors are those of noise alone.
"""

from __future__ import annotations

import argparse
from dataclasses import replace
from functools import cache
from statistics import geometric_mean
from typing import Any

import numpy as np
from cases import ROOT
from qiskit.quantum_info import PTM, SuperOp
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, QuantumError
from qiskit_aer.noise.device import basic_device_gate_errors
from qiskit_ibm_runtime import fake_provider

import qflo_compile as qflo
from estimators.plan import Allocation
from qflo_compile.results.combine import estimates_from
from qflo_compile.results.totals import ShotTotals
from qflo_compile.simulation.statevector import outcome_probabilities

EPSILON, SHOTS = 0.05, 10**9
STAGGERED = "0.25 Z0 - 0.25 Z1 + 0.25 Z2 - 0.25 Z3"
# The Hamiltonian, time, observable, state, method and backend.
CASES = [
    ("heisenberg:4", 0.15, "Z0", "0101", "qflo", "Fez"),
    ("heisenberg:4", 1.0, "Z0", "0101", "te-pai", "Torino"),
    ("heisenberg:6", 0.2, STAGGERED, "010101", "te-pai", "Marrakesh"),
    ("h4.fcidump", 1.0, "Z2", "hartree-fock", "te-pai", "Fez"),
    ("h4.fcidump", 0.5, "Z2", "hartree-fock", "qflo", "Marrakesh"),
    ("lih.fcidump", 1.0, "Z2", "hartree-fock", "te-pai", "Torino"),
    ("ising:5", 0.5, "Z1 Z2", "00000", "trotter2", "Sherbrooke"),
    ("ising:4", 0.3, "0.5 X0 X1 + 0.5 Z2", "++00", "qdrift", "Brisbane"),
    ("hubbard:1x2", 0.3, "Z0", "1001", "qswift", "Torino"),
    ("syk:8", 1.0, "Z0", "0000", "te-pai", "Brisbane"),
]


@cache
def backend_named(name: str) -> Any:
    return getattr(fake_provider, f"Fake{name}")()


class Device:
    """Aer's model of a backend, on a job's qubits only."""

    def __init__(self, backend: Any, physical: tuple[int, ...], options: argparse.Namespace) -> None:
        whole, wire = backend.target, {qubit: wire for wire, qubit in enumerate(physical)}
        target = Target(num_qubits=len(physical), qubit_properties=[whole.qubit_properties[each] for each in physical])
        for name in {"sx", "x", "cz", "ecr"} & set(whole.operation_names):
            own = {
                tuple(map(wire.get, qubits)): each for qubits, each in whole[name].items() if set(qubits) <= set(wire)
            }
            target.add_instruction(whole.operation_from_name(name), own)
        model = NoiseModel(basis_gates=list(whole.operation_names))
        for name, qubits, error in basic_device_gate_errors(target=target):
            channel = SuperOp(error)
            if options.twirl_gates and len(qubits) == 2:  # What is left after averaging over all Pauli twirls.
                channel = SuperOp(PTM(np.diag(PTM(channel).data.diagonal())))
            model.add_quantum_error(QuantumError(channel), name, qubits)
        self._simulator = AerSimulator(method="density_matrix", noise_model=model, max_parallel_threads=1)
        self._misread = {qubit: [whole["measure"][qubit,].error] * 2 for qubit in physical}
        if options.uneven_readout:
            known, keys = backend.properties(), ("prob_meas1_prep0", "prob_meas0_prep1")
            self._misread = {qubit: [known.qubit_property(qubit, key)[0] for key in keys] for qubit in physical}
        self._wire = wire

    def probabilities(self, program: qflo.Program) -> np.ndarray:
        """Give each outcome's probability, c[0] the most significant bit."""
        circuit = program.to_qiskit(compact=True).remove_final_measurements(inplace=False)
        circuit.save_probabilities([self._wire[qubit] for qubit in reversed(program.measured_qubits)])
        found = self._simulator.run(circuit, shots=1).result().data()["probabilities"]
        found = found.reshape([2] * len(program.measured_qubits))
        for bit, qubit in enumerate(program.measured_qubits):
            up, down = self._misread[qubit]
            found = np.moveaxis(np.tensordot([[1 - up, down], [up, 1 - down]], found, (1, bit)), 0, bit)
        return found.ravel()


def measure(case: tuple[str, float, str, str, str, str], options: argparse.Namespace) -> tuple[float, ...]:
    """Give the deepest node's mean two-qubit gates, the exact value, the forecast, and the raw and corrected errors."""
    model, time, observable, state, method, name = case
    source = model if ":" in model else ROOT / "examples" / model
    problem, backend = qflo.read_problem(source, time=time, observable=observable, state=state), backend_named(name)
    target = "ibm-eagle" if "ecr" in backend.operation_names else "ibm-heron"
    compiler = qflo.make_compiler(problem, target=target, coupling=backend)
    plan = qflo.make_plan(problem, epsilon=EPSILON, method=method, twins=True, compiler=compiler)
    report = qflo.estimate(qflo.make_job(problem, plan, compiler, seed=options.seed))

    def few(node: Any) -> Any:
        circuits = options.circuits if plan.randomised else node.allocations[0].circuits
        return replace(node, allocations=(Allocation(circuits, SHOTS),) * len(node.allocations))

    job = qflo.make_job(problem, replace(plan, nodes=tuple(map(few, plan.nodes))), compiler, seed=options.seed)
    device, noisy, ideal = Device(backend, compiler.placement.physical, options), ShotTotals(job), ShotTotals(job)
    for slot, program in job.programs():
        bits = len(program.measured_qubits)
        for totals, found in ((noisy, device.probabilities(program)), (ideal, outcome_probabilities(program.native()))):
            totals.add(slot, {f"{outcome:0{bits}b}": SHOTS * chance for outcome, chance in enumerate(found)})
    (estimate,), (truth,) = estimates_from(noisy), estimates_from(ideal)
    corrected = estimate.mitigated or estimate  # Where the twins refuse, the raw value counts against them.
    errors = (estimate.value - truth.value, corrected.value - truth.value)
    allowed = estimate.mitigated.model_error if estimate.mitigated else 0.0
    gates = report.resources.nodes[0].mean["two_qubit_gates"]
    return gates, qflo.exact_value(problem), report.noise.error, *errors, allowed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--circuits", type=int, default=40, help="for each node and setting")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--twirl-gates", action="store_true", help="Pauli-twirl the two-qubit gates' noise")
    parser.add_argument(
        "--uneven-readout", action="store_true", help="misread 0 and 1 at their own rates; Aer's model twirls them"
    )
    options = parser.parse_args()
    print("| Problem | Method | Backend | Gates | Exact | Forecast | Raw error | Ratio | Corrected | Allowed | Gain |")
    print("|---|---|---|" + "--:|" * 8)
    ratios, gains = [], []
    for case in CASES:
        gates, exact, forecast, raw, corrected, allowed = measure(case, options)
        ratios.append(forecast / abs(raw))
        gains.append(abs(raw / corrected))
        observable = "staggered Z" if case[2] == STAGGERED else case[2]
        print(
            f"| `{case[0]}`, T = {case[1]:g}, {observable} | {case[4]} | {case[5]} | {gates:.0f} | {exact:.3f} | "
            f"{forecast:.3f} | {raw:+.3f} | {ratios[-1]:.1f} | {corrected:+.4f} | {allowed:.3f} | {gains[-1]:.1f} |",
            flush=True,
        )
    print(f"| geometric mean | | | | | | | {geometric_mean(ratios):.1f} | | | {geometric_mean(gains):.1f} |")


if __name__ == "__main__":
    main()
