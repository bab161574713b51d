"""How long commands keep a user waiting, each in a new process, beside Python importing Qiskit and nothing more.

Usage: python benchmarks/commands.py    (Linux or macOS, on an idle machine)
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from reading import write_dense_integrals

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
H4 = f"{EXAMPLES}/h4.fcidump --time 0.5 --observable Z2 --state hartree-fock --epsilon 0.1 --seed 1"
ENERGY = "--time 1 --state hartree-fock --epsilon 0.1"


def timed(arguments: str, **environment: str) -> tuple[float, float]:
    """Run Python. Return its seconds and its peak megabytes."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, *arguments.split()], env=os.environ | environment, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: python {arguments}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def write_large_hamiltonian(path: Path) -> float:
    """Write 250,000 random strings on 100 qubits, with 75 letters each on average. Return λ."""
    rng = np.random.default_rng(0)
    coefficients = rng.normal(size=250_000)
    with path.open("w") as file:
        for coefficient in coefficients.tolist():
            file.write(f"{coefficient} {rng.choice(np.frombuffer(b'IXYZ', np.uint8), 100).tobytes().decode()}\n")
    return float(np.abs(coefficients).sum())


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        large, out = Path(scratch) / "large.txt", Path(scratch) / "bundle"
        large_time = 1e6 / write_large_hamiltonian(large)
        molecules = {qubits: Path(scratch) / f"{qubits}.fcidump" for qubits in (24, 40)}
        for qubits, path in molecules.items():
            write_dense_integrals(qubits // 2, path)
        peer = min(timed("-c __import__('qiskit')")[0] for _ in range(3))
        print(f"{'import qiskit':<52}{peer:7.2f} s")
        cache = {"NUMBA_CACHE_DIR": f"{scratch}/cache"}
        for name, line in (
            ("--help", "--help"),
            ("estimate H4, numba's cache empty", f"estimate {H4}"),
            ("estimate H4", f"estimate {H4}"),
            ("compile H4", f"compile {H4} --out {out}"),
            ("report", f"report {out}"),
            ("verify, first use", f"verify {out}"),
            ("simulate, first use", f"simulate {out}"),
            ("combine", f"combine {out}"),
            (
                "estimate, 100 qubits, 250,000 terms, λT = 1e6",
                f"estimate {large} --time {large_time} --observable Z0 --epsilon 0.01",
            ),
            *(
                (f"estimate, {qubits} qubits, H as the observable", f"estimate {path} --observable {path} {ENERGY}")
                for qubits, path in molecules.items()
            ),
            ("scaling", "scaling"),
        ):
            seconds, megabytes = timed(f"-m qflo_compile {line}", **cache)
            print(f"{name:<52}{seconds:7.2f} s {megabytes:6.0f} MB {seconds / peer:7.1f} × import qiskit", flush=True)


if __name__ == "__main__":
    main()
