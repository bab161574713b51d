import json
from collections import Counter

import pytest
import qiskit.qasm3

import qflo_compile as qflo
from tests.jobs.bundle.jobs import small_job
from tests.reference import heisenberg_reference


@pytest.mark.parametrize("target", ["generic", "ibm-heron"])
def test_the_report_equals_qiskits_recount_of_the_files(tmp_path, target):
    qflo.write_bundle(small_job(steps=(12, 5), circuits=3, shots=7, target=target), tmp_path)
    resources = qflo.report(qflo.open_bundle(tmp_path)).to_dict()["resources"]
    circuits = [qiskit.qasm3.loads(path.read_text()) for path in tmp_path.glob("programs/**/*.qasm")]
    circuits = [circuit.remove_final_measurements(inplace=False) for circuit in circuits]
    kinds = sum((Counter(circuit.count_ops()) for circuit in circuits), Counter())
    assert +Counter(resources["gates_by_kind"]) == kinds
    assert (resources["programs"], resources["shots"], resources["basis"]) == (6, 42, "counted")
    assert (resources["gates"], resources["two_qubit_gates"]) == (kinds.total(), kinds["cz"])
    assert resources["shot_weighted"]["gates"] == 7 * kinds.total()
    assert resources["max_depth"] == max(circuit.depth() for circuit in circuits)
    assert resources["max_two_qubit_depth"] == max(c.depth(lambda op: len(op.qubits) == 2) for c in circuits)
    assert resources["bytes"] == sum(path.stat().st_size for path in tmp_path.glob("programs/**/*.qasm"))


def test_the_estimate_is_within_its_error_of_the_count(tmp_path):
    problem = heisenberg_reference(0.3)
    job = qflo.make_job(problem, qflo.make_plan(problem, steps=[200, 100], circuits=300, shots=4), seed=1)
    estimated, counted = qflo.estimate(job).resources, qflo.report(qflo.write_bundle(job, tmp_path)).resources
    assert estimated.basis == "sampled"
    for key in ("gates", "two_qubit_gates", "bytes"):
        assert (
            abs(estimated.total(key) - counted.total(key)) < 3 * estimated.total_error(key) < 0.1 * counted.total(key)
        )
        assert estimated.maximum(key) == pytest.approx(counted.maximum(key), rel=0.12)


def test_counts_stay_exact_integers_past_the_range_of_doubles():
    problem = heisenberg_reference(1e5)
    plan = qflo.make_plan(problem, epsilon=1e-9, synthesis="azure")
    data = json.loads(json.dumps(qflo.estimate(qflo.make_job(problem, plan, seed=0)).to_dict(), allow_nan=False))
    resources, cost = data["resources"], data["fault_tolerant"]
    assert resources["shots"] == sum(node["circuits"] * node["shots"] for node in data["plan"]["nodes"]) > 2**53
    assert resources["gates"] == sum(node["totals"]["gates"] for node in resources["nodes"])
    assert cost["total_t_gates"] == cost["t_per_rotation"] * resources["rotations"]
    assert cost["within_epsilon"] and cost["error"] <= plan.synthesis_error


def test_azures_estimator_takes_the_logical_counts():
    from qdk.estimator import LogicalCounts

    report = qflo.estimate(small_job(steps=(40, 20)))
    taken = LogicalCounts(report.logical_counts).estimate()["logicalCounts"]
    assert (taken["numQubits"], taken["rotationCount"]) == (4, report.resources.maximum("rotations"))
    assert 0 < taken["rotationDepth"] <= taken["rotationCount"] <= 40
