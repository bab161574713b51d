"""Write the folders beside this file. Run it with release 0.2.0 installed, from this directory.

Each is a run whose vendor could not be reached for its last job. vendor.json has that job's results.
"""

import json
import zlib
from pathlib import Path

import cirq
import numpy as np

import qflo_compile as qflo

READING = {"observable": "Z0 + 0.5 Z1", "state": "01"}
HAMILTONIAN = "0.6 X0 + 0.4 Z0 Z1 + 0.3 X1"
USUAL = {"seed": 1, "workers": 1, "bit_order": "c0-left", "retries": 0, "in_flight": 1, "archive": True}
CALLS = {
    "rounds": ({"time": 0.5}, {"epsilon": 0.27, "job_programs": 20}),
    "curve": ({"times": [0.2, 0.4]}, {"epsilon": 0.1, "method": "trotter2"}),
}


def counts(program, shots):
    bits = cirq.Simulator(seed=zlib.crc32(program.text)).run(program.to_cirq(), repetitions=shots).measurements
    rows, repeats = np.unique(np.hstack([bits[f"c_{bit}"] for bit in range(len(bits))]), axis=0, return_counts=True)
    return {"".join(map(str, row)): int(repeat) for row, repeat in zip(rows, repeats, strict=True)}


def write(name, when, options):
    jobs = {}

    def submit(programs, shots):
        jobs[f"old-{len(jobs)}"] = [counts(program, shots) for program in programs]
        return f"old-{len(jobs) - 1}"

    def retrieve(job):
        if job == "old-1":
            raise TimeoutError
        return jobs[job]

    try:
        qflo.run(
            qflo.read_problem(HAMILTONIAN, **when, **READING), submit, retrieve=retrieve, out=name, **USUAL, **options
        )
    except qflo.ExecutionError:
        Path(name, "vendor.json").write_text(json.dumps(jobs) + "\n")


if __name__ == "__main__":
    for name, call in CALLS.items():
        write(name, *call)
