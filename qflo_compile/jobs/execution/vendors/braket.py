"""Amazon Braket's devices, simulators and emulators."""

from __future__ import annotations

import json
import zlib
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
        task = ProgramSet(tasks, shots_per_executable=shots) if len(tasks) > 1 else tasks[0]
        return device.run(task, shots=shots * len(tasks))

    def retrieve(arn: str) -> Any:
        from braket.aws import AwsQuantumTask

        return AwsQuantumTask(arn, aws_session=device.aws_session)

    properties = device.properties
    native = [gate.lower() for gate in getattr(properties.paradigm, "nativeGateSet", None) or ()]
    return Executor(
        submit,
        retrieve=retrieve if hasattr(device, "aws_session") else None,
        name=_emulator_name(device) if is_emulator else device.name,
        targets=targets_of("braket", native, device.name) if native else ("generic", *_TARGETS),
        device=device if native else None,
        job_programs=getattr(properties.action.get(_PROGRAM_SET), "maximumExecutables", 1),
    )


def _emulator_name(emulator: Any) -> str:
    """Name an emulator by its device's gates and graph, since all emulators have the same name."""
    paradigm = json.loads(emulator.properties.paradigm.json())
    return f"Braket's emulator {zlib.crc32(json.dumps(paradigm, sort_keys=True).encode()):08x}"
