"""The sampler of ``cirq-ionq``. Its service is used directly, so that each job's id is recorded before the wait."""

from __future__ import annotations

import math
import threading
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from qflo_compile.compiler.qasm.circuits import Makers
from qflo_compile.compiler.qasm.program import Program
from qflo_compile.compiler.targets.gates import GPI, GPI2, ZZ
from qflo_compile.jobs.execution.executor import Executor
from qflo_compile.jobs.execution.vendors.cirq import placed_circuit

_SERIALISER_LOCK = threading.Lock()


@dataclass(frozen=True)
class _Job:
    """A ``cirq_ionq.Job``, with the timeout and the seed of its sampler."""

    job: Any
    timeout: int | None
    seed: Any

    def job_id(self) -> Any:
        return self.job.job_id()

    def status(self) -> Any:
        return self.job.status()

    def result(self) -> Any:
        found = self.job.results() if self.timeout is None else self.job.results(timeout_seconds=self.timeout)
        (result,) = found if isinstance(found, list) else [found]
        if not hasattr(result, "probabilities"):
            return [result.to_cirq_result()]
        # IonQ's simulator returns probabilities, and the shots are drawn here. One seed must not serve every job.
        seed = self.seed
        if isinstance(seed, Integral):
            seed = np.random.RandomState([int(seed), zlib.crc32(str(self.job_id()).encode())])
        return [result.to_cirq_result(seed=seed)]


def ionq_executor(sampler: Any) -> Executor:
    """Return the executor for a ``cirq_ionq.Sampler``. Each program is a job in native gates."""
    import cirq_ionq

    service = sampler._service
    backend = sampler._target or getattr(getattr(service, "_client", None), "default_target", None)
    gates = _native_gates()

    def wrapped(job: Any) -> _Job:
        job = cirq_ionq.Job(service, job) if isinstance(job, dict) else job
        return _Job(job, sampler._timeout_seconds, sampler._seed)

    def submit(programs: list[Program], shots: int) -> _Job:
        (program,) = programs
        circuit = placed_circuit(program, gates)
        with _zz_with_angle():
            return wrapped(service.create_job(circuit=circuit, repetitions=shots, target=sampler._target))

    settings: Mapping[str, Any] = getattr(service, "job_settings", None) or {}
    return Executor(
        submit,
        retrieve=lambda job_id: wrapped(service.get_job(job_id)),
        name=f"IonQ's {backend or 'default backend'}",
        # Earlier releases did not record the backend, so their results may be a simulator's.
        former_name="IonQ's sampler" if backend == "simulator" else None,
        targets=("ionq",),
        job_programs=1,
        debiases=bool((settings.get("error_mitigation") or {}).get("debiasing")),
    )


def _native_gates() -> Makers:
    """Return the gates that IonQ runs as they are. It would recompile Cirq's own."""
    from cirq_ionq import GPI2Gate, GPIGate, ZZGate

    return {
        GPI: lambda phi: GPIGate(phi=phi / math.tau),
        GPI2: lambda phi: GPI2Gate(phi=phi / math.tau),
        ZZ: lambda theta: ZZGate(theta=theta / math.tau),
    }


@contextmanager
def _zz_with_angle() -> Iterator[None]:
    """Make cirq-ionq write the angle of a ``zz`` gate as ``angle``, which is the field that IonQ's API reads.

    Version 1.7 writes it as ``phase``. The service builds its own serialiser for each job and offers no hook, so the
    one method is replaced for the duration of the call.
    """
    from cirq_ionq import Serializer

    serialiser: Any = Serializer
    with _SERIALISER_LOCK:
        original = serialiser._serialize_zz_gate
        serialiser._serialize_zz_gate = lambda _, gate, targets: {"gate": "zz", "targets": targets, "angle": gate.theta}
        try:
            yield
        finally:
            serialiser._serialize_zz_gate = original
