"""Time the simulator beside qsim on one thread, a noisy run beside a noiseless one, and exact values beside SciPy."""

from __future__ import annotations

from functools import partial
from itertools import count
from tempfile import TemporaryDirectory

import cirq
import numpy as np
import qsimcirq
from cases import ROOT, print_table, timed
from scipy.sparse import csr_array
from scipy.sparse.linalg import expm_multiply

import qflo_compile as qflo
from qflo_compile.simulation.exact import state_vector
from qflo_compile.simulation.sampling import SimulatedNoise, sample_counts

# A model, the time, the state and the steps.
CASES = [
    ("heisenberg:4", 0.5, "0101", 100),
    (str(ROOT / "examples" / "h4.fcidump"), 1.0, "hartree-fock", 100),
    ("syk:24", 1.0, None, 80),
    ("syk:40", 1.0, None, 80),
    ("heisenberg:20", 1.0, "01" * 10, 600),
]
NOISE = SimulatedNoise(0.003, 0.01)
SHOTS = (10, 100, 10_000)


def measure(model: str, time: float, state: str | None, steps: int) -> dict[str, float]:
    """qsim is given its circuit ready made and its best fusion, while our time includes reading the text."""
    problem = qflo.read_problem(model, time=time, observable="Z2", state=state)
    job = qflo.make_job(problem, qflo.make_plan(problem, steps=[steps], circuits=1, shots=100), seed=1)
    program, rng = job.program(0), np.random.default_rng(0)
    circuit = qsimcirq.QSimCircuit(cirq.drop_terminal_measurements(program.to_cirq()))
    peers = (
        qsimcirq.QSimSimulator(qsimcirq.QSimOptions(max_fused_gate_size=size, cpu_threads=1)) for size in (2, 3, 4)
    )
    theirs = min(timed(partial(peer.simulate, circuit), repeats=2)[1] for peer in peers)

    def seconds(shots: int, noise: SimulatedNoise) -> float:
        runs = 1 if problem.qubits > 12 else 10
        run = partial(sample_counts, program.text, job.compiler, shots, rng, noise)
        return timed(lambda: [run() for _ in range(runs)], repeats=3)[1] / runs

    ours = seconds(100, SimulatedNoise())
    row = {"two-qubit gates": program.two_qubit_count, "ms": 1e3 * ours, "times as fast as qsim": theirs / ours}
    noisy = {f"noisy, {shots:,} shots": shots for shots in SHOTS}
    return row | {
        name: seconds(shots, NOISE) / ours for name, shots in noisy.items() if problem.qubits <= 12 or shots <= 100
    }


def whole_job(model: str, time: float, state: str | None) -> dict[str, float]:
    """Time ``simulate`` on a default plan with and without noise."""
    problem = qflo.read_problem(model, time=time, observable="Z2", state=state)
    job = qflo.make_job(problem, qflo.make_plan(problem, epsilon=0.3), seed=1)
    with TemporaryDirectory() as folder:
        bundle, seeds = qflo.write_bundle(job, folder, archive=True, workers=1), count()
        clean, noisy = (
            timed(lambda rates=rates: qflo.simulate(bundle, seed=next(seeds), workers=1, **rates), repeats=2)[1]
            for rates in ({}, vars(NOISE))
        )
    return {"circuits": job.circuits, "shots": job.total_shots, "seconds": clean, "noisy": noisy / clean}


def exact_evolution(sites: int) -> dict[str, float]:
    """SciPy is given its sparse matrix ready made."""
    problem = qflo.read_problem(f"heisenberg:{sites}", time=2, observable="Z2", state="01" * (sites // 2))
    generator = csr_array(-1j * problem.time * problem.hamiltonian.to_cirq().sparse_matrix())
    theirs = timed(lambda: expm_multiply(generator, state_vector(problem.state)))[1]
    ours = timed(lambda: qflo.exact_value(problem), repeats=2)[1]
    return {"ms": 1e3 * ours, "times as fast as expm_multiply": theirs / ours}


if __name__ == "__main__":
    rows = {f"`{case[0].rpartition('/')[2]}`, {case[3]} steps": measure(*case) for case in CASES}
    print_table("One program without noise, and the cost with noise as a multiple of that", rows)
    rows = {f"`{case[0].rpartition('/')[2]}`": whole_job(*case[:3]) for case in CASES[:2]}
    print_table("Whole jobs at ε = 0.3, likewise", rows)
    print_table("Exact evolution", {f"`heisenberg:{sites}`": exact_evolution(sites) for sites in (14, 18)})
