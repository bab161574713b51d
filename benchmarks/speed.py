"""Time from rotations to text on one core beside Qiskit, then time and memory for long and wide trajectories."""

from __future__ import annotations

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from cases import Pairs, case_parser, draw, load_cases, print_table, timed
from peers import QISKIT_ROUTES

import qflo_compile as qflo
from qflo_compile.compiler import EFFORTS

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
    """Time each effort in IBM's gates, as Qiskit is. Ours is the least of three runs, and Qiskit's of three routes."""
    theirs = min(route(pairs).seconds for route in QISKIT_ROUTES.values())
    row = {"Qiskit, ms": 1e3 * theirs}
    for effort in EFFORTS:
        seconds = timed(partial(qflo.compile_rotations, pairs, target="ibm-heron", effort=effort), repeats=3)[1]
        row |= {f"{effort}, ms": 1e3 * seconds, f"{effort}, times faster": theirs / seconds}
    return row


def at_scale(model: str, steps: int, effort: str) -> dict[str, float]:
    """Compile one large trajectory. Run in a fresh process, so that the peak memory is this compilation's."""
    pairs = draw(qflo.read_hamiltonian(model), steps)
    qflo.compile_rotations(pairs[:2000], target="ibm-heron", effort=effort)
    before = _peak_megabytes()
    program, seconds = timed(partial(qflo.compile_rotations, pairs, target="ibm-heron", effort=effort))
    return {
        "two-qubit gates": program.two_qubit_count,
        "seconds": seconds,
        "text, MB": round(len(program.text) / 1e6),
        "added memory, MB": round(_peak_megabytes() - before),
    }


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = case_parser(__doc__)
    parser.add_argument("--only", choices=["peers", "scale"], help="run one of the two parts")
    options = parser.parse_args()
    if options.only != "scale":
        rows = {name: beside_qiskit(pairs) for name, pairs in load_cases(options).items()}
        print_table("Rotations to text", rows, means=[f"{effort}, times faster" for effort in EFFORTS])
    if options.only != "peers":
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            rows = {
                f"{model}, {steps:,} steps, {effort}": pool.submit(at_scale, model, steps, effort).result()
                for model, steps in LARGE
                for effort in ("fast", "default")
            }
        print_table("Long and wide trajectories", rows)


if __name__ == "__main__":
    main()
