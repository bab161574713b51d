"""Two-qubit gates and depth of six Trotter steps that measure every qubit, with and without the pass for layers."""

from dataclasses import replace

from cases import print_table

import qflo_compile as qflo
from qflo_compile.compiler.passes.stages import Pass

# A model, and the fake IBM backend to run it on, if any.
CASES = [
    ("ising:100", None),
    ("ising:10x10", None),
    ("ising:heavy-hex:156", None),
    ("heisenberg:100", None),
    ("hubbard:1x50", None),
    ("ising:100", "FakeFez"),
    ("ising:100", "FakeTorino"),
    ("ising:heavy-hex:156", "FakeFez"),
]


def counts(model: str, backend: str | None) -> dict[str, float]:
    from qiskit_ibm_runtime import fake_provider

    every_qubit = " + ".join(f"Z{qubit}" for qubit in range(qflo.read_hamiltonian(model).qubits))
    problem = qflo.read_problem(model, time=1, observable=every_qubit, state="neel")
    device = backend and getattr(fake_provider, backend)()
    compiler = qflo.make_compiler(problem, target="ibm-heron", coupling=device)
    plan = qflo.make_plan(problem, method="trotter2", steps=[6], circuits=1, shots=100, compiler=compiler)
    without = replace(compiler, passes=tuple(each for each in Pass if each != Pass.LAYERS))
    row = {}
    for suffix, each in (("", compiler), (" without", without)):
        program = qflo.make_job(problem, plan, each, seed=1).program(0)
        row |= {f"gates{suffix}": program.two_qubit_count, f"depth{suffix}": program.two_qubit_depth}
    return row


if __name__ == "__main__":
    rows = {f"`{model}`" + (f" on {backend}" if backend else ""): counts(model, backend) for model, backend in CASES}
    print_table("Six second-order steps", rows)
