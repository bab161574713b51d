"""The Cirq transformer, against Cirq's own unitaries."""

import cirq
import numpy as np
import pytest
import sympy

import qflo_compile as qflo
from tests.reference import distance_up_to_phase

QUBITS = [cirq.NamedQubit("spin"), cirq.GridQubit(3, 4), cirq.LineQubit(7), cirq.LineQubit(-1), cirq.NamedQubit("b")]
A, B, C, D, E = QUBITS


def phasor(rng, qubits=QUBITS):
    chosen = rng.permutation(len(qubits))[: rng.integers(1, len(qubits) + 1)]
    string = cirq.PauliString({qubits[k]: "XYZ"[rng.integers(3)] for k in chosen}, coefficient=rng.choice([1, -1]))
    negative, positive = rng.choice([*rng.normal(size=3), 0, 0.5, 1], 2)
    return cirq.PauliStringPhasor(string, exponent_neg=negative, exponent_pos=positive)


def distance(first, second):
    return distance_up_to_phase(first.unitary(QUBITS), second.unitary(QUBITS))


def two_qubit_gates(circuit):
    return sum(len(operation.qubits) == 2 for operation in circuit.all_operations())


@pytest.mark.parametrize("options", [{}, {"target": "google"}, {"target": "ionq", "minimise": "depth"}])
def test_mixed_circuits_keep_their_unitary_and_their_other_moments(options):
    rng = np.random.default_rng(1)
    for _ in range(8):
        circuit = cirq.Circuit()
        for _ in range(rng.integers(1, 16)):
            a, b = (QUBITS[k] for k in rng.permutation(5)[:2])
            others = [cirq.H(a), cirq.ISWAP(a, b), cirq.T(a), phasor(rng, [a, b])]
            choices = [phasor(rng), phasor(rng, [a, b]), cirq.YY(a, b) ** 0.3, others[rng.integers(4)].with_tags("own")]
            circuit.append(choices[rng.integers(4)])
        before = circuit.copy()
        lowered = qflo.cirq_transformer(circuit, context=cirq.TransformerContext(tags_to_ignore=["own"]), **options)
        assert circuit == before
        assert distance(lowered, circuit) < 1e-12
        assert lowered.all_qubits() == circuit.all_qubits()
        kept, given = ([[op for op in moment if op.tags] for moment in each] for each in (lowered, circuit))
        assert list(filter(None, kept)) == list(filter(None, given))
        assert not any(isinstance(op, cirq.PauliStringPhasor) for op in lowered.all_operations())


def test_consecutive_exponentials_are_synthesised_together_past_early_measurements():
    rng = np.random.default_rng(2)
    run = [cirq.PauliStringPhasor(phasor(rng).pauli_string, exponent_neg=0.1) for _ in range(30)]
    run += [cirq.ZZ(A, B) ** 0.1, cirq.XX(A, B) ** 0.2] * 3
    alone = qflo.cirq_transformer(cirq.Circuit(run))
    measured = qflo.cirq_transformer(cirq.Circuit(run, cirq.measure_each(*QUBITS)))
    assert measured.are_all_measurements_terminal()
    ladders = sum(2 * len(operation.qubits) - 2 for operation in run)
    assert two_qubit_gates(measured) == two_qubit_gates(alone) < ladders / 2


def test_a_sum_exponential_has_the_sign_of_its_matrix():
    from scipy.linalg import expm

    total = 0.7 * cirq.X(A) * cirq.Y(B) * cirq.Z(C) - 0.2 * cirq.Z(A) * cirq.Z(B) + 0.4 * cirq.X(D) + 1.5
    lowered = qflo.cirq_transformer(cirq.Circuit(cirq.PauliSumExponential(total, 0.3)))
    assert distance_up_to_phase(lowered.unitary(QUBITS), expm(0.3j * total.matrix(QUBITS))) < 1e-13


def test_what_cannot_be_lowered_stays_as_it_is():
    string = cirq.X(A) * cirq.Z(B)
    circuit = cirq.Circuit(
        cirq.Moment(cirq.ISWAP(A, B) ** sympy.Symbol("t")),
        cirq.Moment(),
        cirq.Moment(cirq.measure(C, key="m"), cirq.rx(0.1)(D)),
        cirq.Moment(cirq.PauliStringPhasor(string, exponent_neg=0.1).with_classical_controls("m")),
        cirq.Moment(cirq.PauliStringPhasor(string, qubits=[A, B, C], exponent_neg=0.1)),
        cirq.Moment(cirq.XPowGate(dimension=3)(cirq.LineQid(0, 3))),
    )
    assert qflo.cirq_transformer(circuit.freeze()) == circuit


def test_one_qubit_rotations_join_a_run_on_request():
    circuit = cirq.Circuit([cirq.ZZ(A, B) ** 0.1, cirq.rx(0.2)(A), cirq.Y(B) ** 0.3] * 5)
    together = qflo.cirq_transformer(circuit, one_qubit_rotations=True)
    assert distance(together, circuit) < 1e-13
    assert two_qubit_gates(together) <= 3 < two_qubit_gates(qflo.cirq_transformer(circuit))


def test_subcircuits_are_lowered_only_if_deep_and_the_logger_is_told():
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.XX(A, B) ** 0.3, cirq.H(A)), repetitions=2)
    circuit, logger = cirq.Circuit(inner, inner.with_tags("own")), cirq.TransformerLogger()
    assert qflo.cirq_transformer(circuit) == circuit
    context = cirq.TransformerContext(logger=logger, tags_to_ignore=("own",), deep=True)
    first, second = (lowered := qflo.cirq_transformer(circuit, context=context)).all_operations()
    assert (two_qubit_gates(first.circuit), first.repetitions, second) == (2, 2, inner.with_tags("own"))
    assert distance(lowered, circuit) < 1e-13
    assert logger._logs[0].transformer_name == "cirq_transformer"


@pytest.mark.parametrize("target", ["generic", "ionq"])
def test_symbols_are_lowered_once_for_all_their_values(target):
    rng, (s, t) = np.random.default_rng(3), sympy.symbols("s t")
    strings = [phasor(rng).pauli_string for _ in range(10)]
    exponents = [s, -2 * t, s * t + 0.1, 0.5, 1, 0.3]
    run = [cirq.PauliStringPhasor(strings[rng.integers(10)], exponent_neg=exponents[k % 6]) for k in range(40)]
    circuit = cirq.Circuit(run, cirq.ZZ(A, B) ** t, cirq.rx(s)(A))
    lowered = qflo.cirq_transformer(circuit, target=target, one_qubit_rotations=True)
    assert two_qubit_gates(lowered) < sum(len(operation.qubits) - 1 for operation in run)
    for values in ({"s": 0.37, "t": -1.2}, {"s": 0, "t": 0.5}):
        assert distance(*(cirq.resolve_parameters(each, values) for each in (lowered, circuit))) < 1e-12


def test_ionqs_client_sends_the_same_unitary():
    from scipy.linalg import expm

    cirq_ionq, rng, qubits = pytest.importorskip("cirq_ionq"), np.random.default_rng(4), cirq.LineQubit.range(4)
    vanishing = cirq.XX(*qubits[2:]) ** 0
    circuit = cirq.Circuit(
        vanishing, cirq.X(qubits[0]), cirq.X(qubits[2]), [phasor(rng, qubits[:3]) for _ in range(12)]
    )
    payload = cirq_ionq.Serializer().serialize_single_circuit(qflo.cirq_transformer(circuit, target="ionq")).input
    # IonQ's abstract gates, each as a string and the θ of exp(−iθP/2).
    fixed = {"x": ("X", 1), "y": ("Y", 1), "z": ("Z", 1), "v": ("X", 0.5), "vi": ("X", -0.5)}
    fixed |= {"s": ("Z", 0.5), "si": ("Z", -0.5), "t": ("Z", 0.25), "ti": ("Z", -0.25)}
    sent = np.eye(16)
    for gate in payload["circuit"]:
        letters, half_turns = fixed.get(gate["gate"]) or (gate["gate"].lstrip("r").upper(), gate["rotation"] / np.pi)
        string = cirq.DensePauliString(letters).on(*(qubits[k] for k in gate["targets"]))
        sent = expm(-0.5j * np.pi * half_turns * string.matrix(qubits)) @ sent
    assert payload["gateset"] == "qis"
    assert distance_up_to_phase(sent, circuit.unitary(qubits)) < 1e-12
