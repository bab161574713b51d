"""SqDRIFT circuits from qiskit-fermions, for sampling.py. It pins its own Qiskit, so it runs in its own environment.

Reads a request as JSON on standard input, and prints each circuit's gate count, CPU time and text as JSON.
"""

import json
import sys
import time

from qiskit import qasm2
from qiskit.transpiler import CouplingMap
from qiskit_fermions.circuit import FermionicCircuit
from qiskit_fermions.circuit.library import Evolution, InitializeModes
from qiskit_fermions.operators import FermionOperator
from qiskit_fermions.operators.library import FCIDump
from qiskit_fermions.operators.terms import filter_diagonal_terms, group_terms_by_electronic_structure
from qiskit_fermions.transpiler import FermionicPassManager
from qiskit_fermions.transpiler.passes import QDriftTrotterization
from qiskit_fermions.transpiler.presets import generate_preset_jw_pass_manager


def main() -> None:
    request = json.load(sys.stdin)
    integrals = FCIDump.from_file(request["file"])
    modes = 2 * integrals.norb
    hamiltonian = FermionOperator.from_fcidump(integrals).normal_ordered().simplify(atol=1e-12)
    filter_diagonal_terms(hamiltonian)
    group_terms_by_electronic_structure(hamiltonian, modes, two_body_physicist_order=False)
    edges = request["edges"]
    compiler = generate_preset_jw_pass_manager(
        optimization_level=2,
        basis_gates=["rz", "sx", "x", "cz"],
        coupling_map=CouplingMap([*edges, *(edge[::-1] for edge in edges)]) if edges else None,
        seed_transpiler=1,
    )
    compiler.optimization = FermionicPassManager([QDriftTrotterization(request["steps"], rng=request["seed"])])
    found = []
    for duration in request["times"]:
        circuit = FermionicCircuit(modes)
        filled = [orbital < count for count in request["electrons"] for orbital in range(integrals.norb)]
        circuit.append(InitializeModes(filled), circuit.modes)
        circuit.append(Evolution(modes, hamiltonian, duration), circuit.modes)
        for _ in range(request["circuits"]):
            start = time.process_time()
            compiled = compiler.run(circuit)
            text = qasm2.dumps(compiled)
            seconds = time.process_time() - start
            found.append({"gates": compiled.count_ops().get("cz", 0), "seconds": seconds, "text": text})
    json.dump(found, sys.stdout)


if __name__ == "__main__":
    main()
