"""Hold the forecast of noise, and the twins' correction, against Aer with the noise of IBM's fake backends.

Each case has its default plan, cut to a few programs of each node. Their outcomes come from Aer's density matrix
without shots, and are compared with the same programs run without noise, so the errors are those of noise alone.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Iterator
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
from qflo_compile.jobs.results.combine import estimates_from
from qflo_compile.jobs.results.totals import ShotTotals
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


@cache
def calibration(backend: Any) -> Any:
    return backend.properties()


def aer_probabilities(backend: Any, programs: list[qflo.Program]) -> Iterator[list[np.ndarray]]:
    """Run Aer's model of a backend's gates, on the programs' qubits only: as it is, and with its gates twirled."""
    whole, physical = backend.target, programs[0].initial_layout
    circuits = [program.to_qiskit(compact=True).remove_final_measurements(inplace=False) for program in programs]
    used = {
        (gate.name, tuple(each.find_bit(qubit).index for qubit in gate.qubits)) for each in circuits for gate in each
    }
    target = Target(num_qubits=len(physical), qubit_properties=[whole.qubit_properties[each] for each in physical])
    for name in {name for name, _ in used}:
        own = {wires: whole[name][tuple(physical[wire] for wire in wires)] for gate, wires in used if gate == name}
        target.add_instruction(whole.operation_from_name(name), own)
    plain, twirled = (NoiseModel(basis_gates=list(whole.operation_names)) for _ in range(2))
    for name, wires, error in basic_device_gate_errors(target=target):
        channel = SuperOp(error)
        plain.add_quantum_error(QuantumError(channel), name, wires)
        if len(wires) == 2:  # What is left after averaging over all Pauli twirls.
            channel = SuperOp(PTM(np.diag(PTM(channel).data.diagonal())))
        twirled.add_quantum_error(QuantumError(channel), name, wires)
    for circuit, program in zip(circuits, programs, strict=True):
        circuit.save_probabilities([physical.index(qubit) for qubit in reversed(program.measured_qubits)])
    for model in (plain, twirled):
        result = AerSimulator(method="density_matrix", noise_model=model).run(circuits, shots=1).result()
        yield [result.data(position)["probabilities"] for position in range(len(circuits))]


def misread(backend: Any, program: qflo.Program, probabilities: np.ndarray, *, twirled: bool) -> np.ndarray:
    """Add readout error. Aer's model takes one rate for 0 and 1, as twirling makes it; the device has one for each."""
    found, known = probabilities.reshape([2] * len(program.measured_qubits)), calibration(backend)
    for bit, qubit in enumerate(program.measured_qubits):
        up, down = (known.qubit_property(qubit, key)[0] for key in ("prob_meas1_prep0", "prob_meas0_prep1"))
        if twirled:
            up = down = backend.target["measure"][qubit,].error
        found = np.moveaxis(np.tensordot([[1 - up, down], [up, 1 - down]], found, (1, bit)), 0, bit)
    return found.ravel()


def combined(job: qflo.Job, probabilities: Iterable[np.ndarray]) -> qflo.Estimate:
    totals = ShotTotals(job)
    for number, found in enumerate(probabilities):
        bits = len(found).bit_length() - 1
        totals.add(job.slot(number), {f"{outcome:0{bits}b}": SHOTS * chance for outcome, chance in enumerate(found)})
    return estimates_from(totals)[0]


def measure(case: tuple[str, float, str, str, str, str], options: argparse.Namespace) -> tuple[float, ...]:
    """Return the figures of one row of the table."""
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

    job = qflo.make_job(
        problem, replace(plan, weighted_nodes=tuple(map(few, plan.weighted_nodes))), compiler, seed=options.seed
    )
    programs = [program for _, program in job.programs()]
    truth = combined(job, (outcome_probabilities(program.native()) for program in programs)).value
    plain, twirled = aer_probabilities(backend, programs)
    raw, *others = (
        combined(job, (misread(backend, *pair, twirled=even) for pair in zip(programs, found, strict=True)))
        for found, even in ((plain, True), (plain, False), (twirled, True))
    )
    # Where the twins refuse, the raw value counts against them.
    errors = [(each.mitigated or each).value - truth for each in (raw, *others)]
    gates, share = (
        report.resources.nodes[0].mean["two_qubit_gates"],
        replace(plan, twins=()).total_shots / plan.total_shots,
    )
    allowed = raw.mitigated.model_error if raw.mitigated else 0.0
    return gates, plan.circuits, plan.total_shots, 1 - share, report.noise.error, allowed, raw.value - truth, *errors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--circuits", type=int, default=24, help="for each node and setting")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    headings = "Gates|Circuits|Shots|Twins|Forecast|Raw|Ratio|Corrected|Allowed|Gain|Uneven readout|Twirled gates"
    print(f"| Problem | {headings.replace('|', ' | ')} |\n|---|" + "--:|" * 12)
    rows = []
    for case in CASES:
        gates, circuits, shots, share, forecast, allowed, raw, *corrected = measure(case, options)
        ratio, gain, uneven, twirled = row = [abs(forecast / raw), *(abs(raw / each) for each in corrected)]
        rows.append(row)
        observable = "staggered Z" if case[2] == STAGGERED else case[2]
        print(
            f"| `{case[0]}`, T = {case[1]:g}, {observable}, {case[4]}, {case[5]} | {gates:.0f} | {circuits:,} | "
            f"{shots:,} | {share:.0%} | {forecast:.3f} | {raw:+.3f} | {ratio:.1f} | {corrected[0]:+.4f} | "
            f"{allowed:.3f} | {gain:.1f} | {uneven:.1f} | {twirled:.1f} |",
            flush=True,
        )
    ratio, gain, uneven, twirled = map(geometric_mean, zip(*rows, strict=True))
    print(f"| geometric mean | | | | | | | {ratio:.1f} | | | {gain:.1f} | {uneven:.1f} | {twirled:.1f} |")


if __name__ == "__main__":
    main()
