"""Writes the example molecules as FCIDUMP files: restricted Hartree-Fock orbitals in the STO-3G basis.

Needs PySCF, which qflo itself does not: pip install pyscf && python examples/make_molecules.py
"""

from pathlib import Path

from pyscf import fci, gto, scf
from pyscf.tools import fcidump

# Each atom, and its position along a line in ångström.
MOLECULES = {
    "h2": [("H", 0.0), ("H", 0.7414)],
    "h4": [("H", 0.0), ("H", 1.0), ("H", 2.0), ("H", 3.0)],
    "lih": [("Li", 0.0), ("H", 1.595)],
    "n2": [("N", 0.0), ("N", 1.09)],
}


def main() -> None:
    for name, atoms in MOLECULES.items():
        # Symmetry keeps LiH's two degenerate π orbitals along the axes, which gives the fewest terms.
        molecule = gto.M(atom=[(atom, (0, 0, z)) for atom, z in atoms], basis="sto-3g", symmetry=True, verbose=0)
        solution = scf.RHF(molecule).run(conv_tol=1e-13)
        fcidump.from_scf(solution, str(Path(__file__).with_name(f"{name}.fcidump")), tol=1e-12)
        print(f"{name}: Hartree-Fock {solution.e_tot:.10f}, full CI {fci.FCI(solution).kernel()[0]:.10f} hartree")


if __name__ == "__main__":
    main()
