"""The whole pipeline against dense matrices, over random graphs, states and observables."""

import pickle
from dataclasses import replace
from statistics import geometric_mean

import numpy as np
import pandas as pd
import pytest

from benchmarks.cases import fixed_cases
from qflo_compile import open_bundle
from qflo_compile.base.errors import InputError
from qflo_compile.compiler.passes import circuit as ir
from qflo_compile.compiler.passes.stages import FORMAT_1_PASSES
from qflo_compile.compiler.pipeline import AIMS, EFFORTS, Experiment
from qflo_compile.compiler.qasm.reader import read_program
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.simulation.statevector import outcome_probabilities
from tests.compiler.passes.checks import (
    PAIR_TARGET,
    compiler_for,
    distribution_error,
    does_rotations,
    drawn,
    entanglers,
    expected_distribution,
    line,
    random_edges,
    random_experiment,
    random_rotations,
    respects,
    unitary_error,
)
from tests.reference import (
    ROOT,
    circuit_matrix,
    distance_up_to_phase,
    random_pairs,
    rotations_matrix,
    state_vector,
)


def random_compilers(rng, effort, coupled, count):
    for _ in range(count):
        qubits = int(rng.integers(1, 6))
        yield compiler_for(
            qubits,
            random_edges(rng, qubits) if coupled else None,
            target=str(rng.choice(["generic", PAIR_TARGET])),
            effort=effort,
            minimise=str(rng.choice(["count", "depth"])),
            full_unitary=bool(rng.random() < 0.25),
        )


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("effort", EFFORTS)
def test_a_whole_unitary_equals_its_rotations(effort, coupled):
    rng = np.random.default_rng(1)
    for compiler in random_compilers(rng, effort, coupled, 40):
        qubits = len(compiler.placement.physical)
        rotations = random_rotations(rng, qubits, rng.choice([0, 1, 3, 12, 40, 150]))
        circuit = compiler.synthesise(rotations)
        assert unitary_error(circuit, rotations) < 1e-12
        assert respects(circuit, compiler.placement.edges)
        assert coupled or circuit.final_wires.tolist() == list(range(qubits))


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("effort", EFFORTS)
def test_the_joint_distribution_of_the_bits_is_kept(effort, coupled):
    rng = np.random.default_rng(2)
    for compiler in random_compilers(rng, effort, coupled, 60):
        qubits = len(compiler.placement.physical)
        rotations = random_rotations(rng, qubits, rng.choice([0, 1, 3, 12, 40]))
        experiment = random_experiment(rng, qubits)
        circuit = compiler.synthesise(rotations, experiment)
        assert distribution_error(circuit, rotations, experiment) < 1e-12
        assert respects(circuit, compiler.placement.edges)


@pytest.mark.parametrize("coupled", [False, True])
def test_the_written_text_has_the_joint_distribution(coupled):
    rng = np.random.default_rng(3)
    for compiler in random_compilers(rng, "default", coupled, 40):
        qubits = len(compiler.placement.physical)
        rotations, experiment = random_rotations(rng, qubits, 60), random_experiment(rng, qubits)
        native = read_program(
            compiler.compile(rotations, experiment).text, compiler.target, compiler.placement, "qasm3"
        )
        assert np.allclose(outcome_probabilities(native), expected_distribution(rotations, experiment), 0, 1e-12)


@pytest.mark.parametrize("effort", EFFORTS)
def test_the_written_text_has_the_unitary_in_cirq(effort):
    rng = np.random.default_rng(4)
    for qubits in (1, 2, 2, 3, 4):
        rotations = random_rotations(rng, qubits, 40)
        program = compiler_for(qubits, effort=effort).compile(rotations)
        assert distance_up_to_phase(program.to_cirq().unitary(), rotations_matrix(rotations)) < 1e-12


@pytest.mark.parametrize("coupled", [False, True])
def test_a_measured_full_unitary_prepares_the_whole_final_state(coupled):
    rng = np.random.default_rng(5)
    for _ in range(20):
        rotations, state = random_rotations(rng, 4, 30), random_experiment(rng, 4).state
        compiler = compiler_for(4, random_edges(rng, 4) if coupled else None, full_unitary=True)
        circuit = compiler.synthesise(rotations, Experiment(state, PauliStrings.from_labels(["IZII"])))
        found = circuit_matrix(circuit)[:, 0].reshape(2, 2, 2, 2).transpose(circuit.final_wires).ravel()
        assert distance_up_to_phase(found, rotations_matrix(rotations) @ state_vector(state)) < 1e-12
        assert circuit.measured.tolist() == [circuit.final_wires[1]]


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("middle", ["ZI", "ZZ"])
def test_outer_rotations_are_not_merged_across_one_that_anticommutes(effort, middle):
    rotations = Rotations.from_pairs([("XX", 0.25), (middle, 0.25), ("XX", 0.25)])
    program = compiler_for(2, effort=effort).compile(rotations)
    assert distance_up_to_phase(program.to_cirq().unitary(), rotations_matrix(rotations)) < 1e-14
    assert program.counts["rotations"] == (3 if middle == "ZI" else 2)


@pytest.mark.parametrize("effort", EFFORTS)
def test_the_first_rotation_acts_first(effort):
    rotations = Rotations.from_pairs([("X", np.pi / 4), ("Z", np.pi / 4)])
    experiment = Experiment(InitialState.from_product("0"), PauliStrings.from_labels(["X"]))
    assert abs(circuit_matrix(compiler_for(1, effort=effort).synthesise(rotations, experiment))[0, 0]) == pytest.approx(
        1
    )


def test_identity_strings_and_idle_qubits_cost_nothing():
    assert compiler_for(4).compile(Rotations.from_pairs([("IIII", 1.5)])).counts["gates"] == 0
    program = compiler_for(2).compile(Rotations.from_pairs([("ZI", 0.3)]))
    assert (program.counts["gates"], program.qasm.count("rz(0.6) q[0];")) == (1, 1)


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("angle", [1 / 3000, 1e-6, 1e-300])
def test_a_small_angle_keeps_its_exact_value(effort, angle):
    circuit = compiler_for(3, effort=effort).synthesise(Rotations.from_pairs([("XYZ", angle)]))
    assert entanglers(circuit) == 4
    assert np.abs(circuit.gates["angle"][circuit.gates["kind"] == ir.ROTATION]).tolist() == [angle]


def test_clifford_rotations_are_not_counted_as_rotations():
    pairs = [("ZZI", np.pi / 4), ("XII", 0.1), ("IIX", 0.1), ("IZX", -np.pi / 2), ("ZII", 0.2), ("IYI", 3 * np.pi / 4)]
    counts = compiler_for(3).compile(Rotations.from_pairs(pairs)).counts
    assert (counts["two_qubit_gates"], counts["rotations"], counts["rotation_depth"]) == (1, 3, 2)


@pytest.mark.parametrize("effort", EFFORTS)
def test_a_rotation_of_two_qubits_is_one_gate_where_the_target_has_it(effort):
    rotations = Rotations.from_pairs([("XYI", 0.1), ("IZZ", 0.2), ("XIY", 0.3)])
    assert compiler_for(3, target=PAIR_TARGET, effort=effort).compile(rotations).two_qubit_count == 3


def test_any_trajectory_on_two_qubits_takes_three_entanglers():
    assert (
        compiler_for(2).compile(Rotations.from_pairs(random_pairs(np.random.default_rng(6), 2, 500))).two_qubit_count
        == 3
    )


def test_measuring_single_qubits_after_ladders_costs_no_entangler_on_a_graph():
    experiment = Experiment(InitialState.from_product("+" * 5), PauliStrings.from_labels(["IIYII", "IXIII", "IIIIZ"]))
    circuit = compiler_for(5, line(5)).synthesise(Rotations.empty(5), experiment)
    assert (entanglers(circuit), circuit.measured.tolist()) == (0, [2, 1, 4])


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("qubits", [64, 65, 130])
def test_wide_programs_measure_the_right_strings(qubits, coupled):
    bits = PauliStrings.from_sparse(qubits, [{q: "Y", q + 1: "Y"} for q in range(qubits - 1)])
    experiment = Experiment(InitialState.from_product("0" * qubits), bits)
    compiler = compiler_for(qubits, line(qubits) if coupled else None, passes=FORMAT_1_PASSES)
    rotations = drawn(f"heisenberg:{qubits}", 400)
    assert does_rotations(compiler.synthesise(rotations, experiment), compiler.reduce(rotations, experiment), bits)


@pytest.mark.parametrize("edges", [None, line(8)])
def test_more_effort_gives_fewer_gates_and_the_depth_aim_less_depth(edges):
    rotations = drawn("hubbard:2x2", 400)
    fast, default, best = (compiler_for(8, edges, effort=effort).compile(rotations) for effort in EFFORTS)
    assert best.two_qubit_count < default.two_qubit_count < 0.7 * fast.two_qubit_count
    assert compiler_for(8, edges, minimise="depth").compile(rotations).two_qubit_depth < 0.9 * default.two_qubit_depth


def test_the_default_never_has_more_entanglers_than_ladders():
    rng = np.random.default_rng(7)
    for _ in range(60):
        qubits = int(rng.integers(2, 12))
        rotations, edges = random_rotations(rng, qubits, rng.integers(1, 12)), random_edges(rng, qubits)
        for graph in (None, edges):
            counts = [
                compiler_for(qubits, graph, effort=effort).compile(rotations).two_qubit_count for effort in EFFORTS
            ]
            assert counts == sorted(counts, reverse=True)


@pytest.mark.parametrize("minimise", AIMS)
def test_a_lattice_of_a_hundred_qubits_is_compiled_correctly_and_beats_ladders(minimise):
    compiler, rotations = compiler_for(100, minimise=minimise), drawn("heisenberg:100", 700)
    circuit = compiler.synthesise(rotations)
    assert does_rotations(circuit, compiler.reduce(rotations))
    assert entanglers(circuit) < entanglers(replace(compiler, effort="fast").synthesise(rotations))


def test_the_fixed_trajectories_need_fewer_gates_than_the_peers_recorded():
    ratios = {"default": [], "depth": [], "line": []}
    recorded = pd.read_csv(ROOT / "benchmarks/trajectories/peers.csv").groupby(["case", "coupling"]).min()
    for name, pairs in fixed_cases().items():
        rotations = Rotations.from_pairs(pairs)
        compiler = compiler_for(rotations.qubits)
        fewest, shallowest = recorded.loc[(name, "all"), ["count", "depth"]]
        ratios["default"].append(compiler.compile(rotations).two_qubit_count / fewest)
        ratios["depth"].append(replace(compiler, minimise="depth").compile(rotations).two_qubit_depth / shallowest)
        compiler = compiler_for(rotations.qubits, line(rotations.qubits))
        ratios["line"].append(compiler.compile(rotations).two_qubit_count / recorded.loc[(name, "line"), "count"])
    for kind, (mean, worst) in {"default": (0.95, 1.03), "depth": (1.0, 1.0), "line": (0.5, 1.0)}.items():
        assert geometric_mean(ratios[kind]) <= mean
        assert max(ratios[kind]) <= worst


def test_a_program_does_not_depend_on_what_was_compiled_before():
    compiler, rotations = compiler_for(8, line(8)), drawn("hubbard:2x2", 200)
    first = compiler.compile(rotations).text
    compiler.compile(drawn("heisenberg:8", 100))
    assert pickle.loads(pickle.dumps(compiler)).compile(rotations).text == compiler.compile(rotations).text == first


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: compiler_for(2, effort="max"), "effort must be one of fast, default, best, got 'max'"),
        (lambda: compiler_for(2, minimise="gates"), "minimise must be one of count, depth"),
        (lambda: compiler_for(2).compile(Rotations.empty(3)), "3 qubits but the compiler was made for 2"),
        (
            lambda: compiler_for(4, ((0, 1), (2, 3))).compile(Rotations.empty(4)),
            "no path of couplings joins qubits 0 and 2",
        ),
        (lambda: measure(["ZI", "XZ"]), "must agree on each qubit"),
        (lambda: measure(["ZI", "IX", "ZX"]), "must be independent"),
    ],
)
def test_bad_choices_are_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def measure(labels):
    experiment = Experiment(InitialState.from_product("00"), PauliStrings.from_labels(labels))
    return compiler_for(2).compile(Rotations.empty(2), experiment)


def test_extra_edges_beside_a_line_cost_no_gates():
    rotations, rungs = drawn("hubbard:1x6", 500), tuple((wire, 11 - wire) for wire in range(5))
    on_line, on_grid = (compiler_for(12, edges).compile(rotations) for edges in (line(12), line(12) + rungs))
    assert on_grid.two_qubit_count <= 1.02 * on_line.two_qubit_count


@pytest.mark.parametrize("name", ["plain", "archive"])
def test_a_bundle_of_format_1_compiles_again_to_the_same_bytes(name):
    bundle = open_bundle(ROOT / "tests/formats/format-1" / name)
    assert bundle.job.compiler.passes == FORMAT_1_PASSES
    assert [text for _, text in bundle.programs()] == [program.qasm for _, program in bundle.job.programs()]
