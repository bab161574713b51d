"""Whatever the compiler writes passes, and no check is skipped without cause."""

import json
import math

import cirq
import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.compiler.passes.circuit import ENTANGLER, PAIR_ROTATION
from qflo_compile.planning.methods.registry import NAMES
from tests.reference import ROOT, problem_of, random_pairs
from tests.verification.bundles import EVERY_FORMAT, checks_of, having, make_bundle, small_problem, wide_problem


def assert_all_pass(bundle, but=()):
    checks = checks_of(bundle)
    assert {name: check for name, check in checks.items() if check.status != "passed" and name not in but} == {}
    assert having("skipped", checks) == set(but)


@pytest.mark.parametrize("full_unitary", [False, True])
@pytest.mark.parametrize(("target", "format"), EVERY_FORMAT)
def test_every_target_and_format(tmp_path, target, format, full_unitary):
    assert_all_pass(make_bundle(tmp_path, target=target, format=format, full_unitary=full_unitary, steps=[15]))


@pytest.mark.parametrize("full_unitary", [False, True])
@pytest.mark.parametrize("coupling", [None, "line", "ring", "heavy-hex", [(7, 2), (7, 5), (7, 11)]], ids=str)
@pytest.mark.parametrize(("effort", "minimise"), [("fast", "count"), ("default", "depth"), ("best", "count")])
def test_every_effort_and_coupling(tmp_path, effort, minimise, coupling, full_unitary):
    options = {"effort": effort, "minimise": minimise, "coupling": coupling, "full_unitary": full_unitary}
    assert_all_pass(make_bundle(tmp_path, steps=[20], **options))


@pytest.mark.parametrize("method", NAMES)
def test_every_method(tmp_path, method):
    steps = {"qflo": [30, 20, 12], "trotter-extrapolated": [2, 1]}.get(method, [1 if "trotter" in method else 20])
    assert_all_pass(make_bundle(tmp_path, small_problem(time=-0.2), method=method, steps=steps))


def preparation():
    a, b, c, d = cirq.LineQubit.range(4)
    return cirq.Circuit(
        cirq.CZ(a, d), cirq.H(a), cirq.CNOT(a, b), cirq.T(b), cirq.T(b), cirq.ry(0.3)(c), cirq.SWAP(b, c), cirq.S(d)
    )


@pytest.mark.parametrize("full_unitary", [False, True])
@pytest.mark.parametrize("state", [None, "1111", "-l+r", preparation()], ids=["zeros", "ones", "product", "circuit"])
def test_every_kind_of_state(tmp_path, state, full_unitary):
    problem = qflo.read_problem("heisenberg:4", time=0.3, observable="X0 Y1 + Z2", state=state)
    assert_all_pass(make_bundle(tmp_path, problem, full_unitary=full_unitary, coupling="line"))


def test_a_molecule_from_its_hartree_fock_state(tmp_path):
    problem = qflo.read_problem(ROOT / "examples/h2.fcidump", time=1, observable="Z0 Z1", state="hartree-fock")
    assert_all_pass(make_bundle(tmp_path, problem, steps=[60, 30], target="ibm-heron"))


@pytest.mark.parametrize("target", ["generic", "ionq"])
@pytest.mark.parametrize(
    ("hamiltonian", "time", "steps"),
    [
        pytest.param([("XZ", 1.0), ("YI", 0.5)], 0.0, 5, id="no time"),
        pytest.param([("II", 1.5)], 1.0, 5, id="identity only"),
        pytest.param([("XY", 1.0)], math.pi / 4, 4, id="repeats add up to a Clifford gate"),
        pytest.param([("XY", 1.0), ("ZI", 1.0), ("IX", -2.0)], math.pi, 32, id="every second repeat does"),
        *(
            pytest.param([("XY", 1.0), ("ZI", 0.5), ("YY", -0.5)], 10.0**power, 20, id=f"time 1e{power}")
            for power in (-14, -10, -8, -6, 2)
        ),
    ],
)
def test_edge_cases(tmp_path, hamiltonian, time, steps, target):
    problem = problem_of(hamiltonian, time, [("ZX", 1.0)], "r0")
    assert_all_pass(make_bundle(tmp_path, problem, steps=[steps], target=target))


@pytest.mark.parametrize("time", [1e-7, 1.0])
@pytest.mark.parametrize("target", ["ibm-eagle", "ionq"])
def test_resynthesised_blocks(tmp_path, target, time):
    busy_pair = [("XXI", 1.0), ("YZI", -1.0), ("ZYI", 1.0), ("XII", 1.0), ("IYI", -1.0), ("ZII", 1.0), ("IZX", 0.3)]
    problem = problem_of(busy_pair, time, [("IXI", 1.0)], "0+r")
    bundle = make_bundle(tmp_path, problem, steps=[80], target=target, coupling="line")
    job, slot = bundle.job, bundle.job.slot(0)
    kinds = job.compiler.synthesise(job.rotations(slot), job.experiment(slot)).gates["kind"]
    assert job.program(0).two_qubit_count < np.isin(kinds, (ENTANGLER, PAIR_ROTATION)).sum()
    assert_all_pass(bundle)


@pytest.mark.parametrize("seed", range(12))
def test_random_jobs(tmp_path, seed):
    rng = np.random.default_rng(seed)
    qubits = int(rng.integers(1, 7))
    observable = [*random_pairs(rng, qubits, 1), ("I" * (qubits - 1) + "Y", 0.5)]
    problem = problem_of(random_pairs(rng, qubits, 6), 0.5, observable, "".join(rng.choice(list("01+-rl"), qubits)))
    target, format = EVERY_FORMAT[seed % len(EVERY_FORMAT)]
    tree = [(int(rng.integers(qubit)) + 1, qubit + 1) for qubit in range(1, qubits)]
    coupling = tree if tree and target != "google" else None
    assert_all_pass(make_bundle(tmp_path, problem, seed=seed, target=target, format=format, coupling=coupling))


@pytest.mark.parametrize(
    "options", [{}, {"target": "ibm-eagle", "coupling": "heavy-hex", "full_unitary": True}], ids=["pruned", "whole"]
)
def test_a_hundred_qubits_are_proved_and_said_not_to_be_simulated(tmp_path, options):
    checks = checks_of(make_bundle(tmp_path, wide_problem(), steps=[400], **options))
    assert having("skipped", checks) == {"simulation", "bias"}
    assert not having("failed", checks)
    assert "100 qubits exceed the 20 that are simulated" in checks["simulation"].detail
    assert "too large" in checks["bias"].detail


def test_the_result_is_json_data(tmp_path):
    result = json.loads(json.dumps(qflo.verify(make_bundle(tmp_path), workers=1).to_dict()))
    assert result["passed"] is True
    assert [check["name"] for check in result["checks"]] == [
        "index", "gates", "grammar", "synthesis", "lowering", "simulation", "decoding", "draws", "weights", "bias",
    ]  # fmt: skip
    assert set(result["checks"][0]) == {"name", "status", "detail", "summary"}
