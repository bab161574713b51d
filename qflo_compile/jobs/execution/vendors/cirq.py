"""Cirq's simulators, Google's processors, and any other ``cirq.Sampler``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qflo_compile.compiler.qasm.circuits import Makers, cirq_circuit
from qflo_compile.compiler.qasm.program import Program
from qflo_compile.jobs.execution.executor import Executor
from qflo_compile.jobs.execution.states import is_a

_ID_SEPARATOR = "|"


def placed_circuit(program: Program, own_gates: Makers | None = None) -> Any:
    """Return a program as a Cirq circuit on the device's own qubits."""
    import cirq

    placement = program.placement
    if placement.labels and program.target.name == "google":
        qubits = [cirq.GridQubit(*map(int, label.split("_"))) for label in placement.labels]
    else:
        qubits = [cirq.LineQubit(qubit) for qubit in placement.physical]
    return cirq_circuit(program.native(), qubits, own_gates)


def cirq_executor(sampler: Any) -> Executor:
    """Return the executor for a sampler that shows no jobs.

    Cirq's ``run_batch`` runs its circuits one by one, and an error discards the results of all of them. So anything
    but a simulator is handed one circuit at a time.
    """

    def submit(programs: list[Program], shots: int) -> Any:
        return sampler.run_batch([placed_circuit(program) for program in programs], repetitions=shots)

    noise = getattr(sampler, "noise", None)
    is_noisy = noise is not None and not is_a(noise, "_NoNoiseModel")
    is_simulator = is_a(sampler, "SimulatesSamples")
    return Executor(
        submit,
        name=f"Cirq's {type(sampler).__name__}{' with noise' if is_noisy else ''}",
        former_name="a Cirq sampler",
        job_programs=None if is_simulator else 1,
        debiases=False if is_simulator else None,
    )


@dataclass(frozen=True)
class _EngineJob:
    """A job of Google's engine, whose id is that of its program and its own."""

    job: Any

    def job_id(self) -> str:
        program = getattr(self.job, "program_id", None) or self.job.program().id()
        return f"{program}{_ID_SEPARATOR}{self.job.id()}"

    def status(self) -> Any:
        return self.job.execution_status()

    def result(self) -> Any:
        return list(self.job.results())


def google_executor(sampler: Any) -> Executor:
    """Return the executor for a ``ProcessorSampler``. Each program is a job, and its id is recorded before the wait."""
    import duet

    processor = sampler.processor
    is_simulated = is_a(processor, "AbstractLocalProcessor")
    configuration = {name: getattr(sampler, name, "") for name in ("run_name", "snapshot_id", "device_config_name")}

    def submit(programs: list[Program], shots: int) -> Any:
        (program,) = programs
        circuit = placed_circuit(program)
        job = duet.run(processor.run_sweep_async, program=circuit, params=None, repetitions=shots, **configuration)
        return _EngineJob(job).result() if is_simulated else _EngineJob(job)

    def retrieve(job_id: str) -> Any:
        program, _, job = job_id.partition(_ID_SEPARATOR)
        return _EngineJob(processor.engine().get_program(program).get_job(job))

    return Executor(
        submit,
        retrieve=None if is_simulated else retrieve,
        name=f"{processor.processor_id} ({'simulated' if is_simulated else 'Google Quantum Engine'})",
        former_name=processor.processor_id if is_simulated else None,
        targets=("google",),
        device=processor,
        job_programs=1,
    )
