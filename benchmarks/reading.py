"""How fast Hamiltonians are read: the fermion mapping beside OpenFermion's, large lattices and large files.

    python benchmarks/reading.py [--orbitals 20] [--terms 1000000] [--qubits 100] [--only mapping|lattices|FORMAT ...]

Times are CPU seconds. Each large file is read in a process of its own, whose peak memory is reported.
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from qflo_compile.problem.readers.hamiltonian import read_hamiltonian
from qflo_compile.problem.readers.problem import read_problem

# Each format's opening, one term, what separates two terms, and its closing.
FORMATS = {
    "dense": ("", "{value!r} {dense}", "\n", "\n"),
    "sparse": ("", "{value!r} {sparse}", "\n", "\n"),
    "openfermion": ("QubitOperator:\n", "({value!r}+0j) [{sparse}]", " +\n", ""),
    "csv": ("label,coefficient\n", "{dense},{value!r}", "\n", "\n"),
    "json": ("[", '["{dense}", {value!r}]', ",\n", "]"),
    "json-records": ("[", '{{"label": "{dense}", "coefficient": {value!r}}}', ",\n", "]"),
    "json-dictionary": ("{", '"{dense}": [{value!r}, 0.0]', ",\n", "}"),
}
PARTS = ["mapping", "lattices", *FORMATS]
READ_IN_CHILD = """
import resource, sys, time
from qflo_compile.problem.readers.hamiltonian import read_hamiltonian
terms = len(read_hamiltonian(sys.argv[1]))
unit = 1 if sys.platform == "darwin" else 1024
print(terms, time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)
"""


def write_dense_integrals(orbitals: int, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Write random integrals, none of them zero, as an FCIDUMP file. Return the one- and two-electron ones."""
    factors = np.random.default_rng(0).normal(size=(5, orbitals, orbitals))
    factors += factors.swapaxes(1, 2)
    one, two = factors[0], np.einsum("kpq,krs->pqrs", factors[1:], factors[1:])
    pairs = [(p, q) for p in range(orbitals) for q in range(p + 1)]
    with path.open("w") as file:
        print(f"&FCI NORB={orbitals},NELEC={orbitals} /", file=file)
        for left, right in itertools.combinations_with_replacement(pairs, 2):
            print(two[(*left, *right)], *(index + 1 for index in (*left, *right)), file=file)
        for p, q in pairs:
            print(one[p, q], p + 1, q + 1, 0, 0, file=file)
        print(0.5, 0, 0, 0, 0, file=file)
    return one, two


def compare_mapping(orbitals: int, folder: Path) -> None:
    """Map dense random integrals. Ours starts from the FCIDUMP file, OpenFermion from arrays already in memory."""
    import openfermion
    from openfermion.chem.molecular_data import spinorb_from_spatial

    one, two = write_dense_integrals(orbitals, path := folder / "FCIDUMP")
    spin_one, spin_two = spinorb_from_spatial(one, two.transpose(0, 2, 3, 1))
    fermions = openfermion.InteractionOperator(0.5, spin_one, spin_two / 2)

    print(f"{orbitals} orbitals      terms   qflo s  OpenFermion s  ratio  largest difference")
    for mapping, peer in (("jordan-wigner", openfermion.jordan_wigner), ("bravyi-kitaev", openfermion.bravyi_kitaev)):
        start = time.process_time()
        ours = read_hamiltonian(path, mapping=mapping)
        middle = time.process_time()
        theirs = peer(fermions)
        own, other = middle - start, time.process_time() - middle
        found, expected = dict(ours.pairs()), read_hamiltonian(theirs)
        differences = [found.pop(label, 0) - value for label, value in expected.pairs()]
        worst = max(map(abs, [*differences, *found.values(), ours.identity - expected.identity]))
        print(f"{mapping:14} {len(ours):9,} {own:8.2f} {other:14.1f} {other / own:5.0f}× {worst:19.1e}", flush=True)


def random_terms(terms: int, qubits: int) -> Iterator[dict[str, object]]:
    """Return terms with uniformly random letters, the longest kind to write out: 75 factors each on 100 qubits."""
    rng = np.random.default_rng(0)
    letters = np.frombuffer(b"IXYZ", np.uint8)
    words = [b"" if letter == "I" else f"{letter}{qubit} ".encode() for qubit in range(qubits) for letter in "IXYZ"]
    factors = np.array(words).reshape(qubits, 4)
    for start in range(0, terms, 10_000):
        codes = rng.integers(4, size=(min(10_000, terms - start), qubits))
        rows = zip(letters[codes], factors[np.arange(qubits), codes], rng.normal(size=len(codes)).tolist(), strict=True)
        for dense, sparse, value in rows:
            written = sparse.tobytes().translate(None, b"\0").decode().rstrip()
            yield {"dense": dense.tobytes().decode(), "sparse": written, "value": value}


def time_format(name: str, terms: int, qubits: int, folder: Path) -> None:
    opening, term, separator, closing = FORMATS[name]
    with (path := folder / "hamiltonian").open("w") as file:
        for count, fields in enumerate(random_terms(terms, qubits)):
            file.write((separator if count else opening) + term.format_map(fields))
        file.write(closing)
    child = subprocess.run([sys.executable, "-c", READ_IN_CHILD, path], stdout=subprocess.PIPE, text=True, check=True)
    read, seconds, peak = map(float, child.stdout.split())
    print(f"{name:16} {read:9,.0f} {path.stat().st_size / 1e6:8.0f} {seconds:8.1f} {peak / 1e6:8.0f}", flush=True)


def time_lattices() -> None:
    """Read models of 10,000 sites, with the Néel state and an observable."""
    print(f"{'model':28} {'terms':>9} {'CPU s':>8}")
    for model in ("ising:10000", "heisenberg:10000", "ising:100x100", "heisenberg:100x100", "hubbard:1x5000"):
        start = time.process_time()
        problem = read_problem(model, time=1, observable="Z5000", state="neel")
        print(f"{model:28} {len(problem.hamiltonian):9,} {time.process_time() - start:8.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--orbitals", type=int, default=20)
    parser.add_argument("--terms", type=int, default=1_000_000)
    parser.add_argument("--qubits", type=int, default=100)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        # The files come first: a child's peak memory starts from its parent's, which the mapping raises.
        if names := [name for name in options.only if name in FORMATS]:
            print(f"{'format':16} {'terms':>9} {'file MB':>8} {'CPU s':>8} {'peak MB':>8}")
        for name in names:
            time_format(name, options.terms, options.qubits, Path(folder))
        if "lattices" in options.only:
            time_lattices()
        if "mapping" in options.only:
            compare_mapping(options.orbitals, Path(folder))


if __name__ == "__main__":
    main()
