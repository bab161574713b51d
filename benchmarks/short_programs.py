"""What a short program costs beside a long one, and how long `qflo verify` takes, in CPU time on one core.

Usage: python benchmarks/short_programs.py [compile] [verify]    (both by default; Linux or macOS)
"""

import os
import resource
import subprocess
import sys
import tempfile
from functools import partial

from cases import ROOT, print_table, timed

import qflo_compile as qflo

LIH = {"hamiltonian": ROOT / "examples" / "lih.fcidump", "time": 1, "observable": "Z2", "state": "hartree-fock"}
H4 = LIH | {"hamiltonian": ROOT / "examples" / "h4.fcidump", "time": 0.5}
SYK = {"hamiltonian": "syk:40", "time": 1, "observable": "Z2"}

LONG = "1,000 steps"
COMPILED = {
    "10 steps": {"steps": [10], "circuits": 5000},
    "Poisson, 40 steps": {"steps": [40], "draws": "poisson", "circuits": 500},
    "TE-PAI, 60 steps": {"steps": [60], "method": "te-pai", "circuits": 150},
    LONG: {"steps": [1000], "circuits": 100},
}
VERIFIED = {
    "LiH, 10 and 20 steps": (LIH, {"steps": [20, 10], "circuits": 10_000}),
    "`syk:40`, one node of 300 steps": (SYK, {"steps": [300], "circuits": 8}),
    "`syk:40`, nodes of 300 and 150": (SYK, {"steps": [300, 150], "circuits": 4}),
    "H4, qSWIFT's nine nodes": (H4, {"steps": 109, "method": "qswift", "circuits": 100}),
}


def job_of(problem: dict, plan: dict) -> qflo.Job:
    """Each job has its own compiler, and so gains nothing from the programs of an earlier one."""
    read = qflo.read_problem(**problem)
    return qflo.make_job(read, qflo.make_plan(read, shots=100, **plan), seed=1)


def seconds_a_program(plan: dict) -> float:
    job = job_of(LIH, plan)
    with tempfile.TemporaryDirectory() as folder:
        return timed(partial(qflo.write_bundle, job, folder, archive=True, workers=1))[1] / job.circuits


def compiling() -> None:
    runs = [{name: seconds_a_program(plan) for name, plan in COMPILED.items()} for _ in range(3)]
    least = {name: min(run[name] for run in runs) for name in COMPILED}
    rows = {name: {"µs": 1e6 * seconds, "of the long one": seconds / least[LONG]} for name, seconds in least.items()}
    print_table("One LiH program, into an archive", rows)


def seconds_of(*arguments: str) -> float:
    before, threads = resource.getrusage(resource.RUSAGE_CHILDREN), {"OMP_NUM_THREADS": "1"}
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=os.environ | threads)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def verifying() -> None:
    rows, importing = {}, seconds_of("-c", "import cirq")
    for name, case in VERIFIED.items():
        with tempfile.TemporaryDirectory() as folder:
            job = qflo.write_bundle(job_of(*case), folder, workers=1).job
            # The first run may have to fill numba's cache.
            seconds = min(seconds_of("-m", "qflo_compile", "verify", folder, "--workers", "1") for _ in range(2))
        rows[name] = {"programs": job.circuits, "seconds": seconds, "times `import cirq`": seconds / importing}
    print_table("Default `qflo verify`, start-up included", rows)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("compile", "verify"):
        {"compile": compiling, "verify": verifying}[part]()
