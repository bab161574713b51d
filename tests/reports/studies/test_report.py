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


def test_one_call_gives_the_report_of_five():
    problem = heisenberg_reference(0.3)
    compiler = qflo.make_compiler(problem, target="ionq", effort="fast")
    plan = qflo.make_plan(problem, epsilon=0.2, method="te-pai", compiler=compiler)
    expected = qflo.estimate(qflo.make_job(problem, plan, compiler, seed=0)).to_dict()
    assert qflo.estimate(problem, epsilon=0.2, method="te-pai", target="ionq", effort="fast").to_dict() == expected
    assert qflo.estimate(problem, epsilon=0.2, method="te-pai", compiler=compiler).to_dict() == expected
    with pytest.raises(qflo.InputError, match="either compiler or target"):
        qflo.estimate(problem, epsilon=0.2, compiler=compiler, target="ionq")
    with pytest.raises(qflo.InputError, match="already planned"):
        qflo.estimate(small_job(), epsilon=0.2)
    with pytest.raises(TypeError, match="epsilom"):
        qflo.estimate(problem, epsilom=0.2)


def test_the_price_of_a_curve_is_the_sum_over_its_times():
    curve = qflo.read_problem("heisenberg:3", times=[0.1, 0.3], observable="Z0", state="010")
    report = qflo.estimate(curve, epsilon=0.2, prices={"shot": 0.5, "program": 2})
    assert report.feasibility.price == report.plan_price == 0.5 * report.plan.total_shots + 2 * report.plan.circuits


@pytest.mark.parametrize("when", ["--time 0.3", "--times 0.2,0.3"])
def test_a_job_in_rounds_names_the_price_of_its_first_round_and_of_the_whole_plan(run, when):
    job = f"heisenberg:3 {when} --observable Z0 --state 010 --epsilon 0.1 --price shot=1 --price program=10"
    out, err = run(f"compile {job} --rounds --json")
    data = json.loads(out)
    first, whole = data["feasibility"]["price"], data["plan_price"]
    assert first == data["resources"]["shots"] + 10 * data["resources"]["programs"] < whole
    assert whole == json.loads(run(f"estimate {job} --json").out)["feasibility"]["price"]
    assert f"USD {first:,.0f} for the first round; USD {whole:,.0f} for the whole" in " ".join(err.split())


def test_a_fault_tolerant_report_leads_with_logical_qubits_and_has_qdks_physical_figures():
    from qdk.estimator import LogicalCounts

    report = qflo.estimate(
        heisenberg_reference(1), epsilon=0.05, synthesis="azure", target="ibm-heron", coupling="line"
    )
    text, counts, cost = str(report), report.logical_counts, report.fault_tolerant
    assert [line[:15].strip() for line in text.splitlines()[2:5]] == ["Logical qubits", "T gates", "Physical qubits"]
    assert "noise" not in text + " ".join(report.feasibility.warnings) and "Hardware" not in text
    budget = dict.fromkeys(("logical", "tStates", "rotations"), cost.accuracy * counts["rotationCount"])
    theirs = LogicalCounts(counts).estimate({"errorBudget": budget})
    assert theirs["physicalCounts"]["breakdown"]["numTsPerRotation"] == cost.t_per_rotation
    assert report.to_dict()["fault_tolerant"]["physical"] == {
        "physical_qubits": theirs["physicalCounts"]["physicalQubits"],
        "code_distance": theirs["logicalQubit"]["codeDistance"],
        "seconds": pytest.approx(theirs["physicalCounts"]["runtime"] / 1e9),
        "qubit_model": "qubit_gate_ns_e3",
        "error_budget": pytest.approx(sum(budget.values())),
    }
