"""`qflo sample` beside qiskit-fermions on N2 (STO-3G, 20 qubits): two-qubit gates, compile time and the energy.

qiskit-fermions pins its own Qiskit, so give it an environment of its own:

    python -m venv peer && peer/bin/pip install qiskit-fermions
    python benchmarks/sampling.py --peer peer/bin/python

Each side makes its own draws, from the Hartree-Fock state and without diagonal terms, and compiles them to IBM's gates.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import time
from collections import Counter
from pathlib import Path
from statistics import fmean
from typing import Any

import networkx as nx
from cases import ROOT, print_table
from qiskit import qasm2
from qiskit.primitives import BitArray
from qiskit.transpiler import CouplingMap
from qiskit_addon_sqd.fermion import diagonalize_fermionic_hamiltonian
from qiskit_aer import AerSimulator

import qflo_compile as qflo

INTEGRALS, ELECTRONS, EXACT_ENERGY = ROOT / "examples" / "n2.fcidump", (7, 7), -107.6481842917
TIMES, SHOTS = (1.0, 10.0), 100
HEAVY_HEX = sorted({tuple(sorted(edge)) for edge in CouplingMap.from_heavy_hex(5).get_edges()})


def peer_circuits(python: str, steps: int, circuits: int, edges: list[Any], seed: int = 1) -> list[dict[str, Any]]:
    """Return the gates, the seconds and the text of each of the peer's circuits."""
    request = {"file": str(INTEGRALS), "electrons": ELECTRONS, "times": TIMES, "edges": edges}
    done = subprocess.run(
        [python, str(Path(__file__).with_name("sampling_peer.py"))],
        input=json.dumps(request | {"steps": steps, "circuits": circuits, "seed": seed}),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        env={**os.environ, "RAYON_NUM_THREADS": "1"},
    )
    return json.loads(done.stdout)


def our_cost(steps: int, circuits: int, edges: list[Any]) -> tuple[float, float]:
    """Return the mean two-qubit gates of our circuits, and the mean CPU seconds to draw and compile one."""
    options = {"target": "ibm-heron", "coupling": nx.Graph(edges) if edges else None, "seed": 1, "workers": 1}
    # The dry run compiles one circuit for each time, which loads the kernels before the clock starts.
    job = qflo.sample(INTEGRALS, times=TIMES, steps=steps, circuits=1, dry_run=True, **options).job
    options |= {"seed": 2}
    start = time.process_time()
    resources = qflo.sample(job.problem, times=TIMES, steps=steps, circuits=circuits, dry_run=True, **options).resources
    return resources.total("two_qubit_gates") / resources.programs, (time.process_time() - start) / resources.programs


def gate_rows(python: str, step_counts: list[int], circuits: int) -> dict[str, dict[str, float]]:
    """Compare gates and times. Our time includes setting up, and writing the bundle."""
    rows = {}
    for name, edges in (("all-to-all", []), ("heavy-hex", HEAVY_HEX)):
        for steps in step_counts:
            peer, (gates, seconds) = peer_circuits(python, steps, circuits, edges), our_cost(steps, circuits, edges)
            peer_gates, peer_seconds = (fmean(each[key] for each in peer) for key in ("gates", "seconds"))
            rows[f"{steps} excitations, {name}"] = {
                "peer's gates": peer_gates,
                "qflo's gates": gates,
                "ratio": peer_gates / gates,
                "peer's ms": 1000 * peer_seconds,
                "qflo's ms": 1000 * seconds,
            }
    return rows


def peer_shots(circuits: list[dict[str, Any]], seed: int) -> BitArray:
    """Simulate the peer's all-to-all circuits, whose qubits are already in the order of qiskit-addon-sqd."""
    simulator, counts = AerSimulator(method="matrix_product_state", max_parallel_threads=1), Counter[str]()
    for number, each in enumerate(circuits):
        circuit = qasm2.loads(each["text"], custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        circuit.measure_all()
        counts.update(
            simulator.run(circuit, shots=SHOTS, seed_simulator=1000 * (1000 * seed + number)).result().get_counts()
        )
    return BitArray.from_counts(counts, num_bits=circuit.num_qubits)


def energy_rows(python: str, steps: int, circuits: int, seeds: int) -> dict[str, dict[str, float]]:
    """Diagonalise among all determinants of the same number of shots from each side."""
    rows = {}
    for seed in range(1, seeds + 1):
        ours = qflo.sample(INTEGRALS, times=TIMES, steps=steps, circuits=circuits, shots=SHOTS, seed=seed, workers=1)
        theirs = peer_shots(peer_circuits(python, steps, circuits, [], seed), seed)
        for name, shots in (("qiskit-fermions", theirs), ("qflo", ours.to_bit_array())):
            seen = len(shots.get_counts())
            keywords = ours.to_sqd() | {"bit_array": shots, "samples_per_batch": seen, "symmetrize_spin": True}
            result = diagonalize_fermionic_hamiltonian(**keywords, max_iterations=1, seed=1)
            error = 1000 * (result.energy + ours.constant_energy - EXACT_ENERGY)
            subspace = result.sci_state.amplitudes.size
            rows[f"{name}, seed {seed}"] = {"determinants seen": seen, "subspace": subspace, "error in mHa": error}
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--peer", required=True, help="A Python that has qiskit-fermions.")
    parser.add_argument("--steps", type=int, nargs="*", default=[10, 25, 50, 100], help="For the table of gates.")
    parser.add_argument("--circuits", type=int, default=25, help="For each time, in the table of gates.")
    parser.add_argument("--seeds", type=int, default=2, help="Runs in the table of energies.")
    arguments = parser.parse_args()
    if arguments.steps:
        title = "Mean two-qubit gates and CPU time of a circuit"
        print_table(title, gate_rows(arguments.peer, arguments.steps, arguments.circuits))
    if arguments.seeds:
        title = "The energy from 400 circuits of 10 excitations, with 100 shots each"
        print_table(title, energy_rows(arguments.peer, 10, 200, arguments.seeds))


if __name__ == "__main__":
    main()
