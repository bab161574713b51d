"""The suite that every target and format must pass, on circuits made here."""

import dataclasses
import itertools
import json
import math
import pickle
import re
from collections import Counter

import cirq
import numpy as np
import pytest

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.qasm.program import build_program
from qflo_compile.compiler.qasm.reader import read_program, recount
from qflo_compile.compiler.targets.dialect import OpenQasm
from qflo_compile.compiler.targets.gates import ANY_ANGLE, CZ, ECR, PRX, RZ, ZZ, AngleRule, NativeGate
from qflo_compile.compiler.targets.registry import TARGETS, get_target
from qflo_compile.compiler.targets.target import Target
from qflo_compile.simulation.statevector import outcome_probabilities
from tests.compiler.targets.circuits import (
    BENT,
    circuit_of,
    dense_outcomes,
    entangler,
    every_format,
    every_target,
    pair_rotation,
    program_of,
    random_circuit,
    rotation,
    turns,
    unitary_of,
)
from tests.reference import circuit_matrix, distance_up_to_phase

# What each vendor documents, stated again here so that a slip in a target's own rules is caught.
GATES = {
    "generic": {"rx", "ry", "rz", "cz"},
    "ibm-heron": {"rz", "sx", "x", "cz"},
    "ibm-heron-fractional": {"rz", "sx", "x", "rx", "rzz"},
    "ibm-eagle": {"rz", "sx", "x", "ecr"},
    "braket-ionq": {"gpi", "gpi2", "zz"},
    "braket-rigetti": {"rx", "rz", "cz"},
    "braket-iqm": {"prx", "cz"},
    "ionq": {"gpi", "gpi2", "zz"},
    "quantinuum": {"U1q", "Rz", "RZZ"},
    "google": {"phased_xz", "cz"},
}
LEGAL = {
    ("ibm-heron-fractional", "rzz"): lambda angle: 0 <= angle <= math.pi / 2,
    ("braket-ionq", "zz"): lambda angle: 0 <= angle <= math.pi / 2,
    ("braket-rigetti", "rx"): lambda angle: abs(angle) in (1.5707963267948966, 3.141592653589793),
    ("ionq", "zz"): lambda angle: 0 <= angle <= 0.25,
    ("ionq", "gpi"): lambda angle: 0 <= angle <= 1,
    ("ionq", "gpi2"): lambda angle: 0 <= angle <= 1,
    ("quantinuum", "RZZ"): lambda angle: 1e-4 <= abs(angle) <= math.pi,
}


def statements(program):
    """List (name, angles, physical qubits) for each gate, by regular expressions or the JSON parser alone."""
    if program.format != "json":
        found = re.findall(r"^(\w+)(?:\((.*)\))? ((?:q\[|\$).*);$", program.qasm, re.MULTILINE)
        return [
            (name, [float(angle) for angle in angles.split(",") if angle], [*map(int, re.findall(r"\d+", qubits))])
            for name, angles, qubits in found
            if name not in ("qreg", "measure")
        ]
    document = json.loads(program.text)
    if "input" in document:
        return [
            (gate["gate"], [gate.get("phase", gate.get("angle"))], gate.get("targets", [gate.get("target")]))
            for gate in document["input"]["circuit"]
        ]
    physical = dict(zip(program.placement.labels, program.placement.physical, strict=True))
    names = {"PhasedXZGate": "phased_xz", "CZPowGate": "cz"}
    return [
        (
            names[operation["gate"]["cirq_type"]],
            [value for key, value in operation["gate"].items() if key.endswith("_exponent")],
            [physical[f"{qubit['row']}_{qubit['col']}"] for qubit in operation["qubits"]],
        )
        for moment in document["moments"]
        for operation in moment["operations"]
        if operation["gate"]["cirq_type"] != "MeasurementGate"
    ]


def depth(gates):
    return len(cirq.Circuit(cirq.IdentityGate(len(qubits)).on(*map(cirq.LineQubit, qubits)) for *_, qubits in gates))


def names(program):
    return [name for name, *_ in statements(program)]


@every_format
def test_the_text_has_the_circuit_s_unitary(target, format):
    rng = np.random.default_rng(1)
    for length in (1, 2, 3, 4, 6, 8, 12, 20, 40, 60):
        circuit = random_circuit(rng, target, length)
        program = build_program(circuit, target, BENT, format)
        assert distance_up_to_phase(unitary_of(program), circuit_matrix(circuit)) < 1e-13


@every_format
def test_a_measured_program_has_the_circuit_s_outcomes(target, format):
    rng = np.random.default_rng(2)
    for _ in range(40):
        circuit = random_circuit(rng, target, rng.integers(30), rng.permutation(3)[: rng.integers(1, 4)])
        program = build_program(circuit, target, BENT, format)
        native = read_program(program.text, target, BENT, format)
        assert program.measured_qubits == [BENT.physical[wire] for wire in circuit.measured]
        np.testing.assert_allclose(outcome_probabilities(native), dense_outcomes(circuit), atol=1e-13)


@every_target
def test_a_measured_program_keeps_its_whole_unitary_on_request(target):
    circuit = random_circuit(np.random.default_rng(3), target, 30, measured=[1])
    program = build_program(circuit, target, BENT, whole=True)
    assert distance_up_to_phase(unitary_of(program), circuit_matrix(circuit)) < 1e-13


@every_format
def test_only_native_gates_with_legal_angles_on_the_device_s_edges(target, format):
    rng, seen = np.random.default_rng(4), set()
    for _ in range(30):
        program = build_program(random_circuit(rng, target, 40), target, BENT, format)
        for name, angles, qubits in statements(program):
            seen.add(name)
            assert all(map(LEGAL.get((target.name, name), math.isfinite), angles))
            assert qubits in ([4], [1], [12], [1, 4], [1, 12], [12, 1])
    assert seen == GATES[target.name]


@every_format
def test_counts_equal_an_independent_recount_of_the_text(target, format):
    circuit = random_circuit(np.random.default_rng(5), target, 120, measured=[2, 0])
    program = build_program(circuit, target, BENT, format, {"rotations": 7})
    gates = statements(program)
    pairs, kinds = [gate for gate in gates if len(gate[2]) == 2], Counter(names(program))
    expected = {
        "depth": depth(gates),
        "two_qubit_depth": depth(pairs),
        "gates": len(gates),
        "two_qubit_gates": len(pairs),
        "measurements": 2,
        "bytes": len(program.text),
    } | {f"gate:{name}": kinds[name] for name in target.gate_names}
    assert pairs
    assert list(program.counts.items()) == [*expected.items(), ("rotations", 7)]
    assert recount(program.text, target, BENT, format) == expected


@every_format
@pytest.mark.parametrize("measured", [(), (2, 0)])
def test_a_circuit_with_no_gates_keeps_its_qubits(target, format, measured):
    program = build_program(circuit_of(3, [], measured), target, BENT, format)
    assert program.to_cirq().all_qubits() == {cirq.LineQubit(qubit) for qubit in BENT.physical}
    assert distance_up_to_phase(unitary_of(program), np.eye(8)) < 1e-15
    assert outcome_probabilities(read_program(program.text, target, BENT, format))[0] == pytest.approx(1)
    assert b"box {\n}" not in program.text


@every_format
@pytest.mark.parametrize("small", [1e-9, 1e-13])
@pytest.mark.parametrize("letters", ["XY", "ZX", "YZ"])
def test_small_angles_survive(target, format, small, letters):
    def circuit(angle):
        before, after = [turns("X", 1, 1), entangler("YZ", 0, 1)], [entangler("XY", 1, 2), turns("Z", 1, 3)]
        return circuit_of(3, [*before, rotation(letters[0], 1, angle), rotation(letters[1], 1, -angle), *after])

    written = unitary_of(build_program(circuit(small), target, BENT, format))
    assert distance_up_to_phase(written, circuit_matrix(circuit(small))) < 3e-15
    assert distance_up_to_phase(written, circuit_matrix(circuit(0))) > small / 10


@pytest.mark.parametrize("angle", [2 / 3000, 2e-6, 1e-13, 1e-200])
@pytest.mark.parametrize("letter", "XYZ")
@pytest.mark.parametrize(
    "name", ["generic", "ibm-heron", "ibm-heron-fractional", "ibm-eagle", "braket-rigetti", "quantinuum"]
)
def test_a_lone_angle_parses_back_to_the_same_double(name, letter, angle):
    program = program_of(get_target(name), 1, [rotation(letter, 0, angle)])
    if name == "quantinuum" and letter != "Z" and abs(angle) < 3e-4:  # Too small for one gate.
        assert sum(angles[0] for _, angles, _ in statements(program)) == pytest.approx(angle, abs=1e-19)
    else:
        assert angle in [abs(written) for _, angles, _ in statements(program) for written in angles]


@pytest.mark.parametrize("name", ["generic", "ibm-heron", "braket-rigetti", "braket-iqm"])
def test_an_angle_between_entanglers_is_written_exactly(name):
    gates = [entangler("ZX", 0, 1), rotation("Z", 1, 2e-6), entangler("ZX", 0, 1)]
    program = program_of(get_target(name), 2, gates)
    assert 2e-6 in [abs(written) for _, angles, _ in statements(program) for written in angles]


def test_an_angle_too_small_to_add_to_a_quarter_turn_gets_its_own_gate():
    program = program_of(get_target("generic"), 1, [turns("X", 0, 1), rotation("X", 0, 1e-20)])
    assert [angles for _, angles, _ in statements(program)] == [[1e-20], [math.pi / 2]]


@pytest.mark.parametrize("letter", "XYZ")
@pytest.mark.parametrize("angle", [0.5, -0.5, 3.0, math.pi / 2, -math.pi / 2, math.pi])
def test_a_lone_rotation_is_one_generic_gate_and_leaves_other_qubits_idle(letter, angle):
    program = program_of(get_target("generic"), 2, [rotation(letter, 0, angle)])
    assert program.qasm == f'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\nr{letter.lower()}({angle}) q[0];\n'


def test_rotations_that_sum_to_a_clifford_gate_or_to_nothing_are_recognised():
    heron = get_target("ibm-heron")
    assert names(program_of(heron, 1, [rotation("X", 0, math.pi / 4)] * 2)) == ["sx"]
    assert names(program_of(heron, 1, [rotation("Y", 0, angle) for angle in (0.1, 0.2, -0.3)])) == []
    there = [rotation(letter, 0, angle) for letter, angle in zip("XYZX", (0.1, 0.7, 0.4, 0.9), strict=True)]
    back = [(*gate[:-1], -gate[-1]) for gate in reversed(there)]
    assert names(program_of(heron, 1, there + back)) == []


@pytest.mark.parametrize("angle", [7.0, -1e3, 1e9, 1e18])
def test_a_large_angle_is_reduced_without_loss(angle):
    gates = [rotation("Y", 0, angle)]
    program = program_of(get_target("generic"), 1, gates)
    assert distance_up_to_phase(unitary_of(program), circuit_matrix(circuit_of(1, gates))) < 1e-15


def test_a_run_of_many_thousand_small_rotations_stays_accurate():
    program = program_of(get_target("generic"), 1, [rotation("X", 0, 1e-4), rotation("Z", 0, -2e-4)] * 20_000)
    step = circuit_matrix(circuit_of(1, [rotation("X", 0, 1e-4), rotation("Z", 0, -2e-4)]))
    assert program.counts["gates"] == 3
    assert distance_up_to_phase(unitary_of(program), np.linalg.matrix_power(step, 20_000)) < 1e-11


def shortest_words(generators):
    """Give the length of the shortest product of these Clifford gates for each gate that they reach."""
    lengths, frontier = {cirq.SingleQubitCliffordGate.I: 0}, [cirq.SingleQubitCliffordGate.I]
    generators = [cirq.SingleQubitCliffordGate.from_unitary(cirq.unitary(gate)) for gate in generators]
    for gate in frontier:
        for longer in map(gate.merged_with, generators):
            if longer not in lengths:
                lengths[longer] = lengths[gate] + 1
                frontier.append(longer)
    return lengths


def powers(gate):
    return [gate**0.5, gate, gate**1.5]


def pulses(*exponents):
    return [
        cirq.PhasedXPowGate(exponent=exponent, phase_exponent=eighth / 4)
        for exponent in exponents
        for eighth in range(0, 8, 1 if exponent == 1 else 2)
    ]


@pytest.mark.parametrize(
    ("name", "generators"),
    [
        ("generic", powers(cirq.X) + powers(cirq.Y) + powers(cirq.Z)),
        ("ibm-heron", [cirq.X**0.5, cirq.X, *powers(cirq.Z)]),
        ("braket-rigetti", powers(cirq.X) + powers(cirq.Z)),
        ("ionq", pulses(0.5, 1)),
        ("quantinuum", pulses(0.5, 1) + powers(cirq.Z)),
    ],
)
def test_every_clifford_gate_takes_the_shortest_sequence(name, generators):
    shortest = shortest_words(generators)
    target = dataclasses.replace(get_target(name), dialects=(OpenQasm(),))  # which puts no identity on idle qubits
    for first, middle, last in itertools.product(range(4), range(3), range(4)):
        gates = [turns("Z", 0, first), turns("X", 0, middle), turns("Z", 0, last)]
        clifford = cirq.SingleQubitCliffordGate.from_unitary(circuit_matrix(circuit_of(1, gates)))
        assert program_of(target, 1, gates).counts["gates"] == shortest[clifford]


@pytest.mark.parametrize(
    ("name", "between", "last"),
    [
        ("generic", 2, 3),
        ("ibm-heron", 4, 5),
        ("ibm-heron-fractional", 2, 3),
        ("ibm-eagle", 4, 5),
        ("braket-ionq", 2, 3),
        ("braket-rigetti", 4, 5),
        ("braket-iqm", 1, 2),
        ("ionq", 2, 3),
        ("quantinuum", 1, 2),
        ("google", 1, 1),
    ],
)
def test_no_run_takes_more_gates_than_its_free_parameters_need(name, between, last):
    rng = np.random.default_rng(6)

    def layer():
        return [rotation(letter, wire, rng.uniform(-3, 3)) for wire in (0, 1) for letter in "XZYX"]

    gates = [gate for _ in range(10) for gate in (*layer(), entangler("XY", 0, 1))] + layer()
    counts = program_of(get_target(name), 2, gates).counts
    assert counts["gates"] - counts["two_qubit_gates"] <= 2 * (10 * between + last)


@every_target
def test_z_rotations_and_paulis_pass_through_entanglers(target):
    layer = [rotation("Z", 0, 0.3), turns("Y", 0, 2), turns("X", 1, 2), entangler("ZX", 0, 1)]
    counts = program_of(target, 2, layer * 50).counts
    assert counts["gates"] - counts["two_qubit_gates"] <= 8


def test_gates_that_cannot_change_the_outcomes_are_left_out():
    gates = [rotation("X", 0, 0.3), rotation("Z", 0, 0.2), rotation("Y", 1, 0.4)]
    assert statements(program_of(get_target("generic"), 2, gates, measured=[0])) == [("rx", [0.3], [0])]


@pytest.mark.parametrize("name", [name for name, target in TARGETS.items() if target.pair_rotations])
def test_a_pair_rotation_is_one_gate_at_any_angle_and_none_if_it_is_local(name):
    for angle in (0.3, -0.3, 2.0, -2.0, 3.5, 100.0, math.pi / 2, -math.pi / 2, 0.0, math.pi, -2 * math.pi):
        gates = [pair_rotation("ZZ", 0, 1, angle)]
        program = program_of(get_target(name), 2, gates)
        assert program.two_qubit_count == (angle % math.pi != 0)
        assert distance_up_to_phase(unitary_of(program), circuit_matrix(circuit_of(2, gates))) < 1e-14


def test_ionq_arguments_hold_no_sign_even_for_the_smallest_angles():
    gates = [pair_rotation("XZ", 0, 1, -1e-300 * (step + 1)) for step in range(50)] + [rotation("Z", 0, -1e-7)]
    program = program_of(get_target("ionq"), 2, gates)
    assert not re.search("[+-]", program.qasm)
    assert [angles for name, angles, _ in statements(program) if name == "zz"][:1] == [[1e-300 / (2 * math.pi)]]


@pytest.mark.parametrize("gate", [entangler("ZZ", 0, 2), pair_rotation("ZZ", 0, 1, 0.1)])
def test_a_gate_that_the_device_lacks_is_never_written(gate):
    with pytest.raises(ValueError, match="cannot apply"):
        build_program(circuit_of(3, [gate]), get_target("generic"), BENT)


@pytest.mark.parametrize("angle", [math.nan, math.inf])
def test_an_angle_that_is_not_finite_is_never_written(angle):
    with pytest.raises(InputError, match="not a finite double"):
        program_of(get_target("generic"), 1, [rotation("X", 0, angle)])


def test_lowering_makes_more_room_when_it_needs_it(monkeypatch):
    target = get_target("ibm-heron")
    circuit = random_circuit(np.random.default_rng(8), target, 500)
    roomy = build_program(circuit, target, BENT)
    monkeypatch.setattr("qflo_compile.compiler.targets.lowering._EXPANSION", 0)
    assert roomy.counts["gates"] > 200
    assert build_program(circuit, target, BENT) == roomy


def test_a_new_vendor_is_a_list_of_gates():
    gates = (NativeGate("prx", PRX, (ANY_ANGLE,) * 2), NativeGate("zz", ZZ, (AngleRule(0, 0.5),)))
    target = dataclasses.replace(get_target("braket-iqm"), name="new", gates=gates, turn=2.0)
    circuit = random_circuit(np.random.default_rng(7), target, 60)
    program = build_program(circuit, target, BENT)
    assert distance_up_to_phase(unitary_of(program), circuit_matrix(circuit)) < 1e-13
    assert recount(program.text, target, BENT) == program.counts


def test_a_target_whose_gates_cannot_make_every_rotation_is_refused():
    target = Target("flat", "", (NativeGate("rz", RZ, (ANY_ANGLE,)), NativeGate("cz", CZ)), 0.0)
    with pytest.raises(InputError, match=r"flat \(rz, cz\) cannot make every rotation"):
        build_program(circuit_of(1, []), target, Placement((0,)))
    gates = (NativeGate("prx", PRX, (ANY_ANGLE,) * 2), NativeGate("ecr", ECR))
    with pytest.raises(InputError, match="only be used together with rz"):
        build_program(circuit_of(1, []), dataclasses.replace(target, gates=gates), Placement((0,)))


def test_an_unknown_target_or_format_is_refused_with_the_choices():
    with pytest.raises(InputError, match="no target 'ibm'; choose from generic, ibm-heron"):
        get_target("ibm")
    with pytest.raises(InputError, match="no format 'qasm2'; choose from qasm3, json"):
        program_of(get_target("ionq"), 1, [], format="qasm2")


@every_target
def test_targets_and_programs_can_be_sent_to_other_processes(target):
    program = program_of(target, 1, [rotation("X", 0, 0.1)])
    assert pickle.loads(pickle.dumps(program)) == program
    assert target.formats[0] == "qasm3"
