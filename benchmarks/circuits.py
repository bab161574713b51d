"""CPU time to turn 2,000 short programs into each library's circuits, beside that library's own loader.

Run: python benchmarks/circuits.py
"""

import time
from collections.abc import Callable, Sequence

from braket.circuits import Circuit
from cirq.contrib.qasm_import import circuit_from_qasm
from qiskit import qasm3

import qflo_compile as qflo

PROGRAMS = 2000
LOADED = 20  # The loaders are timed on this many, and scaled up.
Convert = Callable[[qflo.Program], object]
CASES: list[tuple[str, str, Convert, str, Convert]] = [
    ("ibm-heron", "to_qiskit", qflo.Program.to_qiskit, "qasm3.loads", lambda program: qasm3.loads(program.qasm)),
    ("generic", "to_cirq", qflo.Program.to_cirq, "circuit_from_qasm", lambda program: circuit_from_qasm(program.qasm)),
    ("braket-iqm", "to_braket", qflo.Program.to_braket, "from_ir", lambda program: Circuit.from_ir(program.qasm)),
]


def seconds(convert: Convert, programs: Sequence[qflo.Program]) -> float:
    """Return the CPU time for ``PROGRAMS`` programs like these, imports aside."""
    convert(programs[0])
    start = time.process_time()
    for program in programs:
        convert(program)
    return (time.process_time() - start) * PROGRAMS / len(programs)


if __name__ == "__main__":
    problem = qflo.read_problem("examples/h4.fcidump", time=0.5, observable="Z2", state="hartree-fock")
    print("| Target | Mean gates | Ours | Seconds | The library's loader | Seconds | Ratio |\n" + "|---" * 7 + "|")
    for target, name, ours, loader, theirs in CASES:
        compiler = qflo.make_compiler(problem, target=target, coupling="line")
        plan = qflo.make_plan(problem, steps=[40], circuits=PROGRAMS, shots=100, compiler=compiler)
        programs = [program for _, program in qflo.make_job(problem, plan, compiler, seed=1).programs()]
        gates = sum(program.counts["gates"] for program in programs) / PROGRAMS
        fast, slow = seconds(ours, programs), seconds(theirs, programs[:LOADED])
        print(f"| `{target}` | {gates:.0f} | `{name}` | {fast:.2f} | `{loader}` | {slow:.1f} | {slow / fast:.0f} |")
