"""Stand-ins for the vendors' services, behind the SDKs' own sampler and job classes. No client is built.

Each one runs the payload that it is sent, and returns counts that depend on nothing else. So any run that loses no
result, and gives none to the wrong program, has exactly the same value.
"""

import json
from collections import deque
from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace

import cirq
import cirq_ionq
import numpy as np
import requests
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime import RuntimeEncoder, RuntimeJobV2, SamplerV2
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.exceptions import IBMRuntimeError
from qiskit_ibm_runtime.executor.calculate_twirling_shots import calculate_twirling_shots

from tests.jobs.execution.stand_in import counts_of

SUBMITTING_FAULTS = ("refused", "throttled", "request lost", "reply lost", "stopped before", "stopped after")
JOB_FAULTS = ("failed", "cancelled", "stuck", "stopped waiting")


@dataclass
class CloudJob:
    """``programs`` holds a text that identifies each program, and ``shots`` what each is billed."""

    id: str
    programs: list
    shots: int
    results: object
    state: str
    was_answered: bool = True


class Cloud:
    """A vendor's queue and bill. Each request to submit takes the next of ``faults``, if there is one."""

    def __init__(self, *faults):
        self.faults, self.jobs, self.is_reachable = deque(faults), [], True

    @property
    def billed_programs(self):
        return sum(len(job.programs) for job in self.jobs)

    @property
    def billed_shots(self):
        return sum(len(job.programs) * job.shots for job in self.jobs)

    def accept(self, programs, shots, results, http_error):
        fault = self.faults.popleft() if self.faults else None
        errors = {"refused": 400, "throttled": 429, "request lost": 504, "reply lost": 504}
        if fault not in ("refused", "throttled", "request lost", "stopped before"):
            state = fault if fault in (*JOB_FAULTS, "too long") else "done"
            answered = fault not in ("reply lost", "stopped after")
            self.jobs.append(CloudJob(f"job-{len(self.jobs)}", programs, shots, results, state, answered))
        if fault in errors:
            http_error(errors[fault])
        if fault in ("stopped before", "stopped after"):
            raise KeyboardInterrupt
        return self.jobs[-1]

    def find(self, job_id):
        if not self.is_reachable:
            raise ConnectionError("no route")
        return self.jobs[int(job_id.removeprefix("job-"))]

    def state(self, job_id):
        job = self.find(job_id)
        if job.state == "stopped waiting":
            job.state = "done"
            raise KeyboardInterrupt
        return job.state

    def finish_queue(self):
        for job in self.jobs:
            job.state = "done" if job.state in ("stuck", "stopped waiting") else job.state


def rounded(probabilities, shots):
    """Return whole counts with these probabilities and exactly this sum."""
    return np.diff(np.round(np.cumsum([0, *probabilities]) * shots + 1e-6)).astype(int).tolist()


def requests_error(status):
    response = requests.Response()
    response.status_code = status
    response.raise_for_status()


class FunctionJob:
    def __init__(self, cloud, job_id):
        self.cloud, self.id = cloud, job_id

    def status(self):
        return {"failed": "FAILED", "cancelled": "CANCELLED", "stuck": "QUEUED"}.get(self.cloud.state(self.id), "DONE")

    def result(self):
        """Return None for any job without results, as Braket does."""
        return self.cloud.find(self.id).results if self.cloud.state(self.id) == "done" else None


def function(cloud):
    """Return ``run``'s arguments for a function whose counts are NumPy integers, with c[0] on the right."""

    def submit(programs, shots):
        results = [{bits: np.int64(count) for bits, count in counts_of(each, shots).items()} for each in programs]
        return FunctionJob(cloud, cloud.accept([each.qasm for each in programs], shots, results, requests_error).id)

    return {"executor": submit, "retrieve": lambda job_id: FunctionJob(cloud, job_id), "bit_order": "c0-right"}


@cache
def _ibm_backend(name):
    edges = [[0, 1], [1, 0], [1, 2], [2, 1]]
    backend = GenericBackendV2(3, ["rz", "sx", "x", "cz"], coupling_map=edges, seed=1)
    backend.name = name
    return backend


def ibm_error(status):
    """Raise as IBM's client does, which hides the HTTP error."""
    try:
        try:
            requests_error(status)
        except requests.RequestException as error:
            raise RequestsApiError(str(error), status) from error
    except RequestsApiError as error:
        raise IBMRuntimeError(f"Failed to run program: {error}") from None


class IbmSampler(SamplerV2):
    """Runtime's sampler, with its real jobs. ``sent`` has the circuits, the shots and the twirling of each request."""

    def __init__(self, cloud, name="ibm_stand_in", **options):
        super().__init__(mode=_ibm_backend(name), **options)
        self.cloud, self.sent = cloud, []
        self._backend.service = SimpleNamespace(job=self.job)

    def run(self, pubs, *, shots=None):
        options = self.finalize_options()
        self.sent.append((pubs, shots, options))
        twirling = options.twirling
        if twirling.enable_measure or twirling.enable_gates:
            count, each = calculate_twirling_shots(shots, twirling.num_randomizations, twirling.shots_per_randomization)
            shots = count * each
        results = PrimitiveResult([self.sampled(circuit, shots) for circuit in pubs], {"version": 2})
        texts = [str([(gate.name, gate.params, gate.qubits) for gate in circuit]) for circuit in pubs]
        return self.job(self.cloud.accept(texts, shots, json.dumps(results, cls=RuntimeEncoder), ibm_error).id)

    @staticmethod
    def sampled(circuit, shots):
        measurements = [gate for gate in circuit if gate.name == "measure"]
        wires = {
            circuit.find_bit(gate.clbits[0]).index: circuit.find_bit(gate.qubits[0]).index for gate in measurements
        }
        state = Statevector(circuit.remove_final_measurements(inplace=False))
        counts = rounded(state.probabilities([wires[bit] for bit in sorted(wires)]), shots)
        return SamplerPubResult(DataBin(c=BitArray.from_counts(dict(enumerate(counts)), len(wires))))

    def job(self, job_id):
        states = {
            "done": {"status": "Completed"},
            "failed": {"status": "Failed", "reason": "calibration"},
            "cancelled": {"status": "Cancelled"},
            "too long": {"status": "Cancelled", "reason": "RAN TOO LONG", "reason_code": 1305},
            "stuck": {"status": "Queued"},
        }
        api = SimpleNamespace(
            job_get=lambda job_id: {"state": states[self.cloud.state(job_id)]},
            job_results=lambda job_id: self.cloud.find(job_id).results if self.cloud.state(job_id) == "done" else "",
        )
        return ImpatientJob(self._backend, api, job_id, "sampler", None)


class ImpatientJob(RuntimeJobV2):
    def result(self):
        return super().result(timeout=0)


def ibm(cloud):
    return {"executor": IbmSampler(cloud)}


class IonqClient:
    """IonQ's API as it is documented: a ``zz`` gate's angle is ``angle``, and is a quarter turn by default."""

    default_target = None

    def __init__(self, cloud):
        self.cloud = cloud

    def create_job(self, serialized_program, repetitions, target, **_):
        def refuse(status):
            raise cirq_ionq.IonQException("no", status)

        body = serialized_program.input
        described = {
            "backend": target,
            "stats": body,
            "metadata": {**serialized_program.metadata, "shots": repetitions},
        }
        return {"id": self.cloud.accept([json.dumps(body)], repetitions, described, refuse).id}

    def get_job(self, job_id):
        job = self.cloud.find(job_id)
        is_new = not job.results.get("was_asked")
        job.results["was_asked"] = True
        names = {"done": "completed", "failed": "failed", "cancelled": "canceled", "stuck": "ready"}
        return {**job.results, "id": job_id, "status": "submitted" if is_new else names[self.cloud.state(job_id)]}

    def get_results(self, job_id, **_):
        job = self.cloud.find(job_id)
        body = json.loads(job.programs[0])
        qubits, gates = cirq.LineQubit.range(body["qubits"]), []
        for gate in body["circuit"]:
            if gate["gate"] == "zz":
                gates.append(cirq_ionq.ZZGate(theta=gate.get("angle", 0.25)).on(*(qubits[k] for k in gate["targets"])))
            else:
                kind = {"gpi": cirq_ionq.GPIGate, "gpi2": cirq_ionq.GPI2Gate}[gate["gate"]]
                gates.append(kind(phi=gate["phase"]).on(qubits[gate["target"]]))
        state = cirq.Circuit(gates).final_state_vector(qubit_order=qubits[::-1], dtype=complex)
        return {str(number): count / job.shots for number, count in enumerate(rounded(abs(state) ** 2, job.shots))}


def ionq_sampler(cloud, target="qpu.forte-1", seed=None, settings=None):
    """Return the real sampler over the real service, whose constructor is skipped since it builds a client."""
    service = cirq_ionq.Service.__new__(cirq_ionq.Service)
    service._client, service.job_settings = IonqClient(cloud), settings
    return cirq_ionq.Sampler(service, target, timeout_seconds=1, seed=seed)


def ionq(cloud):
    return {"executor": ionq_sampler(cloud)}
