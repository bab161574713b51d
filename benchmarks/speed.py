"""Time from rotations to text on one core beside Qiskit, then time and memory for long and wide trajectories."""

from __future__ import annotations

import math
import tracemalloc
from functools import partial

from cases import Pairs, case_parser, draw, load_cases, middle_qubit, print_table, timed
from peers import QISKIT_ROUTES

import qflo_compile as qflo
from qflo_compile.compiler.pipeline import EFFORTS
from qflo_compile.problem.rotations import Rotations

# A model, and the steps to draw from it. With no field, all the terms of the Ising chain commute.
LARGE = [
    ("hubbard:3x3", 10**4),
    ("hubbard:3x3", 10**5),
    ("hubbard:3x3", 10**6),
    ("ising:100,field=0", 10**6),
    ("heisenberg:100", 10**5),
    ("hubbard:5x10", 10**4),
    ("hubbard:5x10", 10**5),
]


def beside_qiskit(pairs: Pairs) -> dict[str, float]:
    """Time each effort in IBM's gates, as Qiskit is. The two take turns, since a machine's pace drifts."""
    theirs, ours = math.inf, dict.fromkeys(EFFORTS, math.inf)
    for _ in range(3):
        theirs = min(theirs, *(route(pairs).seconds for route in QISKIT_ROUTES.values()))
        for effort in EFFORTS:
            work = partial(qflo.compile_rotations, pairs, target="ibm-heron", effort=effort)
            ours[effort] = min(ours[effort], timed(work, repeats=2)[1])
    row = {"Qiskit, ms": 1e3 * theirs}
    for effort, seconds in ours.items():
        row |= {f"{effort}, ms": 1e3 * seconds, f"{effort}, times faster": theirs / seconds}
    return row


def at_scale(model: str, steps: int, effort: str) -> dict[str, float]:
    """Compile one large trajectory, and once more to find the most memory allocated at a time, numba's included."""
    work = partial(qflo.compile_rotations, draw(qflo.read_hamiltonian(model), steps), target="ibm-heron", effort=effort)
    program, seconds = timed(work, repeats=2)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {"gates": program.two_qubit_count, "seconds": seconds, "MB": round(peak / 1e6)}


def measured(pairs: Pairs) -> dict[str, float]:
    """Return a measured program's gates and time, as ratios to those of the same rotations as a whole unitary."""
    rotations = Rotations.from_pairs(pairs)
    compiler, experiment = middle_qubit(rotations.qubits)
    turns = [[timed(partial(compiler.compile, rotations, each)) for each in (experiment, None)] for _ in range(9)]
    (program, _), (whole, _) = turns[0]
    seconds, whole_seconds = (min(turn[side][1] for turn in turns) for side in range(2))
    return {"gates": program.two_qubit_count / whole.two_qubit_count, "time": seconds / whole_seconds}


def main() -> None:
    parser = case_parser(__doc__)
    parser.add_argument("--only", choices=["peers", "scale", "measured"], help="run one of the three parts")
    options = parser.parse_args()
    if options.only in (None, "peers"):
        rows = {name: beside_qiskit(pairs) for name, pairs in load_cases(options).items()}
        print_table("Rotations to text", rows, means=[f"{effort}, times faster" for effort in EFFORTS])
    if options.only in (None, "scale"):
        rows = {}
        for model, steps in LARGE:
            both = {effort: at_scale(model, steps, effort) for effort in ("fast", "default")}
            rows[f"`{model}`, {steps:,}"] = {
                f"{effort}: {key}": both[effort][key] for effort in both for key in both[effort]
            }
        print_table("Long and wide trajectories: two-qubit gates, time and peak memory", rows)
    if options.only in (None, "measured"):
        rows = {name: measured(pairs) for name, pairs in load_cases(options).items()}
        print_table("A measured program, over the whole unitary", rows, means=["time"], largest=["time"])


if __name__ == "__main__":
    main()
