"""CPU time of a whole `qflo run` on the simulator, and of the first one after installing, beside `import cirq`.

Usage: python benchmarks/running.py [whole] [first]    (both by default; Linux or macOS)
"""

import json
import os
import resource
import subprocess
import sys
import tempfile

from cases import ROOT, print_table

SMALL = "run heisenberg:4 --state 0101 --time 0.5 --observable Z0 --epsilon 0.1 --seed 1 --workers 1"
LIH = "--state hartree-fock --time 1 --observable Z2 --method te-pai --epsilon 0.01 --seed 1 --workers 1 --json"


def python(*arguments: str, **environment: str) -> tuple[bytes, float]:
    """Run Python, and return its output and the CPU seconds of all its processes."""
    before, environment = (
        resource.getrusage(resource.RUSAGE_CHILDREN),
        os.environ | {"OMP_NUM_THREADS": "1"} | environment,
    )
    output = subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=environment).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return output, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def whole(importing: float) -> None:
    arguments = ("-m", "qflo_compile", "run", str(ROOT / "examples" / "lih.fcidump"), *LIH.split())
    python(*arguments, "--epsilon", "0.3")  # This may have to fill numba's cache.
    output, seconds = python(*arguments)
    circuits = json.loads(output)["circuits"]
    row = {"circuits": circuits, "ms a circuit": 1e3 * seconds / circuits, "times `import cirq`": seconds / importing}
    print_table("A whole run", {"LiH, TE-PAI, ε = 0.01": row})


def first(importing: float) -> None:
    rows = {}
    with tempfile.TemporaryDirectory() as cache:
        for name, more in (("First", ""), ("Second", ""), ("First on a line", "--coupling line")):
            _, seconds = python("-m", "qflo_compile", *f"{SMALL} {more}".split(), NUMBA_CACHE_DIR=cache)
            rows[name] = {"seconds": seconds, "times `import cirq`": seconds / importing}
    print_table("Runs after installing", rows)


if __name__ == "__main__":
    import_seconds = min(python("-c", "import cirq")[1] for _ in range(2))
    for part in sys.argv[1:] or ("whole", "first"):
        {"whole": whole, "first": first}[part](import_seconds)
