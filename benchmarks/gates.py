"""Two-qubit counts and depths beside Qiskit and pytket, with cz as the only entangler."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import networkx as nx
from cases import Pairs, case_parser, load_cases, middle_qubit, print_table
from peers import PEERS, run_qiskit

import qflo_compile as qflo
from qflo_compile.compiler.passes.stages import FORMAT_1_PASSES
from qflo_compile.problem.rotations import Rotations

Row = dict[str, float]
ours = partial(qflo.compile_rotations, target="ibm-heron")


def all_to_all(pairs: Pairs) -> tuple[Row, Row]:
    """Compare the whole unitary's count, and its depth, with each peer's and with the best of them."""
    peers = {name: run(pairs) for name, run in PEERS.items()}
    fewest, shallowest = min(peer.count for peer in peers.values()), min(peer.depth for peer in peers.values())
    counts: Row = {name: peer.count for name, peer in peers.items()}
    counts |= {effort: ours(pairs, effort=effort).two_qubit_count for effort in ("fast", "default", "best")}
    counts |= {f"{effort} / fewest": counts[effort] / fewest for effort in ("default", "best")}
    program = ours(pairs, minimise="depth")
    depths = {"least of the peers": shallowest, "ours": program.two_qubit_depth}
    return counts, depths | {"ratio": program.two_qubit_depth / shallowest, "our count": program.two_qubit_count}


def coupled(pairs: Pairs) -> Row:
    """Compare with Qiskit's level 3 on a line and on its 57-qubit heavy-hex lattice. Both choose their own layout."""
    from qiskit.transpiler import CouplingMap

    heavy_hex = nx.Graph(list(CouplingMap.from_heavy_hex(5).get_edges()))
    row: Row = {}
    for name, graph in {"line": nx.path_graph(len(pairs[0][0])), "heavy-hex": heavy_hex}.items():
        theirs, count = run_qiskit(pairs, level=3, graph=graph).count, ours(pairs, coupling=graph).two_qubit_count
        row |= {f"{name}, Qiskit": theirs, f"{name}, ours": count, f"{name}, ratio": count / theirs}
    return row


def measured(pairs: Pairs) -> Row:
    """Count what is left when only Z on the middle qubit is wanted, from |0101…⟩, for a short and a full trajectory."""
    compiler, experiment = middle_qubit(len(pairs[0][0]))
    variants = {
        "whole": replace(compiler, full_unitary=True),
        "pruned and folded": replace(compiler, passes=FORMAT_1_PASSES),
        "free start": compiler,
    }
    row = {}
    for steps in (200, len(pairs)):
        rotations = Rotations.from_pairs(pairs[:steps])
        for name, variant in variants.items():
            row[f"{steps} steps, {name}"] = variant.compile(rotations, experiment).two_qubit_count
    return row


def main() -> None:
    parser = case_parser(__doc__)
    parser.add_argument("--only", choices=["all-to-all", "coupled", "measured"], help="run one of the three parts")
    options = parser.parse_args()
    cases = load_cases(options)
    if options.only in (None, "all-to-all"):
        rows = {name: all_to_all(pairs) for name, pairs in cases.items()}
        counts, depths = ({name: both[part] for name, both in rows.items()} for part in range(2))
        print_table("Two-qubit count", counts, means=["default / fewest", "best / fewest"])
        print_table("Two-qubit depth, with minimise=depth", depths, means=["ratio"])
    if options.only in (None, "coupled"):
        counts = {name: coupled(pairs) for name, pairs in cases.items()}
        print_table("Two-qubit count on a coupling graph", counts, means=["line, ratio", "heavy-hex, ratio"])
    if options.only in (None, "measured"):
        print_table("Two-qubit count of measured programs", {name: measured(pairs) for name, pairs in cases.items()})


if __name__ == "__main__":
    main()
