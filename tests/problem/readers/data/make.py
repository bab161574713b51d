"""Writes the open-shell molecules beside it, and prints the CASCI energies that the tests record. Needs PySCF."""

from pathlib import Path

import numpy as np


def write_unrestricted(solution, path):
    """Molpro's layout: the blocks αα, ββ, αβ, α and β, each closed by a line of zeros."""
    molecule, (alpha, beta) = solution.mol, solution.mo_coeff
    blocks = [
        np.einsum("abcd,ap,bq,cr,ds->pqrs", molecule.intor("int2e"), first, first, second, second, optimize=True)
        for first, second in ((alpha, alpha), (beta, beta), (alpha, beta))
    ] + [orbitals.T @ solution.get_hcore() @ orbitals for orbitals in (alpha, beta)]
    lines = [f"&FCI NORB={molecule.nao},NELEC={molecule.nelectron},MS2={molecule.spin},IUHF=1 /"]
    for number, block in enumerate(blocks):
        for indices in np.argwhere(abs(block) > 1e-11).tolist():
            p, q, r, s = [*(index + 1 for index in indices), 0, 0][:4]
            if p >= q and r >= s and (number == 2 or (p, q) >= (r, s)):
                lines.append(f"{block[*indices]:.12f} {p} {q} {r} {s}")
        lines.append("0.0 0 0 0 0")
    path.write_text("\n".join([*lines, f"{molecule.energy_nuc():.12f} 0 0 0 0\n"]))


def main():
    from pyscf import gto, mcscf, scf
    from pyscf.tools import fcidump

    def chain(*atoms, spin=0):
        return gto.M(atom=[(atom, (0, 0, z)) for atom, z in atoms], basis="sto-3g", spin=spin, symmetry=True, verbose=0)

    h5 = chain(*(("H", 1.2 * k) for k in range(5)), spin=1)
    lih, rohf, uhf = (
        each.run(conv_tol=1e-13) for each in (scf.RHF(chain(("Li", 0), ("H", 1.595))), scf.ROHF(h5), scf.UHF(h5))
    )
    fcidump.from_scf(rohf, str(Path(__file__).with_name("h5_rohf.fcidump")), tol=1e-11, float_format="%.12f")
    write_unrestricted(uhf, Path(__file__).with_name("h5_uhf.fcidump"))
    for name, solution, casci, sizes in (
        ("lih", lih, mcscf.CASCI, [(2, 2), (2, 4), (4, 3)]),
        ("h5_rohf", rohf, mcscf.CASCI, [(3, 3), (3, 4)]),
        ("h5_uhf", uhf, mcscf.UCASCI, [(3, 3), (1, 2)]),
    ):
        energies = {size: round(float(casci(solution, size[1], size[0]).kernel()[0]), 10) for size in sizes}
        print(name, f"{solution.e_tot:.10f}", energies)


if __name__ == "__main__":
    main()
