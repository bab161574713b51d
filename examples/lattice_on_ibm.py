"""A quench of a 100-site Ising chain, from the model to programs for a saved IBM device.

Usage: python examples/lattice_on_ibm.py [FOLDER] [FIGURE]

The programs are written for ibm_fez, as qiskit-ibm-runtime has saved it, so no account is needed. They are then run on
qflo's simulator, without noise, and plotted against the classical reference.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import qflo_compile as qflo

MODEL, OBSERVABLE = "ising:100", "Z50"
TIMES = (0.25, 0.5, 0.75, 1.0)
EPSILON = 0.1


def main(folder: str = "lattice-run", figure: str = "lattice.png") -> None:
    problem = qflo.read_problem(MODEL, times=TIMES, observable=OBSERVABLE)
    compiler = qflo.make_compiler(problem, coupling="fake_fez")
    plan = qflo.make_plan(problem, epsilon=EPSILON, method="pter", objective="circuits", compiler=compiler)
    job = qflo.make_job(problem, plan, compiler, seed=1)
    print(qflo.estimate(job))

    bundle = qflo.write_bundle(job, folder)
    qflo.simulate(bundle, seed=1)
    estimates = [row[0] for row in qflo.combine(bundle).estimates]

    times = np.linspace(0, max(TIMES), 21)
    reference = qflo.reference_value(qflo.read_problem(MODEL, times=times, observable=OBSERVABLE))
    _, axes = plt.subplots(figsize=(6, 4), layout="constrained")
    axes.plot(times, reference.value, color="black", label="Classical reference")
    errors = np.array([(each.value - each.low, each.high - each.value) for each in estimates]).T
    axes.errorbar(TIMES, [each.value for each in estimates], errors, fmt="o", capsize=3, label="PTER, simulated")
    axes.set(xlabel="Time", ylabel=f"⟨{OBSERVABLE}⟩", title=f"{MODEL} on the qubits of ibm_fez")
    axes.legend()
    plt.savefig(figure, dpi=120)


if __name__ == "__main__":
    main(*sys.argv[1:])
