"""The Clifford frame on its own, where no cheaper ladder can hide a fault, and at widths past dense matrices."""

import networkx as nx
import numpy as np
import pytest

from qflo_compile.base.jit import kernel
from qflo_compile.compiler.passes import circuit as ir
from qflo_compile.compiler.passes.ends import close_frame, qubit_pairs
from qflo_compile.compiler.passes.frame.beam import beam_search
from qflo_compile.compiler.passes.frame.lanes import at_most, masked_difference, masked_minimum, step_lanes
from qflo_compile.compiler.passes.frame.replay import replay
from qflo_compile.compiler.passes.frame.settings import searches
from qflo_compile.compiler.passes.frame.sweep import sweep_order
from qflo_compile.compiler.passes.frame.tableau import identity_frame
from qflo_compile.compiler.passes.frame.value import weight_prices
from qflo_compile.compiler.passes.gates import join_gates
from qflo_compile.compiler.passes.merge import merge_repeats
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.passes.steiner import coupling_table
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings
from tests.compiler.passes.checks import does_rotations, line, random_edges, random_rotations, respects, unitary_error
from tests.reference import distance_up_to_phase, rotations_matrix


def frame_circuit(rotations, edges=None, *, shallow=False, pair_rotations=False, **changes):
    qubits, x, z = rotations.qubits, rotations.strings.x, rotations.strings.z
    graph, frame = coupling_table(Placement(tuple(range(qubits)), edges)), identity_frame(qubits)
    options = {"heavy": False, "coupled": graph is not None, "shallow": shallow, "pair_rotations": pair_rotations}
    search = searches(qubits, "default", **options)[0]._replace(**changes)
    path = beam_search(x, z, rotations.angles, qubits, graph, weight_prices(qubits, search.slopes), search, 10**9)
    gates = replay(*path, x, z, rotations.angles, frame)
    closing, wires = close_frame(frame, qubit_pairs(qubits), graph, measuring=False)
    return ir.Circuit(qubits, join_gates([gates, closing]), wires[:0], wires)


def scattered_rotations(rng, qubits, count, weight):
    supports = (rng.choice(qubits, rng.integers(1, weight + 1), replace=False).tolist() for _ in range(count))
    strings = PauliStrings.from_sparse(qubits, [{q: "XYZ"[rng.integers(3)] for q in support} for support in supports])
    return Rotations(strings, rng.uniform(-1, 1, count))


def grid(rows, columns):
    return tuple(nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns)).edges)


@pytest.mark.parametrize("coupled", [False, True])
def test_the_frame_gives_the_unitary_at_any_width_of_beam(coupled):
    rng = np.random.default_rng(0)
    for _ in range(80):
        qubits = int(rng.integers(1, 6))
        rotations = merge_repeats(random_rotations(rng, qubits, rng.choice([0, 2, 10, 100])))
        edges, (shallow, pairs) = random_edges(rng, qubits) if coupled else None, (rng.random(2) < 0.3).tolist()
        circuit = frame_circuit(
            rotations, edges, shallow=shallow, pair_rotations=pairs, width=int(rng.choice([1, 3, 40]))
        )
        assert unitary_error(circuit, rotations) < 1e-12
        assert respects(circuit, edges)
        assert pairs or ir.PAIR_ROTATION not in circuit.gates["kind"]


@pytest.mark.parametrize("shallow", [False, True])
@pytest.mark.parametrize(
    ("qubits", "edges", "count", "weight"),
    [
        (9, None, 700, 9),
        (33, None, 100, 30),
        (64, None, 80, 4),
        (65, None, 80, 4),
        (200, None, 80, 3),
        (16, grid(4, 4), 150, 6),
        (66, grid(6, 11), 25, 3),
        (70, line(70), 12, 3),
    ],
)
def test_wide_and_long_circuits_do_their_rotations(qubits, edges, count, weight, shallow):
    rotations = scattered_rotations(np.random.default_rng(qubits), qubits, count, weight)
    circuit = frame_circuit(rotations, edges, shallow=shallow)
    assert does_rotations(circuit, rotations)
    assert respects(circuit, edges)
    assert edges or circuit.final_wires.tolist() == list(range(qubits))


@pytest.mark.parametrize("kind", [ir.ROTATION, ir.QUARTER_TURNS, ir.ENTANGLER])
def test_the_wide_check_rejects_one_wrong_gate(kind):
    rotations = scattered_rotations(np.random.default_rng(1), 100, 40, 4)
    circuit = frame_circuit(rotations)
    gate = circuit.gates[np.flatnonzero(circuit.gates["kind"] == kind)[-1]]
    gate["angle"], gate["turns"], gate["q"] = -gate["angle"], gate["turns"] ^ 2, gate["q"] % 3 + 1
    assert not does_rotations(circuit, rotations)


@pytest.mark.parametrize("edges", [None, grid(2, 3)])
def test_the_search_ends_however_bad_its_prices(edges):
    rotations = scattered_rotations(np.random.default_rng(2), 6, 150, 6)
    assert does_rotations(frame_circuit(rotations, edges, targets=20, slack=20, frame=30.0, presence=-5.0), rotations)


def test_a_search_far_over_its_budget_gives_up():
    rotations = scattered_rotations(np.random.default_rng(5), 8, 2000, 8)
    search = searches(8, "default", heavy=False, coupled=False, shallow=False, pair_rotations=False)[0]
    arguments = (
        rotations.strings.x,
        rotations.strings.z,
        rotations.angles,
        8,
        None,
        weight_prices(8, search.slopes),
        search,
    )
    steps = len(beam_search(*arguments, 10**9)[0])
    assert (len(beam_search(*arguments, steps)[0]), len(beam_search(*arguments, steps // 4)[0])) == (steps, 0)


def test_sweeping_moves_only_rotations_that_commute():
    rng, moved = np.random.default_rng(3), 0
    for _ in range(30):
        rotations = scattered_rotations(rng, 5, 30, 2)
        swept = sweep_order(rotations, int(rng.integers(1, 40)))
        assert distance_up_to_phase(rotations_matrix(swept), rotations_matrix(rotations)) < 1e-12
        moved += swept != rotations
    assert moved > 20


@kernel
def use_lanes(first, second, up, down):
    results = masked_difference(first, up, second, down), masked_minimum(first, up), at_most(second, 7)
    step_lanes(first, up, down)
    return results


def test_vector_instructions_match_numpy():
    rng = np.random.default_rng(4)
    (first, second), (up, down) = rng.integers(-300, 300, (2, 64), dtype=np.int16), rng.random((2, 64)) < 0.4
    up_mask, down_mask, low_mask = np.packbits([up, down, second <= 7], axis=1, bitorder="little").view("<u8")[:, 0]
    expected, stepped = (first[up].sum() - second[down].sum(), first[up].min(), low_mask), first + up - down
    assert use_lanes(first, second, up_mask, down_mask) == expected
    assert np.array_equal(first, stepped)
