"""The Qiskit plugin, against Qiskit's own synthesis of the same gate, global phase included."""

import math
import tomllib

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp
from qiskit.synthesis import LieTrotter, MatrixExponential, QDrift, SuzukiTrotter
from qiskit.transpiler import CouplingMap, Target
from qiskit.transpiler.passes import HLSConfig

from qflo_compile import InputError, read_hamiltonian
from qflo_compile.plugins.qiskit_synthesis import PauliEvolutionSynthesis
from tests.reference import ROOT

PLUGIN = PauliEvolutionSynthesis()
RZZ = Target.from_configuration(["rz", "rx", "rzz"], num_qubits=5)


def random_sum(rng, qubits, terms):
    """With Clifford angles, repeats and the identity among its terms."""
    labels = ["".join(rng.choice(list("IIXYZ"), qubits)) for _ in range(terms)]
    coefficients = [rng.choice([rng.normal(), rng.integers(-9, 10) * math.pi / 8, 7.0]) for _ in range(terms + 3)]
    return SparsePauliOp([*labels, "I" * qubits, *rng.choice(labels, 2)], coefficients)


def matrix(circuit):
    return Operator(circuit).data


@pytest.mark.parametrize("options", [{}, {"target": RZZ}, {"effort": "fast"}, {"minimise": "depth"}])
def test_the_unitary_is_the_product_formulas_with_its_global_phase(options):
    rng = np.random.default_rng(1)
    for trial in range(16):
        operator = random_sum(rng, rng.integers(1, 6), rng.integers(1, 12))
        formula = (LieTrotter(), LieTrotter(reps=2), SuzukiTrotter(2), SuzukiTrotter(4, preserve_order=False))[
            trial % 4
        ]
        gate = PauliEvolutionGate([operator, operator[:1]] if trial % 3 == 0 else operator, 1.0, synthesis=formula)
        ours = PLUGIN.run(gate, **options)
        assert set(ours.count_ops()) <= {"rx", "ry", "rz", "rzz" if "target" in options else "cz"}
        np.testing.assert_allclose(matrix(ours), matrix(formula.synthesize(gate)), atol=1e-10)


def test_a_chain_on_a_sparse_device_keeps_to_its_own_bonds():
    bonds = SparsePauliOp.from_sparse_list([(2 * p, [k, k + 1], 0.3) for p in "XYZ" for k in range(4)], 5)
    gate = PauliEvolutionGate(bonds, 1.0, synthesis=LieTrotter(reps=3))
    circuit = PLUGIN.run(gate, coupling_map=CouplingMap.from_line(5))
    pairs = [[circuit.find_bit(qubit).index for qubit in each.qubits] for each in circuit.data if each.name == "cz"]
    assert {abs(a - b) for a, b in pairs} == {1}
    np.testing.assert_allclose(matrix(circuit), matrix(gate.definition), atol=1e-12)


def test_qdrift_keeps_its_draws():
    operator = SparsePauliOp(["XYZ", "ZZI", "IXX"], [0.5, -0.3, 0.9])
    ours, theirs = (PauliEvolutionGate(operator, 1.5, synthesis=QDrift(2, seed=5)) for _ in range(2))
    np.testing.assert_allclose(matrix(PLUGIN.run(ours)), matrix(theirs.definition), atol=1e-12)


def test_the_global_phase_is_right_far_past_any_dense_matrix():
    """Terms on 70 qubits that act on |0…0⟩ within the span of 8 states, where the amplitude is known."""
    from qiskit_aer import AerSimulator

    rng, width = np.random.default_rng(2), 70
    flips = np.zeros((3, width), bool)
    flips[0, [0, 1]] = flips[1, [30, 31]] = flips[2, [68, 69]] = True
    labels = []
    for first in rng.permutation(width - 2):
        x, z = flips[first % 3] & (first % 5 == 0), np.isin(np.arange(width), [first, first + 1, first + 2])
        labels.append("".join(np.array(list("IXZY"))[x + 2 * z]))
    gate = PauliEvolutionGate(SparsePauliOp(labels, rng.choice([0.3, -1.1, math.pi / 4], len(labels))), 1.0)

    def amplitude(circuit):
        target = Target.from_configuration(["u", "cx"], num_qubits=width)
        circuit = transpile(circuit, target=target, optimization_level=0)
        phase, circuit.global_phase = circuit.global_phase, 0
        circuit.save_matrix_product_state()
        tensors, weights = (
            AerSimulator(method="matrix_product_state").run(circuit).result().data()["matrix_product_state"]
        )
        row = np.ones((1, 1))
        for (zero, _), weight in zip(tensors, [*weights, 1], strict=True):
            row = row @ zero * weight
        return row.item() * np.exp(1j * phase)

    expected = amplitude(gate.definition)
    assert abs(expected) > 0.01
    assert amplitude(PLUGIN.run(gate)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("options", [{}, {"target": RZZ}])
def test_a_free_time_gives_the_same_unitary_at_every_value(options):
    rng, time = np.random.default_rng(4), Parameter("t")
    for trial in range(8):
        formula = SuzukiTrotter(2, reps=2) if trial % 2 else LieTrotter()
        gate = PauliEvolutionGate(random_sum(rng, 4, 10), time * time + 0.5, synthesis=formula)
        ours, theirs = PLUGIN.run(gate, **options), formula.synthesize(gate)
        for value in (0.0, -1.3):
            found, wanted = (matrix(each.assign_parameters([value])) for each in (ours, theirs))
            np.testing.assert_allclose(found, wanted, atol=1e-10)


@pytest.mark.parametrize("time", [0.7, Parameter("t")])
def test_controls_and_projectors_are_pauli_rotations_too(time):
    rng = np.random.default_rng(5)
    plain = PauliEvolutionGate(random_sum(rng, 3, 12), time)
    projectors = SparseObservable.from_list(
        [("".join(rng.choice(list("IXZ01+-rl"), 4)), rng.normal()) for _ in range(9)]
    )
    for gate in (plain.control(1), plain.control(2, ctrl_state="01"), PauliEvolutionGate(projectors, time)):
        ours, theirs = PLUGIN.run(gate), gate.synthesis.synthesize(gate)
        found, wanted = (matrix(each.assign_parameters([0.7] * each.num_parameters)) for each in (ours, theirs))
        np.testing.assert_allclose(found, wanted, atol=1e-10)
        assert ours.count_ops()["cz"] < transpile(theirs, basis_gates=["u", "cz"]).count_ops()["cz"]


def test_options_are_honoured_or_refused():
    bonds = SparsePauliOp.from_sparse_list([(2 * p, [k, k + 1], 0.3) for k in range(5) for p in "XYZ"], 6)
    gate, reordered = (PauliEvolutionGate(bonds, synthesis=LieTrotter(preserve_order=each)) for each in (True, False))
    np.testing.assert_allclose(matrix(PLUGIN.run(gate, preserve_order=False)), matrix(reordered.definition), atol=1e-12)
    assert gate.synthesis.preserve_order
    with pytest.raises(InputError, match="did you mean minimise"):
        PLUGIN.run(gate, minimize="depth")
    with pytest.raises(InputError, match="upto_phase"):
        PLUGIN.run(gate, upto_phase="no")


def test_on_known_qubits_of_a_device_every_gate_is_on_an_edge():
    gate, qubits = PauliEvolutionGate(random_sum(np.random.default_rng(6), 5, 40), 0.3), [4, 0, 3, 1, 5]
    circuit = PLUGIN.run(gate, coupling_map=(grid := CouplingMap.from_grid(3, 3)), qubits=qubits)
    pairs = [
        [qubits[circuit.find_bit(qubit).index] for qubit in each.qubits] for each in circuit.get_instructions("cz")
    ]
    assert {grid.distance(*pair) for pair in pairs} == {1}
    np.testing.assert_allclose(matrix(circuit), matrix(gate.definition), atol=1e-10)


@pytest.mark.parametrize("model", ["hubbard:1x6", "hubbard:2x3", "ising:3x4"])
def test_heavy_hex_takes_no_more_gates_than_without_the_plugin(model):
    operator = SparsePauliOp.from_list([(label[::-1], value) for label, value in read_hamiltonian(model).pairs()])
    circuit = QuantumCircuit(operator.num_qubits)
    circuit.append(PauliEvolutionGate(operator, 0.5, synthesis=LieTrotter(reps=2)), circuit.qubits)
    settings = {"basis_gates": ["rz", "sx", "cz"], "coupling_map": CouplingMap.from_heavy_hex(3), "seed_transpiler": 1}
    ours = transpile(circuit, hls_config=HLSConfig(PauliEvolution=["qflo"]), **settings)
    assert ours.count_ops()["cz"] <= transpile(circuit, **settings).count_ops()["cz"]


def test_gates_that_we_cannot_synthesise_get_qiskits_own_circuit():
    operator = SparsePauliOp(["XY", "ZI"], [0.5, 0.2])
    for gate in (
        PauliEvolutionGate(SparseObservable("10101X"), 0.3),
        PauliEvolutionGate(operator, 0.3, synthesis=LieTrotter(insert_barriers=True)),
        PauliEvolutionGate(operator, 0.3, synthesis=MatrixExponential()),
    ):
        assert PLUGIN.run(gate) == gate.synthesis.synthesize(gate)
    assert PLUGIN.run(QuantumCircuit(1, name="PauliEvolution").to_gate()) is None


def test_the_transpiler_finds_it_by_name():
    points = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]["qiskit.synthesis"]
    assert points == {"PauliEvolution.qflo": f"{type(PLUGIN).__module__}:{type(PLUGIN).__name__}"}
    circuit = QuantumCircuit(5)
    circuit.h(0)
    circuit.append(PauliEvolutionGate(random_sum(np.random.default_rng(3), 4, 30), 0.1), [4, 0, 2, 1])
    settings = {"basis_gates": ["rz", "sx", "cz"], "optimization_level": 1}
    ours, theirs = (
        transpile(circuit, hls_config=HLSConfig(PauliEvolution=["qflo"]), **settings),
        transpile(circuit, **settings),
    )
    np.testing.assert_allclose(matrix(ours), matrix(theirs), atol=1e-9)
    assert ours.count_ops()["cz"] < theirs.count_ops()["cz"] / 2
