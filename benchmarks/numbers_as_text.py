"""What qasm/decimals.py gains over Python's and NumPy's conversions between doubles and text.

The libraries are given only a program's distinct numbers to write, and its numbers already cut out to read.
"""

import re

import numpy as np
from cases import ROOT, print_table, timed

import qflo_compile as qflo
from qflo_compile.compiler.qasm.codec import codec_of
from qflo_compile.compiler.qasm.writer import write_text

TARGETS = ("generic", "ibm-heron", "quantinuum", "ionq", "google")
REPEATS = 20


def measure(target: str) -> dict[str, float]:
    problem = qflo.read_problem(ROOT / "examples" / "lih.fcidump", time=1, observable="Z2", state="hartree-fock")
    compiler = qflo.make_compiler(problem, target=target, effort="fast")
    job = qflo.make_job(problem, qflo.make_plan(problem, steps=[2000], circuits=1, shots=100), compiler, seed=1)
    program = job.program(0)
    native, codec = program.native(), codec_of(compiler.target, compiler.placement, compiler.format)
    numbers = re.findall(rb"-?\d+\.\d+(?:e-\d+)?", program.text)
    angles = np.array(numbers).astype(float)

    def least(*ways) -> float:
        return min(timed(way, repeats=REPEATS)[1] for way in ways)

    def distinct() -> np.ndarray:
        return np.unique(angles, return_inverse=True)[0]

    writing = least(lambda: repr(distinct().tolist()), lambda: distinct().astype("S"))
    array, joined = np.array(numbers), b" ".join(numbers)
    reading = least(
        lambda: list(map(float, numbers)), lambda: array.astype(float), lambda: np.fromstring(joined, sep=" ")
    )
    return {
        "numbers": len(numbers),
        "their writing / all of ours": writing / least(lambda: write_text(native, codec)),
        "their writing / compiling": writing / least(lambda: job.program(0)),
        "their reading / all of ours": reading / least(program.native),
    }


if __name__ == "__main__":
    rows = {target: measure(target) for target in TARGETS}
    print_table("2,000 steps of LiH at `--effort fast`", rows, means=list(rows["generic"])[1:])
