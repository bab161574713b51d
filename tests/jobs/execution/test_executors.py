"""The objects that users already have, on their own local simulators and fake devices."""

import json
from types import SimpleNamespace

import cirq
import numpy as np
import pytest
import qiskit_ibm_runtime
from braket.devices import LocalSimulator
from cirq_google.engine import virtual_engine_factory
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

import qflo_compile as qflo
from qflo_compile.jobs.execution.adapters import as_executor
from tests.jobs.bundle.measured import mean_of_trajectories
from tests.jobs.execution.stand_in import PROBLEM

SMALL = {"steps": [8, 4], "circuits": 2, "shots": 2000, "seed": 1, "workers": 1}
BENT = [[4, 1], [1, 3], [3, 0], [0, 2]]


def backend(*gates, edges=BENT, **options):
    return GenericBackendV2(5, ["rz", "sx", "x", *gates], coupling_map=edges, **{"noise_info": False} | options)


def willow():
    device = virtual_engine_factory.create_device_from_processor_id("willow_pink")
    return virtual_engine_factory.create_noiseless_virtual_engine_from_device("willow", device).get_sampler("willow")


class IsaSampler(BackendSamplerV2):
    """Refuses what IBM's client would."""

    def run(self, pubs, *, shots=None):
        assert {is_isa_circuit(circuit, self.backend.target) for circuit in pubs} == {""}
        return AerSampler(seed=1).run(pubs, shots=shots)


CASES = {
    "statevector": (lambda: StatevectorSampler(seed=1), {"layout": [90, 2, 40]}, "generic"),
    "aer": (lambda: AerSampler(seed=1), {"target": "ibm-eagle", "layout": [90, 2, 40]}, "ibm-eagle"),
    "aer-backend": (lambda: AerSampler.from_backend(backend("cz"), seed=1), {}, "ibm-heron"),
    "runtime": (lambda: qiskit_ibm_runtime.SamplerV2(mode=backend("cz")), {}, "ibm-heron"),
    "eagle": (lambda: IsaSampler(backend=backend("ecr")), {}, "ibm-eagle"),
    "fractional": (lambda: IsaSampler(backend=backend("cz", "rx", "rzz")), {}, "ibm-heron-fractional"),
    "cx": (lambda: IsaSampler(backend=backend("cx")), {}, "ibm-heron"),
    "cirq": (lambda: cirq.Simulator(seed=1), {"target": "ionq", "layout": [5, 2, 4]}, "ionq"),
    "willow": (willow, {}, "google"),
    "braket": (LocalSimulator, {"layout": [2, 0, 1]}, "generic"),
    "braket-ionq": (LocalSimulator, {"target": "braket-ionq", "layout": [2, 0, 1]}, "braket-ionq"),
}


@pytest.mark.parametrize(("make", "options", "target"), CASES.values(), ids=CASES)
def test_each_executor_gives_the_mean_of_the_trajectories(make, options, target, tmp_path):
    estimate = qflo.run(PROBLEM, make(), out=tmp_path, **SMALL, **options)
    job = qflo.open_bundle(tmp_path).job
    assert job.compiler.target.name == target
    # Five times the most that the shot noise can be. With its bits in the wrong order the estimate is off by 0.9.
    assert estimate.value == pytest.approx(mean_of_trajectories(job, PROBLEM.observable), abs=0.27)
    assert estimate.circuits == 4


@pytest.mark.parametrize(
    "make",
    [
        lambda: StatevectorSampler(seed=5),
        lambda: AerSampler(seed=5),
        lambda: BackendSamplerV2(backend=AerSimulator(seed_simulator=5)),
        lambda: qiskit_ibm_runtime.SamplerV2(mode=backend("cz"), options={"simulator": {"seed_simulator": 5}}),
    ],
    ids=["statevector", "aer", "backend", "runtime"],
)
def test_a_seeded_simulator_is_repeatable_but_shares_no_shot_noise(make, tmp_path):
    problem = qflo.read_problem("X0 + 0.001 Z1", time=np.pi / 4, observable="Z0")  # Every program tosses a coin.
    sampler, counts = make(), []
    for name in "ab":
        qflo.run(problem, sampler, out=tmp_path / name, steps=[2, 1], circuits=2, shots=4000, seed=1, workers=1)
        lines = (tmp_path / name / "results.jsonl").read_text().splitlines()
        counts.append([json.loads(line)["counts"]["0"] for line in lines])
    assert counts[0] == counts[1]
    assert len(set(counts[0])) == 4


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (lambda: IsaSampler(backend=backend("cz")), {"target": "ibm-eagle"}, "or use ibm-heron"),
        (lambda: IsaSampler(backend=backend("cz")), {"target": "ibm-heron-fractional"}, "does not run"),
        (lambda: IsaSampler(backend=backend("cz")), {"coupling": "line"}, "join qubit"),
        (lambda: IsaSampler(backend=backend("cz")), {"coupling": [(7, 1), (1, 3)]}, "qubit 7"),
        (lambda: IsaSampler(backend=backend("iswap")), {}, "no target has the gates"),
        (willow, {"coupling": [("0_0", "0_1"), ("0_1", "0_2")]}, "does not have"),
        (LocalSimulator, {"target": "ibm-heron"}, "does not run"),
        (lambda: backend("cz"), {}, "wrap a Qiskit backend"),
        (lambda: cirq.Simulator, {}, "the class itself"),
        (lambda: lambda circuit: {}, {}, r"executor\(programs, shots\)"),
    ],
)
def test_a_mismatch_is_refused_before_anything_is_written(make, options, message, tmp_path):
    with pytest.raises(qflo.InputError, match=message):
        qflo.run(PROBLEM, make(), out=tmp_path / "out", **SMALL, **options)
    assert not (tmp_path / "out").exists()


def test_a_folder_keeps_its_qubits_when_the_calibration_changes(tmp_path):
    samplers = [IsaSampler(backend=backend("cz", noise_info=True, seed=seed)) for seed in (1, 2)]
    before, after = (qflo.make_compiler(PROBLEM, target="ibm-heron", coupling=each.backend) for each in samplers)
    assert before.placement != after.placement
    first, second = (qflo.run(PROBLEM, sampler, out=tmp_path, **SMALL) for sampler in samplers)
    assert first.value == second.value


def test_a_braket_device_gives_its_target_and_its_tasks_are_found_by_arn(monkeypatch):
    paradigm = SimpleNamespace(nativeGateSet=["CZ", "PRx", "barrier"])
    device = SimpleNamespace(name="Garnet", run=None, aws_session="session")
    device.properties = SimpleNamespace(paradigm=paradigm, action={})
    monkeypatch.setattr("braket.aws.AwsQuantumTask", lambda arn, aws_session: (arn, aws_session))
    executor = as_executor(device, retrieve=None)
    assert executor.compiler_options({}) == {"target": "braket-iqm", "coupling": device}
    assert (executor.job_programs, executor.retrieve("arn")) == (1, ("arn", "session"))


def test_an_ibm_backends_jobs_are_found_through_its_service():
    device = backend("cz")
    device.service = SimpleNamespace(job={"id": "the job"}.get)
    assert as_executor(IsaSampler(backend=device), retrieve=None).retrieve("id") == "the job"
