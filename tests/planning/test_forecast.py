import json

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.simulation.sampling import cirq_probabilities

CHAIN = qflo.read_problem("heisenberg:4", time=0.6, observable="Z0", state="0101")


def report_of(problem=CHAIN, compiling=(), **planning):
    compiler = qflo.make_compiler(problem, **dict(compiling))
    return qflo.estimate(
        qflo.make_job(problem, qflo.make_plan(problem, compiler=compiler, **planning), compiler, seed=1)
    )


@pytest.mark.parametrize(("observable", "bit_values"), [("Z0", [1, -1]), ("3 Z1 + 5", [3, -3])])
def test_the_forecast_is_a_little_above_the_error_in_cirq(observable, bit_values):
    problem = qflo.read_problem("heisenberg:4", time=0.15, observable=observable, state="0101")
    report = report_of(problem, {"error_rate": 0.004}, method="trotter2", steps=4, circuits=1, shots=100)
    text, compiler = report.job.program(0).text, report.job.compiler
    error = abs((cirq_probabilities(text, compiler, 0.004) - cirq_probabilities(text, compiler, 0)) @ bit_values)
    assert error < report.noise.error < 2 * error


def test_the_rates_of_the_qubits_that_are_used_count_readout_included():
    from qiskit.providers.fake_provider import GenericBackendV2

    backend = GenericBackendV2(4, ["rz", "sx", "x", "cz"], coupling_map=[[0, 1], [1, 2], [2, 3]], seed=1)
    backend.target["measure"][2,].error = 0.1
    problem = qflo.read_problem("heisenberg:4", time=0, observable="Z2", state="0101")
    compiling = {"target": "ibm-heron", "coupling": backend, "layout": [0, 1, 2, 3], "full_unitary": True}
    assert report_of(problem, compiling, epsilon=0.1).noise.damping == pytest.approx(0.8)

    def error_with_bad_edge(edge):
        for pair, properties in backend.target["cz"].items():
            properties.error = 0.02 if set(pair) == edge else 0.0
        backend.target["measure"][0,].error = 0.0
        return report_of(CHAIN, compiling | {"effort": "fast"}, steps=20, circuits=9, shots=9).noise.error

    assert error_with_bad_edge({0, 1}) > 3 * error_with_bad_edge({2, 3})


def test_noise_past_epsilon_is_warned_of_and_the_options_that_are_named_do_better():
    report = report_of(epsilon=0.02)
    assert report.noise.error > 0.02
    assert "exceeds ε (0.02)" in report.feasibility.warnings[0]
    advice = report.noise_advice
    assert f"--method {advice.plan.method}" in " ".join(report.to_text().split())
    assert json.loads(json.dumps(report.to_dict()))["noise"]["advice"]["options"] == advice.options
    followed = report_of(**{"epsilon": 0.02} | advice.options)
    assert followed.noise.total == pytest.approx(advice.forecast.total, rel=0.2)
    assert followed.noise.total < report.noise.total / 1.5


def test_a_quiet_device_gets_the_figure_and_no_warning():
    report = report_of(compiling={"error_rate": 1e-5}, epsilon=0.05)
    assert 0 < report.noise.error < 0.005
    assert (report.feasibility.warnings, report.noise_advice) == ((), None)
    assert "Hardware error" in " ".join(report.to_text().split())


def test_a_problem_out_of_exact_reach_is_taken_at_its_largest_signal():
    problem = qflo.read_problem("ising:40", time=0.3, observable="2 Z20")
    noise = report_of(problem, method="trotter2", steps=3, circuits=1, shots=100, light_cone=False).noise
    assert (noise.signal, noise.error) == ("largest", pytest.approx(2 * (1 - noise.damping)))


def test_twins_that_cannot_help_are_warned_of():
    report = report_of(compiling={"error_rate": 0.3}, steps=100, circuits=20, shots=100, twins=True)
    assert report.noise.mitigated_error is None
    assert "not expected to help" in report.feasibility.warnings[0]


def test_the_objective_error_lowers_the_total_and_keeps_what_is_given():
    usual, least = report_of(epsilon=0.03), report_of(epsilon=0.03, objective="error")
    assert least.plan.epsilon <= 0.03
    assert least.noise.error < usual.noise.error / 2
    kept = qflo.make_plan(CHAIN, epsilon=0.03, objective="error", method="qflo", max_amplification=2)
    assert (kept.method, kept.objective, kept.amplification <= 2 + 1e-9) == ("qflo", "error", True)


def test_twins_count_against_a_budget():
    plan = qflo.make_plan(CHAIN, method="te-pai", max_circuits=2000, max_shots=50_000, twins=True)
    assert plan.twins
    assert np.less_equal((plan.circuits, plan.total_shots), (2000, 50_000)).all()
    with pytest.raises(qflo.InputError, match="twins"):
        qflo.make_plan(CHAIN, steps=10, circuits=10, shots=10, max_circuits=10, twins=True)
