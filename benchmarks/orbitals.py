"""λ and the mean two-qubit gates of TE-PAI at T = 1, with and without the orbital rotation, Givens rotations included.

The molecules are hydrogen chains in the STO-6G basis at 1.4 bohr, from PySCF. The observable is the occupation of the
highest filled orbital, from the Hartree-Fock state.
"""

from __future__ import annotations

import argparse
import tempfile
from functools import partial
from pathlib import Path

from cases import print_table, timed
from pyscf import gto, scf
from pyscf.tools import fcidump

import qflo_compile as qflo


def hydrogen_chain(atoms: int) -> qflo.Problem:
    """Return the problem of a chain of this many atoms."""
    molecule = gto.M(atom=[("H", (0, 0, 1.4 * site)) for site in range(atoms)], unit="bohr", basis="sto-6g", verbose=0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "chain.fcidump"
        fcidump.from_scf(scf.RHF(molecule).run(conv_tol=1e-12), str(path), tol=1e-12)
        return qflo.read_problem(path, time=1, observable=f"Z{atoms - 2}", state="hartree-fock")


def figures(problem: qflo.Problem) -> dict[str, float]:
    """Return λ, the gates of the deepest circuits and the CPU seconds of planning, without and with the rotation."""
    row = {"λ as read": problem.hamiltonian.one_norm}
    for name, rotating in (("shifted", False), ("rotated", True)):
        plan, seconds = timed(
            partial(qflo.make_plan, problem, epsilon=0.01, method="te-pai", orbital_rotation=rotating)
        )
        nodes = qflo.estimate(qflo.make_job(problem, plan, seed=1)).resources.nodes
        gates = max(node.mean["two_qubit_gates"] for node in nodes)
        row |= {f"λ {name}": plan.one_norm, f"gates {name}": gates, f"planning s {name}": seconds}
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("atoms", type=int, nargs="*", default=[6, 10, 16, 20], help="Even numbers of atoms.")
    figures(hydrogen_chain(4))  # This loads the kernels before any clock starts.
    print_table("Hydrogen chains", {f"H{atoms}": figures(hydrogen_chain(atoms)) for atoms in parser.parse_args().atoms})


if __name__ == "__main__":
    main()
