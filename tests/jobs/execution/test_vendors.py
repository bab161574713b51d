"""What each vendor's SDK is sent, and what is made of its errors."""

import json
from dataclasses import replace
from types import SimpleNamespace

import cirq
import cirq_ionq
import numpy as np
import pytest
from botocore.exceptions import ClientError, ConnectionClosedError
from braket.devices import LocalSimulator
from braket.emulation.local_emulator import LocalEmulator
from cirq_google import ProcessorSampler
from qiskit_ibm_runtime import Batch, Session
from qiskit_ibm_runtime.executor_sampler.prepare import prepare

import qflo_compile as qflo
from qflo_compile.jobs.execution.states import is_refusal, is_throttled, may_have_arrived
from tests.compiler.targets.capabilities import capabilities, schema_capabilities
from tests.jobs.bundle.measured import mean_of_trajectories
from tests.jobs.execution.services import Cloud, IbmSampler, ibm_error, ionq_sampler, requests_error
from tests.jobs.execution.stand_in import PROBLEM, at_once
from tests.jobs.execution.test_executors import willow

SMALL = {"steps": [8], "circuits": 3, "shots": 10, "seed": 1, "workers": 1}


def records(out):
    return [json.loads(line) for line in (out / "submissions.jsonl").read_text().splitlines()]


def raised(function, *arguments):
    with pytest.raises(Exception) as caught:
        function(*arguments)
    return caught.value


def wrapped(error):
    outer = RuntimeError("could not submit")
    outer.__cause__ = error
    return outer


def amazon_error(status):
    return ClientError({"Error": {}, "ResponseMetadata": {"HTTPStatusCode": status}}, "CreateQuantumTask")


@pytest.mark.parametrize(
    ("error", "verdict"),
    [
        (raised(ibm_error, 400), "refused"),
        (raised(ibm_error, 502), "unknown"),
        (raised(requests_error, 408), "unknown"),
        (raised(requests_error, 429), "throttled"),
        (raised(requests_error, 499), "unknown"),
        (amazon_error(400), "refused"),
        (amazon_error(500), "unknown"),
        (amazon_error(504), "unknown"),
        (ConnectionClosedError(endpoint_url=""), "unknown"),
        (cirq_ionq.IonQException("no", 403), "refused"),
        (wrapped(wrapped(ConnectionResetError())), "unknown"),
        (wrapped(OSError()), "unknown"),
        (wrapped(FileNotFoundError()), "failed"),
        (wrapped(ValueError()), "failed"),
    ],
)
def test_only_a_definite_answer_shows_that_no_job_was_made(error, verdict):
    found = may_have_arrived(error), is_refusal(error), is_throttled(error)
    assert found == (verdict == "unknown", verdict in ("refused", "throttled"), verdict == "throttled")


def test_a_timeout_while_handling_a_refusal_is_no_refusal():
    timeout = TimeoutError()
    timeout.__context__ = raised(requests_error, 401)
    assert may_have_arrived(timeout) and not is_refusal(timeout)


@pytest.mark.parametrize("state", ["cancelled", "too long"])
def test_an_ibm_job_that_the_user_ended_is_submitted_again_only_on_request(state, tmp_path):
    cloud = Cloud(state)
    for _ in range(2):
        with pytest.raises(qflo.ExecutionError, match=r"job job-0 .* was cancelled"):
            qflo.run(PROBLEM, IbmSampler(cloud), out=tmp_path, **SMALL)
    assert len(cloud.jobs) == 1
    assert qflo.run(PROBLEM, IbmSampler(cloud), out=tmp_path, resubmit=True, **SMALL).circuits == 3
    assert len(cloud.jobs) == 2


def test_ibms_refusal_costs_nothing_and_leaves_no_doubt(tmp_path):
    sampler = IbmSampler(Cloud("refused", "throttled"))
    with pytest.raises(qflo.ExecutionError, match="the vendor refused"):
        qflo.run(PROBLEM, sampler, out=tmp_path, max_shots=30, **SMALL)
    assert len(sampler.sent) == 1
    assert qflo.run(PROBLEM, sampler, out=tmp_path, max_shots=30, **SMALL).shots == sampler.cloud.billed_shots == 30


@pytest.mark.parametrize("shots", [1, 10, 67, 1000, 1031])
def test_ibms_twirling_runs_no_more_shots_than_were_planned(shots, tmp_path):
    sampler = IbmSampler(Cloud())
    estimate = qflo.run(PROBLEM, sampler, out=tmp_path, twins=True, **SMALL | {"shots": shots, "circuits": 1})
    planned = qflo.open_bundle(tmp_path).job.total_shots
    assert 0.97 * planned <= estimate.shots == sampler.cloud.billed_shots <= planned
    circuits, sent, options = sampler.sent[0]
    assert options.twirling.enable_measure and options.twirling.num_randomizations >= min(shots, 16)
    assert sampler.options.twirling == IbmSampler(Cloud()).options.twirling
    if shots == 10:
        program, _ = prepare(circuits, options, sent, backend=sampler.backend())
        assert sum(item.size() for item in program.items) * program.shots == 10


@pytest.mark.parametrize(
    ("numbers", "billed"),
    [
        ({"shots_per_randomization": 64}, 64),
        ({"num_randomizations": 4}, 12),
        ({"shots_per_randomization": 3}, 12),
        ({"num_randomizations": 4, "shots_per_randomization": 5}, 20),
    ],
)
def test_the_users_own_twirling_counts_against_the_budget(numbers, billed, tmp_path):
    sampler = IbmSampler(Cloud("failed"), options={"twirling": {"enable_gates": True, **numbers}})
    with pytest.raises(qflo.InputError, match=f"would run 3 circuits and {3 * billed} shots"):
        qflo.run(PROBLEM, sampler, out=tmp_path, max_shots=3 * billed - 1, **SMALL)
    assert not sampler.sent
    for _ in range(2):
        qflo.run(PROBLEM, sampler, out=tmp_path, max_shots=6 * billed - 1, **SMALL)
        assert sampler.cloud.billed_shots == 5 * billed


def test_randomisations_that_divide_the_shots_add_none():
    sampler = IbmSampler(Cloud(), options={"twirling": {"enable_gates": True, "num_randomizations": 5}})
    assert qflo.run(PROBLEM, sampler, **SMALL).shots == sampler.cloud.billed_shots == 30


def test_a_simulators_seed_is_ignored_on_an_ibm_device(tmp_path):
    sampler = IbmSampler(Cloud(), options={"simulator": {"seed_simulator": 1}})
    qflo.run(PROBLEM, sampler, out=tmp_path, **SMALL)
    assert [line["id"] for line in records(tmp_path) if "id" in line] == ["job-0"]


def test_an_ibm_session_cannot_be_kept_to_a_price(caplog):
    sampler = IbmSampler(Cloud())
    sampler._mode = Batch.__new__(Batch)
    qflo.run(PROBLEM, sampler, max_price=100, **SMALL)
    sampler._mode = Session.__new__(Session)
    with pytest.raises(qflo.InputError, match="as long as it is open"):
        qflo.run(PROBLEM, sampler, max_price=100, **SMALL)
    assert len(sampler.sent) == 1 and not caplog.text
    qflo.run(PROBLEM, sampler, **SMALL)
    assert "as long as it is open" in caplog.text


def test_ionq_is_sent_each_zz_angle_where_its_api_reads_it(tmp_path):
    cloud, problem = Cloud(), qflo.read_problem("heisenberg:3", time=0.3, observable="Z0", state="011")
    serialise = cirq_ionq.Serializer._serialize_zz_gate
    estimate = qflo.run(problem, ionq_sampler(cloud), out=tmp_path, **SMALL | {"shots": 4000})
    bodies = [json.loads(job.programs[0]) for job in cloud.jobs]
    assert {body["gateset"] for body in bodies} == {"native"}
    assert {tuple(gate) for body in bodies for gate in body["circuit"] if gate["gate"] == "zz"} == {
        ("gate", "targets", "angle")
    }
    assert estimate.value == pytest.approx(
        mean_of_trajectories(qflo.open_bundle(tmp_path).job, problem.observable), abs=3e-3
    )
    assert cirq_ionq.Serializer._serialize_zz_gate is serialise


def test_an_ionq_job_that_outlasts_the_timeout_is_collected_later(tmp_path):
    cloud = Cloud(None, "stuck")
    for resubmit in (False, True):
        with pytest.raises(qflo.ExecutionError, match=r"job-1 .* still has it in its queue"):
            qflo.run(PROBLEM, ionq_sampler(cloud), out=tmp_path, resubmit=resubmit, **SMALL)
    assert len((tmp_path / "results.jsonl").read_text().splitlines()) == 2
    cloud.finish_queue()
    assert qflo.run(PROBLEM, ionq_sampler(cloud), out=tmp_path, **SMALL).circuits == len(cloud.jobs) == 3


def test_a_seeded_ionq_simulator_is_repeatable_but_shares_no_shot_noise(tmp_path):
    problem, counts = qflo.read_problem("X0 + 0.001 Z1", time=np.pi / 4, observable="Z0"), []
    for name in "ab":
        sampler = ionq_sampler(Cloud(), "simulator", seed=3)
        qflo.run(problem, sampler, out=tmp_path / name, **SMALL | {"steps": [2], "shots": 2000})
        counts.append([json.loads(line)["counts"]["0"] for line in (tmp_path / name / "results.jsonl").open()])
    assert counts[0] == counts[1] and len(set(counts[0])) == 3


@pytest.mark.parametrize(
    ("make", "options", "minimum"),
    [
        (lambda: at_once, {"target": "ionq"}, 168.20),
        (lambda: None, {"target": "ionq"}, 25.79),
        (lambda: at_once, {"target": "ionq", "shots": 499}, 25.79),
        (lambda: at_once, {"target": "ionq", "format": "json"}, 25.79),
        (lambda: ionq_sampler(Cloud()), {}, 25.79),
        (lambda: ionq_sampler(Cloud(), settings={"error_mitigation": {"debiasing": True}}), {}, 168.20),
    ],
)
def test_ionqs_debiasing_counts_against_the_price(make, options, minimum):
    with pytest.raises(qflo.InputError, match=f"would cost USD {3 * minimum:.2f}"):
        qflo.run(PROBLEM, make(), max_price=3 * minimum - 0.01, **SMALL | {"shots": 500} | options)


class Engine:
    """Google's virtual processor, as a remote one whose second job times out once."""

    processor_id = "willow"

    def __init__(self):
        self.virtual, self.jobs = willow().processor, []
        self.get_device, self.get_current_calibration = self.virtual.get_device, lambda: None

    def engine(self):
        return self.virtual

    async def run_sweep_async(self, **request):
        self.jobs.append(job := await self.virtual.run_sweep_async(**request))
        if len(self.jobs) != 2:
            return job

        def results():
            raise TimeoutError("Timed out waiting for results. Job is in state READY")

        return SimpleNamespace(id=job.id, program=job.program, execution_status=job.execution_status, results=results)


def test_each_of_googles_jobs_is_recorded_and_found_again(tmp_path):
    engine = Engine()
    with pytest.raises(qflo.ExecutionError, match="could not be collected"):
        qflo.run(PROBLEM, ProcessorSampler(processor=engine), out=tmp_path, **SMALL)
    assert (
        qflo.run(PROBLEM, ProcessorSampler(processor=engine), out=tmp_path, **SMALL).circuits == len(engine.jobs) == 3
    )


def test_an_unknown_cirq_sampler_loses_only_the_circuit_that_failed():
    class Flaky(cirq.Sampler):
        calls = 0

        def run_sweep(self, program, params, repetitions=1):
            self.calls += 1
            if self.calls == 3:
                raise RuntimeError("the job failed")
            return cirq.Simulator().run_sweep(program, params, repetitions)

    assert qflo.run(PROBLEM, sampler := Flaky(), **SMALL).circuits == 3
    assert sampler.calls == 4


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (lambda: ionq_sampler(Cloud(), "simulator"), lambda: ionq_sampler(Cloud())),
        (lambda: ionq_sampler(Cloud(), "qpu.forte-enterprise-1"), lambda: ionq_sampler(Cloud())),
        (lambda: IbmSampler(Cloud(), "ibm_one"), lambda: IbmSampler(Cloud(), "ibm_other")),
        (willow, lambda: ProcessorSampler(processor=Engine())),
        (cirq.Simulator, lambda: cirq.Simulator(noise=cirq.depolarize(0.1))),
    ],
)
def test_a_folder_refuses_another_device_or_simulator(first, second, tmp_path):
    qflo.run(PROBLEM, first(), out=tmp_path, **SMALL)
    before = records(tmp_path)
    with pytest.raises(qflo.InputError, match="must not mix"):
        qflo.run(PROBLEM, second(), out=tmp_path, **SMALL)
    assert records(tmp_path) == before


def test_the_name_that_an_earlier_release_recorded_is_accepted_only_where_it_is_unambiguous(tmp_path):
    qflo.run(PROBLEM, ionq_sampler(Cloud(), "simulator"), out=tmp_path, **SMALL)
    lines = [{key: value for key, value in line.items() if key != "billed_shots"} for line in records(tmp_path)]
    text = "".join(json.dumps(line) + "\n" for line in lines)
    (tmp_path / "submissions.jsonl").write_text(text.replace("IonQ's simulator", "IonQ's sampler"))
    with pytest.raises(qflo.InputError, match="device_name="):
        qflo.run(PROBLEM, ionq_sampler(cloud := Cloud()), out=tmp_path, **SMALL)
    qflo.run(PROBLEM, ionq_sampler(cloud, "simulator"), out=tmp_path, **SMALL)
    qflo.run(PROBLEM, ionq_sampler(cloud), out=tmp_path, device_name="IonQ's sampler", **SMALL)
    assert not cloud.jobs


def test_brakets_results_in_another_order_are_refused_and_then_matched_at_no_cost(tmp_path):
    problem = qflo.read_problem("0.6 X0 + 0.4 Z0 Z1 + 0.3 X1", time=0.5, observable="Z0 - Y0", state="01")
    options, sizes = {"method": "trotter2", "steps": [4], "shots": 2000, "seed": 1, "workers": 1, "out": tmp_path}, []

    def reversing(programs, shots):
        sizes.append(len(programs))
        return [LocalSimulator().run(each.to_braket(), shots=shots).result() for each in reversed(programs)]

    with pytest.raises(qflo.InputError, match="not in the order"):
        qflo.run(problem, reversing, **options)
    assert not (tmp_path / "results.jsonl").exists()
    assert qflo.run(problem, reversing, **options).value == pytest.approx(qflo.exact_value(problem), abs=0.15)
    assert sizes == [2]


def braket_device(run, **changes):
    data = schema_capabilities(["cz", "prx"])
    data["action"] |= capabilities()["action"] | changes
    action = {name: SimpleNamespace(**each) for name, each in data["action"].items()}
    paradigm = SimpleNamespace(**data["paradigm"])
    properties = SimpleNamespace(paradigm=paradigm, action=action, json=lambda: json.dumps(data))
    return SimpleNamespace(name="Ring", run=run, properties=properties, aws_session=None)


def test_brakets_gateway_timeout_is_not_sent_again(tmp_path):
    tasks = []

    def run(task, shots):
        tasks.append(task)
        raise amazon_error(504)

    for _ in range(2):
        with pytest.raises((qflo.ExecutionError, qflo.InputError), match="id never arrived"):
            qflo.run(PROBLEM, braket_device(run), out=tmp_path, **SMALL)
    assert len(tasks) == 1


def test_brakets_limit_holds_for_the_json_of_a_task(tmp_path):
    sizes = []

    def run(task, shots):
        sizes.append(len(task.to_ir().json()))
        raise amazon_error(400)

    options = SMALL | {"steps": [200], "circuits": 8, "effort": "fast"}
    usual = qflo.make_compiler(PROBLEM, coupling=braket_device(run)).target
    with pytest.raises(qflo.ExecutionError):
        qflo.run(PROBLEM, braket_device(run), out=tmp_path / "whole", **options)
    # The texts of all eight programs are within this limit, and their task is not.
    limit = 8 * max(entry.counts["bytes"] for entry in qflo.open_bundle(tmp_path / "whole").entries())
    target = replace(usual, limits=replace(usual.limits, job_bytes=limit))
    with pytest.raises(qflo.ExecutionError):
        qflo.run(PROBLEM, braket_device(run), out=tmp_path / "limited", target=target, **options)
    assert sizes[1] < min(sizes[0], limit)


def test_brakets_emulator_is_an_executor(tmp_path):
    emulator = LocalEmulator.from_json(json.dumps(schema_capabilities(["cz", "prx"])))
    estimate = qflo.run(PROBLEM, emulator, out=tmp_path, **SMALL | {"steps": [2], "circuits": 2, "shots": 600})
    job = qflo.open_bundle(tmp_path).job
    assert job.compiler.target.name == "braket-iqm"
    assert estimate.value == pytest.approx(mean_of_trajectories(job, PROBLEM.observable), abs=0.35)
