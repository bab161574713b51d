"""The trajectories that the compiler's benchmarks run on, and how their results are timed and shown."""

from __future__ import annotations

import argparse
import gzip
import json
import math
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import TypeVar

import networkx as nx
import numpy as np

import qflo_compile as qflo
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.pipeline import Compiler, Experiment
from qflo_compile.compiler.targets.registry import get_target
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings

Pairs = list[tuple[str, float]]
_Result = TypeVar("_Result")

ROOT = Path(__file__).resolve().parent.parent
STEPS, ANGLE = 2000, 0.005


def case_parser(description: str | None) -> argparse.ArgumentParser:
    """Start a command line with the options that choose the cases."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--generated", action="store_true", help="draw from other Hamiltonians than the fixed cases")
    return parser


def load_cases(options: argparse.Namespace) -> dict[str, Pairs]:
    """Return the fixed trajectories, or trajectories drawn from other Hamiltonians."""
    if options.generated:
        return {name: draw(hamiltonian, STEPS) for name, hamiltonian in generated_hamiltonians().items()}
    return fixed_cases()


def fixed_cases() -> dict[str, Pairs]:
    """Return eight stored qDRIFT trajectories, in which each draw is a sign and a label with qubit 0 leftmost.

    The molecules are in STO-3G under Jordan-Wigner. Beside them, peers.csv records the two-qubit count and depth that
    Qiskit 2.6.3 and pytket 2.18.5 reached for the whole unitary, by the routes of peers.py.
    """
    stored = json.loads(gzip.decompress((ROOT / "benchmarks" / "trajectories" / "draws.json.gz").read_bytes()))
    angles = {"+": ANGLE, "-": -ANGLE}
    return {name: [(each[1:], angles[each[0]]) for each in draws] for name, draws in stored.items()}


def generated_hamiltonians() -> dict[str, PauliSum]:
    """Return Hamiltonians of several kinds, none of which the search's prices were fitted on."""
    rng = np.random.default_rng(0)
    triangles = nx.convert_node_labels_to_integers(nx.triangular_lattice_graph(3, 6))
    cut = nx.random_regular_graph(3, 20, seed=0)
    scattered = [{int(q): "XYZ"[rng.integers(3)] for q in rng.choice(10, 5, replace=False)} for _ in range(200)]
    return {
        "h4_bravyi_kitaev": qflo.read_hamiltonian(ROOT / "examples" / "h4.fcidump", mapping="bravyi-kitaev"),
        "heisenberg_ring_8": qflo.read_hamiltonian("heisenberg:8,periodic=true"),
        "hubbard_2x5": qflo.read_hamiltonian("hubbard:2x5"),
        "ising_24": qflo.read_hamiltonian("ising:24"),
        "maxcut_20": uniform_sum(20, [{a: "Z", b: "Z"} for a, b in cut.edges] + [{a: "X"} for a in cut]),
        "random_10": uniform_sum(10, scattered),
        "syk_12": qflo.read_hamiltonian("syk:12"),
        "xy_triangular_16": uniform_sum(len(triangles), [{a: p, b: p} for a, b in triangles.edges for p in "XY"]),
    }


def uniform_sum(qubits: int, terms: Sequence[Mapping[int, str]]) -> PauliSum:
    """Add up strings, each with coefficient 1."""
    return PauliSum.from_terms(PauliStrings.from_sparse(qubits, terms), np.ones(len(terms)))


def draw(hamiltonian: PauliSum, steps: int) -> Pairs:
    """Draw a seeded qDRIFT trajectory."""
    signed = [(label, math.copysign(ANGLE, value)) for label, value in hamiltonian.pairs()]
    chances = np.abs(hamiltonian.coefficients) / hamiltonian.one_norm
    return [signed[term] for term in np.random.default_rng(1).choice(len(signed), steps, p=chances)]


def middle_qubit(qubits: int) -> tuple[Compiler, Experiment]:
    """Return an all-to-all compiler for IBM's gates, and the measurement of Z in the middle, from |0101…⟩."""
    state = InitialState.from_product(("01" * qubits)[:qubits])
    experiment = Experiment(state, PauliStrings.from_sparse(qubits, [{qubits // 2: "Z"}]))
    return Compiler(get_target("ibm-heron"), Placement(tuple(range(qubits)))), experiment


def timed(work: Callable[[], _Result], *, repeats: int = 1) -> tuple[_Result, float]:
    """Return a result and the least CPU seconds, over all threads, that it took."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def print_table(
    title: str, rows: Mapping[str, Mapping[str, float]], *, means: Sequence[str] = (), largest: Sequence[str] = ()
) -> None:
    """Print a Markdown table with a row per case, then the geometric means and the worst cases of the columns named."""
    columns = list(next(iter(rows.values())))
    print(f"\n{title}\n\n| Case | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    summaries = {
        "geometric mean": {column: geometric_mean(row[column] for row in rows.values()) for column in means},
        "worst case": {column: max(row[column] for row in rows.values()) for column in largest},
    }
    for name, row in [*rows.items(), *((name, row) for name, row in summaries.items() if row)]:
        print(
            f"| {name} | {' | '.join(_shown(row[column]) if column in row else '' for column in columns)} |", flush=True
        )


def _shown(value: float) -> str:
    return f"{value:,.0f}" if isinstance(value, int) or value >= 100 else f"{value:#.3g}"
