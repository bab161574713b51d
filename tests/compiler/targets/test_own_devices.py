"""What a vendor's description of a device decides: the target, the qubits that work, and their error rates."""

import json
from types import SimpleNamespace

import pytest
from cirq_google.engine import virtual_engine_factory
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import Target

import qflo_compile as qflo
from qflo_compile.compiler.targets.feasibility import assess
from tests.compiler.targets.capabilities import capabilities

PROBLEM = qflo.read_problem("heisenberg:3", time=0.1, observable="Z0")
LINE = [[0, 1], [1, 0], [1, 2], [2, 1], [2, 3], [3, 2]]


def backend(*gates):
    return GenericBackendV2(4, ["rz", "sx", "x", *gates], coupling_map=LINE, seed=1)


@pytest.mark.parametrize(
    ("make", "target"),
    [
        (lambda: backend("cz"), "ibm-heron"),
        (lambda: backend("ecr").target, "ibm-eagle"),
        (lambda: backend("cz", "rx", "rzz"), "ibm-heron-fractional"),
        (lambda: backend("cx"), "generic"),
        (capabilities, "braket-iqm"),
        (lambda: virtual_engine_factory.create_device_from_processor_id("rainbow"), "google"),
        (lambda: "fake_torino", "ibm-heron"),
        (lambda: "line", "generic"),
    ],
)
def test_the_device_decides_the_target_unless_one_is_given(make, target):
    coupling = make()
    assert qflo.make_compiler(PROBLEM, coupling=coupling).target.name == target
    assert qflo.make_compiler(PROBLEM, coupling=coupling, target="generic").target.name == "generic"


def test_a_misspelt_saved_device_gets_a_suggestion():
    with pytest.raises(qflo.InputError, match="try fake_fez"):
        qflo.make_compiler(PROBLEM, coupling="fake_fezz")


def test_a_qubit_that_is_not_operational_is_never_used():
    whole, target = backend("cz").target, Target(num_qubits=4)
    for name in ("rz", "sx", "x", "cz", "measure"):
        entries = {qubits: each for qubits, each in whole[name].items() if 0 not in qubits}
        target.add_instruction(whole.operation_from_name(name), entries)
    assert qflo.compile_rotations([("X", 0.3)], coupling=target).placement.physical != (0,)
    with pytest.raises(qflo.InputError, match="does not have"):
        qflo.compile_rotations([("X", 0.3)], coupling=target, layout=[0])


@pytest.mark.parametrize(
    ("edges", "code"),
    [("0 1 .01\n1 2 .01\n2 3 1", "avoided"), ("0 1 .01\n1 2 .01\n0 2 1", "bypassed"), ("0 1 .01\n1 2 1", "used")],
)
def test_dead_edges_are_named(edges, code, tmp_path):
    (file := tmp_path / "edges.txt").write_text(f"from to error\n{edges}\n")
    compiler = qflo.make_compiler(PROBLEM, coupling=file)
    plan = qflo.make_plan(PROBLEM, steps=[20], circuits=2, shots=5, compiler=compiler)
    job = qflo.make_job(PROBLEM, plan, compiler, seed=1)
    found = assess(compiler.target, compiler.placement, plan, job.expected_resources, device=compiler.site.device)
    assert [(note.code, note.values["edges"]) for note in found.warnings] == [
        (f"dead-edges-{code}", edges[-5:-2].replace(" ", "-"))
    ]


def test_ionqs_own_error_rates_are_read():
    fidelity = {"1Q": {"mean": 0.9998}, "2Q": {"mean": 0.99}, "spam": {"mean": 0.995}}
    data = json.loads(json.dumps(capabilities(standardized={}, provider={"fidelity": fidelity})))
    placement = qflo.make_compiler(PROBLEM, coupling=data).placement
    assert (placement.gate_errors[0], placement.readout_errors[0]) == pytest.approx((2e-4, 5e-3))


def test_a_google_processors_calibration_is_read():
    calibration = virtual_engine_factory.load_median_device_calibration("willow_pink")
    device = virtual_engine_factory.create_device_from_processor_id("willow_pink")
    processor = SimpleNamespace(
        processor_id="willow", get_device=lambda: device, get_current_calibration=lambda: calibration
    )
    placement = qflo.make_compiler(PROBLEM, coupling=processor).placement
    rates = calibration["two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle"]
    by_labels = {frozenset(f"{qubit.row}_{qubit.col}" for qubit in pair): rate for pair, (rate,) in rates.items()}
    assert placement.edge_errors and placement.gate_errors and placement.readout_errors
    for a, b, rate in placement.edge_errors:
        assert rate == pytest.approx(0.8 * by_labels[frozenset((placement.labels[a], placement.labels[b]))])
