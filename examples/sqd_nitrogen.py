"""The ground energy of N2 (STO-3G, 20 qubits), by sample-based diagonalisation among qflo's bit strings.

Needs qiskit-addon-sqd: pip install "qflo-compile[sqd]" && python examples/sqd_nitrogen.py

The circuits are simulated here. To run them on a device, pass its sampler to qflo.sample after the file.
"""

from pathlib import Path

from qiskit_addon_sqd.fermion import diagonalize_fermionic_hamiltonian

import qflo_compile as qflo

INTEGRALS = Path(__file__).with_name("n2.fcidump")
EXACT_ENERGY = -107.6481842917  # Full configuration interaction, from PySCF, in hartree.


def main() -> float:
    samples = qflo.sample(INTEGRALS, state="hartree-fock", times=[1, 10], steps=10, circuits=200, shots=100, seed=1)
    print(samples)
    # Without noise, one batch of all determinants is enough. On a device, use several iterations: they repair the
    # shots whose electron counts are wrong.
    result = diagonalize_fermionic_hamiltonian(
        **samples.to_sqd(), samples_per_batch=samples.determinants, max_iterations=1, symmetrize_spin=True, seed=1
    )
    energy = result.energy + samples.constant_energy
    print(f"\nGround energy {energy:.6f} hartree, {1000 * (energy - EXACT_ENERGY):.3f} mHa above the exact value,")
    print(f"from a subspace of {result.sci_state.amplitudes.size:,} of the 14,400 determinants.")
    return energy


if __name__ == "__main__":
    main()
