"""Amazon Braket's devices, simulators and emulators."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from typing import Any

from qflo_compile.compiler.qasm.program import Program
from qflo_compile.compiler.targets.registry import TARGETS
from qflo_compile.jobs.execution.executor import Executor, targets_of
from qflo_compile.jobs.execution.states import is_a

_TARGETS = tuple(name for name in TARGETS if name.startswith("braket"))
_PROGRAM_SET = "braket.ir.openqasm.program_set"


def braket_executor(device: Any) -> Executor:
    """Return the executor for a device. A job is one task, or a program set where the device takes those."""
    from braket.ir.openqasm import Program as OpenQasmProgram
    from braket.program_sets import ProgramSet

    is_emulator = is_a(device, "Emulator")

    def submit(programs: list[Program], shots: int) -> Any:
        as_text = programs[0].target.name in _TARGETS and not is_emulator  # An emulator takes only circuits.
        tasks = [OpenQasmProgram(source=each.qasm) if as_text else each.to_braket() for each in programs]
        task = ProgramSet(tasks) if len(tasks) > 1 else tasks[0]
        return device.run(task, shots=shots * len(tasks))

    def retrieve(arn: str) -> Any:
        from braket.aws import AwsQuantumTask

        return AwsQuantumTask(arn, aws_session=device.aws_session)

    if is_emulator:
        return _emulator(device, submit)
    properties = device.properties
    native = [gate.lower() for gate in getattr(properties.paradigm, "nativeGateSet", None) or ()]
    return Executor(
        submit,
        retrieve=retrieve if hasattr(device, "aws_session") else None,
        name=device.name,
        targets=targets_of("braket", native, device.name) if native else ("generic", *_TARGETS),
        device=device if native else None,
        job_programs=getattr(properties.action.get(_PROGRAM_SET), "maximumExecutables", 1),
    )


def _emulator(emulator: Any, submit: Callable[[list[Program], int], Any]) -> Executor:
    """Return the executor for an emulator. One that was made from JSON shows its device only in its validators."""
    validators = getattr(getattr(emulator, "_pass_manager", None), "_passes", ())
    gates = sorted({gate.__name__.lower() for each in validators for gate in getattr(each, "_native_gates", ())})
    graph = next((each._connectivity_graph for each in validators if hasattr(each, "_connectivity_graph")), None)
    # All emulators have the same name, so they are told apart by their gates and edges.
    digest = zlib.crc32(repr((gates, None if graph is None else sorted(graph.edges))).encode())
    try:
        device = emulator if emulator.properties else None
    except NotImplementedError:
        device = graph if graph is None else graph.to_undirected()
    return Executor(
        submit,
        name=f"Braket's emulator {digest:08x}",
        targets=targets_of("braket", gates, "the emulator") if gates else _TARGETS,
        device=device,
        job_programs=1,
    )
