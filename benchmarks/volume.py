"""Whole jobs at volume: memory, growth with the number of programs, two cores against one, and plain writing.

Usage: python benchmarks/volume.py [PROGRAMS]    (a million by default; Linux or macOS, on an idle machine)
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import qflo_compile as qflo

SHORT = "heisenberg:4 --time 0.1 --observable Z0 --state 0101 --steps 20,10 --shots 10 --seed 1"
LONG = f"{Path(__file__).parent.parent}/examples/h4.fcidump --time 1 --observable Z2 --state hartree-fock --seed 1"
LONG += " --steps 4000,2000 --shots 10"
LONG_PROGRAMS = 4000


def run(line: str) -> tuple[float, float]:
    """Run a qflo command. Return its seconds, and the peak megabytes of it and its workers together."""
    start, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "qflo_compile", *line.split()]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children())))
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.1)
    if process.returncode:
        sys.exit(f"failed: qflo {line}")
    return time.perf_counter() - start, peak / 1e6


def compile_job(job: str, programs: int, out: Path, flags: str = "") -> tuple[float, float]:
    shutil.rmtree(out, ignore_errors=True)
    os.sync()
    return run(f"compile {job} --circuits {programs // 2} --out {out} {flags}")


def plain_writing(source: Path, copy: Path) -> float:
    """Time one process writing a bundle's bytes to as many files, with nothing else to do."""
    bundle, seconds = qflo.open_bundle(source), 0.0
    os.sync()
    for block, entries in enumerate(bundle.entry_blocks()):
        texts = list(bundle.read(entries))
        start = time.perf_counter()
        (copy / str(block)).mkdir(parents=True)
        for entry, text in zip(entries, texts, strict=True):
            (copy / str(block) / entry.name).write_bytes(text)
        seconds += time.perf_counter() - start
    shutil.rmtree(copy)
    return seconds


def show(name: str, seconds: float, megabytes: float) -> float:
    print(f"{name:<58}{seconds:8.1f} s {megabytes:6.0f} MB", flush=True)
    return seconds


def main(programs: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        out, copy = Path(scratch) / "bundle", Path(scratch) / "copy"
        compile_job(SHORT, 2, out)  # Fills numba's cache.
        run(f"simulate {out}")
        times = {}
        for name, job, count in (("long", LONG, LONG_PROGRAMS), ("short", SHORT, programs // 10)):
            one = show(f"compile {count:,} {name} programs, one core", *compile_job(job, count, out, "--workers 1"))
            two = show(f"compile {count:,} {name} programs, two cores", *compile_job(job, count, out, "--workers 2"))
            times[name] = two
            print(
                f"  two cores are {one / two:.2f} times one, and {plain_writing(out, copy) / two:.3f} of plain writing"
            )
        whole = show(
            f"compile {programs:,} short programs, two cores", *compile_job(SHORT, programs, out, "--workers 2")
        )
        print(f"  ten times the programs take {whole / times['short']:.1f} times the time")
        show("report", *run(f"report {out}"))
        show("simulate, two cores", *run(f"simulate {out} --seed 1 --workers 2"))
        show("combine", *run(f"combine {out}"))


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if len(sys.argv) > 1 else 10**6)
