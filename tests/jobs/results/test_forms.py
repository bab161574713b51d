"""Each vendor's forms of a result, and what a result shows of the circuit that ran."""

import base64
import io
import json
import zlib
from collections import Counter

import numpy as np
import pytest

import qflo_compile as qflo
from tests.jobs.bundle.measured import small_bundle
from tests.jobs.results.test_results import COUNTS, NAME, SHOTS, measured_qubits, read, saved

JOBS = [f"06a2099c-f84{number}-7208-8000-8111ee2dccbc" for number in (7, 5, 6)]


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    return small_bundle(tmp_path_factory.mktemp("generic"))


@pytest.fixture(scope="module")
def permuted(tmp_path_factory):
    """IonQ programs that measure all three qubits, in another order than their numbers'."""
    options = {"observable": "Z0 + 0.5 Z1 + 0.25 Z2", "target": "ionq", "format": "json", "layout": [1, 2, 0]}
    bundle = small_bundle(tmp_path_factory.mktemp("permuted"), effort="fast", full_unitary=True, **options)
    assert measured_qubits(bundle, NAME) == [1, 2, 0]
    return bundle


@pytest.fixture(scope="module")
def partial(tmp_path_factory):
    """IonQ programs that measure only qubit 2."""
    bundle = small_bundle(
        tmp_path_factory.mktemp("partial"), observable="Z2", target="ionq", effort="fast", full_unitary=True
    )
    assert measured_qubits(bundle, NAME) == [2]
    return bundle


def qiskit_circuit(name=None, metadata=None):
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(3, 2, name=name, metadata=metadata)
    circuit.x(2)
    circuit.measure([0, 2], [0, 1])
    return circuit


def encoded(result):
    from qiskit_ibm_runtime import RuntimeEncoder

    return json.dumps(result, cls=RuntimeEncoder)


def test_qiskit_results_as_they_are_saved(bundle, tmp_path):
    from qiskit.primitives import StatevectorSampler
    from qiskit.providers.basic_provider import BasicSimulator

    sampled = StatevectorSampler().run([qiskit_circuit()], shots=5).result()
    ran = BasicSimulator().run(qiskit_circuit(), shots=5, seed_simulator=1).result()
    rest = {"results": [{"data": {"c": {"samples": ["0x2"] * 5, "num_bits": 2}}, "metadata": {}}]}
    old = {"quasi_dists": [{"2": 1.0}], "metadata": [{"shots": 5}]}
    for result in (sampled, sampled[0], sampled[0].data, sampled[0].data.c, ran, ran.to_dict(), rest, old):
        assert read(bundle, saved(tmp_path, encoded(result), f"{NAME}.json")) == [(NAME, {"01": 5})]
        assert read(bundle, {NAME: result}) == [(NAME, {"01": 5})]


def test_a_wide_bit_array_keeps_its_order_across_bytes(tmp_path):
    from qiskit.primitives import BitArray

    problem = qflo.read_problem("ising:11", time=0.1, observable=" + ".join(f"Z{qubit}" for qubit in range(11)))
    plan = qflo.make_plan(problem, steps=[1], circuits=2, shots=3)
    bundle = qflo.write_bundle(qflo.make_job(problem, plan, seed=1), tmp_path / "out", workers=1)
    counts = {"10000000110": 2, "01100000000": 1}
    file = saved(tmp_path, encoded(BitArray.from_counts(counts)), f"{NAME}.json")
    assert read(bundle, file) == [(NAME, {outcome[::-1]: count for outcome, count in counts.items()})]


def test_encoded_results_are_never_unpickled_or_imported(bundle):
    stream = io.BytesIO()
    np.save(stream, np.array([[print]], object))
    array = {"__type__": "ndarray", "__value__": base64.b64encode(zlib.compress(stream.getvalue())).decode()}
    with pytest.raises(qflo.InputError, match="holds object, not bytes"):
        read(bundle, {NAME: {"__type__": "BitArray", "__value__": {"array": array, "num_bits": 2}}})
    with pytest.raises(qflo.InputError, match="settings holds no shots"):
        read(bundle, {NAME: {"__type__": "settings", "__module__": "this", "__class__": "x", "__value__": {}}})


def test_qiskit_circuits_that_are_named_after_programs_tell_and_are_checked(bundle, tmp_path):
    from qiskit.primitives import StatevectorSampler
    from qiskit.providers.basic_provider import BasicSimulator

    names = ["n1-s0-t2", NAME]
    sampled = StatevectorSampler().run([qiskit_circuit(metadata={"program": name}) for name in names], shots=5).result()
    ran = BasicSimulator().run([qiskit_circuit(name) for name in names], shots=5, seed_simulator=1).result()
    for result in (sampled, ran):
        assert read(bundle, result) == read(bundle, saved(tmp_path, encoded(result))) == [(n, {"01": 5}) for n in names]
    with pytest.raises(qflo.InputError, match="says that it is of n1-s0-t2"):
        read(bundle, {NAME: sampled[0]})


def test_qiskit_registers_are_checked_and_measure_all_goes_by_qubit(bundle):
    from qiskit import QuantumCircuit
    from qiskit.primitives import StatevectorSampler
    from qiskit.providers.basic_provider import BasicSimulator

    every, narrow, wide = QuantumCircuit(3), QuantumCircuit(2), QuantumCircuit(3, 3)
    every.x(measured_qubits(bundle, NAME)[1])
    every.measure_all()
    narrow.measure_all()
    wide.measure(range(3), range(3))
    for run in (
        lambda each: StatevectorSampler().run([each], shots=5),
        lambda each: BasicSimulator().run(each, shots=5),
    ):
        for circuit in (every, qiskit_circuit().measure_all(inplace=False)):
            assert read(bundle, {NAME: run(circuit).result()}) == [(NAME, {"01": 5})]
        for circuit in (narrow, wide):
            with pytest.raises(qflo.InputError, match=r"has the registers .*foreign"):
                read(bundle, {NAME: run(circuit).result()})


def test_distributions_stand_for_their_own_shots(bundle):
    from qiskit.result import ProbDistribution, QuasiDistribution

    for kind in (QuasiDistribution, ProbDistribution):
        assert read(bundle, {NAME: kind({2: 0.9, 0: 0.1}, shots=10)}) == [(NAME, {"01": 9, "00": 1})]
    assert read(bundle, {NAME: QuasiDistribution({2: 1.0})}) == [(NAME, {"01": 100})]
    assert read(bundle, {NAME: QuasiDistribution({2: 1.0}, 100, stddev_upper_bound=0.2)}) == [(NAME, {"01": 25})]
    shares = {"01": 0.9, "00": 0.1}
    for result in ({"shots": 10, NAME: shares}, {"shots": 10, "results": [{"program": NAME, "result": shares}]}):
        assert read(bundle, result, bit_order="c0-left") == [(NAME, {"01": 9, "00": 1})]


def test_mitigated_results_keep_their_negative_entries(bundle, tmp_path):
    results = {entry.name: {"10": 1.02, "00": -0.02} for entry in bundle.entries()}
    estimate = qflo.combine(bundle, results, bit_order="c0-right")
    assert estimate.value == pytest.approx(1.02 * 0.5 - 0.02 * 1.5)
    assert estimate.low < estimate.value < estimate.high
    assert "mitigated" in estimate.notes[0]
    file = qflo.save_results(bundle, results, path=tmp_path / "paid.jsonl", bit_order="c0-right")
    assert qflo.combine(bundle, file) == estimate


@pytest.mark.parametrize(
    "result",
    [
        {"Histogram": ["[0, 1]", 0.7, "[1, 1]", 0.3]},
        {
            "DataFormat": "microsoft.quantum-results.v2",
            "Results": [{"Histogram": [{"Outcome": [0, 1], "Count": 70}, {"Display": "[1, 1]", "Count": 30}]}],
        },
        {"[0, 1]": {"outcome": [0, 1], "count": 70}, "[1, 1]": {"outcome": [1, 1], "count": 30}},
        {"[0, 1]": 0.7, "[1, 1]": 0.3},
        {"1": 0.7, "3": 0.3},
    ],
)
def test_azure_histograms_and_numbered_keys_need_their_order(bundle, tmp_path, result):
    file = saved(tmp_path, json.dumps(result), f"{NAME}.json")
    assert read(bundle, file, bit_order="c0-left") == [(NAME, COUNTS)]
    with pytest.raises(qflo.InputError, match="--bit-order"):
        read(bundle, file)


# Qubit 1 alone is set in 70 shots, and qubits 1 and 2 in 30. The program's bits are qubits 1, 2 and 0.
BY_BIT = {"100": 70, "110": 30}
ARRAYS = [[0, 1, 0]] * 70 + [[0, 1, 1]] * 30


@pytest.mark.parametrize(
    ("result", "bit_order"),
    [
        ({"2": 0.7, "6": 0.3}, None),
        ({"2": 70, "6": 30}, None),
        ({"2": 70, "6": 30}, "c0-left"),
        ({2: 70, 6: 30}, None),
        (["2"] * 70 + ["6"] * 30, None),
        ([2] * 70 + [6] * 30, None),
        ({"histogram": {"010": 70, "011": 30}}, "c0-left"),
        ({"histogram": {"010": 0.7, "110": 0.3}}, "c0-right"),
        ({"counts": {"2": 70, "6": 30}}, None),
        ({"histogram": {"2": 0.7, "6": 0.3}}, None),
        ({"shots": 100, "metadata": {"measured_qubits": "1,2,0"}, "data": {"histogram": {"2": 0.7, "6": 0.3}}}, None),
        ({"ionq.result.shots.json.v1": ["2"] * 70 + ["6"] * 30}, None),
        ({"probabilities": {"registers": {"output_all": {"010": 0.7, "011": 0.3}}}}, None),
        ({"histogram": {"registers": {"output_all": {"010": 70, "011": 30}}}}, None),
        ({"shots": [{"registers": {"output_all": shot}} for shot in ARRAYS]}, None),
        ([{"registers": {"output_all": shot}} for shot in ARRAYS], None),
        ({"histogram": {"registers": {"output_all": {"010": 70, "011": 30}, "c": BY_BIT}}}, None),
        ({JOBS[0]: {"2": 0.7, "6": 0.3}}, None),
        ({"counts": BY_BIT}, "c0-left"),
    ],
)
def test_ionq_outcomes_go_by_qubit_in_every_form(permuted, tmp_path, result, bit_order):
    file = saved(tmp_path, json.dumps(result), f"{NAME}.json")
    assert read(permuted, {NAME: result}, file, bit_order=bit_order) == [(NAME, BY_BIT)] * 2
    again = qflo.save_results(permuted, file, path=tmp_path / "paid.jsonl", bit_order=bit_order)
    assert read(permuted, again) == [(NAME, BY_BIT)]


@pytest.mark.parametrize(
    ("result", "bit_order"),
    [
        ({"100": 70, "110": 30}, "c0-left"),
        ({"001": 70, "011": 30}, "c0-right"),
        ({"001": 0.7, "011": 0.3}, "c0-right"),
        ({"probabilities": {"001": 0.7, "011": 0.3}}, "c0-right"),
        ({1: 70, 3: 30}, "c0-right"),
        ([4] * 70 + [6] * 30, "c0-left"),
        ([[1, 0, 0]] * 70 + [[1, 1, 0]] * 30, "c0-left"),
    ],
)
def test_a_stated_bit_order_is_obeyed_for_ionq_too(permuted, result, bit_order):
    assert read(permuted, {NAME: result}, bit_order=bit_order) == [(NAME, BY_BIT)]


def test_bit_strings_that_read_differently_by_qubit_and_by_bit_are_refused(permuted):
    with pytest.raises(qflo.InputError, match="by qubit, or plain counts"):
        read(permuted, {NAME: {"010": 70, "101": 30}})


def test_ionq_outcomes_in_tables_and_from_cirq_ionq(permuted, tmp_path):
    from cirq_ionq import QPUResult, SimulatorResult

    results = [
        {NAME: QPUResult({0b010: 70, 0b011: 30}, 3, {})},
        {NAME: SimulatorResult({0b010: 0.7, 0b011: 0.3}, 3, {}, 100)},
        saved(tmp_path, "state,count\n6,30\n2,70\n", f"{NAME}.csv"),
        saved(tmp_path, f"{NAME},100,70\n{NAME},110,30\n"),
    ]
    assert read(permuted, *results, bit_order="c0-left") == [(NAME, BY_BIT)] * 4


def test_ionq_multi_circuit_results_follow_the_jobs_children(permuted):
    batch = next(qflo.batches(permuted))
    results = dict(zip(JOBS, [{"2": 1}, {"4": 1}, {"1": 1}], strict=True))
    expected = [(name, {bits: 100}) for name, bits in zip(batch.names, ("100", "010", "001"), strict=True)]
    shuffled = {"child_job_ids": JOBS, "probabilities": dict(sorted(results.items()))}
    assert read(permuted, (batch, results)) == read(permuted, (batch, shuffled)) == expected
    with pytest.raises(qflo.InputError, match="result of 3 programs"):
        read(permuted, {NAME: results})


def test_keys_that_can_be_ionqs_or_the_programs_bits_are_not_guessed(partial):
    counts = {"0": 70, "1": 30}
    with pytest.raises(qflo.InputError, match="by qubit, or plain counts"):
        read(partial, {NAME: counts})
    assert read(partial, {NAME: {"counts": counts}}) == [(NAME, counts)]
    assert read(partial, {NAME: {"histogram": counts}}, {NAME: {"0": 100}}) == [(NAME, {"0": 100})] * 2
    assert read(partial, {NAME: {"1": 70, "5": 30}}) == [(NAME, counts)]


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ({"metadata": {"measured_qubits": "0,1,2"}, "histogram": {"2": 1}}, r"measures \[0, 1, 2\].*foreign"),
        ({"histogram": {"registers": {"output_all": {"0101": 9}}}}, "of 4 qubits.*foreign"),
        ({"name": "n1-s0-t0", "histogram": {"2": 1}}, "is of n1-s0-t0"),
        ({"sharpen": True, "histogram": {"2": 1}}, "'sharpen' may change"),
        ({"little_endian": True, "counts": BY_BIT}, "'little_endian' may change"),
        ({"results": {"probabilities": {"url": "/jobs/1"}}}, "download them"),
        ({"counts": {"100": 103, "000": -3}, "bit_order": "c0-left"}, "0 or more, got -3"),
    ],
)
def test_what_a_record_states_is_understood_or_refused(permuted, result, message):
    with pytest.raises(qflo.InputError, match=message):
        read(permuted, {NAME: result})


def test_failed_jobs_are_missing(permuted):
    assert read(permuted, {NAME: {"status": "failed", "histogram": {"0": 1}}}, {NAME: {"status": "canceled"}}) == []


def test_records_and_tables_that_list_their_qubits_are_mapped_through_them(bundle, tmp_path):
    first, second = measured_qubits(bundle, NAME)
    swapped = {"10": 70, "11": 30}
    rows = "".join(f"{NAME};{second} {first};{outcome};{count}\n" for outcome, count in swapped.items())
    results = [
        {"program": NAME, "measured_qubits": [second, first], "counts": swapped},
        {NAME: {"measured_qubits": [second, first], "measurement_counts": swapped}},
        saved(tmp_path, "program;qubits;outcome;count\n" + rows),
    ]
    assert read(bundle, *results, bit_order="c0-left") == [(NAME, COUNTS)] * 3


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("shot,outcome\n" + "".join(f"{k},{a}{b}\n" for k, (a, b) in enumerate(SHOTS)), [COUNTS]),
        ("outcome,probability,shots\n01,0.7,10\n11,0.3,10\n", [{"01": 7, "11": 3}]),
        ("state,probability,outcome,count\n11,0.7,01,7\n11,0.3,11,3\n", [{"01": 7, "11": 3}]),
        ("job,outcome,count\na,01,70\nb,11,30\n", [{"01": 70}, {"11": 30}]),
        ("outcome,count,mitigated count\n01,70,72\n11,30,28\n", "both 'count' and 'mitigated count'"),
        ("outcome,count,big endian\n01,70,yes\n", "'big endian' may change"),
    ],
)
def test_every_column_of_a_table_that_matters_is_read_or_refused(bundle, tmp_path, content, expected):
    file = saved(tmp_path, content, f"{NAME}.csv")
    if isinstance(expected, str):
        with pytest.raises(qflo.InputError, match=expected):
            read(bundle, file, bit_order="c0-left")
    else:
        assert read(bundle, file, bit_order="c0-left") == [(NAME, counts) for counts in expected]


def test_a_repeated_outcome_in_a_line_is_refused(bundle, tmp_path):
    with pytest.raises(qflo.InputError, match="repeats a key"):
        read(bundle, saved(tmp_path, f'{{"program": "{NAME}", "counts": {{"00": 1, "00": 2}}}}\n'))


def test_a_cirq_key_that_was_measured_twice_is_refused(bundle):
    import cirq

    with pytest.raises(qflo.InputError, match="several times"):
        read(bundle, {NAME: cirq.ResultDict(records={"c": np.zeros((5, 2, 2), np.uint8)})})


@pytest.mark.parametrize("target", ["braket-ionq", "braket-rigetti", "braket-iqm"])
def test_a_text_that_braket_rewrote_is_compared_with_the_program(tmp_path, target):
    from braket.circuits import Circuit
    from braket.devices import LocalSimulator

    bundle = small_bundle(tmp_path, target=target, steps=[6], circuits=2)
    (own, text), (other, _) = ((entry.name, text) for entry, text in bundle.programs())
    result = LocalSimulator().run(Circuit.from_ir(text), shots=20).result()
    rewritten = result.additional_metadata.action.source
    assert rewritten != text
    assert qflo.combine(bundle, {own: result}).missing == (other,)
    with pytest.raises(qflo.InputError, match="foreign"):
        qflo.combine(bundle, {other: result})

    def with_source(source):
        shown = {"measuredQubits": result.measured_qubits, "measurements": result.measurements.tolist()}
        return {own: shown | {"additionalMetadata": {"action": {"source": source}}}}

    for harmless in (text.replace("\n", "\r\n"), "// resubmitted\n" + text.strip()):
        assert qflo.combine(bundle, with_source(harmless)) == qflo.combine(bundle, {own: result})
    qubit = result.measured_qubits[0]
    for added in (f"rx(1e-6) ${qubit};", f"h ${qubit};", "x $9;", f"#pragma braket result sample x(${qubit})"):
        with pytest.raises(qflo.InputError, match="foreign"):
            qflo.combine(bundle, with_source(f"{rewritten}\n{added}"))


@pytest.mark.parametrize("target", ["google", "ibm-eagle", "ionq"])
def test_programs_that_were_exported_to_braket_are_known_again(tmp_path, target):
    from braket.devices import LocalSimulator

    bundle = small_bundle(tmp_path, target=target, steps=[6], circuits=2)
    first, second = (LocalSimulator().run(each.to_braket(), shots=2).result() for _, each in bundle.job.programs())
    assert not qflo.combine(bundle, {"n0-s0-t0": first, "n0-s0-t1": second}).missing
    with pytest.raises(qflo.InputError, match="foreign"):
        qflo.combine(bundle, {"n0-s0-t0": second})


def test_a_text_beside_plain_counts_is_checked(bundle):
    texts = {entry.name: text for entry, text in bundle.programs()}
    results = {name: {"qasm": text, "counts": Counter({"00": 3})} for name, text in texts.items()}
    assert not qflo.combine(bundle, results).missing
    with pytest.raises(qflo.InputError, match="foreign"):
        qflo.combine(bundle, results | {NAME: results["n1-s0-t0"]})
