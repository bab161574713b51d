"""Parity ladders: their counts on small examples, and their unitaries on random ones."""

import numpy as np
import pytest

from qflo_compile.compiler.passes import circuit as ir
from qflo_compile.compiler.passes.gates import two_qubit_cost
from qflo_compile.compiler.passes.ladder import ladders
from qflo_compile.compiler.passes.merge import merge_repeats
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.passes.steiner import coupling_table
from qflo_compile.problem.rotations import Rotations
from tests.compiler.passes.checks import line, random_edges, random_rotations, respects, unitary_error


def ladder_circuit(rotations, edges=None, *, pair_rotations=False, shallow=False, cancelling=True):
    wires = np.arange(rotations.qubits, dtype=np.int32)
    graph = coupling_table(Placement(tuple(range(rotations.qubits)), edges))
    gates = ladders(rotations, graph, pair_rotations=pair_rotations, shallow=shallow, cancelling=cancelling)
    return ir.Circuit(rotations.qubits, gates, wires[:0], wires)


def cost(labels, edges=None, angle=0.1, **options):
    circuit = ladder_circuit(Rotations.from_pairs((label, angle) for label in labels), edges, **options)
    return two_qubit_cost(circuit.gates, circuit.qubits)


@pytest.mark.parametrize("coupled", [False, True])
def test_ladders_give_the_unitary_with_every_option(coupled):
    rng = np.random.default_rng(0)
    for _ in range(80):
        qubits = int(rng.integers(1, 6))
        rotations, edges = (
            merge_repeats(random_rotations(rng, qubits, 20)),
            random_edges(rng, qubits) if coupled else None,
        )
        options = dict(
            zip(("pair_rotations", "shallow", "cancelling"), (rng.random(3) < [0.3, 0.3, 0.8]).tolist(), strict=True)
        )
        circuit = ladder_circuit(rotations, edges, **options)
        assert unitary_error(circuit, rotations) < 1e-12
        assert respects(circuit, edges)


def test_a_plain_ladder_has_two_entanglers_for_each_letter_but_one():
    assert cost(["XYZ"]) == (4, 4)
    assert cost(["ZZZZZX", "ZZZZZY"], cancelling=False)[0] == 20


def test_neighbours_pay_nothing_for_equal_letters_and_one_gate_for_unequal_ones():
    assert cost(["ZZZZZX", "ZZZZZY"])[0] == 5 + 1 + 5
    assert cost(["XXII", "IIXX", "YYII"])[0] == 3 + 2


def test_a_hole_on_a_line_costs_one_more_entangler_each_way():
    assert cost(["XIIZ"], line(4))[0] == 2 * (3 + 2)


def test_a_tree_on_a_ring_goes_the_short_way_round():
    assert cost(["XIIIIZ"], (*line(6), (5, 0)))[0] == 2


def test_a_shallow_ladder_has_logarithmic_depth():
    assert cost(["Z" * 16], shallow=True) == (30, 8)


def test_a_pair_rotation_replaces_the_top_rungs():
    assert cost(["XY"], pair_rotations=True)[0] == 1
    assert cost(["XYZ"], pair_rotations=True)[0] == 3


@pytest.mark.parametrize(("quarters", "count"), [(1, 1), (-1, 1), (3, 1), (2, 0), (4, 0), (-6, 0)])
def test_a_clifford_rotation_of_two_qubits_costs_at_most_one_entangler(quarters, count):
    assert cost(["XY"], angle=quarters * np.pi / 4)[0] == count


def test_an_angle_next_to_a_quarter_turn_is_not_rounded():
    assert cost(["XY"], angle=np.nextafter(np.pi / 4, 1))[0] == 2


def test_ladders_longer_than_the_first_guess_keep_cancelling():
    assert cost(["Z" * 39 + "X", "X" * 39 + "Y"] * 50)[0] == 39 * 101
