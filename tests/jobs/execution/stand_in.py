"""A vendor that lives in a folder, so that its jobs outlive the process that submits them."""

import json
import sys
import time
import zlib
from pathlib import Path

import numpy as np

import qflo_compile as qflo
from qflo_compile.simulation.sampling import SimulatedNoise, sample_counts

PROBLEM = qflo.read_problem("heisenberg:3", time=0.1, observable="Z0 + 0.5 Z2", state="011")
BY_HAND = {"steps": [8, 4], "circuits": 6, "shots": 50, "seed": 1, "workers": 1}


def counts_of(program, shots):
    """Give counts with c[0] on the right, which depend only on the program."""
    compiler = qflo.Compiler(program.target, program.placement)
    counts = sample_counts(
        program.text, compiler, shots, np.random.default_rng(zlib.crc32(program.text)), SimulatedNoise()
    )
    return {bits[::-1]: count for bits, count in counts.items()}


def at_once(programs, shots):
    return [counts_of(program, shots) for program in programs]


class Vendor:
    """``fails`` says from a job's number whether it ends in an error. While ``hold`` exists, the queue stands still."""

    def __init__(self, folder, fails=lambda number: False):
        self.folder, self.fails, self.collected, self.most_waiting = Path(folder), fails, set(), 0
        self.folder.mkdir(exist_ok=True)

    @property
    def jobs(self):
        return [json.loads(path.read_text()) for path in sorted(self.folder.glob("*.json"))]

    def __call__(self, programs, shots):
        number = len(list(self.folder.glob("*.json")))
        job = {"texts": [each.qasm for each in programs], "shots": shots, "results": at_once(programs, shots)}
        (self.folder / f"{number:03}.json").write_text(json.dumps(job))
        self.most_waiting = max(self.most_waiting, number + 1 - len(self.collected))
        return Job(self, number)

    def retrieve(self, job_id):
        return Job(self, int(job_id.removeprefix("job-")))


class Job:
    def __init__(self, vendor, number):
        self.vendor, self.number = vendor, number

    def job_id(self):
        return f"job-{self.number}"

    def status(self):
        return "ERROR" if self.vendor.fails(self.number) else "QUEUED"

    def result(self):
        while self.number and (self.vendor.folder / "hold").exists():
            (self.vendor.folder / "waiting").touch()
            time.sleep(0.05)
        self.vendor.collected.add(self.number)
        if self.vendor.fails(self.number):
            raise RuntimeError("the device lost its calibration")
        return self.vendor.jobs[self.number]["results"]


def run_on(vendor, out, **options):
    usual = {**BY_HAND, "retrieve": vendor.retrieve, "bit_order": "c0-right", "job_programs": 2, "in_flight": 3}
    return qflo.run(PROBLEM, vendor, out=out, **usual | options)


if __name__ == "__main__":
    run_on(Vendor(sys.argv[1]), sys.argv[2])
