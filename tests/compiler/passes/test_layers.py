from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from qflo_compile.compiler.passes.colouring import colour_bonds
from qflo_compile.compiler.passes.layers import in_parallel_order, layer_width
from qflo_compile.compiler.passes.stages import Pass
from qflo_compile.compiler.pipeline import Experiment
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings
from tests.compiler.passes.checks import compiler_for, distribution_error, drawn, proved, random_rotations
from tests.reference import rotations_matrix

LATTICES = {
    "chain": nx.path_graph(100),
    "grid": nx.grid_2d_graph(10, 10),
    "honeycomb": nx.hexagonal_lattice_graph(4, 4),
}


def ising_steps(graph, steps, *, insertions=0):
    """First-order steps with the bonds in a random order, and some random rotations on three sites after each."""
    graph, rng, terms = nx.convert_node_labels_to_integers(graph), np.random.default_rng(0), []
    bonds = rng.permutation(graph.edges).tolist()
    for _ in range(steps):
        terms += [{site: "X"} for site in graph] + [{a: "Z", b: "Z"} for a, b in bonds]
        for site in rng.choice([site for site in graph if graph.degree[site] > 1], insertions).tolist():
            terms.append({site: "X"} | dict.fromkeys(list(graph[site])[:2], "Z"))
    rotations = Rotations(PauliStrings.from_sparse(len(graph), terms), rng.uniform(0.1, 0.3, len(terms)))
    bits = PauliStrings.from_sparse(len(graph), [{site: "X"} for site in graph])
    return rotations, Experiment(InitialState.from_product("0" * len(graph)), bits), tuple(graph.edges)


@pytest.mark.parametrize("seed", range(30))
def test_the_parallel_order_is_the_same_product(seed):
    rotations = random_rotations(np.random.default_rng(seed), 5, 40)
    rotations = Rotations.from_pairs([("ZIIII", 0.1), *(pair for pair in rotations.pairs() if pair[0] != "IIIII")])
    assert np.allclose(rotations_matrix(in_parallel_order(rotations)), rotations_matrix(rotations))


@pytest.mark.parametrize("seed", range(20))
def test_a_colouring_is_proper_and_on_a_bipartite_graph_optimal(seed):
    rng = np.random.default_rng(seed)
    graph = nx.bipartite.random_graph(9, 9, 0.4, seed) if seed % 2 else nx.gnp_random_graph(18, 0.3, seed)
    bonds = rng.permutation(graph.edges).tolist()
    if seed % 4 == 0:
        bonds = [rng.choice(18, 3, replace=False).tolist() for _ in range(5)] + bonds
    colours = colour_bonds(np.cumsum([0, *map(len, bonds)]), np.concatenate(bonds), 18).tolist()
    used = [(qubit, colour) for bond, colour in zip(bonds, colours, strict=True) for qubit in bond]
    assert len(used) == len(set(used))
    assert seed % 2 == 0 or max(colours) + 1 == max(degree for _, degree in graph.degree)


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("effort", ["fast", "default"])
@pytest.mark.parametrize("lattice", LATTICES)
def test_six_steps_take_no_more_than_by_hand(lattice, effort, coupled):
    rotations, experiment, edges = ising_steps(LATTICES[lattice], 6)
    compiler = compiler_for(rotations.qubits, edges if coupled else None, effort=effort)
    program, colours = compiler.compile(rotations, experiment), max(degree for _, degree in LATTICES[lattice].degree)
    assert program.two_qubit_depth <= 6 * 2 * colours
    assert program.two_qubit_count <= 6 * 2 * len(edges)


def test_mirrored_layers_fuse_on_a_chain():
    rotations, experiment, _ = ising_steps(LATTICES["chain"], 6)
    program = compiler_for(100).compile(rotations, experiment)
    assert program.two_qubit_depth == 14
    assert program.two_qubit_count <= 7 * 100


def test_random_rotations_between_the_steps_leave_the_layers_parallel():
    rotations, experiment, _ = ising_steps(LATTICES["chain"], 6, insertions=2)
    assert compiler_for(100).compile(rotations, experiment).two_qubit_depth <= 24 + 6 * 4
    proved(compiler_for(100), rotations, experiment)


def test_layers_keep_the_distribution():
    rotations, experiment, _ = ising_steps(nx.path_graph(8), 4)
    compiler = compiler_for(8)
    without = replace(compiler, passes=tuple(set(Pass) - {Pass.LAYERS}))
    assert (
        compiler.compile(rotations, experiment).two_qubit_depth < without.compile(rotations, experiment).two_qubit_depth
    )
    circuit = compiler.builder.shortened(compiler.synthesise(rotations, experiment))
    assert distribution_error(circuit, rotations, experiment) < 1e-12


@pytest.mark.parametrize("model", ["ising:100", "heisenberg:30", "hubbard:3x3", "syk:12"])
def test_random_draws_are_not_taken_for_layers(model):
    assert not layer_width(drawn(model, 2000))
