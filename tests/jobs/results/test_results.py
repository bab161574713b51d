"""Every form of result gives the same counts, in the same bit order."""

import gzip
import json
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.jobs.results.catalogue import Catalogue
from qflo_compile.jobs.results.reading import read_results
from qflo_compile.jobs.results.sources import find_results
from qflo_compile.jobs.results.stored import from_stored, to_stored
from tests.jobs.bundle.measured import mean_of_trajectories, small_bundle

NAME = "n0-s0-t1"
COUNTS = {"01": 70, "11": 30}  # c[0] leftmost
SHOTS = [[0, 1]] * 70 + [[1, 1]] * 30


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    return small_bundle(tmp_path_factory.mktemp("generic"))


@pytest.fixture(scope="module")
def braket(tmp_path_factory):
    return small_bundle(tmp_path_factory.mktemp("braket"), target="braket-iqm", coupling="line:9", layout=[7, 6, 5])


@pytest.fixture(scope="module")
def ionq(tmp_path_factory):
    return small_bundle(tmp_path_factory.mktemp("ionq"), target="ionq", format="json", layout=[3, 0, 1])


def read(bundle, *sources, bit_order=None):
    """Read results, and check that each gives the same after it has been stored as JSON."""

    def counts(sources):
        results = read_results(bundle, sources, Catalogue(bundle), [], bit_order=bit_order)
        return [(each.slot.name, each.counts) for each in results]

    found = [each for place, source in enumerate(sources, 1) for each in find_results(source, f"result {place}", [])]
    expected = counts(found)
    stored = [replace(each, data=from_stored(json.loads(json.dumps(to_stored([each.data]))))[0]) for each in found]
    assert counts(stored) == expected
    return expected


def saved(folder, content, name="results.txt"):
    (path := folder / name).parent.mkdir(exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def measured_qubits(bundle, name):
    return list(bundle.job.program(bundle.job.slot_named(name).number).measured_qubits)


@pytest.mark.parametrize(
    ("result", "bit_order"),
    [
        (COUNTS, "c0-left"),
        ({"01": "70", "11": "30"}, "c0-left"),
        ({"10": 70, "11": 30, "00": 0}, "c0-right"),
        ({"0x2": np.int64(70), "0x3": 30.0}, "c0-right"),
        (Counter({1: 70, 3: 30}), "c0-left"),
        ({(0, 1): 70, (1, 1): 30}, "c0-left"),
        ({"0 1": 0.7, "1 1": 0.3}, "c0-left"),
        (np.array(SHOTS), "c0-left"),
        ({"c": ["10"] * 70 + ["11"] * 30}, "c0-right"),
        ({"counts": {"10": 70, "11": 30}}, "c0-right"),
    ],
)
def test_plain_counts_are_read_in_the_stated_order_and_never_guessed(bundle, result, bit_order):
    assert read(bundle, {NAME: result}, bit_order=bit_order) == [(NAME, COUNTS)]
    with pytest.raises(qflo.InputError, match="--bit-order"):
        read(bundle, {NAME: result})


def test_no_order_is_needed_where_it_makes_no_difference(bundle):
    assert read(bundle, (NAME, {"00": 3, "11": 4})) == [(NAME, {"00": 3, "11": 4})]


def test_qiskit_results(bundle):
    from qiskit import qasm3
    from qiskit.primitives import StatevectorSampler
    from qiskit.providers.basic_provider import BasicSimulator

    circuit = qasm3.loads('OPENQASM 3.0; include "stdgates.inc"; qubit[2] q; bit[2] c; x q[1]; c = measure q;')
    sampled = StatevectorSampler().run([circuit], shots=5).result()
    ran = BasicSimulator().run(circuit, shots=5).result()
    for result in (sampled, sampled[0], sampled[0].data.c, ran, ran.get_counts()):
        assert read(bundle, {NAME: result}, bit_order="c0-left") == [(NAME, {"01": 5})]
    with pytest.raises(qflo.InputError, match=r"as \(batch, result\)"):
        read(bundle, sampled)
    with pytest.raises(qflo.InputError, match="1 results were given for its 3 programs"):
        read(bundle, (next(qflo.batches(bundle)), sampled))


def test_cirq_results(bundle, tmp_path):
    import cirq

    shots = np.array(SHOTS, np.uint8)
    result = cirq.ResultDict(measurements={"c_1": shots[:, 1:], "c_0": shots[:, :1]})
    assert read(bundle, {NAME: result}, saved(tmp_path, cirq.to_json(result), f"{NAME}.json")) == [(NAME, COUNTS)] * 2
    with pytest.raises(qflo.InputError, match="keys must be c_0 to c_1, got m"):
        read(bundle, {NAME: cirq.ResultDict(measurements={"m": shots})})


def test_pytket_results(bundle, tmp_path):
    from pytket import Bit
    from pytket.backends.backendresult import BackendResult
    from pytket.utils.outcomearray import OutcomeArray

    shots = OutcomeArray.from_readouts([shot[::-1] for shot in SHOTS])
    for form in ({"shots": shots}, {"counts": shots.counts()}):
        result = BackendResult(c_bits=[Bit(1), Bit(0)], **form)
        file = saved(tmp_path, json.dumps({NAME: result.to_dict()}, default=int))
        assert read(bundle, {NAME: result}, file) == [(NAME, COUNTS)] * 2


def test_braket_columns_are_mapped_through_measured_qubits(braket):
    first, second = measured_qubits(braket, NAME)
    idle = ({5, 6, 7} - {first, second}).pop()
    rows = {"measuredQubits": [second, idle, first], "measurements": [[c1, 0, c0] for c0, c1 in SHOTS]}
    shares = {"measuredQubits": [second, first], "measurementProbabilities": {"10": 0.7, "11": 0.3}}
    assert read(braket, {NAME: rows}, {NAME: shares}) == [(NAME, COUNTS)] * 2
    assert read(braket, {NAME: shares | {"taskMetadata": {"shots": 10}}}) == [(NAME, {"01": 7, "11": 3})]
    with pytest.raises(qflo.InputError, match=r"of qubits \[0, 1\], but the program measures"):
        read(braket, {NAME: shares | {"measuredQubits": [0, 1]}})


def test_braket_results_name_their_program_by_its_text(braket, bundle, tmp_path):
    from braket.default_simulator import StateVectorSimulator
    from braket.ir.openqasm import Program, ProgramSet
    from braket.tasks import GateModelQuantumTaskResult

    batch = next(qflo.batches(braket))
    programs = [Program(source=text) for text in batch.texts]
    texts = [StateVectorSimulator().run(program, shots=20).json() for program in programs]
    objects = [GateModelQuantumTaskResult.from_string(text) for text in texts]
    expected = [(name, dict(result.measurement_counts)) for name, result in zip(batch.names, objects, strict=True)]
    for number, text in enumerate(texts):
        saved(tmp_path, text, f"task-{number}/results.json")
    assert read(braket, tmp_path) == read(braket, objects) == read(braket, (batch, objects)) == expected

    whole = saved(tmp_path, StateVectorSimulator().run(ProgramSet(programs=programs), shots=6).json(), "set.json")
    assert read(braket, whole) == read(braket, (batch, whole))
    assert [(name, sum(counts.values())) for name, counts in read(braket, whole)] == [(name, 2) for name in batch.names]

    with pytest.raises(qflo.InputError, match="foreign"):
        qflo.combine(braket, (batch, objects[::-1]))
    with pytest.raises(qflo.InputError, match="its program is not one of"):
        read(bundle, objects[0])


def test_equal_programs_are_handed_to_tasks_in_turn_and_a_task_counts_once(tmp_path):
    bundle = small_bundle(tmp_path, target="braket-iqm", steps=[1], circuits=40)
    texts = Counter(text for _, text in bundle.programs())
    ((text, copies),) = texts.most_common(1)
    name = next(entry.name for entry, each in bundle.programs() if each == text)
    result = {
        "measuredQubits": measured_qubits(bundle, name),
        "measurements": [[0, 1]],
        "additionalMetadata": {"action": {"source": text}},
    }
    tasks = [result | {"taskMetadata": {"id": number}} for number in range(copies)]
    estimate = qflo.combine(bundle, tasks, tasks[0])
    assert copies > 1
    assert (estimate.nodes[0].circuits, estimate.repeated) == (copies, (name,))


def test_ionq_probabilities_go_by_qubit_and_through_each_programs_text(ionq):
    for entry in ionq.entries():
        first, second = measured_qubits(ionq, entry.name)
        unused = 1 << 2
        shares = {str(1 << second): 0.3, str(1 << second | unused): 0.4, str(1 << first | 1 << second): 0.3}
        assert read(ionq, {entry.name: shares}) == [(entry.name, COUNTS)]
    assert read(ionq, {entry.name: {"probabilities": shares, "shots": 10}}) == [(entry.name, {"01": 7, "11": 3})]
    strings = {"".join(str(int(key) >> qubit & 1) for qubit in range(4)): share for key, share in shares.items()}
    version_2 = {"probabilities": {"registers": {"output_all": strings}}}
    assert read(ionq, {entry.name: version_2}, bit_order="c0-left") == [(entry.name, COUNTS)]


@pytest.mark.parametrize("archive", [False, True])
def test_results_by_qubit_follow_a_measurement_that_moves_from_program_to_program(tmp_path, archive):
    import cirq

    problem = qflo.read_problem("heisenberg:4", time=0.5, observable="Z0 + 0.5 Z2", state="0111")
    compiler = qflo.make_compiler(problem, target="ionq", format="json")
    job = qflo.make_job(problem, qflo.make_plan(problem, steps=[40, 20], circuits=5, shots=100), compiler, seed=1)
    results, places = {}, set()
    for slot, program in job.programs():
        order = cirq.LineQubit.range(4)[::-1]
        state = program.to_cirq().final_state_vector(qubit_order=order, ignore_terminal_measurements=True)
        results[slot.name] = {str(number): share for number, share in enumerate(np.abs(state) ** 2)}
        places.add(tuple(program.measured_qubits))
    assert len(places) > 1
    bundle = qflo.write_bundle(job, tmp_path, archive=archive, workers=1)
    exact = pytest.approx(mean_of_trajectories(job, problem.observable), abs=1e-5)
    assert qflo.combine(bundle, results).value == exact
    assert qflo.combine(bundle, qflo.save_results(bundle, results)).value == exact


@pytest.mark.parametrize(
    ("result", "bit_order", "message"),
    [
        ({"16": 1.0}, None, r"below 2\*\*4"),
        ({"probabilities": {"3": 0.5}}, None, "must sum to 1"),
        ({"10": 1}, None, "can be IonQ's probabilities, by qubit, or plain counts"),
    ],
)
def test_doubtful_ionq_results_are_refused(ionq, result, bit_order, message):
    with pytest.raises(qflo.InputError, match=message):
        read(ionq, {NAME: result}, bit_order=bit_order)


def test_fractions_with_a_stated_order_are_refused_unless_both_readings_agree(ionq):
    shares, refused = {"10": 0.5, "11": 0.5}, 0
    for order in ("c0-left", "c0-right"):
        try:
            bare, wrapped = read(ionq, {NAME: shares}, {NAME: {"counts": shares}}, bit_order=order)
            assert bare == wrapped
        except qflo.InputError as error:
            assert "by qubit, or plain counts" in str(error)
            refused += 1
    assert refused == 1


def test_a_changed_program_is_not_asked_for_its_qubits(tmp_path):
    bundle = small_bundle(tmp_path, target="ionq")
    (file,) = tmp_path.rglob(f"{NAME}.qasm")
    file.write_text(file.read_text() + "\n")
    with pytest.raises(qflo.InputError, match=f"{NAME} of .* was changed"):
        read(bundle, {NAME: {"probabilities": {"0": 1.0}}})


TABLE = f"program,outcome,count\n{NAME},01,70\n{NAME},11,30\n"
LINE = json.dumps({"program": NAME, "counts": COUNTS})


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.partition("\n")[2],
        TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        TABLE.replace(",", ";").encode("utf-8-sig"),
        f"Run of 3 février\n\n{TABLE}# checked\n,,\n".encode("cp1252"),
        gzip.compress(TABLE.encode(), mtime=0),
        f'Counts;Bit string;Name\n70;="01";{NAME}\n30,0;\'11;{NAME}\n',
        f"program;outcome;probability\n{NAME};01;0,7\n{NAME};11;30%\n",
        f"file,shots,bitstring,count\nprograms/0/{NAME}.qasm,100,01,70\nprograms/0/{NAME}.qasm,100,11,30\n",
        f"program,outcome,count,bit_order\n{NAME},10,70,c0-right\n{NAME},11,30,c0-right\n",
        f"program,outcome,count\n{NAME},01,70\nprogram,outcome,count\n{NAME},11,30\n",
        LINE,
        f"{LINE}\r\n\r\n# done\r\n",
        f"{LINE}\n".encode("utf-16"),
        f"[{LINE}]".encode("utf-8-sig"),
        json.dumps({NAME: COUNTS}, indent=2),
        json.dumps({"bit_order": "c0-right", "results": {NAME: {"10": 70, "11": 30}}}),
        repr({f"{NAME}.qasm": {"01": np.int64(70), "11": 30}}),
    ],
)
def test_result_files_as_people_save_them(bundle, tmp_path, content):
    assert read(bundle, saved(tmp_path, content), bit_order="c0-left") == [(NAME, COUNTS)]


def test_a_folder_holds_a_file_for_each_program_and_says_what_it_passed_over(bundle, tmp_path):
    contents = ["outcome,count\n01,70\n11,30", "Monday\n01 70\n11 30", "70,01\n30,11", json.dumps(COUNTS)]
    for number, entry in enumerate(bundle.entries()):
        saved(tmp_path, contents[number % 4], f"{entry.name}/counts.txt" if number else f"{entry.name}.csv")
    saved(tmp_path, b"\x89PNG", "plot.png")
    estimate = qflo.combine(bundle, tmp_path, bit_order="c0-left")
    assert estimate.value == pytest.approx(0.7 * 0.5 - 0.3 * 1.5)
    assert not estimate.missing
    assert "plot.png" in estimate.notes[0]
    assert "Monday" in estimate.notes[1]


def test_counts_with_thousands_separators(bundle, tmp_path):
    file = saved(tmp_path, f"{NAME};01;1.234\n{NAME};11;12 345\n")
    assert read(bundle, file, bit_order="c0-left") == [(NAME, {"01": 1234, "11": 12345})]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{NAME},1,70\n", "line 1.*drops leading zeros"),
        (f"{NAME},01,70\n{NAME},11\n", "line 2: expected 3 cells"),
        (f"{NAME},01,70\n{NAME},11,many\n", "line 2: a count is a number"),
        (f"{NAME};01;70\n{NAME};11;2.000\n", "line 2: .*decimals or thousands"),
        (f"{NAME},01,70\n{NAME},12,3\n", "line 2: an outcome is"),
        (f"{NAME},0l,70\n{NAME},11,3\n", "line 1"),
        (f"{NAME},01,70\n{NAME},01,5\n", "line 2: .*repeated"),
        ("01,70\n", "names no program"),
        (f"{LINE}\n{LINE[:30]}", "line 2: .*not a whole JSON object"),
        (json.dumps(COUNTS), "does not say which program"),
        (f'{{"{NAME}": {{"00": 1}}, "{NAME}": {{"11": 1}}}}', NAME),
        ("", "no shots; .* is empty"),
        ("hello", "neither JSON nor a table"),
    ],
)
def test_a_bad_result_file_names_the_line_and_cause(bundle, tmp_path, content, message):
    with pytest.raises(qflo.InputError, match=message):
        qflo.combine(bundle, saved(tmp_path, content), bit_order="c0-left")


def test_any_result_file_gives_counts_or_our_own_error(braket, ionq, tmp_path):
    rng = random.Random(2)
    keys = "program counts results result bits shots c probabilities measuredQubits measurements programResults"
    words = [*keys.split(), "taskMetadata", "cirq_type", "sha256", "bit_order", NAME, NAME, "01", "3", "c0-left"]

    def data(depth):
        kind = rng.randrange(5) if depth else 0
        if kind > 2:
            return {rng.choice(words): data(depth - 1) for _ in range(rng.randrange(4))}
        if kind == 2:
            return [data(depth - 1) for _ in range(rng.randrange(3))]
        return rng.choice([*words, 0, 1, -1, 0.5, 1e400, None, True, COUNTS, COUNTS])

    pieces = [NAME, "01", "11", "7", "count", "outcome", "program", *",,,;\n\n \"'=%{["]
    readable = 0
    for trial in range(1200):
        content = json.dumps(data(3)) if trial % 2 else "".join(rng.choices(pieces, k=rng.randrange(12)))
        file = saved(tmp_path, content, rng.choice(["r.txt", f"{NAME}.txt"]))
        try:
            readable += bool(read(rng.choice([braket, ionq]), file, bit_order="c0-left"))
        except qflo.InputError as error:
            assert str(file) in str(error)
    assert readable > 10
