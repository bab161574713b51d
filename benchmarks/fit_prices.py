"""Fit the prices of the Clifford frame's beam search, by coordinate descent from those in passes/frame/settings.py.

The trajectories are drawn from other Hamiltonians than those that gates.py measures. Each price is scaled up and down
in turn, and a change stays if it lowers the geometric mean of the two-qubit count by more than chance would.
"""

from __future__ import annotations

import argparse
from statistics import geometric_mean

import networkx as nx
import numpy as np
from cases import ROOT, draw, uniform_sum

import qflo_compile as qflo
from qflo_compile.compiler.passes.ends import close_frame, qubit_pairs
from qflo_compile.compiler.passes.frame.beam import BeamSettings, beam_search
from qflo_compile.compiler.passes.frame.replay import replay
from qflo_compile.compiler.passes.frame.settings import searches
from qflo_compile.compiler.passes.frame.tableau import identity_frame
from qflo_compile.compiler.passes.frame.value import Slopes, weight_prices
from qflo_compile.compiler.passes.gates import join_gates, two_qubit_cost
from qflo_compile.compiler.passes.merge import merge_repeats
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.passes.steiner import coupling_table
from qflo_compile.problem.rotations import Rotations

PRICES = ("presence", "regression", "frame", "closing", "reach", *Slopes._fields)
KINDS = ("narrow", "wide", "heavy", "coupled")
_LEAST_GAIN = 0.003
_NO_BUDGET = 10**9


def training_set(kind: str, steps: int) -> list[Rotations]:
    """Draw merged trajectories of long strings for "heavy", and else of lattices, a molecule, MaxCut and short ones."""
    rng = np.random.default_rng(2)

    def scattered(qubits: int, weight: int) -> qflo.PauliSum:
        supports = (rng.choice(qubits, weight, replace=False).tolist() for _ in range(150))
        return uniform_sum(qubits, [{qubit: "XYZ"[rng.integers(3)] for qubit in support} for support in supports])

    if kind == "heavy":
        hamiltonians = [qflo.read_hamiltonian("syk:28"), qflo.read_hamiltonian("syk:36"), scattered(16, 10)]
    else:
        cut = nx.random_regular_graph(4, 14, seed=1)
        hamiltonians = [
            *map(qflo.read_hamiltonian, ("heisenberg:6", "heisenberg:16", "hubbard:2x3", "ising:12", "syk:14")),
            qflo.read_hamiltonian(ROOT / "examples" / "lih.fcidump", mapping="bravyi-kitaev"),
            uniform_sum(14, [{a: "Z", b: "Z"} for a, b in cut.edges] + [{a: "X"} for a in cut]),
            scattered(8, 3),
        ]
    return [merge_repeats(Rotations.from_pairs(draw(hamiltonian, steps))) for hamiltonian in hamiltonians]


def settings_of(kind: str, qubits: int, scales: dict[str, float]) -> BeamSettings:
    """Return the compiler's settings of one kind, with each price scaled."""
    options = {"heavy": kind == "heavy", "coupled": kind == "coupled", "shallow": False, "pair_rotations": False}
    settings = searches(qubits, "best", **options)[int(kind == "wide")]
    slopes = Slopes(*(value * scales[name] for name, value in settings.slopes._asdict().items()))
    others = {name: getattr(settings, name) * scales[name] for name in PRICES if name not in Slopes._fields}
    return settings._replace(slopes=slopes, **others)


def gate_count(rotations: Rotations, kind: str, scales: dict[str, float]) -> int:
    """Search once, on a line for "coupled", and count the whole unitary."""
    qubits, arrays = rotations.qubits, (rotations.strings.x, rotations.strings.z, rotations.angles)
    edges = tuple((wire, wire + 1) for wire in range(qubits - 1)) if kind == "coupled" else None
    graph, settings = coupling_table(Placement(tuple(range(qubits)), edges)), settings_of(kind, qubits, scales)
    path = beam_search(*arrays, qubits, graph, weight_prices(qubits, settings.slopes), settings, _NO_BUDGET)
    frame = identity_frame(qubits)
    gates = replay(*path, *arrays, frame)
    closing, _ = close_frame(frame, qubit_pairs(qubits), graph, measuring=False)
    return two_qubit_cost(join_gates([gates, closing]), qubits)[0]


def fit(kind: str, steps: int) -> None:
    """Print the fitted prices, and the gates that they take as a share of those with the present ones."""
    cases, scales = training_set(kind, steps), dict.fromkeys(PRICES, 1.0)
    start = best = geometric_mean(gate_count(case, kind, scales) for case in cases)
    for factor in (2.0, 1.4):
        for name in PRICES:
            for tried in [scales | {name: scales[name] * change} for change in (factor, 1 / factor)]:
                count = geometric_mean(gate_count(case, kind, tried) for case in cases)
                if count < best * (1 - _LEAST_GAIN):
                    best, scales = count, tried
    fitted = settings_of(kind, cases[0].qubits, scales)
    prices = fitted._asdict() | fitted.slopes._asdict()
    print(f"{kind}: {best / start:.3f} of the gates with", ", ".join(f"{name}={prices[name]:.3g}" for name in PRICES))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kind", choices=KINDS, action="append", help="the settings to fit; by default all")
    parser.add_argument("--steps", type=int, default=2000, help="of each trajectory")
    options = parser.parse_args()
    for kind in options.kind or KINDS:
        fit(kind, options.steps)


if __name__ == "__main__":
    main()
