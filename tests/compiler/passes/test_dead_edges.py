from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.compiler.targets.devices import read_device
from tests.compiler.passes.checks import proved
from tests.compiler.passes.test_layers import ising_steps

WORKING = read_device("heavy-hex:3x3", qubits=1, target=qflo.get_target("generic"))
GRAPH = nx.Graph()
GRAPH.add_nodes_from(WORKING.qubits)
GRAPH.add_edges_from(WORKING.edges)


def with_errors(seed, rate):
    edges = [tuple(sorted(edge)) for edge in GRAPH.edges]
    bad = [edges[index] for index in np.random.default_rng(seed).choice(len(edges), 3, replace=False)]
    return replace(WORKING, edge_errors=dict.fromkeys(edges, 0.003) | dict.fromkeys(bad, rate)), bad


def compiled(lattice, device, layout=None):
    hamiltonian = " + ".join(f"Z{a} Z{b}" for a, b in lattice.edges)
    compiler = qflo.make_compiler(
        qflo.read_problem(hamiltonian, time=1, observable="Z0"), coupling=device, layout=layout
    )
    rotations, experiment, _ = ising_steps(lattice, 4)
    proved(compiler, rotations, experiment)
    program, physical = compiler.compile(rotations, experiment), compiler.placement.physical
    return program, {tuple(sorted((physical[a], physical[b]))) for a, b in program.native().gates[["a", "b"]].tolist()}


@pytest.mark.parametrize("seed", range(3))
def test_the_devices_own_lattice_does_no_worse_than_the_plain_layout(seed):
    device, _ = with_errors(seed, 1.0)
    chosen, plain = (compiled(GRAPH, device, layout)[0] for layout in (None, range(len(GRAPH))))
    assert chosen.two_qubit_count <= plain.two_qubit_count
    assert chosen.two_qubit_depth <= 4 * (6 + 3 * 14)  # Each dead edge has a way round of depth 14.


def test_a_chain_longer_than_any_path_takes_short_side_trips():
    device, dead = with_errors(0, 1.0)
    program, used = compiled(nx.path_graph(len(GRAPH) - 6), device)
    assert used.isdisjoint(dead)
    assert program.two_qubit_depth <= 4 * 12


def test_a_noisy_edge_is_used_when_the_way_round_would_be_noisier():
    device, _ = with_errors(0, 0.02)
    assert compiled(GRAPH, device)[0].two_qubit_depth <= 4 * 6
