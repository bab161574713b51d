"""Energies against exact diagonalisation, and the resources of FeMoco's energy.

python benchmarks/energy.py            # Both tables.
python benchmarks/energy.py femoco     # Only the second, which takes seconds.
"""

import math
import sys
from functools import partial, reduce
from pathlib import Path

import numpy as np
from scipy import sparse

import qflo_compile as qflo
from estimators.phase_estimation import schedule

EXAMPLES = Path(__file__).parents[1] / "examples"
PAULIS = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
CASES = (
    ("h2", 0.95, 0.01, "trotter2"),
    ("h4", 0.9, 0.02, "trotter2"),
    ("h4", 0.9, 0.05, "qflo"),
    ("lih", 0.95, 0.02, "trotter2"),
)
# Reiher's FeMoco: λ as it is read, and after the orbital rotation and the shift.
FEMOCO_READ, FEMOCO_DRAWN, CHEMICAL_ACCURACY, DELTA = 1863.25, 394.7, 0.0016, 0.05


def ground_energy(path: Path) -> float:
    """Diagonalise a molecule among the states with its own number of electrons."""
    hamiltonian = qflo.read_hamiltonian(path)
    electrons = (hamiltonian.origin.hartree_fock or "").count("1")
    kept = [state for state in range(2**hamiltonian.qubits) if state.bit_count() == electrons]
    matrix = hamiltonian.identity * np.eye(len(kept), dtype=complex)
    for label, coefficient in hamiltonian.pairs():
        string = reduce(partial(sparse.kron, format="csr"), [PAULIS[letter] for letter in label])
        matrix += coefficient * string[kept][:, kept].toarray()
    return float(np.linalg.eigvalsh(matrix)[0])


def molecules() -> None:
    print("| Molecule | Overlap bound | ε | Method | Circuits | Estimate | Exact |")
    for name, overlap, epsilon, method in CASES:
        path = EXAMPLES / f"{name}.fcidump"
        found = qflo.energy(path, state="hartree-fock", overlap=overlap, epsilon=epsilon, method=method, seed=1)
        row = (
            name,
            overlap,
            epsilon,
            method,
            f"{found.amplitudes.circuits:,}",
            f"{found.value:.4f}",
            f"{ground_energy(path):.4f}",
        )
        print("|", " | ".join(map(str, row)), "|")


def femoco() -> None:
    """Plan FeMoco's stages on a small Hamiltonian of the same λ, on which alone a randomised plan depends."""
    chain = qflo.read_hamiltonian("heisenberg:3")
    stand_in = chain * (FEMOCO_DRAWN / chain.one_norm)
    print("| Method | Overlap bound | Times | Circuits | Rotations in the deepest | Rotations in all, in λ²/ε² |")
    for method, overlap in (("te-pai", 1.0), ("qflo", 1.0), ("te-pai", 0.9)):
        stages = schedule(overlap, CHEMICAL_ACCURACY, FEMOCO_READ)
        plans = [
            qflo.make_plan(
                qflo.read_problem(stand_in, time=time, amplitude=True, state="010"),
                epsilon=error / math.sqrt(2),
                delta=DELTA / (2 * len(stages)),
                method=method,
                objective="gates",
                angles="equal",
                shift=False,
                light_cone=False,
            )
            for time, error in stages
        ]
        circuits, deepest = sum(plan.circuits for plan in plans), max(plan.max_steps for plan in plans)
        work = sum(part.work for plan in plans for part in plan.parts) * (CHEMICAL_ACCURACY / FEMOCO_DRAWN) ** 2
        print(f"| {method} | {overlap} | {len(stages)} | {circuits:,} | {deepest:.2g} | {work:.3g} |")


if __name__ == "__main__":
    if sys.argv[1:] != ["femoco"]:
        molecules()
    femoco()
