import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import qflo_compile as qflo
from estimators.twins import MISMATCH
from qflo_compile.compiler.noise.spreading import mismatches
from qflo_compile.compiler.targets.gates import CZ, RZ
from qflo_compile.jobs.results.combine import estimates_from
from qflo_compile.jobs.results.rounds import next_step
from qflo_compile.jobs.results.totals import ShotTotals
from qflo_compile.simulation.depolarising import noisy_probabilities
from qflo_compile.simulation.sampling import SimulatedNoise, cirq_probabilities, sample_counts
from qflo_compile.simulation.statevector import outcome_probabilities
from qflo_compile.simulation.unwinding import unwind
from qflo_compile.verification.checks import Mismatch
from qflo_compile.verification.twins import check_likeness, check_outcome
from tests.compiler.targets.circuits import every_format

BELL = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[4] q;\nh q[0];\ncx q[0], q[2];\nry(0.4) q[1];\ncz q[1], q[3];\n'


def job_with_twins(model="heisenberg:4", observable="Z0", state="0101", time=0.3, compiling=(), **planning):
    problem = qflo.read_problem(model, time=time, observable=observable, state=state)
    compiler = qflo.make_compiler(problem, **dict(compiling))
    planning = planning or {"steps": [24], "circuits": 4, "shots": 100}
    return qflo.make_job(problem, qflo.make_plan(problem, twins=True, compiler=compiler, **planning), compiler, seed=5)


def twins_of(job):
    """Each twin with its known outcome and its program."""
    for slot, twin in job.programs():
        if outcome := job.known_outcome(slot):
            name = f"n{job.plan.twin_of(slot.node)}-s{slot.setting}-t{slot.index * job.plan.randomised}"
            yield twin, outcome, job.program(job.slot_named(name).number)


def assert_twins_hold(job):
    found = list(twins_of(job))
    assert found
    for twin, outcome, program in found:
        assert outcome_probabilities(twin.native())[int(outcome, 2)] == pytest.approx(1, abs=1e-12)
        check_outcome(twin.native(), outcome, job.compiler.placement.physical)
        check_likeness(twin.native(), program.native())
    return found


def estimate_under(job, noise, seed=0, programs=None):
    totals, rng = ShotTotals(job), np.random.default_rng(seed)
    for slot, program in programs or job.programs():
        totals.add(slot, sample_counts(program.text, job.compiler, slot.shots, rng, noise))
    return estimates_from(totals)[0]


@every_format
def test_every_target_has_twins_with_their_outcome_in_cirq(target, format):
    options = {"target": target.name, "format": format, "coupling": None if target.all_to_all else "line"}
    job = job_with_twins(observable="Z0 X1 + 0.5 Y3 + X1 + X0", state="0+1r", compiling=options)
    twin, outcome, program = assert_twins_hold(job)[1]
    assert twin.two_qubit_count == program.two_qubit_count > 0
    assert cirq_probabilities(twin.text, job.compiler, 0)[int(outcome, 2)] == pytest.approx(1)


@pytest.mark.parametrize("method", ["qflo", "te-pai", "qswift", "qdrift", "trotter2", "trotter-extrapolated"])
def test_every_method_has_twins_from_a_prepared_state(tmp_path, method):
    (tmp_path / "state.qasm").write_text(BELL)
    steps = {"qflo": [30, 15], "trotter-extrapolated": [2, 1], "trotter2": 2}.get(method, 20)
    planning = {"method": method, "steps": steps, "circuits": 3, "shots": 100}
    planning |= {"draws": "poisson"} if method == "qflo" else {}
    job = job_with_twins("syk:8", "Z0 + X1 X2 + Z3", tmp_path / "state.qasm", **planning)
    assert_twins_hold(job)


@pytest.mark.parametrize(
    "options", [{"full_unitary": True, "coupling": "ring"}, {"effort": "fast"}, {"target": "quantinuum"}], ids=str
)
@pytest.mark.parametrize("time", [0, 1e-5, 5])
def test_empty_programs_least_angles_and_large_ones_have_twins(options, time):
    assert_twins_hold(job_with_twins(observable="Z0 + Z1 + Z2", time=time, compiling=options))


def test_twins_change_no_other_program_and_their_outcomes_are_balanced():
    job = job_with_twins(observable="Z0 + Z1 + Z2", steps=[20, 10], circuits=200, shots=20)
    plain = qflo.make_job(job.problem, replace(job.plan, twins=()), job.compiler, seed=job.seed)
    assert [job.program(number).text for number in (0, 399)] == [plain.program(number).text for number in (0, 399)]
    outcomes = [job.known_outcome(job.slot(number)) for number in range(400, job.circuits)]
    assert len(set(outcomes)) == 8
    assert [bits.count("1") for bits in zip(*outcomes, strict=True)] == [len(outcomes) // 2] * 3


def test_twins_have_about_as_many_pulses_as_their_programs():
    job = job_with_twins(compiling={"target": "ibm-heron"}, steps=[150], circuits=4, shots=10)
    for twin, _, program in twins_of(job):
        operations = (each.native().gates["operation"] for each in (twin, program))
        ours, theirs = (np.count_nonzero((each < CZ) & (each != RZ)) for each in operations)
        assert ours == pytest.approx(theirs, rel=0.15)


def test_twins_are_damped_string_by_string_as_their_programs_are():
    """At a short time every angle is small, so each string's mean is near ±1 and shows its own damping."""
    job = job_with_twins("heisenberg:6", "Z0 + Z2 + Z5", "010101", 0.02, steps=[60], circuits=8, shots=10)
    signs = 1 - 2 * (np.arange(8)[:, None] >> np.arange(3)[::-1] & 1)

    def dampings(program):
        noisy, ideal = noisy_probabilities(unwind(program.native()), 0.01), outcome_probabilities(program.native())
        return noisy @ signs / (ideal @ signs)

    twins, programs = np.mean([(dampings(twin), dampings(program)) for twin, _, program in twins_of(job)], axis=0)
    assert programs[1] < programs[0] - 0.05
    np.testing.assert_allclose(twins, programs, atol=0.03)


def test_there_are_only_as_many_twins_as_the_noise_calls_for():
    def share(error_rate):
        plan = job_with_twins(compiling={"error_rate": error_rate}, time=1, method="te-pai", epsilon=0.05).plan
        assert plan.circuits < 1.2 * replace(plan, twins=()).circuits
        return plan.total_shots / replace(plan, twins=()).total_shots - 1

    assert 0.05 <= share(1e-6) < 0.06 < share(1e-3) < share(1e-2) < 1


def test_the_correction_removes_most_of_the_error_and_its_interval_holds_the_truth():
    planning = {"method": "trotter2", "steps": 3, "circuits": 1, "shots": 10**5}
    job = job_with_twins(observable="Z0 - 0.5 Z1 + 0.3 X0 X1 + 2", time=0.1, **planning)
    exact, estimate = qflo.exact_value(job.problem), estimate_under(job, SimulatedNoise(0.01, 0.03))
    assert not estimate.low < exact < estimate.high
    assert estimate.mitigated.low < exact < estimate.mitigated.high
    assert abs(estimate.mitigated.value - exact) < abs(estimate.value - exact) / 4
    assert (estimate.circuits, estimate.shots) == (job.circuits, job.total_shots)
    clean = estimate_under(job, SimulatedNoise())
    assert (clean.mitigated.value, clean.mitigated.model_error) == pytest.approx((clean.value, 0))


def spreading_job():
    options = {"method": "trotter2", "steps": 20, "circuits": 1, "shots": 10**5}
    return job_with_twins("ising:4", "Z0 Z1", "0000", 2.2, {"target": "ibm-heron", "coupling": "line"}, **options)


def test_the_interval_allows_for_an_observable_that_spreads():
    job = spreading_job()
    ideal, found = estimate_under(job, SimulatedNoise()).value, estimate_under(job, SimulatedNoise(0.008)).mitigated
    without_spreading = found.sampling_error - MISMATCH * abs(found.value) * np.log(found.damping)
    assert without_spreading < abs(found.value - ideal) < found.model_error < 0.8


def test_the_allowance_is_the_formula_of_the_manual():
    job = spreading_job()
    found, slot = estimate_under(job, SimulatedNoise(0.008)).mitigated, job.slot(0)
    circuit = job.compiler.synthesise(job.rotations(slot), job.experiment(slot))
    (m,), x, d = mismatches(circuit, job.settings[0], 1.0), abs(found.value), found.damping
    assert found.model_error == pytest.approx(-0.25 * x * np.log(d) + (x + 0.35) * (d**-m - 1))


def test_twins_with_too_few_shots_give_no_correction():
    job = job_with_twins(time=0.05, method="trotter2", steps=[2], circuits=1, shots=100)
    totals = ShotTotals(job)
    for slot in map(job.slot, range(job.circuits)):
        right, wrong = ("1", "0") if job.known_outcome(slot) == "1" else ("0", "1")
        totals.add(slot, {right: 2, wrong: 1})
    assert estimates_from(totals)[0].notes[-1].values["cause"].code == "twins-too-few-shots"


def test_an_observable_that_spreads_too_far_is_not_corrected():
    estimate = estimate_under(spreading_job(), SimulatedNoise(0.035))
    assert estimate.mitigated is None
    assert estimate.notes[-1].values["cause"].code == "twins-unlike-programs"


def test_each_node_is_corrected_by_its_own_twins_and_the_interval_has_the_bias_bound():
    job = job_with_twins(time=0.05, method="trotter-extrapolated", steps=[2, 1], circuits=1, shots=10**6)
    totals, means, dampings = ShotTotals(job), (0.8, 0.6), (0.5, 0.9)
    for slot in map(job.slot, range(job.circuits)):
        node, ideal = slot.node % 2, job.known_outcome(slot)
        mean = dampings[node] * (1 if ideal else means[node])
        right, wrong = ("1", "0") if ideal == "1" else ("0", "1")
        totals.add(slot, {right: slot.shots * (1 + mean) / 2, wrong: slot.shots * (1 - mean) / 2})
    found = estimates_from(totals)[0].mitigated
    assert found.value == pytest.approx(np.dot([node.weight for node in job.plan.weighted_nodes], means))
    assert job.plan.bias_bound > 1e-4 and found.damping == pytest.approx(0.5)
    half_width = found.sampling_error + found.model_error + job.plan.bias_bound
    assert (found.low, found.high) == pytest.approx((found.value - half_width, found.value + half_width))


def test_the_standard_error_carries_the_twins_own():
    job = job_with_twins(time=0.05, method="trotter2", steps=[2], circuits=1, shots=4000)
    programs = list(job.programs())
    found = [estimate_under(job, SimulatedNoise(0, 0.2), seed, programs) for seed in range(120)]
    scatter = np.std([each.mitigated.value for each in found])
    assert np.mean([each.mitigated.standard_error for each in found]) == pytest.approx(scatter, rel=0.2)
    assert scatter > 1.5 * found[0].standard_error / 0.6


def test_a_signal_that_has_all_but_vanished_is_not_corrected():
    estimate = estimate_under(job_with_twins(steps=[60], circuits=20, shots=500), SimulatedNoise(0.3))
    assert estimate.mitigated is None
    assert "all but vanished" in estimate.notes[-1]


def test_a_bundle_with_twins_is_counted_verified_rehearsed_and_combined(tmp_path):
    job = job_with_twins(compiling={"target": "ionq"}, steps=[20, 10], circuits=12, shots=100)
    bundle = qflo.open_bundle(qflo.write_bundle(job, tmp_path / "out", archive=True, workers=1).path)
    plain = qflo.estimate(replace(job, plan=replace(job.plan, twins=()), block_sizes=job.block_sizes[:2]))
    for report in (qflo.estimate(job), qflo.report(bundle)):
        assert report.resources.programs == job.circuits > plain.resources.programs
        assert report.feasibility.price > plain.feasibility.price
    verification = qflo.verify(bundle, workers=1)
    assert verification.passed
    assert {check.name: check.status for check in verification.checks}["twins"] == "passed"

    lines = qflo.simulate(bundle, seed=1, noise=0.01, workers=1).path.read_text().splitlines()
    data = json.loads(json.dumps(qflo.combine(bundle).to_dict()))
    assert data["mitigated"]["low"] < data["mitigated"]["value"] < data["mitigated"]["high"]
    assert data["simulated_noise"] == {"noise": 0.01, "readout_error": 0}
    (tmp_path / "copy.jsonl").write_text("\n".join(lines[:24]))
    without = qflo.combine(bundle, tmp_path / "copy.jsonl")
    assert (without.value, without.mitigated) == (data["value"], None)
    assert "simulated and noisy" in without.notes[0]
    assert "twins of node 0 have no result" in without.notes[-1]


def in_rounds(job, noise):
    job = qflo.make_job(job.problem, job.plan, job.compiler, seed=1, rounds=True)
    totals, rng = ShotTotals(job), np.random.default_rng(0)
    while True:
        for slot in map(job.slot, job.slots.in_round(-1)):
            totals.add(slot, sample_counts(job.program(slot.number).text, job.compiler, slot.shots, rng, noise))
        if not (step := next_step(totals)).circuits:
            return step
        totals.grow(job := step.job)


def test_rounds_bring_the_corrected_value_to_epsilon_for_less_than_the_plan():
    job = job_with_twins(time=0.25, epsilon=0.14, compiling={"error_rate": 0.01})
    step = in_rounds(job, SimulatedNoise(0.01))
    assert step.status == "reached"
    assert step.estimate.mitigated.sampling_error + job.plan.bias_bound <= 0.14
    assert step.estimate.mitigated.value == pytest.approx(qflo.exact_value(job.problem), abs=0.14)
    assert step.estimate.mitigated.damping < 0.95
    assert 0 < step.estimate.twin_shots < step.estimate.shots < job.total_shots


def test_rounds_spend_no_more_on_twins_once_the_signal_is_gone():
    step = in_rounds(job_with_twins(time=0.2, epsilon=0.1, method="qdrift"), SimulatedNoise(0.5))
    assert (step.status, step.estimate.mitigated) == ("reached", None)


def test_every_point_of_a_curve_is_corrected():
    problem = qflo.read_problem("heisenberg:4", times=[0, 0.15], observables=["Z0", "Z1"], state="0101")
    options = {"method": "trotter2", "steps": 2, "circuits": 1, "shots": 20_000}
    curve = qflo.run(problem, twins=True, seed=1, readout_error=0.1, workers=1, **options)
    corrected = [point["mitigated"]["value"] for point in curve.series]
    assert corrected == pytest.approx(qflo.exact_value(problem).ravel(), abs=0.04)
    assert abs(curve.value).max() < 0.9


def test_a_wrong_twin_is_caught():
    job = job_with_twins(observable="Z0 + Z1")
    (twin, outcome, program), (_, _, other), *_ = twins_of(job)
    with pytest.raises(Mismatch, match="bit 1 should be"):
        check_outcome(twin.native(), outcome[0] + "10"[int(outcome[1])], range(4))
    with pytest.raises(Mismatch, match="entangles"):
        check_outcome(program.native(), outcome, range(4))
    with pytest.raises(Mismatch, match=r"not the \d+ of its program|other qubits"):
        check_likeness(twin.native(), other.native())


@pytest.mark.parametrize(("twins", "chosen", "sent"), [(True, None, True), (True, False, False), (False, None, None)])
def test_ibm_is_asked_to_twirl_the_readout_of_a_job_with_twins_unless_the_user_chose(twins, chosen, sent):
    from qiskit.primitives import BackendSamplerV2
    from qiskit.providers.fake_provider import GenericBackendV2
    from qiskit_ibm_runtime import SamplerV2

    backend, seen = GenericBackendV2(2, ["rz", "sx", "x", "cz"], seed=1), []

    class Recording(SamplerV2):
        def run(self, pubs, *, shots):
            seen.append(self.options.twirling.enable_measure)
            return BackendSamplerV2(backend=backend).run(pubs, shots=shots)

    sampler = Recording(mode=backend)
    sampler.backend().service = SimpleNamespace()  # As a live backend has one.
    sampler.options.twirling.enable_measure = chosen
    problem = qflo.read_problem("heisenberg:2", time=0.1, observable="Z0", state="01")
    estimate = qflo.run(problem, sampler, method="trotter1", steps=1, circuits=1, shots=400, twins=twins, workers=1)
    assert seen == [sent] * (1 + twins)
    assert sampler.options.twirling.enable_measure is chosen
    assert (estimate.mitigated is not None) == twins
