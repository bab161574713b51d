"""Each target's programs, end to end, in the vendor's own offline checker and simulator."""

import json
from functools import cache

import cirq
import cirq_google
import cirq_ionq
import numpy as np
import openqasm3
import pytest
import qdk
import qdk.openqasm
from braket.circuits import Circuit as BraketCircuit
from braket.devices import LocalSimulator
from braket.emulation.local_emulator import LocalEmulator
from braket.ir.openqasm import Program as BraketProgram
from cirq.contrib.qasm_import import circuit_from_qasm
from pytket.qasm import circuit_from_qasm_str
from qiskit import qasm3, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import RXGate, RZZGate
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeSherbrooke
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

from qflo_compile.compiler.configure import compile_rotations, make_compiler
from qflo_compile.compiler.pipeline import Experiment
from qflo_compile.compiler.targets.registry import TARGETS
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings
from tests.compiler.targets.capabilities import schema_capabilities
from tests.compiler.targets.circuits import every_format, every_target, outcomes_of, program_of, unitary_of
from tests.reference import (
    SHARED,
    distance_up_to_phase,
    needs_shared,
    pauli_matrix,
    problem_of,
    product_vector,
    random_pairs,
    rotations_matrix,
)

PAIRS = [("XYI", 0.31), ("IZX", -0.22), ("YII", 0.47), ("ZXY", 0.18), ("IIZ", 0.39), ("XYI", -0.12), ("IXI", 0.26)]
START = "+1+"
BITS = ["ZII", "IXI", "IIY"]
SHOTS = 4000

BRAKET_FILES = {"braket-ionq": "ionq_forte", "braket-rigetti": "rigetti_cepheus", "braket-iqm": "iqm_garnet"}
BRAKET_GATES = {"braket-ionq": ["zz", "gpi", "gpi2"], "braket-rigetti": ["cz", "rx", "rz"], "braket-iqm": ["cz", "prx"]}


def exact_values(pairs=PAIRS):
    state = rotations_matrix(Rotations.from_pairs(pairs)) @ product_vector(START)
    return np.array([np.vdot(state, pauli_matrix(bit) @ state).real for bit in BITS])


def compiled(target, *, pairs=PAIRS, start=START, bits=BITS, **options):
    problem = problem_of(PAIRS, 1.0, [(bit, 1.0) for bit in bits], start)
    compiler = make_compiler(problem, target=target, **options)
    return compiler.compile(Rotations.from_pairs(pairs), Experiment(problem.state, PauliStrings.from_labels(bits)))


def assert_right_values(probabilities):
    """Check the probabilities of the outcomes, c[0] the most significant bit."""
    signs = 1 - 2 * (np.arange(8)[:, None] >> np.array([2, 1, 0]) & 1)
    np.testing.assert_allclose(probabilities @ signs, exact_values(), atol=1e-10)


def assert_right_samples(rows):
    """Check a row of bits for each shot, to five standard errors."""
    np.testing.assert_allclose(1 - 2 * np.mean(rows, axis=0), exact_values(), atol=5 / np.sqrt(SHOTS))


def cirq_probabilities(circuit):
    measured = {op.gate.key: op.qubits[0] for op in circuit.all_operations() if cirq.is_measurement(op)}
    order = sorted(circuit.all_qubits())
    state = circuit.final_state_vector(qubit_order=order, ignore_terminal_measurements=True, dtype=np.complex128)
    return outcomes_of(state, [order.index(measured[f"c_{bit}"]) for bit in range(len(measured))])


def qiskit_probabilities(circuit):
    """Simulate the qubits in use, of a register that may span a whole device."""
    used = list(dict.fromkeys(qubit for instruction in circuit.data for qubit in instruction.qubits))
    state, measured = Statevector.from_int(0, 2 ** len(used)), {}
    for instruction in circuit.data:
        places = [used.index(qubit) for qubit in instruction.qubits]
        if instruction.name == "measure":
            measured[instruction.clbits[0]] = places[0]
        else:
            state = state.evolve(instruction.operation, places)
    return state.probabilities([measured[bit] for bit in reversed(circuit.clbits)])


@cache
def ibm_backend_target(name):
    target = (FakeSherbrooke() if name == "ibm-eagle" else FakeFez()).target
    if name == "ibm-heron-fractional":  # which the fake backends do not list
        target.add_instruction(RZZGate(Parameter("t")), dict(target["cz"]))
        target.add_instruction(RXGate(Parameter("t")), dict(target["sx"]))
    return target


def test_the_problem_tells_a_wrong_sign_or_bit_order_from_the_right_one():
    right = exact_values()
    wrong = [right[::-1], -right, exact_values([(label, -angle) for label, angle in PAIRS])]
    assert all(abs(values - right).max() > 10 / np.sqrt(SHOTS) for values in wrong)


@every_format
def test_compiled_rotations_have_the_right_unitary(target, format):
    program = compile_rotations(
        PAIRS, target=target.name, format=format, coupling=None if target.default_coupling else "line"
    )
    ends = [program.initial_layout.index(qubit) for qubit in program.final_layout]
    written = unitary_of(program).reshape(2, 2, 2, 8).transpose(*ends, 3).reshape(8, 8)
    assert distance_up_to_phase(written, rotations_matrix(Rotations.from_pairs(PAIRS))) < 1e-12


@every_target
def test_the_reference_parser_accepts_the_grammar(target):
    program = compiled(target.name, pairs=PAIRS[:2])
    calls = []

    class Calls(openqasm3.visitor.QASMVisitor):
        def visit_QuantumGateDefinition(self, node):
            pass

        def visit_QuantumGate(self, node):
            calls.append(node.name.name)

    Calls().visit(openqasm3.parse(program.qasm))
    assert len(calls) == program.counts["gates"] and set(calls) <= set(target.gate_names)


@pytest.mark.parametrize("name", ["generic", "ibm-heron"])
def test_cirq_and_both_of_qiskit_s_readers_take_the_standard_gates(name):
    source = compiled(name).qasm
    assert_right_values(cirq_probabilities(circuit_from_qasm(source)))
    assert_right_values(qiskit_probabilities(qasm3.loads(source)))
    with pytest.warns(Warning, match="experimental"):
        assert_right_values(qiskit_probabilities(qasm3.loads_experimental(source)))


def test_generic_in_azure_s_qdk():
    source = compiled("generic").qasm
    shots = qdk.openqasm.run(source, shots=SHOTS, as_bitstring=True, seed=1)
    assert_right_samples([[int(bit) for bit in shot] for shot in shots])
    assert "__quantum__qis__cz__body" in str(qdk.openqasm.compile(source, target_profile=qdk.TargetProfile.Base))


@pytest.mark.parametrize("name", ["ibm-heron", "ibm-heron-fractional", "ibm-eagle"])
def test_ibm_programs_pass_the_isa_check(name):
    backend = ibm_backend_target(name)
    circuit = qasm3.loads(compiled(name, coupling=backend).qasm)
    assert is_isa_circuit(circuit, backend) == ""
    assert_right_values(qiskit_probabilities(circuit))


def test_the_isa_check_rejects_a_program_placed_without_the_device():
    assert "not supported" in is_isa_circuit(qasm3.loads(compiled("ibm-eagle").qasm), ibm_backend_target("ibm-eagle"))


@pytest.mark.parametrize("name", BRAKET_FILES)
def test_braket_programs_in_the_local_simulator(name):
    program = compiled(name, coupling="line:8", layout=[5, 3, 4])
    result = LocalSimulator().run(BraketProgram(source=program.qasm), shots=SHOTS).result()
    assert_right_samples(result.measurements[:, [result.measured_qubits.index(q) for q in program.measured_qubits]])
    state = BraketCircuit.from_ir(program.qasm).to_unitary()[:, 0]
    assert_right_values(outcomes_of(state, [qubit - 3 for qubit in program.measured_qubits]))


@pytest.mark.parametrize("is_real", [False, pytest.param(True, marks=needs_shared)])
@pytest.mark.parametrize("name", BRAKET_FILES)
def test_braket_s_emulator_accepts_programs_for_a_device(name, is_real, tmp_path):
    path = (SHARED / "devices" if is_real else tmp_path) / f"{BRAKET_FILES[name]}.json"
    if not is_real:
        path.write_text(json.dumps(schema_capabilities(BRAKET_GATES[name])))
    emulator = LocalEmulator.from_json(path.read_text())
    for options in ({}, {"pairs": [("III", 0.0)], "start": "000", "bits": ["IZI"]}):
        emulator.validate(BraketCircuit.from_ir(compiled(name, coupling=path, **options).qasm))
    other = "braket-ionq" if name == "braket-iqm" else "braket-iqm"
    with pytest.raises(Exception, match="not a native gate"):
        emulator.validate(BraketCircuit.from_ir(compiled(other, pairs=PAIRS[2:3], bits=BITS[:1]).qasm))


@pytest.mark.parametrize("name", BRAKET_FILES)
def test_braket_runs_a_program_that_only_measures(name):
    program = program_of(TARGETS[name], 3, [], measured=[2, 0])
    assert LocalSimulator().run(BraketProgram(source=program.qasm), shots=5).result().measurement_counts == {"00": 5}


def test_ionq_s_json_and_openqasm_in_cirq_ionq_s_gates():
    job = json.loads(compiled("ionq", format="json").text)
    gates = {"gpi": cirq_ionq.GPIGate, "gpi2": cirq_ionq.GPI2Gate}
    qubits = cirq.LineQubit.range(job["input"]["qubits"])
    circuit, lines = cirq.Circuit(), []
    for gate in job["input"]["circuit"]:
        if gate["gate"] == "zz":
            circuit.append(cirq_ionq.ZZGate(theta=gate["angle"]).on(*(qubits[index] for index in gate["targets"])))
            lines.append(
                "zz({}) q[{}], q[{}];".format(np.format_float_positional(gate["angle"], trim="0"), *gate["targets"])
            )
        else:
            circuit.append(gates[gate["gate"]](phi=gate["phase"]).on(qubits[gate["target"]]))
            lines.append(f"{gate['gate']}({np.format_float_positional(gate['phase'], trim='0')}) q[{gate['target']}];")
    measured = job["metadata"]["measured_qubits"].split(",")
    circuit.append(cirq.measure(qubits[int(qubit)], key=f"c_{bit}") for bit, qubit in enumerate(measured))
    assert_right_values(cirq_probabilities(circuit))
    assert compiled("ionq").qasm.splitlines()[3:-3] == lines
    serialised = cirq_ionq.Serializer().serialize_single_circuit(circuit).input
    assert (job["input"].keys(), job["input"]["gateset"]) == (serialised.keys(), serialised["gateset"])


@pytest.mark.parametrize("name", ["quantinuum", "google"])
def test_qiskit_binds_the_parameters_of_defined_gates_in_the_right_order(name):
    assert_right_values(qiskit_probabilities(qasm3.loads(compiled(name).qasm)))


def test_quantinuum_s_openqasm_2_in_pytket():
    circuit = circuit_from_qasm_str(compiled("quantinuum", format="qasm2").qasm)
    unmeasured, measured = type(circuit)(), {}
    unmeasured.add_q_register("q", circuit.n_qubits)
    for command in circuit.get_commands():
        if command.bits:
            measured[command.bits[0].index[0]] = command.qubits[0].index[0]
        else:
            assert command.op.type.name in ("PhasedX", "Rz", "ZZPhase")
            unmeasured.add_gate(command.op, command.args)
    assert_right_values(outcomes_of(unmeasured.get_statevector(), [measured[bit] for bit in range(3)]))


@pytest.mark.parametrize("format", ["qasm3", "json"])
def test_google_programs_are_valid_on_the_virtual_willow(format):
    program = compiled("google", format=format)
    if format == "json":
        circuit = cirq.read_json(json_text=program.text.decode())
        assert len(circuit) == program.counts["depth"] + 1
    else:
        places = zip(program.placement.physical, program.placement.labels, strict=True)
        grid = {cirq.NamedQubit(f"q_{qubit}"): cirq.GridQubit(*map(int, label.split("_"))) for qubit, label in places}
        circuit = circuit_from_qasm(program.qasm).transform_qubits(grid)
    cirq_google.engine.create_device_from_processor_id("willow_pink").validate_circuit(circuit)
    assert_right_values(cirq_probabilities(circuit))


@pytest.mark.parametrize("name", ["generic", "ibm-heron"])
def test_qiskit_s_own_fusing_finds_no_one_qubit_gates_to_save(name):
    program = compile_rotations(random_pairs(np.random.default_rng(0), 5, 60), target=name)
    with pytest.warns(Warning, match="experimental"):
        circuit = qasm3.loads_experimental(program.qasm)
    fused = transpile(circuit, basis_gates=list(TARGETS[name].gate_names), optimization_level=1)
    assert program.counts["gates"] <= fused.size() + 2 * circuit.num_qubits  # the ends of the wires aside
