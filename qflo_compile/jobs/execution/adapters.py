"""Recognise the executor that a user already has, and hand it its own kind of circuit."""

from __future__ import annotations

import inspect
import itertools
import math
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.qasm.circuits import Makers, cirq_circuit
from qflo_compile.compiler.qasm.program import Program
from qflo_compile.compiler.targets.gates import GPI, GPI2, ZZ
from qflo_compile.compiler.targets.registry import TARGETS
from qflo_compile.jobs.execution.executor import Executor, is_a, wait_for

_QISKIT_TARGETS = ("generic", "ibm-heron-fractional", "ibm-heron", "ibm-eagle")
_BRAKET_TARGETS = tuple(name for name in TARGETS if name.startswith("braket"))
_PROGRAM_SET = "braket.ir.openqasm.program_set"


def as_executor(given: Any, *, retrieve: Callable[[str], Any] | None, twirl_readout: bool = False) -> Executor:
    """Wrap a function, a Qiskit ``SamplerV2``, a ``cirq.Sampler`` or a Braket device.

    Args:
        given: The user's object.
        retrieve: In place of the way to find a job by its id that the object itself offers.
        twirl_readout: Have IBM's service twirl the measurements, unless the sampler says whether it should.
    """
    if isinstance(given, type):
        raise InputError(f"executor must be an object, got the class itself; pass {given.__name__}(...)")
    if is_a(given, "BaseSamplerV2"):
        executor = _qiskit(given, twirl_readout=twirl_readout)
    elif hasattr(given, "run_sweep") and hasattr(given, "run_batch"):
        executor = _cirq(given)
    elif hasattr(given, "run") and hasattr(getattr(given, "properties", None), "paradigm"):
        executor = _braket(given)
    else:
        executor = _function(given)
    return executor if retrieve is None else replace(executor, retrieve=retrieve)


def _function(function: Any) -> Executor:
    if not callable(function):
        hint = "; wrap a Qiskit backend, as in SamplerV2(mode=backend)" if is_a(function, "Backend") else ""
        raise InputError(
            "executor must be a function of (programs, shots), a Qiskit SamplerV2, a cirq.Sampler or a Braket device, "
            f"got a {type(function).__name__}{hint}"
        )
    try:
        with suppress(ValueError):  # Some built-in callables show no signature.
            inspect.signature(function).bind([], 1)
    except TypeError as error:
        raise InputError(
            f"an executor is called as executor(programs, shots), and gives one result for each program; {error}"
        ) from error
    return Executor(function)


def _with_gates(names: Collection[str], gates: Collection[str], device: str) -> tuple[str, ...]:
    """Return those of these targets whose gates a device has."""
    if targets := tuple(name for name in names if set(TARGETS[name].gate_names) <= set(gates)):
        return targets
    raise InputError(
        f"no target has the gates of {device} ({', '.join(sorted(gates)):.200}); `qflo targets` lists each target's. "
        "Give a function that translates the programs and submits them"
    )


def _qiskit(sampler: Any, *, twirl_readout: bool) -> Executor:
    backend: Any = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    backend = backend() if inspect.ismethod(backend) else backend
    seeds = list(_qiskit_seeds(sampler, backend))
    calls, service = itertools.count(), getattr(backend, "service", None)
    twirling = getattr(getattr(sampler, "options", None), "twirling", None) if twirl_readout and service else None
    gates = set(backend.target.operation_names) if hasattr(backend, "target") else set()
    only_cx = gates & {"cx", "cz", "ecr"} == {"cx"}

    def submit(programs: list[Program], shots: int) -> Any:
        circuits = [program.to_qiskit(compact=is_a(sampler, "StatevectorSampler")) for program in programs]
        if only_cx:  # As on IBM's older devices. Each CZ becomes one CX, and nothing is optimised or moved.
            from qiskit import transpile

            circuits = transpile(circuits, backend, optimization_level=0, routing_method="none", num_processes=1)
        with ExitStack() as restore:
            if twirling is not None and not isinstance(twirling.enable_measure, bool):
                restore.callback(setattr, twirling, "enable_measure", twirling.enable_measure)
                twirling.enable_measure = True
            if not seeds:
                return sampler.run(circuits, shots=shots)
            texts = (zlib.crc32(program.text) for program in programs)  # They set a resumed run's streams apart.
            stream = np.random.default_rng([*(value for _, _, value in seeds), next(calls), *texts])
            for owner, name, value in seeds:
                restore.callback(setattr, owner, name, value)
                setattr(owner, name, stream if is_a(sampler, "StatevectorSampler") else int(stream.integers(2**31)))
            return wait_for(sampler.run(circuits, shots=shots))

    if not gates:
        return Executor(submit, name="a Qiskit sampler")
    has_graph = backend.target.build_coupling_map() is not None
    targets = _with_gates(_QISKIT_TARGETS, gates | {"cz"} if only_cx else gates, backend.name)
    # Runtime's local mode starts every circuit of a job from the one seed.
    alone = any(is_a(owner, "SimulatorOptions") for owner, _, _ in seeds)
    return Executor(
        submit,
        retrieve=getattr(service, "job", None),
        name=backend.name,
        targets=tuple(TARGETS) if {"r", "u", "rzz", "ecr"} <= gates else targets,
        device=backend if has_graph else None,
        job_programs=1 if alone else None,
    )


def _qiskit_seeds(sampler: Any, backend: Any) -> Iterator[tuple[Any, str, int]]:
    """Find where a simulator's seed is kept.

    Qiskit's simulators start again from their seed in every job, and some in every circuit. All programs would then
    share their shot noise, which the interval takes to be independent, so each job is given a seed of its own.
    """
    options = getattr(sampler, "options", None)
    owners = (options, getattr(options, "simulator", None), getattr(backend, "options", None))
    for owner, name in ((sampler, "_seed"), *((owner, "seed_simulator") for owner in owners)):
        if isinstance(value := getattr(owner, name, None), int | np.integer):
            yield owner, name, int(value)
    if "seed_simulator" in (getattr(options, "run_options", None) or ()):
        raise InputError("a seed in run_options would give all jobs the same shot noise; give it as SamplerV2(seed=…)")


def _cirq(sampler: Any) -> Executor:
    import cirq

    is_ionq = type(sampler).__module__.startswith("cirq_ionq")
    own_gates = _ionq_gates() if is_ionq else None

    def submit(programs: list[Program], shots: int) -> Any:
        placement = programs[0].placement
        if placement.labels and programs[0].target.name == "google":
            qubits = [cirq.GridQubit(*map(int, label.split("_"))) for label in placement.labels]
        else:
            qubits = [cirq.LineQubit(qubit) for qubit in placement.physical]
        circuits = [cirq_circuit(program.native(), qubits, own_gates) for program in programs]
        return sampler.run_batch(circuits, repetitions=shots)

    if is_ionq:
        return Executor(submit, name="IonQ's sampler", targets=("ionq",))
    if processor := getattr(sampler, "processor", None):
        return Executor(submit, name=processor.processor_id, targets=("google",), device=processor.get_device())
    return Executor(submit, name="a Cirq sampler")


def _ionq_gates() -> Makers:
    """Return the gates that IonQ's client sends as they are. It would recompile Cirq's own."""
    from cirq_ionq import GPI2Gate, GPIGate, ZZGate

    return {
        GPI: lambda phi: GPIGate(phi=phi / math.tau),
        GPI2: lambda phi: GPI2Gate(phi=phi / math.tau),
        ZZ: lambda theta: ZZGate(theta=theta / math.tau),
    }


def _braket(device: Any) -> Executor:
    from braket.ir.openqasm import Program as OpenQasmProgram
    from braket.program_sets import ProgramSet

    def submit(programs: list[Program], shots: int) -> Any:
        as_text = programs[0].target.name in _BRAKET_TARGETS
        tasks = [OpenQasmProgram(source=each.qasm) if as_text else each.to_braket() for each in programs]
        return device.run(ProgramSet(tasks) if len(tasks) > 1 else tasks[0], shots=shots * len(tasks))

    def retrieve(arn: str) -> Any:
        from braket.aws import AwsQuantumTask

        return AwsQuantumTask(arn, aws_session=device.aws_session)

    properties = device.properties
    native = [gate.lower() for gate in getattr(properties.paradigm, "nativeGateSet", None) or ()]
    return Executor(
        submit,
        retrieve=retrieve if hasattr(device, "aws_session") else None,
        name=device.name,
        targets=_with_gates(_BRAKET_TARGETS, native, device.name) if native else ("generic", *_BRAKET_TARGETS),
        device=device if native else None,
        job_programs=getattr(properties.action.get(_PROGRAM_SET), "maximumExecutables", 1),
    )
