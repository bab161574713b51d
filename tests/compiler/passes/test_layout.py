"""The layout search, judged by networkx's Steiner trees and by the gates that synthesis then needs."""

import networkx as nx
import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.compiler.passes.layout.annealing import shortest_paths
from qflo_compile.compiler.passes.layout.demand import measure_demand
from qflo_compile.compiler.passes.layout.embedding import embed
from qflo_compile.compiler.passes.layout.search import choose_layout
from qflo_compile.compiler.targets.devices import read_device
from qflo_compile.compiler.targets.registry import get_target
from qflo_compile.problem.strings import PauliStrings
from tests.reference import ROOT


def costs_of(graph):
    return nx.to_numpy_array(graph, nodelist=sorted(graph), nonedge=np.inf)


def shuffled_bonds(graph, seed):
    numbers = dict(zip(graph, np.random.default_rng(seed).permutation(len(graph)).tolist(), strict=True))
    bonds = [(numbers[a], numbers[b]) for a, b in graph.edges]
    return bonds, PauliStrings.from_sparse(len(graph), [{a: "X", b: "Y"} for a, b in bonds])


def heavy_hex(size):
    return nx.Graph(read_device(f"heavy-hex:{size}", qubits=1, target=get_target("generic")).edges)


def test_shortest_paths_agree_with_networkx():
    graph = nx.connected_watts_strogatz_graph(15, 4, 0.3, seed=1)
    nx.set_edge_attributes(graph, {edge: 1 + sum(edge) % 3 for edge in graph.edges}, "weight")
    assert np.array_equal(shortest_paths(costs_of(graph)), nx.floyd_warshall_numpy(graph, nodelist=sorted(graph)))


def test_on_a_line_a_term_costs_its_span():
    demand = measure_demand(PauliStrings.from_labels(["XZZXI", "ZIIIZ", "IIZII"]), np.array([1.0, -3.0, 9.0]))
    assert demand.cost(shortest_paths(costs_of(nx.path_graph(5)))) == pytest.approx((3 + 3 * 4) / 4)


def test_embedding_finds_a_copy_exactly_when_networkx_does():
    found = 0
    for seed in range(40):
        device = nx.connected_watts_strogatz_graph(10, 4, 0.5, seed=seed)
        pattern = nx.connected_watts_strogatz_graph(6, 4 if seed % 3 == 0 else 2, 0.5, seed=seed)
        sites = embed(nx.to_numpy_array(pattern), costs_of(device))
        assert (sites is not None) == nx.isomorphism.GraphMatcher(device, pattern).subgraph_is_monomorphic()
        if sites is not None:
            found += 1
            assert len(set(sites)) == 6
            assert all(device.has_edge(sites[a], sites[b]) for a, b in pattern.edges)
    assert 0 < found < 40


def test_a_chain_in_order_stays_in_order():
    strings = PauliStrings.from_sparse(12, [{q: "Z", q + 1: "Z"} for q in range(11)])
    assert choose_layout(strings, np.ones(11), costs_of(nx.path_graph(12))).tolist() == list(range(12))


@pytest.mark.parametrize(
    ("model", "device"),
    [
        (nx.path_graph(100), nx.path_graph(100)),
        (nx.path_graph(100), heavy_hex("7x15")),
        (nx.cycle_graph(12), heavy_hex("3x11")),
        (nx.cycle_graph(9), nx.cycle_graph(9)),
        (nx.grid_2d_graph(4, 5), nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6))),
    ],
)
def test_a_shuffled_lattice_that_fits_gets_an_edge_for_every_bond(model, device):
    bonds, strings = shuffled_bonds(model, seed=3)
    sites = choose_layout(strings, np.ones(len(bonds)), costs_of(device))
    assert all(device.has_edge(sites[a], sites[b]) for a, b in bonds)


def test_the_lightest_bond_is_the_one_left_without_an_edge():
    strings = PauliStrings.from_labels(["ZZI", "IZZ", "ZIZ"])
    for weights, middle in (([1, 9, -9], 2), ([9, 1, 9], 0), ([9, 9, 1], 1)):
        assert choose_layout(strings, np.array(weights, float), costs_of(nx.path_graph(3)))[middle] == 1


def test_a_lattice_that_does_not_fit_beats_every_random_layout():
    bonds, strings = shuffled_bonds(nx.grid_2d_graph(4, 4), seed=1)
    sites = choose_layout(strings, np.ones(len(bonds)), costs_of(nx.path_graph(16)))
    rng = np.random.default_rng(0)
    lengths = [sum(abs(order[a] - order[b]) for a, b in bonds) for order in (rng.permutation(16) for _ in range(300))]
    assert sum(abs(sites[a] - sites[b]) for a, b in bonds) <= 66 < min(lengths)  # Row by row gives 60.


def test_any_terms_on_any_graph_get_a_connected_region_and_always_the_same():
    rng = np.random.default_rng(5)
    for seed in range(60):
        qubits = int(rng.integers(2, 10))
        device = nx.random_labeled_tree(qubits + int(rng.integers(8)), seed=seed)
        device.add_edges_from(rng.choice(len(device), 2, replace=False).tolist() for _ in range(seed % 4))
        nx.set_edge_attributes(device, {edge: 1 + seed % 2 * rng.random() for edge in device.edges}, "weight")
        codes = rng.choice(4, (seed % 12, qubits), p=[0.55, 0.15, 0.15, 0.15]).astype(np.uint8)
        arguments = PauliStrings.from_codes(codes), rng.normal(size=len(codes)), costs_of(device)
        sites = choose_layout(*arguments).tolist()
        assert len(set(sites)) == qubits
        assert nx.is_connected(device.subgraph(sites))
        assert choose_layout(*arguments).tolist() == sites


def test_a_long_sum_is_judged_by_a_sample_that_keeps_its_heavy_terms():
    rng = np.random.default_rng(2)
    codes = rng.integers(4, size=(20_000, 12), dtype=np.uint8)
    codes[777] = [1, *[0] * 10, 1]
    weights = np.where(np.arange(len(codes)) == 777, 1e5, 1.0)
    sites = choose_layout(PauliStrings.from_codes(codes), weights, costs_of(nx.path_graph(12)))
    assert abs(sites[0] - sites[11]) == 1


@pytest.mark.parametrize("molecule", ["h4", "lih"])
def test_a_molecule_on_a_line_is_no_worse_than_in_its_own_order(molecule):
    hamiltonian = qflo.read_hamiltonian(ROOT / "examples" / f"{molecule}.fcidump")
    shares = np.abs(hamiltonian.coefficients) / hamiltonian.one_norm
    labels = hamiltonian.strings.labels()
    rotations = [(labels[term], 0.01) for term in np.random.default_rng(1).choice(len(labels), 600, p=shares)]
    chosen = qflo.compile_rotations(rotations, coupling="line")
    natural = qflo.compile_rotations(rotations, coupling="line", layout=range(hamiltonian.qubits))
    assert chosen.two_qubit_count <= natural.two_qubit_count
